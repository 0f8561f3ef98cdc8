"""What a column name or header key means: its role, its unit, and the label that is left over."""

import re
from dataclasses import dataclass
from functools import lru_cache

from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.labels import without_conditions
from pvlab.storage.importing._words.units import ARBITRARY, SUNS, Unit, fold, parse_unit

KINDS = {
    **dict.fromkeys(("voltage", "v_oc", "v_mp"), ("voltage",)),
    **dict.fromkeys(("current", "i_sc", "i_mp"), ("current", "current_density")),
    **dict.fromkeys(("ff", "efficiency"), ("ratio",)),
    **dict.fromkeys(("temperature", "reference_temperature"), ("temperature",)),
    "p_mp": ("power", "power_density"),
    "irradiance": ("power_density",),
    "area": ("area",),
}
CHOSEN = -9  # the rank of a column that the user named
COMMENT_MARKS = "#%!;'*/ \t"
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_CORNER = re.compile(r"([^/\\]{0,40}[)\]]|[^/\\]{1,40}(?= ?\\))\s*[/\\|]\s*(\w.{0,40})")
_TOKEN = re.compile(r"[mun][AVW](?![a-z])|[mun][AW](?=p?c?m)|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[°%]|[^\W\d_]+")
# Vmeas, Jdark, TCELL: a symbol with a word run on.
_RUN_ON = re.compile(
    r"([vuijtg])(meas|measured|set|src|source|dark|light|fwd|rev|forward|reverse|cell|mod|module|sample|dut|raw|"
    r"corr|out|bias|app|stage|chuck|plate|amb|ref|mon|sense|sensor|avg|mean|back|panel|j|f)"
)
_SYMBOL_LAST = re.compile(r"(dark|light)([vuij])")
_COMPOUND = re.compile(r"([a-z]{3,}?)(temperature?|temp|spannung|strom(?:dichte)?|flae?che|leistung)")
_FACTOR = re.compile(r"(?i)\b(10\s*\^|1e[-+]?\d|10-\d\s*[a-z]|x\s*10+\b)|[×*]\s*10|\be-\d")
_UNSPACED = re.compile("|".join(words.UNSPACED))
_SYMBOLS = frozenset("tgprvuij")


@dataclass(frozen=True)
class Name:
    text: str
    role: str | None = None
    unit: Unit | None = None
    phrase: str = ""  # the words that gave the role; empty if only the unit did
    label: str = ""  # what tells this column from others of its role: "Pixel 2", "dark", "25 °C"
    rank: int = 0
    extra: frozenset[str] = frozenset()  # the words that are neither phrase nor unit

    @property
    def is_density(self) -> bool:
        if self.unit:
            return self.unit.kind.endswith("density")
        return self.phrase.startswith("j") or self.phrase in words.DENSITY_PHRASES or "density" in self.extra


def bare(text: str) -> str:
    """A name without the marks of a comment before it or of a key after it."""
    return text.lstrip(COMMENT_MARKS if len(text) > 1 else "").rstrip(" \t:=").strip('"')


def split_corner(text: str) -> tuple[str, str]:
    """The corner of a matrix names its rows and its columns, as in "U [V] / T [°C]"."""
    found = _CORNER.fullmatch(text)
    return (found[1], found[2]) if found and not parse_unit(found[2]) and not parse_unit(text) else (text, "")


@lru_cache(maxsize=16384)
def classify(text: str) -> Name:
    text = bare(text)
    if not text or len(text) > 150:
        return Name(text)
    quantity, conditions = without_conditions(fold(split_corner(text)[0]))
    quantity = (
        quantity if quantity.isascii() else _UNSPACED.sub(lambda found: f" {words.UNSPACED[found[0]]} ", quantity)
    )
    if unit := _only_a_unit(quantity):
        return _by_unit(text, unit, conditions, plain=quantity)
    quantity = re.sub(r"(?<=[A-Za-z])(?=m[AVW](?![a-bd-z]))", " ", quantity)  # CurrentmA
    quantity = re.sub(r"(?<![A-Za-z])[IJ]-[VU](?![A-Za-z])", "iv", quantity)  # a title, not a voltage
    quantity = re.sub(r"\|(\w{1,20})\|", r"abs \1", quantity)
    quantity, unit = _take_bracketed_unit(quantity)
    name = _by_words(text, quantity, unit, conditions)
    if name.role is None and unit is None:
        # Capitals inside a word usually part two words, but not in "vOLTAGE" or "JsC".
        again = _by_words(text, quantity.lower(), None, conditions)
        return again if again.role else name
    return name


