"""The options of every command that reads data: analyze, report, export and translate."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from pvlab._batch.files import analyze_each, combine
from pvlab._batch.options import make_request
from pvlab.analysis import Results
from pvlab.cli._terminal.reading_progress import reading_progress
from pvlab.errors import InputError

Paths = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="Run files, text, xlsx, JSON or NeXus files, or folders.")
]

# Keyword of `pvlab.analyze`, type, what to show for its value, and help.
_VALUES: tuple[tuple[str, Any, str, str], ...] = (
    ("t_min", float, "C", "Fit only from this temperature."),
    ("t_max", float, "C", "Fit only up to this temperature."),
    ("area", float, "CM2", "The true area, in place of the file's."),
    ("cells_in_series", int, "N", "For a module."),
    ("technology", str, "NAME", "perc, hjt, gaas, cdte, cigs, asi, perovskite, tandem or tpv."),
    ("reference_temperature", float, "C", "State relative coefficients here. Default: the file's, or 25."),
    ("irradiance_min", float, "W/M2", "Fit a window of irradiance as one level, from here."),
    ("irradiance_max", float, "W/M2", "The top of that window."),
    ("isc_coefficient", float, "PPM_PER_K", "The known Isc coefficient, for --normalize-isc."),
    ("uncertainty", Path, "FILE.toml", "Take the bench's uncertainties from the [uncertainty] table of this file."),
    ("temperature", float, "C", "For a file that states no temperature, or a wrong one."),
    ("irradiance", float, "W/M2", "For a file that states no irradiance, or a wrong one."),
    ("device", str, "NAME", "Take all imported curves as one device."),
    ("voltage_unit", str, "UNIT", "V or mV."),
    ("current_unit", str, "UNIT", "A, mA, uA, A/cm2, mA/cm2, A/m2 and the like."),
    ("temperature_unit", str, "UNIT", "C, K or F."),
    ("irradiance_unit", str, "UNIT", "W/m2, mW/cm2 or suns."),
    ("column", list[str], "ROLE=NAME", "Say what a column holds, by name or number: current=3. Repeat for more."),
    ("temperature_from", str, "PLACE", "column, header or name, where they disagree."),
    ("encoding", str, "NAME", "Such as utf-8 or cp1252."),
    ("separator", str, "SIGN", "tab, comma, semicolon, space, or the sign itself."),
    ("decimal", str, "SIGN", "The decimal mark: . or ,"),
    ("profile", Path, "FILE.toml", "Take units, columns and layout from an import profile."),
    ("workers", int, "N", "Processes for a batch. Default: all cores when it is long."),
)
_SWITCHES = (
    ("normalize_isc", "Fit Pmp and Imp divided by Isc, for outdoor data."),
    ("no_room_correction", "Fit a run's temperatures without the correction for the room."),
)


@dataclass(frozen=True)
class ReadingOptions:
    keywords: dict[str, Any]  # as `pvlab.analyze` takes them

    def analyze(self, paths: Sequence[Path]) -> Results:
        return combine(list(self.analyze_each(paths)))

    def analyze_each(self, paths: Sequence[Path], *, with_models: bool = False) -> Iterator[Results]:
        """The results run by run, with progress and bad files reported on standard error."""
        request = make_request(**self.keywords)
        with reading_progress() as progress:
            for part in analyze_each(paths, request, progress, with_models=with_models):
                for file in part.unread:
                    print(f"skipped {file.message}", file=sys.stderr)
                yield part


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all these options. It receives them as its parameter `reading`."""
    signature = inspect.signature(command)
    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    declared = [
        *(
            (name, kind | None, None, typer.Option(_flag(name), metavar=shown, help=text))
            for name, kind, shown, text in _VALUES
        ),
        *((name, bool, False, typer.Option(_flag(name), help=text)) for name, text in _SWITCHES),
    ]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])
        for name, kind, default, option in declared
        if name not in signature.parameters
    ]

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        keywords = {parameter.name: arguments.pop(parameter.name) for parameter in added}
        keywords["room_correction"] = not keywords.pop("no_room_correction", False)
        keywords["columns"] = _columns(keywords.pop("column", None) or [])
        command(reading=ReadingOptions(keywords), **arguments)

    wrapped.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return wrapped


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _columns(pairs: list[str]) -> dict[str, str] | None:
    columns: dict[str, str] = {}
    for pair in pairs:
        role, _, name = pair.partition("=")
        if not name:
            raise InputError(f"--column {pair!r} lacks a role or a name. Write it as --column voltage=2.")
        columns[role] = f"{columns[role]},{name}" if role in columns else name
    return columns or None
