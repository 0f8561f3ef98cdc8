"""A transcript of every byte on every link, for a lab to send along with a question."""

import contextlib
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pvlab._version import __version__
from pvlab.errors import InputError
from pvlab.instruments import replies
from pvlab.instruments._transport.wire import EVENT, RECEIVED, SENT

_HEADING = "# pvlab wire log, format 1"
_ESCAPED = re.compile(r"(?:[ -\[\]-~]|\\[\\rnt]|\\x[0-9a-f]{2})*+")


@dataclass(frozen=True)
class WireEntry:
    time_s: float
    role: str
    direction: str  # > sent, < received, ! an event
    data: bytes

    def to_line(self) -> str:
        escaped = self.data.decode("latin-1").encode("unicode_escape").decode("ascii")
        return f"{self.time_s:.6f}\t{self.role}\t{self.direction}\t{escaped}"

    @classmethod
    def from_line(cls, line: str) -> "WireEntry":
        """Raises ValueError if it is no such line."""
        time_s, role, direction, escaped = line.split("\t")
        if direction not in (SENT, RECEIVED, EVENT) or not _ESCAPED.fullmatch(escaped):
            raise ValueError("not a line of a wire log")
        return cls(replies.number(time_s), role, direction, escaped.encode().decode("unicode_escape").encode("latin-1"))


class Transcript:
    """A wire log in memory, in bench seconds."""

    def __init__(self) -> None:
        self.entries: list[WireEntry] = []

    def begin(self, now: Callable[[], float]) -> None:
        self._now, self._began_s = now, now()

    def record(self, role: str, direction: str, data: bytes) -> None:
        self.entries.append(WireEntry(self._now() - self._began_s, role, direction, data))


class WireLog:
    """A wire log in a file, in wall seconds."""

    def __init__(self, path: Path, notice: Callable[[str], None]) -> None:
        self._path, self._notice, self._began_s = path, notice, time.perf_counter()
        try:
            if path.is_file():
                with path.open("rb") as file:
                    if file.read(len(_HEADING)) not in (b"", _HEADING.encode()):
                        raise InputError(f"{path} exists and is not a wire log. Choose another name.")
            self._file = path.open("a", encoding="ascii", buffering=1)
        except OSError as error:
            raise InputError(f"Cannot write the wire log {path}: {error.strerror}.") from error
        self._write(f"{_HEADING}. pvlab {__version__}, seconds from {datetime.now(UTC).isoformat()}")

    def record(self, role: str, direction: str, data: bytes) -> None:
        self._write(WireEntry(time.perf_counter() - self._began_s, role, direction, data).to_line())

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()

    def _write(self, line: str) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(line + "\n")
        except OSError as error:  # a full disk must never keep a command from an instrument
            self.close()
            self._notice(f"The wire log {self._path} ends here: {error.strerror}.")
