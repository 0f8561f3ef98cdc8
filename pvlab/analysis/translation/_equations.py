"""The equations that move a value or a curve to another temperature and irradiance.

The four procedures follow open implementations of IEC 60891:2021 (Sandia's PV_LIB and LBNL's
IVcorrection). They were not checked against the standard's own text.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import Floats
from pvlab.errors import InputError
from pvlab.physics import kelvin
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2, STANDARD_TEMPERATURE_C, Values

SILICON_EPSILON_V = 1.232  # procedure 4's intercept of Voc at 0 K, for one cell


@dataclass(frozen=True, eq=False)
class MovableCurve:
    """A light curve by rising voltage, with generated current positive."""

    voltage: Floats
    current: Floats
    temperature_c: float
    irradiance_w_m2: float
    i_sc: float
    v_oc: float


@dataclass(frozen=True)
class TranslationParameters:
    """None stands for not known. Rs and κ are constants of a fit, and hold for one procedure only."""

    alpha_per_k: float | None = None  # of Isc, relative to 25 °C
    beta_per_k: float | None = None  # of Voc at 1000 W/m², relative to 25 °C
    v_oc_stc: float | None = None  # V, at 25 °C and 1000 W/m²
    b1: float | None = None  # Voc(1000 W/m²)/Voc(G) = 1 + B1·x + B2·x², with x = ln(1000/G)
    b2: float | None = None
    series_resistance: float | None = None  # Ω, or Ω·cm² where currents are densities
    kappa: float | None = None  # the same, for each kelvin
    epsilon_v: float | None = None  # procedure 4, for one cell
    cells_in_series: int | None = None

    def voc_factor(self, irradiance_w_m2: Values) -> Values:
        """f(G): by how much Voc at 1000 W/m² exceeds that at G, at 25 °C."""
        x = np.log(STANDARD_IRRADIANCE_W_M2 / irradiance_w_m2)
        return 1 + (self.b1 or 0.0) * x + (self.b2 or 0.0) * x**2

    def relative_voc(self, temperature_c: Values, irradiance_w_m2: Values) -> Values:
        """Voc as a fraction of that at 25 °C and 1000 W/m²."""
        f = self.voc_factor(irradiance_w_m2)
        return 1 / f + (self.beta_per_k or 0.0) * f * (temperature_c - STANDARD_TEMPERATURE_C)

    def isc_gain(self, from_c: float, to_c: float) -> float:
        return translate_value(1.0, 1e6 * (self.alpha_per_k or 0.0), from_c, to_c)


def translate_value(
    value: float, ppm_per_k: float, from_c: float, to_c: float = 25.0, reference_c: float = 25.0
) -> float:
    """Emery's Eq. 2, which is exact for a straight line. The coefficient is relative to `reference_c`.

    Parameters
    ----------
    value
        In any unit.
    ppm_per_k
        Its relative coefficient [ppm/K], negative if it falls with heat.
    from_c, to_c, reference_c
        Where it was measured, where it is wanted, and what the coefficient is relative to [°C].

    Returns
    -------
    float
        In the unit of `value`.

    References
    ----------
    K. Emery et al., Temperature dependence of photovoltaic cells, modules, and systems (1996), Eq. 2.
    """
    here, there = (1 + 1e-6 * ppm_per_k * (t - reference_c) for t in (from_c, to_c))
    if min(here, there) <= 0:
        raise InputError(
            f"With {ppm_per_k:g} ppm/K the value passes through zero on the way from {from_c:g} to {to_c:g} °C. "
            "Check the coefficient's unit, and that temperatures are in °C."
        )
    return value * there / here


def equivalent_cell_temperature(v_oc: float, irradiance_w_m2: float, parameters: TranslationParameters) -> float:
    """The junction temperature [°C] that explains a Voc: procedure 2 turned round, as in IEC 60904-5.

    Parameters
    ----------
    v_oc
        Of the whole device [V].
    irradiance_w_m2
        At which it was measured [W/m²].
    parameters
        They need `v_oc_stc` and `beta_per_k`, and away from 1000 W/m² `b1`.

    References
    ----------
    IEC 60904-5, as open sources describe it.
    """
    if not parameters.beta_per_k or not parameters.v_oc_stc:
        raise InputError("A cell temperature from Voc needs the Voc coefficient, and Voc at 25 °C and 1000 W/m².")
    if parameters.b1 is None and abs(irradiance_w_m2 / STANDARD_IRRADIANCE_W_M2 - 1) > 0.001:
        raise InputError(
            "Away from 1000 W/m² a cell temperature from Voc needs B1. Give it, or data at two irradiances."
        )
    f = parameters.voc_factor(irradiance_w_m2)
    found = float(STANDARD_TEMPERATURE_C + (v_oc * f / parameters.v_oc_stc - 1) / (parameters.beta_per_k * f**2))
    if not -150 < found < 250:
        raise InputError(f"A Voc of {v_oc:g} V would mean {found:.0f} °C. Check that it is this device's, in volts.")
    return found


def procedure_1(
    sweep: MovableCurve, temperature_c: float, irradiance_w_m2: float, p: TranslationParameters
) -> MovableCurve:
    """Shift every point by the same current. α and β are taken at the target irradiance."""
    warming = temperature_c - sweep.temperature_c
    i_sc = sweep.i_sc * irradiance_w_m2 / sweep.irradiance_w_m2 * p.isc_gain(sweep.temperature_c, temperature_c)
    current = sweep.current + i_sc - sweep.i_sc
    v_oc_stc = p.v_oc_stc or sweep.v_oc / p.relative_voc(sweep.temperature_c, sweep.irradiance_w_m2)
    shift_v = v_oc_stc * (p.beta_per_k or 0.0) * p.voc_factor(irradiance_w_m2) * warming
    resistive_v = (p.series_resistance or 0.0) * (i_sc - sweep.i_sc) + (p.kappa or 0.0) * current * warming
    return MovableCurve(sweep.voltage + shift_v - resistive_v, current, temperature_c, irradiance_w_m2, i_sc, np.nan)


def procedure_2(
    sweep: MovableCurve, temperature_c: float, irradiance_w_m2: float, p: TranslationParameters
) -> MovableCurve:
    """Scale the current, and shift the voltage as Voc shifts."""
    gain = irradiance_w_m2 / sweep.irradiance_w_m2 * p.isc_gain(sweep.temperature_c, temperature_c)
    current = gain * sweep.current
    v_oc = sweep.v_oc * p.relative_voc(temperature_c, irradiance_w_m2)
    v_oc /= p.relative_voc(sweep.temperature_c, sweep.irradiance_w_m2)
    kappa = p.kappa or 0.0
    resistance = (p.series_resistance or 0.0) + kappa * (sweep.temperature_c - STANDARD_TEMPERATURE_C)
    resistive_v = resistance * (current - sweep.current) + kappa * current * (temperature_c - sweep.temperature_c)
    voltage = sweep.voltage + v_oc - sweep.v_oc - resistive_v
    return MovableCurve(voltage, current, temperature_c, irradiance_w_m2, gain * sweep.i_sc, v_oc)


def procedure_3(sweeps: Sequence[MovableCurve], weights: Sequence[float]) -> MovableCurve:
    """Mix curves, pairing the points that lie equally far below each one's Isc. The weights add up to 1."""
    from scipy.interpolate import PchipInterpolator

    tables = []
    for sweep in sweeps:
        volts, first = np.unique(sweep.voltage, return_index=True)
        fine = np.linspace(volts[0], volts[-1], 8 * len(volts))
        # Sorting undoes the noise on the flat part, where the curve could not be turned round.
        tables.append((np.sort(PchipInterpolator(volts, sweep.i_sc - sweep.current[first])(fine)), fine))
    reach = min(below[-1] for below, _ in tables)
    main = tables[int(np.argmax(weights))][0]
    below_isc = np.append(main[main < reach][::4], reach)

    def mixed(values: Sequence[Values]) -> Values:
        return sum(weight * value for weight, value in zip(weights, values, strict=True))

    i_sc = mixed([sweep.i_sc for sweep in sweeps])
    voltage = mixed([np.interp(below_isc, *table) for table in tables])
    order = np.argsort(voltage, kind="stable")
    conditions = mixed([np.array([sweep.temperature_c, sweep.irradiance_w_m2]) for sweep in sweeps])
    return MovableCurve(
        voltage[order], (i_sc - below_isc)[order], float(conditions[0]), float(conditions[1]), i_sc, np.nan
    )


def procedure_4(
    sweep: MovableCurve, temperature_c: float, irradiance_w_m2: float, p: TranslationParameters
) -> MovableCurve:
    """For crystalline silicon, from one curve. It presumes the Voc coefficient, so it cannot measure one."""
    lit = procedure_1(sweep, sweep.temperature_c, irradiance_w_m2, p)
    intercept_v = (p.cells_in_series or 1) * (p.epsilon_v or SILICON_EPSILON_V)
    stretch = (temperature_c - sweep.temperature_c) / kelvin(sweep.temperature_c)
    i_sc = lit.i_sc * p.isc_gain(sweep.temperature_c, temperature_c)
    voltage = lit.voltage + stretch * (lit.voltage - intercept_v)
    return replace(lit, voltage=voltage, current=lit.current + i_sc - lit.i_sc, temperature_c=temperature_c, i_sc=i_sc)
