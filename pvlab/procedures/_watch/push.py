"""Drive a quick plate harder over the end of a move, by aiming it beyond where it should go.

A controller eases off early, overshoots a little, and creeps back. The push is a multiple of what the plate is about
to miss by. It ends after a fixed time, so that it can keep no swing alive.
"""

import math
from collections import deque

_GAIN, _MOST_K = 0.6, 2.0  # twice this gain makes a plate ring whose sensor lags by a second
_FROM_K, _LONGEST_S = 2.0, 20.0  # it begins this near the aim, and lasts for so long
_LOOK_AHEAD_S = 1.1  # beyond the plate's delay: a poll, and its commands
_QUICK_S = 2.0  # a plate that answers later than this would swing
_FIRST_K, _SECOND_K = 1.0, 2.0  # the times that it takes for so much of its way give its speed, and its delay
_OVERSHOOT_K = 0.4  # more than this, and the run does without
_FINEST_K = 0.05  # a smaller push is the sensor's noise


class Push:
    def __init__(self) -> None:
        self.range_c: tuple[float, float] | None = None  # for pushed set points. None: there is no push
        self.delay_s = math.inf  # with which the plate answers a set point, once a move has shown that
        self.begin(math.nan, math.nan)

    def begin(self, time_s: float, plate_c: float) -> None:
        """A move starts here."""
        self._start = (time_s, plate_c)
        self._readings = deque([self._start], maxlen=2)
        self._first: tuple[float, float] | None = None
        self._near_s = math.inf

    def follow(self, time_s: float, plate_c: float) -> None:
        if time_s <= self._readings[-1][0]:
            return
        self._readings.append((time_s, plate_c))
        seconds, moved_k = time_s - self._start[0], abs(plate_c - self._start[1])
        if self._first is None:
            self._first = (seconds, moved_k) if moved_k >= _FIRST_K else None
        elif self.delay_s == math.inf and moved_k - self._first[1] >= _SECOND_K - _FIRST_K:
            speed_k_s = (moved_k - self._first[1]) / (seconds - self._first[0])
            self.delay_s = max(0.0, seconds - moved_k / speed_k_s)

    def set_point_c(self, aim_c: float, swing_k: float) -> float:
        """What to ask of the controller now. `swing_k` is the amplitude with which it hunts by itself."""
        if self.range_c is None or self.delay_s > _QUICK_S or len(self._readings) < 2:
            return aim_c
        (before_s, before_c), (now_s, now_c) = self._readings
        if abs(aim_c - now_c) < _FROM_K:
            self._near_s = min(self._near_s, now_s)
        if not 0 <= now_s - self._near_s < _LONGEST_S:
            return aim_c
        way_k = aim_c - self._start[1]
        if abs(way_k) > _FROM_K and math.copysign(1.0, way_k) * (now_c - aim_c) > _OVERSHOOT_K + swing_k:
            self.range_c = None
            return aim_c
        miss_k = aim_c - now_c - (now_c - before_c) / (now_s - before_s) * (self.delay_s + _LOOK_AHEAD_S)
        pushed_c = aim_c + _FINEST_K * round(min(_MOST_K, max(-_MOST_K, _GAIN * miss_k)) / _FINEST_K)
        return round(min(max(self.range_c[1], aim_c), max(min(self.range_c[0], aim_c), pushed_c)), 3)
