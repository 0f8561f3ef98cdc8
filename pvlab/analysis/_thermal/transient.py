"""Voc at the dark temperature, from a fast record of Voc as the light comes on.

The highest sample is biased upward by noise and downward by heating while the shutter moves. So the
decay after the shutter has opened is fitted, and followed back to the moment before any heating.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pvlab._model import OVERFLOW, Floats, Transient
from pvlab.analysis._thermal.disturbances import rebounds_s, without_hum

# Voc is logarithmic in light: a cell under a twentieth of the light has lost about a tenth of its Voc.
DARK_FRACTION = 0.9
_BINS = 120
_FEWEST_SAMPLES = 24
_TIME_CONSTANTS_S = np.geomspace(0.02, 50.0, 70)
_DELAYS_S = (0.004, 0.01, 0.02, 0.035, 0.06, 0.1)
LEAST_LIT_V = 0.02  # less is a meter's offset, or stray light
_LIT_SIGMAS = 20.0  # by which a lit cell's Voc stands above the noise
_ONSET_SHARE = 0.3  # of the way from dark to lit. Stray light can hold a dark cell at half its Voc
_COMPLETE_SHARE = 8e-4  # this near its peak, Voc looks complete
_NEARLY_OPEN_SHARE = 3e-3  # and this near, about nine tenths of the light are in
_BINS_IN_A_BLOCK = 10  # blocks of this many show noise that does not average out
_BLADE_MARGIN = 1.25  # a blade slows near the end of its travel, so the fit starts well after that
# Behind a slow shutter the root law is 0.4 K off for a wafer. So it must lower chi-squared by more than chance can.
_ROOT_HANDICAP, _DELAYED_ROOT_HANDICAP = 18.0, 20.0
_RISE_SIGMAS, _RISE_SHARE = 5.0, 5e-5  # a fit that rises by more than both is not heating
_MISFIT_SIGMAS, _MISFIT_SHARE = 4.0, 1e-4  # likewise for one that misses the record; the share is about 0.03 K
_WORST_UNCERTAINTY = 1e-3  # of Voc, about 0.3 K: the peak is then the better target


class NoLightEdge(ValueError):
    """The record does not show light coming on and staying on."""


@dataclass(frozen=True)
class _Law:
    """How the junction heats. With no time constant it is a thick substrate's surface, rising as the root of time."""

    time_constant_s: float | None = None
    delay_s: float = 0.0  # a cell with a heat capacity of its own takes about this long to join the root law


@dataclass(frozen=True)
class _Decay:
    law: _Law
    coefficients: Floats  # the first is Voc before any heating
    ramp_s: tuple[float, float]
    scatter_v: float
    uncertainty_v: float

    def at(self, time_s: Floats) -> Floats:
        return _basis(time_s, self.ramp_s, self.law) @ self.coefficients


