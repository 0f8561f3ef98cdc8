"""What to run, on which bench, and where to save it."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from pvlab.config.bench import BenchFile
from pvlab.config.recipe import Recipe, Sample
from pvlab.config.toml_files import with_changes
from pvlab.errors import InputError
from pvlab.simulation import SimulatedBench, SimulationSettings, simulated_bench
from pvlab.storage.runs.journal import journal_path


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
    """An unused name made of the date and the sample's name, safe on every system."""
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
        raise InputError("Choose one bench: the simulated one (--sim), or a bench file (--bench FILE).")
    settings = replace(
        simulation,
        custom_cell=simulation.custom_cell or recipe.simulated_cell,
        area_cm2=simulation.area_cm2 or recipe.sample.area_cm2,
    )
    with simulated_bench(settings) as simulator:
        known = {"name": f"simulated {simulator.sample['technology'] or 'cell'}", **simulator.sample}
        unset = {
            f"sample.{key}": value
            for key, value in known.items()
            if getattr(recipe.sample, key) == Sample.model_fields[key].default
        }
        yield Setup(with_changes(recipe, unset, source="The simulated cell"), simulator.bench_file, settings, simulator)


class BeyondBench(InputError):
    """A stored run still wants temperatures that its bench does not allow. It can go on without them."""

    def __init__(self, why: str, temperatures_c: Sequence[float]) -> None:
        self.why, self.temperatures_c = why, tuple(temperatures_c)
        super().__init__(f"{why} To resume without them, add --skip {','.join(f'{t:g}' for t in temperatures_c)}")

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.why, self.temperatures_c)


def refuse(problems: dict[str, str]) -> None:
    if problems:
        raise InputError("\n  ".join(f"{key}: {message}" for key, message in problems.items()))
