"""A strict SCPI parser: long and short forms, optional nodes, compound messages, an error queue."""

import math
import re
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from sim_instruments.model.world import World
from sim_instruments.twins.twin import UNTIL_IDLE, Twin, Work

# A handler that returns a function asks to wait for idle; that function then gives the reply.
Reply = str | None | Callable[[], str | None]
Handler = Callable[[list[str]], Reply]
ERROR_QUEUE_DEPTH = 10
ERROR_TEXTS = {
    -104: "Data type error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -141: "Invalid character data",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Parameter data out of range",
    -223: "Too much data",
    -230: "Data corrupt or stale",
    -285: "Program syntax error",
    -350: "Queue overflow",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
    -440: "Query UNTERMINATED after indefinite response",
    514: "Command allowed only with RS-232",
    550: "Command not allowed in local",
    800: "Illegal with storage active",
    802: "OUTPUT blocked by output enable",
    803: "Not permitted with OUTPUT off",
    822: "Too small for sense range",
    823: "Invalid with source read-back on",
    824: "Cannot exceed compliance range",
    825: "Invalid with auto-ohms on",
    826: "Attempt to exceed power limit",
    831: "Invalid in Pulse Mode",
}


class Refused(Exception):
    """A command failed with this SCPI error code."""

    def __init__(self, code: int) -> None:
        self.code = code


@cache
def _compile(form: str) -> re.Pattern[str]:
    """The pattern for a form as manuals write it. "#" stands for an optional suffix 1."""

    def word(found: re.Match[str]) -> str:
        return f"{found[1]}(?:{found[2].upper()})?" if found[2] else found[1]

    pattern = re.sub(r"([A-Z]+)([a-z]*)", word, form.replace("*", r"\*").replace("?", r"\?"))
    return re.compile(pattern.replace("[", "(?:").replace("]", ")?").replace("#", "1?"))


def _first(arguments: Sequence[str]) -> str:
    if not arguments:
        raise Refused(-109)
    return arguments[0]


def number(arguments: Sequence[str], low: float, high: float) -> float:
    text = _first(arguments).upper()
    if text.startswith(("MIN", "MAX")):
        return low if text.startswith("MIN") else high
    try:
        value = float(text)
    except ValueError:
        raise Refused(-104) from None
    if not (math.isfinite(value) and low <= value <= high):
        raise Refused(-222)
    return value


def word(arguments: Sequence[str], *forms: str) -> str:
    """The short form of whichever of `forms` the argument is."""
    text = _first(arguments).strip("'\"").upper()
    for form in forms:
        if _compile(form).fullmatch(text):
            return re.sub(r"\[.*?\]|[a-z#]", "", form)
    raise Refused(-141)


def boolean(arguments: Sequence[str]) -> bool:
    return word(arguments, "ON", "OFF", "1", "0") in ("ON", "1")


class ScpiTwin(Twin):
    identity = ""
    no_error = '0,"No error"'
    number_format = "+.6E"
    command_s = 0.0002  # for each command of a message

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.errors: deque[int] = deque()
        self.values: dict[str, Any] = {}
        self._defaults: dict[str, Any] = {}
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self._known: dict[str, Handler] = {}
        self.on("*IDN?", lambda _: self.identity)
        self.on("*RST", lambda _: self.reset())
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("*OPC?", lambda _: lambda: "1")
        self.on("*WAI", lambda _: lambda: None)
        self.on("*STB?", lambda _: "4" if self.errors else "0")
        self.on(":STATus:PRESet", lambda _: None)
        self.on(":SYSTem:ERRor[:NEXT]?", lambda _: self._next_error())

    def on(self, form: str, handler: Handler) -> None:
        self._handlers.append((_compile(form), handler))

    def setting(self, form: str, key: str, default: Any, parse: Callable[[list[str]], Any]) -> None:
        """Declare a command that stores a value under `key`, and the query that gives it back."""
        self.values[key] = self._defaults[key] = default
        self.on(form, lambda arguments: self.values.__setitem__(key, parse(arguments)))
        self.on(form + "?", lambda _: self.show(self.values[key]))

    def flag(self, form: str, key: str, default: bool) -> None:
        self.setting(form, key, default, boolean)

    def choice(self, form: str, key: str, *forms: str) -> None:
        """A setting that is one of `forms`; the first is the default."""
        default = re.sub("[a-z]", "", forms[0])
        self.setting(form, key, default, lambda arguments: word(arguments, *forms))

    def quantity(self, form: str, key: str, default: float, low: float, high: float) -> None:
        """A numeric setting, which is a whole number if `default` is an int."""
        kind = type(default)
        self.setting(form, key, default, lambda arguments: kind(number(arguments, low, high)))

    def show(self, value: Any) -> str:
        if isinstance(value, float):
            return format(value, self.number_format)
        return str(int(value)) if isinstance(value, int) else str(value)

    def reset(self) -> None:
        self.values.update(self._defaults)

    def cut_power(self) -> None:
        self.errors.clear()
        self.reset()
        self.after_command()

    def held_while_running(self, header: str) -> bool:
        return False

    def after_command(self) -> None:
        """Let the hardware follow the settings."""

    def describe_error(self, code: int) -> str:
        return f'{code:+d},"{ERROR_TEXTS[code]}"'

    def work(self, message: str) -> Work:
        replies, path = [], ""
        commands = [command.strip() for command in message.split(";") if command.strip()]
        for command in commands:
            header, *rest = command.split(None, 1)
            header = header.upper().replace(":*", "*")
            if not header.startswith("*"):
                header = header if header.startswith(":") else f"{path}:{header}"
                path = header.rpartition(":")[0]
            if self.idle_at() > self.world.now and self.held_while_running(header):
                yield UNTIL_IDLE
            yield self.command_s
            try:
                reply = self._find(header)([part.strip() for part in rest[0].split(",")] if rest else [])
                if callable(reply):
                    yield UNTIL_IDLE
                    reply = reply()
            except Refused as refusal:
                self._queue_error(refusal.code)
                if refusal.code == -113 or self.settings.error_drops_message:
                    break
                continue
            if reply is None:
                self.after_command()
            else:
                replies.append(reply)
        return self.join(replies) if replies else None

    def join(self, replies: list[str]) -> str:
        return ";".join(replies)

    def note_bus_error(self, code: int) -> None:
        self._queue_error(code)

    def _find(self, header: str) -> Handler:
        if header not in self._known:
            # The latest declaration wins, so that a twin can replace what it inherits.
            found = [handler for pattern, handler in self._handlers if pattern.fullmatch(header)]
            if not found:
                raise Refused(-113)
            self._known[header] = found[-1]
        return self._known[header]

    def _queue_error(self, code: int) -> None:
        if len(self.errors) < ERROR_QUEUE_DEPTH:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def _next_error(self) -> str:
        if self.errors:
            return self.describe_error(self.errors.popleft())
        return "+0,No Error" if self.settings.plain_no_error else self.no_error
