"""The one thread that holds the bench, for a run or for manual control."""

import re
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QObject, QTimer, Signal

from pvlab.analysis.results import Results
from pvlab.errors import InputError, Stopped
from pvlab.gui.kit.jobs import in_words
from pvlab.procedures.events import Started
from pvlab.running import RunControl

Mode = Literal["idle", "run", "manual"]
Work = Callable[[RunControl, Callable[[object], None]], Results | None]
FRAME_MS = 50
# A run whose own file could not be written says in its failure where its data went.
_RESCUED = re.compile(r"All that was measured is in (.+\.h5);.*")
_IN_JOURNAL = re.compile(r"Every sweep announced as saved is in .*")


@dataclass(frozen=True)
class Outcome:
    mode: Mode
    results: Results | None = None
    path: Path | None = None
    refusal: str = ""  # why it never began; nothing was switched on
    failure: str = ""

    @property
    def is_unsafe(self) -> bool:
        return "NOT CONFIRMED SAFE" in self.failure

    @property
    def cause(self) -> str:
        """What went wrong, without what followed from it."""
        return re.split(f"[A-Z ]*NOT CONFIRMED SAFE|{_RESCUED.pattern}|{_IN_JOURNAL.pattern}", self.failure)[0]

    @property
    def whereabouts(self) -> str:
        if in_journal := _IN_JOURNAL.search(self.failure):
            return in_journal[0]
        return f"What was measured is in {self.path}" if self.path else ""


class Activity(QObject):
    """Events wait in a queue that a timer empties, so that no pace of events can flood the event loop."""

    happened = Signal(list)
    ended = Signal(Outcome)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.mode: Mode = "idle"
        self.control = RunControl()
        self.last_outcome: Outcome | None = None
        self._thread: threading.Thread | None = None
        self._events: deque[object] = deque()
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self._drain)

    def begin(self, mode: Mode, work: Work) -> None:
        assert self.mode == "idle"
        self.mode, self.control = mode, RunControl()
        self._thread = threading.Thread(target=self._do, args=(mode, work), name="pvlab-bench")
        self._thread.start()
        self._timer.start()

    def stop_and_wait(self) -> None:
        """Block until the bench is safe. Only for when the process is about to end."""
        self.control.stop()
        if self._thread is not None:
            self._thread.join()

    def _do(self, mode: Mode, work: Work) -> None:
        path = None

        def listen(event: object) -> None:
            nonlocal path
            if isinstance(event, Started):
                path = event.path
            self._events.append(event)

        try:
            results = work(self.control, listen)
            failure = (results and results.failure) or ""
            rescued = _RESCUED.search(failure)
            outcome = Outcome(mode, results, Path(rescued[1]) if rescued else path, failure=failure)
        except Stopped:
            outcome = Outcome(mode, path=path)
        except BaseException as error:  # whatever it is, the operator must hear of it
            is_refusal = isinstance(error, InputError) and path is None
            outcome = (
                Outcome(mode, refusal=str(error)) if is_refusal else Outcome(mode, None, path, "", in_words(error))
            )
        self.last_outcome = outcome

    def _drain(self) -> None:
        has_ended = self._thread is not None and not self._thread.is_alive()
        self.happened.emit([self._events.popleft() for _ in range(len(self._events))])
        if has_ended:
            self._timer.stop()
            self.mode, self._thread = "idle", None
            self.ended.emit(self.last_outcome)
