"""Conditions written into free text: a file name such as cell_45C_dark, a sheet name or a curve's label."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeVar

from pvlab.storage.importing._words.units import CELSIUS, KELVIN, fold, parse_unit

State = TypeVar("State", bound=str)

_PLAIN, _WITH_EXPONENT = r"\d{1,6}(?:[.,p]\d{1,4})?", r"\d[.,]\d{1,9}[eE][-+]?\d{1,2}"
_DIGITS = rf"(?P<digits>{_WITH_EXPONENT}|{_PLAIN})"  # without a point, 1e-25C is more likely sample 1e
_TEMPERATURE = re.compile(
    r"(?:(?<![A-Za-z0-9])(?:(?:[Tt]emp(?:erature)?|T) ?[=_:]? ?)?(?P<minus>-|m|minus|neg)?\+?|(?<=[A-Za-z]{3}))"
    rf"(?<![\d.]){_DIGITS}[ _]?(?P<unit>(?i:° ?C|deg(?:rees?)?[ _]?C?|celsius|kelvin|grad|oC|°|C|K))(?![a-z0-9])"
    r"(?![A-Z](?![a-z]))"
)
_IRRADIANCE = re.compile(
    r"(?<![\d.])(?:(?<![A-Za-z])G ?=? ?)?(?:(?<![A-Za-z])(?P<numerator>[1-9])/(?=[1-9]\d{0,2} ?sun))?"
    rf"(?P<digits>{_WITH_EXPONENT}|\de[-+]0?\d(?![\d.])|{_PLAIN})[ _]?(?:(?P<percent>%|pct|percent)[ _]?(?=sun))?"
    r"(?P<unit>m?W[ _/p]?c?m\^?-?2|suns?)(?![a-z0-9])",
    re.IGNORECASE,
)
_TIMESTAMP = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-_./]?)[01]\d\1[0-3]\d|[0-3]\d([-./])[0-3]\d\2(?:19|20)\d\d)"
    r"(?:[T _-]{1,3}[0-2]\d[-:_.h]?[0-5]\d(?:[-:_.m]?[0-5]\d)?)?(?!\d)|\b\d\d?:\d\d(?::\d\d)?\b"
)
# "annealed_150C" says how the sample was made, not how it was measured.
_TREATMENT = re.compile(
    r"(?:anneal|bak|cur(?=ed|ing)|deposit|grown|sinter|fired|aged|aging|ageing|stor(?=ed|age)|ambient|room|pdt|after)"
    r"[a-z]*[ _:=-]*(?:at|@)?[ _-]*$",
    re.IGNORECASE,
)
_START, _END = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z][a-z]))", r"(?![a-z])(?![A-Z](?![a-z]))"
_COUNTER = re.compile(_START + r"(?i:run|scan|sweep|curve|cycle|rep|repeat|meas|measurement|step)[ _#-]?\d+")
_STATES = {
    "dark": "dark|drk|dunkel|obscurite|oscuro|oscuridad",
    "light": "light|lgt|lit|illum|illuminated|hell",
    "forward": "forward|fwd|fw|for|vorwarts",
    "reverse": "reverse|rev|rv|backward|bwd|bw|ruckwarts",
    "heating": "heating|warming|up",
    "cooling": "cooling|down",
}
_STATE_PATTERNS = {state: re.compile(f"{_START}(?i:{words}){_END}") for state, words in _STATES.items()}


@dataclass(frozen=True)
class Label:
    rest: str = ""  # what is left when the conditions are taken out: the name of the thing measured
    temperatures_c: tuple[float, ...] = ()
    irradiance_w_m2: float | None = None
    illumination: Literal["light", "dark"] | None = None
    direction: Literal["forward", "reverse"] | None = None
    leg: Literal["heating", "cooling"] | None = None


@lru_cache(maxsize=4096)
def read_label(text: str) -> Label:
    text = re.sub("[−–]", "-", re.sub("[º˚]", "°", text[:300])).replace("²", "2").replace("℃", "°C")
    text = _TIMESTAMP.sub("\0", text)
    irradiance = None
    if (found := _IRRADIANCE.search(text)) and (unit := parse_unit(found["unit"])):
        size = int(found["numerator"]) / _value(found) if found["numerator"] else _value(found)
        irradiance = round(unit.convert(size / 100 if found["percent"] else size), 10)
        text = _IRRADIANCE.sub("\0", text)
    temperatures: list[float] = []

    def take_temperature(found: re.Match[str]) -> str:
        value = _temperature(found)
        temperatures.extend([] if value is None else [value])
        return found[0] if value is None else "\0"

    text = _TEMPERATURE.sub(take_temperature, text)
    states = {state for state, pattern in _STATE_PATTERNS.items() if pattern.search(fold(text))}
    for pattern in (_COUNTER, *_STATE_PATTERNS.values()):
        text = pattern.sub("\0", text)
    parts = [part.strip(" _-.,;:=@()[]#") for part in text.split("\0")]
    return Label(
        rest=text.strip() if len(parts) == 1 else ("_" if "_" in text else " ").join(filter(None, parts)),
        temperatures_c=tuple(temperatures),
        irradiance_w_m2=irradiance,
        illumination=_only(states, "dark", "light"),
        direction=_only(states, "forward", "reverse"),
        leg=_only(states, "heating", "cooling"),
    )


def _only(states: set[str], first: State, second: State) -> State | None:
    """Whichever of two opposites the text names; None if it names both or neither."""
    return None if (first in states) == (second in states) else first if first in states else second


def without_conditions(text: str) -> tuple[str, str]:
    """Part a column's name, such as "I (mA) 25 °C", into the quantity and its temperature or irradiance."""
    taken: list[str] = []

    def take(found: re.Match[str]) -> str:
        if found.re is _TEMPERATURE and _temperature(found) is None:
            return found[0]
        hyphen_parts_words = found[0].startswith("-") and not _is_minus(found)
        taken.append(found[0][1:] if hyphen_parts_words else found[0])
        return " "

    return _TEMPERATURE.sub(take, _IRRADIANCE.sub(take, text)), " ".join(taken)


def _value(found: re.Match[str]) -> float:
    digits = found["digits"]
    if re.fullmatch(r"[1-9],\d00", digits):
        return float(digits.replace(",", ""))
    return float(re.sub("[,pP]", ".", digits))


def _is_minus(found: re.Match[str]) -> bool:
    """In cell-25C the hyphen parts two words. In cell_-25C it is a sign."""
    if found["minus"] != "-":
        return found["minus"] is not None
    return not found.string[: found.start()].endswith("-") or found.start("minus") == found.start()


def _temperature(found: re.Match[str]) -> float | None:
    value, unit = _value(found), found["unit"]
    if _TREATMENT.search(found.string[: found.start()]):
        return None
    if unit.lower() in ("k", "kelvin"):
        low, high = (200, 400) if unit == "k" else (20, 700)  # 100k is more often a resistor
        return KELVIN.convert(value) if low <= value <= high else None
    if unit == "c" and value < 10 and value not in (0, 5):  # 1a, 1b, 1c are samples
        return None
    return CELSIUS.convert(-value if _is_minus(found) else value) if value <= 300 else None
