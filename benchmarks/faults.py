"""A seeded campaign: one fault at a random command of a short run, on a random set of instruments."""

import os
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pvlab
from benchmarks.labs import recipe_for
from benchmarks.line import Line
from pvlab.config import Recipe
from pvlab.config.recipe import Measurement
from pvlab.errors import Cause, InputError
from pvlab.procedures._events import Event, SweepSaved
from pvlab.running import RunControl, RunRequest, run
from pvlab.simulation import FAULT_KINDS, LINKED_ROLES, SimulatedBench, SimulationSettings, simulated_bench

RECIPE = Recipe(measurement=Measurement(temperatures_c=(25.0, 28.0), drift_check=False))
COMMANDS = 2000  # a run of this recipe sends about this many
RUNS, FIRST_SEED = 2000, 30_000  # faults that were mended were found on lower seeds
INSTRUMENTS = {
    "smu": ("keithley2400", "keithley2450", "keithley2600", "b2900"),
    "smu_link": ("socket", "socket", "prologix"),
    "plate": (
        *("arroyo", "keithley2510", "meerstetter", "julabo", "lakeshore335", "lakeshore336"),
        *("linkam", "tc720", "pymeasure"),
    ),
    "shutter": ("sc10", "uniblitz", "serial", "smu-line"),
    "lamp": ("verasol", "verasol", "manual"),
    "vacuum": ("smu-line", "manual"),
    "monitor": ("none", "34401a"),
}
OUTAGES_S, PATIENCE_S = ("0", "1.5", "8"), 12.0  # a bench file's minute would only make the campaign longer
BATCH_SHARE, BATCH_COMMANDS = 0.3, 5000  # of the runs have two cells, by either Voc method, and half of those track
SWITCHES = ("keithley2700", "daq6510", "relays")
STOPPED_SHARE = 0.15  # of the runs, at a random moment after the fault
HUNG_AFTER_S = 120.0  # of wall time; a run takes a few seconds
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
    overrides = {role: chance.choice(names) for role, names in INSTRUMENTS.items()}
    recipe, commands = RECIPE, COMMANDS
    if (batch := random.Random(f"{seed}:batch")).random() < BATCH_SHARE:
        overrides |= {
            "switch": batch.choice(SWITCHES),
            "channels": "2",
            "relays_report": batch.choice(("true", "false")),
        }
        recipe, commands = (
            recipe_for(
                2,
                measurement__temperatures_c=RECIPE.measurement.temperatures_c,
                measurement__drift_check=False,
                measurement__method=batch.choice(("peak-voc", "voc-offset")),
                tracking__duration_s=batch.choice((0, 10)),
            ),
            BATCH_COMMANDS,
        )
    overrides |= {"timeout_s": "0.1", "outage_s": chance.choice(OUTAGES_S)}
    kind, is_lasting, command = chance.choice(FAULT_KINDS), chance.random() < 0.5, chance.randint(1, commands)
    # Otherwise a mishap befalls the next instrument that is addressed, which is mostly the SMU.
    role = chance.choice((None, *LINKED_ROLES)) if kind in ("outage", "power_cycle", "output_key") else None
    stop_at = command + chance.randint(0, 200) if chance.random() < STOPPED_SHARE else None
    fault = f"{'lasting' if is_lasting else 'passing'} {kind} of {role or 'any'} at command {command}"
    with (
        tempfile.TemporaryDirectory() as folder,
        simulated_bench(SimulationSettings(seed=seed, overrides=overrides)) as sim,
    ):
        is_present = role is not None and bool(getattr(getattr(sim.bench_file, role), "resource", ""))
        sim.inject(kind, lasting=is_lasting, at_command=command, role=role if is_present else None)
        outcome, violations = run_and_judge(sim, Path(folder) / "run.h5", stop_at, recipe)
        description = f"seed {seed}: {fault}, stop at {stop_at}, {overrides}, {recipe.measurement.method}"
        return Trial(description, outcome, bool(sim.state().faults_struck), violations)


