"""`pvlab sim`."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli._terminal import measuring
from pvlab.config import load_bench
from pvlab.config._toml_files import save_toml
from pvlab.errors import InputError
from pvlab.simulation import BENCH_NAME, SimulationSettings, parse_overrides, simulated_bench

_STOPPED = 130


def command(
    write_bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write once it is ready.")],
    cell: Annotated[str, typer.Option(metavar="NAME", help="The simulated cell.")] = "perc",
    area: Annotated[float | None, typer.Option(metavar="CM2", help="The cell's area.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the simulated noise.")] = 0,
    speed: measuring.SpeedOption = None,
    sim_set: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Change the simulated bench.")] = None,
) -> None:
    """Serve the simulated bench on this computer until stopped."""
    with measuring.stop_on_signals() as control:
        settings = SimulationSettings(cell, seed, speed, parse_overrides(sim_set or []), area_cm2=area)
        _refuse_to_replace(write_bench)
        with simulated_bench(settings, free_running=True) as simulated:
            save_toml(write_bench, simulated.bench_file)
            count = len(simulated.samples)
            cells = f"a simulated {cell} cell" if count == 1 else f"{count} simulated {cell} cells on a switch, each"
            print(
                f"Serving {cells} of {simulated.sample['area_cm2']:g} cm². Ctrl-C stops it.\n"
                f"Use it with: pvlab run --bench {write_bench}",
                file=sys.stderr,
                flush=True,
            )
            while not control.stop_requested:
                simulated.check_running()
                time.sleep(0.05)
    raise typer.Exit(_STOPPED)


def _refuse_to_replace(path: Path) -> None:
    """Only an empty file, or one from an earlier `pvlab sim`, may be replaced."""
    if not path.exists() or (path.is_file() and path.stat().st_size == 0):
        return
    try:
        earlier = load_bench(path)
        is_ours = earlier.name == BENCH_NAME and "127.0.0.1" in earlier.smu.resource
    except InputError:
        is_ours = False
    if not is_ours:
        raise InputError(f"{path} exists, and `pvlab sim` did not write it. Choose another name.")
