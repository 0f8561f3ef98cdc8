"""Take curves through cleaning, checks and fits, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvlab._model import KEY_POINTS, Floats
from pvlab._model.quantities import SHAPE_FLAGS
from pvlab.analysis.extraction import _checks as checks
from pvlab.analysis.extraction import _estimates as estimates
from pvlab.analysis.extraction import _sweeps as sweeps
from pvlab.analysis.extraction._sweeps import Indices, Mask, Sweeps
from pvlab.errors import InputError

_BLOCK_POINTS = 60_000  # small enough to stay in the processor's cache
_NARROWEST = 6  # the array operations need this many columns, even for a sweep with fewer points

Curves = ArrayLike | Sequence[ArrayLike]


@dataclass(frozen=True, eq=False)
class KeyPoints:
    """One entry a curve, in the units given. Values are positive, or NaN where a flag spoils them."""

    i_sc: Floats
    v_oc: Floats
    i_mp: Floats
    v_mp: Floats
    p_mp: Floats
    ff: Floats
    flags: list[tuple[str, ...]]
    voltage_sign: Floats  # 1 or -1: the readings times these have their power in the first quadrant
    current_sign: Floats

    def __len__(self) -> int:
        return len(self.flags)

    def flagged(self, flag: str) -> Mask:
        """Which curves carry a flag."""
        if flag not in SHAPE_FLAGS:
            raise InputError(f"Unknown flag {flag!r}. Choose from {', '.join(SHAPE_FLAGS)}.")
        return np.array([flag in flags for flags in self.flags], dtype=bool)


def extract_many(voltage: Curves, current: Curves, *, in_compliance: Curves | None = None) -> KeyPoints:
    """Find the key points of I-V curves.

    Parameters
    ----------
    voltage, current
        Two arrays of shape (curves, points), or two lists of arrays of any lengths. One row of voltages may
        serve all curves. Any units, sign convention and order of points; NaN marks a missing reading.
    in_compliance
        Optional, shaped like `current`: true where the source reported that it was at its limit.
    """
    currents = _rows(current, "current")
    voltages = _rows(voltage, "voltage")
    if len(voltages) == 1 and len(currents) != 1:
        voltages = np.broadcast_to(voltages[0], (len(currents), len(voltages[0])))
    limits = None if in_compliance is None else _rows(in_compliance, "in_compliance")
    lengths = _lengths(currents)
    for name, other in (("voltage", voltages), ("in_compliance", limits)):
        if other is not None and not np.array_equal(_lengths(other), lengths):
            raise InputError(f"{name} and current must hold the same number of curves, and of points in each.")

    values = np.full((len(KEY_POINTS) + 2, len(lengths)), np.nan)
    codes = np.zeros(len(lengths), dtype=np.intp)
    with np.errstate(all="ignore"):
        for block in _blocks(lengths):
            limited = None if limits is None else _padded(limits, block) > 0
            values[:, block], found = _extract(_padded(voltages, block), _padded(currents, block), limited)
            codes[block] = sum(found[flag].astype(np.intp) << bit for bit, flag in enumerate(SHAPE_FLAGS))
    names = {
        code: tuple(flag for bit, flag in enumerate(SHAPE_FLAGS) if code >> bit & 1) for code in set(codes.tolist())
    }
    i_sc, v_oc, i_mp, v_mp, p_mp, ff, voltage_sign, current_sign = values
    return KeyPoints(i_sc, v_oc, i_mp, v_mp, p_mp, ff, [names[c] for c in codes.tolist()], voltage_sign, current_sign)


def _rows(curves: Any, name: str) -> Floats | list[Floats]:
    try:
        if isinstance(curves, list | tuple) and all(np.ndim(row) == 1 for row in curves):
            return [np.asarray(row, dtype=float) for row in curves]
        array = np.atleast_2d(np.asarray(curves, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers, or a list of such arrays: {error}") from error
    if array.ndim != 2:
        raise InputError(f"{name} must have the shape (curves, points), not {array.shape}.")
    return array


def _lengths(rows: Floats | list[Floats]) -> Indices:
    if isinstance(rows, np.ndarray):
        return np.full(len(rows), rows.shape[1], dtype=np.intp)
    return np.array([len(row) for row in rows], dtype=np.intp)


def _blocks(lengths: Indices) -> Iterator[Indices]:
    """Curves of like length go together, so that one long curve does not pad all the others."""
    order = np.argsort(-lengths, kind="stable")
    start = 0
    while start < len(order):
        size = max(_BLOCK_POINTS // max(int(lengths[order[start]]), _NARROWEST), 1)
        yield order[start : start + size]
        start += size


def _padded(rows: Floats | list[Floats], block: Indices) -> Floats:
    if isinstance(rows, np.ndarray) and rows.shape[1] >= _NARROWEST:
        return np.ascontiguousarray(rows[block])
    padded = np.full((len(block), max(len(rows[block[0]]), _NARROWEST)), np.nan)
    for target, index in zip(padded, block, strict=True):
        target[: len(rows[index])] = rows[index]
    return padded


def _extract(voltage: Floats, current: Floats, limited: Mask | None) -> tuple[Floats, dict[str, Mask]]:
    as_measured, overflow = sweeps.readable(voltage, current)
    ordered = as_measured.sorted()
    curves = sweeps.drop_spikes(sweeps.restore_signs(sweeps.merge_repeats(ordered)))
    signs = sweeps.orientation(curves)
    whole = curves = sweeps.with_signs(curves, *signs)
    rough = estimates.outline(whole)

    flags = checks.lifeless(whole, rough)
    is_short = whole.count < 4
    at_limit = checks.clipped(whole, rough) | checks.piled_up(sweeps.with_signs(ordered, *signs), rough)
    if limited is not None and limited.any():
        generating = (voltage * signs[0][:, None] >= 0) & (current * signs[1][:, None] > 0)
        at_limit |= (limited & generating).any(axis=1) & ~flags["dark"]
        curves = _without(curves, voltage * signs[0][:, None], current * signs[1][:, None], limited & ~generating)
    flags = {name: found & ~is_short & ~at_limit for name, found in flags.items()}
    alive = ~(flags["dark"] | flags["dead"] | flags["shunted"])

    curves = sweeps.drop_plateaus(curves)
    if curves is not whole:
        rough = estimates.outline(curves)
    i_sc = estimates.short_circuit(curves, rough)
    no_isc = checks.misses_short_circuit(curves, rough)
    i_top = np.where(no_isc, 1.05 * curves.current[:, 0], i_sc)
    v_oc = estimates.open_circuit(curves, rough, i_top)
    no_voc = checks.misses_open_circuit(curves, i_top, v_oc)
    v_mp, p_mp = estimates.maximum_power(curves, rough, i_top)
    no_maximum = checks.misses_maximum(curves, rough)

    coarse_knee, sparse = checks.too_coarse(curves, rough)
    sparse |= no_maximum & ~no_isc & ~no_voc
    coarse = coarse_knee | sparse
    # Wide steps across the knee spoil only the maximum, unless a jump may hide among them.
    sparse |= coarse_knee & checks.irregular(curves, rough) if coarse_knee.any() else False
    mixed = alive & ~is_short & checks.two_branches(as_measured, signs[0] * signs[1], rough)
    jumps = alive & ~(is_short | coarse | mixed | at_limit) & checks.irregular(curves, rough)
    is_whole = alive & ~(is_short | coarse | mixed | jumps | no_isc | no_voc)
    at_limit |= is_whole & (p_mp > checks.HIGHEST_FF * i_sc * v_oc)
    jumps |= is_whole & ~(np.minimum(np.minimum(i_sc, v_oc), p_mp) > 0)
    flags |= {
        "compliance": at_limit,
        "too_few_points": alive & ~at_limit & (is_short | coarse),
        "isc_not_reached": alive & ~at_limit & ~is_short & no_isc,
        "voc_not_reached": alive & ~is_short & no_voc,
        "overflow": overflow,
        "reversed_leads": alive & ~is_short & (signs[0] < 0),
        "mixed_sweeps": mixed,
        "irregular": jumps,
    }
    spoiled = ~alive | is_short | sparse | mixed | jumps
    i_sc[spoiled | at_limit | no_isc] = np.nan
    v_oc[spoiled | no_voc] = np.nan
    for values in (v_mp, p_mp):
        values[spoiled | coarse | at_limit | no_maximum] = np.nan
    # Lost light and a meter's offset look alike, so a dark curve's own sign cannot show reversed leads.
    voltage_sign, current_sign = (np.where(alive | (signs[0] > 0), sign, -sign) for sign in signs)
    return np.array([i_sc, v_oc, p_mp / v_mp, v_mp, p_mp, p_mp / (i_sc * v_oc), voltage_sign, current_sign]), flags


def _without(curves: Sweeps, voltage: Floats, current: Floats, limited: Mask) -> Sweeps:
    """Cut off the ends at which the source said it was limiting."""
    highest = np.where(limited & (current < 0), voltage, np.inf).min(axis=1)
    lowest = np.where(limited & (current > 0), voltage, -np.inf).max(axis=1)
    return curves.keep(~((curves.voltage >= highest[:, None]) | (curves.voltage <= lowest[:, None])))
