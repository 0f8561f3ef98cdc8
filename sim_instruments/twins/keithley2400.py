"""The Keithley 2400 family. While it runs it holds back nearly every command."""

import math
import re
from functools import partial

from sim_instruments.model.world import World
from sim_instruments.twins.classic_smu import FUNCTIONS, ClassicSourceMeter
from sim_instruments.twins.scpi import Refused, Reply, boolean, number, word
from sim_instruments.twins.scpi_smu import OTHER, QUANTITIES
from sim_instruments.twins.source_unit import Model, Reading, decades
from sim_instruments.twins.twin import SERIAL_NUMBER

MODELS = {
    "keithley2400": Model("2400", {"VOLT": decades(0.2, 200), "CURR": decades(1e-6, 1)}),
    "keithley2401": Model("2401", {"VOLT": decades(0.2, 20), "CURR": decades(1e-6, 1)}),
    "keithley2420": Model("2420", {"VOLT": (*decades(0.2, 20), 60.0), "CURR": (*decades(1e-5, 1), 3.0)}),
    "keithley2440": Model("2440", {"VOLT": (0.2, 2.0, 10.0, 40.0), "CURR": (*decades(1e-5, 1), 5.0)}),
}
DEFAULT_LIMITS = {"VOLT": 21.0, "CURR": 105e-6}
BUFFER_SIZE = 2500
CLOCK_TICKS_PER_S = 1024
# Fitted to the data sheet's rates into memory: 2081 readings a second, and 1551 with a source step.
CONVERSION_S, SOURCE_STEP_S, AUTO_DELAY_S = 0.000314, 0.000164, 0.001
_AT_ONCE = re.compile(r"\s*:?(ABOR|\*RST)", re.IGNORECASE)
_DEVICE_CLEAR = "\x03"


class Keithley2400(ClassicSourceMeter):
    ending_is_certain = False  # on RS-232 it is a panel setting
    turnaround_s = 0.003  # about 250 single readings a second over the bus

    def __init__(self, world: World) -> None:
        model = MODELS[world.settings.smu]
        super().__init__(world, model, default_limits=DEFAULT_LIMITS)
        self.identity = f"KEITHLEY INSTRUMENTS INC.,MODEL {model.name},{SERIAL_NUMBER},C32 pvlab twin/A02 /K/J"
        self._declare_measuring()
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

    def _declare_rear_panel(self) -> None:
        for name in ("ENABle", "INTerlock"):
            self.flag(f":OUTPut#:{name}[:STATe]", "interlock", False)
            self.on(f":OUTPut#:{name}:TRIPped?", lambda _: self.show(not self._interlocked()))
        if self.model.name != "2401":
            self.quantity(":SOURce2:TTL[:LEVel][:DEFault]", "lines", 15, 0, 15)
            self.on(":SOURce2:TTL[:LEVel]:ACTual?", lambda _: str(self.values["lines"]))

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
        return delay_s

    def parse_functions(self, arguments: list[str]) -> frozenset[str]:
        if self.values["concurrent"]:
            return super().parse_functions(arguments)
        if len(arguments) > 1:
            raise Refused(-221)
        return frozenset({word(arguments, *FUNCTIONS)})

    def check_range(self, key: str, quantity: str, size: float) -> None:
        if not key.startswith("source"):
            if quantity == self.values["function"]:
                raise Refused(-221)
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
        if "lines" in values:
            self.world.drive_lines(values["lines"])

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        return super().split(received.replace(b"\x03", b"\n\x03\n"))

    def is_device_clear(self, message: str) -> bool:
        if message == _DEVICE_CLEAR:
            self.unit.abort()
        return message == _DEVICE_CLEAR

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
