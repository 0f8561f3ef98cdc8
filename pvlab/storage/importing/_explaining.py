"""Show how a file was read, and give the numbers of a file that holds no I-V data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvlab._model import Floats, printable
from pvlab.errors import InputError
from pvlab.storage.importing._devices import sort_into_devices
from pvlab.storage.importing._formats.delimited import SEPARATORS
from pvlab.storage.importing._formats.limits import Unreadable
from pvlab.storage.importing._layout.blocks import find_blocks
from pvlab.storage.importing._layout.columns import Column
from pvlab.storage.importing._meaning.assembly import Found
from pvlab.storage.importing._profile import ImportProfile, make_profile
from pvlab.storage.importing._reading import Trace, read_content, read_grids
from pvlab.storage.runs import is_run_file

_ROWS_SHOWN = 8
_COLUMNS_SHOWN = 60


@dataclass(frozen=True)
class Explanation:
    """How one file is read."""

    path: Path
    facts: list[tuple[str, str]]  # such as ("Encoding", "utf-8")
    columns: list[tuple[str, str, str]]  # name, role and unit, of the first block with data
    assumptions: list[str]
    first_rows: list[list[str]]  # that block's cells as written, in the order of `columns`
    problem: str | None = None  # why the file is refused

    def text(self) -> str:
        lines = [str(self.path), *(f"  {title}: {text}" for title, text in self.facts)]
        if self.columns:
            lines.append("  Columns, with their first values:")
        for place, (name, role, unit) in enumerate(self.columns):
            first = ", ".join(row[place][:24] for row in self.first_rows[:3])
            lines.append(f"    {name}: {role}{f' in {unit}' if unit else ''} ({first})")
        lines += [f"  Note: {assumption}" for assumption in self.assumptions]
        lines += [f"  Refused: {self.problem}"] if self.problem else []
        return "\n".join(printable(line) for line in lines)

    def to_json(self) -> dict[str, Any]:
        return {
            "file": str(self.path),
            "facts": dict(self.facts),
            "columns": [{"name": name, "role": role, "unit": unit or None} for name, role, unit in self.columns],
            "assumptions": self.assumptions,
            "first_rows": self.first_rows,
            "problem": self.problem,
        }


@dataclass(frozen=True, eq=False)
class NumericColumn:
    """One column of numbers."""

    name: str  # as written, with its unit; empty if the file gives none
    values: Floats  # NaN where a cell is empty or no number


def explain_file(path: str | Path, *, profile: ImportProfile | str | Path | None = None, **choices: Any) -> Explanation:
    """How `pvlab.analyze` reads a file with these choices. A refused file is explained as far as it was read.

    Parameters
    ----------
    path
        One data file.
    profile
        An import profile, or its path.
    **choices
        The reading options of `pvlab.analyze`.
    """
    path = Path(path)
    chosen = make_profile(
        profile, **{key: value for key, value in choices.items() if key in ImportProfile.model_fields}
    )
    if is_run_file(path):
        return Explanation(path, [("Kind", "pvlab run file: it names its own columns and units")], [], [], [])
    trace = Trace()
    facts: list[tuple[str, str]] = []
    assumptions, problem = [], None
    try:
        content = read_content(path, chosen, trace)
        names = [device.name for device in sort_into_devices([content], choices.get("device")).devices]
        facts = [("Devices", _listed(names)), *_about_curves(content.found)]
        assumptions = [finding.message for finding in content.warnings]
    except InputError as error:
        problem = str(error)
    layout, columns, rows = _about_layout(trace, chosen)
    return Explanation(path, layout + facts, columns, assumptions, rows, problem)


def numeric_columns(path: str | Path) -> list[NumericColumn]:
    """The columns of the largest block of numbers in a text or xlsx file, whatever they hold.

    Parameters
    ----------
    path
        A text or xlsx file.

    Returns
    -------
    list[NumericColumn]
        In the file's own units.
    """
    try:
        grids = read_grids(Path(path), ImportProfile(), Trace())
        blocks = [block for grid in grids for block in find_blocks(grid)[0]]
        if not blocks:
            raise Unreadable("it has no rows with two or more numbers. Give a table saved as text or xlsx.")
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error
    block = max(blocks, key=lambda block: len(block.rows))
    return [NumericColumn(column.name.text, column.values) for column in block.columns if column.count]


def _listed(items: list[str]) -> str:
    return ", ".join(items[:8]) + (f" and {len(items) - 8} more" if len(items) > 8 else "")


def _range(values: list[float | None], unit: str) -> str:
    known = [value for value in values if value is not None]
    if not known:
        return "not stated"
    return f"{min(known):.6g} {unit}" if min(known) == max(known) else f"{min(known):.6g} to {max(known):.6g} {unit}"


def _about_curves(found: tuple[Found, ...]) -> list[tuple[str, str]]:
    curves = [item.curve for item in found]
    sweeps = sum(curve.voltage.size > 0 for curve in curves)
    counts = [
        f"{count} {what}{'s' * (count != 1)}"
        for count, what in ((sweeps, "sweep"), (len(curves) - sweeps, "table row"))
        if count
    ]
    sources = list(dict.fromkeys(curve.temperature_source for curve in curves if curve.temperature_source))
    area_sources = list(dict.fromkeys(item.area_source for item in found if item.area_source))
    return [
        ("Found", " and ".join(counts)),
        (
            "Temperature",
            _range([curve.temperature_c for curve in curves], "°C") + (f", from {_listed(sources)}" if sources else ""),
        ),
        ("Irradiance", _range([curve.irradiance_w_m2 for curve in curves], "W/m²")),
        (
            "Area",
            _range([curve.area_cm2 for curve in curves], "cm²")
            + (f", from {_listed(area_sources)}" if area_sources else ""),
        ),
    ]


def _about_layout(
    trace: Trace, profile: ImportProfile
) -> tuple[list[tuple[str, str]], list[tuple[str, str, str]], list[list[str]]]:
    facts = [(title, text) for title, text in (("Kind", trace.kind), ("Encoding", trace.encoding)) if text]
    sheets = [sheet for sheet in trace.sheets if sheet.entries] or [sheet for sheet in trace.sheets if sheet.blocks]
    if not sheets:
        return facts, [], []
    sheet = sheets[0]
    block = sheet.entries[0].block if sheet.entries else max(sheet.blocks, key=lambda block: len(block.rows))
    if sheet.grid.sheet:
        facts.append(("Sheets", _listed([other.grid.sheet for other in sheets])))
    if sheet.grid.separator:
        name = next((name for name, sign in SEPARATORS.items() if sign == sheet.grid.separator), sheet.grid.separator)
        facts += [("Separator", name), ("Decimal mark", "comma" if sheet.grid.decimal == "," else "point")]
    if trace.kind in ("text", "xlsx workbook", "xls workbook", "ods workbook"):
        header = _listed([str(r + 1) for r in block.header_rows]) or "none"
        facts += [("Header rows", header), ("Data rows", f"{block.rows[0] + 1} to {block.rows[-1] + 1}")]
    used: dict[Column, str] = {}
    for points in [entry.points for entry in sheet.entries if entry.points]:
        used[points.voltage_column] = points.voltage_unit.name if points.voltage_unit else ""
        used[points.currents[points.chosen][0]] = points.current_unit.name if points.current_unit else "an unknown unit"
    shown = block.columns[:_COLUMNS_SHOWN]
    columns = []
    for column in shown:
        unused = column.role in (None, "other") or (
            column.role in ("voltage", "current") and used and column not in used
        )
        unit = profile.unit_of(str(column.role)) or column.name.unit
        name = f"{column.group} {column.name.text}".strip() or f"column {column.number}"
        columns.append(
            (name, "not used", "") if unused else (name, str(column.role), used.get(column, unit.name if unit else ""))
        )
    return facts, columns, [[column.texts[row] for column in shown] for row in range(min(len(block.rows), _ROWS_SHOWN))]
