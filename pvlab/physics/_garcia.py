"""Garcia et al.: the maximum-power point of an ideal diode, and its temperature coefficients.

The diode has no series or shunt resistance, so compare these with Suns-Voc pseudo curves.
Voltages are those of one cell. Relative coefficients are in 1/K, normalised at the given temperature.
"""

from dataclasses import dataclass

import numpy as np

from pvlab.errors import InputError
from pvlab.physics._constants import Values, kelvin, thermal_voltage
from pvlab.physics._green import isc_coefficient, radiative_voc, voc_slope
from pvlab.physics._spectra import Spectrum
from pvlab.physics._technologies import Gap

GARCIA_SILICON = Gap(1.206 - 0.27e-3 * kelvin(25.0), -0.27e-3)  # the paper omits Eg0; 1.206 eV fits its figures best


def lambert_w(v_oc: Values, temperature_c: Values = 25.0, ideality: Values = 1.0) -> Values:
    """The paper's W(e·exp(Voc/Vt)), as Wright's omega function, which cannot overflow."""
    from scipy.special import wrightomega

    return np.real(wrightomega(1 + v_oc / (ideality * thermal_voltage(temperature_c))))


def mpp_voltage(v_oc: Values, temperature_c: Values = 25.0, ideality: Values = 1.0) -> Values:
    """Vmpp [V].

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
        Of one cell without resistances [V].

    References
    ----------
    A. Sanchez Garcia et al., Temperature coefficients of solar cell parameters at maximum power point.
    """
    return ideality * thermal_voltage(temperature_c) * (lambert_w(v_oc, temperature_c, ideality) - 1)


def mpp_current(i_sc: Values, v_oc: Values, temperature_c: Values = 25.0, ideality: Values = 1.0) -> Values:
    """Impp or Jmpp, in the unit of `i_sc`.

    Parameters
    ----------
    i_sc
        A current or a current density, positive.
    v_oc
        Of one cell [V], above 0.
    temperature_c
        The junction's temperature [°C].
    ideality
        The diode's ideality factor, usually 1 to 2.

    Returns
    -------
    Values
        Of a diode without resistances.

    References
    ----------
    A. Sanchez Garcia et al., Temperature coefficients of solar cell parameters at maximum power point.
    """
    return i_sc * (1 - 1 / lambert_w(v_oc, temperature_c, ideality))


def garcia_gamma(
    gap: Gap, temperature_c: float = 25.0, isc_coefficient_per_k: float = 0.0, ere_coefficient_per_k: float = 0.0
) -> float:
    """The γ of Green's Eq. 15 for a cell whose recombination is its emission divided by the ERE.

    Parameters
    ----------
    gap
        The band gap and its slope.
    temperature_c
        The junction's temperature [°C].
    isc_coefficient_per_k
        Relative [1/K], usually positive.
    ere_coefficient_per_k
        The relative change of the external radiative efficiency [1/K].

    Returns
    -------
    float
        γ, without a unit.

    References
    ----------
    A. Sanchez Garcia et al., Temperature coefficients of solar cell parameters at maximum power point.
    """
    relative_changes = 2 * gap.slope_ev_k / gap.at(temperature_c) - ere_coefficient_per_k - isc_coefficient_per_k
    return 1 + kelvin(temperature_c) * relative_changes


def mpp_coefficients(
    v_oc: Values,
    voc_coefficient_per_k: Values,
    isc_coefficient_per_k: Values,
    temperature_c: Values = 25.0,
    ideality: Values = 1.0,
) -> tuple[Values, Values]:
    """Relative coefficients [1/K] of Vmpp and of Jmpp, from those of Voc and Isc.

    The paper's γ + Eg0/Vt is written as Voc's 0 K intercept over Vt. That is the same by Green's Eq. 15,
    and a measurement gives it without a gap.

    Parameters
    ----------
    v_oc
        Of one cell [V], above 0.
    voc_coefficient_per_k
        Relative [1/K], about -0.003 for silicon.
    isc_coefficient_per_k
        Relative [1/K], usually positive.
    temperature_c
        The junction's temperature [°C].
    ideality
        The diode's ideality factor, usually 1 to 2.

    Returns
    -------
    tuple[Values, Values]
        Those of Vmpp, negative, and of Jmpp, of either sign [1/K].

    References
    ----------
    A. Sanchez Garcia et al., Temperature coefficients of solar cell parameters at maximum power point.
    """
    t = kelvin(temperature_c)
    w = lambert_w(v_oc, temperature_c, ideality)
    s = v_oc * (1 - voc_coefficient_per_k * t) / (ideality * thermal_voltage(temperature_c))
    return (1 + w * s / (1 - w**2)) / t, isc_coefficient_per_k + s / ((1 - w**2) * t)


