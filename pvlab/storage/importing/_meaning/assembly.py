"""An entry to a `Curve` in pvlab's units, with what the file says about the device."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import QUANTITIES, Curve
from pvlab._model.measured import SIMULATED_MARK
from pvlab._model.names import WARNING_TITLES
from pvlab._model.provenance import LogEntry
from pvlab._model.quantities import CURVE_FLAGS
from pvlab.config.recipe import TECHNOLOGIES
from pvlab.storage.importing._layout import curve_patterns
from pvlab.storage.importing._layout.entries import Entry, Notes, Points, Value
from pvlab.storage.importing._meaning import conditions, electrical
from pvlab.storage.importing._meaning.conditions import Texts
from pvlab.storage.importing._profile import ImportProfile
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.labels import read_label
from pvlab.storage.importing._words.numbers import MISSING

_PART_OF_SAMPLE = {"cell": 1, "zelle": 1, "pixel": 2, "pix": 2, "pin": 2, "px": 2}
_INSTRUMENT = re.compile(
    r"keithley|keysight|agilent|tektronix|sourcemeter|potentiostat|::|^smu\b|^com\d", re.IGNORECASE
)


@dataclass(frozen=True, eq=False, slots=True)
class Found:
    """A curve, and the clues to the device that it belongs to."""

    curve: Curve
    stated_name: str = ""  # from a header or a column
    part: str = ""  # tells it from the other devices in its file: a pixel's label, or a sheet's name
    technology: str | None = None
    cells_in_series: int | None = None
    reference_temperature_c: float | None = None
    area_source: str = ""
    details: Mapping[str, str] = field(default_factory=dict)
    log: tuple[LogEntry, ...] = ()  # of its device in this file
    warned: tuple[str, ...] = ()  # the codes that an export carries over from the run or file behind it


@dataclass(frozen=True)
class Place:
    path: Path
    sheet: str
    profile: ImportProfile
    notes: Notes
    areas: dict[str, float | None] = field(default_factory=dict)  # those whose unit has been judged


def assemble(entry: Entry, index: int, place: Place) -> Found:
    texts = Texts.around(entry, place.sheet, place.path)
    celsius, source = conditions.temperature(entry, texts, place.profile, place.notes)
    name = _stated_name(entry)
    numbers = _sweep(entry, entry.points, place) if entry.points else _row(entry, name, place)
    curve = Curve(
        temperature_c=celsius,
        temperature_source=source,
        irradiance_w_m2=conditions.irradiance(entry, texts, place.profile, place.notes),
        label=_label(entry),
        source=str(place.path),
        index=index,
        leg=read_label(entry.text("leg")).leg or texts.first("leg"),
        is_drift_check=entry.text("drift_check").lower() in words.YES,
        flags=tuple(flag for flag in re.findall(r"[a-z_]+", entry.text("flags")) if flag in CURVE_FLAGS),
        excluded_reason=_excluded(entry.text("excluded")),
        **numbers,
    )
    curve = _with_states(curve, entry, texts)
    cells = entry.number("cells_in_series")
    technology = entry.text("technology").lower().replace("-", "")
    return Found(
        curve,
        stated_name=name,
        technology=technology if technology in TECHNOLOGIES else None,
        cells_in_series=int(cells) if cells and 1 <= cells <= 10_000 and cells.is_integer() else None,
        reference_temperature_c=_reference(entry),
        area_source=next((value.source for value in entry.said("area") if value.number), "current over current density")
        if curve.area_cm2
        else "",
        details=SIMULATED_MARK if entry.text("simulated").lower() in words.YES else {},
        warned=tuple(code for code in entry.text("warnings").split() if code in WARNING_TITLES),
    )


def _text(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return cell[1:] if re.match(r"'+[=+\-@#%/]", cell) else cell


def _label(entry: Entry) -> str:
    """The column's label, unless that is a mere number and the file names the curve elsewhere."""
    stated = _text(entry.text("curve"))
    return stated if stated and not re.search(r"[^\W\d_]", entry.label) else entry.label


def _excluded(cell: str) -> str | None:
    return None if cell.lower() in MISSING or cell.lower() in words.NO else _text(cell)


def _reference(entry: Entry) -> float | None:
    # Only from a column: in a header it is more often the temperature of a reference cell.
    values = [
        value
        for value in entry.said("reference_temperature")
        if value.origin == "column" and value.span[0] == value.span[1]
    ]
    return next((value.unit.convert(value.number) for value in values if value.unit and value.number is not None), None)


