"""A coefficient's uncertainty, line by line, after the GUM.

An error common to all points shows in no residual. Its line comes from shifting the points by one
standard uncertainty and fitting again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import PPM, QUANTITIES, BenchUncertainty, BudgetLine, Device, Floats
from pvlab.analysis._fitting.drift import Drift
from pvlab.analysis._fitting.grouping import FitPoint
from pvlab.analysis._fitting.lamp_noise import LampNoise
from pvlab.analysis._fitting.regression import Line, coverage_factor

# Each line's label, and what would shrink it.
_LINES = {
    "scatter": ("Scatter", "more temperatures and longer integration, or a shorter range if the points bend"),
    "voc_match": ("Voc match", "a steadier lamp, a monitor cell, or a tighter match"),
    "sensor_gain": ("Sensor gain", "calibrating with a thermometer or a reference cell"),
    "sensor_offset": ("Sensor offset", "calibrating with a thermometer"),
    "surface": ("Surface against sensor", "calibrating with a thermometer or a reference cell"),
    "uniformity": ("Plate uniformity", "calibrating where the sample lies"),
    "room_correction": (
        "Room correction",
        "better thermal contact, a cover against draughts, or calibrating the front loss",
    ),
    "method": ("Self-heating", "the peak-Voc method with a fast shutter"),
    "lamp_drift": ("Lamp and sample drift", "a warmed-up lamp, a monitor cell, light soaking, or measuring both ways"),
    "lamp_noise": ("Lamp flicker", "a monitor cell, longer averaging, or measuring both ways"),
    "spectrum": ("Spectrum", "the lamp's measured spectrum, and the cell's quantum efficiency at several temperatures"),
    "hysteresis": ("Sweep direction", "slower sweeps"),
    "meter": ("Meter", "a calibrated meter, kept on one range"),
    "irradiance": ("Irradiance spread", "a narrower window of irradiance"),
    "isc_coefficient": ("Isc coefficient", "an Isc coefficient measured under a steady lamp"),
}
# The relative change of each quantity for a relative change of the light. Voc has n·kT/q over Voc.
LIGHT_SENSITIVITY = dict.fromkeys(QUANTITIES, 1.0) | {"v_oc": 0.05, "v_mp": 0.05, "ff": 0.02}
_READINGS = {"p_mp": 2, "efficiency": 2, "ff": 4}  # how many meter readings are multiplied together
_UNKNOWN = "unknown for imported data, and not included"
_OWN = "own: "  # before the label of a user's line, so that it cannot take the name of one of ours


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    covariance: Floats | None
    basis: str
    degrees_of_freedom: float | None = None


@dataclass(frozen=True)
class SpectrumDoubt:
    standard_ppm_per_k: float  # of the photocurrent's coefficient
    basis: str
    value_share: float = 0.0  # the standard uncertainty that it gives to every value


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
        label, remedy = _LINES.get(term.name, (term.name.removeprefix(_OWN), "as your lab has it"))
        lines.append(BudgetLine(term.name, label, size, term.basis, remedy, term.degrees_of_freedom))
    total, freedom = _in_quadrature([(entry.standard_ppm_per_k or 0.0, entry.degrees_of_freedom) for entry in lines])
    slope = math.sqrt(sum(term.covariance[1, 1] for term in terms if term.covariance is not None))
    return Budget(tuple(lines), total, slope, freedom, coverage_factor(freedom))


def value_interval(
    line: Line, terms: Sequence[Term], quantity: str, unit: str, bench: BenchUncertainty | None
) -> float:
    """Half the 95 % interval of the line's value at the reference temperature. Constant gains count here."""
    parts = [(math.sqrt(max(t.covariance[0, 0], 0.0)), t.degrees_of_freedom) for t in terms if t.covariance is not None]
    # A straight line through a slight bend misses the true value by this much.
    parts.append((abs(np.polyfit(line.x, line.bend * line.x**2, 1)[1]), None))
    if bench is not None:
        by_meter = 0.0 if quantity == "ff" else bench.meter_gain * math.sqrt(_READINGS.get(quantity, 1))
        by_area = bench.area if quantity == "efficiency" or unit.endswith("/cm2") else 0.0
        parts.append((line.value * math.hypot(bench.irradiance * LIGHT_SENSITIVITY[quantity], by_meter, by_area), None))
    total, freedom = _in_quadrature(parts)
    return coverage_factor(freedom) * total


