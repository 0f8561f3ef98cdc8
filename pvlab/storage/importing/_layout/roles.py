"""Give roles to the columns that their names leave open: by the user's choice, or by their numbers."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import QUANTITIES, Floats
from pvlab.storage.importing._layout import curve_patterns, table_roles
from pvlab.storage.importing._layout.blocks import Block
from pvlab.storage.importing._layout.columns import Column
from pvlab.storage.importing._layout.entries import Notes, span_of
from pvlab.storage.importing._profile import ImportProfile
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.labels import read_label
from pvlab.storage.importing._words.names import CHOSEN, KINDS, Name
from pvlab.storage.importing._words.units import parse_unit

HOW_TO_CHOOSE = Advice(Option("column", "N", role="voltage"), " ", Option("column", "N", role="current"))
_MOST_SEARCHED = 200
_LABELS = ("device", "curve", "direction", "illumination")


def chosen_names(profile: ImportProfile) -> frozenset[str]:
    """The column names that the user gave, which show where the header is."""
    given = [part for names in profile.columns.values() for part in (names, *names.split(","))]
    return frozenset(name.strip().lower() for name in given if not name.strip().isdigit())


def apply_choices(block: Block, profile: ImportProfile) -> set[str]:
    """Give columns the roles that the user chose. Returns the roles that found a column."""
    found = set()
    for role, names in profile.columns.items():
        chosen = _match(block, names) or [column for name in names.split(",") for column in _match(block, name)]
        if not chosen:
            continue
        found.add(role)
        for column in block.having(role):
            column.name = replace(column.name, role="other")
        for column in chosen:
            unit = column.name.unit or parse_unit(re.split(r"[(\[/]", column.name.text, maxsplit=1)[-1])
            column.name = replace(
                column.name,
                role="other" if role == "ignore" else role,
                unit=unit if unit and unit.kind in KINDS.get(role, ()) else None,
                label=column.name.label if len(chosen) > 1 else "",
                phrase=column.name.phrase or role,
                rank=CHOSEN,
                extra=frozenset(),
            )
    return found


def _match(block: Block, name: str) -> list[Column]:
    name = name.strip().lower()
    if name.isdigit():
        return [column for column in block.columns if str(column.number) == name]
    exact = [column for column in block.columns if column.name.text.lower() == name]
    return exact or [
        column for column in block.columns if name and re.split(r"\s*[(\[/]", column.name.text.lower())[0] == name
    ]


def infer_roles(block: Block, notes: Notes) -> None:
    """Find unnamed voltage and current columns, but only where the numbers have the shape of an I-V curve."""
    for column in block.having("voltage", "current"):
        if column.count < 2:
            column.name = replace(column.name, role=None)
    _drop_false_labels(block)
    _rename_false_results(block)
    _leave_out_translated(block, notes)
    for column in block.having("temperature") if block.having("voltage") else ():
        if column.name.phrase == "t" and not column.name.unit and np.all(np.diff(column.values) > 0):
            _give(column, "other")  # a "t" that rises with every reading is the time
    if block.having("voltage") and not block.having("current"):
        _take_magnitudes(block)
    if block.having("voltage") and not block.having("current"):
        _find_currents(block, notes)
    elif block.having("current") and not block.having("voltage"):
        _find_voltage(block, notes)
    elif not block.having("voltage", *QUANTITIES):
        _find_both(block, notes)
    table_roles.leave_out_ratings(block)
    table_roles.find_conditions(block, notes)
    _find_grouping(block)


def _drop_false_labels(block: Block) -> None:
    """A column of readings may be named after its sample, and a column of tags names nothing."""
    lacks_current = block.having("voltage") and not block.having("current", *QUANTITIES)
    for column in block.columns:
        if words.ROLE_OF_PHRASE.get(column.name.phrase) not in _LABELS or column.name.rank == CHOSEN:
            continue
        if column.texts[0].lower() in words.ROW_TAGS and len(set(column.texts)) == 1:
            _give(column, "other")
        elif lacks_current and np.count_nonzero(column.values % 1 > 0) > len(block.rows) / 2:
            column.name = Name(column.name.text, label=column.name.text)


def _find_grouping(block: Block) -> None:
    """A column of any name whose few words part the rows into series, such as "Material", tells devices apart."""
    if block.having("device") or not block.having("voltage", *QUANTITIES):
        return
    voltages = block.having("voltage") if block.having("current") else []
    for column in block.having(None)[:_MOST_SEARCHED]:
        name = re.sub(r"\W", "", column.name.text.lower())
        sizes = Counter(column.texts)
        if name in words.REMARKS or (column.count and name not in words.NUMBERED) or "" in sizes:
            continue
        if len(sizes) < 2 or min(sizes.values()) < (5 if voltages else 2):
            continue
        if voltages:  # a meter's status changes within a sweep; a name does not
            if any(
                column.texts[rows[1]] != column.texts[rows[-2]]
                for rows in curve_patterns.split_sweeps(voltages[0].values)
                if rows.size > 3
            ):
                continue
        elif not _repeats_temperatures(block, column):
            continue
        column.name = replace(column.name, role="device" if column.count else "curve", phrase=name, label="", rank=-1)
        return


def _repeats_temperatures(block: Block, column: Column) -> bool:
    """True if two of the column's groups overlap in temperature, so that they are not parts of one series."""
    for temperature in block.having("temperature")[:1]:
        groups = defaultdict(list)
        for text, value in zip(column.texts, temperature.values.tolist(), strict=True):
            groups[text].append(value)
        spans = sorted(span_of(np.array(values)) for values in groups.values())
        return any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    return False


