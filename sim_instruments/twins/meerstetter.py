"""A Meerstetter TEC controller, which speaks MeCom frames. Its settings return from flash after a power cut."""

import binascii
import math
import re
import struct

from sim_instruments.model.world import World
from sim_instruments.twins.twin import SERIAL_NUMBER, PlateTwin

ADDRESS = 2  # the factory's; 0 reaches any controller
_FRAME = re.compile(r"#([0-9A-F]{2})([0-9A-F]{4})(.*)([0-9A-F]{4})")
_REQUEST = re.compile(r"\?VR([0-9A-F]{4})01|VS([0-9A-F]{4})01([0-9A-F]{8})")
NO_SUCH_COMMAND, NO_SUCH_PARAMETER, READ_ONLY, OUT_OF_RANGE = "+01", "+05", "+06", "+07"
_TEMPERATURES = {3000: "set_point_c", 4010: "lowest_c", 4011: "highest_c"}
_ERROR_NUMBERS = {None: 0, "sensor": 134, "cold": 137, "hot": 138, "watchdog": 183}
STATIC_ON, LIVE_ENABLE, WIRED_ENABLE = 1, 2, 3  # values of parameter 2010; 0 is static off
_ENABLES = {"live-enable": LIVE_ENABLE, "wired-enable": WIRED_ENABLE}
SAVE_DELAY_S = 0.5  # after the last change


def _crc(text: str) -> str:
    return f"{binascii.crc_hqx(text.encode('latin-1'), 0):04X}"


class Meerstetter(PlateTwin):
    message_end = re.compile(rb"\r")
    usual_ending = "\r"
    byte_s = 10 / 57600

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.plate = world.plate
        self.enable = _ENABLES.get(self.settings.plate_mode, int(self.plate.on))
        self.watchdog_s = 0.0
        self.saves_to_flash = not self.settings.mecom_new_firmware  # by itself
        self.flash = self._ram()
        self.saves = 0
        self._save_due_s: float | None = None
        self._heard_s = 0.0

    def cut_power(self) -> None:
        self._save_due_s = None
        for parameter, name in _TEMPERATURES.items():
            setattr(self.plate, name, self.flash[parameter])
        self.enable, self.watchdog_s = int(self.flash[2010]), self.flash[2060]
        self.plate.switch(self.enable == STATIC_ON)

    def press_output_key(self) -> None:
        """It has no panel."""

    def answer(self, message: str) -> str | None:
        frame = _FRAME.fullmatch(message.strip())
        if not frame or frame[4] != _crc(frame[0][:-4]) or int(frame[1], 16) not in (0, ADDRESS):
            return None
        payload = self._carry_out(frame[3])
        self._heard_s = self.world.now
        if self.watchdog_s:
            self.world.at(self._heard_s + self.watchdog_s, self._check_watchdog)
        reply = f"!{frame[1]}{frame[2]}{payload}"
        return reply + (frame[4] if not payload and self.settings.mecom_ack_repeats_crc else _crc(reply))

    def _carry_out(self, payload: str) -> str:
        if payload.startswith("?IF"):
            return f"8065-TEC {SERIAL_NUMBER}".ljust(20)
        if payload == "SP" and self.settings.mecom_new_firmware:
            self._save_due_s = self.world.now
            self._save()
            return ""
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

    def _ram(self) -> dict[int, float]:
        temperatures = {parameter: getattr(self.plate, name) for parameter, name in _TEMPERATURES.items()}
        return {2010: self.enable, 2060: self.watchdog_s, **temperatures}

    def _parameters(self) -> dict[int, float | int]:
        plate, new = self.plate, self.settings.mecom_new_firmware
        reading = plate.read_c()
        is_saved = self._save_due_s is None
        parameters = {
            103: 630 if new else 500,
            104: 3 if plate.tripped else 2 if plate.on else 1,
            105: _ERROR_NUMBERS[plate.tripped],
            109: int(not is_saved) if new or self.saves_to_flash else 2,
            1000: math.nan if reading is None else reading,
            1001: self.settings.room_temperature_c,
            1200: plate.on * (2 if abs(plate.sensed_c() - plate.set_point_c) < 0.05 else 1),
            2000: 0 if self.settings.plate_mode == "open-loop" else 1 if new else 2,
            **self._ram(),
        }
        return parameters if new else parameters | {108: int(not self.saves_to_flash), 50000: int(plate.on)}

    def _write(self, parameter: int, value: float) -> str:
        bounds = {108: (0, 1), 2010: (0, 3), 2060: (0, 600), 50000: (0, 1)} | dict.fromkeys(_TEMPERATURES, (-273, 1000))
        if parameter not in bounds:
            return READ_ONLY
        if not bounds[parameter][0] <= value <= bounds[parameter][1]:
            return OUT_OF_RANGE
        if parameter in _TEMPERATURES:
            setattr(self.plate, _TEMPERATURES[parameter], value)
        elif parameter == 108:
            self.saves_to_flash, self._save_due_s = not value, None
        elif parameter == 2060:
            self.watchdog_s = value
        elif parameter == 2010:
            self.enable = int(value)
            self._switch(value == STATIC_ON)
        elif self.enable == LIVE_ENABLE:
            self._switch(bool(value))
        if self.saves_to_flash and parameter != 50000:
            self._save_due_s = self.world.now + SAVE_DELAY_S
            self.world.at(self._save_due_s, self._save)
        return ""

    def _switch(self, on: bool) -> None:
        self.plate.switch(on and self.plate.tripped != "watchdog")  # only a reset clears that

    def _save(self) -> None:
        if self._save_due_s is not None and self.world.now >= self._save_due_s:
            self.flash, self._save_due_s = self._ram(), None
            self.saves += 1

    def _check_watchdog(self) -> None:
        if self.watchdog_s and self.world.now >= self._heard_s + self.watchdog_s:
            self.plate.on, self.plate.tripped = False, "watchdog"
