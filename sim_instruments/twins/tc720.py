"""A TE Technology TC-720. While EEPROM writing is on, each setting returns after a power cut."""

import re

from sim_instruments.model.world import World
from sim_instruments.twins.twin import PlateTwin

MODEL_CODE = 9625
_FRAME = re.compile(r"\*([0-9a-f]{2})([0-9a-f]{4})([0-9a-f]{2})")
_ALARM_BITS = {"hot": 1, "cold": 2, "sensor": 16}
_OPEN_SENSOR_C = -60.0  # a thermistor without end reads as very cold


def _sum(text: str) -> str:
    return f"{sum(text.encode()) % 256:02x}"


class TC720(PlateTwin):
    message_end = re.compile(rb"\r")
    usual_ending = "^"
    turnaround_s = 0.004
    byte_s = 10 / 230400

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.plate = world.plate
        self.writes_eeprom, self.eeprom_writes = True, 0
        self.on_in_eeprom = self.plate.on

    def cut_power(self) -> None:
        self.plate.switch(self.on_in_eeprom)

    def answer(self, message: str) -> str | None:
        if not (frame := _FRAME.fullmatch(message)) or frame[3] != _sum(frame[1] + frame[2]):
            return "*XXXX60"
        value = int.from_bytes(bytes.fromhex(frame[2]), "big", signed=True)
        reply = value if self._write(frame[1], value) else self._readings().get(frame[1])
        if reply is None:
            return None
        digits = f"{reply & 0xFFFF:04x}"
        return f"*{digits}{_sum(digits)}"

    def _readings(self) -> dict[str, int]:
        plate = self.plate
        reading_c = plate.read_c()
        return {
            "00": MODEL_CODE,
            "01": round(100 * (_OPEN_SENSOR_C if reading_c is None else reading_c)),
            "02": round(511 * plate.drive),
            "03": _ALARM_BITS.get("sensor" if plate.sensor_open else plate.tripped or "", 0) | 32,  # no second sensor
            "50": round(100 * plate.set_point_c),
            "59": round(plate.lowest_c),
            "5a": round(plate.highest_c),
            "5b": 1,  # alarm 1 switches the output off
            "64": plate.on,
            "65": self.writes_eeprom,
            "71": 0,  # one fixed set point
            "73": self.settings.plate_mode == "open-loop",
        }

    def _write(self, code: str, value: int) -> bool:
        plate = self.plate
        if code == "1c":
            plate.set_point_c = value / 100
        elif code == "25":
            plate.lowest_c = float(value)
        elif code == "26":
            plate.highest_c = float(value)
        elif code == "30":
            plate.switch(bool(value))
            self.on_in_eeprom = bool(value) if self.writes_eeprom else self.on_in_eeprom
        elif code == "31":
            self.writes_eeprom = bool(value)
        else:
            return False
        self.eeprom_writes += self.writes_eeprom
        return True
