"""Read a run's records back: from its journal while there is one, otherwise from its HDF5 file."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pvlab._model.records import KINDS, Header, Record, SweepRecord, join
from pvlab.errors import InputError
from pvlab.storage.runs._hdf5_writer import RUN_ID_PREFIX
from pvlab.storage.runs._journal import journal_path, read_journal

LARGEST_RUN_BYTES = 500_000_000
_HDF5_ERRORS = (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError)


def is_run_file(path: Path | str) -> bool:
    """Whether `path` is a pvlab run: whole, torn, or lost but for its journal.

    Parameters
    ----------
    path
        Any file. It need not exist.
    """
    path = Path(path)
    if run_id_in(path) is not None or (path.name != "" and journal_path(path).is_file()):
        return True
    try:
        # Another tool may have repacked the file, and moved the marker.
        if not h5py.is_hdf5(path):
            return False
        with h5py.File(path, "r", locking=False) as file:
            return "run_id" in file.attrs and "format_version" in file.attrs
    except _HDF5_ERRORS:
        return False


def read_records(path: Path) -> list[Record]:
    """All that the run stored, header first. Each kind is in the order of writing."""
    try:
        records, is_whole = read_journal(journal_path(path))
    except OSError:
        return read_hdf5(path)
    if not records or not isinstance(records[0], Header) or run_id_in(path) not in (None, records[0].run_id):
        return read_hdf5(path)
    if is_whole:
        return records
    try:
        return max(records, read_hdf5(path), key=lambda found: sum(isinstance(record, SweepRecord) for record in found))
    except InputError:
        return records


def read_hdf5(path: Path) -> list[Record]:
    if not path.is_file():
        raise InputError(f"There is no run file {path}. Check the path.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "run_id" not in file.attrs:
                raise InputError("It is HDF5, but not a pvlab run. Export its curves as text or xlsx.")
            return _Reader().records(_child(file, "entry"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except _HDF5_ERRORS as error:
        raise InputError(
            f"{path} is damaged, or is not a pvlab run file ({error}). If the run was cut short, "
            f"put its {journal_path(path).name} beside it: the run is then read from that."
        ) from error


def count_in_hdf5(path: Path, kind: str) -> int:
    """How many records of a kind the file holds; -1 if it does not open."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return len(file["entry"].get(kind, ()))
    except _HDF5_ERRORS:
        return -1


def run_id_in(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            start = file.read(16_384)
    except OSError:
        return None
    found = re.search(RUN_ID_PREFIX + rb"([0-9a-f]{32})", start)
    return found[1].decode() if found else None


def _child(group: h5py.Group, name: str) -> Any:
    """A member that really lies in this file. Links could lead to any file on the computer."""
    if name in group.keys() and not isinstance(group.get(name, getlink=True), h5py.HardLink):  # noqa: SIM118
        raise InputError(f"{group.name}/{name} is a link, which pvlab does not follow. Use the original run file.")
    return group[name]


class _Reader:
    def __init__(self) -> None:
        self._bytes_left = LARGEST_RUN_BYTES

    def records(self, entry: h5py.Group) -> list[Record]:
        names = set(entry)
        records = [self._record("header", _child(entry, "header"))]
        for kind in KINDS:
            if kind == "log_parts" and "log" in names:
                records.append(self._record(kind, _child(entry, "log")))
            elif kind != "header" and kind in names:
                collection = _child(entry, kind)
                records += [self._record(kind, _child(collection, name)) for name in sorted(collection, key=int)]
        return records

    def _record(self, kind: str, group: h5py.Group) -> Record:
        values = {name: v.item() if isinstance(v, np.generic) else v for name, v in group.attrs.items()}
        return join(kind, values | {name: self._array(_child(group, name)) for name in group if name != "title"})

    def _array(self, dataset: h5py.Dataset) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{dataset.name} lies in another file, which pvlab does not follow. Use the original.")
        self._bytes_left -= dataset.nbytes
        if self._bytes_left < 0:
            raise InputError(f"It unpacks to over {LARGEST_RUN_BYTES // 10**6} MB, more than any run. Check the file.")
        if dataset.ndim != 1 or dataset.dtype.kind not in "fb":
            raise ValueError(f"{dataset.name} is not a list of numbers")
        return np.asarray(dataset[()])
