"""What `model` and `translate` share: bounded number options, plain tables, and new files."""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from matplotlib.figure import Figure

from pvlab.config._number_lists import numbers_in
from pvlab.errors import InputError

PLOT_FORMATS = ("png", "svg", "pdf")

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
PlotFile = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Plot to a new .png, .svg or .pdf.")]


def number(name: str, unit: str, least: float, most: float, description: str) -> Any:
    """An option whose value must lie in a range. Unlike typer's own bounds, this also refuses `nan`."""

    def check(value: float | None) -> float | None:
        if value is not None and not least <= value <= most:
            raise InputError(f"{name} is {value:g}, but must be from {least:g} to {most:g}. {description}")
        return value

    return typer.Option(name, metavar=unit, help=description, callback=check)


def number_list(name: str, text: str, least: float, most: float) -> list[float]:
    """The values of an option such as `--temperatures 15,25,35`."""
    values = numbers_in(text, name.removeprefix("--")) or []
    if len(values) > 100 or not all(least <= value <= most for value in values):
        raise InputError(f"{name} takes up to 100 values, each from {least:g} to {most:g}.")
    return values


def print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def print_table(rows: Iterable[Sequence[str]], *, text_columns: Sequence[int] = (0,)) -> None:
    """Aligned columns, numbers to the right."""
    table = list(rows)
    widths = [max(len(cell) for cell in column) for column in zip(*table, strict=True)]
    for row in table:
        cells = (c.ljust(widths[i]) if i in text_columns else c.rjust(widths[i]) for i, c in enumerate(row))
        print("  ".join(cells).rstrip())


def write_new(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} exists already, and is left as it is. Choose another name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose a folder that you may write to.") from error
    print(f"Wrote {path}", file=sys.stderr)


def save_plot(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in PLOT_FORMATS:
        raise InputError(f"Cannot plot to {path}. End its name with .png, .svg or .pdf.")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=120)
    write_new(path, picture.getvalue())


def shown(value: float | None, form: str = "+.0f") -> str:
    return "-" if value is None else format(value, form)
