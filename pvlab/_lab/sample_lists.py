"""A list of samples as a spreadsheet puts it on the clipboard: a line for each, with tabs between the columns."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from typing import Any

from pvlab._model import printable
from pvlab._model.names import TECHNOLOGY_NAMES
from pvlab.config._toml_files import validate
from pvlab.config.recipe import Sample
from pvlab.errors import InputError

MOST_SAMPLES = 500  # weeks of measuring; more is the wrong thing on the clipboard
_HEADINGS = {
    "name": (
        "name",
        "sample",
        "samples",
        "sample name",
        "sample id",
        "id",
        "cell",
        "device",
        "serial",
        "serial number",
    ),
    "area_cm2": ("area", "area cm2", "active area", "cell area"),
    "technology": ("technology", "type", "material"),
    "customer": ("customer", "client"),
    "operator": ("operator",),
    "cells_in_series": ("cells in series", "cells"),
    "notes": ("notes", "note", "comment", "comments", "remarks"),
}
_KEYS = {heading: key for key, headings in _HEADINGS.items() for heading in headings}
_CM2_IN = {"": 1.0, "cm2": 1.0, "mm2": 0.01, "m2": 1e4}
_TECHNOLOGIES = {
    re.sub(r"\W", "", word).casefold(): key for key, name in TECHNOLOGY_NAMES.items() for word in (key, name)
}
_WITH_UNIT = re.compile(r"(.*?)[\s,/_]*[(\[]?\s*\b([a-zµ]*(?:m|in)(?:2|²|\^2))\s*[)\]]?")


def read_samples(text: str, like: Sample, number: Callable[[str], float]) -> list[Sample]:
    """What a line leaves empty comes from `like`. `number` reads a number as typed, or raises ValueError.

    Without headings, the columns are name, area [cm²], technology and notes.
    """
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter="\t", strict=True))
    except csv.Error:  # a quotation mark that belongs to a name
        rows = [line.split("\t") for line in text.splitlines()]
    lines = [(n, [printable(cell).strip() for cell in row]) for n, row in enumerate(rows, 1)]
    lines = [(n, row) for n, row in lines if any(row)]
    headings = ["name", "area", "technology", "notes"]
    if lines and "name" in {_column(cell)[0] for cell in lines[0][1]}:
        headings = lines.pop(0)[1]
    if not lines:
        raise InputError("There is no sample. Copy their rows in a spreadsheet, or type one name on each line.")
    if len(lines) > MOST_SAMPLES:
        raise InputError(f"That is {len(lines)} lines. Paste at most {MOST_SAMPLES} samples at a time.")
    columns = [(heading, *_column(heading)) for heading in headings]
    return [_sample(row, columns, like, number, f"Line {n}") for n, row in lines]


def _column(heading: str) -> tuple[str | None, str]:
    """The key that it fills, and its unit."""
    with_unit = _WITH_UNIT.fullmatch(words := heading.casefold().replace("_", " ").strip(": "))
    words, unit = with_unit.groups() if with_unit else (words, "")
    return _KEYS.get(words), unit.replace("²", "2").replace("^", "")


def _sample(
    row: Sequence[str],
    columns: Sequence[tuple[str, str | None, str]],
    like: Sample,
    number: Callable[[str], float],
    where: str,
) -> Sample:
    given: dict[str, Any] = {}
    notes = []
    for place, cell in enumerate(row):
        heading, key, unit = columns[place] if place < len(columns) else ("", "notes", "")
        if key is None and "area" in heading.casefold().split():
            raise InputError(f"The column “{heading}” cannot be read as an area. Call it Area (cm²), or leave it out.")
        if cell and (key in (None, "notes") or key in given):
            notes.append(cell if key == "notes" else f"{heading}: {cell}".removeprefix(": "))
        elif cell and key:
            try:
                given[key] = _value(key, cell, unit, number)
            except ValueError as error:
                raise InputError(f"{where}, column {place + 1} ({heading}): {error}") from error
    if "name" not in given:
        raise InputError(f"{where} has no name. Give it one, or leave the line out.")
    return validate(like.model_dump() | given | ({"notes": "; ".join(notes)} if notes else {}), Sample, source=where)


def _value(key: str, cell: str, unit: str, number: Callable[[str], float]) -> object:
    if key == "area_cm2":
        if unit not in _CM2_IN:
            raise ValueError("Give the area in cm², mm² or m².")
        return float(f"{number(cell) * _CM2_IN[unit]:.12g}")
    if key == "technology":
        if (known := _TECHNOLOGIES.get(re.sub(r"\W", "", cell).casefold())) is None:
            raise ValueError(f"“{cell[:30]}” is no technology. Give one of {', '.join(TECHNOLOGY_NAMES)}, or none.")
        return known
    return number(cell) if key == "cells_in_series" else cell
