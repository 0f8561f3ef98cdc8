"""Settings for SCPI instruments: each message is acknowledged, and each value is read back."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import ClassVar

from pvlab._advice import Verbatim
from pvlab.instruments import replies
from pvlab.instruments._base.driver import Driver, Unconfirmed

_ERROR = re.compile(r'([-+]?\d[\d.e+]*)[,\t]"?([ -~]*)[\t\d.e+]*', re.ASCII)
_DEEPEST_ERROR_QUEUE = 32
_SETTINGS_PER_QUERY = 8
_LONGEST_MESSAGE = 200  # fits a 256-byte input buffer


class AtLeast(float):
    """A range: the instrument may round it up to its next one."""


Value = bool | int | float | str


def spell(value: Value) -> str:
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def agrees(wanted: Value, reply: str) -> bool:
    """Whether `reply` reads back `wanted`. ValueError if it has the wrong shape."""
    if isinstance(wanted, bool):
        return replies.flag(reply) == wanted
    if isinstance(wanted, str):
        if not re.fullmatch(r"[\w\"',:. ]+", reply, re.ASCII):
            raise ValueError("not a setting")
        # Quotes, :DC and long forms vary between firmwares.
        words = re.findall(r"\w+", reply.upper().replace(":DC", ""))
        short = re.findall(r"\w+", wanted.upper())
        return len(words) == len(short) and all(any(w.startswith(s) for w in words) for s in short)
    if isinstance(wanted, AtLeast):
        return replies.number(reply) * 1.051 >= wanted
    return math.isclose(replies.number(reply), wanted, rel_tol=2e-3, abs_tol=1e-9)


class ScpiDriver(Driver):
    error_query: ClassVar[str] = ":SYST:ERR?"

    def assignment(self, header: str, value: Value) -> str:
        return f"{header} {spell(value)}"

    def read_back(self, settings: Mapping[str, Value]) -> list[str]:
        """What each setting reads, where that is not what is wanted."""

        def disagreements(reply: str) -> list[str]:
            return [
                f"{header} reads {found}, not {spell(wanted)}"
                for (header, wanted), found in zip(settings.items(), reply.split(";"), strict=True)
                if not agrees(wanted, found.strip())
            ]

        return self.query(";".join(f"{header}?" for header in settings), disagreements)

    def send(self, *commands: str) -> None:
        """Send commands that are safe to repeat. The error query behind them shows that they arrived."""

        def attempt(message: str) -> None:
            # The error may be an older one, or a damaged "no error", so a refusal is tried again too.
            if error := self.query(f"{message};{self.error_query}", _error_text):
                self.complaint()
                raise Unconfirmed("it refused ", Verbatim(repr(message), "a command"), f": {error}")

        for message in _packed(commands):
            self.retry(partial(attempt, message))

    def send_if_known(self, command: str) -> bool:
        """Send what only some models or firmwares know. Returns whether it was taken."""

        def attempt() -> bool:
            self.get_in_step()
            self.write(command)
            return not self.complaint()

        return self.retry(attempt)

    def apply(self, settings: Mapping[str, Value]) -> None:
        """Make the settings, in order, and read each back."""

        def attempt() -> None:
            self.send(*(self.assignment(header, value) for header, value in settings.items()))
            self.verify(settings)

        self.retry(attempt)

    def verify(self, settings: Mapping[str, Value]) -> None:
        items = list(settings.items())
        for start in range(0, len(items), _SETTINGS_PER_QUERY):
            if wrong := self.read_back(dict(items[start : start + _SETTINGS_PER_QUERY])):
                raise Unconfirmed(Verbatim("; ".join(wrong), "it does not keep the settings that it is given"))

    def complaint(self) -> str:
        errors = []
        for _ in range(_DEEPEST_ERROR_QUEUE):
            if not (error := self.query(self.error_query, _error_text)):
                break
            errors.append(error)
        return "; ".join(dict.fromkeys(errors))


def _error_text(reply: str) -> str:
    """Empty for "no error"."""
    found = _ERROR.fullmatch(reply)
    if not found:
        raise ValueError("not an entry of the error queue")
    text = found[2].rstrip('"').split(";")[0]
    code = replies.integer(found[1])
    return f"error {code}, {text}" if code else ""


def _packed(commands: tuple[str, ...]) -> list[str]:
    messages: list[str] = []
    for command in commands:
        if messages and len(messages[-1]) + len(command) < _LONGEST_MESSAGE:
            messages[-1] += f";{command}"
        else:
            messages.append(command)
    return messages
