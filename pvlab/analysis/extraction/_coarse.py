"""Key points of a curve whose steps are too wide for local fits: a diode's curve bridges the gaps."""

from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab.analysis.extraction._checks import FEWEST_POINTS

_FEWEST_INSIDE, _FEWEST_IN_ALL = 5, 7  # from 0 V to Voc, and to leave five parameters some scatter to show
_WIDEST_STEP = 0.22  # of Voc
_ISC_REACH = 0.06  # of Voc
_WORST_RMS = 0.015  # of Isc. A jump or an S-shape is further from any diode
_MOST_FORWARD = 3.0  # of Isc; beyond it, readings say little about the knee
_BY_STEP = 0.25  # times the squared step: what a second diode can hide between the points, from model cells
_STEP_WEIGHTS = {"i_sc": 0.1, "v_oc": 1.5, "p_mp": 1.2, "ff": 2.0, "v_mp": 2.0, "i_mp": 2.0}
_NOISE_WEIGHTS = {"i_sc": 0.6, "v_oc": 0.2, "p_mp": 0.8, "ff": 1.0, "v_mp": 1.0, "i_mp": 1.2}


@dataclass(frozen=True)
class Bridged:
    values: dict[str, float]
    shares: dict[str, float]  # the standard uncertainty of each, as a share of it


def bridge(voltage: Floats, current: Floats) -> Bridged | None:
    """From points by rising voltage, with generated current positive. None unless a diode describes them."""
    from scipy.optimize import least_squares

    past = np.flatnonzero((current <= 0) & (voltage > 0))
    if not len(past) or past[0] == 0 or (top_a := float(np.interp(0.0, voltage, current))) <= 0:
        return None
    top_v = float(np.interp(0.0, current[[past[0], past[0] - 1]], voltage[[past[0], past[0] - 1]]))
    if top_v <= 0:
        return None
    v, i = voltage / top_v, current / top_a
    kept = (v > -_WIDEST_STEP) & ((i > -_MOST_FORWARD) | (np.arange(len(v)) == past[0]))
    v, i = v[kept], i[kept]
    inside = (v >= 0) & (i > 0)
    if inside.sum() < _FEWEST_INSIDE or len(v) < _FEWEST_IN_ALL or v[0] > _ISC_REACH:
        return None
    if (step := float(np.diff(v)[(v[1:] > 0.5) & (v[:-1] < 1)].max())) > _WIDEST_STEP:
        return None
    scale = np.maximum(1.0, -i)
    fit = least_squares(
        lambda shape: (_diode(v, shape) - i) / scale,
        [1.0, 1.0, 0.06, 0.03, 0.01],
        bounds=([0.5, 0.5, 0.01, 1e-5, -0.05], [2.0, 1.5, 0.5, 1.0, 1.0]),
        max_nfev=60,
    )
    if (rms := float(np.sqrt(2 * fit.cost / (len(v) - len(fit.x))))) > _WORST_RMS:
        return None
    fine = np.linspace(0.0, 1 + _WIDEST_STEP, 2000)
    smooth = _diode(fine, fit.x)
    # The diode averages the noise; the same curve pulled through the points keeps what a diode lacks.
    one, other = (
        _key_points(top_v * fine, top_a * way) for way in (smooth, smooth - np.interp(fine, v, fit.fun * scale))
    )
    values = {name: (one[name] + other[name]) / 2 for name in one}
    shares = {
        name: float(
            np.linalg.norm(
                [
                    (one[name] - other[name]) / 2 / value,
                    _NOISE_WEIGHTS[name] * rms,
                    _STEP_WEIGHTS[name] * _BY_STEP * step**2,
                ]
            )
        )
        for name, value in values.items()
    }
    given = values.keys() if inside.sum() >= FEWEST_POINTS else ("i_sc", "v_oc")  # fewer leave the knee a guess
    return Bridged({name: values[name] for name in given}, {name: shares[name] for name in given})


def _diode(v: Floats, shape: Floats) -> Floats:
    """One diode with both resistances, solved for the current."""
    from scipy.special import wrightomega

    light, full_v, knee_v, series, shunt = shape  # at `full_v` the diode takes all of the light's current
    through = 1 + series * shunt
    inner = (v + series * light) / through
    taken = wrightomega(np.log(series * light / (knee_v * through)) + (inner - full_v) / knee_v)
    return (light - shunt * v) / through - knee_v / series * taken


def _key_points(voltage: Floats, current: Floats) -> dict[str, float]:
    best = int(np.argmax(voltage * current))
    i_sc, v_oc = float(current[0]), float(np.interp(0.0, current[:best:-1], voltage[:best:-1]))
    v_mp, i_mp = float(voltage[best]), float(current[best])
    return {
        "i_sc": i_sc,
        "v_oc": v_oc,
        "i_mp": i_mp,
        "v_mp": v_mp,
        "p_mp": v_mp * i_mp,
        "ff": v_mp * i_mp / (i_sc * v_oc),
    }
