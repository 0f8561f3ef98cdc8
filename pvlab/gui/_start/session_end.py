"""At log-off or restart the system ends the process as soon as Qt's last signals return."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtWidgets import QApplication

from pvlab.gui._window import Window


@contextmanager
def safe_at_session_end(application: QApplication, window: Window) -> Iterator[None]:
    def make_safe(*_: object) -> None:
        with _asking_for_time(window):
            window.controller.activity.stop_and_wait()

    signals = (application.commitDataRequest, application.aboutToQuit)
    for signal in signals:
        signal.connect(make_safe)
    try:
        yield
    finally:
        for signal in signals:
            signal.disconnect(make_safe)


@contextmanager
def _asking_for_time(window: Window) -> Iterator[None]:
    """Windows shows this reason, and waits."""
    if sys.platform != "win32":
        yield
        return
    handle = ctypes.c_void_p(int(window.winId()))
    ctypes.windll.user32.ShutdownBlockReasonCreate(handle, "pvlab is making the bench safe.")
    try:
        yield
    finally:
        ctypes.windll.user32.ShutdownBlockReasonDestroy(handle)
