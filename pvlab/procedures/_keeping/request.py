"""What to run, on which bench, and where to save it."""

import itertools
import json
import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pvlab._advice import Advice, Option, Setting, joined
from pvlab._model import records
from pvlab._version import __version__
from pvlab.config import BenchFile, Recipe
from pvlab.config._toml_files import to_toml, with_changes
from pvlab.config.recipe import Sample, SwitchedSample
from pvlab.errors import InputError
from pvlab.procedures._keeping.spectra import spectra_of
from pvlab.simulation import SimulatedBench, SimulationSettings, simulated_bench
from pvlab.storage.runs._journal import journal_path
from pvlab.storage.runs._recorder import check_unused, sole_writer


@dataclass(frozen=True)
class RunRequest:
    """Give either `bench` or `simulation`."""

    recipe: Recipe
    out: Path
    bench: BenchFile | None = None
    simulation: SimulationSettings | None = None
    unattended: bool = False  # never wait for an operator
    wire_log: Path | None = None


@dataclass(frozen=True)
class Setup:
    """A recipe and a bench file that are ready to connect to."""

    recipe: Recipe
    bench: BenchFile
    simulation: SimulationSettings | None = None
    simulator: SimulatedBench | None = None


def default_run_path(sample_name: str, folder: Path | str = ".") -> Path:
    """An unused name made of the date and the sample's name, safe on every system.

    Parameters
    ----------
    sample_name
        Any text.
    folder
        It must exist when the run begins.
    """
    safe_name = re.sub(r"[^\w-]+", "_", sample_name).strip("_-")[:50] or "sample"
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{safe_name}"
    paths = (Path(folder) / (f"{stem}_{n}.h5" if n > 1 else f"{stem}.h5") for n in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path) and not os.path.lexists(journal_path(path)))


@contextmanager
def set_up(recipe: Recipe, bench: BenchFile | None, simulation: SimulationSettings | None) -> Iterator[Setup]:
    """Start the simulator if one is asked for, and fill in what a user would know of its cell."""
    if bench is not None and simulation is None:
        yield Setup(recipe, bench)
        return
    if bench is not None or simulation is None:
        raise InputError(
            "Choose one bench: the simulated one (", Option("sim"), "), or a file (", Option("bench"), ")."
        )
    settings = replace(
        simulation,
        custom_cell=simulation.custom_cell or recipe.simulated_cell,
        area_cm2=simulation.area_cm2 or recipe.sample.area_cm2,
        samples=simulation.samples or simulated_samples(recipe),
    )
    with simulated_bench(settings) as simulator:
        if recipe.samples:
            filled = tuple(_filled_in(one, recipe.cells[one.channel].sample, simulator) for one in recipe.samples)
            yield Setup(recipe.model_copy(update={"samples": filled}), simulator.bench_file, settings, simulator)
            return
        known = {"name": f"simulated {simulator.sample['technology'] or 'cell'}", **simulator.sample}
        unset = {
            f"sample.{key}": value
            for key, value in known.items()
            if getattr(recipe.sample, key) == Sample.model_fields[key].default
        }
        yield Setup(with_changes(recipe, unset, source="The simulated cell"), simulator.bench_file, settings, simulator)


def simulated_samples(recipe: Recipe) -> list[dict[str, Any]] | None:
    """What the simulator needs to know of several cells."""
    keys = {"technology", "area_cm2", "cells_in_series"}
    cells = recipe.cells.items() if recipe.samples else ()
    return [{"channel": channel, **own.sample.model_dump(include=keys)} for channel, own in cells] or None


def _filled_in(given: SwitchedSample, whole: Sample, simulator: SimulatedBench) -> SwitchedSample:
    known = simulator.samples.get(given.channel, {})  # a channel that the switch lacks is refused later
    unset = {key: value for key, value in known.items() if getattr(whole, key) == Sample.model_fields[key].default}
    return given.model_copy(update=unset)


class BeyondBench(InputError):
    """A stored run still wants temperatures that its bench does not allow. It can go on without them."""

    def __init__(self, why: str, temperatures_c: Sequence[float]) -> None:
        self.why, self.temperatures_c = why, tuple(temperatures_c)
        skip = Option("skip", ",".join(f"{t:g}" for t in temperatures_c))
        super().__init__(why, " To resume without them, add ", skip)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.why, self.temperatures_c)


def refuse(problems: dict[str, str]) -> None:
    if problems:
        raise InputError(joined("\n  ", [Advice(Setting(key), ": ", text) for key, text in problems.items()]))


@dataclass(frozen=True)
class Job:
    """A run that is ready to connect: new, with only its header and spectra, or resumed."""

    path: Path
    earlier: list[records.Record]
    setup: Setup
    is_new: bool
    unattended: bool
    wire_log: Path | None
    operator: str = ""  # who resumes it


@contextmanager
def new_job(request: RunRequest) -> Iterator[Job]:
    """Hold the right to write the run file, and keep a simulated bench running, until the block ends."""
    path = Path(request.out)
    check_unused(path)
    with sole_writer(path), set_up(request.recipe, request.bench, request.simulation) as setup:
        header = records.Header(
            run_id=uuid.uuid4().hex,
            utc=records.utc_now(),
            program_version=__version__,
            sample=setup.recipe.sample.name,
            recipe=to_toml(setup.recipe),
            simulation=json.dumps(asdict(setup.simulation)) if setup.simulation else None,
        )
        yield Job(
            path, [header, *spectra_of(setup.recipe, setup.bench)], setup, True, request.unattended, request.wire_log
        )
