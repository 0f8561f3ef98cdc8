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
