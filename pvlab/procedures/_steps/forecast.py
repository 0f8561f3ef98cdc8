"""Foresee that a plate which can only heat will not cool far enough, rather than wait for the deadline."""

import math

_MARK_S = 120.0  # longer than a circulator's dead time, and than a plate takes to hunt twice
_NEARLY_THERE_K = 2.0  # from here on a sound loop slows down too


class CoolingForecast:
    """A plate that cools by itself loses the same share of its speed in equal times."""

    def __init__(self, set_point_c: float, deadline_s: float) -> None:
        self._set_point_c, self._deadline_s = set_point_c, deadline_s
        self._marks: list[tuple[float, float]] = []
        self._doubts = 0

    def is_hopeless(self, time_s: float, plate_c: float) -> bool:
        """Whether two forecasts in a row have missed. `time_s` and the deadline count from the start of the wait."""
        if not self._marks or time_s - self._marks[-1][0] >= _MARK_S:
            self._marks.append((time_s, plate_c))
            if len(self._marks) >= 3:
                self._doubts = self._doubts + 1 if self._will_miss() else 0
        return self._doubts >= 2

    def _will_miss(self) -> bool:
        (_, first_c), (_, second_c), (now_s, now_c) = self._marks[-3:]
        earlier_k, later_k, to_go_k = first_c - second_c, second_c - now_c, now_c - self._set_point_c - _NEARLY_THERE_K
        if to_go_k <= 0 or not 0 < later_k < earlier_k:
            return False
        kept, marks_left = later_k / earlier_k, max(0.0, self._deadline_s - now_s) / _MARK_S
        return later_k * kept * -math.expm1(marks_left * math.log(kept)) / (1 - kept) < to_go_k
