"""Julabo circulators."""

import math
import re
from typing import Any, ClassVar, Literal

from pyvisa.constants import ControlFlow, Parity

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.driver import DriverSetup
from pvlab.instruments._plates.properties import BuiltInPlate
from pvlab.instruments._transport.wire import NoReply

# The manual's pauses: a command that comes sooner may be missed.
_AFTER_COMMAND_S, _AFTER_REPLY_S = 0.25, 0.01
# Status codes.
_UNDER_KEYPAD = (0, 1)
_ABOUT_THE_LAST_COMMAND = (-8, -9, -10, -11, -13)
_PAST_A_LIMIT = (-3, -4)
_WARNINGS = (-20, -21, -26, -40)  # condenser, compressor, stand-by plug, liquid level: it runs on
_KEYPAD_WORDS = "it is under keypad control; switch it to remote in its menu"


class JulaboOptions(Table):
    sensor: Literal["bath", "external"] = option(
        "bath", "Sensor", "external: a Pt100 in the plate, which the circulator must be set to control by."
    )
    resolution_k: float = option(0.01, "Resolution", "Of the set point.", unit="K", ge=0.01, le=1)
    commands: Literal["usual", "older"] | None = option(
        None, "Command set", "older: the FP50-MH and FC, which read the Pt100 with IN_PV_01. Not set: usual."
    )


class Julabo(BuiltInPlate):
    title = "Julabo circulator"
    Options = JulaboOptions
    write_end = "\r"
    serial: ClassVar = {"baud_rate": 4800, "data_bits": 7, "parity": Parity.even, "flow_control": ControlFlow.rts_cts}
    baud_rates = (9600, 19200, 38400)
    identity_query = "VERSION"
    identity_pattern = r"JULABO|V(ERSION)? ?\d"
    range_c = (-50.0, 200.0)
    off_command = "OUT_MODE_05 0"

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self.resolution_k = self.options.resolution_k
        self._is_older = self.options.commands == "older"

    def write(self, command: str, **kwargs: Any) -> None:
        with uninterrupted(self.clock):
            self.clock.sleep(_AFTER_REPLY_S)
            super().write(command, **kwargs)
            if command.startswith("OUT_"):  # the pause counts from the command's last byte
                self.clock.sleep(_AFTER_COMMAND_S + self.link.transfer_s(len(command + self.link.write_end)))

    def identify(self) -> str:
        self.link.write_end = self.write_end
        try:
            return super().identify()
        except NoReply:
            self.link.write_end = "\r\n"  # as some older units want it
            self.link.close()
            return super().identify()

    def prepare(self) -> None:
        # Twice, because a complaint about an earlier command hides the state once.
        if any(self.query("STATUS", _status)[0] in _UNDER_KEYPAD for _ in range(2)):
            raise BenchError(f"{self.label}: {_KEYPAD_WORDS}.")
        self.takes_limits = not self._is_older and self.query_if_known("IN_SP_03", replies.number) is not None
        if self.options.sensor == "external" and not (self.takes_limits or self.options.commands):
            raise BenchError(
                f"{self.label} may be an older model, which gives its heating power where others give the Pt100. "
                'Look up IN_PV_02 in its manual, and put commands = "usual" or "older" under [plate.options].'
            )
        if not self._is_older:
            self._check_modes()

    def _check_modes(self) -> None:
        if chosen := self.query_if_known("IN_MODE_01", replies.integer):
            raise BenchError(f"{self.label} follows its set point {chosen + 1}. Choose set point 1 on its panel.")
        follows_pt100 = self.query_if_known("IN_MODE_04", replies.flag)
        if follows_pt100 is not None and follows_pt100 != (self.options.sensor == "external"):
            sensor = "external" if follows_pt100 else "bath"
            raise BenchError(
                f"{self.label} controls by its {sensor} sensor, but the bench file reads the other one. "
                f'Change that on its panel, or put sensor = "{sensor}" under [plate.options].'
            )

    def is_live(self) -> bool:
        return self.query("IN_MODE_05", replies.flag)

    def read_temperature(self) -> float:
        pt100 = "IN_PV_01" if self._is_older else "IN_PV_02"
        command = "IN_PV_00" if self.options.sensor == "bath" else pt100
        return self.query(command, lambda reply: math.nan if reply.startswith("--") else replies.decimal(reply))

    def write_set_point(self, set_point_c: float) -> float:
        self.write(f"OUT_SP_00 {set_point_c:.2f}")
        return self.read_set_point()

    def read_set_point(self) -> float:
        return self.query("IN_SP_00", replies.number)

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        self.write(f"OUT_SP_04 {lowest_c:.2f}")
        self.write(f"OUT_SP_03 {highest_c:.2f}")

    def read_limits(self) -> tuple[float, float] | None:
        if not (self.takes_limits or self._is_older):
            return None
        lowest, highest = ("IN_SP_02", "IN_SP_01") if self._is_older else ("IN_SP_04", "IN_SP_03")
        return self.query(lowest, replies.number), self.query(highest, replies.number)

    def switch_on(self) -> None:
        self.write("OUT_MODE_05 1")

    def alarm(self) -> str:
        code, text = self.query("STATUS", _status)
        if code in _UNDER_KEYPAD:
            return _KEYPAD_WORDS
        if code in _WARNINGS:
            self.warn_once(text)
            return ""
        if code is None or code > 0 or code in _ABOUT_THE_LAST_COMMAND:
            return ""
        return "" if code in _PAST_A_LIMIT and not self.switched_on else f"it reports the alarm {text}"


def _status(reply: str) -> tuple[int | None, str]:
    """Its code, if it has one, and its whole text."""
    if not (reply.isascii() and reply.isprintable()):
        raise ValueError("not a status")
    found = re.match(r"-?\d\d\b", reply)
    return int(found[0]) if found else None, reply
