"""Dark I-V curves: a diode fit at each temperature, and the saturation current's activation energy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import Curve, Floats
from pvlab.analysis._diode import equation
from pvlab.analysis._diode.trend import fit_trend
from pvlab.physics import kelvin, thermal_voltage

RELATIVE_ERROR = 0.01  # each point counts as if it were this good, or as good as the noise allows
WORST_RMS = 2.5  # in those errors
WORST_IDEALITY_UNCERTAINTY = 0.05
LEAST_SPAN_K = 15.0
STRAIGHT_V = 0.003  # rms about the Arrhenius line, for each cell


@dataclass(frozen=True)
class DarkFit:
    """One dark curve. Currents are in the curve's unit, so resistances are in Ω·cm² for a density."""

    temperature_c: float | None
    current_unit: str
    saturation_current: float | None = None
    ideality: float | None = None  # for one cell; a tandem's junctions add
    series_resistance: float | None = None  # None also where it is too small to show
    shunt_resistance: float | None = None  # None also where it is too large to show
    # A second exponential, where one does not fit: recombination in the junction, or a non-ohmic shunt.
    second_saturation_current: float | None = None
    second_ideality: float | None = None
    highest_current: float | None = None
    reason: str | None = None  # why there is no fit


@dataclass(frozen=True)
class DarkAnalysis:
    """I0 goes as exp(-Ea/(n·kT)). Recombination in the bulk puts Ea at the gap's 0 K intercept, or
    up to 0.1 eV above it; recombination at an interface puts it lower.
    """

    fits: tuple[DarkFit, ...]
    activation_energy_ev: float | None = None  # Ea, for one cell
    scatter_interval_ev: float | None = None  # 95 %, from the scatter alone
    apparent_activation_energy_ev: float | None = None  # Ea/n: the slope of a plain Arrhenius plot of I0
    temperature_range_c: tuple[float, float] | None = None  # of the fits that Ea rests on
    reason: str | None = None  # why there is no Ea, or why its range is short


def analyze_dark(curves: Iterable[Curve], *, cells_in_series: int | None = 1) -> DarkAnalysis:
    """Fit dark curves, in either sign convention. Curves that the reviewer excluded are left out."""
    cells = cells_in_series or 1
    fits = tuple(_fit_dark(curve, cells) for curve in curves if curve.excluded_reason is None)
    good = [fit for fit in fits if fit.reason is None]
    good = sorted((fit for fit in good if fit.current_unit == good[0].current_unit), key=_temperature)
    if not _enough(good):
        reason = f"An activation energy needs good dark curves at three temperatures over {LEAST_SPAN_K:g} K."
        return DarkAnalysis(fits, reason=reason)
    # Other ways of conduction take over in the cold, so give up the coldest curves first.
    for coldest in range(len(good)):
        if _enough(good[coldest:]) and (found := _arrhenius(fits, good[coldest:])):
            short = "Colder curves leave the Arrhenius line, and are not in the activation energy."
            return replace(found, reason=short if coldest else None)
    return DarkAnalysis(fits, reason="The saturation current follows no Arrhenius line in this range.")


def _temperature(fit: DarkFit) -> float:
    return fit.temperature_c or 0.0


def _enough(fits: Sequence[DarkFit]) -> bool:
    temperatures = {round(_temperature(fit)) for fit in fits}
    return len(temperatures) >= 3 and max(temperatures) - min(temperatures) >= LEAST_SPAN_K


def _arrhenius(every: tuple[DarkFit, ...], fits: Sequence[DarkFit]) -> DarkAnalysis | None:
    temperature_c, ideality, highest = np.array([(f.temperature_c, f.ideality, f.highest_current) for f in fits]).T
    # The usual plot of n·ln(I0) changes with the unit of current once n varies. The junction's voltage
    # at a measured current does not, and meets 0 K at the same Ea.
    junction_v = [_junction_voltage(fit, float(np.median(highest)) / 5) for fit in fits]
    line = fit_trend(kelvin(temperature_c), junction_v)
    if line.rms > STRAIGHT_V or line.slope >= 0:
        return None
    apparent = line.value / float(ideality.mean())
    span = (float(temperature_c.min()), float(temperature_c.max()))
    return DarkAnalysis(every, line.value, line.value_interval, apparent, span)


