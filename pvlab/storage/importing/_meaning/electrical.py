"""The units of voltages, currents and key points: as stated, as the file's own results show, or as assumed."""

import math
from collections import defaultdict
from statistics import median
from typing import Literal

from pvlab._advice import Advice, Option
from pvlab._model import OVERFLOW, QUANTITIES
from pvlab.storage.importing._layout import curve_patterns
from pvlab.storage.importing._layout.entries import Entry, Notes, Points, Value
from pvlab.storage.importing._profile import ImportProfile
from pvlab.storage.importing._words.units import (
    A_CM2,
    AMPERE,
    ARBITRARY,
    CM2,
    MA_CM2,
    MILLIVOLT,
    VOLT,
    Unit,
    parse_unit,
)

CurrentUnit = Literal["A", "A/cm2", "unknown"]
_SETTLE_CURRENT = Option("current_unit")
_BRIGHTEST_A_CM2 = 0.2
_MOST_VOLTS = 250.0  # a larger number is in millivolts
_MOST_CELL_V, _LEAST_MA_CM2 = 2.2, 1.0
_WAFER_V, _WAFER_FF = (0.55, 0.78), 0.7  # no other single cell gives amperes
_MATCH = 0.1  # how nearly a stated result must equal the curve's to show the unit


def voltage_unit(stated: Unit | None, largest: float, what: str, profile: ImportProfile, notes: Notes) -> Unit:
    if unit := profile.unit_of("voltage") or stated:
        return unit
    unit = MILLIVOLT if largest > _MOST_VOLTS else VOLT
    if largest > 5:  # a sweep of 5 mV would be no I-V curve
        notes.assumed(what, unit, Option("voltage_unit"))
    return unit


def settle_current_units(entries: list[Entry], profile: ImportProfile, notes: Notes) -> None:
    """Choose each sweep's current column and its unit. Columns of one name share what any of them shows."""
    alike: dict[tuple[str, bool], list[Entry]] = defaultdict(list)
    given = profile.unit_of("current")
    for entry in entries:
        if (points := entry.points) is None:
            continue
        names = [column.name for column, _ in points.currents]
        if given:
            points.chosen = next(
                (place for place, name in enumerate(names) if name.is_density == _is_density(given)), 0
            )
            points.current_unit = given
        elif known := [place for place, name in enumerate(names) if name.unit and name.unit.kind != "other"]:
            points.chosen = min(
                known, key=lambda place: (names[place].rank > names[known[0]].rank, names[place].is_density)
            )
            points.current_unit = names[points.chosen].unit
        else:
            alike[names[0].phrase, names[0].is_density].append(entry)
    for group in alike.values():
        sweeps = [entry.points for entry in group if entry.points]
        shown = next(filter(None, map(_shown_by_results, group[:50])), None)
        shown = shown or next(filter(None, map(_shown_without_units, group[:50])), None)
        chosen, unit = shown or _assume_current(group[0], sweeps, notes)
        for points in sweeps:
            points.chosen, points.current_unit = min(chosen, len(points.currents) - 1), unit


def _is_density(unit: Unit) -> bool:
    return unit.kind.endswith("density")


def _shown_by_results(entry: Entry) -> tuple[int, Unit] | None:
    """The unit in which a current column gives the Isc or Jsc that the file states."""
    assert entry.points
    for place, (column, current) in enumerate(entry.points.currents):
        rough = curve_patterns.rough_points(entry.points.voltage, current)
        stated = [value for value in _results(entry, "i_sc", "A") if value.unit and rough]
        for value in sorted(
            stated, key=lambda value: value.name.is_density != (column.name.is_density or not column.name.phrase)
        ):
            assert rough and value.unit and value.number
            for unit in _prefixed(basis_of(value.unit)):
                if abs(unit.convert(rough.i_sc) / abs(value.unit.convert(value.number)) - 1) < _MATCH:
                    return place, unit
    return None


