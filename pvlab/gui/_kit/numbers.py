"""Numbers as people type them. A decimal comma is understood; whatever could be read two ways is refused."""

import math
import re

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def parse_number(text: str) -> float:
    text = text.strip().replace("−", "-")
    if _THOUSANDS.fullmatch(text):
        raise ValueError(f"{text} can be read two ways. Write {text.replace(',', '')} or {text.replace(',', '.')}.")
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(f"“{text[:30]}” is not a number." if text else "Enter a number.")
    return value


def parse_whole_number(text: str) -> int:
    value = parse_number(text)
    if not value.is_integer() or re.search(r"[.,]\d{3}", text):
        raise ValueError("Enter a whole number, in digits alone.")
    return int(value)


def parse_numbers(text: str) -> list[float]:
    """A list such as "15, 25, 35" or "15 25 35". Between semicolons a comma is a decimal sign."""
    values = []
    for word in filter(None, re.split(r"[;\s]+", re.sub(r",(?=\s|$)", " ", text))):
        first, *others = word.split(",")
        if not others or (";" in text and len(others) == 1):
            values.append(parse_number(word))
        elif len(others) > 1 and all(re.fullmatch(r"-?[1-9]\d+(\.\d+)?|-?\d\.\d+", other) for other in others):
            values += map(parse_number, (first, *others))
        else:
            raise ValueError(
                f"{word[:30]} can be read two ways. Put a space after a comma between numbers, "
                "and write decimals with a point."
            )
    return values


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(value).removesuffix(".0")
