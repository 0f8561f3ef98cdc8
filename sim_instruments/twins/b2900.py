"""Channel 1 of a Keysight B2902A. It answers while it runs."""

import math
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from sim_instruments.model.world import World
from sim_instruments.twins.classic_smu import ClassicSourceMeter
from sim_instruments.twins.scpi import Refused, Reply
from sim_instruments.twins.scpi_smu import QUANTITIES
from sim_instruments.twins.source_unit import Model, Reading, decades
from sim_instruments.twins.twin import SERIAL_NUMBER

MODEL = Model(
    "B2902A",
    {"VOLT": decades(0.2, 200), "CURR": (*decades(1e-7, 1), 1.5, 3.0)},
    over_range=1.01,
    envelope=((6, 1.515), (21, 0.105)),
)
LEAST_LIMIT_SHARE = 0.01  # of a fixed range, where the two are tied; an estimate
LONGEST_RUN = 100_000
CONVERSION_S = 20e-6
PINS = range(1, 15)
_CHANNEL_1_IDLE, _CHANNEL_2_IDLE = 1 << 1 | 1 << 4, 1 << 7 | 1 << 10


class B2900(ClassicSourceMeter):
    identity = f"Keysight Technologies,{MODEL.name},{SERIAL_NUMBER},3.4"
    no_error = '+0,"No error"'
    list_values_per_command = 2500
    left_over: ClassVar = {"triggered CURR": 0.05, "arm source": "BUS", "source delay": 0.5, "off at limit": True}

    def __init__(self, world: World) -> None:
        super().__init__(world, MODEL, default_limits={"VOLT": 2.0, "CURR": 1e-4})
        self._began_s = -math.inf
        self.declare_elements(":FORMat:ELEMents:SENSe")
        self.declare_buffer(LONGEST_RUN)
        self.choice(":FORMat[:DATA]", "format", "ASCii")
        self.choice(":OUTPut#:OFF:MODE", "off state", "NORMal", "HIZ", "ZERO")
        self.choice("[:SOURce#]:FUNCtion:SHAPe", "shape", "DC")
        self.flag(":OUTPut#:ON:AUTO", "auto on", True)
        self.flag(":OUTPut#:OFF:AUTO", "auto off", False)
        self.flag(":SENSe#:REMote", "four wire", False)
        self.choice(":TRIGger#[:ALL]:SOURce[:SIGNal]", "trigger source", "AINT", "TIMer")
        self.quantity(":TRIGger#[:ALL]:TIMer", "timer", 2e-5, 2e-5, 1e5)
        self.quantity(":TRIGger#[:ALL]:COUNt", "count", 1, 1, LONGEST_RUN)
        self.quantity(":TRIGger#:ACQuire:DELay", "delay", 0.0, 0, 1e5)
        self.quantity(":ARM#[:ALL]:COUNt", "arm count", 1, 1, 1)
        self.choice(":ARM#[:ALL][:LAYer]:SOURce[:SIGNal]", "arm source", "AINT", "BUS")
        self.quantity(":TRIGger#:TRANsient:DELay", "source delay", 0.0, 0, 1e5)
        self.quantity("[:SOURce#]:CURRent[:LEVel]:TRIGgered[:AMPLitude]", "triggered CURR", 0.0, -3.03, 3.03)
        self.flag(":OUTPut#:PROTection[:STATe]", "off at limit", False)
        self.on(":TRIGger#:ACQuire:COUNt?", lambda _: str(self.values["count"]))
        self.on(":INITiate[:IMMediate][:ALL]", lambda _: self.initiate())
        self.on(":STATus:OPERation:CONDition?", lambda _: self._condition())
        self.on(":FETCh:ARRay?", lambda _: lambda: self.show_rows(self.latest))
        for element, form in (*QUANTITIES.items(), ("TIME", "TIME")):
            self.on(f":FETCh:ARRay:{form}?", partial(self._fetch, element))
        for quantity, form in QUANTITIES.items():
            self.on(f":MEASure:{form}[:DC]?", partial(self._spot, quantity))
        self.on(":MEASure?", self._spot_elements)
        polarities = ("NEG", "POS") if self.settings.lines_start_inverted else ("POS", "NEG")
        for pin in PINS:
            self.choice(f"[:SOURce]:DIGital:EXTernal{pin}:FUNCtion", f"pin {pin}", "DINPut", "DIO")
            self.choice(f"[:SOURce]:DIGital:EXTernal{pin}:POLarity", f"polarity {pin}", *polarities)
        self.quantity("[:SOURce]:DIGital:DATA", "data", 0, 0, 2 ** len(PINS) - 1)
        self.on(
            "[:SOURce]:DIGital:DATA?", lambda _: str(world.read_lines(self._levels()) ^ self._pins("polarity", "NEG"))
        )
        self.power_up()

    def parse_limit(self, quantity: str, arguments: list[str]) -> float:
        limit = super().parse_limit(quantity, arguments)
        if self.settings.limit_tied_to_range and limit < LEAST_LIMIT_SHARE * (self.fixed_range(quantity) or 0.0):
            raise Refused(-221)
        return limit

    def _pins(self, setting: str, value: str) -> int:
        return sum(1 << (pin - 1) for pin in PINS if self.values[f"{setting} {pin}"] == value)

    def _levels(self) -> int:
        return int(self.values["data"] ^ self._pins("polarity", "NEG") | self._pins("pin", "DINP"))  # inputs float high

    def after_command(self) -> None:
        off_limit_a = None if self.values["off state"] == "HIZ" else 1e-4
        self.program(limit=self.limit(), four_wire=self.values["four wire"], off_limit_a=off_limit_a)
        self.world.drive_lines(self._levels())

    def held_while_running(self, header: str) -> bool:
        return ":DIG" in header and not self.settings.lines_while_running

    def overtakes(self, message: str, query_waits: bool) -> None:
        if message.upper().startswith(":ABOR") and (self.settings.abort_overtakes_query or not query_waits):
            self.unit.abort()

    def _condition(self) -> str:
        hidden = self.settings.busy_flag_lags and self.world.now < self._began_s + 0.01
        return str(_CHANNEL_2_IDLE | (0 if self.unit.running and not hidden else _CHANNEL_1_IDLE))

    def _fetch(self, element: str, _: list[str]) -> Reply:
        return lambda: self.show_rows(self.latest, [element])

    def _spot(self, quantity: str, arguments: list[str]) -> Reply:
        self.values["measured"] |= {quantity}
        self._start(None, 1)
        return self._fetch(quantity, arguments)

    def _spot_elements(self, _: list[str]) -> Reply:
        self._start(None, 1)
        return lambda: self.show_rows(self.latest)

    def initiate(self) -> None:
        values = self.values
        self.check_power(self.levels(), values["limit CURR"])
        triggered = [values["triggered CURR"]] if values["function"] == "CURR" else None
        if values["arm source"] == "AINT":  # or it waits for a trigger that never comes
            self._start(self.levels() or triggered, values["count"])

    def _start(self, levels: Sequence[float] | None, count: int) -> None:
        values = self.values
        if self.unit.running:
            raise Refused(-213)
        if values["auto on"]:
            self.unit.switch(True)
        period_s = values["nplc"] / self.settings.mains_hz + CONVERSION_S + values["delay"] + values["source delay"]
        if values["trigger source"] == "TIM" and count > 1:
            period_s = max(period_s, values["timer"])
        self.latest, self._began_s = [], self.world.now
        self.unit.start(
            levels, count=count, period_s=period_s, nplc=values["nplc"], store=self._store, done=self.after_command
        )

    def _store(self, reading: Reading) -> None:
        status = (self.values["function"] == "CURR") | reading.limited << 1
        status |= math.isinf(reading.voltage + reading.current) << 13
        self.keep(self.row(reading, reading.time_s - self._began_s, status))
        if reading.limited and self.values["off at limit"]:
            self.unit.switch(False)
