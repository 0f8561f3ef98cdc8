"""Tables as CSV files and xlsx workbooks, in which a user's text stays text."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal

from pvlab.storage.exporting._tables import Cell, ExportTable

_FORMULA = re.compile(r"'*[=+\-@#%/]")  # the last three would make the row a comment
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 1_000_000  # a sheet holds 1,048,576
_CELL_CHARACTERS = 32_000
TITLE_HEIGHT = 24  # points
_ROWS_MEASURED = 50  # for the columns' widths
_FIGURES, _MOST_PLACES = 5, 8
_FORMATS = {"degC": "0.00", "W/m2": "0.0", "ppm/K": "0", "%/K": "0.0000", "fraction": "0.0000", "cm2": "General"}
_FONTS: dict[str, dict[str, Any]] = {
    "title": {"size": 15},
    "heading": {"size": 12, "color": "0B5394"},
    "column": {"size": 11},
    "alert": {"size": 11, "color": "B3261E"},
}


def clean(cell: Cell) -> Cell:
    """A cell that every format can hold: on one line, and never NaN."""
    if isinstance(cell, str):
        return _UNPRINTABLE.sub(" ", cell).strip()
    if isinstance(cell, float):
        return float(cell) if math.isfinite(cell) else None
    return cell


def write_csv(table: ExportTable, path: Path) -> None:
    # Without the byte-order mark, Excel misreads every name that is not ASCII.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table.names)
        writer.writerows([_guarded(clean(cell)) for cell in row] for row in table.rows)


def _guarded(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    # Where the list separator is the semicolon, a spreadsheet starts a new cell after each.
    cell = re.sub(r";(?=[\s\"]*[=+\-@])", ";'", cell)
    return f"'{cell}" if _FORMULA.match(cell) else cell


@dataclass(frozen=True)
class Styled:
    """A cell with its look. A number keeps all its digits, and only shows fewer."""

    value: Cell
    number_format: str | None = None
    look: Literal["plain", "title", "heading", "column", "alert"] = "plain"
    align: Literal["left", "right"] | None = None  # "left" keeps clear of a number before it


def append(sheet: Any, row: Iterable[Cell | Styled]) -> None:
    sheet.append([_cell(sheet, item) for item in row])


def _cell(sheet: Any, item: Cell | Styled) -> Any:
    value = clean(item.value if isinstance(item, Styled) else item)
    is_risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "#"))
    value = value[:_CELL_CHARACTERS] or None if isinstance(value, str) else value
    if not is_risky and not isinstance(item, Styled):
        return value
    from openpyxl import styles
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, value)
    if is_risky:
        cell.data_type, cell.quotePrefix = "s", True  # it stays text when someone edits the cell
    if isinstance(item, Styled):
        cell.number_format = item.number_format or cell.number_format
        if item.look != "plain":
            cell.font = styles.Font(name="Calibri", bold=True, **_FONTS[item.look])
        if item.look == "column":
            cell.fill = styles.PatternFill("solid", fgColor="E3EDFB")
        if item.align:
            cell.alignment = styles.Alignment(horizontal=item.align, indent=int(item.align == "left"))
    return cell


def set_widths(sheet: Any, widths: Iterable[float]) -> None:
    from openpyxl.utils import get_column_letter

    for place, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width


def figures_format(size: float, figures: int) -> str:
    """A number format that shows so many figures of a value of this size."""
    places = figures - 1 - math.floor(math.log10(abs(size))) if size and math.isfinite(size) else 0
    return f"0.{'0' * (figures - 1)}E+00" if places > _MOST_PLACES else f"0.{'0' * places}".rstrip(".")


def add_table(book: Any, table: ExportTable, *, rounds: bool) -> None:
    """With `rounds`, numbers show sensible digits. That is too slow for a table of every reading."""
    rows = iter(table.rows)
    part, first = 1, list(islice(rows, _ROWS_MEASURED))
    while first or part == 1:
        sheet = book.create_sheet(table.title if part == 1 else f"{table.title} {part}")
        sheet.freeze_panes = "A2"
        longest = [
            max([len(name), 10, *(len(text) for row in first if isinstance(text := row[c], str))])
            for c, name in enumerate(table.names)
        ]
        set_widths(sheet, (min(length + 3, 80) for length in longest))
        append(sheet, (Styled(name, look="column") for name in table.names))
        for row in chain(first, islice(rows, _SHEET_ROWS - len(first))):
            append(sheet, map(_rounded, row, table.headings) if rounds else row)
        part, first = part + 1, list(islice(rows, _ROWS_MEASURED))


def _rounded(value: Cell, heading: tuple[str, str]) -> Cell | Styled:
    if not isinstance(value, float):
        return value
    return Styled(value, _FORMATS.get(heading[1]) or figures_format(value, _FIGURES))
