"""A block of key points, such as Voc and Isc against temperature, to its rows."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

from pvlab._model import OVERFLOW, QUANTITIES
from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._layout.blocks import Block
from pvlab.storage.importing._layout.columns import Column
from pvlab.storage.importing._layout.entries import Entry, Value, span_of, values_of
from pvlab.storage.importing._layout.metadata import Fact
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.labels import read_label
from pvlab.storage.importing._words.names import KINDS, classify


def read_rows(block: Block) -> list[Entry]:
    """One entry for each row; one for each set of columns where several stand side by side."""
    _name_matrix(block)
    columns = [
        column.filled_down() if _heads_groups(column) else column
        for column in block.columns
        if column.role not in (None, "other", "voltage", "current")
    ]
    names = [column.texts for column in columns if column.role == "device"]
    limits.check(sum(rows > 1 for rows in Counter(zip(*names, strict=True)).values()), limits.DEVICES, "devices")
    sets = _sets(columns)
    limits.check(len(sets) * len(block.rows), limits.CURVES, "rows of results")
    entries = []
    for label, own in sets:
        spans = [span_of(column.values) for column in own]
        for row in range(len(block.rows)):
            values = [
                Value(column.name, column.texts[row], _number(column, row), column.name.unit, "column", span)
                for column, span in zip(own, spans, strict=True)
                if column.texts[row] and (column.role not in KINDS or _number(column, row) is not None)
            ]
            has_result = any(value.name.role in (*QUANTITIES, "flags") for value in values)
            if has_result:
                entries.append(Entry(block, label, None, values))
    return entries


def read_listed(facts: list[Fact]) -> list[Entry]:
    """Results written as keys with values, in place of a table. A key that comes again starts the next measurement."""
    groups: list[dict[str, Value]] = [{}]
    for fact in facts:
        if len(fact.values) == 1:
            if fact.name.text in groups[-1]:
                groups.append({})
            groups[-1][fact.name.text] = values_of(fact)[0]
    block = Block([], [], [])
    entries = [Entry(block, "", None, list(group.values())) for group in groups]
    for before, entry in pairwise(entries):
        lacking = {"area", "irradiance", "device"} - {value.name.role for value in entry.values}
        entry.values += [value for value in before.values if value.name.role in lacking]
    # Without a temperature of their own, these are more likely a data sheet's figures or a tester's limits.
    is_whole = all(entry.number("v_oc") and entry.number("temperature") is not None for entry in entries)
    return entries if is_whole else []


def _heads_groups(column: Column) -> bool:
    """True for a name or condition that is written once for several rows."""
    mostly_empty = sum(map(bool, column.texts)) <= len(column.texts) / 2
    return bool(column.texts[0]) and (column.role == "device" or (column.role in words.CONDITIONS and mostly_empty))


def holds_results(block: Block) -> bool:
    _name_matrix(block)
    return any(column.count for column in block.having(*QUANTITIES))


def as_facts(block: Block) -> list[Fact]:
    """A small table above or beside the curves, as facts with a value for each curve."""
    return [
        Fact(
            column.name,
            tuple(column.texts),
            tuple(_number(column, row) for row in range(len(block.rows))),
            column.name.unit,
        )
        for column in block.columns
        if column.role not in (None, "other", "voltage", "current")
    ]


def _number(column: Column, row: int) -> float | None:
    value = float(column.values[row])
    return None if math.isnan(value) or abs(value) > OVERFLOW else value


def _name_matrix(block: Block) -> None:
    """In a matrix, the title names the quantity and each column its temperature or irradiance."""
    labels = {column: read_label(column.name.text) for column in block.having(None)}
    levels = [
        column for column, label in labels.items() if not label.rest and (label.temperatures_c or label.irradiance_w_m2)
    ]
    names = [classify(title) for title in block.titles[-1:]]
    if len(levels) > 1 and names and names[0].role in QUANTITIES and not block.having("voltage"):
        for column in levels:
            column.name = replace(names[0], label=column.name.text, text=f"{names[0].text} {column.name.text}")
        block.titles = block.titles[:-1]


def _sets(columns: list[Column]) -> list[tuple[str, list[Column]]]:
    seen: Counter[tuple[str, str]] = Counter()
    by_label: dict[tuple[str, int], list[Column]] = defaultdict(list)
    for column in columns:
        seen[column.group, column.name.text] += 1
        by_label[column.label, seen[column.group, column.name.text]].append(column)
    roles = {
        key: frozenset(column.role for column in own if column.role in QUANTITIES) for key, own in by_label.items()
    }
    fullest = max(roles.values(), key=len)
    keys = [key for key in by_label if roles[key] == fullest]
    if len(keys) < 2:
        # "Voc" is preferred to "Voc initial".
        return [("", sorted(columns, key=lambda column: bool(column.name.label)))]
    common = [
        column for column in columns if column.role not in QUANTITIES and seen[column.group, column.name.text] == 1
    ]
    sets = []
    for key in keys:
        own = {column.role for column in by_label[key]}
        sets.append(
            (key[0] or f"table {key[1]}", by_label[key] + [column for column in common[:20] if column.role not in own])
        )
    return sets
