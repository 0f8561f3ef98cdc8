"""`pvlab list`."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from pvlab._lab.index import Search, list_runs, status_of
from pvlab.cli._terminal.reading_progress import reading_progress

_DAY = ["%Y-%m-%d"]


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Searched to any depth.")] = Path(),
    sample: Annotated[str, typer.Option(metavar="TEXT", help="Part of a name, now or earlier, or of a customer.")] = "",
    operator: Annotated[str, typer.Option(metavar="TEXT", help="Part of the operator's name.")] = "",
    bench: Annotated[str, typer.Option(metavar="TEXT", help="Part of the bench's name.")] = "",
    status: Annotated[str, typer.Option(metavar="WORD", help="finished, stopped, failed, incomplete or damaged.")] = "",
    warning: Annotated[str, typer.Option(metavar="TEXT", help="Part of a warning's code or title.")] = "",
    since: Annotated[datetime | None, typer.Option(metavar="2026-03-01", formats=_DAY, help="The first day.")] = None,
    until: Annotated[datetime | None, typer.Option(metavar="2026-03-31", formats=_DAY, help="The last day.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")] = False,
) -> None:
    """Find runs by sample, operator, date, bench, status or warning."""
    days = (since.date() if since else None, until.date() if until else None)
    wanted = Search(sample, operator, bench, warning, status and status_of(status), *days)
    with reading_progress() as progress:
        runs = list_runs(folder, wanted, progress)
    if as_json:
        lines = ",\n".join(f"    {json.dumps(run.to_json())}" for run in runs)
        print(f'{{\n  "format_version": 1,\n  "runs": [\n{lines}\n  ]\n}}')
    else:
        from pvlab.cli._terminal.tables import print_runs  # JSON need not wait for NumPy

        print_runs(runs, folder)
