"""The Keithley 2450 and 2460 in their own SCPI. Most settings are kept for each function."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import ERROR_TEXTS, Refused, Reply, boolean, number, word
from sim_instruments.twins.scpi_smu import OTHER, QUANTITIES, ScpiSourceMeter, staircase
from sim_instruments.twins.source_unit import Model, Reading, decades
from sim_instruments.twins.twin import SERIAL_NUMBER, Work

_HIGH_CURRENT = {"VOLT": (0.2, 2.0, 7.0, 10.0, 20.0, 100.0), "CURR": (*decades(1e-6, 1), 4.0, 5.0, 7.0)}
_HIGH_CURRENT_ENVELOPE = ((7.35, 5.25), (10.5, 4.2), (21, 1.05))
MODELS = {
    "keithley2450": Model("2450", {"VOLT": decades(0.02, 200), "CURR": decades(1e-8, 1)}, envelope=((21, 0.105),)),
    "keithley2460": Model("2460", _HIGH_CURRENT, envelope=_HIGH_CURRENT_ENVELOPE),
    "keithley2461": Model("2461", _HIGH_CURRENT, envelope=_HIGH_CURRENT_ENVELOPE),
    "keithley2470": Model(
        "2470", {"VOLT": (*decades(0.2, 200), 1000.0), "CURR": decades(1e-8, 1)}, envelope=((21, 0.105), (210, 0.0105))
    ),
}
LEAST_LIMIT_A = {"2450": 1e-9, "2460": 1e-6, "2461": 1e-6, "2470": 1e-9}
# Of a fixed range. The manuals of 2013 and 2015 give 0.1 %; every twin keeps the stricter rule of 2019.
LEAST_LIMIT_SHARE = 0.106
BUFFER_SIZE = 100_000
CONVERSION_S, AUTO_DELAY_S = 0.000167, 0.001  # 3000 readings a second at 0.01 mains cycles
LINES = range(1, 7)
_ELEMENTS = ("READing", "SOURce", "RELative", "SOURSTATus")


@dataclass(frozen=True)
class TriggerModel:
    levels: Sequence[float] | None
    count: int
    delay_s: float = 0.0
    fail_abort: bool = False
    limit: float | None = None  # as it stood when the list was made


def _elements(arguments: list[str]) -> list[str]:
    """In the order asked for."""
    return [word([text], *_ELEMENTS) for text in arguments] or ["READ"]


class Keithley2450(ScpiSourceMeter):
    no_error = '0,"No error;0;0 0"'
    number_format = ".6E"
    left_over: ClassVar = {"auto range CURR": False, "range CURR": 1.0, "auto range VOLT": False, "filter CURR": True}

    def __init__(self, world: World) -> None:
        super().__init__(world, MODELS[world.settings.smu])
        self.identity = f"KEITHLEY INSTRUMENTS,MODEL {self.model.name},{SERIAL_NUMBER},1.7.12b"
        self.buffer: list[dict[str, float]] = []
        self._loaded: TriggerModel | None = None
        self._state = "EMPTY"
        self._list_limits: dict[str, float] = {}
        self.on("*LANG?", lambda _: "TSP" if self.settings.smu_mode == "tsp" else "SCPI")
        self.choice(":ROUTe:TERMinals", "terminals", "FRONt", "REAR")
        self.choice(":FORMat[:DATA]", "format", "ASCii")
        self.quantity("[:SENSe#]:COUNt", "count", 1, 1, 300_000)
        self.setting(":SOURce#:FUNCtion[:MODE]", "function", "VOLT", partial(self._parse_function, "function"))
        self.setting("[:SENSe#]:FUNCtion[:ON]", "measured", "CURR", partial(self._parse_function, "measured"))
        self.on("[:SENSe#]:FUNCtion[:ON]?", lambda _: f'"{self.values["measured"]}:DC"')
        self.on("[:SENSe#]:AZERo:ONCE", lambda _: None)
        for quantity in QUANTITIES:
            self._declare_function(quantity)
        self.on(":READ?", self._read)
        self.on(":MEASure?", self._read)
        if self.settings.smu_mode != "old-firmware":
            self.on(":TRIGger:LOAD", self._load_loop)
        self.on(":TRIGger:STATe?", lambda _: f"{self._run_state()};{self._run_state()};{len(self.buffer)}")
        self.on(":INITiate[:IMMediate]", lambda _: self._initiate())
        self.on(":ABORt", lambda _: self._abort())
        self.on(":TRACe:CLEar", lambda _: self.buffer.clear())
        self.on(":TRACe:ACTual?", lambda _: str(len(self.buffer)))
        self.on(":TRACe:POINts?", lambda _: str(BUFFER_SIZE))
        self.on(":TRACe:DATA?", self._show_buffer)
        for line in LINES:
            self.setting(f":DIGital:LINE{line}:MODE", f"mode {line}", "DIG,IN", partial(self._parse_line_mode, line))
            self.setting(f":DIGital:LINE{line}:STATe", f"line {line}", True, partial(self._parse_line_state, line))
            self.on(f":DIGital:LINE{line}:STATe?", partial(self._show_line, line))
            self.on(f":DIGital:LINE{line}:MODE?", partial(self._show_line_mode, line))
        self.power_up()

    def _declare_function(self, quantity: str) -> None:
        form, other = QUANTITIES[quantity], OTHER[quantity]
        source, sense = f":SOURce#:{form}", f"[:SENSe#]:{form}[:DC]"
        limit = f"{source}:{'ILIMit' if quantity == 'VOLT' else 'VLIMit'}[:LEVel]"
        self.setting(limit, f"limit {other}", 105e-6 if other == "CURR" else 21.0, partial(self._parse_limit, other))
        self.on(f"{limit}:TRIPped?", lambda _: self.show(self.unit.is_limited()))
        self.quantity(f"{source}:DELay", f"delay {quantity}", AUTO_DELAY_S, 0, 1e4)
        self.flag(f"{source}:READ:BACK", f"read back {quantity}", True)
        self.choice(f":OUTPut#:{form}:SMODe", f"off state {quantity}", "NORMal", "HIMPedance", "ZERO", "GUARd")
        self.quantity(f"{sense}:NPLCycles", f"nplc {quantity}", 1.0, 0.01, 10)
        self.flag(f"{sense}:RSENse", f"four wire {quantity}", False)
        self.flag(f"{sense}:AZERo[:STATe]", f"autozero {quantity}", True)
        self.flag(f"{sense}:AVERage[:STATe]", f"filter {quantity}", False)
        self.flag(f"{sense}:RELative:STATe", f"relative {quantity}", False)
        self.flag(f":CALCulate#:{form}:MATH:STATe", f"math {quantity}", False)
        self.on(f":SOURce#:SWEep:{form}:LINear", partial(self._load_staircase, quantity))
        self.on(f":SOURce#:SWEep:{form}:LIST", partial(self._load_list, quantity))

    def work(self, message: str) -> Work:
        if self.settings.smu_mode == "tsp" and not re.fullmatch(r"\*\w+\??", message.strip()):
            self.note_bus_error(-285)  # only the common commands are not read as Lua
            return None
        return (yield from super().work(message))

    def join(self, replies: list[str]) -> str:
        comes_apart = self.settings.opc_comes_apart and len(replies) == 2 and "E" in replies[0] and replies[1] == "1"
        return "\n".join(replies) if comes_apart else super().join(replies)

    def _parse_limit(self, quantity: str, arguments: list[str]) -> float:
        least = LEAST_LIMIT_A[self.model.name] if quantity == "CURR" else 0.02
        if self.settings.limit_tied_to_range and (size := self.fixed_range(quantity)):
            least = max(least, LEAST_LIMIT_SHARE * size)
        return number(arguments, least, self.model.most(quantity))

    def check_range(self, key: str, quantity: str, size: float) -> None:
        """A fixed measuring range drags the limit into its own span."""
        if self.settings.limit_tied_to_range and not key.startswith("source"):
            limit = max(self.values[f"limit {quantity}"], LEAST_LIMIT_SHARE * size)
            self.values[f"limit {quantity}"] = min(limit, size * self.model.over_range)

    def list_made(self, quantity: str) -> None:
        self._list_limits[quantity] = self.values[f"limit {OTHER[quantity]}"]

    def _show_line_mode(self, line: int, _: list[str]) -> str:
        mode = str(self.values[f"mode {line}"])
        return mode.replace("DIG,", "DIGITAL, ") + "PUT" if self.settings.long_line_modes else mode

    def describe_error(self, code: int) -> str:
        return f'{code},"{ERROR_TEXTS[code]};1;2000/01/01 00:00:00.000"'

    def _parse_function(self, key: str, arguments: list[str]) -> str:
        function = word(arguments, "VOLTage[:DC]", "CURRent[:DC]")
        if function != self.values[key]:
            self.buffer.clear()
        return function

    def _parse_line_mode(self, line: int, arguments: list[str]) -> str:
        direction = word(arguments[1:], "IN", "OUT")
        self.values[f"line {line}"] = direction == "IN"  # an output starts low; an input floats high
        return f"{word(arguments, 'DIGital')},{direction}"

    def _parse_line_state(self, line: int, arguments: list[str]) -> bool:
        if self.values[f"mode {line}"] != "DIG,OUT" or (self.unit.running and not self.settings.lines_while_running):
            raise Refused(-221)
        return boolean(arguments)

    def _levels(self) -> int:
        return sum(self.values[f"line {line}"] << (line - 1) for line in LINES)

    def _show_line(self, line: int, _: list[str]) -> str:
        return str(self.world.read_lines(self._levels()) >> (line - 1) & 1)

    def after_command(self) -> None:
        values, function = self.values, self.values["function"]
        self.program(
            limit=values[f"limit {OTHER[function]}"],
            four_wire=values[f"four wire {values['measured']}"],
            off_limit_a=None if values[f"off state {function}"] == "HIMP" else 1e-4,
        )
        self.world.drive_lines(self._levels())

    def _load_loop(self, arguments: list[str]) -> None:
        word(arguments, "SIMPLELOOP")
        self._load(TriggerModel(None, int(number(arguments[1:], 1, BUFFER_SIZE))))

    def _load_staircase(self, quantity: str, arguments: list[str]) -> None:
        most = self.model.most(quantity)
        start, stop = (number(arguments[index:], -most, most) for index in (0, 1))
        self.list_made(quantity)
        levels = staircase(start, stop, int(number(arguments[2:], 2, 1e6)))
        self._load_sweep(quantity, levels, arguments[3:], arguments[6:])

    def _load_list(self, quantity: str, arguments: list[str]) -> None:
        levels = self.values[f"list {quantity}"]
        self._load_sweep(quantity, levels[int(number(arguments, 1, len(levels))) - 1 :], arguments[1:], arguments[3:])

    def _load_sweep(self, quantity: str, levels: Sequence[float], delay: list[str], fail_abort: list[str]) -> None:
        delay_s = number(delay, -1, 1e4) if delay else -1
        ends_at_limit = boolean(fail_abort) if fail_abort else True
        delay_s = AUTO_DELAY_S if delay_s < 0 else delay_s
        self._load(TriggerModel(levels, len(levels), delay_s, ends_at_limit, self._list_limits[quantity]))

    def _load(self, model: TriggerModel) -> None:
        if self.unit.running:
            raise Refused(-221)
        self._loaded, self._state = model, "IDLE"

    def _run_state(self) -> str:
        return "RUNNING" if self.unit.running else self._state

    def press_output_key(self) -> None:
        self._abort()
        super().press_output_key()

    def _abort(self) -> None:
        if self.unit.running:
            self.unit.abort()
            self._state = "ABORTED"

    def _initiate(self) -> None:
        if self._loaded:
            self._start(self._loaded, ends_off=self.settings.run_ends_output_off)

    def _read(self, arguments: list[str]) -> Reply:
        elements = _elements(arguments[1:])
        self._start(TriggerModel(None, self.values["count"]), ends_off=False)
        return lambda: ",".join(self.show(self.buffer[-1][name]) for name in elements) if self.buffer else None

    def _start(self, model: TriggerModel, *, ends_off: bool) -> None:
        if self.unit.running:
            raise Refused(-213)
        values, function, measured = self.values, self.values["function"], self.values["measured"]
        nplc, read_back = values[f"nplc {measured}"], values[f"read back {function}"]
        conversions = 1 + read_back + 2 * values[f"autozero {measured}"]
        period_s = conversions * (nplc / self.settings.mains_hz + CONVERSION_S) + values[f"delay {function}"]

        def store(reading: Reading) -> None:
            status = reading.limited << 5 | values[f"four wire {measured}"] << 6 | self.unit.output_on << 7
            source = self.measured(reading, function) if read_back else reading.level
            self.buffer.append(
                {"READ": self.measured(reading, measured), "SOUR": source, "REL": reading.time_s, "SOURSTAT": status}
            )
            del self.buffer[:-BUFFER_SIZE]
            if reading.limited and model.fail_abort:
                self.unit.abort()
                done()

        def done() -> None:
            if ends_off:
                self.unit.switch(False)
            self.after_command()

        if model.levels and model.limit is not None:
            self.check_power(model.levels, model.limit)
            values[f"limit {OTHER[function]}"] = model.limit  # each index of the list recalls its settings
            self.after_command()
            self.unit.switch(True)
        self.unit.start(
            model.levels, count=model.count, period_s=period_s + model.delay_s, nplc=nplc, store=store, done=done
        )

    def _show_buffer(self, arguments: list[str]) -> str:
        first, last = (int(number(arguments[index:], 1, len(self.buffer))) for index in (0, 1))
        elements = _elements(arguments[3:])
        began_s = self.buffer[0]["REL"]
        return ",".join(
            f"{row[element] - began_s:.6f}" if element == "REL" else self.show(row[element])
            for row in self.buffer[first - 1 : last]
            for element in elements
        )
