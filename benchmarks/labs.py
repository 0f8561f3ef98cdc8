"""Runs and calibrations on simulated labs, and how far each is from the truth."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from pvlab._model import records
from pvlab._model.quantities import STABLE
from pvlab.analysis import Results
from pvlab.analysis.evaluate import evaluate
from pvlab.config import BenchFile, CalibrationPlan, Recipe
from pvlab.config._toml_files import to_toml, with_changes
from pvlab.config.recipe import SwitchedSample
from pvlab.running import Calibration, RunControl, RunRequest, calibrate, events, run
from pvlab.simulation import SimulatedBench, SimulationSettings, simulated_bench
from pvlab.storage.runs._dataset import to_dataset
from pvlab.storage.runs._reading import read_records

RATED = ("v_oc", "i_sc", "p_mp")
THERMOMETER_ERROR_K = 0.05  # of each reading, as the default plan states
_ANOTHER_DAY = 10**6  # added to the seed: the same lab, with other noise and a lamp that is cold again


@dataclass(frozen=True)
class Score:
    """Errors and intervals are in ppm/K."""

    status: str
    truth: Mapping[str, float]
    errors: Mapping[str, float]
    intervals: Mapping[str, float]
    junction_k: float  # the largest error of a stated temperature
    codes: tuple[str, ...]
    bench_time_s: float

    def holds(self, name: str) -> bool:
        return name in self.errors and abs(self.errors[name]) <= self.intervals[name]

    def percent(self, name: str) -> float:
        return 100 * abs(self.errors.get(name, float("inf")) / self.truth[name])


def recipe_for(cells: int = 1, **changes: object) -> Recipe:
    """Keys are written with two underscores: sweep__points."""
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    samples = tuple(SwitchedSample(channel=channel) for channel in range(1, cells + 1))
    return with_changes(Recipe(samples=samples if cells > 1 else None), keys, source="benchmark")


def score(results: Results, *, under_am15g: bool = False, place: int = 0) -> Score:
    device, simulation = results.devices[place], (results.simulation or {})["devices"][place]
    truth, fit = simulation["true_am15g_ppm_per_k" if under_am15g else "true_ppm_per_k"], device.main_fit
    found = {} if fit is None else fit.am15g if under_am15g else fit.coefficients
    pairs = zip(device.curves, simulation["curves"], strict=True)
    return Score(
        results.status,
        truth,
        {name: found[name].relative_ppm_per_k - truth[name] for name in (*RATED, STABLE) if name in found},
        {name: found[name].expanded_uncertainty_ppm_per_k or 0.0 for name in (*RATED, STABLE) if name in found},
        max((abs(curve.temperature_c - true["sweep_junction_c"]) for curve, true in pairs), default=0.0),
        tuple(warning.code for warning in device.warnings),
        results.bench_time_s or 0.0,
    )


def measured(settings: SimulationSettings, recipe: Recipe) -> list[records.Record]:
    with tempfile.TemporaryDirectory() as folder:
        run(RunRequest(recipe, Path(folder) / "run.h5", simulation=settings, unattended=True), live=False)
        return read_records(Path(folder) / "run.h5")


def analysed(stored: Sequence[records.Record], bench: BenchFile | None = None) -> Results:
    """As if the run had begun with `bench`. A calibration changes only what is made of the readings."""
    if bench is not None:
        stored = [replace(one, bench=to_toml(bench)) if isinstance(one, records.Start) else one for one in stored]
    return evaluate(to_dataset(stored, "run"))


def operator(simulator: SimulatedBench, control: RunControl, random: Random) -> events.Listener:
    """Turns the valve and reads the thermometer when asked to."""

    def listen(event: events.Event) -> None:
        if not isinstance(event, events.Question):
            return
        if event.vacuum is not None:
            simulator.turn_valve(event.vacuum)
        if event.wants_reading:
            control.answer(round(random.gauss(simulator.surface_c(), THERMOMETER_ERROR_K), 2))
        else:
            control.confirm()

    return listen


def calibration_of(settings: SimulationSettings) -> tuple[BenchFile, Calibration]:
    """The default bench file, and its calibration with the valve and a thermometer."""
    overrides = settings.overrides | {"lab_seed": str(settings.seed)}
    same_lab, control = replace(settings, seed=settings.seed + _ANOTHER_DAY, overrides=overrides), RunControl()
    with tempfile.TemporaryDirectory() as folder, simulated_bench(same_lab) as simulator:
        listener, plan = operator(simulator, control, Random(settings.seed)), CalibrationPlan(thermometer=True)
        return simulator.bench_file, calibrate(simulator.bench_file, Path(folder) / "new.toml", plan, control, listener)
