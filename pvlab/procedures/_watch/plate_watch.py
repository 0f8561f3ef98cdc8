"""Judge each reading of the plate: within its limits, not running away, and on its way to the set point."""

import math

from pvlab.config.bench import Limits
from pvlab.errors import BenchError, Cause

_RUNAWAY_K = 8.0  # more than any tuned loop overshoots
_BEYOND_LIMITS_K = 1.0  # by which a plate that was found outside its limits may still drift
_ARRIVED_K = 0.1  # nearer than this, standing still is what a plate should do
# Progress is this much towards the set point, or this share of the way if that is less.
_PROGRESS_K, _PROGRESS_SHARE = 0.3, 0.1


class PlateWatch:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._allowed_c = (-math.inf, math.inf)
        self._set_point_c: float | None = None
        self._closest_k = math.inf
        self._anchor: tuple[float, float, bool] | None = None  # time, reading and direction at the last progress
        self.stalled_s = 0.0  # for how long the reading has come no nearer to the set point

    def aim_at(self, set_point_c: float | None) -> None:
        """None: the plate is off."""
        if set_point_c is None or self._set_point_c is None:
            self._closest_k = math.inf
            self.forget_stall()
        else:  # a small correction must not hide a runaway that is under way
            self._closest_k += abs(set_point_c - self._set_point_c)
        self._set_point_c = set_point_c

    def forget_stall(self) -> None:
        self._anchor, self.stalled_s = None, 0.0

    def judge(self, time_s: float, plate_c: float) -> None:
        self._check_limits(plate_c)
        if self._set_point_c is not None:
            self._check_runaway(plate_c, self._set_point_c)
            self._follow_progress(time_s, plate_c, self._set_point_c)

    def _check_limits(self, plate_c: float) -> None:
        limits, (lowest_c, highest_c) = self._limits, self._allowed_c
        if not lowest_c <= plate_c <= highest_c:
            raise BenchError(
                f"The plate reached {plate_c:.1f} °C, outside its limits of {limits.lowest_c:g} to "
                f"{limits.max_temperature_c:g} °C. Check its controller, sensor and heat sink.",
                cause=Cause.PLATE_LIMIT,
            )
        # A plate found outside its limits may come in, but not go further out.
        self._allowed_c = (
            max(lowest_c, min(limits.lowest_c, plate_c - _BEYOND_LIMITS_K)),
            min(highest_c, max(limits.max_temperature_c, plate_c + _BEYOND_LIMITS_K)),
        )

    def _check_runaway(self, plate_c: float, set_point_c: float) -> None:
        distance_k = abs(plate_c - set_point_c)
        self._closest_k = min(self._closest_k, distance_k)
        if distance_k > self._closest_k + _RUNAWAY_K:
            raise BenchError(
                f"The plate is running away: it reads {plate_c:.1f} °C and is leaving its set point of "
                f"{set_point_c:.1f} °C. Check the sensor's mounting, the TEC's polarity and its heat sink.",
                cause=Cause.PLATE_RUNAWAY,
            )

    def _follow_progress(self, time_s: float, plate_c: float, set_point_c: float) -> None:
        distance_k, is_heating = abs(set_point_c - plate_c), set_point_c > plate_c
        since_s, since_c, was_heating = self._anchor or (time_s, plate_c, not is_heating)
        gained_k = plate_c - since_c if is_heating else since_c - plate_c
        has_progressed = gained_k >= min(_PROGRESS_K, _PROGRESS_SHARE * distance_k)
        if has_progressed or distance_k < _ARRIVED_K or is_heating != was_heating:
            self._anchor, since_s = (time_s, plate_c, is_heating), time_s
        self.stalled_s = time_s - since_s
