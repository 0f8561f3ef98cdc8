"""Isc, Voc and the maximum-power point, by small least-squares fits to all sweeps at once.

Each is fitted over windows of several widths. A wide window averages more noise; a narrow one follows
an odd shape. The widest is used whose answer still agrees, within the noise, with the narrower ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab.analysis.extraction._sweeps import Indices, Sweeps

_AGREEMENT = 3.0  # standard deviations

Estimate = tuple[Floats, Floats]  # a value for each sweep, and its standard deviation


@dataclass(frozen=True, eq=False)
class Outline:
    """A first look at each sweep, straight from its readings."""

    i_sc: Floats
    v_oc: Floats  # the last voltage, where the current never reaches zero
    peak: Indices  # the reading with the most power
    v_mp: Floats
    i_mp: Floats
    knee_v: Floats  # over which the diode's current grows e-fold near the maximum: n·kT/q, if ideal


def outline(sweeps: Sweeps) -> Outline:
    zero = np.zeros(len(sweeps.count))
    peak = (np.maximum(sweeps.voltage, 0) * sweeps.current).argmax(axis=1)
    i_sc, (v_mp, i_mp) = sweeps.current_at(zero), sweeps.at(peak)
    shunted = np.maximum(2 * (i_sc - sweeps.current_at(v_mp / 2)) - 6 * sweeps.noise, 0.0)
    knee = np.clip((i_sc - shunted - i_mp) / np.maximum(i_mp - shunted, 0.1 * i_mp), 0.02, 1.0)
    return Outline(i_sc, sweeps.voltage_at(zero), peak, v_mp, i_mp, knee * v_mp)


def short_circuit(sweeps: Sweeps, rough: Outline) -> Floats:
    """Isc, from a straight line about 0 V."""
    nearest = sweeps.below(np.zeros(len(sweeps.count)))
    # Two points for a sweep through 0 V, which is interpolation; more where the line must be extended.
    least = np.where(sweeps.voltage[:, 0] > 0, 4, 2)
    candidates = []
    for share in (0.0, 0.08, 0.25, 0.55):
        reach = share * rough.v_mp
        start, stop = np.minimum(sweeps.below(-reach), nearest - 1), np.maximum(sweeps.below(reach), nearest + 1)
        v, i, inside = _window(sweeps, start, stop, least)
        (value, _), covariance = _least_squares([np.ones_like(v), v / rough.v_mp[:, None]], i, inside)
        candidates.append((value, sweeps.noise * np.sqrt(covariance[:, 0, 0])))
    return _widest_that_agrees(candidates)[0]


def open_circuit(sweeps: Sweeps, rough: Outline, i_sc: Floats) -> Floats:
    """Voc, from V = Voc + b·I + c·ln(1 - I/Isc), which is exact for a diode with series resistance."""
    crossing = sweeps.above(np.zeros_like(i_sc))
    (v_left, i_left), (v_right, i_right) = sweeps.at(crossing - 2), sweeps.at(crossing + 1)
    noise_v = sweeps.noise * np.abs((v_right - v_left) / (i_left - i_right))
    fits = []
    for high, low in ((0.08, -0.08), (0.35, -0.5), (0.75, -2.0)):
        start = np.minimum(sweeps.above(high * i_sc), crossing - 2)
        stop = np.maximum(sweeps.above(low * i_sc), crossing + 1)
        v, i, inside = _window(sweeps, start, stop, 3)
        share = np.minimum(i / i_sc[:, None], 0.98)
        # Noise in the current moves the voltage most where the curve is flat.
        weight = inside * np.minimum(1 - share, 1.0) ** 2
        basis = [np.ones_like(v), share, np.log1p(-share) + share]
        terms, covariance = _least_squares(basis, v - rough.v_oc[:, None], weight)
        fits.append((rough.v_oc + terms[0], np.sqrt(covariance[:, 0, 0])))
    # The voltmeter has noise of its own, which shows as roughness in the widest fit's residuals.
    roughness = np.diff(v - terms[1][:, None] * basis[1] - terms[2][:, None] * basis[2], 3, axis=1) ** 2
    counted = weight[:, :-3] * inside[:, 3:]
    noise_v = np.fmax(noise_v, np.sqrt(np.sum(counted * roughness, axis=1) / (20 * inside[:, 3:].sum(axis=1))))
    v_oc = _widest_that_agrees([(value, noise_v * spread) for value, spread in fits])[0]
    # An S-shaped curve can be too flat at Voc for this form. Its neighbouring readings are then close enough.
    slack = _AGREEMENT * noise_v
    strayed = (crossing < sweeps.count) & ~((v_oc >= v_left - slack) & (v_oc <= v_right + slack))
    # A sweep that ends at no current, to within the noise, has measured Voc directly.
    ends_open = np.abs(sweeps.current[:, -1]) <= np.minimum(4 * sweeps.noise, 0.02 * i_sc)
    ends_open &= np.abs(v_oc - sweeps.voltage[:, -1]) <= slack
    return np.select([ends_open, strayed], [sweeps.voltage[:, -1], rough.v_oc], v_oc)


def maximum_power(sweeps: Sweeps, rough: Outline, i_sc: Floats) -> tuple[Floats, Floats]:
    """Vmp and Pmp.

    The usual quartic in power has a bias that changes with temperature, and so enters the coefficients.
    These fits have five terms too, but of a diode's own shape.
    """
    windows = [_knee_fit(sweeps, rough, left, right) for left, right in ((0.8, 0.5), (2.5, 1.2))]
    p_mp, v_mp = _widest_that_agrees(*zip(*windows, strict=True))
    p_diode, v_diode, misfit = _diode_fit(sweeps, rough, i_sc)
    p_local, p_deviation = windows[1][0]
    is_diode = (misfit < 1.25) | ((misfit < 2.0) & (np.abs(p_diode - p_local) < _AGREEMENT * p_deviation))
    p_mp, v_mp = np.where(is_diode, p_diode, p_mp), np.where(is_diode, v_diode, v_mp)
    # A corner, such as a bypass diode makes, has no smooth crest: the best reading is then the best answer.
    sampled = rough.v_mp * rough.i_mp
    is_sound = p_mp > 0.99 * sampled - 5 * sweeps.noise * rough.v_mp
    return np.where(is_sound, v_mp, rough.v_mp), np.where(is_sound, p_mp, sampled)


def _knee_fit(sweeps: Sweeps, rough: Outline, left: float, right: float) -> tuple[Estimate, Estimate]:
    """Pmp and Vmp from a line plus a parabola times an exponential, which follows any smooth knee."""
    centre, scale = rough.v_mp, np.minimum(rough.knee_v, 0.2 * rough.v_mp)
    start = np.minimum(sweeps.below(centre - left * scale), rough.peak - 3)
    stop = np.maximum(sweeps.below(centre + right * scale), rough.peak + 3)
    v, i, inside = _window(sweeps, start, stop, 6)
    basis = _knee_terms(np.clip((v - centre[:, None]) / scale[:, None], -30, 8))[0]
    terms, covariance = _least_squares(basis, i - rough.i_mp[:, None], inside)
    terms[0] += rough.i_mp
    x, bend = _crest(terms, centre / scale)
    value, slope, _ = (np.stack(part, axis=1) for part in _knee_terms(x))
    v_mp = centre + x * scale
    v_mp[~((bend < 0) & (v_mp > v[:, 0]) & (v_mp < v[:, -1]))] = np.nan
    gradient = value + (v_mp / scale)[:, None] * slope
    return (
        (v_mp * np.sum(value * terms.T, axis=1), sweeps.noise * v_mp * _spread(value, covariance)),
        (v_mp, sweeps.noise * scale * _spread(gradient, covariance) / np.abs(bend)),
    )


def _diode_fit(sweeps: Sweeps, rough: Outline, i_sc: Floats) -> tuple[Floats, Floats, Floats]:
    """Pmp and Vmp from j = top + shunt·x - exp(a + b·x + c·j), and the rms residual over the noise.

    Here j is the current over Isc, and x the voltage over the rough Vmp, less one.
    """
    v, i, inside = _window(sweeps, sweeps.below(0.45 * rough.v_mp), sweeps.above(0.3 * i_sc), 6)
    x, j, one = v / rough.v_mp[:, None] - 1, i / i_sc[:, None], np.ones_like(v)
    noise = sweeps.noise / i_sc
    top, shunt = sweeps.current_at(0.7 * rough.v_mp) / i_sc, np.zeros_like(i_sc)
    lost = np.maximum(top[:, None] - j, 1e-9)
    clear = inside * (lost > np.maximum(6 * noise, 0.02)[:, None])
    (a, b, c), _ = _least_squares([one, x, j], np.log(lost), clear * lost**2)
    for _ in range(3):
        diode = np.exp(a[:, None] + b[:, None] * x + c[:, None] * j)
        # The reading stands on both sides of the equation, which magnifies its noise by this factor.
        weight = inside / (1 + np.maximum(c, 0)[:, None] * diode) ** 2
        residual = j - top[:, None] - shunt[:, None] * x + diode
        step, _ = _least_squares([one, x, -diode, -x * diode, -j * diode], residual, weight)
        top, shunt, a, b, c = np.array([top, shunt, a, b, c]) + step
    count = inside.sum(axis=1)
    misfit = np.sqrt(np.sum(weight * residual**2, axis=1) / (count - 5)) / noise

    # Walk along the curve by the exponent, in which both x and j are explicit, to where the power is level.
    exponent = a + c * rough.i_mp / i_sc
    for _ in range(5):
        lost_mp = np.exp(exponent)
        x_mp = (exponent - a - c * (top - lost_mp)) / (b + c * shunt)
        j_mp = top + shunt * x_mp - lost_mp
        x_slope = (1 + c * lost_mp) / (b + c * shunt)
        gain = x_slope * (j_mp + shunt * (1 + x_mp))
        exponent += np.log(gain / ((1 + x_mp) * lost_mp)) / (1 + 2 * x_slope - c * lost_mp / (1 + c * lost_mp))
    v_mp = rough.v_mp * (1 + x_mp)
    is_sound = (count >= 10) & (np.abs(exponent - np.log(lost_mp)) < 1e-3)
    return v_mp * j_mp * i_sc, v_mp, np.where(is_sound, misfit, np.inf)


def _knee_terms(x: Floats) -> tuple[list[Floats], ...]:
    """The five terms, and for one x a row their first and second derivatives."""
    e, one = np.exp(x), np.ones_like(x)
    xe = x * e
    values = [one, x, e, xe, x * xe]
    if x.ndim > 1:
        return (values,)
    zero = np.zeros_like(x)
    return values, [zero, one, e, e + xe, (2 + x) * xe], [zero, zero, e, 2 * e + xe, 2 * e + (4 + x) * xe]


def _crest(terms: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """Where (centre + x)·I(x) is greatest, by Newton's method, and its second derivative there."""
    x = bend = np.zeros_like(centre)
    for _ in range(5):
        value, slope, curvature = (np.sum(terms * part, axis=0) for part in _knee_terms(x))
        bend = 2 * slope + (centre + x) * curvature
        x = x + np.clip((value + (centre + x) * slope) / np.abs(bend), -0.5, 0.5)
    return x, bend


