"""`pvlab report`."""

from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli._terminal.reading_options import Paths, ReadingOptions, with_reading_options
from pvlab.report import check_report_path, write_report


@with_reading_options
def command(
    paths: Paths,
    reading: ReadingOptions,
    out: Annotated[Path, typer.Option(metavar="FILE.html|.pdf", help="Its ending chooses the format.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier report.")] = False,
) -> None:
    """Write a report with coefficients, plots, uncertainty budget and warnings."""
    check_report_path(out, overwrite=overwrite)
    print(f"wrote {write_report(reading.analyze(paths), out, overwrite=overwrite)}")
