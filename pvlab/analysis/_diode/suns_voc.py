"""Suns-Voc: the I-V curve that a cell would have without series resistance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial

from pvlab._model import CurveResult, Floats
from pvlab._model.measured import SunsVocSeries
from pvlab.analysis._diode.trend import fit_trend
from pvlab.physics import mpp_coefficients, thermal_voltage

FEWEST_LEVELS = 4
SMOOTHING_WIDTH = 0.8  # in ln(Isc): about three of the default levels to either side
SAME_TEMPERATURE_K = 2.0  # a measured curve this near is compared with the pseudo curve
SAME_IRRADIANCE = 0.05
LEAST_SPAN_K = 5.0
PSEUDO_KEYS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff")


@dataclass(frozen=True, eq=False)
class PseudoCurve:
    """One temperature's pseudo I-V curve, from its highest irradiance down. In A, V and W."""

    temperature_c: float
    irradiance_w_m2: float
    voltage: Floats  # Voc at each level
    current: Floats  # Isc at the highest level, less Isc at each
    ideality: Floats  # local, at each level, for one cell (Green's Eq. 17); a tandem's junctions add
    i_sc: float
    v_oc: float
    i_mp: float | None = None
    v_mp: float | None = None
    p_mp: float | None = None
    ff: float | None = None
    ideality_at_mpp: float | None = None
    series_resistance_ohm: float | None = None
    reason: str | None = None  # why a value is None

    @property
    def ideality_at_voc(self) -> float:
        return float(self.ideality[0])


@dataclass(frozen=True)
class PseudoCoefficient:
    """The interval is 95 %, from the scatter alone: it holds no error of sensor or lamp."""

    relative_ppm_per_k: float
    scatter_interval_ppm_per_k: float | None
    slope_per_k: float
    value_at_reference: float
    n_points: int


@dataclass(frozen=True, eq=False)
class SunsVocAnalysis:
    curves: tuple[PseudoCurve, ...]
    reference_temperature_c: float
    coefficients: Mapping[str, PseudoCoefficient] = field(default_factory=dict)  # by PSEUDO_KEYS
    # What Garcia's ideal diode makes of the measured Voc and Isc coefficients: v_mp and i_mp.
    garcia_ppm_per_k: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what was left out, and why


def analyze_suns_voc(
    series: Iterable[SunsVocSeries],
    measured: Iterable[CurveResult] = (),
    *,
    cells_in_series: int | None = 1,
    reference_temperature_c: float = 25.0,
) -> SunsVocAnalysis:
    """Pseudo curves and their coefficients. `measured` light curves give the series resistance."""
    cells = cells_in_series or 1
    light = [m for m in measured if m.temperature_c is not None and m.i_sc and m.v_oc and m.i_mp and m.v_mp]
    curves, notes = [], []
    for one in series:
        result = _pseudo_curve(one, light, cells)
        reason = result if isinstance(result, str) else result.reason
        if reason:
            notes.append(f"Suns-Voc at {one.temperature_c:.1f} °C: {reason}")
        if isinstance(result, PseudoCurve):
            curves.append(result)

    highest = max((curve.irradiance_w_m2 for curve in curves), default=0.0)
    alike = [curve for curve in curves if curve.irradiance_w_m2 >= (1 - SAME_IRRADIANCE) * highest]
    coefficients = {key: found for key in PSEUDO_KEYS if (found := _coefficient(alike, key, reference_temperature_c))}
    garcia = _garcia(alike, coefficients, cells, reference_temperature_c) if "v_mp" in coefficients else {}
    return SunsVocAnalysis(tuple(curves), reference_temperature_c, coefficients, garcia, tuple(notes))


def _pseudo_curve(series: SunsVocSeries, light: Sequence[CurveResult], cells: int) -> PseudoCurve | str:
    usable = np.isfinite(series.i_sc) & np.isfinite(series.v_oc) & (series.i_sc > 0) & (series.v_oc > 0)
    order = np.argsort(-series.i_sc[usable])
    i_sc, v_oc = series.i_sc[usable][order], series.v_oc[usable][order]
    level = np.log(i_sc / i_sc[:1])
    if np.count_nonzero(np.diff(level) < -0.05) + 1 < FEWEST_LEVELS:
        return f"it has under {FEWEST_LEVELS} different light levels. Check that the lamp dims."
    volts_per_ideality = cells * thermal_voltage(series.temperature_c)
    ideality = np.array([_local_fit(level, v_oc, at).coef[1] for at in level]) / volts_per_ideality
    if ideality.min() <= 0:
        return "Voc does not rise steadily with the light. Check the contacts, and that Voc has time to settle."

    irradiance = float(series.irradiance_w_m2[usable][order][0])
    known = (series.temperature_c, irradiance, v_oc, i_sc[0] - i_sc, ideality, float(i_sc[0]), float(v_oc[0]))
    best = _maximum_power_level(level, v_oc)
    if best is None:
        return PseudoCurve(
            *known,
            reason=f"the lowest level, {np.exp(level[-1]):.1%} of the highest, is above the maximum-power "
            "point. Add levels down to about 2 %.",
        )
    v_mp, slope = map(float, _local_fit(level, v_oc, best).coef[:2])
    i_mp = float(i_sc[0] * -np.expm1(best))
    resistance, reason = _series_resistance(level, v_oc, _nearest(light, series.temperature_c, irradiance))
    ff = float(i_mp * v_mp / (i_sc[0] * v_oc[0]))
    return PseudoCurve(*known, i_mp, v_mp, i_mp * v_mp, ff, slope / volts_per_ideality, resistance, reason)


