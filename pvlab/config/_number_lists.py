"""Lists of numbers as people type them."""

import re

from pvlab._advice import Option
from pvlab.errors import InputError


def numbers_in(text: str | None, option: str) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(word) for word in re.split(r"\s*,\s*|\s+", text.strip().strip(","))]
    except ValueError:
        form = "takes numbers between commas, with a point for decimals (15,22.5,30)"
        raise InputError(Option(option), f" {form}, not {text!r}.") from None
