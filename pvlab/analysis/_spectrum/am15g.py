"""Each point of a light level as AM1.5G would have given it, from the lamp's spectrum and the quantum efficiency."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab import physics
from pvlab._advice import Setting
from pvlab._model import PPM, CurveResult, Device, Fit
from pvlab._model.measured import SpectralCurve
from pvlab.analysis._fitting.grouping import LightLevel, count_temperatures
from pvlab.analysis._fitting.terms import SpectrumDoubt
from pvlab.analysis._spectrum.uncorrected import WITHIN_A_KIND_PPM_PER_K, lamp_of
from pvlab.analysis._thermal.monitor import series_resistance_ohm
from pvlab.analysis.spectral import QuantumEfficiency, SpectralMismatch, spectral_mismatch
from pvlab.errors import InputError
from pvlab.physics import Spectrum
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2

_SILICON, _CRYSTALS = ("perc", "hjt"), ("perc", "hjt", "gaas", "tpv")
_CRYSTAL_IDEALITY, _OTHER_IDEALITY = 1.05, 1.4
_MOST_EDGE_SPEED = 2.5  # times the gap's own: warmth also lends silicon the phonons with which it absorbs
# What the correction may be off by, as a share of it: with measured curves, and with one that is moved with the gap.
_MEASURED_DOUBT, _MOVED_DOUBT, _TYPICAL_LAMP_DOUBT = 0.05, 0.3, 0.2
_LEAST_DOUBT_PPM_PER_K = 10.0  # two scans of one cell differ by this much at its edge
# For each factor e by which the current is scaled, because how Voc and FF follow is only estimated.
_LEVEL_DOUBT, _LEVEL_DOUBT_PPM_PER_K = 0.012, 60.0
_OTHER_LEVEL, _FURTHEST_LEVEL = 1.05, 2.5  # nearer is the error of area and efficiency, and further a wrong one
_USUAL_CELL_V, _MOST_CELL_V, _MOST_RESISTIVE_LOSS = 0.65, 2.0, 0.06  # a larger loss of FF has other causes too
_ABSOLUTE_PEAKS = (0.3, 0.995)  # a curve that peaks at 1 has been normalised


@dataclass(frozen=True, eq=False)
class Corrected:
    series: LightLevel
    doubt: SpectrumDoubt
    note: str


def mismatch_for(
    curves: Sequence[SpectralCurve], lamp: Spectrum, technology: str | None, reference_c: float, edge_speed: float = 1.0
) -> SpectralMismatch:
    """Raises `InputError` if these cannot give a correction."""
    kind = physics.technology(technology) if technology else None
    if kind and kind.junctions > 1:
        seen = "One quantum efficiency cannot correct a tandem, whose junctions take turns to limit it. Leave out "
        raise InputError(seen, Setting("sample.quantum_efficiency_file"), ".")
    return spectral_mismatch(
        [QuantumEfficiency(curve.temperature_c, curve.wavelength_nm, curve.values) for curve in curves],
        lamp,
        gap_slope_ev_k=edge_speed * kind.gaps[0].slope_ev_k if kind else None,
        reference_temperature_c=reference_c,
    )


def under_am15g(series: LightLevel, fit: Fit, device: Device) -> Corrected | None:
    """None if the lamp or the efficiency is not known. `fit` is that under the lamp."""
    lamp, curves, isc = lamp_of(device), device.quantum_efficiency, fit.coefficients.get("i_sc")
    if lamp is None or not curves or isc is None:
        return None
    reference_c = fit.reference_temperature_c
    try:
        found = mismatch_for(curves, lamp, device.technology, reference_c)
        if len(curves) == 1 and device.technology in _SILICON and found.lamp_ppm_per_k > 0:
            speed = min(max(isc.relative_ppm_per_k / found.lamp_ppm_per_k, 1.0), _MOST_EDGE_SPEED)
            found = mismatch_for(curves, lamp, device.technology, reference_c, speed)
    except InputError:  # the run checked them, but a review may name another technology
        return None
    scale_at = _scale_of(found)
    level, ideality = _level(curves, fit, device), _ideality(device)
    steps = []
    for step, loss in zip(series.steps, _resistive_losses(series, ideality), strict=True):
        scale = level * scale_at(step.temperature_c)
        steps.append(replace(step, results=tuple(_relit(result, scale, ideality, loss) for result in step.results)))
    correction, is_typical = found.correction_ppm_per_k, device.lamp_spectrum is None
    standard = math.hypot(
        _LEAST_DOUBT_PPM_PER_K,
        (_MOVED_DOUBT if len(curves) == 1 else _MEASURED_DOUBT) * correction,
        is_typical * math.hypot(WITHIN_A_KIND_PPM_PER_K, _TYPICAL_LAMP_DOUBT * correction),
        _LEVEL_DOUBT_PPM_PER_K * math.log(level),
    )
    lamp_words = f"a typical {device.lamp_kind} spectrum" if is_typical else "the lamp's spectrum"
    cell_words = "one quantum efficiency, moved with the gap" if len(curves) == 1 else "the cell's quantum efficiencies"
    note = f"Each point is corrected to AM1.5G with {lamp_words} and {cell_words}."
    if level != 1:
        note += f" AM1.5G gives this cell {level:.2f} times the lamp's current, and that is allowed for too."
    doubt = SpectrumDoubt(
        standard, f"what is left of a correction of {correction:+.0f} ppm/K", _LEVEL_DOUBT * abs(math.log(level))
    )
    return Corrected(replace(series, steps=tuple(steps)), doubt, note)


def _scale_of(found: SpectralMismatch) -> Callable[[float], float]:
    """For a temperature, the factor that takes the lamp's part out of how the current changed."""
    degree = min(2, count_temperatures(found.temperatures_c) - 1)
    mismatch = np.polynomial.Polynomial.fit(found.temperatures_c, found.mismatch, degree)
    return lambda temperature_c: float(mismatch(found.reference_temperature_c) / mismatch(temperature_c))


