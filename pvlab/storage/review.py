"""A reviewer's exclusions, corrections and new names, kept in a small file beside the data.

The data file is never written to, and every edit can be undone. Each is logged with who made it, and when.
`pvlab.analyze` applies the edits. A curve is named by its `source` and `index`.
"""

import getpass
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pvlab._model import Dataset, listed, printable
from pvlab._model.records import utc_now
from pvlab._system.drafts import replace_text
from pvlab.analysis import Finding
from pvlab.config._toml_files import validate
from pvlab.config.recipe import Sample
from pvlab.errors import InputError
from pvlab.storage._review_files import LARGEST_BYTES, data_id, left_behind, review_path, set_aside
from pvlab.storage._review_model import (
    ONLY_CELL,
    Correction,
    LoggedEdit,
    Review,
    StoredReview,
    exclusion,
    logged,
    reviewed,
)
from pvlab.storage.runs import is_run_file, load_run

__all__ = [
    "Correction",
    "Review",
    "apply_review",
    "correct",
    "exclude",
    "include",
    "load_review",
    "rename",
    "review_path",
    "undo_corrections",
]


def load_review(source: str | Path) -> Review:
    """The edits made to a data file; empty if there are none.

    Parameters
    ----------
    source
        The data file. It is never changed.
    """
    return _stored(source).standing


def _stored(source: str | Path) -> StoredReview:
    path = _own_file(Path(source))
    return _read(path) if path else StoredReview()


def _own_file(source: Path) -> Path | None:
    path = review_path(source)
    return path if path.is_file() and not _is_of_other_data(source) else left_behind(source)


def _is_of_other_data(source: Path) -> bool:
    """Whether the review under this file's name was made on something else."""
    made_on = _read(review_path(source)).data_id
    return made_on is not None and data_id(source) not in (made_on, None)


def _read(path: Path) -> StoredReview:
    try:
        if not path.is_file():
            return StoredReview()
        with path.open(encoding="utf-8-sig") as file:
            return StoredReview.model_validate_json(file.read(LARGEST_BYTES))
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read the review {path}: {error}. Repair or delete it.") from error
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"] == ("format_version",):
            raise InputError(f"{path} has a format that this pvlab does not know. Use a newer pvlab.") from error
        raise InputError(f"The review {path} is damaged: {first['msg']}. Repair or delete it.") from error


def exclude(source: str | Path, index: int, reason: str, *, by: str = "") -> None:
    """Keep a curve out of the fits. It is still shown, with the reason.

    Parameters
    ----------
    source
        The data file. It is never changed.
    index
        The curve's position in that file, from 0.
    reason
        For a later reader.
    by
        Who does it. By default, the name of this computer's account.
    """
    if not reason.strip():
        raise InputError("Give a reason for excluding the curve, so that a later reader can judge it.")
    excluded = load_review(source).excluded | {int(index): reason.strip()}
    _save(source, exclusion(int(index), reason.strip()), by, excluded=excluded)


def include(source: str | Path, index: int, *, by: str = "") -> None:
    """Undo `exclude`.

    Parameters
    ----------
    source
        The data file. It is never changed.
    index
        The curve's position in that file, from 0.
    by
        Who does it. By default, the name of this computer's account.
    """
    excluded = dict(load_review(source).excluded)
    was_excluded = excluded.pop(int(index), None) is not None
    edit = LoggedEdit(kind="exclusion", text="Included again.", curves=(int(index),))
    _save(source, edit if was_excluded else None, by, excluded=excluded)


def correct(
    source: str | Path,
    *,
    area_cm2: float | None = None,
    irradiance_w_m2: float | None = None,
    curves: Iterable[int] | None = None,
    by: str = "",
) -> None:
    """Put right the area or irradiance of the curves with these indices, or of all in the file.

    Parameters
    ----------
    source
        The data file. It is never changed.
    area_cm2
        The true area [cm²].
    irradiance_w_m2
        The true irradiance [W/m²].
    curves
        Positions in the file, from 0.
    by
        Who does it. By default, the name of this computer's account.
    """
    if area_cm2 is None and irradiance_w_m2 is None:
        raise InputError("Give the area or the irradiance that is right.")
    chosen = None if curves is None else sorted(int(index) for index in curves)
    correction = validate(
        {"area_cm2": area_cm2, "irradiance_w_m2": irradiance_w_m2, "curves": chosen},
        Correction,
        source="The correction",
    )
    _save(source, logged(correction), by, corrections=(*load_review(source).corrections, correction))


