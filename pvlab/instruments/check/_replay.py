"""Runs today's drivers against the replies in a support file. No port is opened."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pvlab.config import BenchFile
from pvlab.errors import InputError, LinkError
from pvlab.instruments._bench.connecting import open_on
from pvlab.instruments._bench.registry import names_code
from pvlab.instruments._transport.addresses import is_stream
from pvlab.instruments._transport.wire import EVENT, RECEIVED, SENT, TIMED_OUT, CannotOpen, NoReply
from pvlab.instruments._transport.wire_log import WireEntry
from pvlab.instruments._transport.wiring import Wiring
from pvlab.instruments.check._findings import CheckFinding
from pvlab.instruments.check._support_file import load_support_file
from pvlab.instruments.check._whole import check_opened

_CANNOT_OPEN, _CANNOT = b"cannot open", b"cannot "  # how the log begins the entry of a failure


@dataclass(frozen=True)
class Replay:
    """A lab's check, and what today's drivers make of it."""

    recorded: list[CheckFinding]  # what the lab's check found
    findings: list[CheckFinding]  # what today's drivers make of the same replies
    unanswered: list[str]  # what they sent that the lab's did not, each as "role: bytes"


def replay_check(path: Path | str, *, bench: BenchFile | None = None) -> Replay:
    """Repeat the check in a support file with today's drivers. No port is opened.

    Parameters
    ----------
    path
        The support file.
    bench
        Stands in for its bench file. It is needed if that names a lab's own code.
    """
    support, entries = load_support_file(Path(path))
    if bench is None and names_code(support.bench):
        raise InputError(f"{path} was made with a lab's own driver or class. Give a bench file that you trust.")
    bench = (bench or support.bench).model_copy(update={"clock": None})
    clock, unanswered = _RecordedClock(), list[str]()

    def make_wire(name: str, port: str, _: object) -> _RecordedWire:
        own = [entry for entry in entries if entry.role == name]
        return _RecordedWire(own, clock, is_stream(port), lambda data: unanswered.append(f"{name}: {data!r}"))

    with open_on(Wiring(make_wire), clock, bench, lambda _: None, None) as opened:
        findings = check_opened(bench, opened, rehearse=support.rehearsed)
    return Replay(support.findings, findings, unanswered)


class _RecordedClock:
    """Never waits. It stands at the last entry that was used, or later by the waits since."""

    def __init__(self) -> None:
        self.interrupt: Callable[[], None] | None = None
        self.time_s = 0.0

    def now(self) -> float:
        return self.time_s

    def sleep(self, seconds: float) -> None:
        self.time_s += max(0.0, seconds)


class _RecordedWire:
    """Answers a message as its next copy in the recording was answered, so a driver may leave messages out."""

    def __init__(
        self, entries: Sequence[WireEntry], clock: _RecordedClock, streams: bool, on_unanswered: Callable[[bytes], None]
    ) -> None:
        self._entries, self._clock, self._streams, self._on_unanswered = entries, clock, streams, on_unanswered
        self._next = 0
        self._answers: deque[WireEntry] = deque()
        self.is_open = False

    def open(self, timeout_s: float) -> None:
        for entry in self._answers or self._entries[self._next : self._next + 1]:
            if entry.direction == EVENT and entry.data.startswith(_CANNOT_OPEN):
                raise CannotOpen(entry.data.decode(errors="replace"))
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def clear(self) -> None:
        """The recording already shows what a clear did."""

    def write(self, data: bytes, timeout_s: float) -> None:
        self._answers.clear()
        later = range(self._next, len(self._entries))
        at = next((n for n in later if (self._entries[n].direction, self._entries[n].data) == (SENT, data)), None)
        if at is None:
            self._on_unanswered(data)
            return
        self._clock.time_s, self._next = self._entries[at].time_s, at + 1
        while self._next < len(self._entries) and self._entries[self._next].direction != SENT:
            self._answers.append(self._entries[self._next])
            self._next += 1

    def read(self, count: int, terminator: str, timeout_s: float) -> bytes:
        while self._answers:
            entry = self._answers.popleft()
            self._clock.time_s = entry.time_s
            if entry.direction == RECEIVED:
                return entry.data
            if entry.data == TIMED_OUT:
                break
            if entry.data.startswith(_CANNOT):
                self.close()
                raise LinkError(entry.data.decode(errors="replace"))
        raise NoReply("no reply in time")

    def read_line(self, timeout_s: float) -> bytes:
        return self.read(1, "", timeout_s)

    def await_reply(self, terminator: str, timeout_s: float) -> bytes:
        is_ready = not self._streams and self._answers and self._answers[0].data != TIMED_OUT
        return b"" if is_ready else self.read(1, terminator, timeout_s)
