"""Keep a run safe on disk while it is measured: journal first, then the HDF5 file."""

import errno
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from pvlab._advice import Advice, Command
from pvlab._model.records import End, Header, Record, SweepRecord
from pvlab._system.drafts import draft_of, replacing, sync_folder
from pvlab._system.folders import home_folder
from pvlab._system.guard_locks import await_guardian
from pvlab.errors import Cause, InputError, StorageError
from pvlab.storage.runs import _journal as journal
from pvlab.storage.runs._hdf5_writer import Hdf5Writer, write_whole
from pvlab.storage.runs._reading import count_in_hdf5


def check_unused(path: Path) -> None:
    """Refuse a path at which a new run would destroy something, or cannot be written."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and a run never overwrites a file. Choose another name.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Make it, or choose another.")
    if os.path.lexists(journal.journal_path(path)):
        seen = f"{journal.journal_path(path)} holds an unfinished run of that name."
        raise InputError(seen, " Finish it with ", Command("resume", str(path)), ", or choose another name.")


@contextmanager
def sole_writer(path: Path, notice: Callable[[str], None] = lambda _: None) -> Iterator[None]:
    """Hold the right to write `path`, once no guardian is at work on it. The system releases it if the process dies."""
    name = hashlib.sha256(os.fsencode(os.path.normcase(path.resolve()))).hexdigest()[:24]
    lock = FileLock(home_folder("locks") / f"run-{name}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another pvlab is writing {path} right now. Wait for it, or stop it first.") from None
    try:
        await_guardian(path, notice)
        yield
    finally:
        lock.release()


class Recorder:
    """Saves records. When `add` returns, the record survives a kill or a power cut."""

    def __init__(self, path: Path, records: list[Record], notice: Callable[[str], None]) -> None:
        """Start a new run from its header, or take up a stored one from all its records."""
        self.path = path
        self.records = list(records)
        self._notice = notice
        self._journal_path = journal.journal_path(path)
        self._hdf5: Hdf5Writer | None = None
        self._failure: OSError | None = None

    def create(self) -> None:
        try:
            self._journal = self._journal_path.open("xb")
        except OSError as error:
            raise InputError(f"Cannot create {self.path}: {error.strerror}. Choose another name or folder.") from error
        try:
            journal.append(self._journal, self.records)
            self._hdf5 = Hdf5Writer(self.path)
            self._hdf5.add(self.records)
        except OSError as error:
            is_ours = self._hdf5 is not None
            self._close_files()
            self._journal_path.unlink(missing_ok=True)
            if is_ours:
                self.path.unlink(missing_ok=True)
            raise InputError(f"Cannot write {self.path}: {error.strerror}. Choose another name or folder.") from error
        sync_folder(self.path.parent)

    def reopen(self) -> None:
        """Write both files afresh, which mends whatever a crash tore."""
        try:
            with replacing(self._journal_path) as draft, draft.open("xb") as file:
                journal.append(file, self.records)
            self._journal = self._journal_path.open("ab")
            # The journal now holds everything, so the old HDF5 file can go.
            with suppress(PermissionError):
                self.path.unlink(missing_ok=True)
                self._hdf5 = Hdf5Writer(self.path)
                self._hdf5.add(self.records)
        except OSError as error:
            self._close_files()
            remedy = (
                "Copy the run to a folder of yours." if self._is_read_only(error) else "Free some space, or move it."
            )
            raise InputError(f"{self._why_not_written(error)} {remedy}") from error

    def add(self, record: Record) -> None:
        """Save a record, or raise `StorageError`. Even then it is kept in memory for `finish` to rescue."""
        self.records.append(record)
        if self._failure is None:
            try:
                self._write(record)
            except OSError as error:
                self._failure = error
        if self._failure is not None:
            raise StorageError(self._why_not_written(self._failure))

    def finish(self, end: End) -> None:
        """Close the run. If its file cannot be completed, rescue it; the last record then says where to."""
        with suppress(StorageError):
            self.add(end)
        sweeps = sum(isinstance(record, SweepRecord) for record in self.records)
        is_complete = self._close_files() and self._failure is None and count_in_hdf5(self.path, "sweeps") == sweeps
        try:
            if not is_complete:
                with replacing(self.path) as draft:
                    write_whole(draft, self.records)
            self._remove_journal()
            if self._failure is not None:
                self._notice(f"All that was measured is in {self.path}, which could be written again.")
        except OSError as error:
            self._rescue(end, error)

    def _remove_journal(self) -> None:
        try:
            self._journal_path.unlink(missing_ok=True)
        except PermissionError as error:
            why = "its folder is read-only" if self._is_read_only(error) else "another program holds it"
            self._notice(
                f"{self.path.name} is whole, but {self._journal_path.name} stays, because {why}. Delete it later."
            )

    def _is_read_only(self, error: Exception) -> bool:
        """A lock on a file and a folder that takes no writing give the same error."""
        if not isinstance(error, PermissionError):
            return False
        try:
            with draft_of(self._journal_path) as draft:
                draft.open("xb").close()
        except OSError:
            return True
        return False

    def _why_not_written(self, error: Exception) -> str:
        why = "its folder is read-only" if self._is_read_only(error) else getattr(error, "strerror", None) or error
        return f"Cannot write {self.path}: {why}."

    def _write(self, record: Record) -> None:
        journal.append(self._journal, [record])
        # Writing to a file whose folder has gone succeeds, and reaches nobody.
        if not self._journal_path.exists():
            raise OSError(errno.ENOENT, "its folder has gone")
        if self._hdf5 is None:
            return
        try:
            self._hdf5.add([record])
        except PermissionError as error:
            if self._is_read_only(error):
                raise
            # On Windows a viewer can lock the file. The journal holds the run until the end.
            with suppress(OSError):
                self._hdf5.close()
            self._hdf5 = None
            self._notice(f"Another program has locked {self.path.name}. Close it there before the run ends.")

    def _close_files(self) -> bool:
        """Whether the HDF5 file was closed in good order."""
        with suppress(OSError, AttributeError):
            self._journal.close()
        writer, self._hdf5 = self._hdf5, None
        if writer is None:
            return False
        try:
            writer.close()
        except (OSError, RuntimeError, KeyError, ValueError):
            return False
        return True

    def _rescue(self, end: End, cause: Exception) -> None:
        header = self.records[0]
        assert isinstance(header, Header)
        resume = Command("resume", str(self.path))
        if self._failure is None and isinstance(cause, PermissionError) and not self._is_read_only(cause):
            seen = f"{self.path.name} is locked by another program, so the whole run stays in {self._journal_path}."
            self._notice(Advice(seen, " Close that program, then run ", resume, " to repair the file."))
            return
        if end.failure is None:
            why = self._why_not_written(cause)
            end = replace(end, status="failed", failure=why, cause=Cause.STORAGE.value, message=why)
        try:
            target = home_folder("rescued") / f"{self.path.stem[:100]}-{header.run_id[:8]}-{len(self.records)}.h5"
            where = f"All that was measured is in {target}; {Command('resume')} on that file finishes the run."
            self.records[-1] = replace(end, failure=f"{end.failure} {where}", data="rescued", data_path=str(target))
            with replacing(target) as draft:
                write_whole(draft, self.records)
        except OSError:
            where = (
                f"Every sweep announced as saved is in {self._journal_path}. Keep that file, make room or "
                f"reconnect the share, then run {resume}."
            )
            kept_in = str(self._journal_path)
            self.records[-1] = replace(end, failure=f"{end.failure} {where}", data="journal", data_path=kept_in)
