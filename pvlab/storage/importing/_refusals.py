"""Say why a file gave no curves, with a remedy only where there is reason to think that it works."""

import re
from itertools import permutations

from pvlab._advice import Advice, Option
from pvlab.storage.importing._formats.delimited import LISTS_IN_KEYS, holds_list_in_key
from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._layout import curve_patterns
from pvlab.storage.importing._layout.blocks import Block
from pvlab.storage.importing._layout.sheets import Sheet

_MOST_TRIED, _MOST_NAMED, _LINES_TRIED = 12, 12, 200
_TWO_NUMBERS = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)? *([^\w\s.+\-\"]) *[-+]?[\d.]")


def columns_seen(sheets: list[Sheet]) -> str:
    blocks = [block for sheet in sheets for block in sheet.blocks]
    if not blocks:
        return "No rows of numbers were found."
    columns = max(blocks, key=lambda block: len(block.rows)).columns
    names = [repr(column.name.text[:40]) for column in columns if column.name.text]
    if not names:
        return f"Its {len(columns)} columns have no names."
    return f"Its columns are {', '.join(names[:_MOST_NAMED])}{' and more' if len(names) > _MOST_NAMED else ''}."


def why_not(sheets: list[Sheet]) -> str:
    if any(holds_list_in_key(" ".join(row[:100])) for sheet in sheets for row in sheet.grid.rows[:5000]):
        return LISTS_IN_KEYS
    blocks = [block for sheet in sheets for block in sheet.blocks]
    if not blocks:
        seen = "no I-V data found: it has no rows with two or more numbers."
        if sign := next(filter(None, (_other_separator(sheet.grid) for sheet in sheets)), None):
            return Advice(
                seen, " If its columns are parted by ", repr(sign), ", say so with ", Option("separator"), "."
            )
        return f"{seen} Give a file with voltage and current columns, or a table of Voc, Isc or Pmax."
    roles = {column.role for block in blocks for column in block.columns}
    lacking = " or ".join(role for role in ("voltage", "current") if role not in roles)
    if not lacking:
        return (
            "no I-V data found: the voltage and current columns have no two rows of numbers. Check that it is complete."
        )
    seen = f"no I-V data found: no column is labelled as {lacking}, or as Voc, Isc or Pmax. {columns_seen(sheets)} "
    return Advice(seen, _remedy(max(blocks, key=lambda block: len(block.rows))))


def _other_separator(grid: Grid) -> str | None:
    """A sign that stands between numbers in many lines of a text file."""
    lines = [row[0] for row in grid.rows[-_LINES_TRIED:] if row] if grid.separator else []
    signs = [found[1] for line in lines if (found := _TWO_NUMBERS.match(line))]
    return signs[0] if signs and signs.count(signs[0]) > max(2, len(lines) / 2) else None


def _remedy(block: Block) -> str:
    columns = [column for column in block.columns if column.count > 1][:_MOST_TRIED]
    pairs = [pair for pair in permutations(columns, 2) if not curve_patterns.is_row_number(pair[0].values)]
    for voltage, current in pairs:
        if curve_patterns.is_pair(voltage.values, current.values):
            return Advice(
                "Two have the shape of an I-V curve. If they are one, give ", _naming(voltage.number, current.number)
            )
    if len(block.columns) > max(len(block.rows), _MOST_TRIED):
        return "If its curves lie in rows, start each row with Voltage or Current."
    if any(curve_patterns.is_smooth(voltage.values, current.values) for voltage, current in pairs):
        return Advice("None has the shape of an I-V curve. If it is one all the same, give ", _naming("N", "N"))
    table = Advice(Option("column", "N", role="v_oc"), " ", Option("column", "N", role="temperature"))
    return Advice(
        "None has the shape of an I-V curve. If it is a table of results, name its columns, as in ", table, "."
    )


def _naming(voltage: object, current: object) -> str:
    return Advice(
        Option("column", str(voltage), role="voltage"), " ", Option("column", str(current), role="current"), "."
    )
