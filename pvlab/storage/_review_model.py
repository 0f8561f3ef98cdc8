"""What a review holds, and what it does to a device."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from pvlab._model import Curve, Device, Finding
from pvlab._model.provenance import Happening, LogEntry
from pvlab.config.fields import Table
from pvlab.storage._overrides import with_area

ONLY_CELL = 0  # in place of a channel, in a run of one cell


class Correction(Table):
    """The area or irradiance that should have been recorded."""

    area_cm2: float | None = Field(None, gt=0)
    irradiance_w_m2: float | None = Field(None, gt=0)
    curves: tuple[int, ...] | None = None  # None: every curve in the file


class Review(Table):
    """A reviewer's exclusions, corrections and new names for one data file, as they stand."""

    format_version: Literal[1, 2] = 2
    excluded: dict[int, str] = Field(default_factory=dict)  # curve index to reason
    corrections: tuple[Correction, ...] = ()  # a later one wins
    names: dict[int, str] = Field(default_factory=dict)  # by the cell's channel; 0 in a run of one cell


class LoggedEdit(Table):
    """Undoing an edit is one more of these, and takes none away."""

    kind: Literal["exclusion", "correction", "renaming"]
    text: str
    utc: str | None = None
    who: str = ""
    curves: tuple[int, ...] | None = None  # None: the whole file, or the cell on `channel`
    channel: int | None = None


class StoredReview(Review):
    data_id: str | None = None  # None: it is taken to belong to the file that it is named after
    log: tuple[LoggedEdit, ...] = ()

    @property
    def standing(self) -> Review:
        return Review(excluded=self.excluded, corrections=self.corrections, names=self.names)

    @property
    def whole_log(self) -> tuple[LoggedEdit, ...]:
        """Format 1 kept no log, so its edits have no name and no time."""
        if self.log:
            return self.log
        return (*(exclusion(index, reason) for index, reason in self.excluded.items()), *map(logged, self.corrections))


def exclusion(index: int, reason: str) -> LoggedEdit:
    return LoggedEdit(kind="exclusion", text=f"Excluded: {reason}", curves=(index,))


def logged(correction: Correction) -> LoggedEdit:
    values = (("area", correction.area_cm2, "cm²"), ("irradiance", correction.irradiance_w_m2, "W/m²"))
    text = " ".join(f"The {name} is set to {value:g} {unit}." for name, value, unit in values if value)
    return LoggedEdit(kind="correction", text=text, curves=correction.curves)


def reviewed(device: Device, review: StoredReview, file_name: str) -> Device:
    """`file_name` is the review's, for messages."""
    device = replace(_corrected(device, review, file_name), log=(*device.log, *_own_entries(device, review)))
    if device.run is None or (name := review.names.get(device.channel or ONLY_CELL)) is None:
        return device
    run = replace(device.run, sample=name, former_names=(device.name,))
    return replace(device, name=name, run=run, details={**device.details, "Measured as": device.name})


def _own_entries(device: Device, review: StoredReview) -> list[LogEntry]:
    curves, entries = {curve.index: curve for curve in device.curves}, []
    for edit in review.whole_log:
        own = [curves[index] for index in edit.curves or () if index in curves]
        if (edit.curves is not None and not own) or edit.channel not in (None, device.channel):
            continue
        which = f"{_described(own[0])}. " if len(own) == 1 else ""
        entries.append(LogEntry(Happening[edit.kind.upper()], which + edit.text, edit.utc, edit.who))
    return entries


def _described(curve: Curve) -> str:
    kind = "dark" if curve.illumination == "dark" else curve.direction
    at = "" if curve.temperature_c is None else f"at {curve.temperature_c:.1f} °C"
    light = f"and {curve.irradiance_w_m2:g} W/m²" if at and curve.irradiance_w_m2 else ""
    return " ".join(filter(None, ("The", kind, "curve", at or f"number {curve.index + 1}", light)))


def _corrected(device: Device, review: Review, name: str) -> Device:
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
