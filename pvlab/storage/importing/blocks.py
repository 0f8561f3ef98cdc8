"""Find the blocks of numbers in a grid, each with its named columns and the facts above it."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from pvlab.analysis.data import Floats
from pvlab.storage.importing import limits
from pvlab.storage.importing import vocabulary as words
from pvlab.storage.importing.facts import Fact, read_facts, side_facts
from pvlab.storage.importing.grid import Grid
from pvlab.storage.importing.headers import Header, find_header, is_names_row
from pvlab.storage.importing.limits import Unreadable
from pvlab.storage.importing.names import KINDS, Name, bare, classify
from pvlab.storage.importing.numbers import MISSING
from pvlab.storage.importing.units import parse_unit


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


@dataclass(eq=False)
class Block:
    columns: list[Column]
    rows: list[int]  # the grid's rows that hold the data
    header_rows: list[int]
    facts: list[Fact] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    cut_rows: list[int] = field(default_factory=list)  # left out, because they lack cells

    def having(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]


@dataclass
class _Run:
    """A block while its rows are being gathered."""

    header: Header
    above: list[int]
    rows: list[int]
    keys: list[int]  # the columns that must hold numbers for a row to belong


def find_blocks(grid: Grid, user_names: frozenset[str] = frozenset()) -> tuple[list[Block], list[Fact]]:
    """The blocks of a grid, and the facts that follow the last one."""
    runs: list[_Run] = []
    pending: list[int] = []
    for r, row in enumerate(grid.rows):
        if not row:
            continue
        if runs and not pending:
            if _belongs(grid, r, runs[-1]):
                runs[-1].rows.append(r)
                continue
            if not runs[-1].header.names and len(runs[-1].rows) < 3:  # numbers in a header, not data
                short = runs.pop()
                pending = short.above
                pending += short.rows
        run = _start(grid, r, pending, runs[-1] if runs else None, user_names)
        if run is None:
            pending.append(r)
        elif runs and _carries_on(grid, runs[-1], run):
            runs[-1].rows.append(r)
            pending = []
        else:
            runs.append(run)
            limits.check(len(runs), limits.CURVES, "blocks of data")
            pending = []
    limits.check(
        sum(len(run.rows) * max(len(grid.rows[r]) for r in run.rows) for run in runs), 2 * limits.CELLS, "cells"
    )
    return [_block(grid, run) for run in runs], read_facts(grid, _ends(pending))[0]


def _ends(rows: list[int]) -> list[int]:
    """Of a very long stretch of text, the lines near its ends."""
    return rows if len(rows) < 2000 else rows[:1000] + rows[-1000:]


def _is_condition_row(grid: Grid, r: int) -> bool:
    """True for labels such as "25 °C, 45 °C"."""
    units = [grid.units.get((r, c)) for c, value in enumerate(grid.numbers[r]) if value is not None]
    return (
        len(units) > 0
        and len({unit and unit.kind for unit in units}) == 1
        and units[0] is not None
        and units[0].kind in ("temperature", "power_density")
    )


def _start(grid: Grid, r: int, above: list[int], last: _Run | None, user_names: frozenset[str]) -> _Run | None:
    row, numbers = grid.rows[r], grid.numbers[r]
    numeric = [c for c, value in enumerate(numbers) if value is not None]
    if len(numeric) < 2 or is_names_row(grid, r) or _is_condition_row(grid, r) or row[0].startswith(("#", "%", "//")):
        return None
    lead = next(c for c, cell in enumerate(row) if cell)
    header = find_header(grid, above, r, user_names)
    keys = [
        c for c, name in enumerate(header.names) if classify(name).role in words.MEASURES or name.lower() in user_names
    ]
    if not keys and last and last.header.names and len(row) == len(grid.rows[last.rows[0]]):
        header, keys = replace(last.header, rows=[]), last.keys  # stacked blocks under one header
    if numbers[lead] is None and row[lead].lower() not in MISSING and not row[lead][0].isdigit():
        # Text before the numbers is a row's name only under a header; otherwise it is a key.
        if lead in keys or not set(keys) & set(numeric) or _is_summary(row[lead]):
            return None
        has_results = any(classify(header.names[c]).role in words.KEY_POINTS for c in keys)
        if len(keys) < 2 and (not has_results or classify(row[lead]).role in words.MEASURES):
            return None
        below = grid.numbers[r + 1 : r + 4]
        if not has_results and not all(len(other) > keys[0] and other[keys[0]] is not None for other in below):
            return None
    # Results written beside the data have their keys in a column too.
    keys = [c for c in keys if c >= len(row) or numbers[c] is not None or not classify(row[c]).role]
    return _Run(header, above, [r], keys if len(keys) >= 2 else sorted({*keys, *numeric}))


def _is_summary(text: str) -> bool:
    found = re.findall(r"[a-z]+|\d+", text.lower()[:40])
    return bool(found) and found[0] in words.SUMMARY_ROWS and not any(word.isdigit() for word in found)


def _belongs(grid: Grid, r: int, run: _Run) -> bool:
    row, numbers = grid.rows[r], grid.numbers[r]
    if (
        numbers[0] is None
        and row[0]
        and (row[0].startswith(("#", "%", "//")) or _is_summary(row[0]) or is_names_row(grid, r))
    ):
        return False
    present = [c for c in run.keys if c < len(row)]
    texts = [c for c in present if numbers[c] is None and row[c].lower() not in MISSING]
    count = sum(numbers[c] is not None for c in present)
    if len(row) == 1 and (r, 0) in grid.units:
        return False  # a title such as "45 °C"
    if not texts:
        return (count > 0 or len(present) == len(run.keys)) and not (count > 1 and _is_condition_row(grid, r))
    if count < len(texts) or any(classify(row[c]).role or row[c].endswith((":", "=")) for c in texts):
        return False
    if texts[0] != run.keys[0]:
        return True
    following = grid.numbers[r + 1] if r + 1 < len(grid.rows) else []
    return texts[0] < len(following) and following[texts[0]] is not None  # one bad reading, not a key


def _carries_on(grid: Grid, last: _Run, new: _Run) -> bool:
    """True if only a remark or a repeated header interrupts one sweep."""
    if new.header.names != last.header.names or new.header.groups != last.header.groups or len(last.rows) < 2:
        return False
    roles = [classify(name).role for name in last.header.names]
    if roles and "voltage" not in roles:
        return False
    c = roles.index("voltage") if roles else last.keys[0]
    trend = [grid.numbers[r][c] if c < len(grid.rows[r]) else None for r in (*last.rows[-2:], new.rows[0])]
    before, end, start = trend
    if before is None or end is None or start is None or (end - before) * (start - end) <= 0:
        return False
    return not read_facts(grid, [r for r in _ends(new.above) if r not in new.header.rows])[0]


def _block(grid: Grid, run: _Run) -> Block:
    rows, cut_rows = _whole_rows(grid, run)
    names, groups = list(run.header.names), list(run.header.groups)
    width = max(len(grid.rows[r]) for r in rows)
    texts = [[grid.rows[r][c] if c < len(grid.rows[r]) else "" for r in rows] for c in range(width)]
    values = [
        np.array([grid.numbers[r][c] if c < len(grid.rows[r]) else None for r in rows], dtype=float)
        for c in range(width)
    ]
    if names and len(names) == width - 1 and len(rows) > 2 and np.all(np.diff(values[0]) == 1) and all(texts[-1]):
        names, groups = ["", *names], ["", *groups]  # row numbers, over which some programs put no name
    else:
        _check_width(grid, run, rows, texts)
    names += [""] * (width - len(names))
    spread = _spread(groups, names[:width])
    columns = [Column(c + 1, classify(names[c]), values[c], texts[c], spread[c]) for c in range(width)]
    _take_units_from_cells(grid, rows, columns)
    facts, titles = read_facts(grid, [r for r in _ends(run.above) if r not in run.header.rows])
    if any(column.role == "voltage" for column in columns):
        dense = {
            c
            for c, column in enumerate(columns)
            if column.role in ("voltage", "current") or column.count > 0.8 * len(rows)
        }
        facts += side_facts(grid, [*run.header.rows, *rows], dense)
    return Block([column for column in columns if any(column.texts)], rows, run.header.rows, facts, titles, cut_rows)


def _whole_rows(grid: Grid, run: _Run) -> tuple[list[int], list[int]]:
    """Where spaces part the cells, a row that lacks one has the others in the wrong columns."""
    if grid.separator != " ":
        return run.rows, []
    usual = Counter(len(grid.rows[r]) for r in run.rows).most_common(1)[0][0]
    cut = [r for r in run.rows if len(grid.rows[r]) < usual]
    return [r for r in run.rows if len(grid.rows[r]) >= usual], cut


def _check_width(grid: Grid, run: _Run, rows: list[int], texts: list[list[str]]) -> None:
    """Refuse rows in which a separator inside a value has pushed the cells to the right."""
    named = len(run.header.names)
    if grid.separator not in (",", " ") or len(run.keys) < 2 or not named or len(texts) <= named:
        return
    for r in rows:
        extra = grid.numbers[r][named:]
        if not extra or any(value is None for value in extra):
            continue
        whole_numbers = any(re.fullmatch(r"\d+([eE][-+]?\d+)?", cell) for cell in grid.rows[r][1:])
        shifted = grid.separator == " " and any(grid.numbers[r][c] is None for c in run.keys if c < len(grid.rows[r]))
        if shifted or (
            grid.separator == ","
            and whole_numbers
            and not (
                all(texts[-1])
                and "." in "".join(grid.rows[r])
                and not any(re.fullmatch(r"\d{3}(\.\d+)?", cell) for cell in grid.rows[r][1:])
            )
        ):
            raise Unreadable(
                f"line {r + 1} has {len(grid.rows[r])} cells under {named} column names, so a "
                f"{'comma' if grid.separator == ',' else 'space'} may stand inside a value. "
                "Save the file with tabs or semicolons between the cells."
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
        if c + 1 < len(columns) and re.fullmatch(r"(?i).{0,12}\bunits?|einheit|", columns[c + 1].name.text):
            if not any(units) and not columns[c + 1].count:
                units = [parse_unit(text) for text in columns[c + 1].texts]
        first = next(filter(None, units), None)
        if first is None:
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
