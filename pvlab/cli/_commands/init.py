"""`pvlab init`."""

from pathlib import Path
from typing import Annotated

import typer

from pvlab.config import BenchFile, Recipe
from pvlab.config._templates import commented_toml
from pvlab.errors import InputError
from pvlab.instruments import DRIVERS

_BENCH_HEADING = (
    "A pvlab bench file: what is plugged in where, and its safety limits. Put in your own drivers, addresses and "
    "limits, then try it with `pvlab check --bench bench.toml`. Drivers: {drivers}."
)
_RECIPE_HEADING = (
    "A pvlab recipe: what to measure on which sample. Try it with `pvlab run recipe.toml --sim`. "
    "Any line may be left out."
)
_SEVERAL_CELLS = """
# Several cells, on a bench with a [switch]: one such table for each. It takes the keys of [sample] too.
# [[samples]]
# channel = 1
# name = "pixel A"
"""
_BENCH_EXAMPLES = {
    "smu.driver": "keithley2400",
    "smu.resource": "GPIB0::24::INSTR",
    "plate.driver": "arroyo",
    "plate.resource": "ASRL3::INSTR",
    "shutter.driver": "sc10",
    "shutter.resource": "ASRL4::INSTR",
}


def command(folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path()) -> None:
    """Write a commented bench.toml and recipe.toml to start from."""
    drivers = "; ".join(f"{role}: {', '.join(names)}" for role, names in DRIVERS.items())
    texts = {
        folder / "bench.toml": commented_toml(BenchFile, _BENCH_HEADING.format(drivers=drivers), _BENCH_EXAMPLES),
        folder / "recipe.toml": commented_toml(Recipe, _RECIPE_HEADING, {}) + _SEVERAL_CELLS,
    }
    if all(path.exists() for path in texts):
        raise InputError(f"{' and '.join(map(str, texts))} exist already, and are left as they are. Name a new folder.")
    for path, text in texts.items():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if path.exists():
                print(f"Kept {path}, which exists already")
                continue
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Name a folder that you may write to.") from error
        print(f"Wrote {path}")
