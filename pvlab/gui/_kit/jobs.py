"""Work that touches a file or an instrument, done off the GUI thread."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from pvlab._presentation.remedies import for_window
from pvlab.errors import PvlabError

log = logging.getLogger(__name__)
Result = TypeVar("Result")


def in_words(error: BaseException) -> str:
    if isinstance(error, PvlabError):
        return str(error)
    log.debug("Unexpected error", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"


class Jobs(QObject):
    """Does jobs one after another, and calls back on the GUI thread in the same order."""

    busy_changed = Signal(bool)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="pvlab-job")
        self._waiting: deque[tuple[Future[Any], Callable[[Any], object], Callable[[str], object]]] = deque()
        self._timer = QTimer(self, interval=15)
        self._timer.timeout.connect(self._deliver)
        self.is_closed = False

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def submit(
        self, work: Callable[[], Result], done: Callable[[Result], object], failed: Callable[[str], object]
    ) -> None:
        """`work` must not touch a widget."""
        if not self.is_closed:
            self._waiting.append((self._pool.submit(work), done, failed))
            self._timer.start()
            self.busy_changed.emit(True)

    def close(self) -> None:
        """Finish every job, since one may be saving something, but call nobody back."""
        self.is_closed = True
        self._timer.stop()
        self._pool.shutdown()
        self._waiting.clear()

    def _deliver(self) -> None:
        while self._waiting and self._waiting[0][0].done():
            future, done, failed = self._waiting.popleft()
            if error := future.exception():
                failed(for_window(in_words(error)))
            else:
                done(future.result())
        if not self._waiting:
            self._timer.stop()
            self.busy_changed.emit(False)
