"""The printed report."""

from pathlib import Path
from typing import TYPE_CHECKING

from pvlab.errors import InputError

if TYPE_CHECKING:
    from pvlab.analysis.results import Results

__all__ = ["write_report"]


def check_report_path(path: Path, *, overwrite: bool = False) -> None:
    """Refuse a path that no report can be written to, before any time is spent."""
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"Cannot tell the report's format from {path.name!r}. End the name with .html or .pdf.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add --overwrite.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")


def write_report(results: "Results", path: Path | str, *, overwrite: bool = False) -> Path:
    """Write one self-contained HTML file, or a PDF, according to the name. Any thread may call this."""
    from pvlab.report.writing import write

    path = Path(path)
    check_report_path(path, overwrite=overwrite)
    write(results, path, overwrite)
    return path
