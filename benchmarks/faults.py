"""A seeded campaign: one fault at a random command of a short run, on a random set of instruments."""

import os
import random
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import pvlab
from benchmarks.line import Line
from pvlab.config.recipe import Measurement, Recipe
from pvlab.errors import InputError
from pvlab.procedures.events import Event, SweepSaved
from pvlab.running import RunRequest, run
from pvlab.simulation import FAULT_KINDS, SimulatedBench, SimulationSettings, simulated_bench

RECIPE = Recipe(measurement=Measurement(temperatures_c=(25.0, 28.0), drift_check=False))
# A run of this recipe sends at least about this many commands.
COMMANDS = 1300
INSTRUMENTS = {
    "smu": ("keithley2400", "keithley2450", "keithley2600", "b2900"),
    "smu_link": ("socket", "socket", "prologix"),
    "plate": ("arroyo", "keithley2510", "meerstetter", "lakeshore336", "linkam", "tc720", "pymeasure"),
    "shutter": ("sc10", "uniblitz", "serial", "smu-line"),
    "vacuum": ("smu-line", "manual"),
}
# Against the model cell at the reported temperature. For Voc this is 0.2 K.
TOLERANCES = {"v_oc": 0.0006, "i_sc": 0.002, "p_mp": 0.003}


@dataclass(frozen=True)
class Trial:
    description: str
    outcome: str  # the run's status, or "refused"
    has_struck: bool
    violations: list[str]


def trial(seed: int) -> Trial:
    chance = random.Random(seed)
    overrides = {role: chance.choice(names) for role, names in INSTRUMENTS.items()} | {"timeout_s": "0.1"}
    kind, is_lasting, command = chance.choice(FAULT_KINDS), chance.random() < 0.5, chance.randint(1, COMMANDS)
    description = f"seed {seed}: {'lasting' if is_lasting else 'passing'} {kind} at command {command}, {overrides}"
    with (
        tempfile.TemporaryDirectory() as folder,
        simulated_bench(SimulationSettings(seed=seed, overrides=overrides)) as sim,
    ):
        sim.inject(kind, lasting=is_lasting, at_command=command)
        outcome, violations = run_and_judge(sim, Path(folder) / "run.h5")
        return Trial(description, outcome, bool(sim.state().faults_struck), violations)


def run_and_judge(sim: SimulatedBench, path: Path) -> tuple[str, list[str]]:
    """Run the recipe, and hold what it left behind against the simulator's truth."""
    events: list[Event] = []
    try:
        results = run(RunRequest(RECIPE, path, sim.bench_file, unattended=True), None, events.append, live=False)
    except InputError:
        return "refused", [f"{role} left live" for role in sim.state().live]
    state, failure = sim.state(), results.failure or ""
    violations = [f"{role} reachable, but left live" for role in state.live - state.unreachable]
    if state.live and "NOT CONFIRMED SAFE" not in failure:
        violations.append(f"{sorted(state.live)} live, and not named: {failure}")
    if "Unexpected" in failure:
        violations.append(failure)
    device = pvlab.analyze(path).to_json()["devices"][0]
    curves = device["curves"]
    # A loose cell feels the room and the sweep's own cooling ten times as much. It must be warned of.
    slack = 2 if "poor_thermal_contact" in (warning["code"] for warning in device["warnings"]) else 1
    if len(curves) < sum(isinstance(event, SweepSaved) for event in events):
        violations.append("a saved sweep is lost")
    if results.status == "finished" and len(curves) != len(RECIPE.measurement.temperatures_c):
        violations.append(f"finished with {len(curves)} curves")
    for curve in curves:
        truth = sim.true_key_points(curve["temperature_c"], curve["irradiance_w_m2"])
        violations += [
            f"{name} is {curve[name]:.5g}, truly {truth[name]:.5g}, and not flagged"
            for name, tolerance in TOLERANCES.items()
            if not curve["flags"] and abs(curve[name] / truth[name] - 1) > slack * tolerance
        ]
    return results.status, violations


def measure(quick: bool) -> list[Line]:
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn")) as pool:
        trials = list(pool.map(trial, range(30 if quick else 500)))
    bad = [one for one in trials if one.violations]
    for one in bad:
        print(one.description, one.violations)
    outcomes = ", ".join(f"{count} {name}" for name, count in Counter(one.outcome for one in trials).most_common())
    runs = f"{len(trials)} runs, {sum(one.has_struck for one in trials)} struck: {outcomes}"
    return [Line("Faults: runs left unsafe, short of data or wrong", str(len(bad)), runs, len(bad), at_most=0)]
