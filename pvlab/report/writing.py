"""Put a report together, and on disk."""

import threading
from datetime import UTC, datetime
from pathlib import Path

from pvlab import __version__
from pvlab.analysis.results import Results
from pvlab.errors import InputError, StorageError
from pvlab.report import html_form, pdf_form, sections

_ONE_AT_A_TIME = threading.Lock()  # matplotlib's text caches are shared between figures


def write(results: Results, path: Path, overwrite: bool) -> None:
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

    # An earlier report is replaced only by a complete new one.
    target = path.with_name(f".{path.name}.{threading.get_native_id()}.part") if overwrite else path
    try:
        file = target.open("xb")
    except OSError as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Choose another name or folder.") from error
    try:
        with file:
            file.write(content)
        if overwrite:
            target.replace(path)
    except OSError as error:
        target.unlink(missing_ok=True)
        raise StorageError(
            f"Could not write {path}: {error.strerror}. Check the free space, and that no viewer holds the file."
        ) from error
