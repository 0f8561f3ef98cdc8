"""Find runs without reading them: an SQLite index on this computer, which follows the files.

A row holds the size and times of a run's files. If those have changed, the run is read again.
"""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from stat import S_ISREG
from typing import TypeVar

from pydantic import ValidationError

from pvlab._lab.entries import DAMAGED, RunEntry
from pvlab._model.names import STATUS_NAMES, warning_title
from pvlab._system.folders import home_folder
from pvlab._version import __version__
from pvlab.errors import InputError, StorageError

Result = TypeVar("Result")
Progress = Callable[[int, int], None]

_LAYOUT = 1  # in the file's name, with the version: another pvlab may find other warnings
_RUN_ENDINGS = (".h5", ".hdf5", ".hdf")
_JOURNAL, _REVIEW = ".journal", ".review.json"
_BUSY_S = 30.0  # for which another pvlab may hold the index
_SEARCHED = ("sample", "operator", "bench", "warning")
_TABLE = f"""CREATE TABLE IF NOT EXISTS runs (
    path BLOB PRIMARY KEY, stamp TEXT, touched TEXT, run_id TEXT, started TEXT, status TEXT,
    {", ".join(f"{name} TEXT" for name in _SEARCHED)}, entry TEXT)"""
_IN_FOLDER = "path > ? AND path < ?"


@dataclass(frozen=True)
class Search:
    """Texts match any part, in any letter case. Days are this computer's, and both ends count."""

    sample: str = ""  # also a cell's name, an earlier name, or the customer
    operator: str = ""
    bench: str = ""
    warning: str = ""  # its code or its title
    status: str = ""
    since: date | None = None
    until: date | None = None


@dataclass(frozen=True)
class _Files:
    """The state of a run file, its journal and its review."""

    stamp: str  # sizes and times of writing, which a move keeps
    touched: str  # also changes if a program has put those times back


def refresh(folder: Path, progress: Progress | None = None) -> bool:
    """Read the runs in a folder and below it that are new or changed, and forget those that are gone.

    Returns whether anything had changed.
    """
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Check the path, and that its share is connected.")
    present = dict(_runs_in(folder.resolve()))
    return _using_index(lambda index: _follow(index, folder, present, progress or (lambda done, total: None)))


def search(folder: Path, wanted: Search | None = None) -> list[RunEntry]:
    """What the index has of this folder, the newest first. `refresh` brings it up to date."""
    wanted = wanted or Search()
    tests = {f"instr({name}, ?)": _folded(getattr(wanted, name)) for name in _SEARCHED}
    tests["status = ?"] = status_of(wanted.status) if wanted.status else ""
    tests["started >= ?"] = _midnight(wanted.since) if wanted.since else ""
    tests["started < ?"] = _midnight(wanted.until, days_later=1) if wanted.until else ""
    tests = {test: value for test, value in tests.items() if value}
    where = " AND ".join([_IN_FOLDER, "entry IS NOT NULL", *tests])

    def select(index: sqlite3.Connection) -> list[RunEntry]:
        query = f"SELECT path, entry FROM runs WHERE {where} ORDER BY started IS NULL DESC, started DESC, path"
        return [_entry(*row) for row in index.execute(query, (*_bounds(folder), *tests.values()))]

    return _using_index(select)


def list_runs(folder: Path, wanted: Search | None = None, progress: Progress | None = None) -> list[RunEntry]:
    refresh(folder, progress)
    found = search(folder, wanted)
    # An index that proves damaged only now is begun again, and then has nothing.
    return found or (search(folder, wanted) if refresh(folder, progress) else [])


def status_of(word: str) -> str:
    """A status as files keep it, from that or from the window's word for it."""
    known = {name: status for status, shown in STATUS_NAMES.items() for name in (status, shown) if status != "imported"}
    if word.casefold() not in known:
        raise InputError(f"No run has the status {word!r}. Give finished, stopped, failed, incomplete or damaged.")
    return known[word.casefold()]


