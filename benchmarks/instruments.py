"""The default run on every instrument and link, held to the default bench's bounds: the worst of several seeds."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from typing import get_args

from benchmarks.accuracy import BENCHES, UNITS, errors_of
from benchmarks.line import Line
from pvlab.config import Recipe
from pvlab.config.recipe import Measurement, Sample
from pvlab.running import RunRequest, run
from pvlab.simulation import SimulationSettings
from sim_instruments.settings import PlateName, SmuName

FIRST_SEED = 300  # the tests use those below, and faults were mended on them
PIXEL = Recipe(sample=Sample(area_cm2=0.01), measurement=Measurement(dark_iv=True))


@dataclass(frozen=True)
class Group:
    benches: list[dict[str, str]]
    recipe: Recipe = field(default_factory=Recipe)


GROUPS = {
    "2400 at 9600 baud": Group([{"smu_link": "serial", "smu_baud_rate": "9600"}]),
    "2400 at 57600 baud": Group([{"smu_link": "serial", "smu_baud_rate": "57600"}]),
    "2400 through a Prologix": Group([{"smu_link": "prologix"}]),
    "2400 and 2510 on one Prologix": Group(
        [{"smu_link": "prologix", "plate_link": "prologix", "plate": "keithley2510"}]
    ),
    "0.01 cm² with dark I-V, every SMU": Group([{"smu": smu} for smu in get_args(SmuName)], PIXEL),
    "330 cm² on the 2651A": Group([{"smu": "keithley2651a"}], Recipe(sample=Sample(area_cm2=330))),
    "every plate": Group([{"plate": plate} for plate in get_args(PlateName)]),
}


def errors(recipe: Recipe, overrides: dict[str, str], seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        simulation = SimulationSettings(seed=seed, overrides=overrides)
        output = run(RunRequest(recipe, Path(folder) / "run.h5", simulation=simulation)).to_json()
    if output["status"] != "finished":
        raise RuntimeError(f"{overrides}, seed {seed}: {output['failure']}")
    return errors_of(output) | {"bench time": output["bench_time_s"]}


def measure(quick: bool) -> list[Line]:
    allowed, lines = BENCHES["default bench"][1], []
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn")) as pool:
        for title, group in GROUPS.items():
            seeds = range(FIRST_SEED, FIRST_SEED + (1 if quick else 5))
            jobs = [pool.submit(errors, group.recipe, bench, seed) for bench in group.benches for seed in seeds]
            runs = [job.result() for job in jobs]
            for name, unit in (UNITS | {"bench time": "s"}).items():
                worst = max(one[name] for one in runs)
                what = f"{name if name == 'bench time' else f'Error of {name}'}, {title}"
                lines.append(Line(what, f"{worst:.3g} {unit}", f"{len(runs)} runs", worst, at_most=allowed.get(name)))
    return lines
