"""The one thread that holds the bench, for a run, manual control or a calibration."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QObject, QTimer, Signal

from pvlab._model import Failure, NotSafe
from pvlab._presentation.remedies import for_window
from pvlab.analysis import Results
from pvlab.errors import Cause, InputError, PvlabError, Stopped
from pvlab.gui._kit.jobs import in_words
from pvlab.procedures._events import Started
from pvlab.procedures._keeping.request import BeyondBench
from pvlab.running import RunControl

Mode = Literal["idle", "run", "manual", "calibration"]
Work = Callable[[RunControl, Callable[[object], None]], Results | None]
FRAME_MS = 50


@dataclass(frozen=True)
class Outcome:
    mode: Mode
    results: Results | None = None
    path: Path | None = None
    refusal: str = ""  # why it never began; nothing was switched on
    failure: str = ""  # in full words
    details: Failure | None = None
    beyond_c: tuple[float, ...] = ()  # temperatures without which a refused run could be resumed

    @property
    def is_unsafe(self) -> bool:
        return self.details is not None and (bool(self.details.unconfirmed) or self.details.cause is Cause.NOT_SAFE)

    @property
    def cause(self) -> str:
        """What went wrong, without what followed from it."""
        return for_window(self.details.message if self.details else self.failure)

    @property
    def whereabouts(self) -> str:
        if self.details and self.details.data == "journal":
            return (
                f"Every sweep announced as saved is in {self.details.data_path}. Keep that file, make room or "
                "reconnect the share, then resume the run."
            )
        return f"What was measured is in {self.path}" if self.path else ""


def _outcome_of(mode: Mode, results: Results | None, path: Path | None) -> Outcome:
    if results is None or results.failure_details is None:
        return Outcome(mode, results, path)
    details = results.failure_details
    if details.data == "rescued" and details.data_path:
        path = Path(details.data_path)
    return Outcome(mode, results, path, failure=results.failure or "", details=details)


def _details_of(error: BaseException) -> Failure:
    if isinstance(error, NotSafe):
        return Failure(error.cause, "", tuple(doubt.role for doubt in error.doubts))
    return Failure(error.cause if isinstance(error, PvlabError) else Cause.UNEXPECTED, in_words(error))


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
            outcome = _outcome_of(mode, work(self.control, listen), path)
        except Stopped:
            outcome = Outcome(mode, path=path)
        except BaseException as error:  # whatever it is, the operator must hear of it
            if isinstance(error, BeyondBench):
                outcome = Outcome(mode, refusal=error.why, beyond_c=error.temperatures_c)
            elif isinstance(error, InputError) and path is None:
                outcome = Outcome(mode, refusal=str(error))
            else:
                outcome = Outcome(mode, path=path, failure=in_words(error), details=_details_of(error))
        self.last_outcome = outcome

    def _drain(self) -> None:
        has_ended = self._thread is not None and not self._thread.is_alive()
        self.happened.emit([self._events.popleft() for _ in range(len(self._events))])
        if has_ended:
            self._timer.stop()
            self.mode, self._thread = "idle", None
            self.ended.emit(self.last_outcome)
