"""Meerstetter TEC controllers, in MeCom frames."""

import binascii
import re
import struct
from typing import Any, ClassVar

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError, LinkError
from pvlab.instruments._base.driver import DriverSetup
from pvlab.instruments._plates.properties import BuiltInPlate

FIRMWARE, STATE, ERROR_NUMBER, NO_FLASH_SAVING, FLASH_STATE = 103, 104, 105, 108, 109
TEMPERATURE, MODE, OUTPUT, WATCHDOG, SET_POINT, LOWEST, HIGHEST = 1000, 2000, 2010, 2060, 3000, 4010, 4011
LIVE_OUTPUT = 50000  # never saved
_ERROR_STATE, _SAVING_STATE = 3, 1
_FIXED_CURRENT_MODE, _TEMPERATURE_MODE = 0, 2
_ENABLED_LIVE, _ENABLED_BY_WIRE = 2, 3  # values of OUTPUT besides off and on
_SAVES_ON_COMMAND_FROM = 600  # firmware 6.00
_SAVE_DELAY_S, _SAVE_POLL_S, _SAVE_POLLS = 0.6, 0.25, 20  # it saves half a second after the last change
_LONGEST_WATCHDOG_S = 600.0
_ERRORS = {
    137: "it went below its lower temperature limit",
    138: "it went above its upper temperature limit",
    183: "its watchdog switched it off, because the computer fell silent",
}
_ACKNOWLEDGED = "ACK"
_MOST_STALE_FRAMES = 20


def frame(address: int, sequence: int, payload: str) -> str:
    body = f"#{address:02X}{sequence:04X}{payload}"
    return body + _crc(body)


def _crc(text: str) -> str:
    return f"{binascii.crc_hqx(text.encode('latin-1'), 0):04X}"


class MeerstetterOptions(Table):
    address: int = option(0, "Address", "The controller's address. 0 reaches any.", ge=0, le=254)
    channel: int = option(1, "Channel", "The channel that drives the plate.", ge=1, le=4)


