"""The queue on disk, so that it outlives a closed window and a crash. Needs no Qt."""

import itertools
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from filelock import BaseFileLock, FileLock, Timeout
from pydantic import BaseModel, ValidationError

from pvlab._system.drafts import replace_text
from pvlab._system.folders import home_folder
from pvlab.config import Recipe
from pvlab.errors import StorageError

State = Literal["waiting", "running", "finished", "aborted", "failed", "incomplete"]


class Queued(BaseModel):
    recipe: Recipe
    state: State = "waiting"
    path: Path | None = None
    outcome: str = ""  # in words: the warnings, or why it failed
    has_warnings: bool = False
    coefficients: tuple[str, str] = ("", "")  # of Voc and Pmp, as they are shown
    bench_time_s: float | None = None
    written: str = ""  # what became of its report and workbook
    is_being_written: bool = False


class _StoredQueue(BaseModel):
    format_version: Literal[1] = 1
    entries: list[Queued] = []


@dataclass(frozen=True)
class QueueFile:
    """One window holds it for as long as that is open. A second window, for a second bench, gets another."""

    path: Path
    lock: BaseFileLock
    entries: tuple[Queued, ...]  # as they were found
    complaint: str = ""

    def save(self, entries: list[Queued]) -> None:
        try:
            replace_text(self.path, _StoredQueue(entries=entries).model_dump_json())
        except (OSError, ValueError) as error:
            raise StorageError(f"Cannot write {self.path}: {error}. Check the free space.") from error


def claim_queue() -> QueueFile | None:
    """None if this computer's own folder cannot be written to."""
    with suppress(OSError):
        for number in itertools.count(1):
            path = home_folder("window") / f"queue-{number}.json"
            with suppress(Timeout):
                (lock := FileLock(path.with_suffix(".lock"), thread_local=False)).acquire(timeout=0)
                return _opened(path, lock)
    return None


def _opened(path: Path, lock: BaseFileLock) -> QueueFile:
    try:
        entries = _StoredQueue.model_validate_json(path.read_bytes()).entries if path.exists() else []
    except ValidationError:
        kept = path.rename(path.with_suffix(f".{datetime.now():%Y-%m-%d_%H%M%S}.unread"))
        return QueueFile(
            path, lock, (), f"It is damaged, or from a newer pvlab. It is kept as {kept}. Fill it in again."
        )
    for entry in entries:
        entry.written = "NOT WRITTEN" if entry.is_being_written else entry.written
        entry.is_being_written = False
        if entry.state == "running":  # without a file, nothing of it was measured
            entry.state, entry.outcome = (
                ("incomplete", "Resume it, or queue it again.") if entry.path else ("waiting", "")
            )
    return QueueFile(path, lock, tuple(entries))
