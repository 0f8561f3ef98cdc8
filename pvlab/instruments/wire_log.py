"""A transcript of every byte on every link, for a lab to send along with a question."""

import contextlib
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from pvlab import __version__
from pvlab.errors import InputError

_HEADING = "# pvlab wire log, format 1"


class WireLog:
    """Lines of: wall seconds, role, > (sent), < (received) or ! (an event), and the escaped bytes."""

    def __init__(self, path: Path, notice: Callable[[str], None]) -> None:
        self._path, self._notice, self._began_s = path, notice, time.perf_counter()
        try:
            if path.is_file():
                with path.open("rb") as file:
                    if file.read(len(_HEADING)) not in (b"", _HEADING.encode()):
                        raise InputError(f"{path} exists and is no wire log. Choose another name.")
            self._file = path.open("a", encoding="ascii", buffering=1)
        except OSError as error:
            raise InputError(f"Cannot write the wire log {path}: {error.strerror}.") from error
        self._write(f"{_HEADING}. pvlab {__version__}, seconds from {datetime.now(UTC).isoformat()}")

    def record(self, role: str, direction: str, data: bytes) -> None:
        escaped = data.decode("latin-1").encode("unicode_escape").decode("ascii")
        self._write(f"{time.perf_counter() - self._began_s:.6f}\t{role}\t{direction}\t{escaped}")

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
