"""A Julabo circulator. It misses any command that comes too soon after the last."""

import math
import re

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, boolean, number
from sim_instruments.twins.twin import SERIAL_NUMBER, PlateTwin

PAUSE_AFTER_COMMAND_S = 0.25
_LIMITS = {"SP_03": "highest_c", "SP_04": "lowest_c"}
_OLDER_LIMITS = {"SP_01": "highest_c", "SP_02": "lowest_c"}  # set on the unit; the computer can only read them
_ALARMS = {
    "hot": "-03 EXCESS TEMPERATURE WARNING",
    "cold": "-04 LOW TEMPERATURE WARNING",
    "sensor": "-05 WORKING SENSOR ALARM",
}


class Julabo(PlateTwin):
    usual_ending = "\r\n"
    ending_is_certain = False
    byte_s = 10 / 4800

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.status = self.settings.julabo_status  # a warning or alarm that stands
        self._deaf_until_s = -math.inf
        self._refusal = ""
        if self.settings.julabo_needs_lf:
            self.message_end = re.compile(rb"\r\n")

    def answer(self, message: str) -> str | None:
        if self.world.now - (len(message) + 1) * self.byte_s < self._deaf_until_s:
            return None
        header, *arguments = message.upper().split() or [""]
        try:
            if not header.startswith("OUT_"):
                return self._query(header)
            self._deaf_until_s = self.world.now + PAUSE_AFTER_COMMAND_S
            if self.settings.plate_mode == "keypad":
                self._refusal = "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
            else:
                self._set(header.removeprefix("OUT_"), arguments)
        except Refused as refusal:
            self._refusal = "-11 VALUE TOO LARGE" if refusal.code == -222 else "-08 INVALID COMMAND"
        return None

    def _query(self, header: str) -> str:
        plate, settings = self.world.plate, self.settings
        is_older = settings.julabo_older_commands
        external_sensor, heater_power = ("IN_PV_01", "IN_PV_02") if is_older else ("IN_PV_02", "IN_PV_01")
        if header == "STATUS":
            return self._status()
        if header in ("IN_PV_00", external_sensor):
            reading = plate.read_c()
            return "---.--" if reading is None else f"{reading:.2f}"
        replies = {
            "VERSION": f"JULABO {'FP50_MH' if is_older else 'CF41'} {SERIAL_NUMBER} VERSION 4.0",
            heater_power: f"{100 * plate.drive:.1f}",
            "IN_SP_00": f"{plate.set_point_c:.2f}",
            "IN_MODE_05": f"{plate.on:d}",
        }
        if not is_older:
            replies["IN_MODE_01"] = f"{settings.plate_mode == 'second-set-point':d}"
            replies["IN_MODE_04"] = f"{settings.plate_mode == 'external':d}"
        limits = _OLDER_LIMITS if is_older else self._writable_limits()
        replies |= {f"IN_{parameter}": f"{getattr(plate, name):.2f}" for parameter, name in limits.items()}
        if header not in replies:
            raise Refused(-113)
        return replies[header]

    def _status(self) -> str:
        plate = self.world.plate
        refusal, self._refusal = self._refusal, ""
        alarm = _ALARMS.get("sensor" if plate.sensor_open else plate.tripped or "")
        if self.settings.plate_mode == "keypad":
            state = "01 MANUAL START" if plate.on else "00 MANUAL STOP"
        else:
            state = "03 REMOTE START" if plate.on else "02 REMOTE STOP"
        return alarm or refusal or self.status or state

    def _writable_limits(self) -> dict[str, str]:
        return _LIMITS if self.settings.julabo_takes_limits and not self.settings.julabo_older_commands else {}

    def _set(self, parameter: str, arguments: list[str]) -> None:
        plate = self.world.plate
        if parameter == "MODE_05":
            plate.switch(boolean(arguments))
        elif parameter == "SP_00":
            plate.set_point_c = round(number(arguments, -50, 200), 2)
            if not plate.lowest_c <= plate.set_point_c <= plate.highest_c:
                self._refusal = "-13 WARNING : VALUE EXCEEDS TEMPERATURE LIMITS"
        elif parameter in self._writable_limits():
            decimals = 0 if self.settings.whole_degree_limits else 2
            setattr(plate, _LIMITS[parameter], round(number(arguments, -50, 200), decimals))
        else:
            raise Refused(-113)