def _only_a_unit(text: str) -> Unit | None:
    text = text.strip()
    # "U (V)" and "U_V" are a voltage in volts, not microvolts.
    if text.lower() in ("v", "sun", "suns") or re.match(r"(?i:[umnpk])[\W_]|UV$|[^(\[]+[(\[]", text):
        return None
    unit = parse_unit(text)
    return None if unit and unit.kind == "other" and "/" in text else unit


def _take_bracketed_unit(text: str) -> tuple[str, Unit | None]:
    for found in reversed(list(_BRACKETS.finditer(text))):
        if unit := parse_unit(found[0]):
            return f"{text[: found.start()]} {text[found.end() :]}", unit
    return text, None


def _by_unit(text: str, unit: Unit, label: str, plain: str = "") -> Name:
    role = {"voltage": "voltage", "current": "current", "current_density": "current"}.get(unit.kind, "other")
    if unit.kind == "temperature":
        # A lone C or F is as likely a column letter, coulombs or farads.
        role = "temperature" if re.search(r"°|deg|\bK\b|(?i:celsius|kelvin)", fold(text)) else "other"
    elif unit.kind == "power_density" and (unit.name in ("W/m²", "suns")):
        role = "irradiance"
    if plain.strip().lower() in ("a", "c", "f", "h", "k", "s", "w") and plain.strip() != "A":
        return Name(text, label=text)
    return Name(text, role, unit, label=label, rank=5)


def _by_words(text: str, quantity: str, unit: Unit | None, conditions: str) -> Name:
    spans = [found.span() for found in _TOKEN.finditer(quantity)]
    tokens: list[tuple[str, int, int]] = []
    for start, end in spans:
        word = quantity[start:end].lower()
        if run_on := _RUN_ON.fullmatch(word) or _SYMBOL_LAST.fullmatch(word):
            tokens += [(run_on[1], start, start + run_on.end(1)), (run_on[2], start + run_on.end(1), end)]
        elif (parts := _COMPOUND.fullmatch(word)) and (first_word := _qualifier(parts[1])):
            tokens += [(first_word, start, start + parts.end(1)), (parts[2], start + parts.end(1), end)]
        else:
            tokens.append((word, start, end))
    for role, first, stop in _phrases([word for word, *_ in tokens]):
        phrase = "".join(word for word, *_ in tokens[first:stop])
        used = set(range(first, stop))
        found_unit = unit
        if unit is None:
            found_unit, unit_tokens = _find_unit(quantity, tokens, stop, KINDS.get(role, ()))
            used |= unit_tokens
        if phrase == "pin" and found_unit is None:
            role = "device"  # a contact, not the power that comes in
        fits = role not in KINDS or found_unit is None or found_unit.kind in KINDS[role]
        is_unscaled = role in ("current", "i_sc", "i_mp") and found_unit == ARBITRARY
        if not (fits or is_unscaled):
            continue  # t (s) is no temperature, and Voc (%/K) no voltage
        if role not in KINDS and role != "other" and unit and unit.kind in ("voltage", "current", "current_density"):
            break  # "Cell 1 (mA)" is a current
        before, after = quantity[: tokens[first][1]].rstrip(), quantity[tokens[stop - 1][2] :].lstrip()
        if role in words.MEASURES and (
            before.endswith(("/", "*")) or (after.startswith(("/", "*", "^")) and stop not in used)
        ):
            role = "other"  # a formula, such as Pmax/Isc or 1000/T
        if role in words.MEASURES and _FACTOR.search(quantity):
            # "10^-3 A" and "x1000" are read both ways in print, so the unit is not known.
            role, found_unit = (role, ARBITRARY) if "current" in KINDS[role] else ("other", None)
        rest = [token for place, token in enumerate(tokens) if place not in used]
        if phrase in ("sun", "suns"):
            found_unit = found_unit or SUNS
        return _qualified(Name(text, role, found_unit, phrase), quantity, rest, conditions)
    if unit is None:
        return Name(text, label=text)
    if unit.kind == "area" and tokens and tokens[-1][0] in ("a", "s", "size"):
        return _qualified(Name(text, "area", unit, tokens[-1][0]), quantity, tokens[:-1], conditions)
    by_unit = _by_unit(text, unit, "")
    return _qualified(by_unit, quantity, tokens, conditions)