def undo_corrections(source: str | Path, *, curves: Iterable[int] | None = None, by: str = "") -> None:
    """Go back to the area and irradiance that the data file holds.

    Parameters
    ----------
    source
        The data file. It is never changed.
    curves
        Positions in the file, from 0. Corrections that name none of them stay, such as those of another cell.
    by
        Who does it. By default, the name of this computer's account.
    """
    review, own = load_review(source), None if curves is None else set(curves)
    kept = [one for one in review.corrections if own is not None and one.curves and own.isdisjoint(one.curves)]
    text = "Area and irradiance are as recorded again."
    edit = LoggedEdit(kind="correction", text=text, curves=None if own is None else tuple(sorted(own)))
    _save(source, edit if len(kept) < len(review.corrections) else None, by, corrections=tuple(kept))


def rename(source: str | Path, name: str, reason: str, *, channel: int | None = None, by: str = "") -> None:
    """Give the sample of a run another name. The name that it was measured under stays on record.

    Parameters
    ----------
    source
        The run file. It is never changed.
    name
        The right name.
    reason
        For a later reader.
    channel
        Of the cell, in a run of several.
    by
        Who does it. By default, the name of this computer's account.
    """
    name = validate({"name": printable(name).strip()}, Sample, source="The new name").name
    if not reason.strip():
        raise InputError("Give a reason for the new name, so that a later reader can judge it.")
    if not is_run_file(source):
        raise InputError(f"{source} is not a pvlab run. To name other data, rename its file or the sample in it.")
    measured_as = {device.channel or ONLY_CELL: device.name for device in load_run(source).devices}
    if (cell := channel or ONLY_CELL) not in measured_as:
        choice = (
            "no channel" if ONLY_CELL in measured_as else f"one of its channels: {listed(map(str, measured_as), 64)}"
        )
        raise InputError(f"{source} has no such cell. Give {choice}.")
    names = measured_as | load_review(source).names
    if any(name == other for number, other in names.items() if number != cell):
        raise InputError(f"Another cell of this run is called {name!r}. Give each its own name.")
    text = f"From “{names[cell]}” to “{name}”: {reason.strip()}"
    edit = LoggedEdit(kind="renaming", text=text, channel=channel) if name != names[cell] else None
    changed = {number: now for number, now in (names | {cell: name}).items() if now != measured_as.get(number)}
    _save(source, edit, by, names=changed)


def apply_review(dataset: Dataset, source: str | Path) -> Dataset:
    """The data of one file with its edits made; `dataset` itself if there are none.

    Parameters
    ----------
    dataset
        As it was read.
    source
        The data file. It is never changed.
    """
    review = _stored(source)
    is_empty = review.standing == Review() and not review.log
    if is_empty and _is_of_other_data(Path(source)):
        message = (
            f"{review_path(source).name} was made on other data than this file holds now, so it is not used. "
            "Delete it, or review the file again."
        )
        warned = [replace(d, warnings=(*d.warnings, Finding("review_ignored", message))) for d in dataset.devices]
        return replace(dataset, devices=tuple(warned))
    if is_empty:
        return dataset
    file_name = review_path(source).name
    return replace(dataset, devices=tuple(reviewed(device, review, file_name) for device in dataset.devices))


def _save(source: str | Path, edit: LoggedEdit | None, by: str, **changes: Any) -> None:
    """`edit` is None if nothing changes."""
    if not Path(source).is_file():
        raise InputError(f"There is no data file {source} to review. Check the path.")
    if edit is None:
        return
    source, path, earlier = Path(source), review_path(source), _stored(source)
    signed = edit.model_copy(update={"utc": utc_now(), "who": printable(by).strip() or _account()})
    review = earlier.standing.model_copy(update=changes)
    try:
        own = _own_file(source)
        if _is_of_other_data(source):
            set_aside(path)
        if own is not None and own != path:
            own.rename(path)
        stored = StoredReview(**review.model_dump(), data_id=data_id(source), log=(*earlier.whole_log, signed))
        replace_text(path, stored.model_dump_json(indent=2, exclude_none=True) + "\n")
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Copy the data to a folder that you may write to."
        ) from error


def _account() -> str:
    with suppress(OSError, KeyError, ImportError):  # an account may have no name
        return f"account “{printable(getpass.getuser())}”"
    return ""
