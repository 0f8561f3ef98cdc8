"""Which curves are fitted, and as which points. A step is one `FitPoint`, and a series is one `LightLevel`."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pvlab._model import SCALE_WITH_CURRENT, CurveResult, Floats, JunctionEstimate, Omission
from pvlab._model.quantities import STABLE
from pvlab.analysis._options import AnalysisOptions
from pvlab.analysis.extraction._curves import positive
from pvlab.physics._constants import ZERO_CELSIUS_K

LEAST_SPAN_K = 2.0  # anything less is one temperature, read twice
ADVISED_SPAN_K = 30.0
ADVISED_TEMPERATURES = 4
_HOTTEST_C = 1e4  # beyond this the number is no temperature
_NEAR_SET_POINT_K = 2.5  # the most that the room correction moves a junction from its set point
SAME_K, _SAME_LIGHT = 0.5, 0.01  # two sweeps this near each other were meant to be alike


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
    def moment(self) -> float:
        """Its time, or else its place in the order of measuring."""
        return self.indices[0] if self.time_s is None else self.time_s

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
    light_varies: bool = False  # from point to point, and so is fitted along with the temperature

    @property
    def is_lit_by_isc(self) -> bool:
        """Whether only Isc tells how the light varied."""
        return self.light_varies and self.irradiance_w_m2 is None

    @property
    def usual_current(self) -> float:
        return statistics.median(step.value("i_sc") or 0.0 for step in self.steps)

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
    return len(_lowest_of_each(temperatures_c))


def set_points(temperatures_c: Floats) -> NDArray[np.intp]:
    """For each temperature, which of those different ones it is."""
    return np.searchsorted(_lowest_of_each(temperatures_c.tolist()), temperatures_c, side="right") - 1


def _lowest_of_each(temperatures_c: Iterable[float]) -> list[float]:
    lowest, last = [], -math.inf
    for temperature_c in sorted(temperatures_c):
        if temperature_c - last >= LEAST_SPAN_K:
            lowest.append(last := temperature_c)
    return lowest


def means_by(groups: NDArray[np.intp], values: Floats) -> Floats:
    return np.bincount(groups, values) / np.bincount(groups)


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
    return abs((a.temperature_c or 0.0) - (b.temperature_c or 0.0)) < (LEAST_SPAN_K if is_same_step else SAME_K)