def _shown_without_units(entry: Entry) -> tuple[int, Unit] | None:
    """The unit in which the first current column gives the file's efficiency, or its Jsc that has no unit."""
    assert entry.points
    column, current = entry.points.currents[0]
    if column.name.unit or not (rough := curve_patterns.rough_points(entry.points.voltage, current)):
        return None
    area_cm2 = next(((value.unit or CM2).convert(value.number) for value in entry.said("area") if value.number), None)
    per_cm2 = dict.fromkeys(_prefixed("A/cm2"), 1.0) | dict.fromkeys(_prefixed("A") if area_cm2 else (), area_cm2)
    units = sorted(per_cm2, key=lambda unit: _is_density(unit) != (column.name.is_density or not column.name.phrase))
    j_sc = stated_density(entry)
    if j_sc is None and (efficiency := _sure_efficiency(entry)):
        light = next(
            (value.unit.convert(value.number) for value in entry.said("irradiance") if value.unit and value.number),
            1000.0,
        )
        power = (MILLIVOLT if rough.v_oc > _MOST_VOLTS else VOLT).convert(rough.p_mp)
        j_sc = efficiency * light / 1e4 * rough.i_sc / power
    for unit in units if j_sc else ():
        if abs(unit.convert(rough.i_sc) / (per_cm2[unit] or 1.0) / (j_sc or 1.0) - 1) < _MATCH:
            return 0, unit
    return None


def stated_density(entry: Entry) -> float | None:
    """The file's Jsc in A/cm². Without a unit, its size tells which is meant."""
    for value in _results(entry, "i_sc", "A/cm2"):
        assert value.number
        if value.name.is_density and (unit := value.unit or _likely_current_unit(abs(value.number), True)):
            return abs(unit.convert(value.number))
    return None


def _sure_efficiency(entry: Entry) -> float | None:
    if any(value.unit is None and value.span[1] <= 1 for value in _results(entry, "efficiency", "A")[:1]):
        return None  # a fraction, or a poor cell's percentage
    return _fractions(entry).get("efficiency")


def _assume_current(first: Entry, sweeps: list[Points], notes: Notes) -> tuple[int, Unit | None]:
    # A density is the safer guess: its size hardly depends on the device.
    chosen = next((place for place, (column, _) in enumerate(sweeps[0].currents) if column.name.is_density), 0)
    column = sweeps[0].currents[chosen][0]
    readings = [(points.voltage, points.currents[min(chosen, len(points.currents) - 1)][1]) for points in sweeps]
    lit = [rough for voltage, current in readings[:200] if (rough := curve_patterns.rough_points(voltage, current))]
    size = (
        median(rough.i_sc for rough in lit) if lit else max(curve_patterns.largest(current) for _, current in readings)
    )
    unit = None if column.name.unit else _likely_current_unit(size, column.name.is_density, bool(lit))
    if unit == AMPERE and not column.name.phrase and lit and size > _LEAST_MA_CM2 and _is_small_cell(lit[0]):
        unit = MA_CM2
    areas = [value.unit.convert(value.number) for value in first.said("area") if value.unit and value.number]
    if unit == AMPERE and areas and lit and lit[0].v_oc < 5 and size > _BRIGHTEST_A_CM2 * areas[0]:
        unit = None  # too much for a cell of that area
    _say_current(column.title if len(sweeps) == 1 or column.name.phrase else "the current columns", unit, notes)
    return chosen, unit


def _is_small_cell(rough: curve_patterns.Rough) -> bool:
    is_wafer = _WAFER_V[0] < rough.v_oc < _WAFER_V[1] and rough.p_mp > _WAFER_FF * rough.v_oc * rough.i_sc
    return rough.v_oc < _MOST_CELL_V and not is_wafer


def _likely_current_unit(size: float, is_density: bool, is_short_circuit: bool = True) -> Unit | None:
    if is_density:
        if is_short_circuit and size > 100:
            return None  # A/m², or mA/cm² under concentrated light
        return MA_CM2 if size > (0.2 if is_short_circuit else 1) else A_CM2
    return AMPERE if size < 20 else None  # beyond that: mA, µA or mA/cm²


