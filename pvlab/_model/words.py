"""The small helpers with which every layer builds its sentences."""

import unicodedata
from collections.abc import Iterable


def listed(words: Iterable[str], most: int = 6) -> str:
    """ "a, b and c", without repeats, and cut short if long."""
    unique = list(dict.fromkeys(words))
    if len(unique) > most:
        unique = [*unique[: most - 1], f"{len(unique) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(unique[:-1]), *unique[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """A user's text on one line, without signs that could steer a terminal or turn the text round."""
    return "".join(sign if sign.isprintable() or unicodedata.category(sign) == "Zs" else " " for sign in text)


def in_percent(ppm_per_k: float) -> str:
    """A coefficient in %/K, as the tables have it, without the unit."""
    return f"{round(ppm_per_k / 1e4, 3) + 0.0:+.3f}"


def shortened(name: str, most: int) -> str:
    """Names in a batch differ at either end, so the middle gives way."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[len(name) - (most - 1) // 2 :]}"
