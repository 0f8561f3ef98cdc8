"""`pvlab analyze`."""

import json
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Annotated

import typer

from pvlab._batch.files import combine
from pvlab._batch.options import make_request
from pvlab.analysis import Results
from pvlab.cli._terminal.reading_options import Paths, ReadingOptions, with_reading_options
from pvlab.cli._terminal.tables import print_results
from pvlab.errors import InputError
from pvlab.storage import importing
from pvlab.storage._discovery import find_files
from pvlab.storage.importing import explain_file

_HELD_BACK = 20  # a longer batch is printed as it goes, so that memory stays flat


@with_reading_options
def command(
    paths: Paths,
    reading: ReadingOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")] = False,
    explain: Annotated[bool, typer.Option("--explain", help="Show how each file is read, and fit nothing.")] = False,
    save_profile: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Keep the units, columns and layout given here as an import profile."),
    ] = None,
) -> None:
    """Fit temperature coefficients to run files, other labs' files, or folders of either."""
    profile = make_request(**reading.keywords).profile
    if save_profile and save_profile.exists():
        raise InputError(f"{save_profile} exists already. Give another name, or delete it first.")
    if explain:
        _explain(paths, reading, as_json)
    elif as_json:
        _print_json(reading.analyze_each(paths, with_models=True))
    else:
        for part in reading.analyze_each(paths):
            if part.devices:
                print_results(part)
    if save_profile:
        importing.save_profile(save_profile, profile)
        print(f"saved the import profile {save_profile}", file=sys.stderr)


def _explain(paths: list[Path], reading: ReadingOptions, as_json: bool) -> None:
    explained = []
    for file in find_files(paths):
        explained.append(explain_file(file, **reading.keywords))
        if not as_json:
            print(explained[-1].text())
    if as_json:
        print(json.dumps({"files": [explanation.to_json() for explanation in explained]}, indent=2))
    if all(explanation.problem for explanation in explained):
        raise InputError(f"{explained[0].path}: {explained[0].problem}")


def _in_pieces(part: Results) -> Iterator[Results]:
    """One table may hold thousands of devices."""
    if part.status != "imported" or len(part.devices) < _HELD_BACK:
        return iter([part])
    return (replace(part, devices=(replace(device),)) for device in part.devices)  # a copy, whose models are not kept


def _print_json(parts: Iterator[Results]) -> None:
    parts = (piece for part in parts for piece in _in_pieces(part))
    first = list(islice(parts, _HELD_BACK))
    if len(first) < _HELD_BACK:
        json.dump(combine(first).to_json(), sys.stdout, indent=2)
        print()
        return
    outlines = []
    comma = ""
    print('{\n  "devices": [', end="")
    for part in chain(first, parts):
        for device, result in zip(part.to_json()["devices"], part.devices, strict=True):
            for row, curve in zip(device["curves"], result.device.curves, strict=True):
                row["source"] = curve.source  # a run on its own leaves this out
            print(comma, textwrap.indent(json.dumps(device), "    "), sep="\n", end="")
            comma = ","
        outlines.append(replace(part, devices=(), simulation=None))
    rest = {key: value for key, value in combine(outlines).to_json().items() if key != "devices"}
    print("\n  ],", json.dumps(rest, indent=2)[1:], sep="")
