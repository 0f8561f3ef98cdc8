"""The journal: an append-only copy of a run in progress, from which a torn HDF5 file is rebuilt.

Each line is a CRC-32 in hex, a space, and one record as JSON. A damaged line costs only itself.
"""

import base64
import json
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pvlab._model.records import KIND_NAMES, Record, join, split
from pvlab.errors import InputError

_LONGEST_LINE_BYTES = 64_000_000


def journal_path(run_path: Path) -> Path:
    return run_path.with_name(run_path.name + ".journal")


def append(file: BinaryIO, records: Iterable[Record]) -> None:
    """Write records, and return once the disk holds them."""
    file.write(b"".join(_encode(record) for record in records))
    file.flush()
    os.fsync(file.fileno())


def append_after_kill(path: Path, record: Record) -> None:
    """Add a record to a journal whose last line may be cut short."""
    with path.open("r+b") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 1))
        if file.read() != b"\n":
            file.write(b"\n")
        append(file, [record])


def read_journal(path: Path) -> tuple[list[Record], bool]:
    """The sound records, and whether every line was sound."""
    records, is_whole = [], True
    with path.open("rb") as file:
        while line := file.readline(_LONGEST_LINE_BYTES):
            record = _decode(line)
            if record is None:
                is_whole = False
            else:
                records.append(record)
    return records, is_whole


def _encode(record: Record) -> bytes:
    values, arrays = split(record)
    packed = {
        name: ["bool" if array.dtype == bool else "<f8", base64.b64encode(_stored(array).tobytes()).decode()]
        for name, array in arrays.items()
    }
    body = json.dumps({"kind": KIND_NAMES[type(record)], "values": values, "arrays": packed}).encode()
    return b"%08x %s\n" % (zlib.crc32(body), body)


def _stored(array: np.ndarray) -> np.ndarray:
    return array if array.dtype == bool else array.astype("<f8")


def _decode(line: bytes) -> Record | None:
    body = line[9:].rstrip(b"\r\n")
    if line[:9] != b"%08x " % zlib.crc32(body):
        return None
    try:
        entry = json.loads(body)
        arrays = {
            name: np.frombuffer(base64.b64decode(text), dtype=bool if dtype == "bool" else "<f8")
            for name, (dtype, text) in entry["arrays"].items()
        }
        return join(entry["kind"], entry["values"] | arrays)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        return None