def _qualifier(word: str) -> str | None:
    """What the first part of a compound says, if that is known. Leerlaufspannung is a word of its own."""
    return words.FIRST_OF_COMPOUND.get(word) or (word if word in words.RANKS or word in words.DECOYS else None)


def _phrases(tokens: list[str]) -> list[tuple[str, int, int]]:
    """Each run of tokens that names a role, the likeliest first."""
    found = []
    for first in range(len(tokens)):
        for stop in range(first + 1, min(first + 5, len(tokens)) + 1):
            phrase = "".join(tokens[first:stop])
            role = words.ROLE_OF_PHRASE.get(phrase)
            if phrase == "tc" and stop > first + 1:
                continue  # T_C is in °C
            if role is None or (role in ("voltage", "current") and first > 0 and tokens[0] in ("r", "p")):
                continue
            # A quantity's word comes before a lone letter, and that before a label's word. In I_T25 the quantity is I.
            is_label = role not in KINDS and role not in ("other", "cells_in_series", "in_compliance")
            order = (1, first) if phrase in _SYMBOLS else (2 if is_label else 0, words.ROLE_ORDER[role])
            found.append((order, first - stop, role, first, stop))
    return [(role, first, stop) for *_, role, first, stop in sorted(found)]


def _find_unit(
    text: str, tokens: list[tuple[str, int, int]], after: int, kinds: tuple[str, ...]
) -> tuple[Unit | None, set[int]]:
    """A unit without brackets, as in Jsc_mApcm2 or "U in mV"."""
    for first in range(after, len(tokens) if kinds else 0):
        for stop in range(min(first + 7, len(tokens)), first, -1):
            spelled = text[tokens[first][1] : tokens[stop - 1][2]]
            unit = parse_unit(spelled)
            if unit and unit.kind == "other" and re.match(r"[^\s_/]+ ?/", spelled):
                return unit, set(range(first, stop))
            if unit and unit.kind in kinds:
                return unit, set(range(first, stop))
            if unit and stop == len(tokens) and first == after and unit.name in ("s", "ms", "min", "h", "sec"):
                return unit, {first}
    return None, set()


def _qualified(name: Name, quantity: str, rest: list[tuple[str, int, int]], conditions: str) -> Name:
    extra = frozenset(word for word, *_ in rest)
    role = name.role
    is_light_level = role == "current" and not name.phrase  # as in "50 % (mA)"
    if role in words.MEASURES and (extra - {"%"} if is_light_level else extra) & words.DECOYS:
        role = "other"
    if role in ("voltage", "current") and extra & words.NOT_A_SWEEP:
        role = "other"
    if (
        role
        and role not in KINDS
        and role != "illumination"
        and {word for word in extra if not word.isdigit()} - words.NEUTRAL - words.ABOUT_LABELS
    ):
        role = None if role in ("device", "curve") else "other"  # "Cell comment" names no cell
    rank = name.rank + sum(words.RANKS.get(word, 0) for word in extra)
    if role == "temperature":
        rank += bool(extra & words.OTHER_TEMPERATURES) - bool(extra & words.AVERAGES)
    kept: list[tuple[int, int]] = []
    for place, (word, start, end) in enumerate(rest):
        numbered = place + 1 < len(rest) and (rest[place + 1][0].isdigit() or len(rest[place + 1][0]) == 1)
        identifies = numbered and words.ROLE_OF_PHRASE.get(word) == "device"  # "cell" in "I cell 2"
        if identifies or not (word in words.RANKS or word in words.NEUTRAL):
            if kept and not re.search(r"[^\W_]|  ", quantity[kept[-1][1] : start]):
                start = kept.pop()[0]
            kept.append((start, end))
    label = " ".join([*(quantity[start:end] for start, end in kept), conditions]).strip()
    return Name(name.text, role, name.unit, name.phrase, label, rank, extra)
