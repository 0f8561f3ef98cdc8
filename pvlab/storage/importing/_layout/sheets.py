"""One grid to its entries, each with the facts that apply to it."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import QUANTITIES
from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.delimited import split_titles
from pvlab.storage.importing._formats.grid import Grid, transposed
from pvlab.storage.importing._layout import curve_patterns, roles, row_curves, tables
from pvlab.storage.importing._layout.blocks import LONGEST_TEXT, Block, find_blocks
from pvlab.storage.importing._layout.entries import Entry, Notes, values_of
from pvlab.storage.importing._layout.metadata import Fact
from pvlab.storage.importing._layout.sweeps import read_sweeps
from pvlab.storage.importing._profile import ImportProfile
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.labels import Label, read_label
from pvlab.storage.importing._words.names import KINDS, classify
from pvlab.storage.importing._words.numbers import MISSING

_MOST_FACTS = 100


@dataclass
class Sheet:
    grid: Grid
    blocks: list[Block]
    entries: list[Entry] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)  # of a sheet without data: they hold for the other sheets
    chosen_roles: set[str] = field(default_factory=set)


def read_sheet(grid: Grid, profile: ImportProfile, notes: Notes) -> Sheet:
    sheet = _read(grid, profile, notes)
    if not sheet.entries and (rows := _rows_that_are_columns(grid)):
        turned = _read(transposed(grid, *rows), profile, notes)
        sheet = turned if turned.entries else sheet
    if not sheet.entries and not profile.columns and (stacked := row_curves.as_columns(grid)):
        sheet = _read(stacked[0], profile, notes)
        taken = "".join(f", and number {place + 1} above them as {key}" for key, place in stacked[1].items())
        seen = f"The rows have no names. By their shape, they were taken in pairs as voltages and currents{taken}."
        notes.add("unit_assumed", f"{seen} If that is wrong, start each row with the name of what it holds.")
    if sheet.entries and grid.doubt:
        notes.add(
            "unit_assumed",
            Advice(
                f"Nothing in the file shows whether {grid.doubt!r} has a decimal mark or a thousands mark; "
                f"{grid.decimal!r} was taken as the decimal mark. If not, give ",
                Option("decimal"),
                ".",
            ),
        )
    return sheet


def read_listed_results(sheet: Sheet) -> None:
    """Read a sheet of nothing but keys and values as results, unless it is the header of a curve that was cut off."""
    rows = sheet.grid.rows
    if len(rows) < LONGEST_TEXT and not any(
        {"voltage", "current"} <= {classify(cell).role for cell in way}
        for row in rows
        for way in (row, *split_titles(" ".join(row)))
    ):
        sheet.entries = tables.read_listed(sheet.facts)
        sheet.facts = [] if sheet.entries else sheet.facts


def _read(grid: Grid, profile: ImportProfile, notes: Notes) -> Sheet:
    blocks, trailing = find_blocks(grid, roles.chosen_names(profile))
    sheet = Sheet(grid, blocks)
    sweeps: dict[Block, list[Entry]] = {}
    for block in blocks:
        sheet.chosen_roles |= roles.apply_choices(block, profile)
        roles.infer_roles(block, notes)
        if block.having("voltage") and block.having("current") and not _is_table(block):
            sweeps[block] = read_sweeps(block, notes)
    count = sum(map(len, sweeps.values()))
    limits.check(count, limits.CURVES, "curves")
    # A table with a row for each sweep, or one row for the sweep beside it, only sums them up.
    summary_sizes = (1, count, sum(_is_lit(entry) for own in sweeps.values() for entry in own)) if count else ()
    found: dict[Block, list[Entry]] = {}
    carried: list[Fact] = []
    for block in blocks:
        if sweeps.get(block):
            found[block] = sweeps[block]
        elif tables.holds_results(block) and len(block.rows) not in summary_sizes:
            found[block] = tables.read_rows(block)
        else:
            carried += block.facts + (tables.as_facts(block) if len(block.rows) <= max(count, 1) else [])
            continue
        block.facts, carried = carried + block.facts, []
        _report_bad_cells(block, notes)
    sheet.entries = [entry for entries in found.values() for entry in entries]
    limits.check(len(sheet.entries), limits.CURVES, "curves")
    if sheet.entries:
        _place_trailing(list(found), carried + trailing)
        _hand_out(found, sheet.entries)
        _label_by_title(found)
    else:
        sheet.facts = carried + trailing
    return sheet


def _is_table(block: Block) -> bool:
    """A table of results may have voltage and current columns too; in a curve the results stay the same."""
    return any(
        np.unique(column.values[np.isfinite(column.values)]).size > len(block.rows) / 2
        for column in block.having("v_oc")
    )


def _is_lit(entry: Entry) -> bool:
    return "dark" not in (read_label(entry.label).illumination, read_label(entry.text("illumination")).illumination)


def _rows_that_are_columns(grid: Grid) -> tuple[int, int] | None:
    """The stretch of rows that each start with a quantity's name, as in a table turned on its side."""
    named = [
        (r, role)
        for r, row in enumerate(grid.rows[:5000])
        if len(row) > 2
        and (role := classify(row[0]).role) in words.MEASURES
        and sum(value is not None for value in grid.numbers[r]) >= max(2, sum(map(bool, row)) - 3)
    ]
    found = {role for _, role in named}
    if "voltage" not in found and not (len(named) > 1 and found & set(QUANTITIES)):
        return None
    first, last = named[0][0], named[-1][0]
    width = len(grid.rows[first])
    while first and len(grid.rows[first - 1]) == width:
        first -= 1
    while last + 1 < len(grid.rows) and len(grid.rows[last + 1]) > 2:
        last += 1
    return first, last + 1