def _local_fit(level: Floats, v_oc: Floats, at: float) -> Polynomial:
    """Voc as a polynomial in the distance from `at`, with the nearest levels counting most."""
    distance = level - at
    width = max(SMOOTHING_WIDTH, np.sort(np.abs(distance))[FEWEST_LEVELS - 1] / 2)
    weight = np.exp(-0.25 * (distance / width) ** 2)
    powers = np.vander(distance, 4 if len(level) > 5 else 3, increasing=True)
    return Polynomial(np.linalg.lstsq(powers * weight[:, None], v_oc * weight)[0])


def _maximum_power_level(level: Floats, v_oc: Floats) -> float | None:
    """Power goes as (1 - e^x)·V(x), so at its maximum e^x = V'/(V + V'). None outside the measured levels."""
    at = float(level[np.argmax(-np.expm1(level) * v_oc)])
    for _ in range(8):
        voltage, slope = _local_fit(level, v_oc, max(at, level[-1])).coef[:2]
        if min(voltage, slope) <= 0:
            return None
        # Halved steps, because a shunted cell's slope changes faster than the level.
        step = np.log(slope / (voltage + slope)) - at
        at += step if abs(step) < 0.05 else step / 2
        if abs(step) < 1e-4:
            break
    return at if at >= level[-1] else None


def _nearest(light: Sequence[CurveResult], temperature_c: float, irradiance: float) -> list[CurveResult]:
    return [
        points
        for points in light
        if abs((points.temperature_c or 0.0) - temperature_c) <= SAME_TEMPERATURE_K
        and abs((points.irradiance_w_m2 or irradiance) / irradiance - 1) <= SAME_IRRADIANCE
    ]


def _series_resistance(level: Floats, v_oc: Floats, light: Sequence[CurveResult]) -> tuple[float | None, str | None]:
    found = []
    for points in light:
        assert points.i_sc and points.v_oc and points.i_mp and points.v_mp
        at = np.log(max(1 - points.i_mp / points.i_sc, 1e-12))
        if at >= level[-1]:
            # Each curve's fall from its own Voc, so that a small difference in temperature cancels.
            pseudo_fall = v_oc[0] - _local_fit(level, v_oc, at).coef[0]
            found.append((points.v_oc - points.v_mp - pseudo_fall) / points.i_mp)
    if not found:
        return None, "no measured I-V curve at this temperature and irradiance gives a series resistance."
    if np.mean(found) <= 0:
        return None, "the measured curve lies above the pseudo curve, so no series resistance is given."
    return float(np.mean(found)), None


def _coefficient(curves: Sequence[PseudoCurve], key: str, reference_c: float) -> PseudoCoefficient | None:
    usable = [curve for curve in curves if getattr(curve, key) is not None]
    warming = [curve.temperature_c - reference_c for curve in usable]
    if not usable or np.ptp(warming) < LEAST_SPAN_K:
        return None
    line = fit_trend(warming, [getattr(curve, key) for curve in usable])
    if line.value <= 0:
        return None
    interval = None if line.slope_interval is None else 1e6 * line.slope_interval / line.value
    return PseudoCoefficient(1e6 * line.slope / line.value, interval, line.slope, line.value, len(usable))


def _garcia(
    curves: Sequence[PseudoCurve], coefficients: Mapping[str, PseudoCoefficient], cells: int, reference_c: float
) -> dict[str, float]:
    if not {"v_oc", "i_sc"} <= set(coefficients):
        return {}
    # Evaluated in the middle of the range and normalised at the reference, as a fitted line is.
    middle_c = float(np.mean([curve.temperature_c for curve in curves]))
    warming = middle_c - reference_c
    v_oc, i_sc = coefficients["v_oc"], coefficients["i_sc"]
    voltage, current = (line.value_at_reference + line.slope_per_k * warming for line in (v_oc, i_sc))
    ideality = float(np.median([curve.ideality_at_mpp for curve in curves if curve.ideality_at_mpp]))
    local = mpp_coefficients(
        voltage / cells, v_oc.slope_per_k / voltage, i_sc.slope_per_k / current, middle_c, ideality
    )
    return {key: float(1e6 * tc / (1 - tc * warming)) for key, tc in zip(("v_mp", "i_mp"), local, strict=True)}