def _rename_false_results(block: Block) -> None:
    """Some programs call every current density Jsc, and Vm and Im may mean measured."""
    if block.having("v_oc", "current"):
        return
    for voltage in block.having("voltage")[:1] or block.having("v_mp")[:1]:
        for column in block.having("i_sc", "i_mp"):
            is_measured = column.name.phrase in ("im", "jm") and voltage.role == "voltage"
            if is_measured or curve_patterns.is_diode_like(voltage.values, column.values):
                _give(voltage, "voltage")
                _give(column, "current")


def _leave_out_translated(block: Block, notes: Notes) -> None:
    """Testers correct voltages to 25 °C, which takes out the very thing that is looked for. Use the raw readings."""
    corrected = [column for column in block.having("voltage", "current", *QUANTITIES) if _is_corrected(column)]
    raw = {column.role: column for column in block.having(*words.MEASURES) if not _is_corrected(column)}
    for column in corrected:
        if column.role == "v_oc" and "v_oc" in raw:
            if not block.having("temperature") or _relative_span(column) >= 0.5 * _relative_span(raw["v_oc"]):
                continue  # it still follows the temperature
        elif column.role != "voltage" or "voltage" not in raw:
            continue
        for other in corrected:
            if other.role in raw:
                _give(other, "other")
        notes.add(
            "unit_assumed",
            Advice(
                f"The {column.title} may be corrected to another temperature, which would hide the coefficient, so the "
                f"uncorrected columns were used. To use a corrected one, give ",
                Option("column", "NAME", role=str(column.role)),
                ".",
            ),
        )
        return


def _is_corrected(column: Column) -> bool:
    is_at_standard = column.role in QUANTITIES and read_label(column.name.label).temperatures_c == (25,)
    return is_at_standard or bool(column.name.extra & words.CORRECTED)


def _relative_span(column: Column) -> float:
    low, high = span_of(column.values)
    return (high - low) / (curve_patterns.largest(column.values) or 1.0)


def _take_magnitudes(block: Block) -> None:
    """Where a current is given only without its sign, take that: the analysis unfolds it at Voc."""
    for column in block.having("other"):
        decoys = column.name.extra & words.DECOYS
        if words.ROLE_OF_PHRASE.get(column.name.phrase) == "current" and decoys in ({"abs"}, {"absolute"}):
            _give(column, "current", re.sub(r"(?i)abs(olute)?", "", column.name.label).strip())


def _open_columns(block: Block) -> list[Column]:
    return [
        column
        for column in block.having(None)
        if column.count >= 5 and np.ptp(column.values[np.isfinite(column.values)])
    ]