def run_and_judge(
    sim: SimulatedBench, path: Path, stop_at_command: int | None = None, recipe: Recipe = RECIPE
) -> tuple[str, list[str]]:
    """Run the recipe, and hold what it left behind against the simulator's truth."""
    events: list[Event] = []
    control, began_s = RunControl(), time.monotonic()
    limits = sim.bench_file.limits.model_copy(update={"outage_s": PATIENCE_S})
    bench = sim.bench_file.model_copy(update={"limits": limits})

    def listen(event: Event) -> None:
        events.append(event)
        is_due = stop_at_command is not None and sim.state().commands >= stop_at_command
        if is_due or time.monotonic() - began_s > HUNG_AFTER_S:
            control.stop()

    try:
        results = run(RunRequest(recipe, path, bench, unattended=True), control, listen, live=False)
    except InputError:
        return "refused", [f"{role} left live" for role in sim.state().live]
    state, failure = sim.state(), results.failure or ""
    unconfirmed = set(results.failure_details.unconfirmed if results.failure_details else ())
    violations = [f"{role} reachable, but left live" for role in state.live - state.unreachable]
    # A shutter that is open before a dark lamp leaves nothing live.
    if unnamed := state.live - unconfirmed - ({"shutter"} if state.irradiance_w_m2 == 0 else set()):
        violations.append(f"{sorted(unnamed)} live, and not named: {failure}")
    if results.failure_details and results.failure_details.cause is Cause.UNEXPECTED:
        violations.append(failure)
    if time.monotonic() - began_s > HUNG_AFTER_S:
        violations.append("it hung")
    if state.plate_c > limits.max_temperature_c and "plate" not in state.unreachable:
        violations.append(f"the plate is at {state.plate_c:.0f} °C")
    by_power_cut = "power_cycle" in state.faults_struck  # a switch that loses its power drops its relays
    if state.most_channels > 1 or (state.live_switchings and not by_power_cut):
        violations.append(f"{state.most_channels} cells at once, {state.live_switchings} switchings while live")
    devices = pvlab.analyze(path).to_json()["devices"]
    if sum(len(device["curves"]) for device in devices) < sum(isinstance(event, SweepSaved) for event in events):
        violations.append("a saved sweep is lost")
    return results.status, [*violations, *(one for device in devices for one in _wrong(sim, device, results.status))]


def _wrong(sim: SimulatedBench, device: dict[str, Any], status: str) -> Iterator[str]:
    curves, channel = device["curves"], device.get("channel", 1)
    # A loose cell feels the room and the sweep's own cooling ten times as much. It must be warned of.
    codes = {warning["code"] for warning in device["warnings"]}
    slack = (4 if "rise_uncertain" in codes else 2) if "poor_thermal_contact" in codes else 1
    is_short = len(curves) != len(RECIPE.measurement.temperatures_c)
    if status == "finished" and is_short and not codes & {"steps_skipped", "cell_dropped"}:
        yield f"finished with {len(curves)} curves"
    for curve in (curve for curve in curves if not curve["flags"]):
        truth = sim.true_key_points(curve["temperature_c"], curve["irradiance_w_m2"], channel)
        tolerances = TOLERANCES
        if curve.get("p_stable_is_steady"):
            held = sim.true_key_points(curve["p_stable_temperature_c"], curve["irradiance_w_m2"], channel)
            truth, tolerances = truth | {"p_stable": held["p_mp"]}, tolerances | {"p_stable": tolerances["p_mp"]}
        for name, tolerance in tolerances.items():
            if abs(curve[name] / truth[name] - 1) > slack * tolerance:
                yield f"{name} is {curve[name]:.5g}, truly {truth[name]:.5g}, and not flagged"


def measure(quick: bool) -> list[Line]:
    # More workers than cores, for a run with a lasting fault mostly waits for time-outs.
    trials = []
    with ProcessPoolExecutor(3 * min(os.cpu_count() or 1, 8), get_context("spawn")) as pool:
        for one in pool.map(trial, range(FIRST_SEED, FIRST_SEED + (30 if quick else RUNS))):
            trials.append(one)
            if one.violations:
                print(one.description, one.violations, flush=True)
    bad = [one for one in trials if one.violations]
    outcomes = ", ".join(f"{count} {name}" for name, count in Counter(one.outcome for one in trials).most_common())
    runs = f"{len(trials)} runs, {sum(one.has_struck for one in trials)} struck: {outcomes}"
    return [
        Line(
            "Faults: runs that hung, or were left unsafe, short of data or wrong",
            str(len(bad)),
            runs,
            len(bad),
            at_most=0,
        )
    ]
