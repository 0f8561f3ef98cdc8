"""How a lamp's light wanders about its level."""

import bisect
import math
from random import Random

import numpy as np

from sim_instruments.model.mains import seen_wave
from sim_instruments.settings import Settings

FLICKER_HZ, FLICKER_WAVES = (1e-3, 100.0), 80  # equal power in each octave is a 1/f spectrum
SETTLING_S = 900.0  # the time constant with which a lamp warms up
ARC_DWELL_S = 200.0  # for which an arc stays in one place, on average


class LampNoise:
    """Flicker, warm-up and hops depend on the time alone, so the light does not care when it is read."""

    def __init__(self, settings: Settings, random: Random) -> None:
        self._settings, self._random = settings, random
        lowest_hz, highest_hz = FLICKER_HZ
        places = np.array([(wave + random.random()) / FLICKER_WAVES for wave in range(FLICKER_WAVES)])
        self._turns_per_s = 2 * np.pi * lowest_hz * (highest_hz / lowest_hz) ** places
        self._phases = np.array([random.uniform(0, 2 * math.pi) for _ in places])
        self._ripple_phase = random.uniform(0, 2 * math.pi)
        self._hops_s = [0.0]
        self._amplitudes_by_aperture: dict[float, np.ndarray] = {}

    def slow(self, time_s: float) -> float:
        """The factor of warm-up and the arc's place."""
        settings, factor = self._settings, 1.0
        if settings.lamp_settling:
            factor += settings.lamp_settling * math.exp(-time_s / SETTLING_S)
        if settings.arc_hop:
            while self._hops_s[-1] <= time_s:
                self._hops_s.append(self._hops_s[-1] + self._random.expovariate(1 / ARC_DWELL_S))
            factor -= settings.arc_hop * (1 - bisect.bisect(self._hops_s, time_s) % 2)
        return factor

    def fast(self, end_s: float, aperture_s: float) -> float:
        """The share that flicker and ripple add to one reading."""
        settings, share = self._settings, 0.0
        if settings.lamp_ripple:
            wave = seen_wave(2 * settings.mains_hz, end_s, aperture_s, self._ripple_phase)
            share += math.sqrt(2) * settings.lamp_ripple * wave
        if settings.lamp_flicker:
            if aperture_s not in self._amplitudes_by_aperture:
                kept = np.sinc(self._turns_per_s * aperture_s / (2 * np.pi))
                self._amplitudes_by_aperture[aperture_s] = settings.lamp_flicker * math.sqrt(2 / FLICKER_WAVES) * kept
            waves = np.sin(self._turns_per_s * (end_s - aperture_s / 2) + self._phases)
            share += float(self._amplitudes_by_aperture[aperture_s] @ waves)
        return share
