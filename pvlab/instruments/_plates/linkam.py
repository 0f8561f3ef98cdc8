"""Linkam T95 stages. The T95 has no identity, no limits, and cannot be asked for its set point."""

import math
import re
from dataclasses import dataclass
from typing import ClassVar

from pvlab.config.fields import Table, option
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.driver import Unconfirmed
from pvlab.instruments._plates.properties import BuiltInPlate

_STATUS = re.compile(r"([\x01\x10\x20\x30\x40\x50])([\x80-\xff]).{4}([0-9A-Fa-f]{4})\r", re.DOTALL)
_STOPPED, _RAMPING = 0x01, (0x10, 0x20)
_COOLS_TOO_SLOWLY, _OPEN_CIRCUIT = 0x01, 0x02
_ALARMS = {
    _OPEN_CIRCUIT: "its stage is not connected, or its sensor is open",
    0x04: "its overload protection has tripped",
    0x20: "it reports a fault of the serial link",
}
_REACTION_S = 0.2  # until its status shows a command


@dataclass(frozen=True)
class Status:
    state: int
    errors: int
    temperature_c: float


def parse_status(reply: str) -> Status:
    """The eleven bytes that answer T."""
    if not (found := _STATUS.fullmatch(reply)):
        raise ValueError("not the status of a T95")
    tenths = int.from_bytes(bytes.fromhex(found[3]), "big", signed=True)
    return Status(ord(found[1]), ord(found[2]), tenths / 10)


class LinkamOptions(Table):
    rate_k_per_min: float = option(
        20.0, "Ramp rate", "No faster than the stage can follow.", unit="K/min", ge=0.1, le=150
    )


class Linkam(BuiltInPlate):
    title = "Linkam T95"
    Options = LinkamOptions
    write_end = read_end = "\r"
    serial: ClassVar = {"baud_rate": 19200}
    identity_query = "T"  # must be the first command
    identity_pattern = "^Linkam T95"
    has_identity = False
    takes_limits = False
    range_c = (-100.0, 250.0)
    resolution_k = 0.1

    def read_identity(self) -> str:
        reply = self.receive()
        try:
            parse_status(reply)
        except ValueError:
            return reply.strip()
        return f"{self.title} (gives no identity)"

    def _status(self) -> Status:
        # Not `query`, which would strip a first byte that looks like a space.
        return self.retry(lambda: self.exchange("T", parse_status, self.receive))

    def _tell(self, command: str) -> None:
        self.retry(lambda: self.exchange(command, _acknowledgement, self.receive))

    def is_live(self) -> bool:
        return self._status().state != _STOPPED

    def read_temperature(self) -> float:
        status = self._status()
        return math.nan if status.errors & _OPEN_CIRCUIT else status.temperature_c

    def write_set_point(self, set_point_c: float) -> float:
        self._tell(f"L1{round(10 * set_point_c)}")
        if self.switched_on:
            # A stage that holds may wait for a new start. One that has stopped by itself is left so.
            status = self._status()
            is_there = abs(status.temperature_c - set_point_c) < self.resolution_k / 2
            if status.state not in (_STOPPED, *_RAMPING) and not is_there:
                self._tell("S")
        return set_point_c

    def switch_on(self) -> None:
        self._tell(f"R1{round(100 * self.options.rate_k_per_min)}")
        if not self.is_live():
            self._tell("S")
            self.clock.sleep(_REACTION_S)

    def switch_off(self) -> None:
        self.switched_on = False

        def attempt() -> None:
            self.write_if_possible("E")  # before any question, since it may get through where replies do not
            self.in_step = False  # its acknowledgement is not read
            with uninterrupted(self.clock):
                self.clock.sleep(_REACTION_S)
            if self.is_live():
                raise Unconfirmed("its output is still on")

        self.retry(attempt)

    def alarm(self) -> str:
        errors = self._status().errors
        if errors & _COOLS_TOO_SLOWLY:
            self.warn_once("it cannot cool as fast as its ramp asks")
        return " and ".join(text for bit, text in _ALARMS.items() if errors & bit)


def _acknowledgement(reply: str) -> None:
    """A T95 sends a bare CR, and the simulator in lewis a few characters before it."""
    if _STATUS.fullmatch(reply):
        raise ValueError("a status that came late")
