"""What changed during a run, from the step that was repeated at its end."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import LABELS, Finding, Floats, listed
from pvlab._model.quantities import ALL_QUANTITIES, STABLE
from pvlab.analysis._fitting.grouping import LEAST_SPAN_K, FitPoint, LightLevel, count_temperatures

# Over 60 K, 0.2 % moves a coefficient by about 30 ppm/K.
_LAMP_LIMIT = 0.002
_SAMPLE_LIMIT = 0.004
_DRIFT_SIGMAS = 3.0  # noise alone passes this in one run of 400
_FOLLOWS_LIGHT = 0.1  # the light moves Voc and FF too, by up to this share of what it does to Isc
_SAME_STEP_K, _FURTHEST_K = 0.5, 10.0  # between a repeat and its first measurement; further, the slope's error counts
_CORRECTED_LIMIT = 0.003  # a usual lamp's warm-up. Under flicker the change is taken out, so only more is worth a word
_FEWEST_BEFORE_REPEAT = 3  # temperatures; with fewer, the fit needs the repeat
_SAME_LEVEL = 0.04
_SWEEP_S = 0.1  # for about so long does one sweep read the light
_BOX_SHARE = math.exp(-1.5)  # a mean over a time has the 1/f variance of two readings this share of it apart
_SLOWEST_S = 1e5  # flicker that is slower than the run shifts all steps alike, so any long time will do


@dataclass(frozen=True)
class Drift:
    temperature_c: float
    interval_s: float
    change: Mapping[str, float]  # relative, from the first measurement to its repeat
    noise: Mapping[str, float]  # the standard deviation of that
    ended_s: float = 0.0
    averaged_s: float = 0.0  # of the repeat
    flicker_noise: float = 0.0  # the standard deviation that flicker gives to the change of the light
    is_timed: bool = True  # or else its times are places in the order of measuring

    def without_light(self, sensitivity: Mapping[str, float]) -> "Drift":
        """The sample's own change, if that of Isc was the lamp's."""
        light = self.change.get("i_sc", 0.0)
        return replace(self, change={name: one - sensitivity[name] * light for name, one in self.change.items()})

    def beyond_noise(self, quantity: str) -> float:
        """The change, less the part that the scatter explains and that the budget has counted already."""
        change, noise = self.change[quantity], min(self.noise[quantity], _LAMP_LIMIT / 2)
        return math.copysign(math.sqrt(max(0.0, change**2 - noise**2)), change)


def flicker_covariance(flicker: float, ended_s: Sequence[float], averaged_s: Sequence[float]) -> Floats:
    """Of the relative light, in curves that ended at these times and were averaged for so long."""
    lengths_s = np.maximum(averaged_s, _SWEEP_S)
    times_s = np.subtract(ended_s, lengths_s / 2)
    apart_s = np.abs(np.subtract.outer(times_s, times_s)) + _BOX_SHARE * np.add.outer(lengths_s, lengths_s) / 2
    return flicker**2 * np.log1p(_SLOWEST_S / apart_s)


def closing_repeat(steps: Sequence[FitPoint]) -> Sequence[FitPoint]:
    """The last steps, if they alone come back to a temperature that was measured before."""
    visits: list[list[FitPoint]] = []
    for step in steps:
        if not visits or abs(step.temperature_c - visits[-1][0].temperature_c) >= LEAST_SPAN_K:
            visits.append([])
        visits[-1].append(step)
    *earlier, last = [visit[0].temperature_c for visit in visits] or [0.0]
    if len(earlier) < _FEWEST_BEFORE_REPEAT or count_temperatures(earlier) < len(earlier):
        return ()
    # One step back from the end is the start of a return leg, and too soon to show drift.
    return visits[-1] if any(abs(last - first) < LEAST_SPAN_K for first in earlier[:-2]) else ()


def measure_drift(checks: Sequence[FitPoint], all_series: Sequence[LightLevel]) -> Drift | None:
    for check in reversed(checks):
        for series in all_series:
            if _is_at_level(check, series) and (drift := _compare(check, series)):
                return drift
    return None


def _is_at_level(check: FitPoint, series: LightLevel) -> bool:
    if check.junction:
        return series.irradiance_w_m2 == check.irradiance_w_m2
    if series.irradiance_w_m2 or check.irradiance_w_m2:
        return math.isclose(series.irradiance_w_m2 or 0.0, check.irradiance_w_m2 or 0.0, rel_tol=_SAME_LEVEL)
    return math.isclose(series.usual_current, check.value("i_sc") or series.usual_current, rel_tol=4 * _SAME_LEVEL)


def _compare(check: FitPoint, series: LightLevel) -> Drift | None:
    distances = [abs(step.temperature_c - check.temperature_c) for step in series.steps]
    first = next(step for step, far in zip(series.steps, distances, strict=True) if far < min(distances) + _SAME_STEP_K)
    if min(distances) > _FURTHEST_K or (check.time_s is None) != (first.time_s is None) or check.moment <= first.moment:
        return None
    change, noise = {}, {}
    for quantity in ALL_QUANTITIES:
        before, after = series.value(first, quantity), series.value(check, quantity)
        points = [(s.temperature_c, value) for s in series.steps if (value := series.value(s, quantity))]
        if before and after and count_temperatures(t for t, _ in points) > 1:
            t, z = np.transpose(points)
            slope, offset = np.polyfit(t, z, 1)
            change[quantity] = (after - slope * (check.temperature_c - first.temperature_c)) / before - 1
            # From one step to the next, so that a kink or a loop does not count as noise.
            jumps = np.abs(np.diff(z - offset - slope * t, 2 if len(z) > 3 else 1))
            noise[quantity] = float(np.median(jumps)) / before
    curve = check.results[0].curve
    averaged_s = [first.results[0].curve.averaged_s, curve.averaged_s]
    both = flicker_covariance(curve.flicker or 0.0, [first.moment, check.moment], averaged_s)
    by_flicker = 0.0 if curve.lamp_monitored else math.sqrt(np.trace(both) - 2 * both[0, 1])
    if not change:
        return None
    interval_s, is_timed = check.moment - first.moment, check.time_s is not None
    return Drift(check.temperature_c, interval_s, change, noise, check.moment, curve.averaged_s, by_flicker, is_timed)


def drift_warnings(drift: Drift | None) -> list[Finding]:
    if drift is None:
        return []

    def moved(quantity: str, limit: float) -> bool:
        # In a short series a sudden change inflates the very noise that it is judged by, so that is capped.
        noise = min(drift.noise.get(quantity, 0.0), limit)
        return abs(drift.change.get(quantity, 0.0)) > max(limit, _DRIFT_SIGMAS * noise)

    when = f"When {drift.temperature_c:.0f} °C was measured again "
    when += f"after {drift.interval_s / 60:.0f} min" if drift.is_timed else "at the end"
    findings = []
    if moved("i_sc", _CORRECTED_LIMIT + _DRIFT_SIGMAS * drift.flicker_noise if drift.flicker_noise else _LAMP_LIMIT):
        seen = f"{when}, Isc had changed by {drift.change['i_sc']:+.2%}."
        effect = "That enters the Isc and Pmp coefficients, and their intervals allow for it."
        remedy = "Let the lamp warm up, add a monitor cell, or measure both ways."
        findings.append(Finding("lamp_drift", f"{seen} {effect} {remedy}"))
    limit = _SAMPLE_LIMIT + _FOLLOWS_LIGHT * abs(drift.change.get("i_sc", 0.0)) + drift.flicker_noise
    limits = {"v_oc": limit, "ff": limit, STABLE: limit + abs(drift.change.get("i_sc", 0.0)) + 2 * drift.flicker_noise}
    if changed := [
        f"{LABELS[name]} by {drift.change[name]:+.2%}" for name, most in limits.items() if moved(name, most)
    ]:
        seen = f"{when}, the sample had changed: {listed(changed)}. Light soaking, degradation or a shifting probe"
        effect = "does this, and the coefficients then mix time with temperature."
        remedy = "Light-soak the sample first, check the contacts, and measure both ways."
        findings.append(Finding("sample_drift", f"{seen} {effect} {remedy}"))
    return findings
