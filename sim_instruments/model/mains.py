"""Sine waves as a meter sees them: averaged over its integration time."""

import math


def seen_wave(frequency_hz: float, end_s: float, aperture_s: float, phase: float) -> float:
    """The mean of a sine of amplitude 1, over the `aperture_s` before `end_s`."""
    half_turn = math.pi * frequency_hz * aperture_s
    kept = math.sin(half_turn) / half_turn if half_turn else 1.0
    return kept * math.sin(2 * math.pi * frequency_hz * end_s - half_turn + phase)