def fit_transient(time_s: Floats, voltage: Floats, *, set_point_c: float, irradiance_w_m2: float) -> Transient:
    """Find the light's edge in a record, its peak, and the fitted Voc at the edge.

    The fit is the target where it is sound. Where Voc rises under the light, or follows no law of
    heating, the target is the peak of the smoothed record.
    """
    usable = np.isfinite(voltage) & (np.abs(voltage) < OVERFLOW)
    t, v = time_s[usable], voltage[usable]
    onset = _find_onset(t, v)
    peak_v, v = float(v.max()), np.r_[v[:onset], without_hum(t[onset:], v[onset:])]
    noise_v = _noise(v[(onset + len(v)) // 2 :])
    smooth = _smoothed(v[onset:], max(1, len(v) // 250))
    complete_v = smooth.max() - max(3 * noise_v, _COMPLETE_SHARE * smooth.max())
    near = onset + int(np.argmax(smooth >= complete_v))
    first = int(np.searchsorted(t, t[onset] + _BLADE_MARGIN * (t[near] - t[onset]))) + 3
    opened = int(np.argmax(smooth >= (1 - _NEARLY_OPEN_SHARE) * smooth.max()))
    rebounds = rebounds_s(t[onset + opened : onset + len(smooth)], smooth[opened:], t[onset + opened] - t[onset])
    if rebounds:
        near, first = map(int, np.searchsorted(t, rebounds))
    ramp = (float(t[onset]), float(t[near]))
    decay = None
    if len(t) - first >= _FEWEST_SAMPLES:
        if np.min(v[first:]) < DARK_FRACTION * np.median(v[first:]):
            raise NoLightEdge("Voc collapsed after the light came on")
        fit_t, fit_v = _binned(t[first:]), _binned(v[first:])
        decay = _best_decay(fit_t, fit_v, ramp)
        if not rebounds:  # the shutter is then fully open where the record meets the fitted decay
            met = v[near:first] >= decay.at(t[near:first]) - 0.5 * noise_v
            ramp = (ramp[0], float(t[near + int(np.argmax(met))]))
            decay = _best_decay(fit_t, fit_v, ramp)
        if not _is_sound(decay, fit_t, fit_v, noise_v):
            decay = None
    record = partial(Transient, set_point_c, irradiance_w_m2, time_s, voltage, sum(ramp) / 2, peak_v)
    if decay is None:
        target_v = float(smooth.max())
        fall_v = target_v - smooth[min(near - onset, len(smooth) - 1) :].min()
        return record(None, target_v, float(np.hypot(noise_v, fall_v)))
    fitted_v, line_t = float(decay.coefficients[0]), np.linspace(ramp[0], t[-1], 100)
    return record(fitted_v, fitted_v, decay.uncertainty_v, line_t, decay.at(line_t))


def _find_onset(t: Floats, v: Floats) -> int:
    """The first sample with light on the cell."""
    if len(v) < _FEWEST_SAMPLES:
        raise NoLightEdge("the SMU returned too few readings")
    lit_v = float(np.median(v[-max(3, len(v) // 20) :]))
    if abs(lit_v) < max(LEAST_LIT_V, _LIT_SIGMAS * _noise(v[-_FEWEST_SAMPLES:])):
        raise NoLightEdge(f"Voc stayed at {lit_v * 1e3:.0f} mV when the light should have come on")
    if lit_v < 0:
        raise NoLightEdge(f"Voc is negative ({lit_v:.3f} V), so the leads are reversed")
    dark_v = float(np.min(v[:5]))
    if dark_v > DARK_FRACTION * lit_v:
        raise NoLightEdge("the cell was already lit before the shutter opened")
    level_v = lit_v - (1 - _ONSET_SHARE) * (lit_v - max(dark_v, 0.0))
    # Hum lifts a small dark cell past that level again and again, but never nearly to its lit Voc.
    surely_lit = int(np.argmax(v > DARK_FRACTION * lit_v))
    if v.max() > lit_v / DARK_FRACTION or np.any(v[surely_lit + 5 :] < level_v):
        raise NoLightEdge("Voc leapt or collapsed after the light came on")
    return int(np.flatnonzero(v[: surely_lit + 5] <= level_v)[-1]) + 1


def _noise(v: Floats) -> float:
    """Standard deviation of the scatter between neighbours, unmoved by a trend."""
    return float(np.std(np.diff(v)) / np.sqrt(2)) if len(v) > 2 else 0.0


def _smoothed(v: Floats, width: int) -> Floats:
    return np.convolve(v, np.ones(width) / width, mode="valid") if len(v) > width else v


def _binned(values: Floats) -> Floats:
    """Block means. Their scatter includes flicker, which single samples would understate."""
    width = max(1, len(values) // _BINS)
    return values[: len(values) // width * width].reshape(-1, width).mean(axis=1)


def _basis(time_s: Floats, ramp_s: tuple[float, float], law: _Law) -> Floats:
    """Columns: a constant, then the heating from light that grows evenly over the shutter's travel."""
    moments = ramp_s[0] + (np.arange(8) + 0.5) / 8 * (ramp_s[1] - ramp_s[0])
    lit_s = np.maximum(time_s[:, None] - moments, 0.0)
    if law.time_constant_s is None:
        shapes = [np.sqrt(lit_s + law.delay_s) - np.sqrt(law.delay_s), lit_s]
    else:
        shapes = [-np.expm1(-lit_s / law.time_constant_s)]
    return np.column_stack([np.ones_like(time_s), *(shape.mean(axis=1) for shape in shapes)])


def _fit(t: Floats, v: Floats, ramp_s: tuple[float, float], law: _Law) -> _Decay:
    basis = _basis(t, ramp_s, law)
    coefficients = np.asarray(np.linalg.lstsq(basis, v, rcond=None)[0], dtype=float)
    scatter_v = float(np.sqrt(np.sum((v - basis @ coefficients) ** 2) / (len(v) - 3)))
    if law != _Law():
        # The time constant or delay is fitted too, and widens the uncertainty.
        nudged = _Law(law.time_constant_s and 1.01 * law.time_constant_s, 1.01 * law.delay_s)
        change = _basis(t, ramp_s, nudged)[:, 1] - basis[:, 1]
        basis = np.column_stack([basis, change / max(np.abs(change).max(), 1e-300)])
    leverage = float(np.linalg.norm(np.linalg.pinv(basis)[0]))
    return _Decay(law, coefficients, ramp_s, scatter_v, scatter_v * leverage)


def _best_decay(t: Floats, v: Floats, ramp_s: tuple[float, float]) -> _Decay:
    # A decay much faster than the unseen first part of the record could hide any amplitude in it.
    candidates = _TIME_CONSTANTS_S[t[0] - (ramp_s[0] + ramp_s[1]) / 2 < 2 * _TIME_CONSTANTS_S]
    best_s = _best_time_constant(t, v, ramp_s, candidates)
    best_s = _best_time_constant(t, v, ramp_s, best_s * np.geomspace(0.89, 1.12, 21))
    handicaps = {_Law(best_s): 0.0, _Law(): _ROOT_HANDICAP}
    handicaps |= {_Law(delay_s=delay_s): _DELAYED_ROOT_HANDICAP for delay_s in _DELAYS_S}
    fits = [_fit(t, v, ramp_s, law) for law in handicaps]
    excess = _excess_variance(v - min(fits, key=lambda fit: fit.scatter_v).at(t))
    best = min(fits, key=lambda fit: fit.scatter_v**2 * (1 + excess * handicaps[fit.law] / len(v)))
    return replace(best, uncertainty_v=best.uncertainty_v * excess**0.5)


def _excess_variance(residuals: Floats) -> float:
    """How many times worse than white noise these average: a lamp's flicker is slow as well as fast."""
    blocks = residuals[: len(residuals) // _BINS_IN_A_BLOCK * _BINS_IN_A_BLOCK].reshape(-1, _BINS_IN_A_BLOCK)
    freedom = len(blocks) - 3  # the fit has taken that many
    if freedom < 1 or not (white := _noise(residuals) ** 2):
        return 1.0
    return max(1.0, _BINS_IN_A_BLOCK * float(np.sum(blocks.mean(axis=1) ** 2)) / freedom / white)


def _best_time_constant(t: Floats, v: Floats, ramp_s: tuple[float, float], candidates: Floats) -> float:
    # After the ramp, its width only scales the exponential, so the search can leave it out.
    shapes = np.exp(-(t - ramp_s[1]) / candidates[:, None])
    shapes -= shapes.mean(axis=1, keepdims=True)
    explained = (shapes @ (v - v.mean())) ** 2 / np.maximum(np.sum(shapes**2, axis=1), 1e-300)
    return float(candidates[np.argmax(explained)])


def _is_sound(decay: _Decay, t: Floats, v: Floats, noise_v: float) -> bool:
    start_v = float(decay.coefficients[0])
    margin_v = max(_RISE_SIGMAS * decay.uncertainty_v, _RISE_SHARE * start_v)
    only_heats = bool(np.all(decay.at(t) <= start_v + margin_v))
    follows_the_record = decay.scatter_v <= max(_MISFIT_SIGMAS * _noise(v), noise_v, _MISFIT_SHARE * start_v)
    return only_heats and follows_the_record and decay.uncertainty_v < _WORST_UNCERTAINTY * start_v
