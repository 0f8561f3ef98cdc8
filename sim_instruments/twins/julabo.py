"""A Julabo circulator. It misses any command that comes too soon after the last."""

import math

from sim_instruments.twins.scpi import Refused, boolean, number
from sim_instruments.twins.twin import SERIAL_NUMBER, Twin

PAUSE_AFTER_COMMAND_S = 0.25
_TEMPERATURES = {"SP_00": "set_point_c", "SP_03": "highest_c", "SP_04": "lowest_c"}
_ALARMS = {
    "hot": "-03 EXCESS TEMPERATURE WARNING",
    "cold": "-04 LOW TEMPERATURE WARNING",
    "sensor": "-05 WORKING SENSOR ALARM",
}


class Julabo(Twin):
    usual_ending = "\r\n"
    ending_is_certain = False
    byte_s = 10 / 4800
    _deaf_until_s = -math.inf
    _refusal = ""

    def answer(self, message: str) -> str | None:
        sent_s = self.world.now - (len(message) + 1) * self.byte_s
        if self.world.now < self._deaf_until_s:
            return None
        header, *arguments = message.upper().split() or [""]
        try:
            if not header.startswith("OUT_"):
                return self._query(header)
            self._deaf_until_s = sent_s + 0.8 * PAUSE_AFTER_COMMAND_S
            self._set(header.removeprefix("OUT_"), arguments)
        except Refused as refusal:
            self._refusal = "-11 VALUE TOO LARGE" if refusal.code == -222 else "-08 INVALID COMMAND"
        return None

    def _attribute(self, parameter: str) -> str:
        if parameter not in _TEMPERATURES or (parameter != "SP_00" and not self.settings.julabo_takes_limits):
            raise Refused(-113)
        return _TEMPERATURES[parameter]

    def _query(self, header: str) -> str:
        plate = self.world.plate
        if header == "VERSION":
            return f"JULABO CF41 {SERIAL_NUMBER} VERSION 4.0"
        if header == "STATUS":
            refusal, self._refusal = self._refusal, ""
            alarm = _ALARMS.get("sensor" if plate.sensor_open else plate.tripped or "")
            return alarm or refusal or ("03 REMOTE START" if plate.on else "02 REMOTE STOP")
        if header in ("IN_PV_00", "IN_PV_02"):
            reading = plate.read_c()
            return "---.--" if reading is None else f"{reading:.2f}"
        if header == "IN_MODE_05":
            return f"{plate.on:d}"
        return f"{getattr(plate, self._attribute(header.removeprefix('IN_'))):.2f}"

    def _set(self, parameter: str, arguments: list[str]) -> None:
        if parameter == "MODE_05":
            self.world.plate.switch(boolean(arguments))
        else:
            setattr(self.world.plate, self._attribute(parameter), round(number(arguments, -50, 200), 2))
