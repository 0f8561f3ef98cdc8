"""The light at each step under a lamp that flickers.

Slow flicker is shared by neighbouring steps, so it tilts the line and shows in no residual. The repeated step
measures part of it. That part is taken out, and the rest is a line of the budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab.analysis._fitting.drift import Drift, flicker_covariance
from pvlab.analysis._fitting.grouping import FitPoint

_BENT_SHARE = 0.2  # of a lamp's drift is no straight line, for warming up slows down


@dataclass(frozen=True, eq=False)
class LampNoise:
    """Relative to the mean light of the steps."""

    flicker: float
    excess: Floats  # the best estimate at each step
    from_flicker: Floats  # the covariance that is left
    from_drift: Floats


def lamp_noise(steps: Sequence[FitPoint], drift: Drift | None, usual_drift: float) -> LampNoise | None:
    """None where no flicker was seen, or a monitor cell follows it."""
    curves = [step.results[0].curve for step in steps]
    if not (flicker := curves[0].flicker) or any(c.lamp_monitored or c.time_s is None for c in curves):
        return None
    times_s, count = np.array([curve.time_s for curve in curves], dtype=float), len(curves)
    centring = np.eye(count) - 1 / count
    if drift is None or "i_sc" not in drift.change:
        left = centring @ flicker_covariance(times_s, curves[0]) @ centring
        return LampNoise(flicker, np.zeros(count), left, np.zeros_like(left))
    times_s, change = np.r_[times_s, drift.ended_s - drift.interval_s, drift.ended_s], drift.change["i_sc"]
    course = (times_s - times_s[-2]) / drift.interval_s
    bow = _BENT_SHARE * 4 * course * (1 - course)
    by_drift = max(usual_drift, abs(change)) ** 2 * (np.outer(course, course) + np.outer(bow, bow))
    by_flicker = flicker_covariance(times_s, curves[0])
    repeat = np.r_[np.zeros(count), -1.0, 1.0]
    gain = (by_drift + by_flicker) @ repeat / (repeat @ (by_drift + by_flicker) @ repeat)
    unseen = centring @ (np.eye(count + 2) - np.outer(gain, repeat))[:count]
    return LampNoise(
        flicker, centring @ gain[:count] * change, unseen @ by_flicker @ unseen.T, unseen @ by_drift @ unseen.T
    )
