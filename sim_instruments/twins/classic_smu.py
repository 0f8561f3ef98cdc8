"""The command set that the Keithley 2400 began and the Keysight B2900 follows."""

from collections.abc import Sequence
from functools import partial

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, Reply, number, word
from sim_instruments.twins.scpi_smu import NOT_MEASURED, OTHER, QUANTITIES, ScpiSourceMeter, staircase
from sim_instruments.twins.source_unit import Model, Reading

FUNCTIONS = ("VOLTage[:DC]", "CURRent[:DC]", "RESistance")
ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
# Replies keep this order, whatever order the elements were asked for in.
ELEMENT_ORDER = ("VOLT", "CURR", "RES", "TIME", "STAT")
Row = dict[str, float]


class ClassicSourceMeter(ScpiSourceMeter):
    def __init__(self, world: World, model: Model, *, default_limits: dict[str, float]) -> None:
        super().__init__(world, model)
        self.latest: list[Row] = []  # of the last run
        self.stored: list[Row] = []  # the trace buffer
        self.setting("[:SOURce#]:FUNCtion[:MODE]", "function", "VOLT", self.parse_source_function)
        self.quantity("[:SOURce#]:SWEep:POINts", "sweep points", 2500, 1, 2500)
        self.choice("[:SOURce#]:SWEep:RANGing", "sweep ranging", "BEST", "AUTO", "FIXed")
        self.setting("[:SENSe#]:FUNCtion[:ON]", "measured", frozenset({"CURR"}), self.parse_functions)
        self.on("[:SENSe#]:FUNCtion[:ON]?", lambda _: self._show_functions())
        self.on("[:SENSe#]:FUNCtion:OFF:ALL", lambda _: self.values.update(measured=frozenset()))
        for quantity, form in QUANTITIES.items():
            most, sense = model.most(quantity), f"[:SENSe#]:{form}[:DC]"
            self.choice(f"[:SOURce#]:{form}:MODE", f"mode {quantity}", "FIXed", "LIST", "SWEep")
            self.quantity(f"[:SOURce#]:{form}:STARt", f"start {quantity}", 0.0, -most, most)
            self.quantity(f"[:SOURce#]:{form}:STOP", f"stop {quantity}", 0.0, -most, most)
            parse_limit = partial(self.parse_limit, quantity)
            self.setting(f"{sense}:PROTection[:LEVel]", f"limit {quantity}", default_limits[quantity], parse_limit)
            self.quantity(f"{sense}:NPLCycles", "nplc", 1.0, 0.01, 10)
            self.on(f"{sense}:PROTection:TRIPped?", lambda _: self.show(self.unit.is_limited()))
        self.on(":READ?", self.read)

    def declare_elements(self, form: str) -> None:
        def parse(arguments: list[str]) -> tuple[str, ...]:
            asked = {word([text], *ELEMENTS) for text in arguments}
            return tuple(element for element in ELEMENT_ORDER if element in asked)

        self.setting(form, "elements", ELEMENT_ORDER, parse)
        self.on(f"{form}?", lambda _: ",".join(self.values["elements"]))

    def parse_source_function(self, arguments: list[str]) -> str:
        return word(arguments, "VOLTage", "CURRent")

    def parse_limit(self, quantity: str, arguments: list[str]) -> float:
        return number(arguments, 0, self.model.most(quantity))

    def parse_functions(self, arguments: list[str]) -> frozenset[str]:
        return self.values["measured"] | {word([text], *FUNCTIONS) for text in arguments}

    def _show_functions(self) -> str:
        return ",".join(f'"{name}:DC"' for name in ELEMENT_ORDER if name in self.values["measured"])

    def limit(self) -> float:
        """The limit in force. A fixed range below the programmed one clamps at that range."""
        quantity = OTHER[self.values["function"]]
        size = self.fixed_range(quantity) or self.model.ranges[quantity][-1]
        return min(self.values[f"limit {quantity}"], size * self.model.over_range)

    def levels(self) -> Sequence[float] | None:
        """What a run steps through; None at a fixed level."""
        values, function = self.values, self.values["function"]
        if values[f"mode {function}"] == "SWE":
            return staircase(values[f"start {function}"], values[f"stop {function}"], values["sweep points"])
        return values[f"list {function}"] if values[f"mode {function}"] == "LIST" else None

    def row(self, reading: Reading, time_s: float, status: int) -> Row:
        row = {"RES": NOT_MEASURED, "TIME": time_s, "STAT": float(status)}
        for quantity in QUANTITIES:
            if quantity in self.values["measured"]:
                row[quantity] = self.measured(reading, quantity)
            else:
                row[quantity] = reading.level if quantity == self.values["function"] else NOT_MEASURED
        return row

    def show_rows(self, rows: Sequence[Row], elements: Sequence[str] = ()) -> str:
        if not rows:
            raise Refused(-230)
        elements = elements or self.values["elements"]
        return ",".join(f"{row[element]:+.6E}" for row in rows for element in elements)

    def initiate(self) -> None:
        raise NotImplementedError

    def read(self, _: list[str]) -> Reply:
        self.initiate()
        return lambda: self.show_rows(self.latest)

    def declare_buffer(self, size: int) -> None:
        def parse_feed(arguments: list[str]) -> str:
            if self.values["storing"] == "NEXT":
                raise Refused(800)
            return word(arguments, "SENSe#")

        self.setting(":TRACe:FEED", "feed", "SENS", parse_feed)
        self.choice(":TRACe:FEED:CONTrol", "storing", "NEVer", "NEXT")
        self.choice(":TRACe:TSTamp:FORMat", "stamps", "ABSolute")
        self.quantity(":TRACe:POINts", "buffer size", 100, 1, size)
        self.on(":TRACe:POINts:ACTual?", lambda _: str(len(self.stored)))
        self.on(":TRACe:CLEar", lambda _: self.stored.clear())
        self.on(":TRACe:DATA?", lambda _: self._show_buffer())

    def _show_buffer(self) -> str:
        return self.show_rows([row | {"TIME": row["TIME"] - self.stored[0]["TIME"]} for row in self.stored])

    def keep(self, row: Row) -> None:
        self.latest.append(row)
        if self.values["storing"] == "NEXT":
            self.stored.append(row)
            if len(self.stored) >= self.values["buffer size"]:
                self.values["storing"] = "NEV"
