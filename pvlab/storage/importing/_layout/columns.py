"""The rows of a block to its columns, each with its name."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pvlab._model import Floats
from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._formats.limits import Unreadable
from pvlab.storage.importing._layout.headers import BlockHeader
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.names import KINDS, Name, bare, classify
from pvlab.storage.importing._words.units import parse_unit

_UNIT_COLUMN = re.compile(r"(?i).{0,12}\bunits?|einheit|")


@dataclass(eq=False)
class Column:
    number: int  # from 1
    name: Name
    values: Floats  # NaN where a cell is no number
    texts: list[str]
    group: str = ""

    @property
    def role(self) -> str | None:
        return self.name.role

    @property
    def label(self) -> str:
        return f"{self.group} {self.name.label}".strip()

    @property
    def title(self) -> str:
        return f"column {self.name.text!r}" if self.name.text else f"column {self.number}"

    @property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())

    def filled_down(self) -> "Column":
        """A value written only in the first row of a group, or in merged cells, holds for the rows below."""
        source = np.maximum.accumulate([row if text else 0 for row, text in enumerate(self.texts)])
        return replace(self, values=self.values[source], texts=[self.texts[row] for row in source])


def make_columns(grid: Grid, rows: list[int], header: BlockHeader) -> list[Column]:
    """The columns that are not empty."""
    names, groups = list(header.names), list(header.groups)
    width = max(len(grid.rows[r]) for r in rows)
    texts = [[grid.rows[r][c] if c < len(grid.rows[r]) else "" for r in rows] for c in range(width)]
    values = [
        np.array([grid.numbers[r][c] if c < len(grid.rows[r]) else None for r in rows], dtype=float)
        for c in range(width)
    ]
    counts_up = len(rows) > 2 and all(text.isdigit() for text in texts[0]) and np.all(np.diff(values[0]) > 0)
    if names and len(names) == width - 1 and all(texts[-1]) and counts_up and values[0][0] in (0, 1):
        names, groups = ["", *names], ["", *groups]  # row numbers, over which some programs put no name
    elif names and len(names) < width:
        _check_width(grid, rows, names)
    names += [""] * (width - len(names))
    spread = _spread(groups, names[:width])
    columns = [Column(c + 1, classify(names[c]), values[c], texts[c], spread[c]) for c in range(width)]
    _take_units_from_cells(grid, rows, columns)
    return [column for column in columns if any(column.texts)]


def _check_width(grid: Grid, rows: list[int], names: list[str]) -> None:
    """Refuse rows in which a separator inside a value has pushed the cells to the right."""
    measures = [c for c, name in enumerate(names) if classify(name).role in words.MEASURES]
    if not grid.separator or len(measures) < 2:
        return
    for r in rows:
        row, numbers = grid.rows[r], grid.numbers[r]
        if len(row) <= len(names) or None in numbers[len(names) :]:
            continue
        text_moved = any(row[c] and numbers[c] is None for c in measures)
        number_cut = grid.separator == "," and any(
            re.fullmatch(r"[-+]?\d+,\d+(\.\d+)?([eE][-+]?\d+)?", f"{left},{right}") and not re.match(r"\d\.", right)
            for left, right in pairwise(row[: measures[-1] + 2])
        )
        if text_moved or number_cut:
            raise Unreadable(
                f"line {r + 1} has {len(row)} cells under {len(names)} column names, so the separator "
                f"{grid.separator!r} may stand inside a value. Put such values in quotes, or save the file with tabs."
            )


def _spread(groups: list[str], names: list[str]) -> list[str]:
    """Give a label that stands over one column to the others of its curve."""
    groups = [bare(group) for group in groups[: len(names)]] + [""] * (len(names) - len(groups))
    starts = [c for c, name in enumerate(names) if classify(name).role == "voltage"]
    if len(starts) > 1 and classify(names[starts[0] - 1] if starts[0] else "").role != "current":
        spread = list(groups)
        for start, stop in zip([0, *starts[1:]], [*starts[1:], len(names)], strict=True):
            label = next(filter(None, groups[start:stop]), "")
            spread[start:stop] = [group or label for group in groups[start:stop]]
        return spread
    for c in range(1, len(groups)):
        groups[c] = groups[c] or groups[c - 1]
    return groups


def _take_units_from_cells(grid: Grid, rows: list[int], columns: list[Column]) -> None:
    """Units written after each number, or in a column of their own to its right."""
    for c, column in enumerate(columns):
        units = [grid.units.get((r, c)) for r in rows] if grid.units else []
        right = columns[c + 1] if c + 1 < len(columns) else None
        if right and _UNIT_COLUMN.fullmatch(right.name.text) and not any(units) and not right.count:
            units = [parse_unit(text) for text in right.texts]
        first = next(filter(None, units), None)
        if first is None or (column.role and column.role not in KINDS):  # samples may be called 1A and 2A
            continue
        name = classify(f"{column.name.text} [{first.name}]")
        if column.role in KINDS and first.kind in KINDS[column.role]:
            name = replace(column.name, unit=first)
        elif name.role in KINDS and not name.phrase:
            name = replace(name, label="")  # "Reading" and "Value" tell no curves apart
        for place, unit in enumerate(units):
            if unit and unit != first:
                fits = unit.kind == first.kind
                column.values[place] = (
                    (unit.convert(column.values[place]) - first.offset) / first.scale if fits else np.nan
                )
        column.name = replace(name, text=column.name.text)