def _junction_voltage(fit: DarkFit, current: float) -> float:
    """Of one cell. Both diodes count, because their sum is better known than how it is shared."""
    assert fit.saturation_current and fit.ideality
    vt = thermal_voltage(_temperature(fit))
    diodes = [(fit.saturation_current, fit.ideality), (fit.second_saturation_current or 0.0, fit.second_ideality or 1)]
    voltage = fit.ideality * vt * np.log1p(current / fit.saturation_current)
    for _ in range(6):  # Newton's method on the logarithm, which is nearly straight
        parts = [(saturation * np.exp(voltage / (n * vt)), n * vt) for saturation, n in diodes if saturation]
        total = sum(part for part, _ in parts)
        voltage -= np.log(total / current) * total / sum(part / scale for part, scale in parts)
    return float(voltage)


def _fit_dark(curve: Curve, cells: int) -> DarkFit:
    def refused(reason: str) -> DarkFit:
        return DarkFit(curve.temperature_c, curve.current_unit, reason=reason)

    if curve.temperature_c is None:
        return refused("Its temperature is not known.")
    voltage, current = equation.generator_points(curve)
    voltage, current = voltage[voltage > 0], current[voltage > 0]
    if len(voltage) < equation.FEWEST_POINTS:
        return refused(f"It has under {equation.FEWEST_POINTS} points in forward bias.")
    solution = _solve(voltage, current)
    if solution is None:
        return refused("It shows no diode. Sweep further into forward bias, and check the contacts.")
    if solution.rms > WORST_RMS or solution.scale_uncertainty > WORST_IDEALITY_UNCERTAINTY:
        return refused("The diode equation does not describe it. Stray light or a contact barrier can do that.")
    volts_per_ideality = cells * thermal_voltage(curve.temperature_c)
    (saturation, ideality), *second = [(i_0, scale / volts_per_ideality) for i_0, scale in solution.diodes]
    second_saturation, second_ideality = second[0] if second else (None, None)
    if not equation.IDEALITY_RANGE[0] <= ideality <= equation.IDEALITY_RANGE[1]:
        return refused(f"Its ideality factor would be {ideality:.3g}. Check the number of cells in series.")
    resistances = (solution.series_ohm or None, _shunt_resistance(solution, voltage, current))
    fit = DarkFit(curve.temperature_c, curve.current_unit, saturation, ideality, *resistances)
    fit = replace(fit, second_saturation_current=second_saturation, second_ideality=second_ideality)
    return replace(fit, highest_current=float(-current.min()))


def _noise(current: Floats) -> float:
    """From third differences at low bias, where the curve itself is smooth."""
    return float(np.median(np.abs(np.diff(current[: max(len(current) // 3, 8)], 3))) / 3)


def _shunt_resistance(solution: equation.DiodeSolution, voltage: Floats, current: Floats) -> float | None:
    """The slope at 0 V, if the shunt sets it and it stands above the noise."""
    leak_s = solution.shunt_s + sum(i_0 / scale for i_0, scale in solution.diodes[1:])
    main_s = solution.diodes[0][0] / solution.diodes[0][1]
    return 1 / leak_s if leak_s > 10 * main_s and leak_s * voltage.max() / 3 > 3 * _noise(current) else None


def _solve(voltage: Floats, current: Floats) -> equation.DiodeSolution | None:
    if current.min() >= 0:
        return None
    error = np.hypot(RELATIVE_ERROR * current, max(_noise(current), -1e-9 * current.min()))
    low = slice(max(len(voltage) // 5, 3))
    shunt_s = max(float(-np.sum(voltage[low] * current[low]) / np.sum(voltage[low] ** 2)), 0.0)
    start = equation.first_guess(voltage, current, 0.0, shunt_s)
    if start is None:
        return None
    one = equation.fit_diodes(voltage, current, error, start, lit=False)
    if one and one.rms < 1:
        return one
    main = start.diodes[0]
    knee_v = 0.6 * float(voltage.max())
    knee_current = max(float(-np.interp(knee_v, voltage, current)), -1e-6 * float(current.min()))
    for flatter in (2.0, 6.0):
        second = (0.3 * knee_current / np.expm1(knee_v / (flatter * main[1])), flatter * main[1])
        two = equation.fit_diodes(voltage, current, error, replace(start, diodes=(main, second)), lit=False)
        if two and two.rms < (0.7 * one.rms if one else np.inf) and _first_diode_rules(two, voltage, current):
            return two
    return one


def _first_diode_rules(solution: equation.DiodeSolution, voltage: Floats, current: Floats) -> bool:
    """Two diodes mean something only if they differ, and the steeper one carries the highest currents."""
    (saturation, scale), (_, second_scale) = solution.diodes
    top = np.log(saturation) + (voltage[-1] + current[-1] * solution.series_ohm) / scale
    distinct = second_scale > 1.25 * scale and solution.scale_uncertainty <= WORST_IDEALITY_UNCERTAINTY
    return bool(distinct and top > np.log(-0.5 * current.min()))
