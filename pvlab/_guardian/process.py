"""The guardian's process. It stays small while pvlab lives, and loads the drivers only when it must act.

pvlab sends its orders as one line of JSON, then a line each second, then DISMISSED. If the lines end without
that, pvlab has died.
"""

import json
import os
import signal
import sys
import threading
import traceback
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

from filelock import FileLock

READY, DISMISSED = b"ready\n", b"dismissed\n"
HEARTBEAT_S = 1.0
_LOCK_WAIT_S = 5.0


def main() -> None:
    # What ends pvlab, such as Ctrl-C or a shutdown, must leave the guardian time for its work.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    orders = json.loads(sys.stdin.buffer.readline())
    with ExitStack() as stack:
        for path in orders["locks"]:
            stack.enter_context(FileLock(path, timeout=_LOCK_WAIT_S))
        with suppress(OSError):
            os.write(sys.stdout.fileno(), READY)
        sys.stdout = sys.stderr
        _guard(orders)
    sys.stderr.flush()
    os._exit(0)  # the reading thread may still hold standard input


def _guard(orders: dict[str, Any]) -> None:
    lines: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_read_lines, args=(lines,), daemon=True).start()
    parent, missed_beats = os.getppid(), 0
    while True:
        try:
            line = lines.get(timeout=HEARTBEAT_S)
        except Empty:
            # Beats are counted, not seconds: when the whole computer sleeps, pvlab misses none.
            missed_beats += 1
            if os.getppid() != parent:  # a child of pvlab's may keep the pipe open
                break
            if missed_beats == orders["most_missed_beats"]:
                _rescue(orders, is_dead=False)
            continue
        if line == DISMISSED:
            return
        if not line.endswith(b"\n"):
            break
        orders, missed_beats = orders | json.loads(line), 0
    _rescue(orders, is_dead=True)


def _read_lines(lines: SimpleQueue[bytes]) -> None:
    with suppress(OSError):
        while line := sys.stdin.buffer.readline():
            lines.put(line)
    lines.put(b"")


def _rescue(orders: dict[str, Any], *, is_dead: bool) -> None:
    try:
        from pvlab._guardian.rescue import rescue

        rescue(orders, is_dead=is_dead)
    except Exception:  # a suspended pvlab may wake, and still needs its guardian
        traceback.print_exc()


if __name__ == "__main__":
    main()
