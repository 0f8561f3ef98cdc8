"""Bench time of the default series, against the shortest fixed waits that are as accurate on that same sample.

The fixed schedule waits the plate's slew time plus one settling time, and cools for one matching time. It gets pvlab's
drivers, its cooling loop without the push, and its averaging under flicker. The heating test is not counted against it.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.labs import recipe_for
from benchmarks.line import Line
from pvlab.config import Recipe
from pvlab.instruments._smus import loaded_run
from pvlab.procedures import PROCEDURES, PeakVocProcedure
from pvlab.procedures._events import Event, Progress, Reading
from pvlab.procedures._plan.order import Step
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.matching import Match, VocTarget, match_voc
from pvlab.running import RunRequest, run
from pvlab.simulation import SimulationSettings
from sim_instruments.model.plate import PELTIER

FIRST_SEED = 9100  # the waits were shortened on lower seeds
BENCHES = {
    "default bench": SimulationSettings(seed=FIRST_SEED),
    **{f"typical lab {n}": SimulationSettings(seed=FIRST_SEED + n, overrides={"lab": "typical"}) for n in (1, 2, 3)},
    "glass": SimulationSettings(seed=FIRST_SEED, overrides={"glass_mm": "3.2"}),
}
RELEASE_1_S = 668.0  # one wafer by peak-Voc, on that release's own default bench. Its drivers cannot work today's twins
ROOM_C = 23.0
# Accurate means, as rms over the steps: the junction within this of its dark value as each sweep begins, and the dark
# value within this of where it would settle. Where pvlab itself does worse, as on a plate that hunts, that counts.
TOLERANCE_K = 0.05
_LONG_WAIT_S = 160.0


@dataclass(frozen=True)
class Outcome:
    bench_s: float
    heating_test_s: float
    dark_over_plate_k: list[float]
    match_k: float

    def lag_k(self, patient: "Outcome") -> float:
        """How far the dark junction was from its steady state over the plate's reading."""
        return _rms(
            [own - steady for own, steady in zip(self.dark_over_plate_k, patient.dark_over_plate_k, strict=True)]
        )


def _rms(errors: list[float]) -> float:
    return math.hypot(*errors) / math.sqrt(len(errors))


def measure_run(
    settings: SimulationSettings, recipe: Recipe | None = None, procedure: type[PeakVocProcedure] = PeakVocProcedure
) -> Outcome:
    events: list[Event] = []
    with tempfile.TemporaryDirectory() as folder, patch.dict(PROCEDURES, {"peak-voc": procedure}):
        request = RunRequest(recipe or Recipe(), Path(folder) / "run.h5", simulation=settings)
        output: dict[str, Any] = run(request, None, events.append, live=False).to_json()
    truth, plate_c = output["simulation"]["curves"], math.nan
    plates_c: dict[int, float] = {}
    for event in events:
        plate_c = event.plate_c if isinstance(event, Reading) else plate_c
        if isinstance(event, Progress) and event.phase.startswith("Catching"):
            plates_c[event.steps_done] = plate_c
    return Outcome(
        bench_s=output["bench_time_s"],
        heating_test_s=next(e.time_s for e in events if isinstance(e, Progress) and e.phase.startswith("Settling")),
        dark_over_plate_k=[curve["dark_junction_c"] - c for curve, c in zip(truth, plates_c.values(), strict=False)],
        match_k=_rms([curve["sweep_junction_c"] - curve["dark_junction_c"] for curve in truth]),
    )


class _Unhurried(PeakVocProcedure):
    """Release 1's steps: no push, and cooling only once the transient has been sent."""

    def _settle(self, step: Step) -> None:
        self._watched.push.range_c = None
        super()._settle(step)

    def _begin_cooling(self, cell: Cell) -> None:
        pass

    def _match(self, step: Step, cell: Cell, target: VocTarget) -> Match:
        rules = self._recipe.peak_voc
        return match_voc(self._watched, target, cell.last_v, band_k=rules.match_band_k, deadline_s=rules.deadline_s)


def as_release_1(settings: SimulationSettings) -> float:
    """Its steps on today's drivers: whole transients, and one sweep whatever the lamp does."""
    with patch.object(loaded_run, "BRIEF_FETCH_S", math.inf):
        return measure_run(settings, recipe_for(sweep__average_s=0), _Unhurried).bench_s


