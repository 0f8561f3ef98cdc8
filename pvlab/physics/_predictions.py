"""Whole predictions for a cell or a module, with no measurement: what `pvlab model` prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import KEY_POINTS
from pvlab.errors import InputError
from pvlab.physics import _garcia as garcia
from pvlab.physics import _green as green
from pvlab.physics import _spectra as spectra
from pvlab.physics import _technologies as technologies
from pvlab.physics._constants import STANDARD_TEMPERATURE_C
from pvlab.physics._module import AmarModule, Module
from pvlab.physics._technologies import Gap

ISC_HALF_SPAN_K = 30.0


@dataclass(frozen=True)
class CellPrediction:
    """One cell without resistances, by Green's equations. Everything is at `temperature_c`."""

    technology: str
    temperature_c: float
    junctions: int
    gap_ev: float  # summed over the junctions, as are the next and Voc
    gap_intercept_ev: float
    j_sc_ma_cm2: float
    v_oc: float
    gamma: float  # of each junction
    ideality: float  # likewise
    voc_slope_v_k: float  # Eq. 15
    voc_intercept_v: float
    radiative_voc: float | None  # Eq. 20; None for a tandem, as are the next two
    radiative_efficiency: float | None  # Eq. 21
    generic_voc_ppm_per_k: float | None  # Eq. 26, if its m was given
    isc_gap_term_ppm_per_k: float  # Eq. 22 for a sharp edge at this very temperature
    ideal_ff: float
    ppm_per_k: Mapping[str, float]  # by KEY_POINTS; Isc's gap term is averaged over ±30 K
    published_ppm_per_k: Mapping[str, float]
    published_source: str


def predict_cell(
    technology: str = "perc",
    *,
    v_oc: float | None = None,
    j_sc_ma_cm2: float | None = None,
    gap: Gap | None = None,
    temperature_c: float = STANDARD_TEMPERATURE_C,
    gamma: float = 3.0,
    ideality: float = 1.0,
    m: float | None = None,
    collection_ppm_per_k: float = 0.0,
    spectrum: str | None = None,
) -> CellPrediction:
    """Coefficients from Voc and the gap. `v_oc` and `j_sc_ma_cm2` hold at `temperature_c`.

    What is not given is typical of the technology. A tandem's Isc is taken to be its top junction's.

    Parameters
    ----------
    technology
        One of the keys of `TECHNOLOGIES`.
    v_oc
        Of one cell [V], above 0.
    j_sc_ma_cm2
        The short-circuit current density [mA/cm²], positive.
    gap
        The band gap and its slope.
    temperature_c
        The junction's temperature [°C].
    gamma
        γ of Eq. 15.
    ideality
        The diode's ideality factor, usually 1 to 2.
    m
        m of Eq. 25. If it is given, Eq. 26 is evaluated too.
    collection_ppm_per_k
        The collection term of Eq. 22 [ppm/K].
    spectrum
        One of `SPECTRUM_NAMES`.

    Returns
    -------
    CellPrediction
        Its relative coefficients are in ppm/K.

    References
    ----------
    M. A. Green, Progress in Photovoltaics 11 (2003) 333.
    """
    kind = technologies.technology(technology)
    gaps = (gap or kind.gaps[0], *kind.gaps[1:])
    gap_ev, intercept_ev = sum(g.at(temperature_c) for g in gaps), sum(g.intercept_ev for g in gaps)
    all_gamma, all_ideality = gamma * len(gaps), ideality * len(gaps)
    if v_oc is None:
        v_oc = kind.v_oc + (temperature_c - 25) * green.voc_slope(kind.v_oc, intercept_ev, 25.0, all_gamma)
    if not 0 < v_oc < gap_ev:
        raise InputError(
            f"Voc is {v_oc:.4g} V, but must lie between 0 and the gap, {gap_ev:.4g} eV. "
            "Give the Voc of one cell, in volts, and its technology or gap."
        )
    j_sc = kind.j_sc_ma_cm2 if j_sc_ma_cm2 is None else j_sc_ma_cm2
    light = spectra.spectrum(spectrum or kind.spectrum)
    colder, warmer = (light.current_above(gaps[0].at(temperature_c + k)) for k in (-ISC_HALF_SPAN_K, ISC_HALF_SPAN_K))
    if min(j_sc, colder, warmer) <= 0:
        raise InputError("The cell gets no current from this light. Check Jsc, the gap and the spectrum.")

    slope = green.voc_slope(v_oc, intercept_ev, temperature_c, all_gamma)
    alpha = np.log(warmer / colder) / (2 * ISC_HALF_SPAN_K) + 1e-6 * collection_ppm_per_k
    beta = slope / v_oc
    of_ff = green.ff_coefficient(v_oc, beta, temperature_c, all_ideality)
    of_v_mp, of_i_mp = garcia.mpp_coefficients(v_oc, beta, alpha, temperature_c, all_ideality)
    per_k = (alpha, beta, of_i_mp, of_v_mp, alpha + beta + of_ff, of_ff)

    limit_v = efficiency = generic = None
    if len(gaps) == 1:
        limit_v = float(green.radiative_voc(j_sc, gap_ev, temperature_c))
        efficiency = float(green.radiative_efficiency(v_oc, j_sc, gap_ev, temperature_c))
        if v_oc > limit_v:
            raise InputError(f"Voc is {v_oc:.4g} V, above the radiative limit of {limit_v:.4g} V. Check Voc and gap.")
        if m is not None:
            generic = 1e6 * green.generic_voc_slope(v_oc, gap_ev, temperature_c, n=ideality, m=m, gamma=gamma) / v_oc
    return CellPrediction(
        technology=kind.name,
        temperature_c=temperature_c,
        junctions=len(gaps),
        gap_ev=gap_ev,
        gap_intercept_ev=intercept_ev,
        j_sc_ma_cm2=j_sc,
        v_oc=v_oc,
        gamma=gamma,
        ideality=ideality,
        voc_slope_v_k=slope,
        voc_intercept_v=green.voc_intercept(v_oc, slope, temperature_c),
        radiative_voc=limit_v,
        radiative_efficiency=efficiency,
        generic_voc_ppm_per_k=generic,
        isc_gap_term_ppm_per_k=1e6 * green.isc_coefficient(gaps[0], light, temperature_c),
        ideal_ff=float(green.ideal_fill_factor(v_oc, temperature_c, all_ideality)),
        ppm_per_k={key: float(1e6 * value) for key, value in zip(KEY_POINTS, per_k, strict=True)},
        published_ppm_per_k=kind.published_ppm_per_k,
        published_source=kind.source,
    )


