"""The ways in which a sweep can fail to hold the numbers that are asked of it."""

import numpy as np

from pvlab.analysis.data import Floats
from pvlab.analysis.extraction.estimates import Outline
from pvlab.analysis.extraction.sweeps import Mask, Sweeps

FEWEST_POINTS = 8  # between 0 V and Voc
_ISC_REACH = 0.06  # of Voc: how far the line to 0 V may be extended
_VOC_REACH = 0.05  # of Voc, from a current of no more than
_LAST_CURRENT = 0.15  # of Isc
_WIDEST_STEP = 0.055  # of Voc, across a knee that is sharper than the step
HIGHEST_FF = 0.95  # a perfect cell at 120 K has 0.94
_SHARPEST_KNEE = 60.0  # Voc / (n·kT/q): the best GaAs has 43


def lifeless(sweeps: Sweeps, rough: Outline) -> dict[str, Mask]:
    """Which sweeps are dark, dead or shunted, judged by shape alone."""
    v, i = sweeps.voltage, sweeps.current
    largest = np.maximum(np.abs(i[:, 0]), np.abs(i[:, -1]))
    share = rough.i_sc / largest
    fill = rough.v_mp * rough.i_mp / (rough.v_oc * rough.i_sc)
    crosses = i[:, -1] < 0
    in_quadrant = sweeps.below(rough.v_oc) - sweeps.below(np.zeros(len(v)))
    # A meter's offset or a charging current gives a dark diode a small Isc, but no knee.
    no_knee = crosses & ((in_quadrant < 3) | ~(fill > 0.4))
    no_light = ~(rough.i_sc > 4 * sweeps.noise) | (share < 1e-5) | (no_knee & (share < 3e-3))
    # With few points the knee itself looks like noise.
    no_light &= ~((sweeps.count < 2 * FEWEST_POINTS) & (share > 0.02))

    middle = sweeps.current_at((v[:, 0] + v[:, -1]) / 2)
    change = np.abs(i[:, -1] - i[:, 0])
    rectifies = (np.abs(middle - (i[:, 0] + i[:, -1]) / 2) > 0.1 * change) & (change > 20 * sweeps.noise)

    off_line = [sweeps.current_at(part * rough.v_oc) / rough.i_sc - (1 - part) for part in (0.25, 0.5, 0.75)]
    is_straight = np.abs(off_line).max(axis=0) < 0.015 + 2 * sweeps.noise / rough.i_sc
    collapsed = (in_quadrant < FEWEST_POINTS) & (rough.v_oc < 0.15 * (v[:, -1] - v[:, 0])) & ~(fill > 0.3)
    is_resistor = ~no_light & crosses & (v[:, 0] < _ISC_REACH * rough.v_oc) & (is_straight | collapsed)
    # A small "Voc" on the side that was hardly swept is drift, not a photovoltage.
    is_drift = is_resistor & (-v[:, 0] > 2 * v[:, -1])
    return {
        "dark": no_light & rectifies,
        "dead": (no_light & ~rectifies) | is_drift,
        "shunted": is_resistor & ~is_drift,
    }


def misses_short_circuit(sweeps: Sweeps, rough: Outline) -> Mask:
    after = sweeps.below(np.zeros(len(rough.v_oc)))
    nearest = np.minimum(np.abs(sweeps.at(after - 1)[0]), np.abs(sweeps.at(after)[0]))
    spans_zero = (after > 0) & (after < sweeps.count)
    return nearest > np.where(spans_zero, 0.2, _ISC_REACH) * rough.v_oc


def misses_open_circuit(sweeps: Sweeps, i_sc: Floats, v_oc: Floats) -> Mask:
    v_last, i_last = sweeps.voltage[:, -1], sweeps.current[:, -1]
    is_close = (i_last < _LAST_CURRENT * i_sc) & (np.abs(v_oc - v_last) < _VOC_REACH * v_last)
    return (i_last > 0) & ~is_close


def misses_maximum(sweeps: Sweeps, rough: Outline) -> Mask:
    """Whether the power fails to fall clearly on both sides of its best reading."""
    ends = np.maximum(*(sweeps.voltage[:, end] * sweeps.current[:, end] for end in (0, -1)))
    falls = ends < rough.v_mp * (0.98 * rough.i_mp - 4 * sweeps.noise)
    return ~(falls & (rough.peak >= 2) & (rough.peak < sweeps.count - 1))


def too_coarse(sweeps: Sweeps, rough: Outline) -> tuple[Mask, Mask]:
    """Whether the steps are too wide to follow the knee, and whether they are too wide for anything."""
    zero = np.zeros(len(rough.v_oc))
    crossing = sweeps.above(zero)
    at_knee = np.diff(sweeps.at(rough.peak[:, None] + np.arange(-1, 2))[0], axis=1).max(axis=1)
    (v_before, i_before), (v_after, i_after) = sweeps.at(crossing - 1), sweeps.at(crossing)
    at_voc = np.where(np.minimum(i_before, -i_after) < 0.1 * rough.i_sc, 0.0, v_after - v_before)
    widest = np.maximum(_WIDEST_STEP * rough.v_oc, np.minimum(0.6 * rough.knee_v, 0.15 * rough.v_oc))
    return at_knee > widest, (crossing - sweeps.below(zero) < FEWEST_POINTS) | (at_voc > 1.5 * widest)


