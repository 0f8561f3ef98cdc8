"""Tables as CSV files and xlsx workbooks, in which a user's text stays text."""

import csv
import math
import re
from itertools import chain, islice
from pathlib import Path
from typing import Any

from pvlab.storage.exporting._tables import Cell, ExportTable

_FORMULA = re.compile(r"'*[=+\-@#%/]")  # the last three would make the row a comment
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 1_000_000  # a sheet holds 1,048,576
_CELL_CHARACTERS = 32_000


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


def write_xlsx(tables: list[ExportTable], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell_of(sheet: Any, value: Cell, bold: bool = False) -> Any:
        if not isinstance(value, str) or not (bold or value.startswith(("=", "+", "-", "@", "#"))):
            return value[:_CELL_CHARACTERS] or None if isinstance(value, str) else value
        cell = WriteOnlyCell(sheet, value[:_CELL_CHARACTERS])
        cell.data_type = "s"
        if bold:
            cell.font = Font(bold=True)
        else:
            cell.quotePrefix = True  # it stays text when someone edits the cell
        return cell

    with path.open("wb") as file:
        book = Workbook(write_only=True)
        for table in tables:
            rows = iter(table.rows)
            part, first = 1, list(islice(rows, 50))
            while first or part == 1:
                sheet = book.create_sheet(table.title if part == 1 else f"{table.title} {part}")
                sheet.freeze_panes = "A2"
                for c, name in enumerate(table.names):
                    widest = max([len(name), 10, *(len(text) for row in first if isinstance(text := row[c], str))])
                    sheet.column_dimensions[get_column_letter(c + 1)].width = min(widest + 3, 80)
                sheet.append([cell_of(sheet, name, bold=True) for name in table.names])
                for row in chain(first, islice(rows, _SHEET_ROWS - len(first))):
                    sheet.append([cell_of(sheet, clean(value)) for value in row])
                part, first = part + 1, list(islice(rows, 50))
        book.save(file)
