"""A reviewer's exclusions and corrections, kept in a small file beside the data.

The data file is never written to, and every edit can be undone. `pvlab.analyze` applies the edits.
A curve is named by its `source` and `index`.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError

from pvlab._model import Curve, Dataset, Device
from pvlab._system.drafts import replace_text
from pvlab.analysis import Finding
from pvlab.config._toml_files import validate
from pvlab.config.fields import Table
from pvlab.errors import InputError
from pvlab.storage._overrides import with_area
from pvlab.storage._review_files import LARGEST_BYTES, data_id, left_behind, review_path, set_aside

__all__ = [
    "Correction",
    "Review",
    "apply_review",
    "correct",
    "exclude",
    "include",
    "load_review",
    "review_path",
    "undo_corrections",
]


class Correction(Table):
    """The area or irradiance that should have been recorded."""

    area_cm2: float | None = Field(None, gt=0)
    irradiance_w_m2: float | None = Field(None, gt=0)
    curves: tuple[int, ...] | None = None  # None: every curve in the file


class Review(Table):
    """A reviewer's exclusions and corrections to one data file."""

    format_version: Literal[1] = 1
    excluded: dict[int, str] = Field(default_factory=dict)  # curve index to reason
    corrections: tuple[Correction, ...] = ()  # a later one wins


class _Stored(Review):
    data_id: str | None = None  # None: it is taken to belong to the file that it is named after


def load_review(source: str | Path) -> Review:
    """The edits made to a data file; empty if there are none.

    Parameters
    ----------
    source
        The data file. It is never changed.
    """
    path = _own_file(Path(source))
    return Review(**_read(path).model_dump(exclude={"data_id"})) if path else Review()


def _own_file(source: Path) -> Path | None:
    path = review_path(source)
    return path if path.is_file() and not _is_of_other_data(source) else left_behind(source)


def _is_of_other_data(source: Path) -> bool:
    """Whether the review under this file's name was made on something else."""
    made_on = _read(review_path(source)).data_id
    return made_on is not None and data_id(source) not in (made_on, None)


def _read(path: Path) -> _Stored:
    try:
        if not path.is_file():
            return _Stored()
        with path.open(encoding="utf-8-sig") as file:
            return _Stored.model_validate_json(file.read(LARGEST_BYTES))
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read the review {path}: {error}. Repair or delete it.") from error
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"] == ("format_version",):
            raise InputError(f"{path} has a format that this pvlab does not know. Use a newer pvlab.") from error
        raise InputError(f"The review {path} is damaged: {first['msg']}. Repair or delete it.") from error


def exclude(source: str | Path, index: int, reason: str) -> None:
    """Keep a curve out of the fits. It is still shown, with the reason.

    Parameters
    ----------
    source
        The data file. It is never changed.
    index
        The curve's position in that file, from 0.
    reason
        For a later reader.
    """
    if not reason.strip():
        raise InputError("Give a reason for excluding the curve, so that a later reader can judge it.")
    review = load_review(source)
    _save(source, review.model_copy(update={"excluded": review.excluded | {int(index): reason.strip()}}))


def include(source: str | Path, index: int) -> None:
    """Undo `exclude`.

    Parameters
    ----------
    source
        The data file. It is never changed.
    index
        The curve's position in that file, from 0.
    """
    review = load_review(source)
    excluded = {other: reason for other, reason in review.excluded.items() if other != index}
    _save(source, review.model_copy(update={"excluded": excluded}))


