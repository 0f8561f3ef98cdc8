"""A guardian holds a lock for each thing that it guards. Whoever wants that thing next waits for it."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pvlab._system.folders import home_folder
from pvlab.errors import InputError

_LONGEST_WAIT_S = 120.0  # it tries a silent instrument for a minute, unless the bench file says otherwise


def guard_lock_path(guarded: str | Path) -> Path:
    """For a port's canonical name, or for a run file."""
    name = os.path.normcase(guarded.resolve()) if isinstance(guarded, Path) else guarded
    return home_folder("locks") / f"guard-{hashlib.sha256(os.fsencode(name)).hexdigest()[:24]}.lock"


def await_guardian(guarded: str | Path, notice: Callable[[str], None] = lambda _: None) -> None:
    """Call this while holding pvlab's own lock, so that any guardian is that of a pvlab which has died."""
    path = guard_lock_path(guarded)
    if not path.exists():
        return
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        notice("An earlier pvlab was cut off. Waiting while its guardian makes the bench safe.")
        try:
            lock.acquire(timeout=_LONGEST_WAIT_S)
        except Timeout:
            raise InputError(
                "The guardian of an earlier pvlab is still trying to make the bench safe. "
                "Check the cables, and try again."
            ) from None
    lock.release()
    with suppress(OSError):
        path.unlink()