def _window(sweeps: Sweeps, start: Indices, stop: Indices, least: Indices | int) -> tuple[Floats, Floats, Floats]:
    """Voltage, current and a weight of 1 or 0, for at least `least` points from `start` up to `stop`."""
    stop = np.minimum(np.maximum(stop, np.maximum(start, 0) + least), sweeps.count)
    start = np.maximum(np.minimum(start, stop - least), 0)
    index = start[:, None] + np.arange(max(int((stop - start).max()), 1))
    return *sweeps.at(np.minimum(index, stop[:, None] - 1)), (index < stop[:, None]).astype(float)


def _least_squares(basis: Sequence[Floats], values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Coefficients (terms, rows), and their covariance (rows, terms, terms) for unit noise."""
    design = np.stack(basis, axis=1)
    weighted = design * weight[:, None, :]
    normal = weighted @ design.transpose(0, 2, 1)
    # One row without enough points must not fail the whole batch. Its checks will flag it.
    diagonal = np.arange(len(basis))
    normal[~(np.abs(normal).max(axis=(1, 2)) < 1e100)] = np.eye(len(basis))
    normal[:, diagonal, diagonal] += 1e-13 * normal[:, diagonal, diagonal] + 1e-30
    try:
        covariance: Floats = np.linalg.inv(normal).astype(float, copy=False)
    except np.linalg.LinAlgError:
        covariance = np.linalg.pinv(normal).astype(float, copy=False)
    return (covariance @ (weighted @ values[:, :, None]))[:, :, 0].T, covariance


def _spread(gradient: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.abs(np.einsum("ni,nij,nj->n", gradient, covariance, gradient)))


def _widest_that_agrees(*quantities: Sequence[Estimate]) -> list[Floats]:
    """Each quantity comes with an estimate for each window, the narrowest first."""
    chosen = [candidates[0][0] for candidates in quantities]
    agrees = np.ones(len(chosen[0]), dtype=bool)
    for wide in range(1, len(quantities[0])):
        for candidates in quantities:
            for value, deviation in candidates[:wide]:
                agrees &= ~(np.abs(candidates[wide][0] - value) > _AGREEMENT * deviation)
        usable = agrees & np.isfinite(quantities[0][wide][0])
        chosen = [
            np.where(usable, candidates[wide][0], best) for candidates, best in zip(quantities, chosen, strict=True)
        ]
    return chosen