def _say_current(what: str, unit: Unit | None, notes: Notes) -> None:
    if unit:
        notes.assumed(what, unit, _SETTLE_CURRENT)
    else:
        notes.add(
            "unit_assumed",
            Advice(
                f"No unit is given for {what}, and the numbers fit several, so currents and powers are not given. "
                "Give ",
                _SETTLE_CURRENT,
                ", such as mA or mA/cm2.",
            ),
        )


def basis_of(unit: Unit | None) -> CurrentUnit:
    return "unknown" if unit is None else "A/cm2" if _is_density(unit) else "A"


def area_from_currents(entry: Entry) -> float | None:
    """The area by which the file divided, where it gives both current and density with their units."""
    sizes: dict[bool, float] = {}
    if entry.points:
        first = entry.points.currents[0][1]
        for column, current in entry.points.currents:
            if (
                column.name.unit
                and column.name.unit.kind != "other"
                and (factor := curve_patterns.ratio(current, first))
            ):
                sizes.setdefault(column.name.is_density, abs(factor) * column.name.unit.scale)
    else:
        for value in entry.said("i_sc"):
            if value.unit and value.number:
                sizes.setdefault(value.name.is_density, abs(value.unit.convert(value.number)))
    return float(f"{sizes[False] / sizes[True]:.5g}") if len(sizes) == 2 and sizes[True] else None


def _in_basis(value: Value, unit: Unit, basis: CurrentUnit, area_cm2: float | None) -> float | None:
    """A current or power as the curve has it: for the whole device, or for each cm²."""
    assert value.number is not None
    size = abs(unit.convert(value.number)) / (1e4 if unit.kind == "power_density" else 1)
    if basis == "unknown" or _is_density(unit) == (basis == "A/cm2"):
        return size
    if not area_cm2:
        return None
    return size * area_cm2 if basis == "A" else size / area_cm2


def _results(entry: Entry, role: str, basis: CurrentUnit) -> list[Value]:
    """A key point's stated values, those that need no area first."""
    found = [value for value in entry.said(role) if 1 / OVERFLOW < abs(value.number or 0) < OVERFLOW]
    return sorted(
        found,
        key=lambda value: (bool(value.name.label), value.unit is None, value.name.is_density != (basis == "A/cm2")),
    )


def _fractions(entry: Entry) -> dict[str, float]:
    stated = {}
    for role, most in (("ff", 1.0), ("efficiency", 0.5)):
        for value in _results(entry, role, "A")[:1]:
            assert value.number
            # A fill factor of 0.8 % is a fraction under a careless heading; an efficiency of 0.3 % is not.
            in_percent = max(map(abs, value.span)) > most
            if value.unit and (role == "efficiency" or "%" in value.text):
                in_percent = value.unit.name == "%"
            stated[role] = abs(value.number) / (100 if in_percent else 1)
    return stated


def stated_for_sweep(
    entry: Entry, rough: curve_patterns.Rough | None, basis: CurrentUnit, area_cm2: float | None
) -> dict[str, float]:
    """The file's own results, for cross-checking. One with no unit takes the prefix that is nearest the curve."""
    stated = _fractions(entry)
    if _sure_efficiency(entry) is None:
        stated.pop("efficiency", None)
    for role in ("v_oc", "v_mp", "i_sc", "i_mp", "p_mp"):
        sizes = (_stated_size(value, rough, basis, area_cm2) for value in _results(entry, role, basis))
        if size := next(filter(None, sizes), None):
            stated[role] = size
    return stated


def _stated_size(
    value: Value, rough: curve_patterns.Rough | None, basis: CurrentUnit, area_cm2: float | None
) -> float | None:
    assert value.number
    if value.name.role in ("v_oc", "v_mp"):
        if value.unit:
            return abs(value.unit.convert(value.number))
        return _nearest(value.number, rough.v_oc) if rough else None
    if value.unit:
        return None if basis == "unknown" or value.unit == ARBITRARY else _in_basis(value, value.unit, basis, area_cm2)
    if value.name.role != "p_mp" and value.name.is_density and basis == "A":
        unit = _likely_current_unit(abs(value.number), True)
        return _in_basis(value, unit, basis, area_cm2) if unit else None
    is_alike = value.name.role != "p_mp" and value.name.is_density == (basis == "A/cm2")
    return _nearest(value.number, rough.i_sc) if rough and is_alike else None


