"""Put a report together, and on disk."""

import hashlib
import threading
from collections.abc import Sequence
from pathlib import Path

from pvlab._advice import Option
from pvlab._lab.register import issuing, report_number
from pvlab._model.names import STATUS_NAMES
from pvlab._presentation.figures.chart import Chart
from pvlab._system.drafts import replacing
from pvlab._version import __version__
from pvlab.analysis import Results
from pvlab.config._lab import lab_path, load_lab
from pvlab.errors import InputError, StorageError
from pvlab.report import _html_form as html_form
from pvlab.report import _pdf_form as pdf_form
from pvlab.report import _sections as sections
from pvlab.report._blocks import Block
from pvlab.report._paperwork import Paperwork, ReportDetails, gather
from pvlab.report._summary import letterhead, title
from pvlab.storage._review_files import data_id
from pvlab.storage.weather import read_weather

_MOST_DEVICES = 1000  # each takes some pages, and a second or two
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


def write_report(
    results: Results,
    path: Path | str,
    *,
    overwrite: bool = False,
    lab: Path | str | None = None,
    details: ReportDetails | None = None,
) -> Path:
    """Write a report with coefficients, plots, uncertainty budget and warnings. Any thread may call this.

    Parameters
    ----------
    results : Results
        From `pvlab.analyze`, or from a run.
    path : path
        Ending in .html for one self-contained page, or in .pdf.
    overwrite : bool
        Replace an earlier report, though only by a complete new one.
    lab : path
        The lab profile. By default this computer's. The revisions of reports are counted in a file beside it.
    details : ReportDetails
        The customer, and what else holds for this report alone.

    Returns
    -------
    Path
        The file written.
    """
    path = Path(path)
    check_report_path(path, overwrite=overwrite)
    if len(results.devices) > _MOST_DEVICES:
        raise InputError(f"A report holds at most {_MOST_DEVICES:,} devices. Give fewer files, or export the results.")
    paperwork = gather(results, load_lab(lab), details or ReportDetails())
    weather_file = paperwork.details.weather_file
    blocks = sections.document(results, paperwork, read_weather(weather_file) if weather_file else None)
    register = Path(lab or lab_path()).with_suffix(".reports.jsonl")
    render = pdf_form.render if path.suffix.lower() == ".pdf" else html_form.render
    with (
        _ONE_AT_A_TIME,
        issuing(register, _number(results, paperwork), _digest(blocks, paperwork), path.name) as edition,
    ):
        # These repeat on every page, as pages get separated.
        which = f"{edition.number}, revision {edition.revision or 'unknown'}"
        footer = " · ".join([*_marks(results), which, f"pvlab {__version__}", title(results)])
        _put(render([letterhead(paperwork, edition), *blocks], title(results), footer), path, overwrite)
    return path


def _marks(results: Results) -> list[str]:
    marks = ["SIMULATED"] if results.simulated else []
    marks += [] if results.status in ("finished", "imported") else [STATUS_NAMES[results.status].upper()]
    return [f"HOLDS {' OR '.join(marks)} RUNS"] if marks and len(results.devices) > 1 else marks


def _number(results: Results, paperwork: Paperwork) -> str:
    devices = [device.device for device in results.devices]
    files = {curve.source for device in devices if device.run is None for curve in device.curves}
    identities = {device.run.run_id for device in devices if device.run} | {data_id(Path(f)) or f for f in files if f}
    if not identities:  # a program's own curves
        identities = {repr(result.values) for device in results.devices for result in device.curves}
    day = min((device.run.started_utc[:10] for device in devices if device.run), default="")
    return report_number(paperwork.profile.laboratory.report_prefix, day, list(identities))


def _digest(blocks: Sequence[Block], paperwork: Paperwork) -> str:
    """Of all that a report says, whatever its form. A chart shows nothing that is not in a table too."""
    lab = paperwork.profile.laboratory
    said = [lab.name, lab.address, *(block.description if isinstance(block, Chart) else block for block in blocks)]
    return hashlib.sha256(ascii(said).encode() + (paperwork.logo_png or b"")).hexdigest()


def _put(content: bytes, path: Path, overwrite: bool) -> None:
    try:
        with replacing(path) as draft:
            draft.write_bytes(content)
            check_report_path(path, overwrite=overwrite)  # another may have taken the name meanwhile
    except PermissionError as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Close it, or choose another folder.") from error
    except OSError as error:
        raise StorageError(f"Could not write {path}: {error.strerror}. Check the name and the free space.") from error
