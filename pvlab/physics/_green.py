"""M. A. Green, "General temperature dependence of solar cell performance and implications for device
modelling", Progress in Photovoltaics 11 (2003) 333.

Voltages are those of one cell. Relative coefficients are in 1/K, normalised at the given temperature.
"""

import numpy as np

from pvlab.physics._constants import CHARGE_C, LIGHT_SPEED_M_S, PLANCK_J_S, Values, kelvin, thermal_voltage
from pvlab.physics._spectra import Spectrum
from pvlab.physics._technologies import Gap

# 2π·q⁴/(h³c²), in mA/(cm²·V³)
EMISSION_MA_CM2_V3 = 0.1 * 2 * np.pi * CHARGE_C**4 / (PLANCK_J_S**3 * LIGHT_SPEED_M_S**2)


def voc_slope(v_oc: Values, gap_intercept_ev: Values, temperature_c: Values = 25.0, gamma: Values = 3.0) -> Values:
    """dVoc/dT [V/K] by Eq. 15, with the ideality factor folded into γ.

    For junctions in series give the sums of their voltages, intercepts and γ.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    gap_intercept_ev
        The band gap, followed in a straight line to 0 K [eV].
    temperature_c
        The junction's temperature [°C].
    gamma
        The power of T in the saturation current, usually 1 to 4.

    Returns
    -------
    Values
        [V/K], negative.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 15.
    """
    return -(gap_intercept_ev - v_oc + gamma * thermal_voltage(temperature_c)) / kelvin(temperature_c)


def voc_intercept(v_oc: Values, slope_v_k: Values, temperature_c: Values = 25.0) -> Values:
    """Where the line of Voc against temperature meets 0 K [V]. Eq. 15 puts it at Eg0 + γ·kT/q.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    slope_v_k
        dVoc/dT of one cell [V/K], negative.
    temperature_c
        The junction's temperature [°C].

    Returns
    -------
    Values
        [V], for one cell.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 15.
    """
    return v_oc - slope_v_k * kelvin(temperature_c)


def gamma_from_voc_slope(
    v_oc: Values, slope_v_k: Values, gap_intercept_ev: Values, temperature_c: Values = 25.0
) -> Values:
    """The γ with which Eq. 15 gives a measured slope. Commercial silicon has 0.7 to 2.4.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    slope_v_k
        dVoc/dT of one cell [V/K], negative.
    gap_intercept_ev
        The band gap, followed in a straight line to 0 K [eV].
    temperature_c
        The junction's temperature [°C].

    Returns
    -------
    Values
        γ, without a unit.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 15.
    """
    return (voc_intercept(v_oc, slope_v_k, temperature_c) - gap_intercept_ev) / thermal_voltage(temperature_c)


def radiative_voc(j_sc_ma_cm2: Values, gap_ev: Values, temperature_c: Values = 25.0, ere: Values = 1.0) -> Values:
    """Voc [V] by Eq. 20 and 21, for an external radiative efficiency `ere` (Green's REQE).

    The paper's minus sign before the logarithm would put Voc above the gap; this uses a plus.

    Parameters
    ----------
    j_sc_ma_cm2
        The short-circuit current density [mA/cm²], positive.
    gap_ev
        The band gap at that temperature [eV].
    temperature_c
        The junction's temperature [°C].
    ere
        A fraction, up to 1.

    Returns
    -------
    Values
        Of one cell [V].

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 20 and 21.
    """
    vt = thermal_voltage(temperature_c)
    return gap_ev + vt * np.log(ere * j_sc_ma_cm2 / (EMISSION_MA_CM2_V3 * vt * gap_ev**2))


def radiative_efficiency(v_oc: Values, j_sc_ma_cm2: Values, gap_ev: Values, temperature_c: Values = 25.0) -> Values:
    """The external radiative efficiency, as a fraction, that explains a Voc by Eq. 21.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    j_sc_ma_cm2
        The short-circuit current density [mA/cm²], positive.
    gap_ev
        The band gap at that temperature [eV].
    temperature_c
        The junction's temperature [°C].

    Returns
    -------
    Values
        A fraction. Above 1, the inputs do not belong together.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 21.
    """
    return np.exp((v_oc - radiative_voc(j_sc_ma_cm2, gap_ev, temperature_c)) / thermal_voltage(temperature_c))


def isc_coefficient(gap: Gap, spectrum: Spectrum, temperature_c: float = 25.0, collection_per_k: float = 0.0) -> float:
    """Relative Isc coefficient [1/K] by Eq. 22: the term of the moving gap, plus that of collection.

    The gap is a sharp edge here, so beside an absorption band of the spectrum the result is erratic.

    Parameters
    ----------
    gap
        The band gap and its slope.
    spectrum
        The light on the cell.
    temperature_c
        The junction's temperature [°C].
    collection_per_k
        The relative change of the share of carriers that is collected [1/K].

    Returns
    -------
    float
        [1/K], positive where the gap shrinks with heat.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 22.
    """
    edge_ev = gap.at(temperature_c)
    gap_term = -spectrum.current_per_ev(edge_ev) * gap.slope_ev_k / spectrum.current_above(edge_ev)
    return float(gap_term + collection_per_k)


def ideal_fill_factor(v_oc: Values, temperature_c: Values = 25.0, ideality: Values = 1.0) -> Values:
    """FF0: the fill factor without series or shunt resistance. Good to 0.0002 for Voc above 12·n·kT/q.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    temperature_c
        The junction's temperature [°C].
    ideality
        The diode's ideality factor, usually 1 to 2.

    Returns
    -------
    Values
        A fraction.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333.
    """
    v = v_oc / (ideality * thermal_voltage(temperature_c))
    return (v - np.log(v + 0.72)) / (v + 1)


def ff_coefficient(
    v_oc: Values, voc_coefficient_per_k: Values, temperature_c: Values = 25.0, ideality: Values = 1.0
) -> Values:
    """Relative FF coefficient [1/K] by Eq. 23, to about 5 %, if resistances and ideality are steady.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    voc_coefficient_per_k
        Relative [1/K], about -0.003 for silicon.
    temperature_c
        The junction's temperature [°C].
    ideality
        The diode's ideality factor, usually 1 to 2.

    Returns
    -------
    Values
        [1/K], negative for a working cell.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 23.
    """
    ideal = ideal_fill_factor(v_oc, temperature_c, ideality)
    return (1 - 1.02 * ideal) * (voc_coefficient_per_k - 1 / kelvin(temperature_c))


def generic_voc_slope(
    v_oc: Values, gap_ev: Values, temperature_c: Values = 25.0, *, n: Values, m: Values, gamma: Values
) -> Values:
    """dVoc/dT [V/K] by Eq. 26, for a diode of ideality n whose I0 goes as T^γ·exp(-Eg/mkT).

    The gap is held constant. Green recommends m = n/1.07 and γ = 3/n. With Eg0 as the gap keep m = n,
    or the shift of the gap counts twice.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    gap_ev
        The band gap at that temperature [eV].
    temperature_c
        The junction's temperature [°C].
    n, m, gamma
        As above, without units.

    Returns
    -------
    Values
        [V/K], negative.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333, Eq. 26.
    """
    return voc_slope(v_oc, n * gap_ev / m, temperature_c, gamma * n)
