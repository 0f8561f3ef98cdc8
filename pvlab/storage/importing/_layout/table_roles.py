"""What the numbers in a table of key points show: which are ratings, and which the light and the temperature."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import QUANTITIES, Floats
from pvlab.storage.importing._layout import curve_patterns
from pvlab.storage.importing._layout.blocks import Block
from pvlab.storage.importing._layout.columns import Column
from pvlab.storage.importing._layout.entries import Notes, span_of
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.names import CHOSEN
from pvlab.storage.importing._words.units import W_M2

Key = TypeVar("Key")

BRIGHTEST_W_M2 = (400.0, 1500.0)  # where a lamp's or a day's highest reading lies
CELL_C = (-60.0, 120.0)
_FEWEST_ROWS = 4
_LIGHT_VARIES = 0.15  # in ln Isc; temperature alone moves it by a third of this
_PROPORTIONAL = 0.25  # of that: what may be left of it after dividing by the irradiance
_FILL_FACTORS = (0.3, 0.9)  # a column that is this share of Isc × Voc may be the power
_VOC_PER_K = (-0.007, -0.001)  # of any working cell
_LEAST_SPAN_K, _EXPLAINED = 5.0, 0.95  # of Voc's variance


def leave_out_ratings(block: Block) -> None:
    """Beside results that vary, those that are the same in every row are the maker's."""
    by_label: dict[str, list[Column]] = defaultdict(list)
    for column in block.having(*QUANTITIES) if len(block.rows) > 2 else ():
        by_label[column.label].append(column)
    varying = {column.role for column in block.having("v_oc", "p_mp") if np.ptp(span_of(column.values))}
    for columns in by_label.values():
        is_constant = not any(np.ptp(span_of(column.values)) for column in columns)
        if is_constant and any(column.role in varying and column.name.rank != CHOSEN for column in columns):
            for column in columns:
                column.name = replace(column.name, role="other")


def find_conditions(block: Block, notes: Notes) -> None:
    """Take a column of unknown name for the irradiance if Isc follows it, and for the temperature if Voc does."""
    if len(block.rows) < _FEWEST_ROWS or not block.having("v_oc", "i_sc"):
        return
    i_sc, v_oc = (next((np.abs(column.values) for column in block.having(role)), None) for role in ("i_sc", "v_oc"))
    stated = {column.role for column in block.columns} | {fact.role for fact in block.facts}
    unknown = {column: column.values for column in block.columns if _is_unknown(column)}
    if i_sc is not None and "irradiance" not in stated:
        fitting = {
            column: values
            for column, values in unknown.items()
            if column.name.unit or BRIGHTEST_W_M2[0] <= curve_patterns.largest(values) <= BRIGHTEST_W_M2[1]
            if block.having("p_mp") or v_oc is None or not _may_be_power(values, i_sc, v_oc)
        }
        if found := light_among(fitting, i_sc):
            found.name = replace(found.name, unit=found.name.unit or W_M2)
            _take(found, "irradiance", "Isc is in proportion to it", notes)
            del unknown[found]
    without_unit = {column: values for column, values in unknown.items() if not column.name.unit}
    if v_oc is not None and "temperature" not in stated and (found := temperature_among(without_unit, v_oc, i_sc)):
        _take(found, "temperature", "Voc falls with it as a cell's does", notes)


def _is_unknown(column: Column) -> bool:
    name = column.name
    if column.count < _FEWEST_ROWS or name.phrase or name.rank == CHOSEN or name.extra & words.DECOYS:
        return False
    is_open = name.unit.kind == "power_density" if name.unit else name.role is None
    return is_open and not curve_patterns.is_row_number(column.values)


def _may_be_power(values: Floats, i_sc: Floats, v_oc: Floats) -> bool:
    with np.errstate(all="ignore"):
        return _FILL_FACTORS[0] < (curve_patterns.middle(values / i_sc / v_oc) or 0.0) < _FILL_FACTORS[1]


def _take(column: Column, role: str, reason: str, notes: Notes) -> None:
    column.name = replace(column.name, role=role, label="")
    seen = f"The {column.title} was taken as the {role}, because {reason}. If it is not, give "
    notes.add("unit_assumed", Advice(seen, Option("column", str(column.number), role="ignore"), "."))


def light_among(columns: Mapping[Key, Floats], i_sc: Floats) -> Key | None:
    """The one that a varying Isc is most nearly in proportion to."""
    left_over = {}
    for key, values in columns.items():
        good = curve_patterns.usable(values, i_sc) & (values > 0) & (i_sc > 0)
        if good.sum() >= _FEWEST_ROWS and (varies := _spread(np.log(i_sc[good]))) > _LIGHT_VARIES:
            left_over[key] = _spread(np.log(i_sc[good]) - np.log(values[good])) / varies
    return min((key for key in left_over if left_over[key] < _PROPORTIONAL), key=left_over.__getitem__, default=None)


def _spread(values: Floats) -> float:
    """The range, without the few rows that a cloud or a shadow spoils."""
    return float(np.ptp(np.quantile(values, [0.1, 0.9])))


def temperature_among(columns: Mapping[Key, Floats], v_oc: Floats, i_sc: Floats | None) -> Key | None:
    """The one, in °C, that accounts best for Voc once the light is allowed for."""
    explained = {}
    light = np.ones(len(v_oc)) if i_sc is None else i_sc
    for key, values in columns.items():
        good = curve_patterns.usable(values, v_oc, light) & (light > 0) & (v_oc > 0)
        t, voltage, level = values[good], v_oc[good], np.log(light[good])
        if len(t) < _FEWEST_ROWS or t.min() < CELL_C[0] or t.max() > CELL_C[1] or np.ptp(t) < _LEAST_SPAN_K:
            continue
        others = np.column_stack([np.ones(len(t)), *([level] if np.ptp(level) > _LIGHT_VARIES else [])])
        t, z = (one - others @ np.linalg.lstsq(others, one)[0] for one in (t, voltage / voltage.mean()))
        if t @ t > 0 and _VOC_PER_K[0] < (t @ z) / (t @ t) < _VOC_PER_K[1]:
            explained[key] = (t @ z) ** 2 / (t @ t) / (z @ z)
    return max((key for key in explained if explained[key] > _EXPLAINED), key=explained.__getitem__, default=None)
