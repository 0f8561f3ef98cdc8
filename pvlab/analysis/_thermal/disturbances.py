"""What a lab adds to a fast record of Voc: hum from the mains and the lamp, and a shutter's rebounds."""

from itertools import accumulate, repeat

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvlab._model import Floats

# A meter's own setting may be wrong, and its clock and the grid both stray a little.
_MAINS_HZ = np.add.outer([50.0, 60.0], np.linspace(-0.3, 0.3, 13)).ravel()
_HARMONICS = range(1, 4)  # a lamp ripples at the second, and transformers add the third
_LEAST_CYCLES = 4.0  # a wave that slow sampling folds to fewer could take away part of the heating
_HUM_SIGMAS = 4.5  # noise alone passes this at one of the frequencies in about one record of 300
_QUIET_FROM = 0.3  # of the lit record: by then the blade is at rest, and heating is a smooth curve
_TREND_DEGREE = 4
_LONGEST_REBOUND_S = 0.03  # blades rebound about 12 ms apart
_UNSEEN_REBOUND_S = 0.015  # one more follows the last that stands out of the noise
_REBOUND_MARGIN = 1.3  # over the deepest dip that noise makes later in the record


def without_hum(time_s: Floats, voltage: Floats) -> Floats:
    """A lit record, less the waves at the mains' frequency and its multiples that stand out in its later part."""
    late = slice(int(_QUIET_FROM * len(time_s)), None)
    t, v = time_s[late], voltage[late]
    if len(t) < 4 * (_TREND_DEGREE + 2 * len(_HARMONICS)) or t[-1] <= t[0]:
        return voltage
    trend = np.vander((t - t.mean()) / np.ptp(t), _TREND_DEGREE + 1)
    rest = v - trend @ np.linalg.lstsq(trend, v, rcond=None)[0]
    frequencies = np.outer(_MAINS_HZ, _HARMONICS)
    rate_hz = (len(t) - 1) / np.ptp(t)
    folded_hz = np.abs(frequencies - rate_hz * np.round(frequencies / rate_hz))
    is_clear = np.minimum(folded_hz, rate_hz / 2 - folded_hz) * np.ptp(t) > _LEAST_CYCLES
    turns = np.exp(2j * np.pi * np.outer(_MAINS_HZ, t))
    harmonics = accumulate(repeat(turns, len(_HARMONICS)), np.multiply)  # far quicker than complex powers
    power = np.column_stack([np.abs(harmonic @ rest) ** 2 for harmonic in harmonics]) * is_clear
    best = int(np.argmax(power.sum(axis=1)))
    # The strongest wave must not pass for noise when the weaker ones are judged.
    noise_squares = max(float(rest @ rest) - 2 * float(power[best].sum()) / len(t), 0.0)
    found_hz = frequencies[best, power[best] > _HUM_SIGMAS**2 / 2 * noise_squares]
    if not len(found_hz):
        return voltage
    angles = 2 * np.pi * np.outer(time_s, found_hz)
    waves = np.column_stack([np.sin(angles), np.cos(angles)])
    sizes = np.linalg.lstsq(np.column_stack([waves[late], trend]), v, rcond=None)[0][: waves.shape[1]]
    return voltage - waves @ sizes


def rebounds_s(time_s: Floats, smoothed_v: Floats, travel_s: float) -> tuple[float, float] | None:
    """When the blade first rebounds and when it is at rest, in a record that begins with it nearly open.

    Heat only lowers Voc, so a dip with higher readings on both sides is the blade.
    """
    if len(time_s) < 2 or time_s[-1] <= time_s[0]:
        return None
    reach = max(2, round(_LONGEST_REBOUND_S / 2 * len(time_s) / np.ptp(time_s)))
    highest = sliding_window_view(np.pad(smoothed_v, reach, mode="edge"), reach + 1).max(axis=1)
    dips = np.minimum(highest[: len(smoothed_v)], highest[reach:]) - smoothed_v
    found_s: list[float] = []
    for dip_s in time_s[dips > _REBOUND_MARGIN * dips[int(_QUIET_FROM * len(dips)) :].max()]:
        if dip_s > _LONGEST_REBOUND_S + (found_s[-1] if found_s else time_s[0] + travel_s / 2):
            break
        found_s.append(float(dip_s))
    return (found_s[0], found_s[-1] + _UNSEEN_REBOUND_S) if found_s else None
