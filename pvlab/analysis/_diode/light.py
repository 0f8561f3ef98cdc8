"""Single-diode parameters of light curves against temperature."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pvlab._model import Curve, Floats
from pvlab.analysis._diode import equation
from pvlab.physics import thermal_voltage

WORST_RMS = 0.01  # of Isc
WORST_IDEALITY_UNCERTAINTY = 0.1


@dataclass(frozen=True)
class DiodeFit:
    """One light curve. The five parameters bear the names that `pvlib.pvsystem.singlediode` takes.

    Currents are in the curve's unit, so resistances are in Ω·cm² for a density. A real cell has more
    than one diode, so these describe the curve: a second diode raises `ideality` and lowers
    `resistance_series`.
    """

    temperature_c: float | None
    irradiance_w_m2: float | None
    current_unit: str
    photocurrent: float | None = None
    saturation_current: float | None = None
    resistance_series: float | None = None  # 0 where it is too small to show
    resistance_shunt: float | None = None  # None also where it is too large to show
    nNsVth: float | None = None
    ideality: float | None = None  # for one cell; needs the temperature
    rms_error: float | None = None  # as a fraction of Isc
    reason: str | None = None  # why there is no fit

    def pvlib_arguments(self) -> dict[str, float]:
        """Keyword arguments of `pvlib.pvsystem.singlediode`; empty if there is no fit."""
        if self.reason:
            return {}
        names = ("photocurrent", "saturation_current", "resistance_series", "nNsVth")
        return {name: getattr(self, name) for name in names} | {"resistance_shunt": self.resistance_shunt or np.inf}


def analyze_diode(curves: Iterable[Curve], *, cells_in_series: int | None = 1) -> tuple[DiodeFit, ...]:
    """A fit for each light curve, in either sign convention and in the order given."""
    return tuple(fit_single_diode(curve, cells_in_series=cells_in_series) for curve in curves)


def fit_single_diode(curve: Curve, *, cells_in_series: int | None = 1) -> DiodeFit:
    """Fit the part of a light curve from just below 0 V to a forward current as large as Isc."""
    conditions = (curve.temperature_c, curve.irradiance_w_m2, curve.current_unit)
    solution = _solve(*equation.generator_points(curve))
    if isinstance(solution, str):
        return DiodeFit(*conditions, reason=solution)
    saturation, scale = solution.diodes[0]
    ideality = None
    if curve.temperature_c is not None:
        ideality = scale / ((cells_in_series or 1) * thermal_voltage(curve.temperature_c))
        if not equation.IDEALITY_RANGE[0] <= ideality <= equation.IDEALITY_RANGE[1]:
            reason = f"Its ideality factor would be {ideality:.3g}. Check the number of cells in series."
            return DiodeFit(*conditions, reason=reason)
    # A shunt that takes less at Voc than the fit misses by is not measured.
    v_oc = scale * np.log1p(solution.photocurrent / saturation)
    shunt_shows = solution.shunt_s * v_oc > 0.5 * solution.rms * solution.photocurrent
    shunt = 1 / solution.shunt_s if shunt_shows else None
    return DiodeFit(
        *conditions, solution.photocurrent, saturation, solution.series_ohm, shunt, scale, ideality, solution.rms
    )


def _solve(voltage: Floats, current: Floats) -> equation.DiodeSolution | str:
    if len(voltage) < equation.FEWEST_POINTS:
        return f"It has under {equation.FEWEST_POINTS} points."
    i_sc = float(np.interp(0.0, voltage, current))
    if i_sc <= 0 or voltage[-1] <= 0 or voltage[0] > 0.2 * voltage[-1] or current.min() > 0.1 * i_sc:
        return "It does not run from short circuit to open circuit under light."
    keep = (current > -i_sc) & (voltage > -0.1 * voltage[-1])
    voltage, current = voltage[keep], current[keep]
    flat = voltage < 0.4 * voltage.max(initial=0.0, where=current > 0)
    if len(voltage) < equation.FEWEST_POINTS or len(np.unique(voltage[flat])) < 2:
        return "It has too few points between short circuit and open circuit."
    slope, photocurrent = np.polyfit(voltage[flat], current[flat], 1)
    start = equation.first_guess(voltage, current, photocurrent, max(-slope, 0.0))
    solution = start and equation.fit_diodes(voltage, current, np.full_like(current, i_sc), start, lit=True)
    if not solution or solution.photocurrent <= 0 or solution.scale_uncertainty > WORST_IDEALITY_UNCERTAINTY:
        return "Its bend does not define a diode. It has too few points there, or too much noise, shunt or resistance."
    if solution.rms > WORST_RMS:
        return f"One diode misses it by {solution.rms:.1%} of Isc, so its parameters would mean nothing."
    return solution