def _sweep(entry: Entry, points: Points, place: Place) -> dict[str, Any]:
    column = points.voltage_column
    unit = electrical.voltage_unit(
        column.name.unit, curve_patterns.largest(points.voltage), column.title, place.profile, place.notes
    )
    points.voltage_unit = unit
    # An overflow code keeps its size whatever the unit, so that the analysis knows it.
    voltage = np.where(
        curve_patterns.usable(points.voltage), unit.convert(np.clip(points.voltage, -1e38, 1e38)), points.voltage
    )
    current = points.current
    if points.current_unit:
        current = np.where(
            curve_patterns.usable(current), points.current_unit.convert(np.clip(current, -1e38, 1e38)), current
        )
    basis = electrical.basis_of(points.current_unit)
    needed = any(value.unit is None for value in entry.values if value.name.role in (*QUANTITIES, "area"))
    rough = curve_patterns.rough_points(voltage, current) if needed else None
    amperes, volts = (rough.i_sc, rough.v_oc) if rough and basis == "A" else (None, None)
    area = conditions.area(entry, amperes, volts, place.notes, electrical.stated_density(entry))
    area = area or electrical.area_from_currents(entry)
    return {
        "voltage": voltage,
        "current": current,
        "current_unit": basis,
        "area_cm2": area,
        "stated": electrical.stated_for_sweep(entry, rough, basis, area),
        "in_compliance": points.in_compliance,
        "direction": curve_patterns.direction_of(voltage, current) if points.in_order else None,
    }


def _row(entry: Entry, name: str, place: Place) -> dict[str, Any]:
    stated, basis = electrical.stated_for_row(entry, None, place.profile, place.notes)
    if entry.said("area") and not entry.said("area")[0].unit:
        # One unit for all rows: judged at the brightest, where the efficiency test is sharpest.
        key = f"{name}\0{entry.text('area')}"
        if key not in place.areas:
            brightest = max((abs(end) for value in entry.said("i_sc")[:1] for end in value.span), default=0.0)
            amperes = (
                stated["i_sc"] * brightest / abs(entry.number("i_sc") or 1)
                if basis == "A" and "i_sc" in stated
                else None
            )
            place.areas[key] = conditions.area(entry, amperes, stated.get("v_oc"), place.notes)
        area = place.areas[key]
    else:
        area = conditions.area(entry, None, None, place.notes) or electrical.area_from_currents(entry)
    if area:
        stated, basis = electrical.stated_for_row(entry, area, place.profile, place.notes)
    elif "p_mp" not in stated and any(value.unit and value.number for value in entry.said("p_mp")):
        place.notes.add(
            "cells_skipped",
            Advice(
                "The powers were left out, because they cannot be brought to the currents' unit. "
                "Add the area to the file, or give ",
                Option("column", "NAME", role="ignore"),
                " for the currents.",
            ),
        )
    return {"stated": stated, "current_unit": basis, "area_cm2": area}


def _with_states(curve: Curve, entry: Entry, texts: Texts) -> Curve:
    """Add the direction and illumination that the file states."""
    said = [(read_label(value.text).direction, value.origin) for value in entry.said("direction")]
    own = texts.labels[0][1].direction or next((way for way, origin in said if origin == "column"), None)
    general = next((way for way, _ in said if way), None) or texts.first("direction")
    # Some programs sort a reverse sweep before saving it. But a header speaks only for the first half of a loop.
    is_alone = entry.points is not None and entry.points.voltage.size >= entry.points.voltage_column.count - 3
    direction = own or (general if is_alone else None) or curve.direction or general
    illumination = next(filter(None, map(_illumination, entry.said("illumination"))), None) or texts.first(
        "illumination"
    )
    if curve.irradiance_w_m2 is not None and curve.irradiance_w_m2 <= 0:
        in_column = any(value.origin == "column" for value in entry.said("irradiance"))
        illumination = illumination or ("dark" if in_column or curve.voltage.size else None)
        curve = replace(curve, irradiance_w_m2=None)
    if illumination == "dark" and _generates(curve):
        illumination = None  # the word meant something else
    if illumination == "dark":
        curve = replace(curve, irradiance_w_m2=None, stated={})
    return replace(curve, direction=direction, illumination=illumination)  # type: ignore[arg-type]


def _generates(curve: Curve) -> bool:
    if not curve.voltage.size:
        return curve.stated.get("v_oc", 0) > 0.1
    rough = curve_patterns.rough_points(curve.voltage, curve.current)
    return rough is not None and rough.v_oc > 0.1 and rough.p_mp > 0.35 * rough.v_oc * rough.i_sc


def _illumination(value: Value) -> str | None:
    if value.name.phrase in ("illuminated", "illumination", "light") and value.text.lower() in words.YES | words.NO:
        return "light" if value.text.lower() in words.YES else "dark"
    return read_label(value.text).illumination


def _stated_name(entry: Entry) -> str:
    """The device's name, from keys such as "Sample" and "Cell": the larger thing first."""
    parts: dict[str, str] = {}
    for value in entry.said("device"):
        text, phrase = _text(value.text), value.name.phrase
        if value.origin == "header":
            label = read_label(re.sub(r"(?i)\.(txt|csv|dat)$", "", text))
            text = "" if _INSTRUMENT.search(text) else text if label.temperatures_c else label.rest
        # A plain "ID" column more often numbers the rows than names a device, and "Samples" counts readings.
        is_count = value.number is not None and value.unit is None and phrase in ("id", "name", "samples")
        if text.lower() not in MISSING and not is_count:
            parts.setdefault(phrase, text)
    if len(parts) > 1:
        parts.pop("name", None)
    ordered = sorted(parts, key=lambda phrase: _PART_OF_SAMPLE.get(phrase, 0))
    return " ".join(dict.fromkeys(parts[phrase] for phrase in ordered))
