"""The Keithley 2400 family. While it runs it holds back nearly every command."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from sim_instruments.model.world import World
from sim_instruments.twins.classic_smu import FUNCTIONS, ClassicSourceMeter
from sim_instruments.twins.scpi import Refused, Reply, boolean, number, word
from sim_instruments.twins.scpi_smu import OTHER, QUANTITIES
from sim_instruments.twins.source_unit import Model, Reading, decades
from sim_instruments.twins.twin import SERIAL_NUMBER, Work

_FROM_1_UA, _FROM_10_UA, _TO_20_V = decades(1e-6, 1), decades(1e-5, 1), decades(0.2, 20)
MODELS = {
    f"keithley{name}": Model(name, {"VOLT": voltages, "CURR": currents}, envelope=envelope)
    for name, voltages, currents, envelope in (
        ("2400", (*_TO_20_V, 200.0), _FROM_1_UA, ((21, 0.105),)),
        ("2401", _TO_20_V, _FROM_1_UA, ()),
        ("2410", (*_TO_20_V, 1000.0), (*decades(1e-6, 1e-3), 0.02, 0.1, 1.0), ((21, 0.021),)),
        ("2420", (*_TO_20_V, 60.0), (*_FROM_10_UA, 3.0), ((21, 1.05),)),
        ("2425", (*_TO_20_V, 100.0), (*_FROM_10_UA, 3.0), ((21, 1.05),)),
        ("2430", (*_TO_20_V, 100.0), (*_FROM_10_UA, 3.0), ((21, 1.05),)),
        ("2440", (0.2, 2.0, 10.0, 40.0), (*_FROM_10_UA, 5.0), ((10.5, 1.05),)),
    )
}
DEFAULT_LIMITS = {"VOLT": 21.0, "CURR": 105e-6}
BUFFER_SIZE = 2500
CLOCK_TICKS_PER_S = 1024
# Fitted to the data sheet's rates into memory: 2081 readings a second, and 1551 with a source step.
CONVERSION_S, SOURCE_STEP_S, AUTO_DELAY_S = 0.000314, 0.000164, 0.001
_AT_ONCE = re.compile(r"\s*:?(ABOR|\*RST)", re.IGNORECASE)
_DEVICE_CLEAR, _CLEARED = "\x03", "DCL\x11"
CLEARING_S = 0.02  # an estimate
LEAST_LIMIT_SHARE = 0.001  # of the range that is stored
DELAY_STEP_S = 1e-5


class Keithley2400(ClassicSourceMeter):
    ending_is_certain = False  # on RS-232 it is a panel setting
    turnaround_s = 0.003  # about 250 single readings a second over the bus
    number_s = 0.002  # a real unit took 22 s for 2100 readings of five fields
    left_over: ClassVar = {
        "ohms mode": "AUTO",
        "measured": frozenset({"RES"}),
        "abort at limit": "EARL",
        "list start": 3,
        "direction": "DOW",
        "over-voltage": 0.0,
        "shape": "PULS",
        "range CURR": 1.0,
    }

    def __init__(self, world: World) -> None:
        model = MODELS[world.settings.smu]
        super().__init__(world, model, default_limits=DEFAULT_LIMITS)
        firmware = "C21" if self.settings.smu_mode == "old-firmware" else "C32"
        self.identity = f"KEITHLEY INSTRUMENTS INC.,MODEL {model.name},{SERIAL_NUMBER},{firmware} pvlab twin/A02 /K/J"
        self._declare_measuring()
        self._declare_seldom_used()
        self.declare_buffer(BUFFER_SIZE)
        self._declare_rear_panel()
        self.values["count"] = 10 if self.settings.start_live else 1
        self.power_up()

    def _declare_measuring(self) -> None:
        self.declare_elements(":FORMat:ELEMents[:SENSe#]")
        self.choice(":FORMat[:DATA]", "format", "ASCii")
        self.choice(":OUTPut#:SMODe", "off state", "NORMal", "HIMPedance", "ZERO", "GUARd")
        self.choice(":ROUTe:TERMinals", "terminals", "FRONt", "REAR")
        self.setting(":SYSTem:RSENse", "four wire", False, self._parse_sense_mode)
        self.setting(":SYSTem:AZERo[:STATe]", "autozero", True, self._parse_autozero)
        self.setting("[:SOURce#]:DELay", "delay", 0.0, self._parse_delay)
        self.flag("[:SOURce#]:DELay:AUTO", "auto delay", True)
        self.flag("[:SOURce#]:CLEar:AUTO", "auto off", False)
        self.flag("[:SENSe#]:FUNCtion:CONCurrent", "concurrent", True)
        self.flag("[:SENSe#]:AVERage[:STATe]", "filter", False)
        self.flag(":DISPlay:ENABle", "display", True)
        self.flag(":SYSTem:BEEPer:STATe", "beeper", True)
        self.quantity(":TRIGger[:SEQuence#]:COUNt", "count", 1, 1, BUFFER_SIZE)
        self.quantity(":ARM[:SEQuence#][:LAYer#]:COUNt", "arm count", 1, 1, BUFFER_SIZE)
        self.quantity(":TRIGger[:SEQuence#]:DELay", "trigger delay", 0.0, 0, 999.9999)
        self.choice(":TRIGger[:SEQuence#]:SOURce", "trigger source", "IMMediate")
        self.choice(":ARM[:SEQuence#][:LAYer#]:SOURce", "arm source", "IMMediate")
        self.on(":INITiate[:IMMediate]", lambda _: self.initiate())
        self.on(":FETCh?", lambda _: self.show_rows(self.latest))
        self.on(":MEASure?", partial(self._measure, None))
        for quantity, form in QUANTITIES.items():
            self.on(f":MEASure:{form}[:DC]?", partial(self._measure, quantity))

    def _declare_seldom_used(self) -> None:
        """Settings that a reset puts right, and that spoil a measurement if they are left."""
        self.choice("[:SENSe#]:RESistance:MODE", "ohms mode", "MANual", "AUTO")
        self.choice("[:SOURce#]:SWEep:CABort", "abort at limit", "NEVer", "EARLy", "LATE")
        self.choice("[:SOURce#]:SWEep:DIRection", "direction", "UP", "DOWn")
        self.quantity("[:SOURce#]:LIST:VOLTage:STARt", "list start", 1, 1, BUFFER_SIZE)
        self.setting("[:SOURce#]:VOLTage:PROTection[:LEVel]", "over-voltage", math.inf, self._parse_over_voltage)
        if self.model.name == "2430":
            self.choice("[:SOURce#]:FUNCtion:SHAPe", "shape", "DC", "PULSe")
        self.on(":SYSTem:MEP[:STATe]?", lambda _: self.show(self.settings.smu_mode != "488.1"))
        is_emulated = self.settings.smu_mode == "emulation"
        self.on(":DISPlay[:WINDow#]:DATA?", lambda _: "" if is_emulated else '"OFF                 "')
        self._lines_are_outputs = not is_emulated
        if is_emulated:
            self.on(":SYSTem:TLINk", lambda texts: setattr(self, "_lines_are_outputs", not boolean(texts)))

    def _declare_rear_panel(self) -> None:
        for name in ("INTerlock",) if self.settings.smu_mode == "old-firmware" else ("ENABle", "INTerlock"):
            self.flag(f":OUTPut#:{name}[:STATe]", "interlock", False)
            self.on(f":OUTPut#:{name}:TRIPped?", lambda _: self.show(not self._interlocked()))
        if self.model.name != "2401":
            self.quantity(":SOURce2:TTL[:LEVel][:DEFault]", "lines", 15, 0, 15)
            self.on(":SOURce2:TTL[:LEVel]:ACTual?", lambda _: str(self.values["lines"]))

    def _parse_over_voltage(self, arguments: list[str]) -> float:
        return math.inf if arguments[:1] == ["NONE"] else number(arguments, 0, self.model.most("VOLT"))

    def parse_source_function(self, arguments: list[str]) -> str:
        function = super().parse_source_function(arguments)
        if function != self.values["function"]:
            self.unit.switch(False)
        return function

    def parse_limit(self, quantity: str, arguments: list[str]) -> float:
        limit, stored_range = super().parse_limit(quantity, arguments), self.values[f"range {quantity}"]
        if self.values["ohms mode"] == "AUTO" and "RES" in self.values["measured"]:
            raise Refused(825)
        if limit < LEAST_LIMIT_SHARE * stored_range:
            raise Refused(822)
        self.values[f"range {quantity}"] = min(stored_range, self.model.range_for(quantity, limit))
        return limit

    def levels(self) -> Sequence[float] | None:
        if not (levels := super().levels()):
            return None
        first = min(self.values["list start"], len(levels)) - 1
        levels = [min(level, self.values["over-voltage"]) for level in (*levels[first:], *levels[:first])]
        return levels[::-1] if self.values["direction"] == "DOW" else levels

    def reset(self) -> None:
        super().reset()
        self._reset_ranges()

    def power_up(self) -> None:
        self._reset_ranges()
        super().power_up()

    def _reset_ranges(self) -> None:
        for quantity, limit in DEFAULT_LIMITS.items():
            self.values[f"range {quantity}"] = self.model.range_for(quantity, limit)

    def _parse_sense_mode(self, arguments: list[str]) -> bool:
        four_wire = boolean(arguments)
        if four_wire != self.values["four wire"]:
            self.unit.switch(False)
        return four_wire

    def _parse_autozero(self, arguments: list[str]) -> bool:
        return self.values["autozero"] if arguments[:1] == ["ONCE"] else boolean(arguments)

    def _parse_delay(self, arguments: list[str]) -> float:
        delay_s = number(arguments, 0, 999.9999)
        self.values["auto delay"] = False
        return round(delay_s / DELAY_STEP_S) * DELAY_STEP_S

    def parse_functions(self, arguments: list[str]) -> frozenset[str]:
        if self.values["concurrent"]:
            return super().parse_functions(arguments)
        if len(arguments) > 1:
            raise Refused(-221)
        return frozenset({word(arguments, *FUNCTIONS)})

    def check_range(self, key: str, quantity: str, size: float) -> None:
        if not key.startswith("source"):
            if quantity == self.values["function"]:
                raise Refused(823)
            if size > self.model.range_for(quantity, self.values[f"limit {quantity}"]):
                raise Refused(824)

    def _interlocked(self) -> bool:
        """The vacuum switch pulls the output-enable line low while the vacuum holds."""
        return self.values["interlock"] and not self.world.vacuum_holds

    def switch(self, on: bool) -> None:
        if on and self._interlocked():
            raise Refused(802)
        self.unit.switch(on)

    def after_command(self) -> None:
        values = self.values
        if self._interlocked():
            self.unit.switch(False)
        # Off, and not high-impedance, it is a 0 V source limited to 0.5 % of the current range.
        off_limit_a = 0.005 * self.model.range_for("CURR", values["limit CURR"])
        self.program(
            limit=self.limit(),
            four_wire=values["four wire"],
            off_limit_a=None if values["off state"] == "HIMP" else off_limit_a,
        )
        if "lines" in values and self._lines_are_outputs:
            self.world.drive_lines(values["lines"])

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        before, clear, behind = received.partition(_DEVICE_CLEAR.encode())
        if not clear or self.is_on_gpib:
            return super().split(received)
        # The clear sets the serial port up afresh, so what follows it at once is lost.
        messages, rest = ([], b"") if self.settings.answers_clear else self.split(behind)
        return [*super().split(before)[0], clear, *messages], rest

    def is_device_clear(self, message: str) -> bool:
        return message == _DEVICE_CLEAR and not self.is_on_gpib

    def clear_device(self) -> None:
        self.unit.abort()

    def work(self, message: str) -> Work:
        if self.is_device_clear(message):
            yield CLEARING_S
            return _CLEARED if self.settings.answers_clear else None
        if self.settings.smu_mode == "488.1" and "?" in message and ";" in message.strip("; "):
            self.note_bus_error(-440)  # a query must stand alone
            return None
        return (yield from super().work(message))

    def held_while_running(self, header: str) -> bool:
        return not _AT_ONCE.match(header)

    def overtakes(self, message: str, query_waits: bool) -> None:
        if _AT_ONCE.match(message) and (self.settings.abort_overtakes_query or not query_waits):
            self.unit.abort()

    def _measure(self, quantity: str | None, arguments: list[str]) -> Reply:
        """:MEASure? configures before it reads: the function's defaults return, and the output goes on."""
        if quantity:
            self.values["measured"] = self.parse_functions([quantity])
            self.values.update({f"limit {quantity}": DEFAULT_LIMITS[quantity], f"auto range {quantity}": True})
            self.values["nplc"] = 1.0
        self.values.update({"count": 1, "arm count": 1, "trigger delay": 0.0, "autozero": True})
        self.switch(True)
        self.after_command()
        return self.read(arguments)

    def initiate(self) -> None:
        values = self.values
        count, levels = values["count"] * values["arm count"], self.levels()
        if not self.unit.output_on:
            raise Refused(803)
        if count > BUFFER_SIZE:
            raise Refused(-221)
        if self.model.name == "2430" and values["shape"] == "PULS":
            raise Refused(831)
        self.check_power(levels, values["limit CURR"])
        conversions = 3 if values["autozero"] else 1
        period_s = (
            conversions * (values["nplc"] / self.settings.mains_hz + CONVERSION_S)
            + (AUTO_DELAY_S if values["auto delay"] else values["delay"])
            + (SOURCE_STEP_S if levels else 0.0)
            + values["trigger delay"]
        )
        self.latest = []
        self.unit.start(
            levels, count=count, period_s=period_s, nplc=values["nplc"], store=self._store, done=self.after_command
        )

    def _store(self, reading: Reading) -> None:
        values = self.values
        on_range = self.limit() < values[f"limit {OTHER[values['function']]}"]
        status = (
            math.isinf(reading.voltage + reading.current)
            | (values["terminals"] == "FRON") << 2
            | reading.limited << (16 if on_range else 3)
            | ("VOLT" in values["measured"]) << 11
            | ("CURR" in values["measured"]) << 12
            | 1 << (14 if values["function"] == "VOLT" else 15)
            | values["four wire"] << 22
        )
        row = self.row(reading, math.floor(reading.time_s * CLOCK_TICKS_PER_S) / CLOCK_TICKS_PER_S, status)
        self.keep(row)
        if reading.limited and values["abort at limit"] != "NEV" and self.levels():
            self.unit.abort()
