"""Small moves of the plate under light."""

import math

from pvlab.procedures._steps.settling import recent
from pvlab.procedures._watch.watched_bench import Poll, WatchedBench

_TRIM_PERIOD_S = 120.0  # longer than a circulator takes to answer
_STUCK_SHARE, _MOST_TRIM_K = 0.3, 1.0  # a plate that made less of its way in one period gets a trim, up to this
_FINEST_STEP_K = 0.01  # finer set points would only mean more commands
_AT_LIMIT_K = 0.1  # the usual settling band
# After a first wait that allows for dead time and a trim, a plate that needs longer than this more cannot cool.
_PATIENCE_S, _PACE_WINDOW_S, _LONGEST_TO_GO_S = 180.0, 45.0, 300.0
_SHORT_OF_AIM_K = 0.2  # nearer than this, any plate is slow


class Steering:
    """Gets the plate to a temperature finer than its set point's steps, and despite a steady offset."""

    def __init__(self, watched: WatchedBench) -> None:
        self._watched = watched
        self._owed_k = 0.0
        self._trim_k = 0.0
        self._trimmed_s = watched.now()
        self._trimmed_plate_c = math.inf
        self._is_clipped = False
        self._was_near_s = watched.now()
        self._polls: list[Poll] = []

    def to(self, wanted_c: float, *, pushes: bool = False) -> None:
        watched, last = self._watched, self._watched.last
        if last is not None and last.time_s - self._trimmed_s > _TRIM_PERIOD_S:
            # A plate that has stopped short of its set point will not get there by itself.
            if abs(last.plate_c - self._trimmed_plate_c) < _STUCK_SHARE * abs(wanted_c - last.plate_c):
                self._trim_k = min(_MOST_TRIM_K, max(-_MOST_TRIM_K, self._trim_k + wanted_c - last.plate_c))
            self._trimmed_s, self._trimmed_plate_c = last.time_s, last.plate_c
        lowest_c, highest_c = watched.set_point_range_c
        exact_c = min(highest_c, max(lowest_c, wanted_c + self._trim_k))
        self._is_clipped = exact_c != wanted_c + self._trim_k
        if pushes:
            exact_c = watched.push.set_point_c(exact_c, watched.hunting.amplitude_k)
        # Carrying the rounding error forward lets a coarse set point average out to the exact one.
        step_k = max(watched.bench.plate.resolution_k, _FINEST_STEP_K)
        rounded_c = round((exact_c + self._owed_k) / step_k) * step_k
        self._owed_k += exact_c - rounded_c
        watched.set_plate(round(min(highest_c, max(lowest_c, rounded_c)), 3))

    def follow(self, poll: Poll) -> None:
        (self._watched.push.follow if self._polls else self._watched.push.begin)(poll.time_s, poll.plate_c)
        self._polls = [*recent(self._polls, _PACE_WINDOW_S), poll]

    def cannot_cool(self, poll: Poll) -> bool:
        """Whether it falls so slowly that waiting would gain less than it costs, as a heater alone does."""
        watched = self._watched
        first, short_k = self._polls[0], poll.plate_c - (watched.set_point_c or 0.0) + self._trim_k
        if short_k < _SHORT_OF_AIM_K:  # as a plate that hunts is, again and again
            self._was_near_s = poll.time_s
        if poll.time_s - self._was_near_s < _PATIENCE_S:
            return False
        return (first.plate_c - poll.plate_c) * _LONGEST_TO_GO_S < short_k * (poll.time_s - first.time_s)

    def is_at_its_end(self, plate_c: float) -> bool:
        """Whether the plate sits at a limit, and should go beyond it."""
        return self._is_clipped and abs(plate_c - (self._watched.set_point_c or 0.0)) < _AT_LIMIT_K
