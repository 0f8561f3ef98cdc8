"""Curves in rows without names: a row of voltages, a row of currents, and perhaps a row of results above them."""

from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Grid, Typed, make_grid
from pvlab.storage.importing._layout import curve_patterns, table_roles

_FEWEST_POINTS = 8
_MOST_MISSES = 200  # rows tried in vain; after that, the file is of another kind
_SAME_WITHIN = 0.06  # for a stated result and the curve's own, which is only as fine as its steps
_STEADY_WITHIN = 0.15  # Isc over the irradiance


@dataclass(frozen=True, eq=False)
class _RowCurve:
    voltage: Floats
    current: Floats
    above: Floats  # a short row of numbers, or none


def as_columns(grid: Grid) -> tuple[Grid, dict[str, int]] | None:
    """The curves as stacked blocks, and which number of the row above each was taken for which condition."""
    curves = _find(grid)
    if not curves:
        return None
    places = _conditions(curves)
    rows: list[list[str]] = []
    for curve in curves:
        rows += [[f"{key}:", Typed(curve.above[place])] for key, place in places.items()]
        rows.append(["Voltage", "Current"])
        rows += [[Typed(v), Typed(i)] for v, i in zip(curve.voltage, curve.current, strict=True)]
    return make_grid(rows, sheet=grid.sheet), places


def _find(grid: Grid) -> list[_RowCurve]:
    rows = [np.array(row, dtype=float) for row in grid.numbers if any(row)]
    curves: list[_RowCurve] = []
    r = misses = 0
    while r + 1 < len(rows) and misses < _MOST_MISSES:
        pair = [(v, i) for v, i in (rows[r : r + 2], rows[r : r + 2][::-1]) if len(v) == len(i) >= _FEWEST_POINTS]
        pair = [(v, i) for v, i in pair if curve_patterns.is_pair(v, i) and curve_patterns.rough_points(v, i)]
        if not pair:
            r, misses = r + 1, misses + 1
            continue
        has_results = r > 0 and not (curves and misses == 0)
        curves.append(_RowCurve(*pair[0], rows[r - 1] if has_results else np.empty(0)))
        limits.check(len(curves), limits.BLOCKS, "curves in rows")
        r, misses = r + 2, 0
    # Most of the long rows must be in it, or it is a table in which two rows happen to have the shape.
    long_rows = sum(len(row) >= min(len(curve.voltage) for curve in curves[:50]) for row in rows) if curves else 0
    return curves if 4 * len(curves) > long_rows else []


def _conditions(curves: list[_RowCurve]) -> dict[str, int]:
    if len({len(curve.above) for curve in curves}) > 1:
        return {}
    rough = [found for curve in curves if (found := curve_patterns.rough_points(curve.voltage, curve.current))]
    v_oc, i_sc, p_mp = np.transpose([(one.v_oc, one.i_sc, one.p_mp) for one in rough])
    others = {
        place: values
        for place, values in enumerate(np.transpose([curve.above for curve in curves]))
        if not any(np.allclose(values, own, rtol=_SAME_WITHIN) for own in (v_oc, i_sc, p_mp))
    }
    low, high = table_roles.BRIGHTEST_W_M2
    bright = [
        place
        for place, values in others.items()
        if low <= values.max() <= high and values.min() > 0 and np.ptp(np.log(i_sc / values)) < _STEADY_WITHIN
    ]
    places = {
        "Irradiance (W/m2)": bright[0] if len(bright) == 1 else table_roles.light_among(others, i_sc),
        "Temperature (C)": table_roles.temperature_among(others, v_oc, i_sc),
    }
    return {key: place for key, place in places.items() if place is not None}
