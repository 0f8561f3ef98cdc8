"""A Meerstetter TEC controller, which speaks MeCom frames."""

import binascii
import math
import re
import struct

from sim_instruments.twins.twin import SERIAL_NUMBER, Twin

ADDRESS = 2  # the factory's; 0 reaches any controller
_FRAME = re.compile(r"#([0-9A-F]{2})([0-9A-F]{4})(.*)([0-9A-F]{4})")
_REQUEST = re.compile(r"\?VR([0-9A-F]{4})01|VS([0-9A-F]{4})01([0-9A-F]{8})")
NO_SUCH_COMMAND, NO_SUCH_PARAMETER, READ_ONLY, OUT_OF_RANGE = "+01", "+05", "+06", "+07"
_TEMPERATURES = {3000: "set_point_c", 4010: "lowest_c", 4011: "highest_c"}
_ERROR_NUMBERS = {None: 0, "sensor": 134, "cold": 137, "hot": 138}


def _crc(text: str) -> str:
    return f"{binascii.crc_hqx(text.encode('latin-1'), 0):04X}"


class Meerstetter(Twin):
    message_end = re.compile(rb"\r")
    usual_ending = "\r"
    byte_s = 10 / 57600
    saves_to_flash = True

    def answer(self, message: str) -> str | None:
        frame = _FRAME.fullmatch(message.strip())
        if not frame or frame[4] != _crc(frame[0][:-4]) or int(frame[1], 16) not in (0, ADDRESS):
            return None
        payload = self._carry_out(frame[3])
        reply = f"!{frame[1]}{frame[2]}{payload}"
        return reply + (frame[4] if not payload and self.settings.mecom_ack_repeats_crc else _crc(reply))

    def _carry_out(self, payload: str) -> str:
        if payload.startswith("?IF"):
            return f"8065-TEC {SERIAL_NUMBER}".ljust(20)
        if not (request := _REQUEST.fullmatch(payload)):
            return NO_SUCH_COMMAND
        parameter = int(request[1] or request[2], 16)
        value = self._parameters().get(parameter)
        if value is None:
            return NO_SUCH_PARAMETER
        layout = ">f" if isinstance(value, float) else ">i"
        if request[1]:
            return struct.pack(layout, value).hex().upper()
        return self._write(parameter, struct.unpack(layout, bytes.fromhex(request[3]))[0])

    def _parameters(self) -> dict[int, float | int]:
        plate, new = self.world.plate, self.settings.mecom_new_firmware
        reading = plate.read_c()
        parameters = {
            104: 3 if plate.tripped else 2 if plate.on else 1,
            105: _ERROR_NUMBERS[plate.tripped],
            1000: math.nan if reading is None else reading,
            1001: self.settings.room_temperature_c,
            1200: plate.on * (2 if abs(plate.sensed_c() - plate.set_point_c) < 0.05 else 1),
            2000: 1 if new else 2,
            2010: int(plate.on),
            **{parameter: getattr(plate, name) for parameter, name in _TEMPERATURES.items()},
        }
        return parameters if new else parameters | {108: int(not self.saves_to_flash)}

    def _write(self, parameter: int, value: float) -> str:
        if parameter in _TEMPERATURES:
            if not -273 <= value <= 1000:
                return OUT_OF_RANGE
            setattr(self.world.plate, _TEMPERATURES[parameter], value)
        elif parameter not in (108, 2010):
            return READ_ONLY
        elif value not in (0, 1):
            return OUT_OF_RANGE
        elif parameter == 108:
            self.saves_to_flash = not value
        else:
            self.world.plate.switch(bool(value))
        return ""
