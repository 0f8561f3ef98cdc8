"""Sort steps into light levels: those that were set, or bands of light that varied freely."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pvlab.analysis._fitting import free_light
from pvlab.analysis._fitting.grouping import (
    ADVISED_TEMPERATURES,
    LEAST_SPAN_K,
    SAME_K,
    FitPoint,
    LightLevel,
    count_temperatures,
)
from pvlab.analysis._options import AnalysisOptions

_LEVEL_GAP = 1.04  # irradiances further apart than this are different levels
_WIDEST_LEVEL = 1.15
_CLOSE_LEVELS = 1.09  # just under the 1000 and 1100 W/m² of a standard matrix
_OUTDOOR_WINDOW = 1.35  # Emery's, 900 to 1100 W/m², is 1.22
_CURRENT_GAP = 1.07
_STEPPED_SHARE = 0.75  # of the points at repeated levels, for the light to count as set
_APART, _APART_AT_SET_POINTS = 5.0, 2.0  # set levels lie at least this many of their own widths from each other
_STEADY_ISC = 0.007  # how far Isc usually leaves its line at a level that was set


def series_of(steps: Sequence[FitPoint], options: AnalysisOptions) -> list[LightLevel]:
    """One series for each light level, the brightest first."""
    return [
        *_by_irradiance([step for step in steps if step.irradiance_w_m2], options),
        *_by_current([step for step in steps if not step.irradiance_w_m2]),
    ]


def _series(steps: Sequence[FitPoint], light_varies: bool = False, level: float | None = None) -> LightLevel:
    in_order = tuple(sorted(steps, key=lambda step: step.indices))
    unit = Counter(step.results[0].current_unit for step in in_order).most_common(1)[0][0]
    return LightLevel(level or _level(in_order), in_order if light_varies else _with_legs(in_order), unit, light_varies)


def _as_read(steps: Sequence[FitPoint], level: float | None = None) -> LightLevel:
    """Of steps whose irradiance is a reading, and no setting."""
    return _series(steps, len(steps) >= free_light.FEWEST_POINTS and _spread(steps) > _CLOSE_LEVELS, level)


def without_estimates(series: LightLevel) -> LightLevel:
    """Leave out steps whose Voc was not matched, if the others make a sound fit by themselves."""
    sound = replace(series, steps=tuple(s for s in series.steps if "voc_not_matched" not in s.results[0].flags))
    is_enough = sound.temperatures >= ADVISED_TEMPERATURES or (sound.temperatures == 3 and not sound.is_narrow)
    return sound if is_enough else series


def _clusters(steps: Sequence[FitPoint], size: Callable[[FitPoint], float], gap: float) -> list[list[FitPoint]]:
    ordered = sorted(steps, key=size, reverse=True)
    clusters = [[step] for step in ordered[:1]]
    for larger, step in pairwise(ordered):
        if size(larger) > gap * size(step):
            clusters.append([])
        clusters[-1].append(step)
    return clusters


def _irradiance(step: FitPoint) -> float:
    return step.irradiance_w_m2 or 0.0


def _current(step: FitPoint) -> float:
    return step.value("i_sc") or 0.0


def _spread(steps: Sequence[FitPoint]) -> float:
    return max(map(_irradiance, steps)) / min(map(_irradiance, steps))


def _by_irradiance(steps: Sequence[FitPoint], options: AnalysisOptions) -> list[LightLevel]:
    if not steps:
        return []
    if all(step.junction for step in steps):  # a run's levels are settings, not readings
        return [_series(cluster) for cluster in _clusters(steps, _irradiance, 1.001)]
    spread, clusters = _spread(steps), _clusters(steps, _irradiance, _LEVEL_GAP)
    is_stepped = _are_set(clusters)
    is_matrix = is_stepped and all(_spread(cluster) < 1.01 for cluster in clusters)
    has_window = options.irradiance_min is not None and options.irradiance_max is not None
    is_outdoor_window = spread <= _OUTDOOR_WINDOW and (options.normalize_isc or options.irradiance_min is not None)
    if not is_matrix and (has_window or is_outdoor_window or spread <= _CLOSE_LEVELS):
        return [_as_read(steps)]
    if is_stepped or count_temperatures(step.temperature_c for step in steps) < 2:
        return list(map(_as_read, clusters))
    if spread <= _WIDEST_LEVEL:
        return [_as_read(steps)]
    if len(steps) >= free_light.FEWEST_POINTS:
        return [_as_read(band, free_light.round_level(band)) for band in free_light.bands(steps, _irradiance)]
    bins: dict[float, list[FitPoint]] = {}
    for step in steps:
        bins.setdefault(_nearest_band(_irradiance(step)), []).append(step)
    return [_series(bins[level]) for level in sorted(bins, reverse=True)]


def _are_set(clusters: Sequence[Sequence[FitPoint]]) -> bool:
    """A level that was set is met again at other temperatures, and nothing lies near it. Sunlight is not so."""
    settled = [cluster for cluster in clusters if len(cluster) > 1 and _spread(cluster) < _WIDEST_LEVEL]
    if sum(map(len, settled)) < _STEPPED_SHARE * sum(map(len, clusters)):
        return False
    gaps = [math.log(_irradiance(above[-1]) / _irradiance(below[0])) for above, below in pairwise(clusters)]
    temperatures_c = [step.temperature_c for cluster in clusters for step in cluster]
    has_set_points = 3 * count_temperatures(temperatures_c) <= len(temperatures_c)
    width = statistics.mean(math.log(_spread(cluster)) for cluster in settled)
    return not gaps or statistics.median(gaps) > (_APART_AT_SET_POINTS if has_set_points else _APART) * width


def _nearest_band(irradiance: float) -> float:
    """Bands of about ±5 % for a few points in light that varies: 1100, 1000, 900, ... 500, 450, 400, ..."""
    decade = 10 ** math.floor(math.log10(irradiance))
    width = decade * (0.1 if irradiance < 2 * decade else 0.5 if irradiance < 5 * decade else 1.0)
    return float(f"{round(irradiance / width) * width:.3g}")


def _by_current(steps: Sequence[FitPoint]) -> list[LightLevel]:
    """Without irradiances, Isc tells light levels apart, if several were each taken through the temperatures."""
    if not steps:
        return []
    if len({step.results[0].current_unit for step in steps}) > 1:
        return [_series(steps)]
    lit = [step for step in steps if step.value("i_sc")]
    clusters = _clusters(lit, _current, _CURRENT_GAP)
    ranges = [[step.temperature_c for step in cluster] for cluster in clusters]
    ranges = [temperatures for temperatures in ranges if count_temperatures(temperatures) > 1]
    overlap = any(min(max(a), max(b)) - max(min(a), min(b)) >= LEAST_SPAN_K for a, b in pairwise(ranges))
    if free_light.shows_in(lit, "i_sc") and not (overlap and _are_steady(clusters)):
        return [_series(band, light_varies=True) for band in free_light.bands(lit, _current)]
    return list(map(_series, clusters)) if overlap else [_series(steps)]


def _are_steady(clusters: Sequence[Sequence[FitPoint]]) -> bool:
    if {len(cluster) for cluster in clusters} == {2}:
        return True
    steady = 0
    for cluster in clusters:
        t, i_sc = np.transpose([(step.temperature_c, _current(step)) for step in cluster])
        if len(t) > 2 and count_temperatures(t) > 1 and not free_light.shows_in(cluster, "i_sc"):
            steady += len(t) * bool(np.median(np.abs(np.polyval(np.polyfit(t, i_sc, 1), t) / i_sc - 1)) < _STEADY_ISC)
    return steady >= _STEPPED_SHARE * sum(map(len, clusters))


def _level(steps: Sequence[FitPoint]) -> float | None:
    levels = [step.irradiance_w_m2 for step in steps if step.irradiance_w_m2]
    if len(set(levels)) <= 1:
        return levels[0] if levels else None
    middle = statistics.median(levels)
    reach = max(0.015 * middle, (max(levels) - min(levels)) / 4)
    *rounder, finest = (float(f"{middle:.{digits}g}") for digits in (1, 2, 3))
    return next((level for level in rounder if abs(level - middle) <= reach), finest)


def _with_legs(steps: Sequence[FitPoint]) -> tuple[FitPoint, ...]:
    """Tell heating from cooling in data that does not say, if it goes one way and then back."""
    if any(step.leg for step in steps) or len(steps) < 5:
        return tuple(steps)
    if all(step.time_s is not None for step in steps):
        steps = sorted(steps, key=lambda step: step.time_s or 0.0)
    elif len({step.results[0].curve.source for step in steps}) > 1:
        return tuple(steps)
    changes = np.diff([step.temperature_c for step in steps])
    moves = np.flatnonzero(np.abs(changes) > SAME_K)
    turns = np.flatnonzero(np.diff(np.sign(changes[moves])))
    if len(turns) != 1 or not 1 <= turns[0] < len(moves) - 2:
        return tuple(steps)
    legs = ("heating", "cooling") if changes[moves[0]] > 0 else ("cooling", "heating")
    return tuple(replace(step, leg=legs[int(n > moves[turns[0]] + 1)]) for n, step in enumerate(steps))
