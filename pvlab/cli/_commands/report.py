"""`pvlab report`."""

from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli._terminal.reading_options import Paths, ReadingOptions, with_reading_options
from pvlab.config._toml_files import validate
from pvlab.report import ReportDetails, check_report_path, write_report


@with_reading_options
def command(
    paths: Paths,
    reading: ReadingOptions,
    out: Annotated[Path, typer.Option(metavar="FILE.html|.pdf", help="Its ending chooses the format.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier report.")] = False,
    lab: Annotated[Path | None, typer.Option(metavar="FILE", help="The lab profile. Default: this computer's.")] = None,
    customer: Annotated[str, typer.Option(metavar="TEXT", help="In place of the run's or the profile's.")] = "",
    order: Annotated[str, typer.Option(metavar="TEXT", help="The customer's order number.")] = "",
    measured_by: Annotated[str, typer.Option(metavar="NAME", help="For data that names no operator.")] = "",
    authorised_by: Annotated[str, typer.Option(metavar="NAME", help="In place of the profile's.")] = "",
    room_conditions: Annotated[str, typer.Option(metavar="TEXT", help="In place of the profile's.")] = "",
    deviations: Annotated[str, typer.Option(metavar="TEXT", help="From the method.")] = "",
    weather_file: Annotated[
        str, typer.Option("--weather", metavar="FILE", help="EPW or TMY3: add the yearly energy.")
    ] = "",
) -> None:
    """Write a report to sign, with coefficients, plots, uncertainty budget and warnings."""
    given = {name: value for name, value in locals().items() if name in ReportDetails.model_fields}
    details = validate(given, ReportDetails, source="The options")
    check_report_path(out, overwrite=overwrite)
    print(f"wrote {write_report(reading.analyze(paths), out, overwrite=overwrite, lab=lab, details=details)}")
