"""Messages whose remedy is a value, so that each front end can name it in its own words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Option:
    """A choice that the user makes, under its name in Python."""

    name: str
    value: str = ""
    role: str = ""  # for "column": what the column holds

    def __str__(self) -> str:
        value = f"{self.role}={self.value}" if self.role else self.value
        return f"--{self.name.replace('_', '-')} {value}".strip()


@dataclass(frozen=True)
class Command:
    """Something that the user has pvlab do."""

    name: str
    argument: str = ""

    def __str__(self) -> str:
        return f"`{f'pvlab {self.name} {self.argument}'.strip()}`"


@dataclass(frozen=True)
class Setting:
    """A key of the recipe or the bench file, such as "sweep.points"."""

    key: str

    def __str__(self) -> str:
        return self.key


@dataclass(frozen=True)
class Verbatim:
    """What an instrument was sent or said. It helps whoever debugs a driver, so the window has `plain` instead."""

    text: str
    plain: str = ""

    def __str__(self) -> str:
        return self.text


Remedy = Option | Command | Setting | Verbatim


class Advice(str):
    """A message made of text and remedies. As a string it has the command line's words, which JSON and files keep.

    To add to one, put it inside another. An f-string would keep the words and lose the remedies.
    """

    parts: tuple[str | Remedy, ...]

    def __new__(cls, *parts: str | Remedy) -> Self:
        advice = super().__new__(cls, "".join(map(str, parts)))
        advice.parts = tuple(piece for part in parts for piece in getattr(part, "parts", (part,)))
        return advice

    def __str__(self) -> str:
        return self  # so that `str(error)` keeps the remedies


def joined(separator: str, messages: Sequence[str]) -> Advice:
    return Advice(*[part for message in messages for part in (separator, message)][1:])


def remedies_in(message: str) -> list[Remedy]:
    return [part for part in getattr(message, "parts", ()) if not isinstance(part, str)]


def worded(message: str, name_of: Callable[[Remedy], str] = str) -> str:
    """As plain text, with each remedy under the name that `name_of` gives it."""
    parts = getattr(message, "parts", (message,))
    return "".join(part if isinstance(part, str) else name_of(part) for part in parts)


def plainly(message: str) -> str | None:
    """Without what instruments were sent or said. None if it has nothing of that."""
    plain = worded(message, lambda part: part.plain if isinstance(part, Verbatim) else str(part))
    return None if plain == message else plain