@dataclass(frozen=True)
class IdealPoint:
    """An ideal cell at one temperature."""

    temperature_c: float
    j_sc_ma_cm2: float
    v_oc: float
    j_mp_ma_cm2: float
    v_mp: float
    p_mp_mw_cm2: float
    ff: float
    lambert_w: float
    gamma: float
    ppm_per_k: dict[str, float]  # of i_sc, v_oc, i_mp, v_mp, p_mp and ff, normalised at this temperature


@dataclass(frozen=True)
class IdealCell:
    """The paper's cell: it collects every photon above its gap, and emits a fraction `ere` of its losses."""

    gap: Gap
    spectrum: Spectrum
    ere: float  # at 25 °C
    ere_coefficient_per_k: float = 0.0

    def at(self, temperature_c: float) -> IdealPoint:
        """Key points and their coefficients."""
        gap_ev = self.gap.at(temperature_c)
        j_sc = float(self.spectrum.current_above(gap_ev))
        if j_sc <= 0:
            raise InputError(f"This spectrum has no light above a gap of {gap_ev:.3g} eV. Choose another.")
        ere = self.ere * np.exp(self.ere_coefficient_per_k * (temperature_c - 25))
        v_oc = float(radiative_voc(j_sc, gap_ev, temperature_c, ere))
        if v_oc <= 0:
            raise InputError(f"The cell has no Voc at {temperature_c:.0f} °C. Raise its ERE, its gap or the light.")
        v_mp = float(mpp_voltage(v_oc, temperature_c))
        j_mp = float(mpp_current(j_sc, v_oc, temperature_c))

        alpha = isc_coefficient(self.gap, self.spectrum, temperature_c)
        gamma = garcia_gamma(self.gap, temperature_c, alpha, self.ere_coefficient_per_k)
        beta = voc_slope(v_oc, self.gap.intercept_ev, temperature_c, gamma) / v_oc
        of_v_mp, of_j_mp = mpp_coefficients(v_oc, beta, alpha, temperature_c)
        of_p_mp = of_v_mp + of_j_mp
        per_k = {"i_sc": alpha, "v_oc": beta, "i_mp": of_j_mp, "v_mp": of_v_mp, "p_mp": of_p_mp}
        per_k["ff"] = of_p_mp - alpha - beta
        return IdealPoint(
            temperature_c=temperature_c,
            j_sc_ma_cm2=j_sc,
            v_oc=v_oc,
            j_mp_ma_cm2=j_mp,
            v_mp=v_mp,
            p_mp_mw_cm2=j_mp * v_mp,
            ff=j_mp * v_mp / (j_sc * v_oc),
            lambert_w=float(lambert_w(v_oc, temperature_c)),
            gamma=gamma,
            ppm_per_k={name: float(1e6 * value) for name, value in per_k.items()},
        )

    def jmpp_peak_c(self, lowest_c: float = -150.0, highest_c: float = 250.0) -> float | None:
        """The temperature at which Jmpp is greatest (the paper's Tcrit); None if it is not in the range."""
        from scipy.optimize import minimize_scalar

        def negative_jmpp(temperature_c: float) -> float:
            try:
                return -self.at(temperature_c).j_mp_ma_cm2
            except InputError:  # so hot that it gives no power
                return 0.0

        # A spectrum with absorption bands gives several local peaks, so look everywhere first.
        grid = np.linspace(lowest_c, highest_c, 81)
        best = int(np.argmin([negative_jmpp(t) for t in grid]))
        if best in (0, len(grid) - 1):
            return None
        return float(minimize_scalar(negative_jmpp, bounds=(grid[best - 1], grid[best + 1]), method="bounded").x)
