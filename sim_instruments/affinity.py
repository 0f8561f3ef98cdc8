"""Keep the simulator and its client on one core.

They take turns, thousands of times a second, and never work at once. Waking an idle core for each turn
doubles the time of a run on a virtual machine.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_CORE_FIELD = 36  # of /proc/*/stat, counted from after the program's name


@contextmanager
def on_one_core() -> Iterator[None]:
    """Hold this thread, and those that it starts, on the core where it runs now. Only Linux can."""
    with ExitStack() as stack:
        if sys.platform == "linux":
            with suppress(OSError, ValueError, IndexError):
                core = int(Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()[_CORE_FIELD])
                allowed = os.sched_getaffinity(0)
                os.sched_setaffinity(0, {core})
                stack.callback(os.sched_setaffinity, 0, allowed)
        yield
