"""A Lake Shore 335 or 336, whose output 1 heats the plate and follows input A."""

import math

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, number
from sim_instruments.twins.twin import SERIAL_NUMBER, PlateTwin

ZERO_C_IN_K = 273.15
COMMAND_ERROR, EXECUTION_ERROR = 32, 16  # bits of the event register
OVER_RANGE = 128  # of a reading's status
CLOSED_LOOP, OPEN_LOOP = 1, 3
RAMP_K_PER_MIN = 10.0


class LakeShore(PlateTwin):
    usual_ending = "\r\n"
    turnaround_s = 0.01
    byte_s = 10 / 57600

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.plate, mode = world.plate, self.settings.plate_mode
        self.plate.lowest_c = -ZERO_C_IN_K  # it has only an upper limit
        self.model = "335" if self.settings.plate == "lakeshore335" else "336"
        self.loop_mode = OPEN_LOOP if mode == "open-loop" else CLOSED_LOOP
        self.on_after_power_cut = self.settings.start_live
        self.heater_fault = 0  # 1 open, 2 shorted
        self._zero = 0.0 if mode == "celsius" else ZERO_C_IN_K  # 0 °C in the input's preferred units
        self._range, self._events = 3, 0
        if mode == "ramp":
            self.plate.ramp_k_s = RAMP_K_PER_MIN / 60

    def cut_power(self) -> None:
        self.plate.switch(self.plate.on and self.on_after_power_cut)

    def answer(self, message: str) -> str | None:
        replies = []
        for command in filter(None, (part.strip(" :") for part in message.upper().split(";"))):
            header, _, rest = command.partition(" ")
            arguments = [argument.strip() for argument in rest.split(",")]
            try:
                if header.endswith("?"):
                    replies.append(self._query(f"{header} {rest.strip()}".strip()))
                else:
                    self._set(f"{header} {arguments[0]}".strip(), arguments[1:])
            except Refused as refusal:
                self._events |= COMMAND_ERROR if refusal.code == -113 else EXECUTION_ERROR
        return ";".join(replies) if replies else None

    def _query(self, question: str) -> str:
        plate = self.plate
        if question in ("KRDG? A", "CRDG? A"):
            reading_c = plate.read_c()
            kelvin = 0.0 if reading_c is None else reading_c + ZERO_C_IN_K
            return f"{kelvin if question.startswith('K') else kelvin - ZERO_C_IN_K:+08.3f}"
        if question == "*ESR?":
            events, self._events = self._events, 0
            return f"{events:03d}"
        if question == "HTRST? 1":
            fault, self.heater_fault = self.heater_fault, 0  # asking clears it
            return str(fault)
        ramps = math.isfinite(plate.ramp_k_s)
        is_ramping = ramps and plate.aim_c != plate.set_point_c
        limit_k = plate.highest_c + ZERO_C_IN_K
        replies = {
            "*IDN?": f"LSCI,MODEL{self.model},{SERIAL_NUMBER}/#######,2.9",
            "*OPC?": "1",
            "RDGST? A": f"{OVER_RANGE * plate.sensor_open:03d}",
            "INTYPE? A": f"2,1,3,1,{1 if self._zero else 2}",
            "OUTMODE? 1": f"{self.loop_mode},1,{self.on_after_power_cut:d}",
            "RANGE? 1": str(self._range * plate.on),
            "SETP? 1": f"{(plate.aim_c if is_ramping else plate.set_point_c) + self._zero:+08.3f}",
            "RAMP? 1": f"{ramps:d},{RAMP_K_PER_MIN:+06.1f}",
            "RAMPST? 1": f"{is_ramping:d}",
            "TLIMIT? A": f"{limit_k if math.isfinite(limit_k) else 0:+06.1f}",
            "HTR? 1": f"{100 * plate.drive:+06.1f}",
        }
        if question not in replies:
            raise Refused(-113)
        return replies[question]

    def _set(self, setting: str, arguments: list[str]) -> None:
        plate = self.plate
        if setting == "SETP 1":
            plate.set_point_c = round(number(arguments, -ZERO_C_IN_K, 2000) - self._zero, 3)
        elif setting == "RANGE 1":
            self._range = int(number(arguments, 0, 3))
            plate.switch(self._range > 0)
        elif setting == "TLIMIT A":
            limit_k = round(number(arguments, 0, 2000), 1)
            plate.highest_c = limit_k - ZERO_C_IN_K if limit_k else math.inf  # 0 switches the limit off
        elif setting == "OUTMODE 1":
            self.loop_mode, self.on_after_power_cut = int(number(arguments, 0, 5)), bool(number(arguments[2:], 0, 1))
        elif setting == "*CLS":
            self._events = 0
        else:
            raise Refused(-113)
