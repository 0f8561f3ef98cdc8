"""Whether a result depends on the way there: heating against cooling, and forward against reverse."""

from collections.abc import Mapping, Sequence

import numpy as np

from pvlab._advice import Advice, Setting
from pvlab._model import LABELS, Coefficient, CurveResult, Device, Finding, Omission, listed
from pvlab.analysis._fitting.grouping import FitPoint, LightLevel, count_temperatures
from pvlab.analysis._fitting.linearity import added_term
from pvlab.config.recipe import WITH_SLOW_IONS

_COMPARED = ("v_oc", "i_sc", "ff", "p_mp")
_LOOP_SIZE = 0.003  # of the value: one kelvin in Voc
_SCAN_SIZE = 0.01  # less is within a sweep's repeatability
_CHANCE = 0.002  # of noise alone; small, because several shapes and quantities are tried
_FEW_POINTS, _WIDE_LOOP, _WEAK_CHANCE = (
    10,
    0.009,
    0.016,
)  # few points give no strong evidence, so a wide loop needs less
_SCAN_CHANCE = 0.05  # the gap is known to matter by then


def thermal_loop(series: LightLevel, coefficients: Mapping[str, Coefficient]) -> list[Finding]:
    legs = {step.indices: step.leg for step in series.steps}
    gaps = {}
    for quantity in _COMPARED:
        if coefficient := coefficients.get(quantity):
            is_cooling = np.array([legs[point] == "cooling" for point in coefficient.point_curves])
            if gap := _loop_gap(coefficient, is_cooling):
                gaps[quantity] = gap
    if not gaps:
        return []
    if "v_oc" in gaps:
        cause = "The junction may lag behind the sensor: settle for longer. Light soaking can do this too."
    elif "i_sc" in gaps:
        cause = "Voc has no loop, so the temperatures are right. The lamp has probably drifted: let it warm up."
    else:
        cause = "Voc has no loop, so the temperatures are right and the sample itself has changed."
        cause += " Light-soak it first, and check the contacts."
    seen = listed(f"{LABELS[quantity]} by {gap:+.2%}" for quantity, gap in gaps.items())
    return [Finding("hysteresis", f"Cooling differs from heating: {seen}. {cause}")]


def _loop_gap(coefficient: Coefficient, is_cooling: np.ndarray) -> float | None:
    """The widest gap between the legs, as a share of the value, if it is real and matters."""
    t, z = coefficient.temperatures_c, coefficient.values / coefficient.values.mean()
    if is_cooling.all() or not is_cooling.any():
        return None
    x = (t - t.min()) / np.ptp(t)
    trend = np.vander(x, 3 if count_temperatures(t) >= 4 else 2)
    # A lag keeps the legs apart throughout; a change with time opens the loop from the turning point on.
    shapes = [is_cooling * shape for shape in (1.0, 1 - x, np.sqrt(1 - x))]
    shapes += [~is_cooling * shape for shape in (x - 1, -x)]
    fits = [(added_term(np.column_stack([trend, shape]), z), shape) for shape in shapes]
    (terms, _, chance), shape = min(fits, key=lambda fit: fit[0][2])
    gap = float(terms[-1] * np.abs(shape).max())
    is_real = chance < (_WEAK_CHANCE if abs(gap) > _WIDE_LOOP and len(t) < _FEW_POINTS else _CHANCE)
    return gap if is_real and abs(gap) > _LOOP_SIZE else None


def scan_hysteresis(steps: Sequence[FitPoint]) -> list[Finding]:
    pairs = [sorted(step.results, key=lambda r: r.curve.direction or "") for step in steps if len(step.results) == 2]
    seen = []
    for quantity in _COMPARED:
        both = [pair for pair in pairs if all(quantity in result.values for result in pair)]
        gaps = np.array([reverse.values[quantity] / forward.values[quantity] - 1 for forward, reverse in both])
        if len(gaps) and abs(gaps.mean()) > _SCAN_SIZE:
            is_consistent = added_term(np.ones((len(gaps), 1)), gaps)[2] < _SCAN_CHANCE
            if is_consistent or abs(gaps.mean()) > 2 * _SCAN_SIZE:
                seen.append(f"{LABELS[quantity]} by {gaps.mean():+.1%}")
    if not seen:
        return []
    is_one_way = any(result.omission is Omission.OTHER_DIRECTIONS for pair in pairs for result in pair)
    used = "one direction, as most steps lack the other" if is_one_way else "the mean of the two"
    advice = f"Fits use {used}. Sweep more slowly, let the sample settle under light, or track the power."
    return [Finding("hysteresis", f"Reverse sweeps differ from forward ones: {listed(seen)}. {advice}")]


def one_way(results: Sequence[CurveResult], device: Device) -> list[Finding]:
    swept = [result.curve for result in results if result.values and len(result.voltage)]
    directions = {curve.direction for curve in swept if curve.excluded_reason is None}
    if device.technology not in WITH_SLOW_IONS or len(directions) != 1 or None in directions:
        return []
    seen = f"This {device.technology} cell was swept only one way. Its ions can make FF and Pmp depend on the way, "
    effect = "and nothing here would show that, nor do the intervals allow for it. Set "
    remedy = Advice(Setting("sweep.direction"), " to both, or track the power with ", Setting("tracking.duration_s"))
    return [Finding("one_sweep_direction", Advice(seen + effect, remedy, "."))]


def unsteady_power(results: Sequence[CurveResult]) -> list[Finding]:
    curves = [result.curve for result in results if result.curve.excluded_reason is None]
    tracked = dict.fromkeys(curve.stable for curve in curves)  # both directions share one
    places = [
        f"{s.temperature_c:.0f} °C ({s.drift_percent_per_min:+.2f} %/min)" for s in tracked if s and not s.is_steady
    ]
    if not places:
        return []
    seen = f"The tracked power was not steady when the time was up, at {listed(places, len(places))}. "
    effect = "It is in the fit, and the interval allows for some more drift. If the cell is still settling, raise "
    return [Finding("power_not_steady", Advice(seen + effect, Setting("tracking.duration_s"), "."))]
