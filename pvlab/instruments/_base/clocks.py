"""The wall clock of a real bench, and the virtual clock of a simulated one."""

import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pvlab._advice import Command, Option
from pvlab.errors import InputError, LinkError
from pvlab.instruments._base.interfaces import Clock

BENCH_SLICE_S = 0.5
WALL_SLICE_S = 0.05
# A paced clock that falls further behind than this does not rush to catch up.
LONGEST_ARREARS_S = 0.25
_REPLY_TIMEOUT_S = 60.0


def _sleep_until(wall_s: float, clock: Clock) -> None:
    while True:
        if clock.interrupt:
            clock.interrupt()
        left_s = wall_s - time.perf_counter()
        if left_s <= 0:
            return
        time.sleep(min(left_s, WALL_SLICE_S))


@contextmanager
def uninterrupted(clock: Clock) -> Iterator[None]:
    """Inside, waits run their full course."""
    interrupt, clock.interrupt = clock.interrupt, None
    try:
        yield
    finally:
        clock.interrupt = interrupt


class WallClock:
    def __init__(self) -> None:
        self.interrupt: Callable[[], None] | None = None

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        _sleep_until(time.perf_counter() + seconds, self)


class VirtualClock:
    """Time as a simulated bench serves it. Pacing happens here, so results never depend on speed."""

    def __init__(self, resource: str, speed: float | None) -> None:
        self.interrupt: Callable[[], None] | None = None
        found = re.fullmatch(r"TCPIP\d*::(?:127\.0\.0\.1|localhost)::(\d{1,5})::SOCKET", resource, re.IGNORECASE)
        if not found:
            raise InputError(f"[clock] names {resource}, which is not a simulated bench on this computer.")
        self._speed, self._awaited = speed, 0
        try:
            self._socket = socket.create_connection(("127.0.0.1", int(found[1])), _REPLY_TIMEOUT_S)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"No simulated bench answers at {resource}. Start ",
                Command("sim", str(Option("write_bench", "FILE"))),
                " again, and use the file that it writes.",
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = self._socket.makefile("rb")
        self._anchor: tuple[float, float] | None = None  # a wall time, and the bench time that it matches

    def now(self) -> float:
        return self._ask("TIME?")

    def sleep(self, seconds: float) -> None:
        left_s = max(0.0, float(seconds))
        while True:
            step_s = min(left_s, BENCH_SLICE_S)
            _sleep_until(self._wall_time_after(step_s), self)
            self._ask(f"WAIT? {step_s!r}")
            left_s -= step_s
            if left_s <= 0:
                return

    def close(self) -> None:
        self._replies.close()
        self._socket.close()

    def _wall_time_after(self, step_s: float) -> float:
        if self._speed is None:
            return 0.0
        wall_s, bench_s = time.perf_counter(), self.now()
        began_wall_s, began_bench_s = self._anchor or (wall_s, bench_s)
        due_s = max(began_wall_s + (bench_s - began_bench_s) / self._speed, wall_s - LONGEST_ARREARS_S)
        self._anchor = (due_s, bench_s)
        return due_s + step_s / self._speed

    def _ask(self, request: str) -> float:
        try:
            self._socket.sendall(request.encode() + b"\n")
            self._awaited += 1
            while self._awaited:  # more than one if Ctrl-C cut an earlier request short
                reply = self._replies.readline(100)
                self._awaited -= 1
            return float(reply)
        except (OSError, ValueError) as error:
            raise LinkError("The simulated bench has stopped. Start ", Command("sim"), " again.") from error
