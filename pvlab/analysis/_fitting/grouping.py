"""Which curves go into which fit. A step is one `FitPoint`, and a series is one `LightLevel`."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pvlab._model import SCALE_WITH_CURRENT, CurveResult, JunctionEstimate, Omission
from pvlab._model.quantities import STABLE
from pvlab.analysis._options import AnalysisOptions
from pvlab.analysis.extraction._curves import positive
from pvlab.physics._constants import ZERO_CELSIUS_K

LEAST_SPAN_K = 2.0  # anything less is one temperature, read twice
ADVISED_SPAN_K = 30.0
ADVISED_TEMPERATURES = 4
_HOTTEST_C = 1e4  # beyond this the number is no temperature
_NEAR_SET_POINT_K = 2.5  # the most that the room correction moves a junction from its set point
_LEVEL_GAP = 1.04  # irradiances further apart than this are different levels
_WIDEST_LEVEL = 1.15
_CLOSE_LEVELS = 1.09  # just under the 1000 and 1100 W/m² of a standard matrix
_OUTDOOR_WINDOW = 1.35  # Emery's, 900 to 1100 W/m², is 1.22
_CURRENT_GAP = 1.07
_SAME_K, _SAME_LIGHT = 0.5, 0.01  # two sweeps this near each other were meant to be alike
_STEPPED_SHARE = 0.75  # of the points at repeated levels, for the light to count as set


@dataclass(frozen=True, eq=False)
class FitPoint:
    """The sweeps taken together at one temperature: usually one, or a forward and a reverse one."""

    indices: tuple[int, ...]
    results: tuple[CurveResult, ...]
    leg: str | None

    @cached_property
    def temperature_c(self) -> float:
        return sum(result.temperature_c or 0.0 for result in self.results) / len(self.results)

    @cached_property
    def irradiance_w_m2(self) -> float | None:
        return positive(sum(result.irradiance_w_m2 or 0.0 for result in self.results) / len(self.results))

    @property
    def time_s(self) -> float | None:
        return self.results[0].curve.time_s

    @property
    def junction(self) -> JunctionEstimate | None:
        return self.results[0].curve.junction

    @property
    def uncorrected_c(self) -> float:
        """The junction's temperature without the room correction."""
        correction_k = (self.results[0].temperature_c or 0.0) - self.junction.uncorrected_c if self.junction else 0.0
        return self.temperature_c - correction_k

    def for_quantity(self, quantity: str) -> "FitPoint":
        """The stabilised power was read later than the curves, and on a junction that it had cooled."""
        if quantity != STABLE:
            return self
        return replace(self, results=tuple(map(_while_tracking, self.results)))

    def value(self, quantity: str) -> float | None:
        known = [result.values[quantity] for result in self.results if quantity in result.values]
        return sum(known) / len(known) if known else None


def _while_tracking(result: CurveResult) -> CurveResult:
    curve, stable = result.curve, result.curve.stable
    if stable is None or curve.junction is None or curve.temperature_c is None:
        return result
    junction = replace(
        curve.junction,
        uncorrected_c=curve.junction.uncorrected_c + stable.temperature_c - curve.temperature_c,
        method_shift_k=math.hypot(curve.junction.method_shift_k, stable.cooling_uncertainty_k),
    )
    return replace(
        result,
        curve=replace(
            curve,
            temperature_c=stable.temperature_c,
            junction=junction,
            time_s=stable.ended_s,
            averaged_s=stable.averaged_s,
        ),
    )