def _place_trailing(blocks: list[Block], trailing: list[Fact]) -> None:
    """Where results follow each curve instead of leading it, move each to the block before."""
    leading = {fact.role for fact in blocks[0].facts}
    following = {fact.role for fact in trailing} - leading
    for earlier, later in pairwise(blocks):
        earlier.facts += [fact for fact in later.facts if fact.role in following]
        later.facts = [fact for fact in later.facts if fact.role not in following]
    blocks[-1].facts += [fact for fact in trailing if fact.role in following]


def _hand_out(found: dict[Block, list[Entry]], everything: list[Entry]) -> None:
    """A fact with one value holds until the file says otherwise; one with many has a value for each curve."""
    standing: dict[tuple[str | None, str], list[Fact]] = {}
    scopes = {len(scope): scope for scope in ([entry for entry in everything if _is_lit(entry)], everything)}
    for block, entries in found.items():
        own: dict[tuple[str | None, str], list[Fact]] = defaultdict(list)
        lit = [entry for entry in entries if _is_lit(entry)]
        for fact in block.facts[-_MOST_FACTS:]:
            key = (fact.role, fact.name.phrase if fact.role == "device" else "")
            scope = {**scopes, len(lit): lit, len(entries): entries}.get(len(fact.values))
            is_result = fact.role in QUANTITIES
            is_one = len(set(fact.values)) <= 1 if fact.role in KINDS else not scope or len(fact.values) < 2
            if is_one and not is_result:
                own[key].append(replace(fact, texts=fact.texts[:1], values=fact.values[:1]))
            elif scope and (not is_result or scope[0].points):
                for entry, value in zip(scope, values_of(fact), strict=True):
                    entry.values.append(value)
        if any(read_label(title).temperatures_c for title in block.titles[-3:]) and block is not everything[0].block:
            standing.pop(("temperature", ""), None)
        standing |= own
        give_facts(entries, [fact for facts in standing.values() for fact in facts])
        # These describe one curve, not those that follow it.
        for role in ("direction", "illumination", "curve"):
            standing.pop((role, ""), None)


def give_facts(entries: list[Entry], facts: list[Fact]) -> None:
    values = [value for fact in facts[:_MOST_FACTS] if len(fact.values) == 1 for value in values_of(fact)]
    for entry in entries:
        entry.values += values


def _label_by_title(found: dict[Block, list[Entry]]) -> None:
    """Stacked blocks are told apart by the line above each."""
    titles = {block: block.titles[-1] for block in found if block.titles and len(found) > 1}
    all_differ = len(set(titles.values())) == len(found)
    for block, title in titles.items():
        has_conditions = read_label(title) != Label(rest=read_label(title).rest)
        if has_conditions or all_differ or words.ROLE_OF_PHRASE.get(classify(title).phrase) == "device":
            for entry in found[block]:
                entry.label = f"{title} {entry.label}".strip()


def _report_bad_cells(block: Block, notes: Notes) -> None:
    for column in block.having("voltage", "current", "temperature", "irradiance", *QUANTITIES):
        bad = [
            place
            for place in np.flatnonzero(~np.isfinite(column.values)).tolist()
            if column.texts[place].lower() not in MISSING
        ]
        if (
            bad
            and (column.count or column.role not in ("voltage", "current"))
            and curve_patterns.largest(column.values)
        ):
            notes.add(
                "cells_skipped",
                f"Line {block.rows[bad[0]] + 1}: {column.texts[bad[0]][:40]!r} in {column.title} is not a number, and "
                f"was left out ({len(bad)} such in that column). Check the file there.",
                about="text",
            )
    if block.cut_rows:
        notes.add(
            "cells_skipped",
            f"Line {block.cut_rows[0] + 1} has fewer numbers than the others, and was left out ({len(block.cut_rows)} "
            "such). Spaces cannot show which one is missing: save the file with tabs or commas.",
            about="short",
        )
