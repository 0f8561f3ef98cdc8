"""The lamp, and the shutter's blade in front of it."""

import math
from random import Random

from sim_instruments.model.lamp_noise import LampNoise
from sim_instruments.settings import Settings

COLD_LAMP_EXCESS = 0.02  # cold LEDs are brighter, by this share at first
_DARKENING_FAULTS = {"failed_lamp", "unplugged_lamp"}
BLADE_STEPS = 10  # the heat is integrated in this many steps of the blade's travel
BOUNCE_S, BOUNCES, BOUNCE_KEPT = 0.012, 5, 0.5  # each rebound covers this share of what the last one did


class Light:
    def __init__(
        self, settings: Settings, usual_w_m2: float, random: Random, noise: LampNoise, faults: set[str]
    ) -> None:
        self.level_w_m2 = usual_w_m2
        self.lamp_on = settings.lamp == "manual"
        self.lit_from_s = 0.0  # a lamp may be slower than its command
        self.position = 1.0 if settings.shutter == "none" else 0.0  # 0 closed, 1 open
        self.wanted_open = settings.shutter == "none"
        self.heading_open = self.wanted_open  # follows `wanted_open` after the blade's delay
        self.next_move_late_s = 0.0
        self.blade_step_s = max(settings.shutter_open_s / BLADE_STEPS, 1e-5)
        self._settings, self._random, self._noise, self._faults = settings, random, noise, faults
        self._struck_stop_s = -math.inf  # when the opening blade did

    @property
    def moving(self) -> bool:
        return self.position != self.heading_open and "stuck_shutter" not in self._faults

    def move(self, seconds: float, until_s: float) -> None:
        if self.moving:
            travel = seconds / max(self._settings.shutter_open_s, 1e-9)
            self.position = min(1.0, max(0.0, self.position + (travel if self.heading_open else -travel)))
            self._struck_stop_s = until_s if self.position == 1 else -math.inf

    def irradiance_w_m2(self, time_s: float) -> float:
        """At the sample, without noise."""
        if not self.lamp_on or time_s < self.lit_from_s or not self._faults.isdisjoint(_DARKENING_FAULTS):
            return 0.0
        uncovered = self.position**2 * (3.0 - 2.0 * self.position)
        if 0 <= (rebounds := (time_s - self._struck_stop_s) / BOUNCE_S) < BOUNCES:
            count, part = divmod(rebounds, 1.0)
            uncovered -= self._settings.shutter_bounce * BOUNCE_KEPT**count * 4 * part * (1 - part)
        drift = max(0.0, 1.0 + self._settings.lamp_drift_per_h * time_s / 3600.0) * self._noise.slow(time_s)
        if not self.is_warm(time_s):
            drift *= 1.0 + COLD_LAMP_EXCESS * (1.0 - time_s / self._settings.lamp_warm_up_s)
        return self.level_w_m2 * drift * max(uncovered, self._settings.shutter_leak)

    def is_warm(self, time_s: float) -> bool:
        return time_s >= self._settings.lamp_warm_up_s

    def flicker(self, time_s: float, aperture_s: float) -> float:
        """The factor by which one reading sees the light differ from its mean."""
        return max(0.0, self._random.gauss(1.0, self._settings.lamp_noise) + self._noise.fast(time_s, aperture_s))
