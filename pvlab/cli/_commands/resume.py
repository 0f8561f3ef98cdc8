"""`pvlab resume`."""

from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli._terminal import measuring
from pvlab.cli._terminal.progress import terminal_listener
from pvlab.cli._terminal.telling import telling
from pvlab.config import load_bench
from pvlab.config._number_lists import numbers_in
from pvlab.running import resume


def command(
    path: Annotated[Path, typer.Argument(metavar="FILE.h5", help="A run that was stopped, failed or cut off.")],
    bench: measuring.BenchOption = None,
    as_json: measuring.JsonOption = False,
    unattended: measuring.UnattendedOption = False,
    wire_log: measuring.WireLogOption = None,
    speed: measuring.SpeedOption = None,
    skip: Annotated[str | None, typer.Option(metavar="65,75", help="Temperatures to leave out, in °C.")] = None,
    operator: Annotated[str, typer.Option(metavar="NAME", help="Who resumes it, for the report.")] = "",
    notify: measuring.NotifyOption = False,
) -> None:
    """Finish a run, without repeating its finished steps."""
    with measuring.stop_on_signals() as control:
        bench_file = load_bench(bench) if bench else None
        with terminal_listener(control) as shown, telling(shown, notify) as (listener, tell_end):
            results = resume(
                path,
                control,
                listener,
                bench=bench_file,
                speed=speed,
                unattended=unattended,
                wire_log=wire_log,
                live=False,
                skip=numbers_in(skip, "skip") or (),
                operator=operator,
            )
            tell_end(results)
        measuring.conclude(results, path, as_json=as_json)
