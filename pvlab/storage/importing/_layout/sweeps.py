"""A block with voltage and current columns to its sweeps: side by side, stacked, or both."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import QUANTITIES, Floats
from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.limits import Unreadable
from pvlab.storage.importing._layout import curve_patterns
from pvlab.storage.importing._layout.blocks import Block
from pvlab.storage.importing._layout.columns import Column
from pvlab.storage.importing._layout.curve_patterns import Rows
from pvlab.storage.importing._layout.entries import Entry, Notes, Points, Value, span_of
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.names import KINDS

_IDENTIFY = ("device", "curve", "direction", "illumination", "leg")
_STEP_K = 1.5
_LEVELS_APART = 4.0  # more than a sensor flickers by, in K or W/m²


@dataclass
class _Pair:
    voltage: Column
    currents: list[Column]  # the same readings in other units follow the best


def read_sweeps(block: Block, notes: Notes) -> list[Entry]:
    pairs = _pair_up(block, notes)
    sharing = Counter(pair.voltage for pair in pairs)
    others = [column for column in block.columns if column.role not in (None, "other", "voltage", "current")]
    by_role: dict[str | None, list[Column]] = defaultdict(list)
    for column in others:
        by_role[column.role].append(column)
    entries: list[Entry] = []
    for place, pair in enumerate(pairs):
        beside = [column for columns in by_role.values() for column in _own(columns, pair, place, len(pairs))]
        entries += _entries(block, pair, beside, sharing[pair.voltage] > 1, notes)
        limits.check(len(entries), limits.CURVES, "curves")
    return entries


def _named_first(columns: list[Column]) -> list[Column]:
    """Where some columns are named for the quantity, those with only its unit are something else."""
    return [column for column in columns if column.name.phrase] or columns


def _pair_up(block: Block, notes: Notes) -> list[_Pair]:
    voltages = _named_first(block.having("voltage"))
    still = {column.label for column in voltages if not _moves(column)}
    voltages = [column for column in voltages if _moves(column)] or voltages
    # A second channel that holds its voltage, such as a monitor cell's, measures no curve.
    still -= {"", *(column.label for column in voltages)}
    currents = _named_first(block.having("current"))
    currents = [column for column in currents if column.label not in still] or currents
    currents = [column for column in currents if not column.name.extra & words.AVERAGES] or currents
    voltages = [group[0] for group in _alternatives(voltages, notes)]
    groups = _alternatives(currents, notes)
    by_label: dict[str, list[Column]] = defaultdict(list)
    for voltage in voltages:
        by_label[voltage.label.lower()].append(voltage)
    current_first = groups[0][0].number < voltages[0].number
    pairs: list[_Pair] = []
    for group in groups:
        fitting = by_label.get(group[0].label.lower()) or voltages
        if len(groups) == 1 and len(fitting) > 1:
            fitting = [_best_voltage(fitting, group[0], notes)]
        near = [column for column in fitting if (column.number > group[0].number) == current_first]
        voltage = (near[0] if current_first else near[-1]) if near else fitting[0]
        if pairs and pairs[-1].voltage is voltage and _same_readings(pairs[-1].currents[0], group[0]):
            pairs[-1].currents += group
        else:
            pairs.append(_Pair(voltage, group))
    return pairs


def _moves(column: Column) -> bool:
    low, high = span_of(column.values)
    return high - low > 0.02 * max(abs(low), abs(high))


def _alternatives(columns: list[Column], notes: Notes) -> list[list[Column]]:
    """Group the columns that are versions of one quantity, such as set and measured voltage, best first."""
    seen: Counter[tuple[str, str]] = Counter()
    groups: dict[tuple[str, int], list[Column]] = defaultdict(list)
    for column in columns:
        seen[column.group, column.name.text] += 1
        groups[column.label.lower(), seen[column.group, column.name.text]].append(column)
    found = []
    for group in groups.values():
        group.sort(key=lambda column: column.name.rank)
        best = group[0]
        if len(group) > 1 and best.name.extra & words.CORRECTED:
            notes.add(
                "unit_assumed",
                Advice(
                    f"The corrected {best.title} was used. If it is corrected to another temperature, it hides the "
                    f"coefficient: then give ",
                    Option("column", "NAME", role=str(best.role)),
                    " for the raw one.",
                ),
            )
        # Two columns of equal standing with different readings are two curves.
        rivals = [
            column
            for column in group[1:]
            if column.name.rank == best.name.rank
            and column.name.is_density == best.name.is_density
            and curve_patterns.ratio(column.values, best.values) is None
        ]
        found += [[column for column in group if column not in rivals], *([column] for column in rivals)]
    return sorted(found, key=lambda group: group[0].number)


def _best_voltage(voltages: list[Column], current: Column, notes: Notes) -> Column:
    best, second = sorted(voltages, key=lambda column: (column.name.rank, abs(column.number - current.number)))[:2]
    if best.name.rank == second.name.rank and curve_patterns.ratio(best.values, second.values) is None:
        notes.add(
            "unit_assumed",
            Advice(
                f"Both {best.title} and {second.title} hold voltages, and the first was used. To choose, give ",
                Option("column", "NAME", role="voltage"),
                ".",
            ),
        )
    return best


def _same_readings(first: Column, second: Column) -> bool:
    differs = first.name.is_density != second.name.is_density or first.name.unit != second.name.unit
    return differs and curve_patterns.ratio(first.values, second.values) is not None


def _own(columns: list[Column], pair: _Pair, place: int, count: int) -> list[Column]:
    """Of the columns with one role, those that are about this pair."""
    if count == 1 or len(columns) == 1:
        return columns
    label = pair.currents[0].label.lower()
    if label and (labelled := [column for column in columns if column.label.lower() == label]):
        return labelled
    each, left_over = divmod(len(columns), count)
    if not left_over and len({column.name.rank for column in columns[::each]}) == 1:
        return columns[place * each : (place + 1) * each]
    return columns if len(columns) < 10 else []


def _entries(block: Block, pair: _Pair, beside: list[Column], shared: bool, notes: Notes) -> list[Entry]:
    voltage = pair.voltage.values
    currents = [column.values.copy() for column in pair.currents]
    present = np.flatnonzero(np.isfinite(voltage) & np.isfinite(currents[0]))
    present = _without_padding(present, voltage, currents[0])
    if (
        shared
        and len(curve_patterns.split_sweeps(voltage[present])) == 1
        and curve_patterns.runs_backwards(voltage, currents[0])
    ):
        for current in currents:
            current[present] = current[present[::-1]]
        notes.add(
            "column_reversed",
            "Some current columns run against the voltage column that they share, as a reverse sweep does "
            "when it is saved in the order of measuring. They were turned round.",
        )
    conditions = [column for column in beside if column.role in ("temperature", "irradiance") and column.count]
    spans = {column: span_of(column.values) for column in beside}
    texts = {column: _marks(column) if column.role in _IDENTIFY else column.texts for column in beside}
    marks = [texts[column] for column in beside if column.role in _IDENTIFY]
    compliance = next((column for column in beside if column.role == "in_compliance"), None)
    entries: list[Entry] = []
    for part in _parts(present, marks, conditions):
        sweeps = _sweeps_in(part, pair, voltage, currents[0], block)
        limits.check(len(entries) + len(sweeps), limits.CURVES, "curves")
        for rows, in_order in sweeps:
            points = Points(
                pair.voltage,
                voltage[rows],
                [(column, current[rows]) for column, current in zip(pair.currents, currents, strict=True)],
                in_order and not shared,
            )
            if compliance is not None and any(compliance.texts[row] for row in rows):
                points.in_compliance = np.array([compliance.texts[row].lower() in words.YES for row in rows])
            values = [_value(column, texts[column], rows, spans[column]) for column in beside]
            entries.append(Entry(block, pair.currents[0].label, points, [value for value in values if value]))
    return entries


def _without_padding(rows: Rows, voltage: Floats, current: Floats) -> Rows:
    """Leave out the zeros with which some programs fill a buffer. A lit cell never reads 0 V at 0 A."""
    kept = rows[(voltage[rows] != 0) | (current[rows] != 0)]
    return kept if kept.size < rows.size and curve_patterns.rough_points(voltage[kept], current[kept]) else rows


def _value(column: Column, texts: list[str], rows: Rows, span: tuple[float, float]) -> Value | None:
    text = next((texts[row] for row in rows if texts[row]), "")
    number = curve_patterns.middle(column.values[rows])
    if column.role in QUANTITIES and len({texts[row] for row in rows} - {""}) > 1:
        return None  # it changes from point to point, so it is no result
    if (number is None and column.role in KINDS) or not text:
        return None
    return Value(column.name, text, number, column.name.unit, "column", span)


def _marks(column: Column) -> list[str]:
    """What a column such as "Sweep" says of each row; nothing if, like "Sample" at times, it only counts them."""
    if len(set(column.texts) - {""}) > max(len(column.texts) / 3, 1):
        return [""] * len(column.texts)
    written = sum(map(bool, column.texts))
    return column.filled_down().texts if written < len(column.texts) / 3 else column.texts


def _parts(rows: Rows, marks: list[list[str]], conditions: list[Column]) -> list[Rows]:
    """Part a long table wherever it names another curve, or its temperature or irradiance takes a step."""
    keys = [*marks, *(column.texts for column in conditions if _is_interleaved(column.values[rows]))]
    grouped: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in rows.tolist() if keys else ():
        grouped[tuple(key[row] for key in keys)].append(row)
    limits.check(sum(len(group) > 1 for group in grouped.values()), limits.CURVES, "curves")
    parts = []
    for part in [np.array(group) for group in grouped.values()] if keys else [rows]:
        cuts: set[int] = set()
        for column in conditions:
            values = column.values[part]
            cuts.update(
                curve_patterns.steps_in(
                    values, _STEP_K if column.role == "temperature" else 0.05 * curve_patterns.largest(values) + 1e-9
                ).tolist()
            )
        parts += np.split(part, sorted(cuts))
    return parts


def _is_interleaved(values: Floats) -> bool:
    """True for a few distinct levels that take turns, as in a table sorted by voltage."""
    if not curve_patterns.usable(values).all():
        return False
    levels = np.unique(values)
    if not 1 < levels.size <= values.size / 5 or np.diff(levels).min() < _LEVELS_APART:
        return False
    return bool(np.count_nonzero(np.diff(values)) > values.size / 3)


def _sweeps_in(part: Rows, pair: _Pair, voltage: Floats, current: Floats, block: Block) -> list[tuple[Rows, bool]]:
    if part.size < 2:
        return []
    sweeps = [part[rows] for rows in curve_patterns.split_sweeps(voltage[part])]
    if (len(sweeps) > 2 and np.median([rows.size for rows in sweeps]) < 4) or curve_patterns.is_shuffled(voltage[part]):
        if not curve_patterns.is_smooth(voltage[part], current[part]):
            raise Unreadable(
                f"from line {block.rows[part[0]] + 1}, the voltage in {pair.voltage.title} jumps about instead of "
                "sweeping, so the rows cannot be sorted into curves. Keep the rows in the order of measuring, or "
                "name a column that tells the curves apart with ",
                Option("column", "NAME", role="curve"),
                ".",
            )
        return [(part[np.argsort(voltage[part], kind="stable")], False)]
    # A step or two back, as the source returns to zero, is no sweep.
    longest = max((rows.size for rows in sweeps), default=0)
    return [(rows, True) for rows in sweeps if rows.size > 3 or rows.size == longest]
