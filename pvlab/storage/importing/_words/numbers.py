"""Numbers as people and programs spell them."""

import math
import re
from dataclasses import dataclass

from pvlab.storage.importing._words.units import Unit, fold, parse_unit

MISSING = frozenset(
    ("", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nd", "n.d.")
) | frozenset(("#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "inf", "-inf", "+inf"))

_NUMBER = re.compile(r"([-+]?) ?([\d.,](?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)(?: ?[eEdD]([-+]?\d{1,3}))? ?(.*)")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


@dataclass(frozen=True)
class Number:
    value: float
    mark: str = ""  # the decimal mark, where the spelling shows it
    grouped: float | None = None  # the other reading of a spelling such as 1,234
    unit: Unit | None = None


def parse_number(text: str) -> Number | None:
    """What one cell says, such as "-1.234,5", "(0.5)" or "25 °C"; None if it is no number."""
    if len(text) > 80 or text[:1].isalpha():
        return None
    text = fold(text).strip().lstrip("='").strip('"')
    text = re.sub(r" ?(±|\+/-) ?[\d.,]+([eE][-+]?\d+)?", "", text)  # a value with its tolerance
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]  # a spreadsheet's accounting format
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    sign, digits, exponent, rest = found.groups()
    if rest == "-" and not sign:
        sign, rest = "-", ""
    unit = parse_unit(rest) if rest else None
    if rest and unit is None:
        return None
    digits = re.sub("[ '’]", "", digits)
    last = max(digits.rfind("."), digits.rfind(","))
    mark = digits[last] if last >= 0 else ""
    whole, fraction = (digits[:last], digits[last + 1 :]) if mark else (digits, "")
    other = "," if mark == "." else "."
    if mark and mark in whole:
        if not _GROUPED[mark].fullmatch(digits):
            return None
        whole, fraction, mark = digits.replace(mark, ""), "", other
    elif other in whole:
        if not _GROUPED[other].fullmatch(whole):
            return None
        whole = whole.replace(other, "")
    if not whole + fraction or not (whole + fraction).isascii():
        return None
    value = float(f"{sign}{whole or 0}.{fraction}e{exponent or 0}")
    if not math.isfinite(value):
        return None
    if mark and exponent is None and _GROUPED[mark].fullmatch(digits):
        return Number(value, mark, float(sign + whole + fraction), unit)
    return Number(value, mark, None, unit)
