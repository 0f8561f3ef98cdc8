"""Bench time of the default run, against the shortest fixed-wait schedule that is as accurate.

The fixed schedule waits the plate's slew time plus one settling time, and cools for one matching time. Both must
serve a wafer, a poor contact and glass, as they would in a lab. It gets pvlab's own cooling loop, and the time of
the opening probe is not counted against it.
"""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.line import Line
from pvlab.config.recipe import Recipe
from pvlab.procedures.events import Event, Progress, Reading
from pvlab.procedures.matching import Match, Target, match_voc
from pvlab.procedures.methods import PROCEDURES, PeakVocProcedure
from pvlab.procedures.plan import Step
from pvlab.running import RunRequest, run
from pvlab.simulation import SimulationSettings
from sim_instruments.model.plate import PELTIER

MOUNTINGS = {"glass": {"glass_mm": "3.2"}, "poor contact": {"contact_w_m2k": "300"}, "wafer": {}}
ROOM_C = 23.0
# Accurate means, as rms over the steps: the junction within this of its dark value as each sweep begins,
# and the dark value within this of where it would settle.
TOLERANCE_K = 0.05


@dataclass(frozen=True)
class Outcome:
    bench_s: float
    probe_s: float
    dark_c: list[float]
    plate_c: list[float]
    match_k: float


def _rms(errors: list[float]) -> float:
    return math.hypot(*errors) / math.sqrt(len(errors))


def measure_run(mounting: str, procedure: type[PeakVocProcedure] = PeakVocProcedure) -> Outcome:
    phases: list[Event] = []
    with tempfile.TemporaryDirectory() as folder, patch.dict(PROCEDURES, {"peak-voc": procedure}):
        settings = SimulationSettings(overrides=MOUNTINGS[mounting])
        results = run(
            RunRequest(Recipe(), Path(folder) / "run.h5", simulation=settings), None, phases.append, live=False
        )
    output: dict[str, Any] = results.to_json()
    truth = output["simulation"]["curves"]
    progress = [event for event in phases if isinstance(event, Progress)]
    opened_s = [event.time_s for event in progress if event.phase.startswith("Catching")]
    plate_at = {event.time_s: event.plate_c for event in phases if isinstance(event, Reading)}
    return Outcome(
        bench_s=output["bench_time_s"],
        probe_s=next(event.time_s for event in progress if event.phase.startswith("Settling")),
        dark_c=[curve["dark_junction_c"] for curve in truth],
        plate_c=[plate_at[max(t for t in plate_at if t <= time_s)] for time_s in opened_s],
        match_k=_rms([curve["sweep_junction_c"] - curve["dark_junction_c"] for curve in truth]),
    )


def dark_lag_k(outcome: Outcome, mounting: str) -> float:
    """How far the dark junction was from its steady state over the plate's reading."""
    contact = float(MOUNTINGS[mounting].get("contact_w_m2k", 1000))
    through = 1 / (1 / contact + 1e-3 * float(MOUNTINGS[mounting].get("glass_mm", 0)))
    steady_c = [(through * plate_c + 12 * ROOM_C) / (through + 12) for plate_c in outcome.plate_c]
    return _rms([dark - steady for dark, steady in zip(outcome.dark_c, steady_c, strict=True)])


def fixed_schedule(settle_s: float, match_s: float) -> type[PeakVocProcedure]:
    class FixedWaits(PeakVocProcedure):
        def settle(self, step: Step) -> None:
            station = self.station
            self.progress.phase("Settling")
            slew_s = abs(step.temperature_c - station.poll().plate_c) / PELTIER.slew_k_s
            station.set_plate(step.temperature_c)
            station.wait(slew_s + settle_s)

        def _match(self, step: Step, target: Target, last_v: float) -> Match:
            # A band that can never be met keeps the loop cooling until its deadline.
            match = match_voc(self.station, target, last_v, band_k=-1.0, deadline_s=match_s)
            return Match(match.v_oc, is_matched=True)

    return FixedWaits


def shortest(is_enough: Callable[[float], bool], longest_s: float, resolution_s: float) -> float:
    too_short_s = 0.0
    while longest_s - too_short_s > resolution_s:
        middle_s = (too_short_s + longest_s) / 2
        too_short_s, longest_s = (too_short_s, middle_s) if is_enough(middle_s) else (middle_s, longest_s)
    return longest_s


def measure(quick: bool) -> list[Line]:
    ours = {mounting: measure_run(mounting) for mounting in MOUNTINGS}
    worst_k = max(max(run.match_k, dark_lag_k(run, mounting)) for mounting, run in ours.items())
    resolution_s = 16.0 if quick else 2.0

    def settles(wait_s: float) -> bool:
        procedure = fixed_schedule(wait_s, 128.0)
        return all(dark_lag_k(measure_run(m, procedure), m) <= TOLERANCE_K for m in MOUNTINGS)

    settle_s = shortest(settles, 128.0, resolution_s)

    def matches(wait_s: float) -> bool:
        return all(measure_run(m, fixed_schedule(settle_s, wait_s)).match_k <= TOLERANCE_K for m in MOUNTINGS)

    match_s = shortest(matches, 128.0, resolution_s)
    fixed = measure_run("wafer", fixed_schedule(settle_s, match_s))
    fixed_s, wafer_s = fixed.bench_s - fixed.probe_s, ours["wafer"].bench_s
    temperatures = Recipe().measurement.temperatures_c
    slew_s = sum(abs(b - a) for a, b in pairwise([ROOM_C, *temperatures, temperatures[0]])) / PELTIER.slew_k_s
    schedule = f"{fixed_s:.0f} s: settle {settle_s:.0f} s, cool {match_s:.0f} s"
    return [
        Line(
            "Bench time on a wafer, against fixed waits", f"{wafer_s:.0f} s", schedule, wafer_s / fixed_s, at_most=0.6
        ),
        Line("Bench time on a wafer, against bare slewing", f"{wafer_s:.0f} s", f"{slew_s:.0f} s", wafer_s / slew_s),
        Line(
            "Junction error (rms) of pvlab's worst mounting, against that allowed",
            f"{worst_k:.3f} K",
            f"{TOLERANCE_K} K",
            worst_k / TOLERANCE_K,
            at_most=1,
        ),
    ]
