"""Which review file belongs to which data. A name is not enough, for files are renamed, deleted and replaced."""

import hashlib
import itertools
import json
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from pvlab._model.records import Header
from pvlab.errors import InputError
from pvlab.storage.runs._reading import is_run_file, read_records, run_id_in

REVIEW_SUFFIX = ".review.json"
LARGEST_BYTES = 5_000_000


def review_path(source: str | Path) -> Path:
    """Where the review of a data file is kept.

    Parameters
    ----------
    source
        The data file. It is never changed.
    """
    source = Path(source)
    return source.with_name(source.name + REVIEW_SUFFIX)


def data_id(source: Path) -> str | None:
    """A run's identity, which lasts while it grows; for any other file, a digest. None if it cannot be read."""
    with suppress(OSError, InputError):
        if run_id := run_id_in(source):
            return f"run:{run_id}"
        if is_run_file(source) and isinstance(header := read_records(source)[0], Header):
            return f"run:{header.run_id}"
        with source.open("rb") as file:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    return None


def left_behind(source: Path) -> Path | None:
    """The review that this data had under an earlier name in the same folder."""
    try:
        reviews = _reviews_without_data(source.parent.absolute(), source.parent.stat().st_mtime_ns)
    except OSError:
        return None
    found = reviews.get(data_id(source) or "") if reviews else None
    return found if found and found.is_file() else None


def set_aside(path: Path) -> Path:
    """Keep a review whose name other data now needs. Its own data still finds it."""
    stem = path.name.removesuffix(REVIEW_SUFFIX)
    names = (path.with_name(f"{stem}.earlier-{number}{REVIEW_SUFFIX}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))


@lru_cache(maxsize=8)  # or a folder of many files would be listed once for each
def _reviews_without_data(folder: Path, changed_at_ns: int) -> dict[str, Path]:
    reviews = {}
    for path in sorted(folder.glob(f"?*{REVIEW_SUFFIX}")):
        if not (folder / path.name.removesuffix(REVIEW_SUFFIX)).exists():
            with suppress(OSError, ValueError, KeyError, TypeError, RecursionError), path.open("rb") as file:
                reviews[str(json.loads(file.read(LARGEST_BYTES))["data_id"])] = path
    return reviews
