"""What a file says around its data: keys with values, and titles."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from pvlab._model import QUANTITIES
from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.labels import read_label
from pvlab.storage.importing._words.names import KINDS, Name, bare, classify
from pvlab.storage.importing._words.numbers import MISSING, parse_number
from pvlab.storage.importing._words.units import Unit, parse_unit

_KEY_END = re.compile(r"\s*(?:=|:(?!\d\d\b(?![.,])(?<=\d:\d\d))|：)\s*")
_NEXT_PAIR = re.compile(
    r"(?:[,;|]\s*|\s{2,}|\t)(?=[^\W\d][^:=,;]{0,40}[:=])|(?<=[\dCKVA%2])\s(?=[^\W\d]\w{0,15} ?[=:])"
)
_KEY_THEN_NUMBER = re.compile(r"(\D{1,60}?(?:\([^()]*\)|\[[^\[\]]*\])?)\s+([-+]?[\d.].{0,30})")
_NUMBERED_KEY = re.compile(r"[^\d:=]{1,60} \d\d? ?([(\[].{1,12}[)\]])?")  # as in "Temperature 1 (°C)"
_REFERENCE_SECTION = re.compile(r"(?i)\[(ref|reference|monitor)[ ._]*(cell|device|module|diode)?\]")
_INSTRUMENT_KEY = re.compile(r"(?i)\W*(instrument|smu|source ?meter|keithley|keysight)")
_OF_INSTRUMENT = re.compile(r"(?i)\W*(model|manufacturer|make|type|firmware|version|address|serial)")
_NUMBER_THEN_KEY = re.compile(
    r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?)(?: ?([^\s;:=#!|]{1,10}))??[\s;:=#!|]+([^\W\d].{0,60})"
)
_AREA_IN_TITLE = re.compile(r"(?i)\b((?:[a-z]+ )?area) (?:of )?(\d[\d.,]* ?[cm]?m\^?[2²])")
_SIDES = re.compile(r"(\d+(?:[.,]\d+)?) ?([cm]?m)? ?[x×*] ?(\d+(?:[.,]\d+)?) ?([cm]?m)(?:\^?[2²])?")
_AFTER_VALUE = (*words.CONDITIONS, *QUANTITIES, "cells_in_series")


@dataclass(frozen=True)
class Fact:
    """A key and its values: one, or one for each curve."""

    name: Name
    texts: tuple[str, ...]
    values: tuple[float | None, ...]
    unit: Unit | None = None

    @property
    def role(self) -> str | None:
        return self.name.role


def read_facts(grid: Grid, rows: Sequence[int]) -> tuple[list[Fact], list[str]]:
    """The facts in these rows, and the lines that have no key."""
    facts: list[Fact] = []
    titles: list[str] = []
    skip = set()
    for upper, lower in pairwise(rows):
        if _is_names_over_values(grid, upper, lower):
            skip |= {upper, lower}
            for c, key in enumerate(grid.rows[upper]):
                facts += _fact(key, [(grid.rows[lower][c], grid.numbers[lower][c], grid.units.get((lower, c)))])
    of_reference = False  # in a section such as [Reference cell]
    of_instrument = False  # in the lines that follow "Instrument", such as its model and serial number
    for r in rows:
        line = _line(grid, r)
        of_instrument = bool(_INSTRUMENT_KEY.match(line) or (of_instrument and _OF_INSTRUMENT.match(line)))
        if r in skip:
            continue
        if turned := _value_first(grid, r):
            facts += turned
            continue
        pairs = list(_pairs(grid, r))
        found = _joined([fact for key, cells in pairs for fact in _fact(key, cells)])
        found = [fact for fact in found if not (of_instrument and fact.name.phrase == "serial")]
        facts += [fact for fact in found if not of_reference or fact.role == "irradiance"]
        if not any(cells for _, cells in pairs) and sum(map(bool, grid.rows[r])) == 1:
            line = re.sub(r"^[-=* ]{2,}|[-=* ]+$", "", bare("".join(grid.rows[r])[:300]))
            of_reference = bool(_REFERENCE_SECTION.fullmatch(line))
            line = line.strip("[]") if line.startswith("[") else line
            titles += [line] if re.search(r"\w", line) else []
            is_of_cell = words.DECOYS.isdisjoint(re.findall(r"[a-z]+", line.lower()))
            for key, size in _AREA_IN_TITLE.findall(line) if is_of_cell else ():
                facts += _fact(key, [_inline_value(size, grid.decimal)])
    return facts, titles


def _value_first(grid: Grid, r: int) -> list[Fact]:
    """A line that has its value before its key, as in "4.00  Cell area (cm2)" or "25 °C ; temperature"."""
    found = _NUMBER_THEN_KEY.fullmatch(_line(grid, r))
    if not found:
        return []
    number, unit, key = found.groups("")
    first, _, rest = key.partition(" ")
    if not unit and parse_unit(first) and classify(rest).phrase:
        unit, key = first, rest
    if classify(key).role not in _AFTER_VALUE or number.endswith(".") or (unit and not parse_unit(unit)):
        return []
    if number.isdigit() and not (unit or classify(key).unit) and _line(grid, r) == bare(grid.rows[r][0]):
        return []  # a title, such as "2023 temperature test"
    if number.isdigit() and any(
        re.match(rf"{int(number) + step}\W+[^\W\d]", _line(grid, r + step)) for step in (-1, 1)
    ):
        return []  # a numbered list, such as that of the columns
    return _fact(key, [_inline_value(f"{number} {unit}".strip(), grid.decimal)])


def _line(grid: Grid, r: int) -> str:
    return bare(" ".join(filter(None, grid.rows[r][:8]))[:200]) if 0 <= r < len(grid.rows) else ""


def side_facts(grid: Grid, rows: Sequence[int], data_columns: set[int]) -> list[Fact]:
    """Results written beside the data, with the key to the left or the right of its value."""
    before: list[Fact] = []
    after: list[Fact] = []
    for r in rows[:200]:
        row, numbers = grid.rows[r], grid.numbers[r]
        for c, cell in enumerate(row):
            if c in data_columns or not cell or numbers[c] is not None:
                continue
            for found, other in ((before, c + 1), (after, c - 1)):
                if 0 <= other < len(row) and other not in data_columns and row[other]:
                    unit = grid.units.get((r, other)) or (parse_unit(row[c + 2]) if c < other < len(row) - 1 else None)
                    found += _fact(cell, [(row[other], numbers[other], unit)])
    before, after = ([fact for fact in found if fact.role in KINDS and any(fact.values)] for found in (before, after))
    chosen = max(before, after, key=len)
    # In a column that repeats one word, such as a unit or a mode, the word is no key.
    keys = Counter(fact.name.text for fact in chosen)
    return [fact for fact in chosen if keys[fact.name.text] == 1]


_Cell = tuple[str, float | None, Unit | None]


def _is_names_over_values(grid: Grid, upper: int, lower: int) -> bool:
    names, below = grid.rows[upper], grid.numbers[lower]
    if len(names) < 2 or len(names) != len(below) or any(value is not None for value in grid.numbers[upper]):
        return False
    roles = [classify(name).role for name in names]
    return (
        sum(role is not None for role in roles) >= 2
        and not (classify(grid.rows[lower][0]).role in words.MEASURES and len(grid.rows[lower][0]) > 2)
        and any(role in words.MEASURES and value is not None for role, value in zip(roles, below, strict=True))
    )


def _pairs(grid: Grid, r: int) -> Iterator[tuple[str, list[_Cell]]]:
    """The keys in one row, each with the cells that follow it."""
    key, cells = "", []  # type: tuple[str, list[_Cell]]
    for c, text in enumerate(grid.rows[r]):
        number = grid.numbers[r][c]
        if not bare(text) or text in (":", "="):
            continue
        is_numbered_key = _NUMBERED_KEY.fullmatch(bare(text)) and grid.numbers[r][c + 1 : c + 2] not in ([], [None])
        is_whole = number is not None or (key and not cells) or is_numbered_key
        inline = [] if is_whole else _inline_pairs(bare(text), grid.decimal)
        is_word = number is None and text.lower() not in MISSING
        starts_pair = (
            is_word and cells and (text.endswith((":", "=")) or classify(text).phrase) and not parse_unit(text)
        )
        if inline or starts_pair or not key:
            if key:
                yield key, cells
            yield from inline[:-1]
            key, cells = inline[-1] if inline else (text, [])
        else:
            cells.append((text, number, grid.units.get((r, c))))
    if key:
        yield key, cells


def _inline_pairs(text: str, decimal: str) -> list[tuple[str, list[_Cell]]]:
    """Keys and values inside one cell, as in "T = 25 °C, G = 1000 W/m2"."""
    pairs = []
    for part in _NEXT_PAIR.split(re.sub(r"\.{3,}:?", ":", text[:1000])):
        # A colon inside brackets, as in "Temperature (set: 22)", ends no key.
        masked = re.sub(r"\([^()]*\)", lambda found: "_" * len(found[0]), part)
        if mark := _KEY_END.search(masked):
            key, value = part[: mark.start()], part[mark.end() :].strip().strip("\"'")
        elif (found := _KEY_THEN_NUMBER.fullmatch(part)) and classify(found[1]).role in words.MEASURES:
            key, value = found[1], found[2]
            if classify(key).role == "temperature" and re.fullmatch(r"\d ?[(\[].*", value):
                continue  # "Temperature 2 (°C)" is a sensor without a reading
        else:
            continue
        if key and value:
            pairs.append((key, [_inline_value(value, decimal)]))
    return pairs


def _inline_value(text: str, decimal: str) -> _Cell:
    number = parse_number(text) or parse_number(re.split(r"\s[(#]|[,;]\s", text)[0])  # as in "25 °C (chuck)"
    if number is None and (sides := _SIDES.fullmatch(text)) and sides[2] in (None, sides[4]):
        width, length = (float(sides[side].replace(",", ".")) for side in (1, 3))
        return text, width * length, parse_unit(f"{sides[4]}2")
    if number is None:
        return text, None, None
    # In a header, 1,000 is a thousand unless the file's decimal mark is the comma.
    grouped = number.grouped is not None and number.mark == "," and decimal == "."
    return text, number.grouped if grouped else number.value, number.unit


def _fact(key: str, cells: list[_Cell]) -> list[Fact]:
    name = classify(key)
    if len(cells) == 1 and _SIDES.fullmatch(cells[0][0]) and name.role in (None, "area"):
        cells = [_inline_value(cells[0][0], "")]
    if not name.phrase and cells and (unit := cells[0][2]) and unit.kind == "area":
        name = classify(f"{bare(key)} [{unit.name}]")  # A = 4 cm²
    if (
        name.phrase == "power"
        and "density" in name.extra
        and name.unit
        and cells
        and name.unit.convert(cells[0][1] or 0) > 500
    ):
        name = replace(name, role="irradiance")  # more than any cell gives, so it is the lamp's
    if name.role in (None, "other") or not name.phrase:
        return []
    strange = {word for word in name.extra - words.HARMLESS if not word.isdigit()}
    if name.role == "temperature" and (name.unit or any(unit for *_, unit in cells)):
        strange -= {"current", *words.OTHER_TEMPERATURES}  # without a unit, "Temperature sensor: 2" is a channel
    if strange and (name.role not in QUANTITIES or read_label(name.label).rest):
        return []
    if name.role not in KINDS and not cells:
        return []
    if name.role not in KINDS:
        return [Fact(name, tuple(text for text, *_ in cells), tuple(value for _, value, _ in cells))]
    if len(cells) == 1 and cells[0][1] is None:
        cells = _listed(cells[0][0])
    units = [unit or (parse_unit(text) if value is None else None) for text, value, unit in cells]
    unit = next(filter(None, units), name.unit)
    if unit and unit.kind not in KINDS[name.role]:
        return []
    kept = [(text, value) for text, value, _ in cells if value is not None or text.lower() in MISSING]
    return [Fact(name, tuple(text for text, _ in kept), tuple(value for _, value in kept), unit)]


def _listed(text: str) -> list[_Cell]:
    if text.startswith("[") and text.endswith("]") and not parse_unit(text):
        return [_inline_value(part.strip(), ".") for part in text[1:-1].split(",")]
    return [_inline_value(text, "")]


def _joined(facts: list[Fact]) -> list[Fact]:
    """A key that one row repeats, over curves that stand side by side, is one fact with several values."""
    by_key: dict[str, Fact] = {}
    for fact in facts:
        if same := by_key.get(fact.name.text):
            fact = replace(same, texts=same.texts + fact.texts, values=same.values + fact.values)
        by_key[fact.name.text] = fact
    return list(by_key.values())
