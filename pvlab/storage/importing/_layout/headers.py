"""Find the names of a block's columns among the rows above it."""

import re
from dataclasses import dataclass, field

from pvlab.storage.importing._formats.delimited import split_titles
from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.names import COMMENT_MARKS, KINDS, Name, bare, classify, split_corner
from pvlab.storage.importing._words.numbers import MISSING, parse_number
from pvlab.storage.importing._words.units import parse_unit

_ROWS_SEARCHED = 8
_LEGEND = re.compile(r"(?:label|col|column|spalte|colonne|field)[ _#]*(\d{1,4})\b\s*[:=.]?\s*(.*)", re.IGNORECASE)
_LIST_KEY = re.compile(r"(?:columns?|fields?|names?|data|format)\s*[:=]\s*", re.IGNORECASE)


@dataclass
class BlockHeader:
    names: list[str] = field(default_factory=list)  # with their units
    groups: list[str] = field(default_factory=list)  # a second row of labels, such as "Pixel 1"
    rows: list[int] = field(default_factory=list)  # the rows that it was made from


def is_names_row(grid: Grid, r: int) -> bool:
    """True for a row of names that holds numbers too, such as "V, 25, 35" or "V, I, , Voc, 0.62"."""
    row, numbers = grid.rows[r], grid.numbers[r]
    first = classify(row[0])
    is_sample = first.unit is None and len(first.phrase) == 1 and first.label.isalnum()  # V1, U2
    if first.role == "voltage" and not is_sample and numbers[0] is None and not row[0].endswith((":", "=")):
        return len(row) > 2 or (len(row) == 2 and ((r, 1) in grid.units or numbers[1] is None))
    return False


def find_header(grid: Grid, above: list[int], first: int, user_names: frozenset[str] = frozenset()) -> BlockHeader:
    """The header of the block whose first row is `first`; without names if there is none."""
    if legend := _legend(grid, above):
        return legend
    near = [r for r in above[-_ROWS_SEARCHED:] if re.search(r"[\w%°]", "".join(grid.rows[r]))]
    lines = [(r, cells) for r in near if (cells := _cells(grid, r, first))]
    scores = [
        sum(classify(cell).role in words.MEASURES or cell.lower() in user_names for cell in cells) for _, cells in lines
    ]
    if not lines:
        return BlockHeader()
    place = next((p for p in reversed(range(len(lines))) if scores[p] >= 2), None)
    if place is None:
        if lines[-1][0] != near[-1]:
            return BlockHeader()
        place = len(lines) - 1
        if place and not scores[place] and (scores[place - 1] or _is_units(lines[place][1])):
            place -= 1
    if place and _is_units(lines[place][1]) and _covers(lines[place - 1], lines[place], near):
        place -= 1
    header = BlockHeader(list(lines[place][1]), [], [lines[place][0]])
    for r, cells in lines[place + 1 :]:
        header.rows.append(r)
        if _is_units(cells):
            _add_units(header, cells)
        else:
            header.groups = cells
    if place and not header.groups and near.index(lines[place - 1][0]) + 1 == near.index(lines[place][0]):
        _add_groups(header, grid, *lines[place - 1])
    _read_corner(header)
    _read_heading(header, [cell for r in near if r < header.rows[0] for cell in grid.rows[r] if cell][-1:])
    _add_declared_units(header, grid, [r for r in above[-200:] if r not in header.rows])
    return header


def _cells(grid: Grid, r: int, first: int) -> list[str]:
    """Row `r` as one cell over each column of the data; empty if it cannot be a row of names or labels."""
    row, data = grid.rows[r], grid.rows[first]
    filled = [c for c, cell in enumerate(data) if cell]
    cells = [_LIST_KEY.sub("", bare(row[0]), count=1), *row[1:]]
    if row[0] and not row[0].strip(COMMENT_MARKS) and len(cells) > len(data):
        cells = cells[1:]  # a comment mark that stands in a cell of its own
    names = [cell for cell in cells if cell]
    if len(names) == 1 and len(cells) == 1:
        ways = [way for way in split_titles(names[0]) if len(way) == len(filled) and "at" not in way]
        if not ways or re.search(r"[:=]\s*[-\d]", names[0]):
            return []
        cells = names = max(ways, key=lambda way: sum(classify(cell).role in words.MEASURES for cell in way))
    elif (row[0].endswith((":", "=")) and not row[-1].endswith(":")) or not _may_hold_numbers(grid, r):
        return []
    if len(names) == len(filled) and len(cells) != len(data):
        # Names and numbers padded with different runs of tabs.
        placed = dict(zip(filled, names, strict=True))
        return [placed.get(c, "") for c in range(len(data))]
    return cells


def _may_hold_numbers(grid: Grid, r: int) -> bool:
    plain = [c for c, value in enumerate(grid.numbers[r]) if value is not None and (r, c) not in grid.units]
    if not plain:
        # "Temperature, 25 °C" is a key with its value, but "Irradiance, 25 °C, 50 °C" heads a matrix.
        kinds = KINDS.get(str(classify(grid.rows[r][0]).role), ()) if grid.numbers[r][0] is None else ()
        return not any((unit := grid.units.get((r, c))) and unit.kind in kinds for c in range(len(grid.rows[r])))
    roles = {classify(cell).role for cell in grid.rows[r]}
    return is_names_row(grid, r) or {"voltage", "current"} <= roles


