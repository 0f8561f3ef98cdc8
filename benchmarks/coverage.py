"""How often the 95 % intervals hold the truth, on simulated benches whose errors are as the bench file states."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.line import Line
from pvlab._model import LABELS
from pvlab.config import Recipe
from pvlab.config.bench import Room, Uncertainty
from pvlab.config.recipe import Sample
from pvlab.running import RunRequest, run
from pvlab.simulation import SimulationSettings, simulated_bench

SAMPLE = Sample(technology="perc", area_cm2=4.0)


@dataclass(frozen=True)
class Outcome:
    """Each coefficient's error as a multiple of its interval, and the codes of the warnings."""

    errors: dict[str, float]
    warnings: tuple[str, ...]


def drawn_bench(seed: int) -> dict[str, str]:
    """A bench whose true sensor and room differ from the assumed ones by their stated uncertainties."""
    random, room, stated = np.random.default_rng([2718, seed]), Room(), Uncertainty()
    values = {
        "sensor_gain_error": random.normal(0, stated.sensor_gain),
        "sensor_offset_k": random.normal(0, stated.sensor_offset_k),
        "front_loss_w_m2k": max(random.normal(room.front_loss_w_m2k, room.front_loss_uncertainty_w_m2k), 0.0),
        "room_temperature_c": random.normal(room.temperature_c, room.temperature_uncertainty_k),
    }
    return {key: repr(value) for key, value in values.items()}


def measure_one(seed: int) -> Outcome:
    settings, recipe = SimulationSettings(seed=seed, overrides=drawn_bench(seed)), Recipe(sample=SAMPLE)
    # The simulator's own bench file holds its true room, and its cell's true absorptance is the default.
    absorptance = np.random.default_rng([3141, seed]).normal(Room().absorptance, Room().absorptance_uncertainty)
    with tempfile.TemporaryDirectory() as folder, simulated_bench(settings) as simulator:
        bench = simulator.bench_file.model_copy(update={"room": Room(absorptance=min(absorptance, 1.0))})
        results = run(RunRequest(recipe, Path(folder) / "run.h5", bench, unattended=True), live=False)
        truth = simulator.true_ppm_per_k(recipe.measurement.temperatures_c, bench.lamp.irradiance_w_m2)
    device = results.devices[0]
    if results.status != "finished" or device.main_fit is None:
        raise RuntimeError(f"The run with seed {seed} ended as {results.status}: {results.failure}")
    errors = {}
    for name, true in truth.items():
        coefficient = device.main_fit.coefficients[name]
        errors[name] = (coefficient.relative_ppm_per_k - (true or 0.0)) / (
            coefficient.expanded_uncertainty_ppm_per_k or np.nan
        )
    return Outcome(errors, tuple(warning.code for warning in device.warnings))


def measure(quick: bool) -> list[Line]:
    benches = 10 if quick else 100
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn")) as pool:
        outcomes = list(pool.map(measure_one, range(benches)))
    # Ten benches cannot tell 95 % from 100 %, and miss twice in one trial of twelve.
    at_least, at_most = (0.7, None) if quick else (0.90, 0.99)
    lines = []
    for name in outcomes[0].errors:
        held = sum(abs(outcome.errors[name]) <= 1 for outcome in outcomes)
        what = f"95 % interval holds the true {LABELS[name]} coefficient"
        lines.append(Line(what, f"{held} benches", f"{benches} benches", held / benches, at_least, at_most))
    warned = [outcome.warnings for outcome in outcomes if outcome.warnings]
    codes = ", ".join(sorted({code for warnings in warned for code in warnings}))
    measured = f"{len(warned)} runs" + (f" ({codes})" if codes else "")
    lines.append(Line("A good perc run warns", measured, f"{benches} runs", len(warned) / benches, at_most=0.049))
    return lines
