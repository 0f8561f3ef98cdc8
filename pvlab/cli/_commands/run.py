"""`pvlab run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pvlab.cli._terminal import measuring
from pvlab.cli._terminal.progress import terminal_listener
from pvlab.cli._terminal.telling import telling
from pvlab.config import Recipe, load_bench, load_recipe
from pvlab.config._number_lists import numbers_in
from pvlab.config._toml_files import with_changes
from pvlab.errors import InputError
from pvlab.running import RunRequest, default_run_path, run
from pvlab.simulation import SimulationSettings, parse_overrides


def command(
    recipe: Annotated[
        Path | None, typer.Argument(help="A recipe file. Without one: 15 to 75 °C in 10 K steps.")
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")] = False,
    cell: Annotated[str | None, typer.Option(metavar="NAME", help="The simulated cell. Default: perc.")] = None,
    bench: measuring.BenchOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.h5", help="Default: date and sample, here.")] = None,
    sample: Annotated[str | None, typer.Option(metavar="NAME", help="The sample's name.")] = None,
    area: Annotated[float | None, typer.Option(metavar="CM2", help="The sample's area.")] = None,
    quantum_efficiency: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The cell's, to give the coefficients under AM1.5G too.")
    ] = None,
    as_json: measuring.JsonOption = False,
    temperatures: Annotated[str | None, typer.Option(metavar="15,25,35", help="In °C.")] = None,
    irradiances: Annotated[str | None, typer.Option(metavar="200,1000", help="In W/m².")] = None,
    both_ways: Annotated[bool, typer.Option("--both-ways", help="Heat, then cool.")] = False,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="peak-voc, voc-offset, plate, pulse or free-cooling.")
    ] = None,
    direction: Annotated[str | None, typer.Option(metavar="WAY", help="Sweep forward, reverse or both.")] = None,
    dark_iv: Annotated[bool, typer.Option("--dark-iv", help="Also sweep in the dark.")] = False,
    suns_voc: Annotated[bool, typer.Option("--suns-voc", help="Also measure Suns-Voc.")] = False,
    light_soak: Annotated[float | None, typer.Option(metavar="SECONDS", help="Light before each step.")] = None,
    track: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Track the power at each step, for so long at most.")
    ] = None,
    unattended: measuring.UnattendedOption = False,
    wire_log: measuring.WireLogOption = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Seed of the simulated noise.")] = None,
    speed: measuring.SpeedOption = None,
    sim_set: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Change the simulated bench.")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who measures.")] = None,
    notify: measuring.NotifyOption = False,
) -> None:
    """Measure a cell's temperature coefficients."""
    if sim == (bench is not None):
        raise InputError("Choose one bench: --sim for the simulated one, or --bench FILE for a real one.")
    if not sim and (cell or sim_set or seed is not None or speed is not None):
        raise InputError("--cell, --seed, --speed and --sim-set change the simulated bench. Use them with --sim.")
    changes: dict[str, Any] = {
        "sample.name": sample,
        "sample.operator": operator,
        "sample.area_cm2": area,
        "sample.quantum_efficiency_file": quantum_efficiency and str(quantum_efficiency.absolute()),
        "measurement.temperatures_c": numbers_in(temperatures, "temperatures"),
        "measurement.irradiances_w_m2": numbers_in(irradiances, "irradiances"),
        "measurement.both_ways": both_ways or None,
        "measurement.method": method,
        "measurement.dark_iv": dark_iv or None,
        "measurement.suns_voc": suns_voc or None,
        "sweep.direction": direction,
        "light_soak.duration_s": light_soak,
        "tracking.duration_s": track,
    }
    with measuring.stop_on_signals() as control:
        given = {key: value for key, value in changes.items() if value is not None}
        chosen = with_changes(load_recipe(recipe) if recipe else Recipe(), given, source="The options")
        bench_file = load_bench(bench) if bench else None

        simulation = None
        if sim:
            name = cell or chosen.sample.technology or "perc"
            simulation = SimulationSettings(name, seed or 0, speed, parse_overrides(sim_set or []))
        path = out or default_run_path(f"simulated {chosen.sample.name}" if sim else chosen.sample.name)
        with terminal_listener(control) as shown, telling(shown, notify) as (listener, tell_end):
            request = RunRequest(chosen, path, bench_file, simulation, unattended, wire_log)
            results = run(request, control, listener, live=False)
            tell_end(results)
        measuring.conclude(results, path, as_json=as_json)
