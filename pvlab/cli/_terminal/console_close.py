"""Windows ends a program as soon as its handler of a closed console returns. Python's own returns at once."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pvlab.running import RunControl

CLOSE_EVENT, LOGOFF_EVENT, SHUTDOWN_EVENT = 2, 5, 6
_LONGEST_WAIT_S = 20.0  # Windows itself allows 5 s for a closed console, and up to 20 s at a shutdown
_HANDLERS: list[object] = []  # kept for good: Windows may still be inside one when its block ends


def _windows_kernel() -> Any:
    return ctypes.windll.kernel32 if sys.platform == "win32" else None  # type: ignore[attr-defined,unused-ignore]


@contextmanager
def stop_on_console_close(control: RunControl) -> Iterator[None]:
    """Ask for a stop, and hold Windows off until the block has ended."""
    if (kernel := _windows_kernel()) is None:
        yield
        return
    has_ended = threading.Event()

    def on_event(event: int) -> bool:
        if event not in (CLOSE_EVENT, LOGOFF_EVENT, SHUTDOWN_EVENT):
            return False  # Ctrl-C and Ctrl-Break go on to Python's signal handlers
        control.stop()
        has_ended.wait(_LONGEST_WAIT_S)
        return True

    handler = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_uint)(on_event)
    _HANDLERS.append(handler)
    kernel.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        has_ended.set()
        kernel.SetConsoleCtrlHandler(handler, False)