def correct(
    source: str | Path,
    *,
    area_cm2: float | None = None,
    irradiance_w_m2: float | None = None,
    curves: Iterable[int] | None = None,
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
    """
    if area_cm2 is None and irradiance_w_m2 is None:
        raise InputError("Give the area or the irradiance that is right.")
    chosen = None if curves is None else sorted(int(index) for index in curves)
    correction = validate(
        {"area_cm2": area_cm2, "irradiance_w_m2": irradiance_w_m2, "curves": chosen},
        Correction,
        source="The correction",
    )
    review = load_review(source)
    _save(source, review.model_copy(update={"corrections": (*review.corrections, correction)}))


def undo_corrections(source: str | Path, *, curves: Iterable[int] | None = None) -> None:
    """Go back to the area and irradiance that the data file holds.

    Parameters
    ----------
    source
        The data file. It is never changed.
    curves
        Positions in the file, from 0. Corrections that name none of them stay, such as those of another cell.
    """
    review, own = load_review(source), None if curves is None else set(curves)
    kept = [one for one in review.corrections if own is not None and one.curves and own.isdisjoint(one.curves)]
    _save(source, review.model_copy(update={"corrections": tuple(kept)}))


def apply_review(dataset: Dataset, source: str | Path) -> Dataset:
    """The data of one file with its edits made; `dataset` itself if there are none.

    Parameters
    ----------
    dataset
        As it was read.
    source
        The data file. It is never changed.
    """
    review = load_review(source)
    if review == Review() and _is_of_other_data(Path(source)):
        message = (
            f"{review_path(source).name} was made on other data than this file holds now, so it is not used. "
            "Delete it, or review the file again."
        )
        warned = [replace(d, warnings=(*d.warnings, Finding("review_ignored", message))) for d in dataset.devices]
        return replace(dataset, devices=tuple(warned))
    if review == Review():
        return dataset
    return replace(dataset, devices=tuple(_reviewed(device, review, source) for device in dataset.devices))


def _reviewed(device: Device, review: Review, source: str | Path) -> Device:
    notes: dict[str, None] = {}
    curves = []
    several_levels = len({curve.irradiance_w_m2 for curve in device.curves if curve.irradiance_w_m2}) > 1
    for curve in device.curves:
        if curve.index in review.excluded:
            curve = replace(curve, excluded_reason=review.excluded[curve.index])
        area, irradiance = _corrected_values(curve, review, several_levels)
        if area is not None:
            notes[f"the area is {area:g} cm² ({_recorded(curve.area_cm2)})"] = None
            curve = with_area(curve, area)
        if irradiance is not None:
            notes[f"the irradiance is {irradiance:g} W/m² ({_recorded(curve.irradiance_w_m2)})"] = None
            curve = replace(curve, irradiance_w_m2=irradiance)
        curves.append(curve)
    name = review_path(source).name
    warnings = device.warnings
    if several_levels and any(item.irradiance_w_m2 and item.curves is None for item in review.corrections):
        message = (
            f"{name} gives one irradiance for a file that holds several, so it was not used. "
            "Undo the correction, and correct the curves of one irradiance."
        )
        warnings = (*warnings, Finding("correction_ignored", message))
    details = {**device.details, "Corrected on review": "; ".join(notes)} if notes else device.details
    return replace(device, curves=tuple(curves), warnings=warnings, details=details)


def _corrected_values(curve: Curve, review: Review, several_levels: bool) -> tuple[float | None, float | None]:
    area = irradiance = None
    for correction in review.corrections:
        named = correction.curves is not None and curve.index in correction.curves
        if named or correction.curves is None:
            area = correction.area_cm2 or area
            if curve.illumination != "dark" and (named or not several_levels):
                irradiance = correction.irradiance_w_m2 or irradiance
    return area, irradiance


def _recorded(value: float | None) -> str:
    return "none recorded" if value is None else f"{value:g} recorded"


def _save(source: str | Path, review: Review) -> None:
    if not Path(source).is_file():
        raise InputError(f"There is no data file {source} to review. Check the path.")
    source, path = Path(source), review_path(source)
    try:
        own = _own_file(source)
        if _is_of_other_data(source):
            set_aside(path)
        if own is not None and own != path:
            own.rename(path)
        if review == Review():
            path.unlink(missing_ok=True)
        else:
            stored = _Stored(**review.model_dump(), data_id=data_id(source))
            replace_text(path, stored.model_dump_json(indent=2, exclude_none=True) + "\n")
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Copy the data to a folder that you may write to."
        ) from error
