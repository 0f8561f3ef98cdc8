"""`pvlab gui`."""

from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli._terminal import measuring
from pvlab.gui._launch import prepare
from pvlab.gui._start.system import require_display, why_qt_fails


def command(
    recipe: Annotated[Path | None, typer.Argument(help="A recipe file. Without one: the last set-up.")] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")] = False,
    bench: measuring.BenchOption = None,
    start: Annotated[bool, typer.Option("--start", help="Begin the run at once.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE.h5", help="Where the first run is saved.")] = None,
    cell: Annotated[str | None, typer.Option(metavar="NAME", help="The simulated cell.")] = None,
    speed: measuring.SpeedOption = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Seed of the simulated noise.")] = None,
    sim_set: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Change the simulated bench.")] = None,
) -> None:
    """Open the window: set up, watch and review a run."""
    with measuring.stop_on_signals() as signalled:
        launch = prepare(
            recipe, sim=sim, bench=bench, start=start, out=out, cell=cell, speed=speed, seed=seed, sim_set=sim_set
        )
        require_display()
        try:
            from pvlab.gui._start.app import show_window
        except ImportError as error:
            if (error.name or "").startswith("pvlab"):
                raise
            raise why_qt_fails(str(error)) from error
        raise typer.Exit(show_window(launch, signalled))
