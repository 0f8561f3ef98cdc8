"""What the numbers themselves show: where sweeps begin and end, and whether a column is an I-V curve."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pvlab._model import OVERFLOW, Floats

Rows = NDArray[np.intp]
_TURN = 0.1  # the part of its range by which the voltage must go back to start a new sweep
_SURELY_LIT = 0.02  # of the largest current, at 0 V: more is no meter's offset


@dataclass(frozen=True)
class Rough:
    """Key points good enough to tell a unit by. The real ones come from the analysis."""

    v_oc: float
    i_sc: float
    p_mp: float


def usable(*columns: Floats) -> NDArray[np.bool_]:
    return np.logical_and.reduce([np.abs(column) < OVERFLOW for column in columns])


def largest(values: Floats) -> float:
    return float(np.abs(values[usable(values)]).max(initial=0.0))


def middle(values: Floats) -> float | None:
    good = values[usable(values)]
    return float(np.median(good)) if good.size else None


def split_sweeps(voltage: Floats) -> list[Rows]:
    """The rows of each sweep in a column that may go back and forth, or start again."""
    good = np.flatnonzero(usable(voltage))
    if good.size < 4 or np.ptp(voltage[good]) == 0:
        return [np.arange(voltage.size)]
    values = voltage[good]
    turns = _turns(values.tolist(), _TURN * float(np.ptp(values)))
    sweeps = []
    start = 0
    all_steps = np.abs(np.diff(values))
    for begin, end in pairwise(turns):
        steps = all_steps[begin:end]
        if len(turns) > 2 and steps.max() > 0.85 * steps.sum():  # a jump back to the start
            start = begin + int(steps.argmax()) + 1
            continue
        stop = values.size if end == turns[-1] else end + 1
        sweeps.append(np.arange(good[start] if start else 0, good[stop] if stop < good.size else voltage.size))
        start = stop
    return [rows for rows in sweeps if rows.size]


def is_shuffled(voltage: Floats) -> bool:
    """True if the voltage leaps back and forth, as when the points are taken in random order."""
    values = voltage[usable(voltage)]
    if values.size < 12:
        return False
    steps = np.diff(values)
    return bool(np.median(np.abs(steps)) > _TURN * np.ptp(values) and np.mean(steps[1:] * steps[:-1] < 0) > 0.5)


def _turns(values: list[float], threshold: float) -> list[int]:
    turns = [0]
    extreme, sense = 0, 0
    for place, value in enumerate(values):
        change = value - values[extreme]
        if sense == 0:
            if abs(change) > threshold:
                extreme, sense = place, 1 if change > 0 else -1
        elif change * sense > 0:
            extreme = place
        elif -change * sense > threshold:
            turns.append(extreme)
            extreme, sense = place, -sense
    return [*turns, len(values) - 1]


def steps_in(values: Floats, least: float) -> Rows:
    """The rows at which a steady value, such as the temperature, moves to another steady value."""
    change = np.nan_to_num(np.abs(np.diff(np.where(usable(values), values, np.nan))))
    jumps = [
        place + 1
        for place in np.flatnonzero(change >= least)
        if 2 <= place < change.size - 2 and change[place - 2 : place + 3].sum() < 1.3 * change[place]
    ]
    return np.array(jumps, dtype=np.intp)


def _sorted(voltage: Floats, current: Floats) -> tuple[Floats, Floats]:
    """The points in order of voltage, turned so that the larger voltages are positive."""
    good = usable(voltage, current)
    voltage, current = voltage[good], current[good]
    if voltage.size and -voltage.min() > voltage.max():
        voltage = -voltage
    order = np.argsort(voltage, kind="stable")
    return voltage[order], current[order]


def rough_points(voltage: Floats, current: Floats) -> Rough | None:
    """None unless the curve clearly generates power."""
    for sign in (1, -1):
        good = usable(voltage, current)
        order = np.argsort(sign * voltage[good], kind="stable")
        v, i = sign * voltage[good][order], current[good][order]
        if v.size < 5 or v[-1] <= 0 or v[0] > 0.3 * v[-1]:
            continue
        at_zero = float(np.interp(0.0, v, i))
        v, i = v[v > 0], i[v > 0] * np.sign(at_zero)
        crossed = np.flatnonzero(i <= 0)
        end = int(crossed[0]) if crossed.size else v.size - 1
        if end < 3 or i[end] > 0.5 * abs(at_zero) or abs(at_zero) < max(1e-3 * largest(current), 1e-30):
            continue
        power = float((v[:end] * i[:end]).max())
        if 0.15 * v[end] < power / abs(at_zero) < 1.05 * v[end]:
            return Rough(float(v[end]), abs(at_zero), power)
    return None


def direction_of(voltage: Floats, current: Floats) -> Literal["forward", "reverse"] | None:
    """Forward runs towards the end where the diode conducts, whichever way round the leads are."""
    good = usable(voltage, current)
    voltage, current = voltage[good], current[good]
    if voltage.size < 2 or voltage[0] == voltage[-1]:
        return None
    at_zero = current[np.abs(voltage).argmin()]
    starts_past_voc, ends_past_voc = current[[0, -1]] * np.sign(at_zero) < 0
    # An S-shaped curve may be steepest in reverse bias, but its current changes sign only at Voc.
    if starts_past_voc != ends_past_voc and abs(at_zero) > _SURELY_LIT * largest(current):
        return "forward" if ends_past_voc else "reverse"
    return "forward" if abs(current[-1] - at_zero) > abs(current[0] - at_zero) else "reverse"


def is_smooth(voltage: Floats, current: Floats) -> bool:
    """True if the current follows the voltage one way, give or take noise."""
    v, i = _sorted(voltage, current)
    if v.size < 5 or np.ptp(v) == 0 or np.ptp(i) == 0:
        return False
    return bool(np.abs(np.diff(i)).sum() < (1.5 + 0.01 * v.size) * np.ptp(i))


def is_diode_like(voltage: Floats, current: Floats) -> bool:
    """True if the first sweep starts near 0 V, is flat there, and bends one way further out."""
    rows = max(split_sweeps(voltage)[:3], key=len, default=np.arange(0))
    v, i = _sorted(voltage[rows], current[rows])
    if v.size < 8 or not is_smooth(v, i) or v[0] > 0.25 * v[-1] or v[-1] <= 0:
        return False
    start, half, end = np.interp([max(v[0], 0.0), 0.4 * v[-1], v[-1]], v, i)
    return bool(abs(half - start) < 0.2 * abs(end - start) and abs(end - start) > 0.5 * np.ptp(i))


def is_pair(voltage: Floats, current: Floats) -> bool:
    """True if these two are an I-V curve, and in this order."""
    if largest(voltage) < 0.1 or not is_diode_like(voltage, current):
        return False
    # A lit curve has its shape with the axes exchanged too; then the even steps tell which was set.
    return is_ramp(voltage) or not is_diode_like(current, voltage)


def is_ramp(values: Floats) -> bool:
    """True if the values move in even steps, as a sourced voltage, a row number or a clock does."""
    steps = np.abs(np.diff(values[usable(values)]))
    steps = steps[steps > 0]
    return steps.size >= 4 and bool(np.mean(np.abs(steps - np.median(steps)) < 0.2 * np.median(steps)) > 0.8)


def is_row_number(values: Floats) -> bool:
    steps = np.diff(values[usable(values)])
    return steps.size > 0 and bool(np.mean(steps == 1) > 0.9) and float(values[usable(values)][0]).is_integer()


def ratio(top: Floats, bottom: Floats) -> float | None:
    """The factor between two columns that hold the same readings in different units; else None."""
    good = usable(top, bottom)
    top, bottom = top[good], bottom[good]
    if top.size < 3 or largest(top) < 1e-30 or largest(bottom) < 1e-30:
        return None
    factor = float(top @ bottom / (bottom @ bottom))
    return factor if np.abs(top - factor * bottom).max() <= 1e-3 * largest(top) else None


def runs_backwards(voltage: Floats, current: Floats) -> bool:
    """True if a current column was saved in the opposite order to the voltage column that it shares."""
    good = usable(voltage, current)
    voltage, current = voltage[good], current[good]
    if not is_diode_like(voltage, current[::-1]) or is_diode_like(voltage, current):
        return False
    turned = rough_points(voltage, current[::-1])
    return turned is not None and turned.p_mp > 0.3 * turned.i_sc * turned.v_oc
