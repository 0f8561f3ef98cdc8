"""The runs that wait their turn, and how those before them went."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from pvlab._model import counted
from pvlab._presentation.calls import warnings_text
from pvlab._presentation.numbers import duration, relative_text
from pvlab._presentation.remedies import for_window
from pvlab.config import BenchFile, Recipe
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._measure.activity import Outcome
from pvlab.gui._queue_file import Queued, QueueFile
from pvlab.procedures._progress import estimate_s

STATE_NAMES = {"aborted": "stopped", "incomplete": "cut off"}


class RunQueue(QObject):
    changed = Signal()
    paced = Signal()  # only the time that is left has changed
    not_saved = Signal(str)

    def __init__(self, parent: QObject, file: QueueFile | None) -> None:
        super().__init__(parent)
        self._file, self._jobs = file, Jobs(self)
        self.entries = list(file.entries) if file else []
        self.is_dormant = bool(self.entries)  # left from an earlier window, so it waits for Start
        self._bench: BenchFile | None = None
        self._speed: float | None = 1.0
        self._running_left_s = 0.0
        self._estimates_s: list[float] = []

    @property
    def waiting(self) -> list[Queued]:
        return [entry for entry in self.entries if entry.state == "waiting"]

    @property
    def running(self) -> Queued | None:
        return next((entry for entry in self.entries if entry.state == "running"), None)

    def add(self, recipes: Iterable[Recipe], *, keeps_ended: bool = False) -> None:
        """A queue that has run out begins anew. Its runs stay in History."""
        if not (self.waiting or self.running or keeps_ended):
            self.entries, self.is_dormant = [], False
        self.entries += [Queued(recipe=recipe) for recipe in recipes]
        self.save()

    def remove(self, places: Iterable[int]) -> None:
        gone = {place for place in places if self.entries[place].state != "running"}
        self.entries = [entry for place, entry in enumerate(self.entries) if place not in gone]
        self.save()

    def may_move_up(self, place: int) -> bool:
        return place > 0 and self.entries[place].state == self.entries[place - 1].state == "waiting"

    def move_up(self, place: int) -> None:
        self.entries.insert(place - 1, self.entries.pop(place))
        self.save()

    def begin(self, entry: Queued) -> None:
        entry.state, self.is_dormant = "running", False
        self._running_left_s = estimate_s(entry.recipe, self._bench) if self._bench else 0.0
        self.save()

    def note_file(self, path: Path) -> None:
        """A run has started. If it is one of the queue's that is resumed, it is running again."""
        path = path.absolute()
        if entry := self.running or next((one for one in self.entries if one.path == path), None):
            entry.state, entry.path, self.is_dormant = "running", path, False
            self.save()

    def conclude(self, outcome: Outcome) -> Queued | None:
        """The entry that has ended, if the run was one of the queue's."""
        if (entry := self.running) is None:
            return None
        results, entry.path = outcome.results, outcome.path.absolute() if outcome.path else entry.path
        if entry.path is None:
            entry.state, entry.outcome = "waiting", for_window(outcome.refusal) or outcome.cause
        elif results is None or results.status == "imported":
            entry.state, entry.outcome = "failed" if outcome.failure else "aborted", outcome.cause
        else:
            entry.state, entry.bench_time_s = results.status, results.bench_time_s
            entry.outcome = outcome.cause or warnings_text(results)
            entry.has_warnings = any(device.warnings for device in results.devices)
            fit = results.devices[0].main_fit if len(results.devices) == 1 else None
            v_oc, p_mp = (
                relative_text(fit.coefficients[n]) if fit and n in fit.coefficients else "" for n in ("v_oc", "p_mp")
            )
            entry.coefficients = (v_oc, p_mp)
        self.save()
        return entry

    def save(self) -> None:
        if file := self._file:
            entries = [entry.model_copy() for entry in self.entries]
            self._jobs.submit(lambda: file.save(entries), lambda _: None, self.not_saved.emit)
        self._estimate()
        self.changed.emit()

    def use_bench(self, bench: BenchFile | None, speed: float | None) -> None:
        """`speed` is bench seconds to a wall second, or None if that is unknown."""
        if (bench, speed) != (self._bench, self._speed):
            self._bench, self._speed = bench, speed
            self._estimate()
            self.paced.emit()

    def note_time_left(self, seconds: float) -> None:
        self._running_left_s = seconds
        self.paced.emit()

    def _estimate(self) -> None:
        self._estimates_s = [estimate_s(one.recipe, self._bench) if self._bench else 0.0 for one in self.entries]

    def left_s(self) -> float | None:
        """On the wall clock. The runs that are finished show how this bench compares with the first guess."""
        if self._bench is None or self._speed is None:
            return None
        pairs = list(zip(self.entries, self._estimates_s, strict=True))
        done = [(one.bench_time_s or 0.0, guess_s) for one, guess_s in pairs if one.state == "finished"]
        pace = sum(took_s for took_s, _ in done) / sum(guess_s for _, guess_s in done) if done else 1.0
        waiting_s = pace * sum(guess_s for one, guess_s in pairs if one.state == "waiting")
        return (waiting_s + (self._running_left_s if self.running else 0.0)) / self._speed

    def position(self) -> str:
        """Where the queue is and when it will end; or how it has ended. Empty for an empty queue."""
        waiting, count = len(self.waiting), len(self.entries)
        if not (waiting or self.running):
            return self._tally()
        left_s, text = self.left_s(), f"{waiting} of {count} waiting"
        if self.running:
            text = f"Run {count - waiting} of {count}"
        if left_s is None:
            return text
        end = datetime.now() + timedelta(seconds=left_s)
        day = "" if end.date() == datetime.now().date() else f"{end:%Y-%m-%d} "
        when = f"the queue ends about {day}{end:%H:%M}" if self.running else f"about {duration(left_s)}"
        return f"{text}: {when}" + ", without mounting" * (waiting > (not self.running))

    def _tally(self) -> str:
        states = Counter(STATE_NAMES.get(one.state, one.state) for one in self.entries)
        words = [f"{count} {state}" for state, count in states.items()]
        words += [f"{warned} with warnings"] if (warned := sum(one.has_warnings for one in self.entries)) else []
        return f"{counted(len(self.entries), 'run')}: {', '.join(words)}" if self.entries else ""
