"""Whether a tracked power is steady. The run asks while it tracks, and analysis asks again of the stored trace."""

import math
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats

_FEWEST_READINGS = 6
_DAMAGED_SPREADS = 8.0  # of the median scatter: a reading with a changed digit, and never noise
_FLICKER_TILT = 1.8  # a line through 1/f noise rises by about this many times its strength, however long it is
_SIGMAS = 2.0
_SHORTEST_LOOK_S = 10.0  # a drift cannot be ruled out sooner, however quiet the readings are


@dataclass(frozen=True)
class Stability:
    """Of the later half of the time at one voltage. Drifts are relative."""

    power_w: float
    seconds: float
    drift_per_s: float
    noise_per_s: float  # the standard uncertainty of the drift

    @property
    def seen_drift_per_s(self) -> float:
        """The drift, less what its noise explains."""
        return math.copysign(math.sqrt(max(0.0, self.drift_per_s**2 - self.noise_per_s**2)), self.drift_per_s)

    def is_steady(self, limit_per_s: float) -> bool:
        """No drift beyond the limit can be seen."""
        return abs(self.drift_per_s) <= limit_per_s + _SIGMAS * self.noise_per_s

    def is_surely_steady(self, limit_per_s: float) -> bool:
        """None can hide in the noise either."""
        return self.seconds >= _SHORTEST_LOOK_S and abs(self.drift_per_s) + _SIGMAS * self.noise_per_s <= limit_per_s


def stability(time_s: Floats, power_w: Floats, flicker: float) -> Stability | None:
    """From the readings since the voltage was last moved. None if they are too few."""
    later = time_s >= (time_s[0] + time_s[-1]) / 2 if len(time_s) else np.zeros(0, dtype=bool)
    t, p = time_s[later], power_w[later]
    if len(t) < _FEWEST_READINGS:
        return None
    away = np.abs(p - np.median(p))
    t, p = (values[away <= _DAMAGED_SPREADS * np.median(away)] for values in (t, p))
    seconds, mean_w, centred = float(np.ptp(t)), float(p.mean()), t - t.mean()
    if len(t) < 3 or not (seconds > 0 and mean_w > 0):
        return None
    slope = float(centred @ p / (centred @ centred))
    by_scatter = float(np.std(p - slope * centred, ddof=2)) / math.sqrt(centred @ centred) / mean_w
    return Stability(mean_w, seconds, slope / mean_w, math.hypot(by_scatter, _FLICKER_TILT * flicker / seconds))
