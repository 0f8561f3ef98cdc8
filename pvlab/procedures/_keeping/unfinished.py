"""This computer's notes on runs that are not finished: where each is, and which bench file it uses.

A run file may come from anyone, so it never names a bench file. A note that cannot be kept costs only comfort.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pvlab._system.drafts import replace_text
from pvlab._system.folders import home_folder
from pvlab.config import BenchFile
from pvlab.config.bench import bench_if_there
from pvlab.errors import InputError
from pvlab.storage.runs._journal import journal_path
from pvlab.storage.runs._recorder import sole_writer


class Note(BaseModel):
    run_id: str
    path: Path
    sample: str
    bench: BenchFile | None  # None: the simulator inside pvlab
    bench_path: Path | None
    has_ended: bool = False  # or its interruption has been seen

    def bench_now(self) -> BenchFile | None:
        return bench_if_there(self.bench_path) or self.bench


def keep_note(note: Note) -> None:
    with suppress(OSError, ValueError, RuntimeError):  # pydantic's, for a path that is not Unicode
        replace_text(_path(note.run_id), note.model_dump_json())


def drop_note(run_id: str) -> None:
    with suppress(OSError):
        _path(run_id).unlink(missing_ok=True)


def note_on(run_id: str) -> Note | None:
    return _read(_path(run_id))


def runs_without_end() -> list[Note]:
    """Those in progress or cut off, the latest first."""
    try:
        paths = sorted(home_folder("unfinished").glob("*.json"), key=lambda path: -path.stat().st_mtime)
    except OSError:
        return []
    return [note for path in paths if (note := _read(path)) is not None and not note.has_ended]


def interrupted_runs() -> list[Note]:
    """Runs that a kill, crash or power cut ended, the latest first. Waits for a guardian that is at work."""
    found = []
    for note in runs_without_end():
        with suppress(InputError, OSError), sole_writer(note.path):  # which a run in progress holds
            if journal_path(note.path).exists():
                found.append(note)
            elif note.path.parent.is_dir():  # it was deleted; a share that is away may come back
                drop_note(note.run_id)
    return found


def _read(path: Path) -> Note | None:
    try:
        return Note.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None


def _path(run_id: str) -> Path:
    return home_folder("unfinished") / f"{hashlib.sha256(run_id.encode()).hexdigest()[:24]}.json"
