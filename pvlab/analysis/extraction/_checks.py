"""The ways in which a sweep can fail to hold the numbers that are asked of it."""

import numpy as np

from pvlab._model import Floats
from pvlab.analysis.extraction._estimates import Outline
from pvlab.analysis.extraction._sweeps import Mask, Sweeps

FEWEST_POINTS = 8  # between 0 V and Voc
_ISC_REACH = 0.06  # of Voc: how far the line to 0 V may be extended
_VOC_REACH = 0.05  # of Voc, from a current of no more than
_LAST_CURRENT = 0.15  # of Isc
_WIDEST_STEP = 0.055  # of Voc, across a knee that is sharper than the step
HIGHEST_FF = 0.95  # a perfect cell at 120 K has 0.94
_SHARPEST_KNEE = 60.0  # Voc / (n·kT/q): the best GaAs has 43
_FAINT_SIGMAS = 4.0  # a current within this of zero is noise
_DARK_SHARE = 1e-5  # Isc over the largest current, for a curve that is dark whatever its shape
_NO_KNEE_FILL, _NO_KNEE_SHARE = 0.4, 3e-3  # likewise for one that has no knee; a resistor's fill is 0.25
_SURELY_LIT_SHARE = 0.02  # more is no meter's offset
_DIODE_SAG, _DIODE_SIGMAS = 0.1, 20.0  # of the current's range: a diode leaves its chord by this, a dead cell does not
_STRAIGHT_WITHIN = 0.015  # of Isc, for a resistor
_COLLAPSED_SPAN, _COLLAPSED_FILL = 0.15, 0.3  # a short leaves a "Voc" this small beside the sweep, and no knee
_WIDEST_ZERO_GAP = 0.2  # of Voc: the curve is flat enough there to be bridged
_CLEAR_FALL = 0.98  # of the best power, on both sides of it
_NEAR_VOC = 0.1  # of Isc: a reading this near zero current fixes Voc, however wide its step
_SOFT_KNEE_STEP, _WIDEST_SOFT_STEP = 0.6, 0.15  # of the knee's width and of Voc: a soft knee allows wider steps
_LEVEL_WITHIN = 1e-3  # of the current: a limit holds it this steady
_SLACK = 1.5  # on a limit that rests on rough estimates
_JUMP_SHARE, _JUMP_SIGMAS, _CLIFF_STEEPNESS = 0.15, 8.0, 3.0  # of Isc, and over its neighbours' slopes: no flicker
_MOST_REVERSE_V, _MOST_FORWARD_I = 0.3, 2.5  # of Vmp and Isc. Beyond, real cells do odd things that harm no key point
_PILE_WITHIN, _PILE_POINTS, _PILE_SHARE, _PILE_FROM = 2e-3, 5, 0.2, 0.3  # so many equal readings, this far up to Voc
_THERE_AND_BACK = (1.7, 2.3)  # the way that a sweep travels, over its span
_BRANCHES_DIFFER = 0.015  # in Pmp; less harms no coefficient


def lifeless(sweeps: Sweeps, rough: Outline) -> dict[str, Mask]:
    """Which sweeps are dark, dead or shunted, judged by shape alone."""
    v, i = sweeps.voltage, sweeps.current
    largest = np.maximum(np.abs(i[:, 0]), np.abs(i[:, -1]))
    share = rough.i_sc / largest
    fill = rough.v_mp * rough.i_mp / (rough.v_oc * rough.i_sc)
    crosses = i[:, -1] < 0
    in_quadrant = sweeps.below(rough.v_oc) - sweeps.below(np.zeros(len(v)))
    # A meter's offset or a charging current gives a dark diode a small Isc, but no knee.
    no_knee = crosses & ((in_quadrant < 3) | ~(fill > _NO_KNEE_FILL))
    no_light = ~(rough.i_sc > _FAINT_SIGMAS * sweeps.noise) | (share < _DARK_SHARE)
    no_light |= no_knee & (share < _NO_KNEE_SHARE)
    # With few points the knee itself looks like noise.
    no_light &= ~((sweeps.count < 2 * FEWEST_POINTS) & (share > _SURELY_LIT_SHARE))

    middle = sweeps.current_at((v[:, 0] + v[:, -1]) / 2)
    change = np.abs(i[:, -1] - i[:, 0])
    sag = np.abs(middle - (i[:, 0] + i[:, -1]) / 2)
    rectifies = (sag > _DIODE_SAG * change) & (change > _DIODE_SIGMAS * sweeps.noise)

    off_line = [sweeps.current_at(part * rough.v_oc) / rough.i_sc - (1 - part) for part in (0.25, 0.5, 0.75)]
    is_straight = np.abs(off_line).max(axis=0) < _STRAIGHT_WITHIN + 2 * sweeps.noise / rough.i_sc
    collapsed = (in_quadrant < FEWEST_POINTS) & (rough.v_oc < _COLLAPSED_SPAN * (v[:, -1] - v[:, 0]))
    collapsed &= ~(fill > _COLLAPSED_FILL)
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
    return nearest > np.where(spans_zero, _WIDEST_ZERO_GAP, _ISC_REACH) * rough.v_oc


def misses_open_circuit(sweeps: Sweeps, i_sc: Floats, v_oc: Floats) -> Mask:
    v_last, i_last = sweeps.voltage[:, -1], sweeps.current[:, -1]
    is_close = (i_last < _LAST_CURRENT * i_sc) & (np.abs(v_oc - v_last) < _VOC_REACH * v_last)
    return (i_last > 0) & ~is_close


