"""M. A. Green, "General temperature dependence of solar cell performance and implications for device
modelling", Progress in Photovoltaics 11 (2003) 333.

Voltages are those of one cell. Relative coefficients are in 1/K, normalised at the given temperature.
"""

import numpy as np

from pvlab.physics.constants import (
    CHARGE_C,
    LIGHT_SPEED_M_S,
    PLANCK_J_S,
    Values,
    kelvin,
    thermal_voltage,
)
from pvlab.physics.spectra import Spectrum
from pvlab.physics.technologies import Gap

# 2π·q⁴/(h³c²), in mA/(cm²·V³)
EMISSION_MA_CM2_V3 = 0.1 * 2 * np.pi * CHARGE_C**4 / (PLANCK_J_S**3 * LIGHT_SPEED_M_S**2)


def voc_slope(v_oc: Values, gap_intercept_ev: Values, temperature_c: Values = 25.0, gamma: Values = 3.0) -> Values:
    """dVoc/dT [V/K] by Eq. 15, with the ideality factor folded into γ.

    For junctions in series give the sums of their voltages, intercepts and γ.
    """
    return -(gap_intercept_ev - v_oc + gamma * thermal_voltage(temperature_c)) / kelvin(temperature_c)


def voc_intercept(v_oc: Values, slope_v_k: Values, temperature_c: Values = 25.0) -> Values:
    """Where the line of Voc against temperature meets 0 K [V]. Eq. 15 puts it at Eg0 + γ·kT/q."""
    return v_oc - slope_v_k * kelvin(temperature_c)


def gamma_from_voc_slope(
    v_oc: Values, slope_v_k: Values, gap_intercept_ev: Values, temperature_c: Values = 25.0
) -> Values:
    """The γ with which Eq. 15 gives a measured slope. Commercial silicon has 0.7 to 2.4."""
    return (voc_intercept(v_oc, slope_v_k, temperature_c) - gap_intercept_ev) / thermal_voltage(temperature_c)


def radiative_voc(j_sc_ma_cm2: Values, gap_ev: Values, temperature_c: Values = 25.0, ere: Values = 1.0) -> Values:
    """Voc [V] by Eq. 20 and 21, for an external radiative efficiency `ere` (Green's REQE).

    The paper's minus sign before the logarithm would put Voc above the gap; this uses a plus.
    """
    vt = thermal_voltage(temperature_c)
    return gap_ev + vt * np.log(ere * j_sc_ma_cm2 / (EMISSION_MA_CM2_V3 * vt * gap_ev**2))


def radiative_efficiency(v_oc: Values, j_sc_ma_cm2: Values, gap_ev: Values, temperature_c: Values = 25.0) -> Values:
    """The external radiative efficiency, as a fraction, that explains a Voc by Eq. 21."""
    return np.exp((v_oc - radiative_voc(j_sc_ma_cm2, gap_ev, temperature_c)) / thermal_voltage(temperature_c))


def isc_coefficient(gap: Gap, spectrum: Spectrum, temperature_c: float = 25.0, collection_per_k: float = 0.0) -> float:
    """Relative Isc coefficient [1/K] by Eq. 22: the term of the moving gap, plus that of collection.

    The gap is a sharp edge here, so beside an absorption band of the spectrum the result is erratic.
    """
    edge_ev = gap.at(temperature_c)
    gap_term = -spectrum.current_per_ev(edge_ev) * gap.slope_ev_k / spectrum.current_above(edge_ev)
    return float(gap_term + collection_per_k)


def ideal_fill_factor(v_oc: Values, temperature_c: Values = 25.0, ideality: Values = 1.0) -> Values:
    """FF0: the fill factor without series or shunt resistance. Good to 0.0002 for Voc above 12·n·kT/q."""
    v = v_oc / (ideality * thermal_voltage(temperature_c))
    return (v - np.log(v + 0.72)) / (v + 1)


def ff_coefficient(
    v_oc: Values, voc_coefficient_per_k: Values, temperature_c: Values = 25.0, ideality: Values = 1.0
) -> Values:
    """Relative FF coefficient [1/K] by Eq. 23, to about 5 %, if resistances and ideality are steady."""
    ideal = ideal_fill_factor(v_oc, temperature_c, ideality)
    return (1 - 1.02 * ideal) * (voc_coefficient_per_k - 1 / kelvin(temperature_c))


def generic_voc_slope(
    v_oc: Values, gap_ev: Values, temperature_c: Values = 25.0, *, n: Values, m: Values, gamma: Values
) -> Values:
    """dVoc/dT [V/K] by Eq. 26, for a diode of ideality n whose I0 goes as T^γ·exp(-Eg/mkT).

    The gap is held constant. Green recommends m = n/1.07 and γ = 3/n. With Eg0 as the gap keep m = n,
    or the shift of the gap counts twice.
    """
    return voc_slope(v_oc, n * gap_ev / m, temperature_c, gamma * n)
