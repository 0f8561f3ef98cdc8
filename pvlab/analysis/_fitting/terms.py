"""The lines of a budget.

An error common to all points shows in no residual. Its line comes from shifting the points by one
standard uncertainty and fitting again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import PPM, BenchUncertainty, Device, Floats
from pvlab.analysis._fitting.budget import LIGHT_SENSITIVITY, METER_READINGS, OWN_LINE, Term
from pvlab.analysis._fitting.drift import Drift
from pvlab.analysis._fitting.grouping import FitPoint, count_temperatures
from pvlab.analysis._fitting.lamp_noise import LampNoise
from pvlab.analysis._fitting.regression import Line

_LEFT_BY_LIGHT_MODEL = 0.004  # of the slope, for each factor e in the light; from model cells
_UNKNOWN = "unknown for imported data, and not included"


@dataclass(frozen=True)
class SpectrumDoubt:
    standard_ppm_per_k: float  # of the photocurrent's coefficient
    basis: str
    value_share: float = 0.0  # the standard uncertainty that it gives to every value


def _source(device: Device, name: str) -> str:
    day = next((one.measured_on for one in device.bench_inputs if one.name == name), None)
    return f"measured on {day}" if day else "assumed"


def scatter_term(line: Line, quantity: str, noise: LampNoise | None, *, by_set_point: bool = False) -> Term:
    basis = f"{len(line.x)} points about a {'slight bend' if line.bend else 'line'}"
    if by_set_point and (temperatures := count_temperatures(line.x)) < len(line.x):
        basis += f", at {temperatures} temperatures that each have an error of their own"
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
        terms.append(Term(OWN_LINE + label, line.shifted(z_by=slope * line.x), "stated by the lab"))
    return terms


def spectrum_term(line: Line, quantity: str, doubt: SpectrumDoubt) -> Term:
    slope = doubt.standard_ppm_per_k / PPM * LIGHT_SENSITIVITY[quantity] * line.value
    return Term(
        "spectrum", line.shifted(z_by=slope * line.x) + line.shifted(z_by=doubt.value_share * line.z), doubt.basis
    )


def hysteresis_terms(line: Line, quantity: str, steps: Sequence[FitPoint]) -> list[Term]:
    """Where every step is swept both ways, the steady value may lie anywhere between the two.

    Ions are slower in the cold, so its place may also move over the range, by up to half of the gap.
    """
    gaps = []
    for step in steps:
        values = {result.curve.direction: result.values.get(quantity) for result in step.results}
        if not ((forward := values.get("forward")) and (reverse := values.get("reverse"))):
            return []
        gaps.append((reverse - forward) / (reverse + forward))
    error = np.array(gaps) / math.sqrt(3) * line.z
    temperatures_c = np.array([step.temperature_c for step in steps])
    along = (temperatures_c - temperatures_c.mean()) / np.ptp(temperatures_c)
    covariance = line.shifted(z_by=error) + line.shifted(z_by=error * along)
    return [Term("hysteresis", covariance, f"up to {2 * np.abs(gaps).max():.2%} between the directions")]


def sampling_terms(line: Line, quantity: str, steps: Sequence[FitPoint]) -> list[Term]:
    """The knee moves through the steps as the cell warms, so this error may tilt the line as well as scatter it."""
    shares = np.array([max(result.sampling.get(quantity, 0.0) for result in step.results) for step in steps])
    if not shares.any():
        return []
    errors = shares * line.z
    along = (line.x - line.x.mean()) / np.ptp(line.x)
    covariance = line.spread_by(np.diag(errors**2)) + line.shifted(z_by=errors) + line.shifted(z_by=errors * along)
    return [Term("sampling", covariance, f"up to {shares.max():.2%} in a value")]


def settling_term(line: Line, steps: Sequence[FitPoint]) -> Term:
    """A tracked power that still drifts had not reached its steady value."""
    shares = np.array([stable.unsettled if (stable := step.results[0].curve.stable) else 0.0 for step in steps])
    return Term("settling", line.shifted(z_by=shares * line.z), f"up to {np.abs(shares).max():.2%} still to come")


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
        error = bench.meter_linearity * math.sqrt(METER_READINGS.get(quantity, 1)) * line.x / np.ptp(line.x)
        terms.append(Term("meter", line.shifted(z_by=error * line.z), f"{100 * bench.meter_linearity:g} % linearity"))
    return terms


def light_model_term(line: Line, light: Floats) -> Term:
    """Where the light is fitted too, its few terms leave a little of its effect in the slope."""
    error = _LEFT_BY_LIGHT_MODEL * float(np.ptp(light)) * line.slope * line.x
    return Term("irradiance", line.shifted(z_by=error), f"a factor of {np.exp(np.ptp(light)):.2f}, fitted along")


def spread_terms(line: Line, quantity: str, steps: Sequence[FitPoint]) -> list[Term]:
    """Within a light level, currents are scaled to it, and voltages stay as measured."""
    levels = np.log([step.irradiance_w_m2 or 1.0 for step in steps])
    if np.ptp(levels) <= 0.002:
        return []
    left = LIGHT_SENSITIVITY["v_oc" if quantity in ("p_mp", "efficiency") else quantity]
    error = (0.0 if quantity.startswith("i_") else left) * (levels - levels.mean())
    return [Term("irradiance", line.shifted(z_by=error * line.z), f"{np.ptp(levels):.1%} between the points")]


def _drift_term(
    line: Line, quantity: str, steps: Sequence[FitPoint], bench: BenchUncertainty | None, drift: Drift | None
) -> Term:
    is_in_order = drift is not None and not drift.is_timed
    times = np.array([step.moment if is_in_order else step.time_s for step in steps], dtype=float)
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
