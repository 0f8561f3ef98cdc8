"""Keep the computer from sleeping during a run, where the system allows."""

import ctypes
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x00000001
# Each holds off sleep for as long as its command runs. `cat` ends when our pipe closes, even if we are killed.
_INHIBITORS = (
    ("caffeinate", "-i", "cat"),
    ("systemd-inhibit", "--what=sleep:idle", "--who=pvlab", "--why=A measurement is running", "cat"),
)


@contextmanager
def keep_awake() -> Iterator[None]:
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(_ES_CONTINUOUS))
        return
    inhibitor = _start_inhibitor()
    try:
        yield
    finally:
        if inhibitor is not None:
            try:
                inhibitor.communicate(timeout=2)
            except subprocess.TimeoutExpired:
                inhibitor.kill()
                inhibitor.wait()


def _start_inhibitor() -> "subprocess.Popen[bytes] | None":
    for command in _INHIBITORS:
        if shutil.which(command[0]):
            try:
                return subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                )
            except OSError:
                continue
    return None