def _level(curves: Sequence[SpectralCurve], fit: Fit, device: Device) -> float:
    """The current under AM1.5G over that under the lamp, if they clearly differ: the level was then set by power."""
    curve = min(curves, key=lambda one: abs((one.temperature_c or 0.0) - fit.reference_temperature_c))
    efficiency = curve.values / (100 if curve.values.max() > 2 else 1)  # it may be in percent
    if not (fit.j_sc_ma_cm2 and fit.irradiance_w_m2 and _ABSOLUTE_PEAKS[0] < efficiency.max() < _ABSOLUTE_PEAKS[1]):
        return 1.0
    at_one_sun = QuantumEfficiency(None, curve.wavelength_nm, efficiency).current(physics.spectrum("am15g"))
    measured = fit.j_sc_ma_cm2 * (device.cells_in_series or 1) * STANDARD_IRRADIANCE_W_M2 / fit.irradiance_w_m2
    ratio = at_one_sun / measured
    return ratio if _OTHER_LEVEL < max(ratio, 1 / ratio) < _FURTHEST_LEVEL else 1.0


def _ideality(device: Device) -> float:
    return (_CRYSTAL_IDEALITY if device.technology in _CRYSTALS else _OTHER_IDEALITY) * (device.cells_in_series or 1)


def _resistive_losses(series: LightLevel, ideality: float) -> list[float]:
    """At each step, the share of FF that the series resistance costs. A straight line takes out their noise."""
    losses = [
        series_resistance_ohm(result.voltage, result.current, i_sc, diode_v) * i_sc / v_oc
        if (v_oc := result.v_oc) and (i_sc := result.i_sc)
        else math.nan
        for result in (step.results[0] for step in series.steps)
        for diode_v in [ideality * float(physics.thermal_voltage(result.temperature_c or 0.0))]
    ]
    temperatures_c, known = np.array([step.temperature_c for step in series.steps]), np.isfinite(losses)
    if count_temperatures(temperatures_c[known]) < 2:
        return [0.0] * len(losses)
    return np.polyval(np.polyfit(temperatures_c[known], np.array(losses)[known], 1), temperatures_c).clip(0).tolist()


def _relit(result: CurveResult, scale: float, ideality: float, resistive_loss: float) -> CurveResult:
    """The key points at `scale` times the photocurrent."""
    old, temperature_c = result.values, result.temperature_c or 0.0
    factors = dict.fromkeys(("i_sc", "i_mp", "p_mp", "efficiency", "p_stable"), scale)
    if v_oc := old.get("v_oc"):
        factors["v_oc"] = by_voc = 1 + ideality * float(physics.thermal_voltage(temperature_c)) * math.log(scale) / v_oc
        if ff := old.get("ff"):
            ideal, new_ideal = physics.ideal_fill_factor(v_oc * np.array([1.0, by_voc]), temperature_c, ideality)
            factors["ff"] = new_ideal / ideal - new_ideal / ff * resistive_loss * (scale / by_voc - 1)
            factors["v_mp"] = by_voc * factors["ff"]
            factors["p_mp"] = factors["efficiency"] = factors["p_stable"] = scale * factors["v_mp"]
    return replace(result, values={name: value * factors.get(name, 1.0) for name, value in old.items()})


def refitted_ppm_per_k(
    found: SpectralMismatch, fit: Fit, results: Sequence[CurveResult], device: Device
) -> dict[str, float]:
    """The Isc, Imp and Pmp coefficients, with each point divided by its mismatch factor and the line fitted again."""
    scale_at, corrected = _scale_of(found), {}
    for name in ("i_sc", "i_mp", "p_mp"):
        if line := fit.coefficients.get(name):
            firsts = [next(results[n] for n in point if name in results[n].values) for point in line.point_curves]
            factors = [
                _relit_row(one, scale_at(t), device).values[name] / one.values[name]
                for one, t in zip(firsts, line.temperatures_c.tolist(), strict=True)
            ]
            x = line.temperatures_c - line.reference_temperature_c
            before, after = (np.divide(*np.polyfit(x, z, 1)) for z in (line.values, line.values * factors))
            corrected[name] = line.relative_ppm_per_k + PPM * float(after - before)  # a run's points have weights
    return corrected


def _relit_row(result: CurveResult, scale: float, device: Device) -> CurveResult:
    """From key points alone: what FF lacks of a diode's is put down to the series resistance."""
    v_oc, ff = result.v_oc or _USUAL_CELL_V, result.ff
    cells = device.cells_in_series or (round(v_oc / _USUAL_CELL_V) if v_oc > _MOST_CELL_V else 1)
    ideality = _ideality(replace(device, cells_in_series=cells, technology=device.technology or _SILICON[0]))
    lacking = 1 - ff / float(physics.ideal_fill_factor(v_oc, result.temperature_c or 0.0, ideality)) if ff else 0.0
    return _relit(result, scale, ideality, min(max(lacking, 0.0), _MOST_RESISTIVE_LOSS))
