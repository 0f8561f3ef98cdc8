"""How far a run has come, and how long the rest will take."""

from collections.abc import Sequence

from pvlab.procedures.events import Progress
from pvlab.procedures.plan import Step
from pvlab.procedures.station import Station

# A first guess. The steps already done scale it to the bench and sample at hand.
_SLEW_K_PER_S = 0.35
_STEP_S = 45.0


class ProgressReporter:
    def __init__(self, station: Station, steps_in_all: int, remaining: Sequence[Step]) -> None:
        self._station, self._steps_in_all = station, steps_in_all
        before_c = [station.bench.file.room.temperature_c, *(step.temperature_c for step in remaining)]
        self._guesses_s = [
            _STEP_S + abs(step.temperature_c - last_c) / _SLEW_K_PER_S
            for step, last_c in zip(remaining, before_c, strict=False)
        ]
        self._done = 0
        self._began_s = self._step_began_s = station.now()

    def phase(self, words: str) -> None:
        now_s, left = self._station.now(), self._guesses_s[self._done :]
        pace = (self._step_began_s - self._began_s) / sum(self._guesses_s[: self._done]) if self._done else 1.0
        spent_s = min(now_s - self._step_began_s, 0.9 * pace * sum(left[:1]))
        steps = self._steps_in_all
        self._station.emit(Progress(words, steps - len(left), steps, now_s, pace * sum(left) - spent_s))

    def step_done(self) -> None:
        self._done += 1
        self._step_began_s = self._station.now()
