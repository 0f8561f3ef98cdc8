"""Bench time of the default run, against the shortest fixed waits that are as accurate on that same sample.

The fixed schedule waits the plate's slew time plus one settling time, and cools for one matching time. It gets
pvlab's own cooling loop, and the time of the heating test is not counted against it.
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
from pvlab.config import Recipe
from pvlab.procedures import PROCEDURES, PeakVocProcedure
from pvlab.procedures._events import Event, Progress, Reading
from pvlab.procedures._plan.order import Step
from pvlab.procedures._steps.matching import Match, VocTarget, match_voc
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
    heating_test_s: float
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
        heating_test_s=next(event.time_s for event in progress if event.phase.startswith("Settling")),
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
        def _settle(self, step: Step) -> None:
            watched = self._watched
            self._progress.phase("Settling")
            slew_s = abs(step.temperature_c - watched.poll().plate_c) / PELTIER.slew_k_s
            watched.set_plate(step.temperature_c)
            watched.wait(slew_s + settle_s)

        def _match(self, step: Step, target: VocTarget, last_v: float) -> Match:
            # A band that can never be met keeps the loop cooling until its deadline.
            match = match_voc(self._watched, target, last_v, band_k=-1.0, deadline_s=match_s)
            return Match(match.v_oc, is_matched=True)

    return FixedWaits


def shortest(is_enough: Callable[[float], bool], longest_s: float, resolution_s: float) -> float:
    too_short_s = 0.0
    while longest_s - too_short_s > resolution_s:
        middle_s = (too_short_s + longest_s) / 2
        too_short_s, longest_s = (too_short_s, middle_s) if is_enough(middle_s) else (middle_s, longest_s)
    return longest_s


def tuned_waits(mounting: str, resolution_s: float) -> tuple[float, float]:
    """The shortest settling and cooling times that are accurate on this mounting."""

    def settles(wait_s: float) -> bool:
        return dark_lag_k(measure_run(mounting, fixed_schedule(wait_s, 128.0)), mounting) <= TOLERANCE_K

    def matches(wait_s: float) -> bool:
        return measure_run(mounting, fixed_schedule(settle_s, wait_s)).match_k <= TOLERANCE_K

    settle_s = shortest(settles, 128.0, resolution_s)
    return settle_s, shortest(matches, 128.0, resolution_s)


def measure(quick: bool) -> list[Line]:
    temperatures = Recipe().measurement.temperatures_c
    slew_s = sum(abs(b - a) for a, b in pairwise([ROOM_C, *temperatures, temperatures[0]])) / PELTIER.slew_k_s
    lines, worst_k = [], 0.0
    for mounting in ["wafer"] if quick else MOUNTINGS:
        ours, waits_s = measure_run(mounting), tuned_waits(mounting, 16.0 if quick else 1.0)
        fixed = measure_run(mounting, fixed_schedule(*waits_s))
        fixed_s, what = fixed.bench_s - fixed.heating_test_s, f"Bench time, {mounting}"
        schedule = "{:.0f} s: settle {:.0f} s, cool {:.0f} s".format(fixed_s, *waits_s)
        lines.append(
            Line(f"{what}, against waits tuned to it", f"{ours.bench_s:.0f} s", schedule, ours.bench_s / fixed_s)
        )
        lines.append(
            Line(f"{what}, against bare slewing", f"{ours.bench_s:.0f} s", f"{slew_s:.0f} s", ours.bench_s / slew_s)
        )
        worst_k = max(worst_k, ours.match_k, dark_lag_k(ours, mounting))
    what = "Junction error (rms) of pvlab's worst mounting, against that allowed"
    return [*lines, Line(what, f"{worst_k:.3f} K", f"{TOLERANCE_K} K", worst_k / TOLERANCE_K, at_most=1)]
