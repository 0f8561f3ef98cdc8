"""Put a report together, and on disk."""

import threading
from datetime import UTC, datetime
from pathlib import Path

from pvlab._advice import Option
from pvlab._system.drafts import replacing
from pvlab._version import __version__
from pvlab.analysis import Results
from pvlab.errors import InputError, StorageError
from pvlab.report import _html_form as html_form
from pvlab.report import _pdf_form as pdf_form
from pvlab.report import _sections as sections

_ONE_AT_A_TIME = threading.Lock()  # matplotlib's text caches are shared between figures


def check_report_path(path: Path, *, overwrite: bool = False) -> None:
    """Refuse a path that no report can be written to, before any time is spent.

    Parameters
    ----------
    path
        Ending in .html or .pdf.
    overwrite
        Replace a file that exists.
    """
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"Cannot tell the report's format from {path.name!r}. End the name with .html or .pdf.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add ", Option("overwrite"), ".")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")


def write_report(results: Results, path: Path | str, *, overwrite: bool = False) -> Path:
    """Write a report with coefficients, plots, uncertainty budget and warnings. Any thread may call this.

    Parameters
    ----------
    results : Results
        From `pvlab.analyze`, or from a run.
    path : path
        Ending in .html for one self-contained page, or in .pdf.
    overwrite : bool
        Replace an earlier report, though only by a complete new one.

    Returns
    -------
    Path
        The file written.
    """
    path = Path(path)
    check_report_path(path, overwrite=overwrite)
    # The marks repeat on every page, as pages get separated.
    marks = ["SIMULATED"] if results.simulated else []
    marks += [] if results.status in ("finished", "imported") else [results.status.upper()]
    if marks and len(results.devices) > 1:
        marks = [f"HOLDS {' OR '.join(marks)} RUNS"]
    title = sections.title(results)
    footer = " · ".join([*marks, f"pvlab {__version__}", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC", title])
    render = pdf_form.render if path.suffix.lower() == ".pdf" else html_form.render
    with _ONE_AT_A_TIME:
        content = render(sections.document(results), title, footer)

    try:
        with replacing(path) as draft:
            draft.write_bytes(content)
            check_report_path(path, overwrite=overwrite)  # another may have taken the name meanwhile
    except PermissionError as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Close it, or choose another folder.") from error
    except OSError as error:
        raise StorageError(f"Could not write {path}: {error.strerror}. Check the name and the free space.") from error
    return path
