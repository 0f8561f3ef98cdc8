"""TE Technology TC-720. Every frame carries a checksum."""

import math
import re
from typing import ClassVar

from pvlab.errors import BenchError
from pvlab.instruments._base.driver import Unconfirmed
from pvlab.instruments._plates.properties import BuiltInPlate

MODEL_CODE = 9625
# Codes that read.
MODEL, TEMPERATURE, ALARMS, SET_POINT, OUTPUT, EEPROM_WRITING = "00", "01", "03", "50", "64", "65"
LOW_ALARM, HIGH_ALARM, ALARM_CUTS_OUTPUT, SET_POINT_MODE, CONTROL_TYPE = "59", "5a", "5b", "71", "73"
_WRITE_CODES = {SET_POINT: "1c", LOW_ALARM: "25", HIGH_ALARM: "26", OUTPUT: "30", EEPROM_WRITING: "31"}
_FIXED_POWER = 1  # a control type
_PAST_A_LIMIT, _OPEN_SENSOR = 0b11, 0b1_0000
# A second sensor is optional, so its being open is not a fault. Nor is a key that was pressed.
_ALARM_WORDS = {
    1 << 0: "it is above its upper temperature limit",
    1 << 1: "it is below its lower temperature limit",
    1 << 2: "its second alarm says too hot",
    1 << 3: "its second alarm says too cold",
    _OPEN_SENSOR: "its sensor is open",
    1 << 6: "its supply voltage is too low",
    1 << 8: "it reports too much current",
}


def frame(code: str, value: int = 0) -> str:
    body = f"{code}{value & 0xFFFF:04x}"
    return f"*{body}{_checksum(body)}"


def parse_reply(reply: str) -> int:
    found = re.fullmatch(r"\*([0-9a-f]{4})([0-9a-f]{2})\^", reply)
    if not found or found[2] != _checksum(found[1]):
        raise ValueError("a damaged frame")
    return int.from_bytes(bytes.fromhex(found[1]), "big", signed=True)


def _checksum(text: str) -> str:
    return f"{sum(text.encode()) % 256:02x}"


class TC720(BuiltInPlate):
    title = "TE Technology TC-720"
    write_end, read_end = "\r", "^"
    serial: ClassVar = {"baud_rate": 230400}
    identity_query = frame(MODEL)
    identity_pattern = "^TC-720"
    has_identity = False  # its model code reads like 96.25 °C
    range_c = (-60.0, 199.0)

    def read_identity(self) -> str:
        reply = self.receive().strip()
        try:
            code = parse_reply(reply)
        except ValueError:
            return reply
        return f"TC-720 (model code {code})" if code == MODEL_CODE else f"model code {code}"

    def prepare(self) -> None:
        if self._get(SET_POINT_MODE) or self._get(CONTROL_TYPE) == _FIXED_POWER:
            raise BenchError(f"{self.label} is not set to hold one temperature. Choose normal set mode, and PID.")
        self.takes_limits = self.query_if_known(frame(HIGH_ALARM), parse_reply) is not None
        if self.takes_limits and self.query_if_known(frame(ALARM_CUTS_OUTPUT), parse_reply) == 0:
            self.notice(f"{self.label} keeps its output on beyond its limits. Set alarm 1 to switch it off.")

    def secure_memory(self) -> None:
        """Write "off" to the EEPROM, and nothing after it: "on" would return with the power, and it wears out."""

        def write(writes: float) -> None:
            self._set(EEPROM_WRITING, int(writes))

        self.borrow("EEPROM switch", lambda: self._get(EEPROM_WRITING), write, 1)
        self._set(OUTPUT, 0)
        self.borrow("EEPROM switch", lambda: self._get(EEPROM_WRITING), write, 0)

    def is_live(self) -> bool:
        return self._get(OUTPUT) != 0

    def read_temperature(self) -> float:
        reading_c = self._get(TEMPERATURE) / 100
        return math.nan if self._get(ALARMS) & _OPEN_SENSOR else reading_c

    def write_set_point(self, set_point_c: float) -> float:
        self._set(SET_POINT, round(100 * set_point_c))
        return self.read_set_point()

    def read_set_point(self) -> float:
        return self._get(SET_POINT) / 100

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        self._set(LOW_ALARM, math.ceil(lowest_c))  # whole degrees
        self._set(HIGH_ALARM, math.floor(highest_c))

    def read_limits(self) -> tuple[float, float] | None:
        return (self._get(LOW_ALARM), self._get(HIGH_ALARM)) if self.takes_limits else None

    def switch_on(self) -> None:
        self._set(OUTPUT, 1)

    def switch_off(self) -> None:
        self.switched_on = False

        def attempt() -> None:
            if not self.in_step:  # then replies may fail, but the command may still get through
                self.write_if_possible(frame(_WRITE_CODES[OUTPUT], 0))
            self._set(OUTPUT, 0)
            if self.is_live():
                raise Unconfirmed("its output is still on")

        self.retry(attempt)

    def alarm(self) -> str:
        # A limit that tripped in an earlier run must not block reading an idle plate.
        alarms = self._get(ALARMS) & ~(0 if self.switched_on else _PAST_A_LIMIT)
        return " and ".join(text for bit, text in _ALARM_WORDS.items() if alarms & bit)

    def _get(self, code: str) -> int:
        return self.query(frame(code), parse_reply)

    def _set(self, code: str, value: int) -> None:
        def echoed(reply: str) -> None:
            if parse_reply(reply) != value:
                raise ValueError("another value")

        self.query(frame(_WRITE_CODES[code], value), echoed)
