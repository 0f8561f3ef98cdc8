"""`pvlab calibrate`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli._terminal import measuring
from pvlab.cli._terminal.progress import terminal_listener
from pvlab.cli._terminal.tables import print_inputs
from pvlab.config import CalibrationPlan, load_bench, load_recipe
from pvlab.config._number_lists import numbers_in
from pvlab.config._toml_files import validate
from pvlab.errors import InputError, Stopped
from pvlab.running import calibrate


def command(
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file.")],
    out: Annotated[Path, typer.Option(metavar="NEW.toml", help="The bench file to write.")],
    unattended: Annotated[
        bool, typer.Option("--unattended", help="Release the vacuum without asking. Needs a valve.")
    ] = False,
    as_json: measuring.JsonOption = False,
    temperatures: Annotated[str | None, typer.Option(metavar="25,48,70", help="In °C.")] = None,
    front_loss: Annotated[bool, typer.Option(help="Measure it, with the vacuum on and off.")] = True,
    thermometer: Annotated[
        bool, typer.Option("--thermometer", help="Ask for readings of one on the plate's surface.")
    ] = False,
    surface: Annotated[
        str | None, typer.Option(metavar="25=24.9,70=69.5", help="Earlier readings: the sensor's = the thermometer's.")
    ] = None,
    thermometer_uncertainty: Annotated[float | None, typer.Option(metavar="K", help="Standard. Default: 0.05.")] = None,
    certified_voc: Annotated[
        float | None, typer.Option(metavar="PPM_PER_K", help="The mounted reference cell's Voc coefficient.")
    ] = None,
    certified_uncertainty: Annotated[
        float | None, typer.Option(metavar="PPM_PER_K", help="Its standard uncertainty.")
    ] = None,
    recipe: Annotated[Path | None, typer.Option(metavar="FILE", help="For the sample and the SMU's limits.")] = None,
    wire_log: measuring.WireLogOption = None,
) -> None:
    """Measure the bench's own errors with a cell on the plate, and write a new bench file."""
    given = {
        "front_loss": front_loss,
        "temperatures_c": numbers_in(temperatures, "temperatures"),
        "thermometer": thermometer,
        "surface": None if surface is None else _pairs(surface),
        "thermometer_uncertainty_k": thermometer_uncertainty,
        "certified_voc_ppm_per_k": certified_voc,
        "certified_uncertainty_ppm_per_k": certified_uncertainty,
    }
    plan = validate(
        {key: value for key, value in given.items() if value is not None}, CalibrationPlan, source="The options"
    )
    bench_file, chosen = load_bench(bench), load_recipe(recipe) if recipe else None
    try:
        with measuring.stop_on_signals() as control, terminal_listener(control) as listener:
            found = calibrate(
                bench_file, out, plan, control, listener, recipe=chosen, unattended=unattended, wire_log=wire_log
            )
    except Stopped:
        measuring.print_even_if_closed("Stopped. The bench is switched off, and no file is written.", sys.stderr)
        raise typer.Exit(130) from None
    if as_json:
        print(json.dumps(found.to_json(), indent=2, allow_nan=False))
    else:
        print_inputs(found.inputs, simulated=found.simulated)
    print(f"Saved in {out}. Use it with: pvlab run --bench {out}", file=sys.stderr)


def _pairs(text: str) -> list[tuple[float, float]]:
    try:
        return [(float(sensor), float(surface)) for sensor, surface in (pair.split("=") for pair in text.split(","))]
    except ValueError:
        form = "takes pairs between commas, with a point for decimals (25=24.9,70=69.5)"
        raise InputError(f"--surface {form}, not {text!r}.") from None
