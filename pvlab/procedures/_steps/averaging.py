"""Under a lamp that flickers, a curve is the mean of several sweeps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pvlab._model import records
from pvlab.analysis._thermal.flicker import NOTICEABLE_FLICKER
from pvlab.analysis._thermal.monitor import photocurrent
from pvlab.config import Recipe
from pvlab.procedures._steps.settling import poll_lit
from pvlab.procedures._watch.watched_bench import WatchedBench

# The ends of the range decide the slope, so they get the time. Longer gains little: what is left is as slow as the run.
_IN_THE_MIDDLE_S, _AT_THE_ENDS_S, _END_POWER = 8.0, 60.0, 4
_MOST_REPEATS, _LEAST_SPACING_S = 20, 2.0  # a wafer warms up again in between


def averaged(
    watched: WatchedBench,
    recipe: Recipe,
    temperature_c: float,
    sweep: Callable[[], records.SweepRecord],
    light_shift_v: float,
) -> records.SweepRecord:
    """For a junction that is held steady. `light_shift_v` is what the lamp's drift has added to Voc."""
    average_s, began_s = recipe.sweep.average_s, watched.now()
    if average_s is None:  # a cell that remembers its last sweep would give another curve each time
        remembers = len(recipe.directions) > 1
        average_s = (
            _time_for(temperature_c, recipe) if watched.model.flicker > NOTICEABLE_FLICKER and not remembers else 0.0
        )
    repeats = [sweep()]
    last_v = repeats[0].v_oc or 0.0
    spacing_s = max(_LEAST_SPACING_S, average_s / _MOST_REPEATS)
    while (due_s := max(began_s + len(repeats) * spacing_s, watched.now())) < began_s + average_s:
        watched.wait(due_s - watched.now())
        last_v = poll_lit(watched, last_v).v_oc
        repeats.append(replace(sweep(), v_oc=last_v - light_shift_v))
    return _mean_of(repeats) if len(repeats) > 1 else repeats[0]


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
