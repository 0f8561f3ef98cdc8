"""What every way to an instrument can do, and one that writes down all that passes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from pvlab.errors import LinkError

SENT, RECEIVED, EVENT = ">", "<", "!"
TIMED_OUT = b"time-out"


class NoReply(LinkError):
    """The time-out passed."""


class CannotOpen(LinkError):
    """There is nothing to talk to at the address."""


class Wire(Protocol):
    """Each method raises `LinkError` if it fails, and `NoReply` if its time passes."""

    @property
    def is_open(self) -> bool: ...

    def open(self, timeout_s: float) -> None: ...

    def close(self) -> None: ...

    def write(self, data: bytes, timeout_s: float) -> None: ...

    def read(self, count: int, terminator: str, timeout_s: float) -> bytes:
        """Up to `count` bytes, the terminator, or the end of a message on a bus."""

    def read_line(self, timeout_s: float) -> bytes:
        """Some text and the CR or LF behind it, whichever comes."""

    def await_reply(self, terminator: str, timeout_s: float) -> bytes:
        """Wait for a reply to begin, losing nothing at a time-out. Returns what had to be read of it."""

    def clear(self) -> None:
        """Make the instrument drop pending work and replies, where the bus can."""


class Log(Protocol):
    def record(self, role: str, direction: str, data: bytes) -> None: ...


class LoggedWire:
    def __init__(self, wire: Wire, role: str, address: str, logs: Sequence[Log]) -> None:
        self._wire, self._role, self._address, self._logs = wire, role, address, logs
        self._beginning = b""  # of a reply, which is logged with its next piece

    @property
    def is_open(self) -> bool:
        return self._wire.is_open

    def open(self, timeout_s: float) -> None:
        with self._noting_failure():
            self._wire.open(timeout_s)
        self._record(EVENT, f"opened {self._address}".encode())

    def close(self) -> None:
        self._wire.close()

    def write(self, data: bytes, timeout_s: float) -> None:
        self._record(SENT, data)
        with self._noting_failure():
            self._wire.write(data, timeout_s)

    def read(self, count: int, terminator: str, timeout_s: float) -> bytes:
        with self._noting_failure():
            return self._record(RECEIVED, self._wire.read(count, terminator, timeout_s))

    def read_line(self, timeout_s: float) -> bytes:
        with self._noting_failure():
            return self._record(RECEIVED, self._wire.read_line(timeout_s))

    def await_reply(self, terminator: str, timeout_s: float) -> bytes:
        with self._noting_failure():
            beginning = self._wire.await_reply(terminator, timeout_s)
        self._beginning += beginning
        return beginning

    def clear(self) -> None:
        with self._noting_failure():
            self._wire.clear()
        self._record(EVENT, b"device clear")

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            self._record(EVENT, TIMED_OUT if isinstance(error, NoReply) else str(error).encode())
            raise

    def _record(self, direction: str, data: bytes) -> bytes:
        beginning, self._beginning = self._beginning, b""
        for log in self._logs:
            if beginning and direction != RECEIVED:
                log.record(self._role, RECEIVED, beginning)
            log.record(self._role, direction, beginning + data if direction == RECEIVED else data)
        return data
