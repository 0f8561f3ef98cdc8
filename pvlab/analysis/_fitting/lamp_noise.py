"""The light at each step under a lamp that flickers.

Slow flicker is shared by neighbouring steps, so it tilts the line and shows in no residual. The repeated step
and Isc's own scatter measure part of it. That part is taken out, and the rest is a line of the budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab._model.quantities import STABLE
from pvlab.analysis._fitting.drift import Drift, flicker_covariance
from pvlab.analysis._fitting.grouping import FitPoint, count_temperatures

_BENT_SHARE = 0.2  # of a lamp's drift is no straight line, for warming up slows down
_LEAST_TEMPERATURES = 5  # for Isc's own bend to be told from the light
_WORST_MISFIT = 4.0  # chi-squared for each degree of freedom. Beyond it Isc has a kink, and is no witness of the light
_ANY_BEND = 1e-5  # per K², of Isc: far more than any cell has


@dataclass(frozen=True, eq=False)
class LampNoise:
    """Relative to the mean light of the steps."""

    flicker: float
    excess: Floats  # the best estimate at each step
    from_flicker: Floats  # the covariance that is left
    from_drift: Floats


def lamp_noise(
    steps: Sequence[FitPoint], drift: Drift | None, usual_drift: float, quantity: str = "i_sc"
) -> LampNoise | None:
    """None where no flicker was seen, or a monitor cell follows it."""
    curves = [step.results[0].curve for step in steps]
    if not (flicker := curves[0].flicker) or any(c.lamp_monitored or c.time_s is None for c in curves):
        return None
    ended_s, averaged_s = [curve.time_s or 0.0 for curve in curves], [curve.averaged_s for curve in curves]
    count = len(steps)
    centring = np.eye(count) - 1 / count
    if drift is None or "i_sc" not in drift.change:
        left = centring @ flicker_covariance(flicker, ended_s, averaged_s) @ centring
        return LampNoise(flicker, np.zeros(count), left, np.zeros_like(left))
    # Two more readings: the step that was repeated, which may be at another light level, and its repeat.
    began_s, change = drift.ended_s - drift.interval_s, drift.change["i_sc"]
    first = int(np.argmin(np.abs(np.subtract(ended_s, began_s))))
    ended_s, averaged_s = [*ended_s, began_s, drift.ended_s], [*averaged_s, averaged_s[first], drift.averaged_s]
    course = np.subtract(ended_s, began_s) / drift.interval_s
    bow = _BENT_SHARE * 4 * course * (1 - course)
    by_drift = max(usual_drift, abs(change)) ** 2 * (np.outer(course, course) + np.outer(bow, bow))
    by_flicker = flicker_covariance(flicker, ended_s, averaged_s)

    # What is seen of the light: the change at the repeat, and each step's Isc about a smooth curve.
    looks, seen, unknown = np.r_[np.zeros(count), -1.0, 1.0][None, :], np.array([change]), np.zeros((1, 1))
    # The stabilised power was not read when Isc was.
    if quantity != STABLE and (witness := _isc_about_a_line(steps)) is not None:
        more, about_line, by_bend = witness
        all_looks, all_seen = np.r_[looks, np.pad(more, ((0, 0), (0, 2)))], np.r_[seen, about_line]
        all_unknown = np.pad(by_bend, ((1, 0), (1, 0)))
        expected = all_looks @ (by_drift + by_flicker) @ all_looks.T + all_unknown
        if all_seen @ np.linalg.solve(expected, all_seen) < _WORST_MISFIT * len(all_seen):
            looks, seen, unknown = all_looks, all_seen, all_unknown
    covariance = by_drift + by_flicker
    gain = centring @ (covariance @ looks.T @ np.linalg.inv(looks @ covariance @ looks.T + unknown))[:count]
    # Only the tilt is taken out, so that outliers and bends are still judged on the points as they were measured.
    warming_k = centring @ [step.temperature_c for step in steps]
    gain = np.outer(warming_k, warming_k) @ gain / (warming_k @ warming_k)
    unseen = np.pad(centring, ((0, 0), (0, 2))) - gain @ looks
    return LampNoise(flicker, gain @ seen, unseen @ by_flicker @ unseen.T, unseen @ by_drift @ unseen.T)


def _isc_about_a_line(steps: Sequence[FitPoint]) -> tuple[Floats, Floats, Floats] | None:
    """Sums of the steps that no straight line shows in, their values for Isc, and what its bend may add to those."""
    currents = np.array([step.value("i_sc") for step in steps], dtype=float)
    temperatures_c = np.array([step.temperature_c for step in steps])
    is_one_level = len({step.irradiance_w_m2 for step in steps}) == 1
    if count_temperatures(temperatures_c) < _LEAST_TEMPERATURES or not (is_one_level and np.isfinite(currents).all()):
        return None
    sums = np.linalg.qr(np.vander(temperatures_c, 2), mode="complete")[0][:, 2:].T
    bend = _ANY_BEND * sums @ temperatures_c**2
    return sums, sums @ currents / currents.mean(), np.outer(bend, bend)
