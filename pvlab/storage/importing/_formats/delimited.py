"""Text to a grid: find the separator, and split the lines."""

import csv
import re

from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Grid, make_grid
from pvlab.storage.importing._words.numbers import parse_number
from pvlab.storage.importing._words.units import parse_unit

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_STRETCHES, _STRETCH_LINES = 15, 12
LISTS_IN_KEYS = (
    "it keeps lists of numbers as key = value, as a Sinton .mfr file does, and pvlab does not read that format. "
    "Export the I-V curve or the table of results as text, from the program that made it."
)
_LIST_IN_KEY = re.compile(r'[^\W\d][^=]{0,80}= ?["\[]?(?:[-+]?[\d.][\d.eE+-]{0,25}[ ,;\t]{1,3}){30}')
_WORD = re.compile(r'"[^"]*"|\S+')
_TITLE = re.compile(r'"[^"]*"|(?:[^\s(\[]|\([^()]{0,30}\)|\[[^\[\]]{0,30}\]|[(\[])+')


def read_delimited(text: str, *, separator: str | None = None, decimal: str | None = None, sheet: str = "") -> Grid:
    limits.check(text.count("\n"), limits.ROWS, "rows")
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        lines[0], separator = "", separator or declared[1]
    if len(lines) > 2 and all(re.fullmatch(r'\s*("([^"]|"")*")?\s*', line[:2000]) for line in lines[:50]):
        # A spreadsheet that held each line in one cell has quoted it whole.
        lines = [line.strip()[1:-1].replace('""', '"') if line.startswith('"') else line for line in lines]
    if any(len(line) > limits.CELL_CHARACTERS and holds_list_in_key(line) for line in lines):
        lines = ["" if holds_list_in_key(line) else line for line in lines]
        if not any(line.lstrip()[:1] in tuple("+-0123456789") for line in lines):
            raise limits.NoData(LISTS_IN_KEYS)
    separator = separator or _find_separator(lines)
    if separator == " ":
        cells = 0
        for line in lines:
            in_line = len(line.split(None, limits.COLUMNS))
            limits.check(in_line, limits.COLUMNS, "columns")
            limits.check(cells := cells + in_line, limits.CELLS, "cells")
    else:
        limits.check(max(line.count(separator) for line in lines), limits.COLUMNS, "columns")
        limits.check(text.count(separator) + len(lines), limits.CELLS, "cells")
    rows = [_trimmed(row) for row in _split_all(lines, separator)]
    return make_grid(rows, sheet=sheet, separator=separator, decimal=decimal)


def holds_list_in_key(line: str) -> bool:
    return _LIST_IN_KEY.match(line) is not None


def split_titles(line: str) -> list[list[str]]:
    """The ways in which one line might be a row of column names."""
    if len(line) > 5000:
        return []
    words: list[str] = []
    for word in _TITLE.findall(line):
        belongs_to_last = word[0] in "([/" or (words and words[-1].endswith(("/", " in")))
        if words and (belongs_to_last or word == "in") and not words[-1].endswith((")", "]")):
            words[-1] += " " + word
        else:
            words.append(word.strip('"'))
    with_units: list[str] = []
    for word in words:
        if with_units and (parse_unit(word) or word.lower().startswith("density")):
            with_units[-1] += " " + word
        else:
            with_units.append(word)
    parted = [re.split(pattern, line.strip()) for pattern in (r"\s*\t\s*", r"\s*;\s*", r"\s*,\s*", r"\s{2,}")]
    return [*parted, words, with_units]


def _find_separator(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    # In stretches, because single lines at even steps could all fall on the titles of stacked blocks.
    step = max(len(filled) // _STRETCHES, _STRETCH_LINES)
    sample = [line[:1000] for start in range(0, len(filled), step) for line in filled[start : start + _STRETCH_LINES]]
    # Two separators can both give numbers: in "1,5;2,5" the comma does. The right one leaves least text.
    scores = {mark: sum(_score(_split(line, mark)) for line in sample) for mark in SEPARATORS.values()}
    best = max(scores.values())
    if best == 0:
        return max("\t;,", key=lambda mark: sum(mark in line for line in sample))
    for mark in "\t;|":
        if scores[mark] >= 0.6 * best:
            return mark
    return "," if scores[","] >= 0.9 * best else " "


def _score(cells: list[str]) -> float:
    filled = [cell for cell in cells if cell.strip()][:40]
    numbers = sum(parse_number(cell) is not None for cell in filled)
    return numbers / len(filled) if numbers >= 2 else 0.0


def _split_all(lines: list[str], separator: str) -> list[list[str]]:
    if separator != " " and any(line.count('"') % 2 for line in lines):
        # A quoted cell may run over a few lines, but a stray quote must not swallow the data.
        try:
            rows = list(csv.reader((line + "\n" for line in lines), delimiter=separator, strict=True))
            if all(cell.count("\n") < 10 for row in rows for cell in row):
                return rows
        except csv.Error:
            pass
    return [_split(line, separator) for line in lines]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        words = [word.strip('"') for word in _WORD.findall(line)]
        numbers = sum(word[:1] in "+-−.0123456789" for word in words[:40])
        if 2 * numbers > len(words[:40]) or (numbers >= 2 and not re.search(r"[:=]\s|[#(\[]", line)):
            return words
        return [line]  # names, or a key and its value, which spaces do not part
    if '"' in line and line.count('"') % 2 == 0:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip()[: limits.CELL_CHARACTERS] for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