@dataclass(frozen=True, eq=False)
class LightLevel:
    """The steps at one light level."""

    irradiance_w_m2: float | None
    steps: tuple[FitPoint, ...]
    current_unit: str

    def value(self, step: FitPoint, quantity: str) -> float | None:
        """A step's value at this series' own light level."""
        value = step.value(quantity)
        if value is None or quantity not in SCALE_WITH_CURRENT:
            return value
        if step.results[0].current_unit != self.current_unit:
            return None
        if self.irradiance_w_m2 and step.irradiance_w_m2:
            return value * self.irradiance_w_m2 / step.irradiance_w_m2
        return value

    @property
    def temperatures(self) -> int:
        return count_temperatures(step.temperature_c for step in self.steps)

    @property
    def span_k(self) -> float:
        return float(np.ptp([step.temperature_c for step in self.steps]))

    @property
    def is_narrow(self) -> bool:
        """The room shortens a run's span a little, and sensors scatter about their set points."""
        set_points = [step.junction.set_point_c for step in self.steps if step.junction]
        planned_k = float(np.ptp(set_points)) if set_points else 0.0
        return self.span_k < (0.9 if planned_k >= ADVISED_SPAN_K else 0.98) * ADVISED_SPAN_K


def count_temperatures(temperatures_c: Iterable[float]) -> int:
    """How many different temperatures there are, counting those within 2 K of each other as one."""
    count, last = 0, -math.inf
    for temperature_c in sorted(temperatures_c):
        if temperature_c - last >= LEAST_SPAN_K:
            count, last = count + 1, temperature_c
    return count


def omission_of(result: CurveResult, options: AnalysisOptions) -> Omission | None:
    curve, temperature_c = result.curve, result.temperature_c
    if curve.excluded_reason is not None:
        return Omission.EXCLUDED
    if not result.values or "compliance" in result.flags:
        return Omission.FLAGGED if result.flags else Omission.NO_VALUES
    if temperature_c is None or not -ZERO_CELSIUS_K < temperature_c < _HOTTEST_C:
        return Omission.NO_TEMPERATURE
    temperatures = [temperature_c]
    # A limit of 25 °C is meant to include the step set to 25 °C, whose junction may be at 24.98 °C.
    if curve.junction and abs(curve.junction.set_point_c - temperature_c) < _NEAR_SET_POINT_K:
        temperatures.append(curve.junction.set_point_c)
    if not any(_within(value, options.t_min, options.t_max) for value in temperatures):
        return Omission.OUTSIDE_TEMPERATURES
    if (options.irradiance_min, options.irradiance_max) != (None, None):
        if result.irradiance_w_m2 is None:
            return Omission.NO_IRRADIANCE
        if not _within(result.irradiance_w_m2, options.irradiance_min, options.irradiance_max):
            return Omission.OUTSIDE_IRRADIANCES
    return Omission.DRIFT_CHECK if curve.is_drift_check else None


def _within(value: float, low: float | None, high: float | None) -> bool:
    return (low is None or value >= low - 1e-6) and (high is None or value <= high + 1e-6)


def steps_of(results: Sequence[CurveResult], indices: Iterable[int]) -> list[FitPoint]:
    """Pair each forward sweep with its reverse one: they share their errors, so they are one point."""
    groups: list[list[int]] = []
    waiting: list[list[int]] = []
    for index in indices:
        partner = next((group for group in reversed(waiting) if _is_return(results[group[0]], results[index])), None)
        if partner is not None:
            partner.append(index)
            waiting.remove(partner)
        else:
            groups.append([index])
            if results[index].curve.direction:
                waiting = [*waiting[-100:], groups[-1]]
    return [FitPoint(tuple(g), tuple(results[i] for i in g), results[g[0]].curve.leg) for g in groups]


def _is_return(first: CurveResult, second: CurveResult) -> bool:
    a, b = first.curve, second.curve
    is_alike = a.leg == b.leg and first.current_unit == second.current_unit
    if not is_alike or {a.direction, b.direction} != {"forward", "reverse"}:
        return False
    if not math.isclose(a.irradiance_w_m2 or 0.0, b.irradiance_w_m2 or 0.0, rel_tol=_SAME_LIGHT):
        return False
    is_same_step = a.junction and b.junction and a.junction.set_point_c == b.junction.set_point_c
    return abs((a.temperature_c or 0.0) - (b.temperature_c or 0.0)) < (LEAST_SPAN_K if is_same_step else _SAME_K)


