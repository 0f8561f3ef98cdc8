"""Choose the format, and put the files in place without harming any other."""

import os
from contextlib import suppress
from pathlib import Path

from pvlab.analysis.results import Results
from pvlab.errors import InputError, StorageError
from pvlab.storage.exporting import sheets, tables
from pvlab.storage.runs import is_run_file

FORMATS = (".csv", ".xlsx", ".nxs")


def check_target(path: str | Path, *, overwrite: bool = False) -> list[Path]:
    """The files that an export to `path` may write. Raises InputError if it could not."""
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot tell the format from {path.name!r}. End the name with .csv, .xlsx or .nxs.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another.")
    targets = [path]
    if path.suffix.lower() == ".csv":
        targets += [path.with_stem(f"{path.stem}_{table}") for table in ("coefficients", "curves")]
    for target in targets:
        if target.is_dir() or (target.exists() and is_run_file(target)):
            raise InputError(f"{target} is a folder or a run file, and is never replaced. Give another name.")
        if os.path.lexists(target) and not overwrite:
            raise InputError(f"{target} exists already. Give another name, or --overwrite to replace it.")
    return targets


def export(results: Results, path: str | Path, *, overwrite: bool = False) -> list[Path]:
    """Write the results in the format that the name's ending gives. Returns the files written.

    A CSV file holds one table, so the coefficients and the curves go into two more files beside it.
    """
    targets = check_target(path, overwrite=overwrite)
    sources = {curve.curve.source for device in results.devices for curve in device.curves}
    for target in targets:
        if target.exists() and any(Path(source).is_file() and target.samefile(source) for source in sources):
            raise InputError(f"{target} is one of the files that were read, and is never replaced. Give another name.")
    drafts = {target: target.with_name(f".{target.name}.{os.getpid()}.tmp") for target in targets}
    try:
        _write(results, list(drafts.values()), targets[0].suffix.lower())
        check_target(path, overwrite=overwrite)  # a long export leaves time for another to take the name
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}. Close it in other programs, or choose another folder."
        ) from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    return targets


def _write(results: Results, paths: list[Path], ending: str) -> None:
    if ending == ".nxs":
        from pvlab.storage.exporting.nexus import write_nexus

        write_nexus(results, paths[0])
        return
    made = [tables.key_points(results), tables.coefficients(results), tables.curves(results)]
    if ending == ".xlsx":
        sheets.write_xlsx([*made, tables.about(results)], paths[0])
    else:
        for table, path in zip(made, paths, strict=True):
            sheets.write_csv(table, path)
