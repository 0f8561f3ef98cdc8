"""How far a run has come, and how long the rest will take."""

from collections.abc import Sequence

from pvlab.config import BenchFile, Recipe
from pvlab.procedures._events import Progress
from pvlab.procedures._plan.order import Step, plan_steps
from pvlab.procedures._watch.watched_bench import WatchedBench

# A first guess. The steps already done scale it to the bench and sample at hand.
_SLEW_K_PER_S = 0.35
_STEP_S = 45.0
_FURTHER_CELL_S = 8.0
_MOST_SPENT = 0.9  # of a step's guessed time, so that the time left never reaches zero early


def estimate_s(recipe: Recipe, bench: BenchFile) -> float:
    """Roughly how long a run takes on a Peltier plate. A soak or a track may end sooner."""
    return sum(_guesses_s(plan_steps(recipe, bench), bench.room.temperature_c, _step_s(recipe)))


def _step_s(recipe: Recipe) -> float:
    cells, own_s = (
        len(recipe.cells),
        recipe.tracking.duration_s + (recipe.sweep.average_s or 0.0) * len(recipe.directions),
    )
    return _STEP_S + recipe.light_soak.duration_s + cells * own_s + (cells - 1) * _FURTHER_CELL_S


def _guesses_s(steps: Sequence[Step], room_c: float, step_s: float) -> list[float]:
    before_c = [room_c, *(step.temperature_c for step in steps)]
    return [
        step_s + abs(step.temperature_c - last_c) / _SLEW_K_PER_S for step, last_c in zip(steps, before_c, strict=False)
    ]


class ProgressReporter:
    def __init__(self, watched: WatchedBench, recipe: Recipe, steps_in_all: int, remaining: Sequence[Step]) -> None:
        self._watched, self._steps_in_all = watched, steps_in_all
        self._guesses_s = _guesses_s(remaining, watched.bench.file.room.temperature_c, _step_s(recipe))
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
