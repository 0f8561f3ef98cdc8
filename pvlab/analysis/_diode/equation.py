"""Least-squares fits of the diode equation, shared by light and dark curves."""

from dataclasses import dataclass

import numpy as np

from pvlab._model import OVERFLOW, Curve, Floats

PHOTOCURRENT, SERIES, SHUNT, FIRST_DIODE = 0, 1, 2, 3
FEWEST_POINTS = 15  # three for each parameter
IDEALITY_RANGE = (0.6, 8.0)  # beyond it, the number of cells in series is wrong


@dataclass(frozen=True, eq=False)
class DiodeSolution:
    """I = IL - Σ I0·(exp(Vj/a) - 1) - Vj·Gsh, with Vj = V + I·Rs and generated current positive."""

    photocurrent: float
    series_ohm: float  # 0 where the curve does not show it
    shunt_s: float  # likewise
    diodes: tuple[tuple[float, float], ...]  # I0 and a = n·Ns·kT/q
    rms: float  # of the errors in current, each divided by its scale
    scale_uncertainty: float  # standard and relative, of the first diode's a


def generator_points(curve: Curve) -> tuple[Floats, Floats]:
    """A curve's sound points by rising voltage, with generated current and forward voltage positive."""
    keep = np.isfinite(curve.voltage) & np.isfinite(curve.current)
    keep &= (np.abs(curve.voltage) < OVERFLOW) & (np.abs(curve.current) < OVERFLOW)
    if curve.in_compliance is not None:
        keep &= ~curve.in_compliance
    order = np.argsort(curve.voltage[keep], kind="stable")
    voltage, current = curve.voltage[keep][order], curve.current[keep][order]
    if len(voltage) < 3:
        return voltage, current
    if current[-1] > current[0]:
        current = -current
    # A diode's curve bulges above its chord; with the leads swapped it sags below.
    if np.mean(current - np.interp(voltage, voltage[[0, -1]], current[[0, -1]])) < 0 and voltage[0] < -voltage[-1]:
        voltage, current = -voltage[::-1], -current[::-1]
    plateau = current <= current.min() + 0.002 * abs(current.min())  # a limit that the file did not mark
    if current.min() < 0 and np.count_nonzero(plateau) > 1 and np.ptp(voltage[plateau]) > 0.005 * np.ptp(voltage):
        return voltage[~plateau], current[~plateau]
    return voltage, current


def fit_diodes(
    voltage: Floats, current: Floats, error_scale: Floats, start: DiodeSolution, *, lit: bool
) -> DiodeSolution | None:
    """Refine `start`. A resistance that comes out negative is held at zero. None if there is no fit."""
    top_v = float(voltage.max())
    # Each diode is held as its current at the top voltage and its steepness, both as logarithms:
    # those hardly depend on each other, where I0 and n do.
    values = np.array(
        [start.photocurrent, start.series_ohm, start.shunt_s]
        + [x for saturation, scale in start.diodes for x in (np.log(saturation) + top_v / scale, np.log(scale))]
    )
    free = np.ones(len(values), dtype=bool)
    free[PHOTOCURRENT] = lit
    with np.errstate(all="ignore"):
        for attempt in range(4):
            covariance, rms = _refine(voltage, current, error_scale, values, free)
            negative = [index for index in (SERIES, SHUNT) if values[index] < 0]
            values[negative], free[negative] = 0.0, False
            if attempt and not negative:
                break
        scales = np.exp(values[FIRST_DIODE + 1 :: 2])
        saturations = np.exp(values[FIRST_DIODE::2] - top_v / scales)
    if covariance is None or not np.isfinite([rms, *values, *scales, *saturations]).all() or saturations.min() <= 0:
        return None
    steepest = np.argsort(scales)
    position = np.count_nonzero(free[:FIRST_DIODE]) + 2 * steepest[0] + 1
    photocurrent, series_ohm, shunt_s = map(float, values[:FIRST_DIODE])
    diodes = tuple((float(saturations[index]), float(scales[index])) for index in steepest)
    scale_uncertainty = rms * float(np.sqrt(abs(covariance[position, position])))
    return DiodeSolution(photocurrent, series_ohm, shunt_s, diodes, rms, scale_uncertainty)


def _refine(
    voltage: Floats, current: Floats, error_scale: Floats, values: Floats, free: np.ndarray
) -> tuple[Floats | None, float]:
    """Improve the free `values` in place, and return their unscaled covariance and the rms error."""
    from scipy.optimize import leastsq

    def evaluate(trial: Floats) -> tuple[Floats, Floats, Floats]:
        values[free] = trial
        return _imbalance(voltage, current, values)

    # The imbalance at the measured current is this many times the error in current.
    conductance = evaluate(values[free])[2]
    weight = 1 / (error_scale * (1 + max(values[SERIES], 0.0) * np.abs(conductance)))
    best, covariance, *_ = leastsq(
        lambda trial: weight * evaluate(trial)[0],
        values[free],
        Dfun=lambda trial: weight * evaluate(trial)[1][free],
        col_deriv=True,
        full_output=True,
        ftol=1e-6,
        maxfev=150,
    )
    errors = weight * evaluate(best)[0]
    return covariance, float(np.sqrt(np.sum(errors**2) / (len(errors) - len(best))))


def _imbalance(voltage: Floats, current: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """What the equation misses by at each point, its derivatives, and the junction's conductance."""
    top_v = voltage.max()
    inner = voltage + current * values[SERIES]
    imbalance = values[PHOTOCURRENT] - values[SHUNT] * inner - current
    conductance = np.full_like(inner, values[SHUNT])
    derivatives = np.empty((len(values), len(inner)))
    for index in range(FIRST_DIODE, len(values), 2):
        scale = np.exp(values[index + 1])
        saturation = np.exp(values[index] - top_v / scale)
        forward = np.exp(np.minimum(values[index] + (inner - top_v) / scale, 200))
        imbalance -= forward - saturation
        conductance += forward / scale
        derivatives[index] = saturation - forward
        derivatives[index + 1] = (forward * (inner - top_v) + saturation * top_v) / scale
    derivatives[PHOTOCURRENT], derivatives[SERIES], derivatives[SHUNT] = 1.0, -conductance * current, -inner
    return imbalance, derivatives, conductance


def first_guess(voltage: Floats, current: Floats, photocurrent: float, shunt_s: float) -> DiodeSolution | None:
    """One diode from a linear regression of V on ln(diode current) and I, where the diode dominates."""
    diode = photocurrent - current - shunt_s * voltage
    steep = (diode > 0.02 * diode.max()) & (diode > shunt_s * voltage) & (diode > 0) & (voltage > 0)
    if np.count_nonzero(steep) < 4:
        return None
    terms = np.column_stack([np.ones_like(diode[steep]), np.log(diode[steep]), -current[steep]])
    weight = np.sqrt(diode[steep] / diode.max())
    offset, scale, series = np.linalg.lstsq(terms * weight[:, None], voltage[steep] * weight)[0]
    if scale <= 0 or abs(offset / scale) > 300:
        return None
    return DiodeSolution(photocurrent, max(series, 0.0), shunt_s, ((np.exp(-offset / scale), scale),), 0.0, 0.0)
