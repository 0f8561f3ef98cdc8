"""The coefficient of a perovskite's stabilised power against its steady-state truth, and against two other ways.

One is the mean of a forward and a reverse sweep. The other is perturb-and-observe, for the same time and with the same
analysis, at the best of three paces.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from unittest.mock import patch

from benchmarks.labs import Score, analysed, measured, recipe_for, score
from benchmarks.line import Line
from benchmarks.real_labs import keep_to_one_core
from pvlab._model.quantities import STABLE
from pvlab.procedures._steps import tracking
from pvlab.simulation import SimulationSettings

FIRST_SEED = 9100  # the tracker was developed on lower seeds
TRACK_S = 120.0
# Each bench's changes, and its cell's.
CASES: dict[str, tuple[dict[str, str], dict[str, float]]] = {
    "default bench": ({}, {}),
    "ions three times slower": ({}, {"ion_time_s": 3.6}),
    "typical lab": ({"lab": "typical"}, {}),
    "typical lab with a monitor cell": ({"lab": "typical", "monitor": "34401a"}, {}),
}
PACES_S, STEP_SHARE = (0.3, 1.5, 6.0), 0.01


def _perturb_and_observe(pace_s: float, trace: tracking._Trace, voltage: float, until_s: float, _: float) -> None:
    way, before = 1, 0.0
    while trace.seconds < until_s:
        power = trace.dwell(voltage, pace_s, is_held=True)
        way, before = way if power > before else -way, power
        voltage *= 1 + way * STEP_SHARE


def tracked(case: str, seed: int) -> Score:
    overrides, cell = CASES[case]
    settings = SimulationSettings("perovskite", seed, None, overrides, {"base": "perovskite", **cell})
    return score(analysed(measured(settings, recipe_for(tracking__duration_s=TRACK_S))))


def perturbed(case: str, pace_s: float) -> float:
    with (
        patch.object(tracking, "_search", lambda trace, voltage, *_: voltage),
        patch.object(tracking, "_hold", partial(_perturb_and_observe, pace_s)),
    ):
        return tracked(case, FIRST_SEED).percent(STABLE)


def measure(quick: bool) -> Iterator[Line]:
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn"), keep_to_one_core) as pool:
        for case in list(CASES)[:1] if quick else CASES:
            seeds = range(FIRST_SEED, FIRST_SEED + (2 if quick or not CASES[case][0] else 8))
            scores = list(pool.map(partial(tracked, case), seeds))
            errors = sorted(one.percent(STABLE) for one in scores)
            held = sum(one.holds(STABLE) for one in scores)
            seen = f"worst {errors[-1]:.1f} %, median {errors[len(errors) // 2]:.1f} %"
            seen += f"; {held} of {len(seeds)} intervals hold"
            others = f"sweeps: worst {max(one.percent('p_mp') for one in scores):.1f} %"
            if not CASES[case][0]:  # in a typical lab the lamp decides, and not the tracker
                others += f"; perturb-and-observe {min(pool.map(partial(perturbed, case), PACES_S)):.1f} %"
            yield Line(f"Error of the Pstable coefficient, {case}", seen, others, errors[-1], at_most=3)