def clipped(sweeps: Sweeps, rough: Outline) -> Mask:
    """Whether the photocurrent sits at a current limit: a level top that ends in a corner no diode can make."""
    top = sweeps.at(rough.peak[:, None] * np.arange(2, 7) // 10)[1].mean(axis=1)
    floor = np.maximum(1e-3 * top, 4 * sweeps.noise)
    is_level = np.abs(sweeps.current_at(0.8 * rough.v_mp) - rough.i_sc) < 1.5 * floor
    last_level = sweeps.current.shape[1] - 1 - (sweeps.current[:, ::-1] > (top - floor)[:, None]).argmax(axis=1)
    v_corner = sweeps.at(last_level)[0]
    reach = np.maximum(sweeps.at(last_level + 2)[0] - v_corner, rough.v_oc / _SHARPEST_KNEE)
    # A very cold cell is sharper than the usual limit, but then it is so all the way down.
    own_rate = 1.25 * np.log(0.5 / 0.15) / (sweeps.voltage_at(0.5 * top) - sweeps.voltage_at(0.85 * top))
    rate = np.fmax(_SHARPEST_KNEE / rough.v_oc, np.where(sweeps.current[:, -1] < 0.5 * top, own_rate, 0.0))
    excess = (top - sweeps.current_at(v_corner + reach)) / (1.5 * np.exp(rate * reach))
    suspect = is_level & (excess > floor) & (sweeps.voltage[:, 0] < 0.5 * rough.v_mp)
    for row in np.flatnonzero(suspect):
        suspect[row] = excess[row] > _resolution(sweeps.current[row])
    return suspect


def irregular(sweeps: Sweeps, rough: Outline) -> Mask:
    """Whether the current jumps, as when a probe lifts or the light fails during the sweep."""
    v, i = sweeps.voltage, sweeps.current
    size = (0.15 * rough.i_sc + 8 * sweeps.noise)[:, None]
    # Far past Voc, real cells do odd things that harm no key point.
    matters = (v > -0.3 * rough.v_mp[:, None]) & (i > -2.5 * rough.i_sc[:, None])
    rises = matters & (i - np.minimum.accumulate(np.where(matters, i, np.inf), axis=1) > size)
    drops = i[:, :-1] - i[:, 1:]
    slopes = drops / np.diff(v, axis=1)
    cliffs = (
        matters[:, 1:-2] & (drops[:, 1:-1] > size) & (slopes[:, 1:-1] > 3 * np.maximum(slopes[:, :-2], slopes[:, 2:]))
    )
    return np.count_nonzero(rises, axis=1) + np.count_nonzero(cliffs, axis=1) > 0


def _resolution(current: Floats) -> float:
    """The step to which readings were rounded, or 0. Rounding also makes a level top with a corner."""
    steps = np.abs(np.diff(current))
    steps = steps[steps > 0]
    multiples = steps / steps.min(initial=np.inf)
    return float(steps.min()) if len(steps) and np.allclose(multiples, np.round(multiples), atol=0.02) else 0.0


def piled_up(raw: Sweeps, rough: Outline) -> Mask:
    """Whether a source in compliance held the cell at one point, in place of sweeping it down to 0 V."""
    v_first, i_first = raw.voltage[:, :1], raw.current[:, :1]
    same = (np.abs(raw.current - i_first) < 2e-3 * i_first) & (raw.voltage - v_first < 2e-3 * v_first) & raw.valid
    return (np.count_nonzero(same, axis=1) > np.maximum(5, 0.2 * raw.count)) & (v_first[:, 0] > 0.3 * rough.v_oc)


def two_branches(as_measured: Sweeps, power_sign: Floats, rough: Outline) -> Mask:
    """Whether a sweep goes there and back along two different curves, whose blend would be neither."""
    steps = np.diff(as_measured.voltage, axis=1)
    span = np.ptp(as_measured.voltage, axis=1)
    travel = np.abs(steps).sum(axis=1) / span
    found = np.zeros(len(span), dtype=bool)
    for row in np.flatnonzero((travel > 1.7) & (travel < 2.3)):
        v = as_measured.voltage[row, : as_measured.count[row]]
        turn = int(np.abs(v - v[0]).argmax())
        if min(turn, len(v) - turn) >= FEWEST_POINTS:
            power = v * as_measured.current[row, : len(v)] * power_sign[row]
            there, back = power[: turn + 1].max(), power[turn:].max()
            noise = as_measured.noise[row] * rough.v_mp[row]
            found[row] = abs(there - back) > max(0.015 * max(there, back), 4 * noise)
    return found
