"""An xlsx workbook to grids, one for each sheet."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from pvlab.storage._own_sheets import ABOUT, FOR_PEOPLE, PROGRAM
from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.decoding import repair
from pvlab.storage.importing._formats.delimited import read_delimited
from pvlab.storage.importing._formats.grid import Grid, Typed, make_grid
from pvlab.storage.importing._formats.limits import Unreadable

_CELL_TAG = re.compile(rb"<(?:\w{1,8}:)?(?:c|si|xf)[ >/]")
_ROW_TAG = re.compile(rb"<(?:\w{1,8}:)?row[ >/]")


def read_workbook(raw: bytes, *, decimal: str | None = None) -> list[Grid]:
    import openpyxl

    try:
        _check_unpacked(raw)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not touch the values
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            sheets = _read_sheets(book)
    except Unreadable:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise Unreadable(
            f"it is not a readable xlsx workbook ({str(error)[:100] or type(error).__name__}). "
            "Open it in a spreadsheet program and save it again as xlsx or CSV."
        ) from error
    return grids_of(sheets, decimal)


def grids_of(sheets: list[tuple[str, list[list[str]]]], decimal: str | None) -> list[Grid]:
    about = next((rows for title, rows in sheets if title == ABOUT), [])
    is_own = any(row[1:2] == [PROGRAM] and row[-1].startswith("pvlab ") for row in about[:3])
    return [_grid(title, rows, decimal) for title, rows in sheets if not (is_own and title in FOR_PEOPLE)]


def _check_unpacked(raw: bytes) -> None:
    """Count before parsing: a small archive can hold more than memory does."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        limits.check(sum(member.file_size for member in members), limits.UNPACKED_BYTES, "bytes when unpacked")
        cells = 0
        for member in members:
            rows = tags = 0
            with archive.open(member) as part:
                while chunk := part.read(1 << 20):
                    if b"<!ENTITY" in chunk:
                        raise Unreadable("it defines XML entities, which no spreadsheet does. Save it again as xlsx.")
                    limits.check(cells := cells + len(_CELL_TAG.findall(chunk)), limits.CELLS, "cells")
                    limits.check(rows := rows + len(_ROW_TAG.findall(chunk)), limits.ROWS, "rows")
                    tags += chunk.count(b"<")
            if "worksheets/" not in member.filename and "sharedStrings" not in member.filename:
                limits.check(tags, limits.ROWS, "XML tags outside its sheets")


def _read_sheets(book: Any) -> list[tuple[str, list[list[str]]]]:
    sheets = []
    cells = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        rows: list[list[str]] = []
        for values in sheet.iter_rows(values_only=True):
            limits.check(cells := cells + len(values), limits.CELLS, "cells")
            limits.check(len(rows), limits.ROWS, "rows")
            rows.append(row_of(values))
        if any(rows):
            sheets.append((sheet.title, rows))
    return sheets


def row_of(values: Iterable[object]) -> list[str]:
    row = [_text(value) for value in values]
    while row and not row[-1]:
        row.pop()
    return row


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(repr(value))
    return repair(str(value)[: limits.CELL_CHARACTERS]).strip()


def _grid(title: str, rows: list[list[str]], decimal: str | None) -> Grid:
    if all(len(row) <= 1 for row in rows):  # a text file pasted into the first column
        return read_delimited("\n".join("".join(row) for row in rows), decimal=decimal, sheet=title)
    return make_grid(rows, sheet=title, decimal=decimal)
