"""Meerstetter TEC controllers, in MeCom frames."""

import binascii
import re
import struct
from typing import Any, ClassVar

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError, LinkError
from pvlab.instruments.driver import Setup
from pvlab.instruments.plates.base import PlateDriver

STATE, ERROR_NUMBER, NO_FLASH_SAVING = 104, 105, 108
TEMPERATURE, MODE, OUTPUT, SET_POINT, LOWEST, HIGHEST = 1000, 2000, 2010, 3000, 4010, 4011
_ERROR_STATE, _TEMPERATURE_MODE = 3, 2
_ACKNOWLEDGED = "ACK"
_NO_SUCH_PARAMETER = "+05"
_MOST_STALE_FRAMES = 20


def frame(address: int, sequence: int, payload: str) -> str:
    body = f"#{address:02X}{sequence:04X}{payload}"
    return body + _crc(body)


def _crc(text: str) -> str:
    return f"{binascii.crc_hqx(text.encode('latin-1'), 0):04X}"


class MeerstetterOptions(Table):
    address: int = option(0, "Address", "The controller's address. 0 reaches any.", ge=0, le=254)
    channel: int = option(1, "Channel", "The channel that drives the plate.", ge=1, le=4)


class Meerstetter(PlateDriver):
    """`write` and `receive` carry payloads. Sequence numbers and checksums keep wrong replies out."""

    title = "Meerstetter TEC"
    Options = MeerstetterOptions
    write_end = read_end = "\r"
    serial: ClassVar = {"baud_rate": 57600}
    identity_query = "?IF"
    identity_pattern = "TEC"
    range_c = (-100.0, 250.0)
    resolution_k = 0.001

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._sequence, self._sent = 0, ""
        self.off_command = self._assignment(OUTPUT, 0)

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
        # Older firmware saves each set point to a flash memory that wears out. Newer firmware has no such
        # switch, and numbers its modes differently.
        if self.query(f"?VR{NO_FLASH_SAVING:04X}01", str) != _NO_SUCH_PARAMETER:
            self._set(NO_FLASH_SAVING, 1)
            if self._get(MODE, ">i") != _TEMPERATURE_MODE:
                raise BenchError(f"{self.label} is not set to control temperature. Choose that in its own software.")

    def is_live(self) -> bool:
        return self._get(OUTPUT, ">i") != 0

    def read_temperature(self) -> float:
        return self._get(TEMPERATURE, ">f")

    def write_set_point(self, set_point_c: float) -> float:
        self._set(SET_POINT, float(set_point_c))
        return self._get(SET_POINT, ">f")

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        for parameter, limit_c in ((LOWEST, lowest_c), (HIGHEST, highest_c)):
            self._set(parameter, float(limit_c))
            self.confirm("limit", limit_c, self._get(parameter, ">f"))

    def switch_on(self) -> None:
        self._set(OUTPUT, 1)

    def alarm(self) -> str:
        if self._get(STATE, ">i") != _ERROR_STATE:
            return ""
        return f"it reports error {self._get(ERROR_NUMBER, '>i'):.0f}; look that up, and reset the controller"

    def _address_of(self, parameter: int) -> str:
        channel = 1 if parameter < 1000 else self.options.channel  # low numbers concern the whole device
        return f"{parameter:04X}{channel:02X}"

    def _assignment(self, parameter: int, value: float) -> str:
        packed = struct.pack(">f" if isinstance(value, float) else ">i", value)
        return f"VS{self._address_of(parameter)}{packed.hex().upper()}"

    def _get(self, parameter: int, layout: str) -> float:
        payload = self._request(f"?VR{self._address_of(parameter)}", "[0-9A-F]{8}")
        return float(struct.unpack(layout, bytes.fromhex(payload))[0])

    def _set(self, parameter: int, value: float) -> None:
        self._request(self._assignment(parameter, value), _ACKNOWLEDGED)

    def _request(self, command: str, shape: str) -> str:
        payload = self.query(command, str)
        if not re.fullmatch(shape, payload):
            raise BenchError(f"{self.label} refused {command} with {payload!a}. Check the channel, and its firmware.")
        return payload