def _is_unit(cell: str) -> bool:
    """False for a symbol with its unit, such as "U / mV", which has a unit's form."""
    return parse_unit(cell) is not None and not (classify(cell).phrase and classify(cell).unit)


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("()[] ").lower() not in MISSING]
    units = sum(map(_is_unit, filled))
    return units > 0.6 * len(filled) and not any(re.fullmatch("[BDE]", cell) for cell in filled)


def _covers(upper: tuple[int, list[str]], units: tuple[int, list[str]], near: list[int]) -> bool:
    """True if the row above a row of units has a name over each of them."""
    names = upper[1]
    return near.index(upper[0]) + 1 == near.index(units[0]) and all(
        c < len(names) and names[c] for c, unit in enumerate(units[1]) if unit
    )


def _add_units(header: BlockHeader, cells: list[str]) -> None:
    header.names += [""] * (len(cells) - len(header.names))
    for c, cell in enumerate(cells):
        if _is_unit(cell) and classify(header.names[c]).unit != parse_unit(cell):
            with_unit = f"{header.names[c]} [{cell.strip('()[] ')}]".strip()
            # An acquisition card calls every channel volts, whatever it measures.
            if classify(header.names[c]).role != "current" or classify(with_unit).role == "current":
                header.names[c] = with_unit


def _add_groups(header: BlockHeader, grid: Grid, r: int, cells: list[str]) -> None:
    """Take the row above the names as labels, if the names repeat and it reaches to their last repetition."""
    roles = [classify(name).role for name in header.names]
    repeated = [role for role in words.MEASURES if roles.count(role) > 1]
    last_start = min((len(roles) - 1 - roles[::-1].index(role) for role in repeated), default=len(cells))
    first = classify(cells[0])
    is_key = first.role and first.phrase and not first.label
    if sum(map(bool, cells)) > 1 and len(cells) > last_start and len(grid.rows[r]) > 1 and not is_key:
        header.rows.insert(0, r)
        header.groups = cells


def _read_corner(header: BlockHeader) -> None:
    """Under a corner such as "V \\ T (°C)", the plain numbers in the header are temperatures."""
    _name_levels(header, classify(split_corner(header.names[0])[1]))


def _read_heading(header: BlockHeader, above: list[str]) -> None:
    """So they are under a heading such as "Temperature (K)" or "Current (mA) at temperature (K)"."""
    if not above or sum(parse_number(name) is not None for name in header.names[1:]) < 2:
        return
    *quantity, across = map(classify, re.split(r" (?:at|for|vs\.?|versus|against) ", above[0], maxsplit=1))
    if across.phrase and not across.label:
        _name_levels(header, across)
    if quantity and quantity[0].role == "current" and quantity[0].unit:
        header.names[1:] = [f"{quantity[0].text} {name}" if parse_number(name) else name for name in header.names[1:]]


def _name_levels(header: BlockHeader, across: Name) -> None:
    if across.role in ("temperature", "irradiance") and across.unit:
        header.names[1:] = [
            f"{name} {across.unit.name}" if (number := parse_number(name)) and not number.unit else name
            for name in header.names[1:]
        ]


def _legend(grid: Grid, above: list[int]) -> BlockHeader | None:
    """Names given one to a line, as in "Column 2: Current [A]"."""
    names: dict[int, str] = {}
    rows = []
    for r in above[-100:]:
        if found := _LEGEND.fullmatch(bare(" ".join(grid.rows[r][:4]))):
            names[int(found[1])] = found[2]
            rows.append(r)
    if sum(classify(name).role in words.MEASURES for name in names.values()) < 2:
        return None
    start = min(min(names), 1)
    return BlockHeader([names.get(c, "") for c in range(start, max(names) + 1)], [], rows)


def _add_declared_units(header: BlockHeader, grid: Grid, rows: list[int]) -> None:
    """Units stated further up: in a row called "units", or in a table with a row for each column."""
    bare_names = {name.lower(): c for c, name in enumerate(header.names) if name and not classify(name).unit}
    for r in rows if bare_names else ():
        row = grid.rows[r]
        key, units = bare(row[0]).lower(), [""] * len(header.names)
        if key in bare_names and len(row) > 1 and all(value is None for value in grid.numbers[r]):
            units[bare_names[key]] = next(filter(parse_unit, row[1:]), "")
        elif stated := re.fullmatch(r"(?i)(.{1,30}?)[ _]units?\s*[:=]?\s*(.{1,20})", bare(" ".join(row[:2]))):
            for c in bare_names.values():
                units[c] = stated[2] if classify(header.names[c]).role == classify(stated[1]).role else ""
        elif re.fullmatch(r"(y[ _])?units?([ _]label)?", key):
            given = row[1:] if len(row) > len(units) else ["", *row[1:]]
            units = [unit if c in bare_names.values() else "" for c, unit in enumerate(given)]
        _add_units(header, units)
