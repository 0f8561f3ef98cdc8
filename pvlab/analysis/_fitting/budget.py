"""A coefficient's uncertainty, line by line, after the GUM.

An error common to all points shows in no residual. Its line comes from shifting the points by one
standard uncertainty and fitting again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import PPM, BenchUncertainty, BudgetLine, Floats
from pvlab.analysis._fitting.drift import Drift
from pvlab.analysis._fitting.grouping import FitPoint
from pvlab.analysis._fitting.regression import Line, coverage_factor

# Each line's label, and what would shrink it.
_LINES = {
    "scatter": ("Scatter", "more temperatures and longer integration, or a shorter range if the points bend"),
    "voc_match": ("Voc match", "a steadier lamp, a monitor cell, or a tighter match"),
    "sensor_gain": ("Sensor gain", "calibrating the plate's sensor at both ends of the range"),
    "sensor_offset": ("Sensor offset", "calibrating the plate's sensor"),
    "room_correction": (
        "Room correction",
        "better thermal contact, a cover against draughts, or a measured front loss",
    ),
    "method": ("Self-heating", "the peak-Voc method with a fast shutter"),
    "lamp_drift": ("Lamp and sample drift", "a warmed-up lamp, a monitor cell, light soaking, or measuring both ways"),
    "meter": ("Meter", "a calibrated meter, kept on one range"),
    "irradiance": ("Irradiance spread", "a narrower window of irradiance"),
    "isc_coefficient": ("Isc coefficient", "an Isc coefficient measured under a steady lamp"),
}
# The relative change of each quantity for a relative change of the light. Voc has n·kT/q over Voc.
_LIGHT_SENSITIVITY = {"v_oc": 0.05, "v_mp": 0.05, "ff": 0.02}
_READINGS = {"p_mp": 2, "efficiency": 2, "ff": 4}  # how many meter readings are multiplied together
_UNKNOWN = "unknown for imported data, and not included"


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    covariance: Floats | None
    basis: str
    degrees_of_freedom: float | None = None


@dataclass(frozen=True)
class Budget:
    lines: tuple[BudgetLine, ...]
    standard_ppm_per_k: float
    slope_standard_per_k: float
    degrees_of_freedom: float
    coverage_factor: float


def combine(line: Line, terms: Sequence[Term]) -> Budget:
    """Add the terms in quadrature, with Welch-Satterthwaite degrees of freedom."""
    lines = []
    for term in terms:
        size = None if term.covariance is None else PPM * line.relative_uncertainty(term.covariance)
        label, remedy = _LINES[term.name]
        lines.append(BudgetLine(term.name, label, size, term.basis, remedy, term.degrees_of_freedom))
    total = math.hypot(*(entry.standard_ppm_per_k or 0.0 for entry in lines))
    finite = sum(
        (entry.standard_ppm_per_k / total) ** 4 / entry.degrees_of_freedom
        for entry in lines
        if entry.standard_ppm_per_k and entry.degrees_of_freedom
    )
    freedom = 1 / finite if finite else math.inf
    slope = math.sqrt(sum(term.covariance[1, 1] for term in terms if term.covariance is not None))
    return Budget(tuple(lines), total, slope, freedom, coverage_factor(freedom))


def sensor_terms(line: Line, bench: BenchUncertainty | None) -> list[Term]:
    """Scatter, and the errors of the thermometer."""
    basis = f"{len(line.x)} points about a {'line' if line.degrees_of_freedom == len(line.x) - 2 else 'slight bend'}"
    scatter = Term("scatter", line.from_values, basis, line.degrees_of_freedom)
    if bench is None:
        return [scatter, *(Term(name, None, _UNKNOWN) for name in ("voc_match", "sensor_gain", "sensor_offset"))]
    return [
        scatter,
        Term("voc_match", line.from_temperatures, "each step's own junction temperature"),
        Term("sensor_gain", line.shifted(bench.sensor_gain * line.x), f"{100 * bench.sensor_gain:g} % of the span"),
        Term("sensor_offset", line.shifted(bench.sensor_offset_k), f"{bench.sensor_offset_k:g} K"),
    ]


def junction_terms(line: Line, steps: Sequence[FitPoint]) -> list[Term]:
    """The errors between the plate's temperature and the junction's."""
    junctions = [step.junction for step in steps if step.junction]
    if len(junctions) < len(steps):
        return [Term(name, None, _UNKNOWN) for name in ("room_correction", "method")]
    loss, room, method = np.transpose(
        [(one.room_loss_shift_k, one.room_temperature_shift_k, one.method_shift_k) for one in junctions]
    )
    return [
        Term(
            "room_correction", line.shifted(loss) + line.shifted(room), "front loss, absorptance and room temperature"
        ),
        Term("method", line.shifted(method), f"up to {np.abs(method).max():.2f} K that the method may leave"),
    ]


def light_terms(
    line: Line, quantity: str, steps: Sequence[FitPoint], bench: BenchUncertainty | None, drift: Drift | None
) -> list[Term]:
    """The errors of lamp and meter. A constant gain is not among them: it cancels in a relative coefficient."""
    terms = [_drift_term(line, quantity, steps, bench, drift)]
    if bench is None:
        terms.append(Term("meter", None, _UNKNOWN))
    else:
        error = bench.meter_linearity * math.sqrt(_READINGS.get(quantity, 1)) * line.x / np.ptp(line.x)
        terms.append(Term("meter", line.shifted(z_by=error * line.z), f"{100 * bench.meter_linearity:g} % linearity"))
    # Currents are scaled to one light level. Voltages stay as measured.
    levels = np.log([step.irradiance_w_m2 or 1.0 for step in steps])
    if np.ptp(levels) > 0.002:
        error = _LIGHT_SENSITIVITY.get(quantity, 0.0 if quantity.startswith("i_") else 0.05) * (levels - levels.mean())
        terms.append(Term("irradiance", line.shifted(z_by=error * line.z), f"{np.ptp(levels):.1%} between the points"))
    return terms


def _drift_term(
    line: Line, quantity: str, steps: Sequence[FitPoint], bench: BenchUncertainty | None, drift: Drift | None
) -> Term:
    times = np.array([step.time_s for step in steps], dtype=float)
    has_times = bool(np.isfinite(times).all() and np.ptp(times) > 0)
    if drift is not None and quantity in drift.change and has_times:
        change = drift.change[quantity]
        error = drift.beyond_noise(quantity) * (times - times.min()) / drift.interval_s
        return Term("lamp_drift", line.shifted(z_by=error * line.z), f"{change:+.3%} at the repeated step")
    if bench is None:
        return Term("lamp_drift", None, _UNKNOWN)
    if all(step.results[0].curve.lamp_monitored for step in steps):
        return Term("lamp_drift", np.zeros((2, 2)), "corrected by the monitor cell")
    course = times if has_times else line.x
    error = bench.lamp_drift * _LIGHT_SENSITIVITY.get(quantity, 1.0) * (course - course.min()) / np.ptp(course)
    return Term("lamp_drift", line.shifted(z_by=error * line.z), f"{100 * bench.lamp_drift:g} % of the light, assumed")
