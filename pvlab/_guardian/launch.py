"""Start the process that makes the bench safe if this one is killed, crashes or stands still."""

import json
import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pvlab._guardian.process import DISMISSED, HEARTBEAT_S, READY
from pvlab._system.folders import home_folder
from pvlab._system.guard_locks import guard_lock_path
from pvlab.config._toml_files import to_toml
from pvlab.instruments import Bench
from pvlab.instruments._bench.connecting import addressed_tables
from pvlab.instruments._transport.addresses import canonical, port_of

_SPARE_BEATS = 3  # so that a pvlab which wakes after the guardian has acted always knows that it stood still
_LEAVING_S = 120.0  # it may be in the middle of switching off


@contextmanager
def guarded(
    bench: Bench, notice: Callable[[str], None], run_path: Path | None = None, *, restores_vacuum: bool = False
) -> Iterator[None]:
    """The block must leave the bench safe itself, for the guardian is dismissed when it ends."""
    ports = {canonical(port_of(table)) for table in addressed_tables(bench.file).values()}
    locks = [guard_lock_path(port) for port in sorted(ports)] + ([guard_lock_path(run_path)] if run_path else [])
    orders = {
        "bench": to_toml(bench.file),
        "run": run_path and str(run_path.absolute()),
        "locks": [str(lock) for lock in locks],
        "most_missed_beats": math.ceil(bench.longest_unwatched_s / HEARTBEAT_S) + _SPARE_BEATS,
        "restores_vacuum": restores_vacuum,
        **asdict(bench.light_seen),
    }
    try:
        process = _start(orders)
    except OSError as error:
        notice(f"The guardian does not start ({error}). If pvlab is killed, the bench stays on.")
        yield
        return
    has_ended = threading.Event()
    heart = threading.Thread(target=_beat, args=(process, bench, has_ended, notice), name="pvlab-heart", daemon=True)
    heart.start()
    try:
        yield
    finally:
        has_ended.set()
        heart.join()
        with suppress(OSError, subprocess.TimeoutExpired):
            process.communicate(DISMISSED, _LEAVING_S)
            for lock in locks:
                lock.unlink(missing_ok=True)


def log_path() -> Path:
    return home_folder("guardian") / "log.txt"


def _start(orders: dict[str, Any]) -> "subprocess.Popen[bytes]":
    # It must find a lab's own drivers where this process does.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "PYTHONUTF8": "1"}
    # Out of this console and process group, so that closing or killing those leaves it alive.
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0) | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    with log_path().open("ab") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pvlab._guardian.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            start_new_session=True,
            creationflags=flags,
        )
    assert process.stdout is not None
    with suppress(OSError):
        _tell(process, orders)
    if process.stdout.readline() != READY:
        process.kill()
        with suppress(OSError):
            process.communicate()
        raise OSError(f"see {log_path()}")
    return process


def _tell(process: "subprocess.Popen[bytes]", news: dict[str, Any]) -> None:
    assert process.stdin is not None
    process.stdin.write(json.dumps(news).encode() + b"\n")
    process.stdin.flush()


def _beat(
    process: "subprocess.Popen[bytes]", bench: Bench, has_ended: threading.Event, notice: Callable[[str], None]
) -> None:
    try:
        while not has_ended.wait(HEARTBEAT_S / 2):
            _tell(process, asdict(bench.light_seen))
    except OSError:
        notice("The guardian has ended. If pvlab is killed, the bench stays on.")