def _nearest(number: float, expected: float) -> float:
    """A number's size with the prefix (milli, micro and so on) that brings it nearest to what is expected."""
    return abs(number) * 1000.0 ** round(math.log(expected / abs(number), 1000))


def stated_for_row(
    entry: Entry, area_cm2: float | None, profile: ImportProfile, notes: Notes
) -> tuple[dict[str, float], CurrentUnit]:
    """A table row's key points, positive, and whether they are for the whole device or for each cm²."""
    stated = _fractions(entry)
    for role in ("v_oc", "v_mp"):
        for value in _results(entry, role, "A")[:1]:
            assert value.number
            unit = voltage_unit(value.unit, max(map(abs, value.span)), value.source, profile, notes)
            stated[role] = abs(unit.convert(value.number))
    currents = [value for role in ("i_sc", "i_mp") for value in _results(entry, role, "A")]
    powers = _results(entry, "p_mp", "A")
    if currents:
        shown = None if profile.current_unit else _shown_by_power(currents[0], powers, stated.get("v_oc"))
        lead = shown or _row_current_unit(currents[0], profile, notes)
        basis = basis_of(lead)
    else:
        lead, basis = None, "A/cm2" if powers and powers[0].name.is_density else "A"
    for role in ("i_sc", "i_mp"):
        for value in _results(entry, role, basis)[:1]:
            alike = value.unit is None and value.name.is_density == currents[0].name.is_density
            own = lead if alike else _row_current_unit(value, profile, notes)
            if (size := _in_basis(value, own or AMPERE, basis, area_cm2)) and (own is None) == (lead is None):
                stated[role] = size
    for value in _results(entry, "p_mp", basis)[:1]:
        if size := _row_power(value, stated, basis, area_cm2, notes):
            stated["p_mp"] = size
    product = math.prod(stated.get(role, 0.0) for role in ("ff", "i_sc", "v_oc"))
    if product and abs(100 * product / stated.get("p_mp", math.inf) - 1) < _MATCH:
        stated["ff"] *= 100  # one wild row made a column of fractions look like percent
    return {role: stated[role] for role in QUANTITIES if role in stated}, basis


def _shown_by_power(current: Value, powers: list[Value], v_oc: float | None) -> Unit | None:
    """The unit in which a current without one gives a possible fill factor."""
    for power in powers if v_oc and not current.unit else ():
        if power.unit and power.name.is_density == current.name.is_density:
            basis = basis_of(power.unit)
            for unit in _prefixed(basis):
                product = abs(unit.convert(current.number or 0.0)) * (v_oc or 0.0)
                if 0.1 * product < (_in_basis(power, power.unit, basis, None) or 0.0) < product:
                    return unit
    return None


def _prefixed(basis: CurrentUnit) -> list[Unit]:
    return [unit for prefix in ("", "m", "u") if (unit := parse_unit(prefix + basis))]


def _row_current_unit(value: Value, profile: ImportProfile, notes: Notes) -> Unit | None:
    if unit := profile.unit_of("current") or value.unit:
        return unit if unit.kind != "other" else None
    unit = _likely_current_unit(max(map(abs, value.span)), value.name.is_density)
    _say_current(value.source, unit, notes)
    return unit


def _row_power(
    value: Value, stated: dict[str, float], basis: CurrentUnit, area_cm2: float | None, notes: Notes
) -> float | None:
    assert value.number
    if value.unit:
        return None if basis == "unknown" else _in_basis(value, value.unit, basis, area_cm2)
    voltage, current = stated.get("v_mp") or stated.get("v_oc"), stated.get("i_mp") or stated.get("i_sc")
    if not (voltage and current):
        notes.add(
            "unit_assumed", f"No unit is given for {value.source}, so W was assumed. If not, add the unit to the name."
        )
        return abs(value.number)
    # The power lies a little below voltage times current, which leaves one prefix.
    size = _nearest(value.number, voltage * current)
    return size if 0.2 < size / (voltage * current) < 1.05 else None
