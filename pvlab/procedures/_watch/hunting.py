"""Notice a plate that swings about its set point for ever. Such a plate is judged by its mean."""

import math
from itertools import pairwise

_SMOOTHING_S = 3.0  # takes out the sensor's noise, and leaves a swing of half a minute or more
_TURNED_K = 0.02  # back from a highest or lowest reading, for that to count as a turn
_SWINGS, _ALIKE = 3, 0.8  # so many swings this alike do not die away, as ringing does
_SHORTEST_SWING_S, _WIDEST_SWING_K = 4.0, 2.0  # anything quicker is noise, and anything wider a fault
_NEW_AIM_K = 0.3  # a set point that moves by more makes swings of its own
_MARGIN = 1.15  # smoothing hides a little of each swing


class Hunting:
    def __init__(self) -> None:
        self.amplitude_k = 0.0  # remembered from one set point to the next
        self._period_s = math.inf
        self._aim_c = self._smoothed_c = self._last_s = math.nan
        self._turns: list[tuple[float, float]] = []  # time and reading; the last may still move on
        self._direction = 1.0

    def reaching_k(self, time_constant_s: float) -> float:
        """The amplitude at a junction that follows the plate this slowly."""
        return self.amplitude_k / math.hypot(1.0, 2 * math.pi * time_constant_s / self._period_s)

    def lag_k(self, time_constant_s: float) -> float:
        """By how much that junction may differ from the plate."""
        return math.sqrt(self.amplitude_k**2 - self.reaching_k(time_constant_s) ** 2)

    def follow(self, time_s: float, plate_c: float, set_point_c: float | None) -> None:
        if set_point_c is None or not abs(set_point_c - self._aim_c) < _NEW_AIM_K:
            self._aim_c, self._turns = math.nan if set_point_c is None else set_point_c, [(time_s, plate_c)]
            self._smoothed_c, self._last_s = plate_c, time_s
            return
        self._smoothed_c -= (plate_c - self._smoothed_c) * math.expm1((self._last_s - time_s) / _SMOOTHING_S)
        self._last_s, onward_k = time_s, self._direction * (self._smoothed_c - self._turns[-1][1])
        if onward_k > 0:
            self._turns[-1] = (time_s, self._smoothed_c)
        elif onward_k < -_TURNED_K:
            self._judge(self._turns[-_SWINGS - 1 :])
            self._turns, self._direction = [*self._turns[-_SWINGS:], (time_s, self._smoothed_c)], -self._direction

    def _judge(self, turns: list[tuple[float, float]]) -> None:
        swings_k = [abs(after[1] - before[1]) for before, after in pairwise(turns)]
        swing_s = (turns[-1][0] - turns[0][0]) / _SWINGS
        if len(swings_k) < _SWINGS or swing_s < _SHORTEST_SWING_S:
            return
        if _ALIKE * max(swings_k) < min(swings_k) and max(swings_k) < _WIDEST_SWING_K:
            self.amplitude_k, self._period_s = _MARGIN * max(swings_k) / 2, 2 * swing_s
