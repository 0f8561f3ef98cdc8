"""Strict readers of replies. Each raises ValueError unless the whole reply has the expected shape."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from pvlab._model import OVERFLOW as OVERFLOW

_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", re.ASCII)
# A reading always ends in a two-digit exponent, so one that was cut short cannot pass.
_READING = r"[-+]?\d\.\d+[eE][-+]\d{2,3}"
_READINGS = re.compile(rf"{_READING}(?:[,\t] ?{_READING})*+", re.ASCII)


def number(reply: str) -> float:
    if not _NUMBER.fullmatch(reply) or not math.isfinite(value := float(reply)):
        raise ValueError("not a number")
    return value


def decimal(reply: str) -> float:
    """A number with digits after its point, so that "25.01" cut to "2" cannot pass."""
    if not re.search(r"\.\d", reply):
        raise ValueError("no decimals")
    return number(reply)


def integer(reply: str) -> int:
    value = number(reply)
    if value != int(value):
        raise ValueError("not a whole number")
    return int(value)


def flag(reply: str) -> bool:
    """1 or 0, ON or OFF, true or false."""
    if reply.upper() in ("ON", "OFF", "TRUE", "FALSE"):
        return reply.upper() in ("ON", "TRUE")
    if integer(reply) not in (0, 1):
        raise ValueError("neither on nor off")
    return integer(reply) == 1


def readings(reply: str, rows: int, columns: int) -> NDArray[np.float64]:
    """Exactly `rows` × `columns` readings in exponent form."""
    if not _READINGS.fullmatch(reply):
        raise ValueError("not a list of readings")
    return _table(re.split("[,\t]", reply), rows, columns)


def sealed_numbers(reply: str, rows: int, columns: int) -> NDArray[np.float64]:
    """Numbers in any form, followed by the answer to *OPC?, which shows that the reply is whole."""
    if not reply.endswith(";1"):
        raise ValueError("cut short")
    return _table([number(field.strip()) for field in reply.removesuffix(";1").split(",")], rows, columns)


def _table(fields: list[str] | list[float], rows: int, columns: int) -> NDArray[np.float64]:
    if len(fields) != rows * columns:
        raise ValueError(f"{len(fields)} fields in place of {rows * columns}")
    return np.array(fields, dtype=float).reshape(rows, columns)


def mains_hz(reply: str) -> float:
    if number(reply) not in (50, 60):
        raise ValueError("no mains frequency")
    return number(reply)


def twice(reply: str) -> int:
    """A whole number that was asked for twice in one message, so that a cut shows."""
    first, second = (integer(part) for part in reply.split(";"))
    if first != second:
        raise ValueError("two answers that differ")
    return first


def one_of(reply: str, *words: str) -> str:
    if reply not in words:
        raise ValueError(f"none of {', '.join(words)}")
    return reply


def integers(reply: str, count: int) -> list[int]:
    """Exactly `count` whole numbers between commas."""
    fields = reply.split(",")
    if len(fields) != count:
        raise ValueError(f"{len(fields)} fields in place of {count}")
    return [integer(field.strip()) for field in fields]
