"""Show how many files have been read."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import Progress

_QUIET_S = 1.0  # a batch that ends sooner shows no progress


@contextmanager
def reading_progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a plain line now and then elsewhere."""
    start = time.monotonic()
    shown_tenths = 0
    bar: Any = None

    def show(done: int, total: int) -> None:
        nonlocal bar, shown_tenths
        if total < 2 or (total < 100 and time.monotonic() - start < _QUIET_S):
            return
        if sys.stderr.isatty():
            if bar is None:
                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
                bar.add_task("Reading", total=total)
                bar.start()
            bar.update(bar.task_ids[0], completed=done)
        elif 10 * done // total > shown_tenths:
            shown_tenths = 10 * done // total
            print(f"read {done} of {total} files", file=sys.stderr)

    try:
        yield show
    finally:
        if bar is not None:
            bar.stop()
