"""JSON to a grid, laid out as a text file would be: keys with their values, then columns."""

import json
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Grid, Typed, make_grid
from pvlab.storage.importing._formats.limits import Unreadable
from pvlab.storage.importing._words.units import parse_unit

_DEEPEST = 20
Row = list[str]


def looks_like_json(text: str) -> bool:
    start = text[:200].lstrip()
    return start[:1] in ("{", "[") and start[1:].lstrip()[:1] in ('"', "{", "[", "}", "]")


def read_json(text: str) -> Grid:
    limits.check(text.count(",") + text.count("[") + text.count("{"), limits.CELLS, "values")
    try:
        try:
            document = json.loads(text, parse_float=Typed, parse_int=Typed, parse_constant=lambda _: None)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [
                json.loads(line, parse_float=Typed, parse_int=Typed) for line in text.splitlines() if line.strip()
            ]
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"it starts as JSON, but is not valid JSON ({error}). Check that it is complete.") from error
    return grid_of(document)


def grid_of(document: Any) -> Grid:
    rows: list[Row] = []
    cells = 0
    for row in _rows(document, 0):
        limits.check(cells := cells + len(row) + 1, limits.CELLS, "values")
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    return make_grid(rows)


def _cell(value: Any) -> str:
    return "" if value is None else value if isinstance(value, Typed) else str(value)[: limits.CELL_CHARACTERS].strip()


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_series(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and all(map(_is_plain, value))


def _unwrapped(node: Mapping[str, Any]) -> dict[str, Any]:
    """Move units into the keys: from {"value": 25, "unit": "C"}, a "units" table or a key such as "current_unit"."""
    table = node.get("units") if isinstance(node.get("units"), dict) else {}
    flat = {}
    for key, value in node.items():
        unit = (table or {}).get(key) or node.get(f"{key}_unit") or node.get(f"{key}_units")
        if (
            isinstance(value, dict)
            and len(value) == 2
            and (units := [name for name in value if name.lower() in ("unit", "units")])
        ):
            unit, value = value[units[0]], next(item for name, item in value.items() if name != units[0])
        if value is not table:
            flat[f"{key} [{unit}]" if isinstance(unit, str) and parse_unit(unit) else key] = value
    return flat


def _holds_data(node: Any, depth: int) -> bool:
    if isinstance(node, dict) and depth < _DEEPEST:
        return any(_holds_data(value, depth + 1) for value in node.values())
    return isinstance(node, list) and len(node) > 0


def _rows(node: Any, depth: int) -> Iterator[Row]:
    if depth > _DEEPEST:
        return
    if isinstance(node, list):
        yield from _list_rows(node, depth)
    elif isinstance(node, dict):
        node = _unwrapped(node)
        series = {key: value for key, value in node.items() if _is_series(value) and key != "columns"}
        nested = {key: value for key, value in node.items() if not _is_plain(value) and not _is_series(value)}
        for key, value in node.items():
            if _is_plain(value):
                yield [f"{key}:", _cell(value)]
        with_data = [key for key, value in nested.items() if _holds_data(value, depth)]
        for value in nested.values():
            if not _holds_data(value, depth):
                yield from _rows(value, depth + 1)
        if series:
            yield list(series)
            yield from ([_cell(value) for value in row] for row in zip_longest(*series.values()))
        for key in with_data:
            if len(with_data) > 1:
                yield [key]
            if _is_series(node.get("columns")):
                yield [_cell(name) for name in node["columns"]]
            yield from _rows(nested[key], depth + 1)


def _list_rows(items: list[Any], depth: int) -> Iterator[Row]:
    records = [_unwrapped(item) for item in items if isinstance(item, dict)]
    if len(records) == len(items) > 1 and all(_is_plain(value) for record in records for value in record.values()):
        keys = list(dict.fromkeys(key for record in records for key in record))
        limits.check(len(keys), limits.COLUMNS, "columns")
        yield keys.copy()
        yield from ([_cell(record.get(key)) for key in keys] for record in records)
        return
    for item in items:
        if _is_series(item):
            yield [_cell(value) for value in item]
        else:
            yield from _rows(item, depth + 1)