class Meerstetter(BuiltInPlate):
    """`write` and `receive` carry payloads. Sequence numbers and checksums keep wrong replies out."""

    title = "Meerstetter TEC"
    Options = MeerstetterOptions
    write_end = read_end = "\r"
    serial: ClassVar = {"baud_rate": 57600}
    baud_rates = (9600, 19200, 38400, 115200)
    identity_query = "?IF"
    identity_pattern = "TEC"
    range_c = (-100.0, 250.0)
    resolution_k = 0.001

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self._sequence, self._sent = 0, ""
        self._output, self._saves_by_itself = OUTPUT, False

    def write(self, command: str, **kwargs: Any) -> None:
        self._sequence = (self._sequence + 1) % 0x10000
        self._sent = frame(self.options.address, self._sequence, command)
        super().write(self._sent, **kwargs)

    def receive(self, timeout_s: float | None = None) -> str:
        for _ in range(_MOST_STALE_FRAMES):
            reply = "!" + super().receive(timeout_s).strip().rpartition("!")[2]
            if len(reply) >= 11 and re.fullmatch("[0-9A-F]{4}", reply[3:7]) and reply[3:7] != self._sent[3:7]:
                continue  # the answer to an earlier frame
            payload, crc = reply[7:-4], reply[-4:]
            # An acknowledgement may repeat the request's checksum.
            if reply[3:7] != self._sent[3:7] or (crc != _crc(reply[:-4]) and (payload or crc != self._sent[-4:])):
                raise LinkError(f"the frame {reply!a} is damaged")
            return str(payload or _ACKNOWLEDGED)
        raise LinkError("a stream of frames that nobody asked for")

    def read_identity(self) -> str:
        return self.receive().strip()

    def prepare(self) -> None:
        firmware = self._get_if_known(FIRMWARE, ">i") or 0
        self._saves_by_itself = (
            firmware < _SAVES_ON_COMMAND_FROM and self._get_if_known(NO_FLASH_SAVING, ">i") is not None
        )
        # Newer firmware numbers its other modes differently.
        mode = self._get(MODE, ">i")
        if mode == _FIXED_CURRENT_MODE or (self._saves_by_itself and mode != _TEMPERATURE_MODE):
            raise BenchError(f"{self.label} is not set to control temperature. Choose that in its own software.")
        enable = self._get(OUTPUT, ">i")
        if enable == _ENABLED_BY_WIRE:
            raise BenchError(
                f"{self.label} is switched by its enable pin. pvlab leaves that alone, and so could not switch it off. "
                "To use pvlab, let that safety switch cut the controller's power, and set its output stage to static."
            )
        self._output = LIVE_OUTPUT if enable == _ENABLED_LIVE else OUTPUT
        self.off_command = self._assignment(self._output, 0)

    def secure_memory(self) -> None:
        """Save "off" to flash, and nothing after it: "on" would return with the power, and set points wear it out."""
        if not self._saves_by_itself:
            if self.query("SP", str) != _ACKNOWLEDGED:
                self.notice(f"{self.label} does not save to flash. See in its own software that it starts off.")
            self._await_saving()
            return

        def read() -> float:
            return self._get(NO_FLASH_SAVING, ">i")

        def write(value: float) -> None:
            self._set(NO_FLASH_SAVING, int(value))

        self.borrow("flash switch", read, write, 0)
        self._set(self._output, 0)
        self._await_saving()
        self.borrow("flash switch", read, write, 1)

    def _await_saving(self) -> None:
        self.clock.sleep(_SAVE_DELAY_S)
        for _ in range(_SAVE_POLLS):
            if self._get_if_known(FLASH_STATE, ">i") != _SAVING_STATE:
                return
            self.clock.sleep(_SAVE_POLL_S)
        raise BenchError(f"{self.label} does not finish saving to flash. Switch it off and on again.")

    def arm_watchdog(self, seconds: float) -> None:
        if (own_s := self._get_if_known(WATCHDOG, ">f")) is not None:
            seconds = float(min(round(seconds), own_s or _LONGEST_WATCHDOG_S))  # 0 is off; a lab's shorter one stays
            self.borrow("watchdog", lambda: self._get(WATCHDOG, ">f"), lambda s: self._set(WATCHDOG, s), seconds)

    def is_live(self) -> bool:
        return self._get(self._output, ">i") != 0

    def read_temperature(self) -> float:
        return self._get(TEMPERATURE, ">f")

    def write_set_point(self, set_point_c: float) -> float:
        self._set(SET_POINT, float(set_point_c))
        return self.read_set_point()

    def read_set_point(self) -> float:
        return self._get(SET_POINT, ">f")

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        self._set(LOWEST, float(lowest_c))
        self._set(HIGHEST, float(highest_c))

    def read_limits(self) -> tuple[float, float]:
        return self._get(LOWEST, ">f"), self._get(HIGHEST, ">f")

    def switch_on(self) -> None:
        self._set(self._output, 1)

    def alarm(self) -> str:
        if self._get(STATE, ">i") != _ERROR_STATE:
            return ""
        number = round(self._get(ERROR_NUMBER, ">i"))
        return f"it reports error {number}: {_ERRORS.get(number, 'look that up')}. Switch it off and on again"

    def _address_of(self, parameter: int) -> str:
        is_of_whole_device = parameter < 1000 or parameter == WATCHDOG
        channel = 1 if is_of_whole_device else self.options.channel
        return f"{parameter:04X}{channel:02X}"

    def _assignment(self, parameter: int, value: float) -> str:
        packed = struct.pack(">f" if isinstance(value, float) else ">i", value)
        return f"VS{self._address_of(parameter)}{packed.hex().upper()}"

    def _get(self, parameter: int, layout: str) -> float:
        payload = self._request(f"?VR{self._address_of(parameter)}", "[0-9A-F]{8}")
        return float(struct.unpack(layout, bytes.fromhex(payload))[0])

    def _get_if_known(self, parameter: int, layout: str) -> float | None:
        is_refused = self.query(f"?VR{self._address_of(parameter)}", str).startswith("+")
        return None if is_refused else self._get(parameter, layout)

    def _set(self, parameter: int, value: float) -> None:
        self._request(self._assignment(parameter, value), _ACKNOWLEDGED)

    def _request(self, command: str, shape: str) -> str:
        payload = self.query(command, str)
        if not re.fullmatch(shape, payload):
            raise BenchError(f"{self.label} refused {command} with {payload!a}. Check the channel, and its firmware.")
        return payload
