"""What a signed result needs beside its coefficients: the log, and each value with its interval."""

import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime

from pvlab._model import LABELS, unit_of
from pvlab._model.provenance import LogEntry
from pvlab._presentation.numbers import MISSING, display_unit, with_share
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult
from pvlab.analysis._fitting.grouping import LEAST_SPAN_K
from pvlab.analysis._value_intervals import temperature_interval_k, value_share

NOT_RECORDED = "not recorded"
_MOST_GRID_ROWS, _MOST_GRID_COLUMNS = 30, 30  # more are no grid that was set, but the weather


def time_text(utc: str | None) -> str:
    """In UTC, so that a report reads the same wherever it is written."""
    try:
        return f"{datetime.fromisoformat(utc or ''):%Y-%m-%d %H:%M} UTC"
    except ValueError:
        return NOT_RECORDED


def log_grid(entries: Iterable[LogEntry]) -> TextTable:
    """A line that comes again within its minute stands once."""
    lines = Counter(
        (time_text(one.utc), one.who or NOT_RECORDED, one.kind.value, for_window(one.text)) for one in entries
    )
    rows = [[*line[:3], line[3] + (f" ({count} times)" if count > 1 else "")] for line, count in lines.items()]
    return TextTable(["When", "Who", "What", "Details"], rows, (0, 1, 2, 3))


def value_intervals_text(device: DeviceResult) -> str:
    """The widest 95 % interval in each column of the key points."""
    lit = [(result, t) for result in device.curves if result.values and (t := result.temperature_c) is not None]
    ends = [pick(lit, key=lambda pair: pair[1]) for pick in (min, max)] if lit else []
    parts = []
    if widths_k := [width for result, _ in ends if (width := temperature_interval_k(device, result))]:
        parts.append(f"T {max(widths_k):.2g} K")
    for name in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff", "efficiency", "p_stable"):
        levels = [fit.irradiance_w_m2 for fit in device.fits]
        if shares := [share for _, t in ends for level in levels if (share := value_share(device, name, t, level))]:
            parts.append(f"{LABELS[name]} {100 * max(shares):.2g} %")
    if not parts:
        return "The uncertainty of these values is missing: it takes three temperatures to find it."
    bench = device.device.uncertainty
    parts += [f"G {200 * bench.irradiance:.2g} %"] if bench else []
    whole = "" if bench else " They are from scatter alone: the instruments' errors are unknown."
    return f"95 % intervals, at most (percentages are of the value): ± {', '.join(parts)}.{whole}"


def matrix_grids(device: DeviceResult, names: Sequence[str] = ("p_mp", "i_sc", "v_oc")) -> dict[str, TextTable]:
    """For each quantity, by its title: a row for each irradiance, and a column for each temperature."""
    fits = [fit for fit in device.fits if fit.irradiance_w_m2 and not fit.light_varies]
    grids = {}
    for name in names if 1 < len(fits) <= _MOST_GRID_ROWS else ():
        lines = [(fit, line) for fit in fits if (line := fit.coefficients.get(name))]
        aimed = {n: _aimed_at_c(device, n) for _, line in lines for point in line.point_curves for n in point[:1]}
        columns = _columns(aimed.values())
        if len(lines) < 2 or len(set(columns.values())) > _MOST_GRID_COLUMNS:
            continue
        temperatures_c = sorted(set(columns.values()))
        unit, scale = display_unit(
            unit_of(name, device.curves[next(iter(aimed))].current_unit), lines[0][1].value_at_reference
        )
        rows = []
        for fit, line in lines:
            cells: dict[float, list[float]] = {}
            for point, temperature_c, value in zip(line.point_curves, line.temperatures_c, line.values, strict=True):
                column_c = columns[aimed[point[0]]]
                cells.setdefault(column_c, []).append(value + line.slope_per_k * (column_c - temperature_c))
            texts = {
                t: with_share(scale * statistics.fmean(values), value_share(device, name, t, fit.irradiance_w_m2))
                for t, values in cells.items()
            }
            rows.append([f"{fit.irradiance_w_m2:g}", *(texts.get(t, MISSING) for t in temperatures_c)])
        grids[f"{LABELS[name]}, {unit}"] = TextTable(["W/m²", *(f"{t:g} °C" for t in temperatures_c)], rows)
    return grids


def _aimed_at_c(device: DeviceResult, place: int) -> float:
    curve = device.curves[place].curve
    return curve.junction.set_point_c if curve.junction else curve.temperature_c or 0.0


def _columns(temperatures_c: Iterable[float]) -> dict[float, float]:
    """Each temperature's column. Readings that lie close together were meant to be one."""
    groups: list[list[float]] = []
    for temperature_c in sorted(temperatures_c):
        if not groups or temperature_c - groups[-1][0] >= LEAST_SPAN_K:
            groups.append([])
        groups[-1].append(temperature_c)
    return {
        t: group[0] if group[0] == group[-1] else round(statistics.median(group)) for group in groups for t in group
    }
