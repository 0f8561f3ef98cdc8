"""The data files that a list of files and folders stands for."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from pvlab.errors import InputError
from pvlab.storage._review_files import REVIEW_SUFFIX
from pvlab.storage.importing._formats import limits

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_JOURNAL = ".journal"
_NOT_DATA = (
    *(REVIEW_SUFFIX, ".html", ".htm", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".tif", ".tiff", ".bmp", ".gif"),
    *(".toml", ".md", ".py", ".pyc", ".ipynb", ".docx", ".pptx", ".lnk", ".lock", ".tmp", ".bak", "~"),
    *("thumbs.db", "desktop.ini", "_coefficients.csv", "_stabilised.csv", "_power_traces.csv", ".reports.jsonl"),
)


def find_files(paths: Paths) -> list[Path]:
    """Each file once, in the order given. A folder is searched to any depth, in the order of its names."""
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not given:
        raise InputError("No file was given. Give a data file, or a folder of them.")
    files: dict[str, Path] = {}
    for path in given:
        try:
            found = _expand(path)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot look at {path}: {error}. Check the path.") from error
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    if not files:
        raise InputError(f"{given[0]} holds no data files. Give a folder of run files, text files or workbooks.")
    return list(files.values())


def _expand(path: Path) -> list[Path]:
    if path.is_dir():
        return _in_folder(path)
    if path.name.endswith(REVIEW_SUFFIX) and path.exists():
        return []  # a shell's * takes it along
    if not path.exists() and re.search(r"[*?]", str(path)):  # the Windows shells leave patterns as they are
        matches = sorted(map(Path, glob.glob(str(path))), key=_natural_order)  # noqa: PTH207
        if matches:
            return [file for match in matches for file in _expand(match)]
    return [_run_of(path)]


def _run_of(path: Path) -> Path:
    """A journal stands for its run, whose own file may be lost."""
    return path.with_suffix("") if path.suffix == _JOURNAL else path


def _in_folder(folder: Path) -> list[Path]:
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        files += [
            _run_of(Path(parent, name))
            for name in names
            if not name.startswith((".", "~$")) and not name.lower().endswith(_NOT_DATA)
        ]
        if len(files) > limits.FILES:
            raise InputError(f"{folder} holds more than the limit of {limits.FILES:,} files. Give a smaller folder.")
    return sorted(files, key=_natural_order)


def _natural_order(path: Path) -> list[tuple[int, str]]:
    """An order in which cell_9 comes before cell_10."""
    pieces = re.split(r"([0-9]{1,18})", str(path).lower())
    return [(int(piece), "") if place % 2 else (0, piece) for place, piece in enumerate(pieces)]
