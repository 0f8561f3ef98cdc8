"""The process round the window. However it ends, the bench is made safe first."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from types import TracebackType

from PySide6.QtCore import QTimer, QtMsgType, qInstallMessageHandler

from pvlab.gui._kit import dialogs
from pvlab.gui._kit.jobs import in_words
from pvlab.gui._launch import Launch
from pvlab.gui._queue_file import claim_queue
from pvlab.gui._remembered import remember
from pvlab.gui._start.qt_start import start_qt
from pvlab.gui._start.session_end import safe_at_session_end
from pvlab.gui._window import Window
from pvlab.running import RunControl

STOPPED = 130


def show_window(launch: Launch, signalled: RunControl) -> int:
    """Run the window until it closes, or until `signalled` asks to stop. Returns the exit status."""
    if signalled.stop_requested:
        return STOPPED
    application = start_qt()
    window = Window(replace(launch, queue=claim_queue()))
    watch = QTimer(window, interval=50)  # Python handles a signal only while it has a statement to run
    watch.timeout.connect(lambda: window.close_safely(whatever_happens=True) if signalled.stop_requested else None)
    watch.start()

    def on_qt_message(kind: QtMsgType, context: object, message: str) -> None:
        print(message, file=sys.stderr)
        # Qt ends the process as soon as this returns.
        if kind == QtMsgType.QtFatalMsg or "connection broke" in message:
            window.controller.activity.stop_and_wait()

    with responsive_interpreter(), _errors_shown_in(window), safe_at_session_end(application, window):
        qInstallMessageHandler(on_qt_message)
        try:
            window.show()
            if not launch.start:  # a run checks its bench itself
                window.controller.look_for_interrupted_run()
            application.exec()
        finally:
            window.shut_down()
            qInstallMessageHandler(None)
            remember(window.choices())
    last = window.controller.activity.last_outcome
    if last is not None and last.failure:
        print(f"error: {last.failure}", file=sys.stderr)
    if last is not None and last.path is not None:
        print(last.whereabouts, file=sys.stderr)
    return 1 if last is not None and last.failure else STOPPED if signalled.stop_requested else 0


@contextmanager
def _errors_shown_in(window: Window) -> Iterator[None]:
    """Qt carries on after an error in a slot, and the operator has no terminal in which to see it."""
    earlier, seen = sys.excepthook, set()

    def show(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if (words := in_words(error)) not in seen:
            seen.add(words)
            earlier(kind, error, trace)
            advice = "What it shows may be out of date. A run goes on and is saved, and Stop still works."
            QTimer.singleShot(0, window, lambda: dialogs.tell(window, "The window met an error", f"{advice}\n{words}"))

    sys.excepthook = show
    try:
        yield
    finally:
        sys.excepthook = earlier


@contextmanager
def responsive_interpreter() -> Iterator[None]:
    """Keep Python's own pauses short: turns between threads, and the search for garbage."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    gc.freeze()  # all that is loaded by now stays, and need never be searched again
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)