@dataclass(frozen=True)
class ModulePrediction:
    """Key points in A, V and W, and coefficients in ppm/K."""

    # Each has irradiance_w_m2, temperature_c, the KEY_POINTS in A, V and W, and efficiency (or None).
    points: tuple[Mapping[str, float | None], ...]
    # Each has irradiance_w_m2 and, for the KEY_POINTS, a straight line's slope over its value at 25 °C.
    ppm_per_k: tuple[Mapping[str, float], ...]


def predict_module(
    module: Module | AmarModule,
    temperatures_c: Sequence[float] = (25.0, 40.0, 50.0, 60.0),
    irradiances_w_m2: Sequence[float] = (1000.0,),
    *,
    area_cm2: float | None = None,
) -> ModulePrediction:
    """Key points on a grid, and coefficients at each irradiance if there are two temperatures or more.

    Parameters
    ----------
    module
        The model.
    temperatures_c
        Of the junctions [°C].
    irradiances_w_m2
        [W/m²], above 0.
    area_cm2
        Of the whole module [cm²], for the efficiency.

    Returns
    -------
    ModulePrediction
        Key points in A, V and W, and coefficients in ppm/K, relative to 25 °C.
    """
    points, coefficients = [], []
    for irradiance in irradiances_w_m2:
        rows = [module.key_points(temperature_c, irradiance) for temperature_c in temperatures_c]
        for temperature_c, row in zip(temperatures_c, rows, strict=True):
            efficiency = row["p_mp"] / (irradiance * area_cm2 * 1e-4) if area_cm2 else None
            points.append(
                {"irradiance_w_m2": irradiance, "temperature_c": temperature_c, **row, "efficiency": efficiency}
            )
        if len(set(temperatures_c)) > 1:
            warming = np.asarray(temperatures_c) - STANDARD_TEMPERATURE_C
            lines = {key: np.polyfit(warming, [row[key] for row in rows], 1) for key in KEY_POINTS}
            relative = {key: float(1e6 * slope / value) for key, (slope, value) in lines.items()}
            coefficients.append({"irradiance_w_m2": irradiance, **relative})
    return ModulePrediction(tuple(points), tuple(coefficients))
