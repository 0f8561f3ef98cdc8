"""How far a run has come, and how long the rest will take."""

from collections.abc import Sequence

from pvlab.procedures._events import Progress
from pvlab.procedures._plan.order import Step
from pvlab.procedures._watch.watched_bench import WatchedBench

# A first guess. The steps already done scale it to the bench and sample at hand.
_SLEW_K_PER_S = 0.35
_STEP_S = 45.0
_MOST_SPENT = 0.9  # of a step's guessed time, so that the time left never reaches zero early


class ProgressReporter:
    def __init__(self, watched: WatchedBench, steps_in_all: int, remaining: Sequence[Step]) -> None:
        self._watched, self._steps_in_all = watched, steps_in_all
        before_c = [watched.bench.file.room.temperature_c, *(step.temperature_c for step in remaining)]
        self._guesses_s = [
            _STEP_S + abs(step.temperature_c - last_c) / _SLEW_K_PER_S
            for step, last_c in zip(remaining, before_c, strict=False)
        ]
        self._done = 0
        self._began_s = self._step_began_s = watched.now()

    def phase(self, words: str, *, is_paused: bool = False) -> None:
        now_s, left = self._watched.now(), self._guesses_s[self._done :]
        pace = (self._step_began_s - self._began_s) / sum(self._guesses_s[: self._done]) if self._done else 1.0
        spent_s = min(now_s - self._step_began_s, _MOST_SPENT * pace * sum(left[:1]))
        steps = self._steps_in_all
        self._watched.emit(Progress(words, steps - len(left), steps, now_s, pace * sum(left) - spent_s, is_paused))

    def step_done(self) -> None:
        self._done += 1
        self._step_began_s = self._watched.now()