def _in_quadrature(parts: Sequence[tuple[float, float | None]]) -> tuple[float, float]:
    """From sizes and their degrees of freedom, the same for their sum."""
    total = math.hypot(*(size for size, _ in parts))
    finite = sum((size / total) ** 4 / freedom for size, freedom in parts if size and freedom)
    return total, 1 / finite if finite else math.inf


def _source(device: Device, name: str) -> str:
    day = next((one.measured_on for one in device.bench_inputs if one.name == name), None)
    return f"measured on {day}" if day else "assumed"


def scatter_term(line: Line, quantity: str, noise: LampNoise | None) -> Term:
    basis = f"{len(line.x)} points about a {'line' if line.degrees_of_freedom == len(line.x) - 2 else 'slight bend'}"
    if noise is None:
        return Term("scatter", line.from_values, basis, line.degrees_of_freedom)
    own_share = 1 - line.scatter_explained(_in_values(line, quantity, noise.from_flicker))
    return Term("scatter", own_share * line.from_values, f"{basis}, less the flicker", line.degrees_of_freedom)


def sensor_terms(line: Line, device: Device) -> list[Term]:
    """The errors of the thermometer."""
    if (bench := device.uncertainty) is None:
        return [Term(name, None, _UNKNOWN) for name in ("voc_match", "sensor_gain", "sensor_offset")]
    gain = f"{100 * bench.sensor_gain:.2g} % of the span, {_source(device, 'sensor_gain')}"
    offset = f"{bench.sensor_offset_k:.2g} K, {_source(device, 'sensor_offset')}"
    return [
        Term("voc_match", line.from_temperatures, "each step's own junction temperature"),
        Term("sensor_gain", line.shifted(bench.sensor_gain * line.x), gain),
        Term("sensor_offset", line.shifted(bench.sensor_offset_k), offset),
    ]


def plate_terms(line: Line, device: Device, reference_c: float) -> list[Term]:
    """The errors between the sensor and the place where the sample lies."""
    if (bench := device.uncertainty) is None:
        return [Term(name, None, _UNKNOWN) for name in ("surface", "uniformity")]
    to_room_k = bench.room_c - reference_c - line.x
    return [
        Term(
            name,
            line.shifted(share * to_room_k),
            f"{100 * share:.2g} % of the way to the room, {_source(device, name)}",
        )
        for name, share in (("surface", bench.surface_shortfall), ("uniformity", bench.plate_uniformity))
    ]


def own_terms(line: Line, quantity: str, bench: BenchUncertainty | None) -> list[Term]:
    terms = []
    for label, sizes in bench.own_lines.items() if bench else ():
        ppm_per_k = sizes.get(quantity, sizes.get("p_mp", 0.0) if quantity == "efficiency" else 0.0)
        slope = math.hypot(ppm_per_k / PPM * line.value, sizes.get("share", 0.0) * line.slope)
        terms.append(Term(_OWN + label, line.shifted(z_by=slope * line.x), "stated by the lab"))
    return terms


def spectrum_term(line: Line, quantity: str, doubt: SpectrumDoubt) -> Term:
    slope = doubt.standard_ppm_per_k / PPM * LIGHT_SENSITIVITY[quantity] * line.value
    return Term(
        "spectrum", line.shifted(z_by=slope * line.x) + line.shifted(z_by=doubt.value_share * line.z), doubt.basis
    )


