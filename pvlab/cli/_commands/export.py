"""`pvlab export`."""

from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli._terminal.reading_options import Paths, ReadingOptions, with_reading_options
from pvlab.storage.exporting import check_target, export


@with_reading_options
def command(
    paths: Paths,
    reading: ReadingOptions,
    out: Annotated[Path, typer.Option(metavar="FILE.csv|.xlsx|.nxs", help="Its ending chooses the format.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier export.")] = False,
) -> None:
    """Write key points, curves and coefficients as CSV, xlsx or NeXus."""
    check_target(out, overwrite=overwrite)
    for path in export(reading.analyze(paths), out, overwrite=overwrite):
        print(f"wrote {path}")
