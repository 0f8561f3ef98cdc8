"""Find the blocks of numbers in a grid, each with its named columns and the facts above it."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from pvlab._model import QUANTITIES
from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._layout.columns import Column, make_columns
from pvlab.storage.importing._layout.headers import BlockHeader, find_header, is_names_row
from pvlab.storage.importing._layout.metadata import Fact, read_facts, side_facts
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.names import classify
from pvlab.storage.importing._words.numbers import MISSING

LONGEST_TEXT = 2000  # lines that are all looked at
_COMMENT = ("#", "%", "//")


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

    header: BlockHeader
    above: list[int]
    rows: list[int]
    keys: list[int]  # the columns that must hold numbers for a row to belong


def find_blocks(grid: Grid, user_names: frozenset[str] = frozenset()) -> tuple[list[Block], list[Fact]]:
    """The blocks of a grid, and the facts that follow the last one."""
    runs: list[_Run] = []
    pending: list[int] = []
    tries = 0
    for r, row in enumerate(grid.rows):
        if not row:
            continue
        if runs and not pending:
            if _belongs(grid, r, runs[-1]):
                runs[-1].rows.append(r)
                if len(runs[-1].rows) == limits.CURVES + 1 and _is_only_results(runs[-1].header):
                    limits.check(len(runs[-1].rows), limits.CURVES, "rows of results")
                continue
            if not runs[-1].header.names and len(runs[-1].rows) < 3:  # numbers in a header, not data
                short = runs.pop()
                pending = short.above
                pending += short.rows
        run = None
        if len(row) - grid.numbers[r].count(None) >= 2 and not _is_condition_row(grid, r):
            limits.check(tries := tries + 1, limits.BLOCKS, "separate blocks or lines of numbers")
            run = _start(grid, r, pending, runs[-1] if runs else None, user_names)
        if run is None:
            pending.append(r)
        elif runs and _carries_on(grid, runs[-1], run):
            runs[-1].rows.append(r)
            pending = []
        else:
            runs.append(run)
            pending = []
    limits.check(
        sum(len(run.rows) * max(len(grid.rows[r]) for r in run.rows) for run in runs), 2 * limits.CELLS, "cells"
    )
    return [_block(grid, run) for run in runs], read_facts(grid, _ends(pending))[0]


def _is_only_results(header: BlockHeader) -> bool:
    roles = {classify(name).role for name in header.names}
    return "v_oc" in roles and not roles & {"voltage", "current", None}


def _ends(rows: list[int]) -> list[int]:
    """Of a very long stretch of text, the lines near its ends."""
    return rows if len(rows) < LONGEST_TEXT else rows[:1000] + rows[-1000:]


def _is_condition_row(grid: Grid, r: int) -> bool:
    """True for labels such as "25 °C, 45 °C"."""
    units = [grid.units.get((r, c)) for c, value in enumerate(grid.numbers[r]) if value is not None]
    return {unit and unit.kind for unit in units} in ({"temperature"}, {"power_density"})


def _start(grid: Grid, r: int, above: list[int], last: _Run | None, user_names: frozenset[str]) -> _Run | None:
    row, numbers = grid.rows[r], grid.numbers[r]
    numeric = [c for c, value in enumerate(numbers) if value is not None]
    lead = next(c for c, cell in enumerate(row) if cell)
    header = find_header(grid, above, r, user_names)
    if numbers[0] is None and not _may_lead(grid, r, header, r + 1):
        return None
    keys = [
        c for c, name in enumerate(header.names) if classify(name).role in words.MEASURES or name.lower() in user_names
    ]
    if not keys and last and last.header.names and len(row) == len(grid.rows[last.rows[0]]):
        header, keys = replace(last.header, rows=[]), last.keys  # stacked blocks under one header
    if numbers[lead] is None and row[lead].lower() not in MISSING and not row[lead][0].isdigit():
        # Text before the numbers is a row's name only under a header; otherwise it is a key.
        has_results = any(classify(name).role in QUANTITIES for name in header.names)
        one_bad_cell = has_results and header.rows == above[-1:] and classify(row[lead]).role is None
        if (lead in keys and not one_bad_cell) or not set(keys) & set(numeric):
            return None
        if len(keys) < 2 and (not has_results or classify(row[lead]).role in words.MEASURES):
            return None
        below = grid.numbers[r + 1 : r + 4]
        if not has_results and not all(len(other) > keys[0] and other[keys[0]] is not None for other in below):
            return None
    # Results written beside the data have their keys in a column too.
    keys = [c for c in keys if c >= len(row) or numbers[c] is not None or not classify(row[c]).role]
    return _Run(header, above, [r], keys if len(keys) >= 2 else sorted({*keys, *numeric}))


def _may_lead(grid: Grid, r: int, header: BlockHeader, neighbour: int) -> bool:
    """False if the text in a row's first cell makes it a comment, a row of statistics or a new header."""
    text = grid.rows[r][0]
    found = re.findall(r"[a-z]+|\d+", text.lower()[:40])
    is_name = bool(header.names) and classify(header.names[0]).role in ("device", "curve")
    if found and found[0] in words.SUMMARY_ROWS and (not is_name or set(found) <= words.SUMMARY_ROWS | words.NEUTRAL):
        return False
    if not is_name:
        return not text.startswith(_COMMENT) and not is_names_row(grid, r)
    if text.startswith(_COMMENT) and grid.separator:  # samples may be called #1 and #2
        return "".join(grid.rows[neighbour][:1] if neighbour < len(grid.rows) else []).startswith(_COMMENT)
    return not (is_names_row(grid, r) and classify(text).unit)


def _belongs(grid: Grid, r: int, run: _Run) -> bool:
    row, numbers = grid.rows[r], grid.numbers[r]
    if None not in numbers and len(row) > run.keys[0] and (r, 0) not in grid.units:
        return True  # nearly every row, so this is kept quick
    if numbers[0] is None and row[0] and not _may_lead(grid, r, run.header, run.rows[0]):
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
    rows, cut_rows = _whole_rows(grid, run.rows)
    columns = make_columns(grid, rows, run.header)
    facts, titles = read_facts(grid, [r for r in _ends(run.above) if r not in run.header.rows])
    if any(column.role == "voltage" for column in columns):
        dense = {
            column.number - 1
            for column in columns
            if column.role in ("voltage", "current") or sum(map(bool, column.texts)) > 0.8 * len(rows)
        }
        facts += side_facts(grid, [*run.header.rows, *rows], dense)
    return Block(columns, rows, run.header.rows, facts, titles, cut_rows)


def _whole_rows(grid: Grid, rows: list[int]) -> tuple[list[int], list[int]]:
    """Where spaces part the cells, a row that lacks one has the others in the wrong columns."""
    if grid.separator != " ":
        return rows, []
    usual = Counter(len(grid.rows[r]) for r in rows).most_common(1)[0][0]
    return [r for r in rows if len(grid.rows[r]) >= usual], [r for r in rows if len(grid.rows[r]) < usual]
