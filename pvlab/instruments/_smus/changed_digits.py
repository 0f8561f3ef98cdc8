"""Signs that a digit was changed on the way from the SMU."""

from dataclasses import astuple

import numpy as np

from pvlab.instruments._base.interfaces import Readings

_OUTLIER = 8.0  # times the usual step between readings, which noise alone does not reach


def are_same(first: Readings, second: Readings) -> bool:
    return all(np.array_equal(one, other) for one, other in zip(astuple(first), astuple(second), strict=True))


def has_outlier(burst: Readings) -> bool:
    """Whether one voltage stands apart from both neighbours, or one time from the beat of the rest."""
    gaps_s = np.diff(burst.time_s)
    if len(gaps_s) < 2:
        return False
    noise_v = np.median(np.abs(np.diff(burst.voltage)))
    threes = np.lib.stride_tricks.sliding_window_view(np.pad(burst.voltage, 1, mode="reflect"), 3)
    apart_v = np.abs(burst.voltage - np.median(threes, axis=1))
    return bool(apart_v.max() > _OUTLIER * noise_v or gaps_s.max() > _OUTLIER * gaps_s.mean())