def hysteresis_terms(line: Line, quantity: str, steps: Sequence[FitPoint]) -> list[Term]:
    """Where every step is swept both ways, the steady value may lie anywhere between the two."""
    gaps = []
    for step in steps:
        values = {result.curve.direction: result.values.get(quantity) for result in step.results}
        if not ((forward := values.get("forward")) and (reverse := values.get("reverse"))):
            return []
        gaps.append((reverse - forward) / (reverse + forward))
    error = np.array(gaps) / math.sqrt(3) * line.z
    return [Term("hysteresis", line.shifted(z_by=error), f"up to {2 * np.abs(gaps).max():.2%} between the directions")]


def flicker_term(line: Line, quantity: str, steps: Sequence[FitPoint], noise: LampNoise | None) -> Term:
    if noise is not None:
        basis = f"{100 * noise.flicker:.2g} % in each factor e of frequency, measured"
        return Term("lamp_noise", line.spread_by(_in_values(line, quantity, noise.from_flicker)), basis)
    if not all(step.junction for step in steps):
        return Term("lamp_noise", None, _UNKNOWN)
    is_monitored = all(step.results[0].curve.lamp_monitored for step in steps)
    return Term("lamp_noise", np.zeros((2, 2)), "corrected by the monitor cell" if is_monitored else "none was seen")


def _in_values(line: Line, quantity: str, of_light: Floats) -> Floats:
    return of_light * np.outer(line.z, line.z) * LIGHT_SENSITIVITY[quantity] ** 2


def junction_terms(line: Line, steps: Sequence[FitPoint], device: Device) -> list[Term]:
    """The errors between the plate's temperature and the junction's."""
    junctions = [step.junction for step in steps if step.junction]
    if len(junctions) < len(steps):
        return [Term(name, None, _UNKNOWN) for name in ("room_correction", "method")]
    loss, room, method = np.transpose(
        [(one.room_loss_shift_k, one.room_temperature_shift_k, one.method_shift_k) for one in junctions]
    )
    return [
        Term(
            "room_correction",
            line.shifted(loss) + line.shifted(room),
            f"absorptance, assumed; front loss and room, {_source(device, 'front_loss')}",
        ),
        Term("method", line.shifted(method), f"up to {np.abs(method).max():.2f} K that the method may leave"),
    ]


def light_terms(
    line: Line,
    quantity: str,
    steps: Sequence[FitPoint],
    bench: BenchUncertainty | None,
    drift: Drift | None,
    noise: LampNoise | None,
) -> list[Term]:
    """The errors of lamp and meter. A constant gain is not among them: it cancels in a relative coefficient."""
    if noise is None or drift is None:
        terms = [_drift_term(line, quantity, steps, bench, drift)]
    else:
        own = _drift_term(line, quantity, steps, bench, drift.without_light(LIGHT_SENSITIVITY))
        by_lamp = line.spread_by(_in_values(line, quantity, noise.from_drift))
        basis = f"the light's {drift.change.get('i_sc', 0.0):+.3%} at the repeated step is taken out"
        terms = [replace(own, covariance=by_lamp + (0.0 if own.covariance is None else own.covariance), basis=basis)]
    if bench is None:
        terms.append(Term("meter", None, _UNKNOWN))
    else:
        error = bench.meter_linearity * math.sqrt(_READINGS.get(quantity, 1)) * line.x / np.ptp(line.x)
        terms.append(Term("meter", line.shifted(z_by=error * line.z), f"{100 * bench.meter_linearity:g} % linearity"))
    # Currents are scaled to one light level. Voltages stay as measured.
    levels = np.log([step.irradiance_w_m2 or 1.0 for step in steps])
    if np.ptp(levels) > 0.002:
        left = LIGHT_SENSITIVITY["v_oc" if quantity in ("p_mp", "efficiency") else quantity]
        error = (0.0 if quantity.startswith("i_") else left) * (levels - levels.mean())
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
    error = bench.lamp_drift * LIGHT_SENSITIVITY[quantity] * (course - course.min()) / np.ptp(course)
    return Term("lamp_drift", line.shifted(z_by=error * line.z), f"{100 * bench.lamp_drift:g} % of the light, assumed")