def fixed_schedule(settle_s: float, match_s: float) -> type[PeakVocProcedure]:
    class FixedWaits(_Unhurried):
        def _settle(self, step: Step) -> None:
            watched = self._watched
            watched.push.range_c = None
            self._progress.phase("Settling")
            slew_s = abs(step.temperature_c - watched.poll().plate_c) / PELTIER.slew_k_s
            watched.set_plate(step.temperature_c)
            watched.wait(slew_s + settle_s)

        def _match(self, step: Step, cell: Cell, target: VocTarget) -> Match:
            # A band that can never be met keeps the loop cooling until its deadline.
            with patch("pvlab.procedures._steps.matching.SLOWEST_SETTLING", 0.0):
                match = match_voc(self._watched, target, cell.last_v, band_k=-1.0, deadline_s=match_s)
            return Match(match.v_oc, is_matched=True)

    return FixedWaits


def shortest(is_enough: Callable[[float], bool], step_s: float) -> float:
    """Each is tried in turn, for a plate that overshoots can be right too early, then wrong, and right again."""
    return next(wait_s for wait_s in count(0.0, step_s) if wait_s >= _LONG_WAIT_S or is_enough(wait_s))


def tuned_waits(settings: SimulationSettings, ours: Outcome, patient: Outcome, step_s: float) -> tuple[float, float]:
    """The shortest settling and cooling times that are accurate on this bench."""

    def settles(wait_s: float) -> bool:
        outcome = measure_run(settings, procedure=fixed_schedule(wait_s, 20 * step_s))
        return outcome.lag_k(patient) <= max(TOLERANCE_K, ours.lag_k(patient))

    def matches(wait_s: float) -> bool:
        return measure_run(settings, procedure=fixed_schedule(settle_s, wait_s)).match_k <= max(
            TOLERANCE_K, ours.match_k
        )

    settle_s = shortest(settles, step_s)
    return settle_s, shortest(matches, step_s)


def _lines(bench: str, quick: bool) -> Iterator[Line]:
    settings, temperatures = BENCHES[bench], Recipe().measurement.temperatures_c
    slew_s = sum(abs(b - a) for a, b in pairwise([ROOM_C, *temperatures, temperatures[0]])) / PELTIER.slew_k_s
    has_targets = bench != "glass"

    def line(what: str, seconds: float, baseline: str, baseline_s: float, at_most: float | None) -> Line:
        measured = f"{seconds:.0f} s; slewing alone {slew_s:.0f} s"
        return Line(
            f"{what}, {bench}", measured, baseline, seconds / baseline_s, at_most=at_most if has_targets else None
        )

    ours, patient = measure_run(settings), measure_run(settings, procedure=fixed_schedule(_LONG_WAIT_S, 0.0))
    waits_s = tuned_waits(settings, ours, patient, 8.0 if quick else 1.0 if has_targets else 4.0)
    fixed = measure_run(settings, procedure=fixed_schedule(*waits_s))
    fixed_s = fixed.bench_s - fixed.heating_test_s
    schedule = "{:.0f} s: settle {:.0f} s, cool {:.0f} s".format(fixed_s, *waits_s)
    yield line("Peak-Voc", ours.bench_s, schedule, fixed_s, 0.95)
    yield line(
        "Voc-offset",
        measure_run(settings, recipe_for(measurement__method="voc-offset")).bench_s,
        schedule,
        fixed_s,
        0.8,
    )
    eight_s = measure_run(settings, recipe_for(8, measurement__method="voc-offset")).bench_s
    if settings.overrides:
        one_s = as_release_1(settings)
        yield line("Eight cells by voc-offset", eight_s, f"{one_s:.0f} s: one by release 1's steps", one_s, 1.6)
    else:
        yield line("Eight cells by voc-offset", eight_s, f"{RELEASE_1_S:.0f} s: one by release 1", RELEASE_1_S, 1.6)
    worst_k = max(ours.match_k, ours.lag_k(patient))
    yield Line(
        f"Peak-Voc's junction error (rms), {bench}", f"{worst_k:.3f} K", f"{TOLERANCE_K} K", worst_k / TOLERANCE_K
    )


def measure(quick: bool) -> Iterator[Line]:
    for bench in list(BENCHES)[:1] if quick else BENCHES:
        yield from _lines(bench, quick)
