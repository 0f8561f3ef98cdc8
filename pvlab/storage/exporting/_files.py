"""Choose the format, and put the files in place without harming any other."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from pvlab._advice import Option
from pvlab._system.drafts import replacing
from pvlab.analysis import Results
from pvlab.errors import InputError, StorageError
from pvlab.storage.exporting import _sheets as sheets
from pvlab.storage.exporting import _tables as tables
from pvlab.storage.exporting._nexus import write_nexus
from pvlab.storage.exporting._workbook import write_workbook
from pvlab.storage.runs import is_run_file

FORMATS = (".csv", ".xlsx", ".nxs")
_TABLES = ("coefficients", "curves")  # beside the key points


def check_target(path: str | Path, *, overwrite: bool = False) -> list[Path]:
    """The files that an export to `path` may write. Raises InputError if it could not.

    Parameters
    ----------
    path
        Ending in .csv, .xlsx or .nxs.
    overwrite
        Replace a file that exists.
    """
    return _targets(Path(path), _TABLES, overwrite)


def _targets(path: Path, more_tables: Sequence[str], overwrite: bool) -> list[Path]:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot tell the format from {path.name!r}. End the name with .csv, .xlsx or .nxs.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another.")
    targets = [path]
    if path.suffix.lower() == ".csv":
        targets += [path.with_stem(f"{path.stem}_{table}") for table in more_tables]
    for target in targets:
        if target.is_dir() or (target.exists() and is_run_file(target)):
            raise InputError(f"{target} is a folder or a run file, and is never replaced. Give another name.")
        if os.path.lexists(target) and not overwrite:
            raise InputError(f"{target} exists already. Give another name, or ", Option("overwrite"), " to replace it.")
    return targets


def export(results: Results, path: str | Path, *, overwrite: bool = False) -> list[Path]:
    """Write the results in the format that the name's ending gives. Returns the files written.

    A CSV file holds one table, so the coefficients and the curves go into two more files beside it.
    So do the stabilised powers and their traces, if there are any.

    Parameters
    ----------
    results
        From `pvlab.analyze`, or from a run.
    path
        Ending in .csv, .xlsx or .nxs.
    overwrite
        Replace an earlier export. A run file, or a file that was read, is never replaced.
    """
    more_tables = [*_TABLES, *(table.title.lower().replace(" ", "_") for table in tables.tracking(results))]
    targets = _targets(Path(path), more_tables, overwrite)
    sources = {curve.curve.source for device in results.devices for curve in device.curves}
    for target in targets:
        if target.exists() and any(Path(source).is_file() and target.samefile(source) for source in sources):
            raise InputError(f"{target} is one of the files that were read, and is never replaced. Give another name.")
    try:
        with ExitStack() as stack:
            _write(results, [stack.enter_context(replacing(target)) for target in targets], targets[0].suffix.lower())
            _targets(Path(path), more_tables, overwrite)  # a long export leaves time for another to take the name
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}. Close it in other programs, or choose another folder."
        ) from error
    return targets


def _write(results: Results, paths: list[Path], ending: str) -> None:
    if ending == ".nxs":
        write_nexus(results, paths[0])
    elif ending == ".xlsx":
        write_workbook(results, paths[0])
    else:
        made = [tables.key_points(results), tables.coefficients(results), tables.curves(results)]
        for table, path in zip([*made, *tables.tracking(results)], paths, strict=True):
            sheets.write_csv(table, path)
