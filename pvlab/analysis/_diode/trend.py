"""The straight line through a derived quantity, such as a pseudo Pmp or a diode voltage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats


@dataclass(frozen=True)
class Trend:
    """y = value + slope·x. Intervals are 95 %, from the scatter alone; None with only two points."""

    value: float
    slope: float
    value_interval: float | None
    slope_interval: float | None
    rms: float


def fit_trend(x: Sequence[float] | Floats, y: Sequence[float] | Floats) -> Trend:
    """Least squares with equal weights. `x` needs two different values."""
    from scipy.special import stdtrit

    xs, ys = np.asarray(x), np.asarray(y)
    spread = np.sum((xs - xs.mean()) ** 2)
    slope = float(np.sum((xs - xs.mean()) * ys) / spread)
    value = float(ys.mean() - slope * xs.mean())
    freedom = len(xs) - 2
    if freedom < 1:
        return Trend(value, slope, None, None, 0.0)
    rms = float(np.sqrt(np.sum((ys - value - slope * xs) ** 2) / freedom))
    slope_interval = float(stdtrit(freedom, 0.975) * rms / np.sqrt(spread))
    return Trend(value, slope, slope_interval * float(np.sqrt(np.mean(xs**2))), slope_interval, rms)