def _using_index(work: Callable[[sqlite3.Connection], Result]) -> Result:
    """An index that is damaged is thrown away, and the work is done on an empty one."""
    path = home_folder("index") / f"runs-{_LAYOUT}-{__version__}.sqlite"

    def attempt() -> Result:
        with closing(sqlite3.connect(path, _BUSY_S, isolation_level=None)) as index:
            index.execute("PRAGMA synchronous = OFF")  # what a power cut costs is read again
            index.execute(_TABLE)
            index.execute("CREATE INDEX IF NOT EXISTS by_stamp ON runs (stamp)")
            return work(index)

    try:
        try:
            return attempt()
        except (sqlite3.DatabaseError, ValidationError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise
            path.unlink(missing_ok=True)
            return attempt()
    except (sqlite3.Error, OSError) as error:
        remedy = "Close other pvlab windows, and check the free space."
        raise StorageError(f"The index {path} cannot be used: {error}. {remedy} No run is harmed.") from error


def _follow(index: sqlite3.Connection, folder: Path, present: dict[Path, _Files], progress: Progress) -> bool:
    rows = index.execute(f"SELECT path, stamp, touched FROM runs WHERE {_IN_FOLDER}", _bounds(folder))
    known = {Path(os.fsdecode(path)): _Files(stamp, touched) for path, stamp, touched in rows}
    changed = [path for path, files in present.items() if known.get(path) != files]
    to_read = [path for path in changed if path in known or not _take_over(index, path, present[path])]
    gone = known.keys() - present.keys()
    index.executemany("DELETE FROM runs WHERE path = ?", [(os.fsencode(path),) for path in gone])
    if to_read:
        from pvlab._batch.pool import map_in_order  # a search alone must not wait for NumPy and SciPy
        from pvlab._lab.reading import read_entry

        to_read.sort(key=lambda path: path.name, reverse=True)  # names begin with the date, and new runs matter most
        for done, (path, entry) in enumerate(zip(to_read, map_in_order(read_entry, to_read), strict=True), 1):
            _keep(index, path, present[path], entry)
            progress(done, len(to_read))
    return bool(changed or gone)


def _take_over(index: sqlite3.Connection, path: Path, files: _Files) -> bool:
    """Give a file that has moved the entry that it had, if there is one."""
    query = "SELECT path, run_id, entry FROM runs WHERE stamp = ? AND status != ?"
    for earlier, run_id, entry in index.execute(query, (files.stamp, DAMAGED)).fetchall():
        from pvlab.storage.runs._reading import run_id_in

        if not Path(os.fsdecode(earlier)).exists() and run_id == run_id_in(path):
            _keep(index, path, files, RunEntry.model_validate_json(entry))
            return True
    return False


def _keep(index: sqlite3.Connection, path: Path, files: _Files, entry: RunEntry | None) -> None:
    """A file of another program has a row without an entry, so that it is not opened again."""
    shown = entry or RunEntry()
    names = [shown.sample or path.stem, shown.customer]
    names += [name for cell in shown.cells for name in (cell.name, *cell.former_names)]
    warnings = [word for code in shown.warnings for word in (code, warning_title(code))]
    texts = ["\n".join(map(_folded, words)) for words in (names, [shown.operator], [shown.bench], warnings)]
    stored = entry and entry.model_dump_json(exclude={"file"})
    # A file that was only locked, or on a share that was away, may read well the next time.
    touched = "" if entry and entry.status == DAMAGED and not _can_be_opened(path) else files.touched
    values = (os.fsencode(path), files.stamp, touched, shown.run_id, shown.started, shown.status, *texts, stored)
    index.execute(f"INSERT OR REPLACE INTO runs VALUES ({', '.join('?' * len(values))})", values)


def _can_be_opened(path: Path) -> bool:
    with suppress(OSError), path.open("rb"):
        return True
    return False


def _entry(path: bytes, stored: str) -> RunEntry:
    entry = RunEntry.model_validate_json(stored)
    entry.file = Path(os.fsdecode(path))
    return entry


def _runs_in(folder: Path) -> Iterator[tuple[Path, _Files]]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        there = set(names)
        for name in dict.fromkeys(name.removesuffix(_JOURNAL) for name in names):
            if (name.lower().endswith(_RUN_ENDINGS) or name + _JOURNAL in there) and not name.startswith("."):
                with suppress(OSError):  # it has just been moved or deleted
                    path = Path(parent, name)
                    own = [(end, os.stat(f"{path}{end}")) for end in ("", _JOURNAL, _REVIEW) if name + end in there]  # noqa: PTH116
                    if all(S_ISREG(state.st_mode) for _, state in own):  # a pipe would never end
                        stamp = " ".join(f"{end}:{state.st_size}:{state.st_mtime_ns}" for end, state in own)
                        yield path, _Files(stamp, " ".join(str(state.st_ctime_ns) for _, state in own))


def _bounds(folder: Path) -> tuple[bytes, bytes]:
    """Every path in the folder sorts between these two."""
    start = os.fsencode(str(folder.resolve()).rstrip(os.sep) + os.sep)
    return start, start[:-1] + bytes([start[-1] + 1])


def _folded(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().casefold().split())


def _midnight(day: date, days_later: int = 0) -> str:
    """The start of a day on this computer's clock, as runs store times."""
    day = min(max(day, date(1971, 1, 1)), date(2999, 1, 1))  # what every system can convert
    return datetime.combine(day + timedelta(days_later), time()).astimezone(UTC).isoformat(timespec="milliseconds")