def misses_maximum(sweeps: Sweeps, rough: Outline) -> Mask:
    """Whether the power fails to fall clearly on both sides of its best reading."""
    ends = np.maximum(*(sweeps.voltage[:, end] * sweeps.current[:, end] for end in (0, -1)))
    falls = ends < rough.v_mp * (_CLEAR_FALL * rough.i_mp - _FAINT_SIGMAS * sweeps.noise)
    return ~(falls & (rough.peak >= 2) & (rough.peak < sweeps.count - 1))


def too_coarse(sweeps: Sweeps, rough: Outline) -> tuple[Mask, Mask]:
    """Whether the steps are too wide to follow the knee, and whether they are too wide for anything."""
    zero = np.zeros(len(rough.v_oc))
    crossing = sweeps.above(zero)
    at_knee = np.diff(sweeps.at(rough.peak[:, None] + np.arange(-1, 2))[0], axis=1).max(axis=1)
    (v_before, i_before), (v_after, i_after) = sweeps.at(crossing - 1), sweeps.at(crossing)
    at_voc = np.where(np.minimum(i_before, -i_after) < _NEAR_VOC * rough.i_sc, 0.0, v_after - v_before)
    soft = np.minimum(_SOFT_KNEE_STEP * rough.knee_v, _WIDEST_SOFT_STEP * rough.v_oc)
    widest = np.maximum(_WIDEST_STEP * rough.v_oc, soft)
    return at_knee > widest, (crossing - sweeps.below(zero) < FEWEST_POINTS) | (at_voc > _SLACK * widest)


def clipped(sweeps: Sweeps, rough: Outline) -> Mask:
    """Whether the photocurrent sits at a current limit: a level top that ends in a corner no diode can make."""
    top = sweeps.at(rough.peak[:, None] * np.arange(2, 7) // 10)[1].mean(axis=1)
    floor = np.maximum(_LEVEL_WITHIN * top, _FAINT_SIGMAS * sweeps.noise)
    is_level = np.abs(sweeps.current_at(0.8 * rough.v_mp) - rough.i_sc) < _SLACK * floor
    last_level = sweeps.current.shape[1] - 1 - (sweeps.current[:, ::-1] > (top - floor)[:, None]).argmax(axis=1)
    v_corner = sweeps.at(last_level)[0]
    reach = np.maximum(sweeps.at(last_level + 2)[0] - v_corner, rough.v_oc / _SHARPEST_KNEE)
    # A very cold cell is sharper than the usual limit, but then it is so all the way down.
    own_rate = 1.25 * np.log(0.5 / 0.15) / (sweeps.voltage_at(0.5 * top) - sweeps.voltage_at(0.85 * top))
    rate = np.fmax(_SHARPEST_KNEE / rough.v_oc, np.where(sweeps.current[:, -1] < 0.5 * top, own_rate, 0.0))
    excess = (top - sweeps.current_at(v_corner + reach)) / (_SLACK * np.exp(rate * reach))
    suspect = is_level & (excess > floor) & (sweeps.voltage[:, 0] < 0.5 * rough.v_mp)
    for row in np.flatnonzero(suspect):
        suspect[row] = excess[row] > _resolution(sweeps.current[row])
    return suspect


def irregular(sweeps: Sweeps, rough: Outline) -> Mask:
    """Whether the current jumps, as when a probe lifts or the light fails during the sweep."""
    v, i = sweeps.voltage, sweeps.current
    size = (_JUMP_SHARE * rough.i_sc + _JUMP_SIGMAS * sweeps.noise)[:, None]
    matters = (v > -_MOST_REVERSE_V * rough.v_mp[:, None]) & (i > -_MOST_FORWARD_I * rough.i_sc[:, None])
    rises = matters & (i - np.minimum.accumulate(np.where(matters, i, np.inf), axis=1) > size)
    drops = i[:, :-1] - i[:, 1:]
    slopes = drops / np.diff(v, axis=1)
    is_steep = slopes[:, 1:-1] > _CLIFF_STEEPNESS * np.maximum(slopes[:, :-2], slopes[:, 2:])
    cliffs = matters[:, 1:-2] & (drops[:, 1:-1] > size) & is_steep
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
    same = (np.abs(raw.current - i_first) < _PILE_WITHIN * i_first) & (raw.voltage - v_first < _PILE_WITHIN * v_first)
    is_pile = np.count_nonzero(same & raw.valid, axis=1) > np.maximum(_PILE_POINTS, _PILE_SHARE * raw.count)
    return is_pile & (v_first[:, 0] > _PILE_FROM * rough.v_oc)


def two_branches(as_measured: Sweeps, power_sign: Floats, rough: Outline) -> Mask:
    """Whether a sweep goes there and back along two different curves, whose blend would be neither."""
    steps = np.diff(as_measured.voltage, axis=1)
    span = np.ptp(as_measured.voltage, axis=1)
    travel = np.abs(steps).sum(axis=1) / span
    found = np.zeros(len(span), dtype=bool)
    for row in np.flatnonzero((travel > _THERE_AND_BACK[0]) & (travel < _THERE_AND_BACK[1])):
        v = as_measured.voltage[row, : as_measured.count[row]]
        turn = int(np.abs(v - v[0]).argmax())
        if min(turn, len(v) - turn) >= FEWEST_POINTS:
            power = v * as_measured.current[row, : len(v)] * power_sign[row]
            there, back = power[: turn + 1].max(), power[turn:].max()
            noise = as_measured.noise[row] * rough.v_mp[row]
            found[row] = abs(there - back) > max(_BRANCHES_DIFFER * max(there, back), _FAINT_SIGMAS * noise)
    return found
