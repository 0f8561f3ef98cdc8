"""Under a lamp that flickers, a curve is the mean of several sweeps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pvlab._model import records
from pvlab.analysis._thermal.flicker import NOTICEABLE_FLICKER
from pvlab.analysis._thermal.monitor import photocurrent
from pvlab.config import Recipe
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._watch.watched_bench import WatchedBench

# The ends of the range decide the slope, so they get the time. Longer gains little: what is left is as slow as the run.
_IN_THE_MIDDLE_S, _AT_THE_ENDS_S, _END_POWER = 8.0, 60.0, 4
_MOST_REPEATS, _LEAST_SPACING_S = 20, 2.0  # a wafer warms up again in between


def averaging_s(cell: Cell, temperature_c: float) -> float:
    recipe = cell.recipe
    if recipe.sweep.average_s is not None:
        return recipe.sweep.average_s
    remembers = len(recipe.directions) > 1  # a cell that remembers its last sweep would give another curve each time
    return _time_for(temperature_c, recipe) if cell.model.flicker > NOTICEABLE_FLICKER and not remembers else 0.0


def averaged(
    watched: WatchedBench, average_s: float, sweep_each: Callable[[bool], list[records.SweepRecord]]
) -> list[records.SweepRecord]:
    """For junctions that are held steady. `sweep_each` sweeps every cell once, and is told if it is a repeat."""
    began_s, rounds = watched.now(), [sweep_each(False)]
    spacing_s = max(_LEAST_SPACING_S, average_s / _MOST_REPEATS)
    while (due_s := max(began_s + len(rounds) * spacing_s, watched.now())) < began_s + average_s:
        watched.wait(due_s - watched.now())
        rounds.append(sweep_each(True))
    return [_mean_of(repeats) for repeats in zip(*rounds, strict=True)] if len(rounds) > 1 else rounds[0]


def _time_for(temperature_c: float, recipe: Recipe) -> float:
    lowest_c, highest_c = min(recipe.measurement.temperatures_c), max(recipe.measurement.temperatures_c)
    from_middle = abs(2 * temperature_c - lowest_c - highest_c) / (highest_c - lowest_c or 1.0)
    return _IN_THE_MIDDLE_S + (_AT_THE_ENDS_S - _IN_THE_MIDDLE_S) * from_middle**_END_POWER


def _mean_of(repeats: Sequence[records.SweepRecord]) -> records.SweepRecord:
    """Sweeps over the same voltages, as one."""

    def mean(name: str) -> Any:
        values = [getattr(sweep, name) for sweep in repeats]
        return None if values[0] is None else np.mean(values, axis=0)

    return replace(
        repeats[-1],
        **{name: mean(name) for name in ("voltage", "current", "plate_c", "v_oc", "monitor")},
        in_compliance=np.any([sweep.in_compliance for sweep in repeats], axis=0),
        repeat_time=np.array([sweep.time_s for sweep in repeats]),
        repeat_current=np.array([photocurrent(sweep) for sweep in repeats]),
    )