def series_of(steps: Sequence[FitPoint], options: AnalysisOptions) -> list[LightLevel]:
    """One series for each light level, the brightest first."""
    groups = _by_irradiance([step for step in steps if step.irradiance_w_m2], options)
    groups += _by_current([step for step in steps if not step.irradiance_w_m2])
    found = []
    for group in groups:
        in_order = sorted(group, key=lambda step: step.indices)
        unit = Counter(step.results[0].current_unit for step in in_order).most_common(1)[0][0]
        found.append(LightLevel(_level(in_order), _with_legs(in_order), unit))
    return found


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


def _by_irradiance(steps: Sequence[FitPoint], options: AnalysisOptions) -> list[list[FitPoint]]:
    if not steps:
        return []
    if all(step.junction for step in steps):  # a run's levels are settings, not readings
        return _clusters(steps, _irradiance, 1.001)
    spread = max(map(_irradiance, steps)) / min(map(_irradiance, steps))
    clusters = _clusters(steps, _irradiance, _LEVEL_GAP)
    # A level that was set is met again at other temperatures. Sunlight is not.
    settled = sum(len(c) for c in clusters if len(c) > 1 and _irradiance(c[0]) < _WIDEST_LEVEL * _irradiance(c[-1]))
    is_stepped = settled >= _STEPPED_SHARE * len(steps)
    is_matrix = is_stepped and all(_irradiance(c[0]) < 1.01 * _irradiance(c[-1]) for c in clusters)
    has_window = options.irradiance_min is not None and options.irradiance_max is not None
    is_outdoor_window = spread <= _OUTDOOR_WINDOW and (options.normalize_isc or options.irradiance_min is not None)
    if not is_matrix and (has_window or is_outdoor_window or spread <= _CLOSE_LEVELS):
        return [list(steps)]
    if is_stepped or count_temperatures(step.temperature_c for step in steps) < 2:
        return clusters
    if spread <= _WIDEST_LEVEL:
        return [list(steps)]
    bins: dict[float, list[FitPoint]] = {}
    for step in steps:
        bins.setdefault(_nearest_band(_irradiance(step)), []).append(step)
    return [bins[level] for level in sorted(bins, reverse=True)]


def _nearest_band(irradiance: float) -> float:
    """Bands of about ±5 % for light that varies freely: 1100, 1000, 900, ... 500, 450, 400, ..."""
    decade = 10 ** math.floor(math.log10(irradiance))
    width = decade * (0.1 if irradiance < 2 * decade else 0.5 if irradiance < 5 * decade else 1.0)
    return float(f"{round(irradiance / width) * width:.3g}")


def _by_current(steps: Sequence[FitPoint]) -> list[list[FitPoint]]:
    """Without irradiances, Isc tells light levels apart, if several were each taken through the temperatures."""
    if not steps:
        return []
    if len({step.results[0].current_unit for step in steps}) > 1:
        return [list(steps)]
    lit = [step for step in steps if step.value("i_sc")]
    clusters = _clusters(lit, lambda step: step.value("i_sc") or 0.0, _CURRENT_GAP)
    ranges = [[step.temperature_c for step in cluster] for cluster in clusters]
    ranges = [temperatures for temperatures in ranges if count_temperatures(temperatures) > 1]
    overlap = any(min(max(a), max(b)) - max(min(a), min(b)) >= LEAST_SPAN_K for a, b in pairwise(ranges))
    return clusters if overlap else [list(steps)]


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
    moves = np.flatnonzero(np.abs(changes) > _SAME_K)
    turns = np.flatnonzero(np.diff(np.sign(changes[moves])))
    if len(turns) != 1 or not 1 <= turns[0] < len(moves) - 2:
        return tuple(steps)
    legs = ("heating", "cooling") if changes[moves[0]] > 0 else ("cooling", "heating")
    return tuple(replace(step, leg=legs[int(n > moves[turns[0]] + 1)]) for n, step in enumerate(steps))
