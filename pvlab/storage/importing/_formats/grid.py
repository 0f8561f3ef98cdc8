"""A sheet of cells, each as text and, where it is one, as a number."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._words.names import classify
from pvlab.storage.importing._words.numbers import Number, parse_number
from pvlab.storage.importing._words.units import W_M2, Unit

# The commonest spelling after the plain one, short of those such as 1,234 that can be read two ways.
_DECIMAL_COMMA = re.compile(r"[-+]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+(?:[eE][-+]?\d+)?", re.ASCII)
_BRIGHTEST_W_M2 = 2000
_HEADER_REACH = 200  # rows


class Typed(str):
    """The text of a cell that a workbook stores as a number, so that its spelling is beyond doubt."""

    __slots__ = ()


@dataclass
class Grid:
    rows: list[list[str]]
    numbers: list[list[float | None]]
    units: dict[tuple[int, int], Unit] = field(default_factory=dict)  # of cells such as "25 °C"
    sheet: str = ""
    separator: str = ""
    decimal: str = "."
    doubt: str = ""  # a cell such as "1,234" whose meaning nothing in the file settles


def make_grid(rows: list[list[str]], *, sheet: str = "", separator: str = "", decimal: str | None = None) -> Grid:
    """Read the numbers in rows of trimmed cells."""
    limits.check(max(map(len, rows), default=0), limits.COLUMNS, "columns")
    limits.check(sum(map(len, rows)), limits.CELLS, "cells")
    grid = Grid(rows, [], sheet=sheet, separator=separator)
    commas: Counter[int] = Counter()  # for each column, the cells that are sure to have a decimal comma
    doubtful = False
    for r, row in enumerate(rows):
        values: list[float | None] = []
        for c, cell in enumerate(row):
            value = _plain(cell)
            if value is None and _DECIMAL_COMMA.fullmatch(cell):
                value = _plain(cell.replace(",", "."))
                commas[c] += 1
            elif value is None and cell and (number := parse_number(cell)):
                value = number.value
                doubtful |= number.grouped is not None
                commas[c] += number.mark == "," and number.grouped is None
                if number.unit:
                    grid.units[r, c] = number.unit
            values.append(value)
        grid.numbers.append(values)
    if doubtful or commas.total() or decimal == "," or separator == ";":
        _settle_marks(grid, commas, decimal)
    return grid


def transposed(grid: Grid, first: int, stop: int) -> Grid:
    """Rows `first` to `stop` turned into columns, below the rows that came before them."""
    width = max(map(len, grid.rows[first:stop]))
    limits.check(width * (stop - first), limits.CELLS, "cells")
    chosen = [r for r in range(first, stop) if grid.rows[r]]
    turned = Grid(grid.rows[:first], grid.numbers[:first], {}, grid.sheet, grid.separator, grid.decimal, grid.doubt)
    for c in range(width):
        turned.rows.append([grid.rows[r][c] if c < len(grid.rows[r]) else "" for r in chosen])
        turned.numbers.append([grid.numbers[r][c] if c < len(grid.rows[r]) else None for r in chosen])
    position = {r: c for c, r in enumerate(chosen)}
    for (r, c), unit in grid.units.items():
        if r < first or r in position:
            turned.units[(r, c) if r < first else (first + c, position[r])] = unit
    return turned


def _plain(cell: str) -> float | None:
    if not cell or "_" in cell or "," in cell or cell[0].isalpha():
        return None
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _settle_marks(grid: Grid, commas: Counter[int], decimal: str | None) -> None:
    """Decide cells such as 1,234 and 1.234 by the sure cells of their column, or else of the sheet."""
    points: Counter[int] = Counter()
    doubtful: list[tuple[int, int, Number]] = []
    for r, row in enumerate(grid.rows):
        for c, cell in enumerate(row):
            if grid.numbers[r][c] is None or isinstance(cell, Typed):
                continue
            mark_at = max(cell.rfind("."), cell.rfind(","))
            if mark_at < 0:
                continue
            three_digits = cell[mark_at + 1 : mark_at + 4].isdigit() and not cell[mark_at + 4 : mark_at + 5].isdigit()
            if three_digits and (number := parse_number(cell)) and number.grouped is not None:
                doubtful.append((r, c, number))
            elif cell[mark_at] == ".":
                points[c] += 1
    lead = commas.total() - points.total()
    # With no sure cell, commas are taken for decimal marks unless they also part the cells.
    unsure = "," if grid.separator != "," and any(number.mark == "," for *_, number in doubtful) else "."
    grid.decimal = decimal or ("," if lead > 0 else "." if lead < 0 else unsure)
    with_decimals = {c for _, c, number in doubtful if number.mark != "," or (number.grouped or 0) >= _BRIGHTEST_W_M2}
    first_rows = {c: r for r, c, _ in reversed(doubtful) if not (decimal or commas[c] or c in with_decimals)}
    in_thousands = _in_thousands(grid, first_rows)
    for r, c, number in doubtful:
        if c in in_thousands:
            grid.numbers[r][c] = number.grouped
            continue
        column_lead = 0 if decimal else commas[c] - points[c]
        mark = "," if column_lead > 0 else "." if column_lead < 0 else grid.decimal
        if number.mark != mark:
            grid.numbers[r][c] = number.grouped
        if not (decimal or lead or column_lead) and (number.mark == "," or grid.separator == ";"):
            grid.doubt = grid.doubt or grid.rows[r][c]


def _in_thousands(grid: Grid, first_rows: dict[int, int]) -> set[int]:
    """The columns in W/m². No cell is measured at 1 W/m² throughout, so 1,000 is a thousand there."""
    return {
        c
        for c, first in first_rows.items()
        if any(
            c < len(row) and classify(row[c]).unit == W_M2 for row in grid.rows[max(first - _HEADER_REACH, 0) : first]
        )
    }