def _is_unnamed(column: Column) -> bool:
    return set(re.findall(r"[a-z]+", column.name.text.lower())) <= words.UNNAMED


def _give(column: Column, role: str, label: str | None = None) -> None:
    column.name = replace(column.name, role=role, label=column.name.label if label is None else label)


def _find_currents(block: Block, notes: Notes) -> None:
    """Columns named after their curve, such as "Pixel 2" or "45 °C", beside a named voltage."""
    voltage = block.having("voltage")[0].values
    open_columns = [column for column in _open_columns(block) if not curve_patterns.is_row_number(column.values)]
    curved = [
        column
        for column in open_columns
        if curve_patterns.is_diode_like(voltage, column.values)
        or curve_patterns.is_diode_like(voltage, column.values[::-1])
    ]
    if not any(curve_patterns.rough_points(voltage, column.values) for column in curved) and not all(
        map(_is_unnamed, curved)
    ):
        return
    if curved:
        smooth = [
            column
            for column in open_columns
            if column in curved
            or (len(curved) > 1 and curve_patterns.is_smooth(voltage, column.values) and not _is_exact_ramp(column))
        ]
        currents = _without_derived(voltage, smooth)
        for column in currents:
            _give(column, "current", "" if len(currents) == 1 and _is_unnamed(column) else None)
        if len(currents) == 1 and not currents[0].name.text:
            _say_guessed(block, notes)


def _is_exact_ramp(column: Column) -> bool:
    return bool(np.nanstd(np.diff(column.values)) < 0.01 * abs(np.nanmean(np.diff(column.values))))


def _find_voltage(block: Block, notes: Notes) -> None:
    current = block.having("current")[0].values
    fitting = [
        column
        for column in _open_columns(block)
        if not curve_patterns.is_row_number(column.values) and curve_patterns.is_diode_like(column.values, current)
    ]
    if len(fitting) == 1 and (_is_unnamed(fitting[0]) or curve_patterns.rough_points(fitting[0].values, current)):
        _give(fitting[0], "voltage", "")
        _say_guessed(block, notes)


def _find_both(block: Block, notes: Notes) -> None:
    columns = [column for column in _open_columns(block) if _is_unnamed(column)]
    if len(columns) > _MOST_SEARCHED:
        return
    columns = [column for column in columns if not curve_patterns.is_row_number(column.values)]
    # A clock runs as evenly as a voltage, so a voltage must also have a current right beside it.
    for side in (1, -1):
        pairs = [
            (column, columns[place + side])
            for place, column in enumerate(columns)
            if 0 <= place + side < len(columns) and curve_patterns.is_pair(column.values, columns[place + side].values)
        ]
        if pairs:
            break
    else:
        return
    if len(pairs) == 1:
        voltage, current = pairs[0]
        others = [
            column
            for column in columns
            if column not in pairs[0] and curve_patterns.is_diode_like(voltage.values, column.values)
        ]
        pairs = [(voltage, column) for column in _without_derived(voltage.values, [current, *others])]
    for voltage, current in pairs:
        _give(voltage, "voltage", "")
        _give(current, "current", "")
    _say_guessed(block, notes)


def _without_derived(voltage: Floats, columns: list[Column]) -> list[Column]:
    """Leave out a column that is the power of the first, or the same current in another unit."""
    first = columns[0].values
    with np.errstate(over="ignore"):
        power = voltage * first
    return columns[:1] + [
        column
        for column in columns[1:]
        if curve_patterns.ratio(column.values, power) is None
        and not (_is_unnamed(column) and curve_patterns.ratio(column.values, first))
    ]


def _say_guessed(block: Block, notes: Notes) -> None:
    voltage, current = (
        ", ".join(str(column.number) for column in block.having(role)) for role in ("voltage", "current")
    )
    notes.add(
        "unit_assumed",
        Advice(
            f"The columns' names do not say what they hold. By the shape of the numbers, column {voltage} was taken as "
            f"voltage and column {current} as current. If not, give ",
            HOW_TO_CHOOSE,
            ".",
        ),
    )
