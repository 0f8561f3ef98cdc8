"""Hold a fit against the physics of a diode, and against what has been published."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pvlab import physics
from pvlab._model import LABELS, PPM, Coefficient, Device, Diagnosis, Finding, Fit, in_percent, listed
from pvlab.analysis._checks.ranges import outside_ranges
from pvlab.physics import Technology

_SILICON = ("perc", "hjt")
_CRYSTALLINE = (*_SILICON, "gaas", "tpv")
_ANY_CELL_PPM_PER_K = (-12_000.0, -300.0)  # the Voc coefficients that a working cell of any kind can have
_MOST_CELL_V, _MOST_OF_USUAL_VOC = 1.25, 1.4  # for one cell: of an unknown kind, and beside a known kind's Voc
_ASI_JUNCTION_V = 0.8  # the Voc of one junction of amorphous silicon
_LEAST_SUM_PPM_PER_K = 100.0  # shares of a smaller Pmp coefficient mean nothing
_VOC_OVER_KT = (4.0, 200.0)  # where the ideal diode's formulas hold
_CRYSTAL_INTERCEPT_V = (-0.1, 0.25)  # from the gap at 0 K; Green's γ of 3 puts it at +0.08
_FILM_INTERCEPT = (0.7, 1.3)  # of the gap, which varies with composition. An interface lowers the intercept
_VOC_OF_USUAL, _DIMMING_IDEALITY = (0.8, 1.12), 1.5  # what real cells of one kind have, and how dim light lowers it
_NEAR_ONE_SUN_W_M2 = (700.0, 1300.0)  # coefficients change little over this


def diagnose(fit: Fit, device: Device) -> tuple[Diagnosis, list[Finding]]:
    kind = physics.technology(device.technology) if device.technology else None
    coefficients = fit.coefficients
    diagnosis = Diagnosis(p_mp_shares=_shares(coefficients))
    if kind:
        diagnosis = replace(diagnosis, published_ppm_per_k=dict(kind.published_ppm_per_k), published_source=kind.source)
    findings = []
    if voc := coefficients.get("v_oc"):
        # Without being told, only a voltage that one cell can give is taken for one cell's.
        is_one_cell = float(voc.line(25.0)) < (_MOST_OF_USUAL_VOC * kind.v_oc if kind else _MOST_CELL_V)
        if cells := device.cells_in_series or (1 if is_one_cell else None):
            if kind and kind.name == "asi":  # what its makers call a cell is a stack of up to three
                cells *= min(max(round(float(voc.line(25.0)) / cells / _ASI_JUNCTION_V), 1), 3)
            diagnosis = _of_one_cell(diagnosis, fit, voc, cells, kind)
        if problem := _voc_problem(voc, diagnosis, kind, fit.irradiance_w_m2):
            advice = "Check that the junction follows the temperature sensor, the temperature's unit, "
            advice += "the technology and the number of cells in series."
            findings.append(Finding("implausible_voc_coefficient", f"{problem} {advice}"))
            diagnosis = replace(diagnosis, radiative_efficiency=None, predicted_ppm_per_k={})
    findings += outside_ranges(fit, device, diagnosis)
    return replace(diagnosis, notes=tuple(_among_published(fit, kind))), findings


def _shares(coefficients: Mapping[str, Coefficient]) -> dict[str, float]:
    parts = {name: coefficients[name].relative_ppm_per_k for name in ("v_oc", "i_sc", "ff") if name in coefficients}
    total = sum(parts.values())
    return (
        {name: part / total for name, part in parts.items()}
        if len(parts) == 3 and abs(total) > _LEAST_SUM_PPM_PER_K
        else {}
    )


def _of_one_cell(diagnosis: Diagnosis, fit: Fit, voc: Coefficient, cells: int, kind: Technology | None) -> Diagnosis:
    t = voc.reference_temperature_c
    v_oc, slope, beta = voc.value_at_reference / cells, voc.slope_per_k / cells, voc.relative_ppm_per_k / PPM
    diagnosis = replace(diagnosis, cells_in_series=cells, voc_intercept_v=float(physics.voc_intercept(v_oc, slope, t)))
    junctions = kind.junctions if kind else 1
    if t < -270 or not _VOC_OVER_KT[0] < v_oc / (junctions * physics.thermal_voltage(t)) < _VOC_OVER_KT[1]:
        return diagnosis
    predicted = {"ff": PPM * float(physics.ff_coefficient(v_oc, beta, t, junctions))}
    if isc := fit.coefficients.get("i_sc"):
        v_mp, i_mp = physics.mpp_coefficients(v_oc, beta, isc.relative_ppm_per_k / PPM, t, junctions)
        predicted |= {"v_mp": PPM * float(v_mp), "i_mp": PPM * float(i_mp)}
    diagnosis = replace(diagnosis, predicted_ppm_per_k=predicted)
    if kind is None:
        return diagnosis
    efficiency = None
    if fit.j_sc_ma_cm2 and junctions == 1:
        # A module's area is that of all its cells, each of which carries the whole current.
        efficiency = float(physics.radiative_efficiency(v_oc, fit.j_sc_ma_cm2 * cells, kind.gaps[0].at(t), t))
    return replace(
        diagnosis,
        gap_intercept_ev=kind.gap_intercept_ev,
        gamma=float(physics.gamma_from_voc_slope(v_oc, slope, kind.gap_intercept_ev, t)) / junctions,
        radiative_efficiency=efficiency if efficiency is not None and efficiency <= 1 else None,
    )


def _voc_problem(
    voc: Coefficient, diagnosis: Diagnosis, kind: Technology | None, irradiance: float | None
) -> str | None:
    """Green's Eq. 15: the line of Voc against temperature meets 0 K a little above the gap."""
    margin = voc.expanded_uncertainty_ppm_per_k
    if margin is None:  # two temperatures, each of which may be a kelvin off
        margin = abs(voc.relative_ppm_per_k) * min(2 / float(np.ptp(voc.temperatures_c)), 0.5)
    seen = f"The Voc coefficient is {in_percent(voc.relative_ppm_per_k)} %/K"
    if kind is None:
        low, high = _ANY_CELL_PPM_PER_K
        is_possible = low - margin <= voc.relative_ppm_per_k <= high + margin
        return None if is_possible else f"{seen}, where working cells have {in_percent(high)} to {in_percent(low)}."

    gap = kind.gap_intercept_ev
    low, high = np.add(gap, _CRYSTAL_INTERCEPT_V) if kind.name in _CRYSTALLINE else np.multiply(gap, _FILM_INTERCEPT)
    if diagnosis.voc_intercept_v is not None and diagnosis.cells_in_series:
        slack = margin / PPM * physics.kelvin(voc.reference_temperature_c) * voc.value_at_reference
        slack /= diagnosis.cells_in_series
        if low - slack <= diagnosis.voc_intercept_v <= high + slack:
            return None
        return (
            f"{seen}, which extrapolates to {diagnosis.voc_intercept_v:.2f} V a cell at 0 K. "
            f"The gap of {kind.label} allows {low:.2f} to {high:.2f} V."
        )
    # With the number of cells unknown, allow any Voc that such a cell can have in this light.
    dimming_v = _DIMMING_IDEALITY * physics.thermal_voltage(25.0) * math.log(min(irradiance or 1000.0, 1000.0) / 1000)
    steepest = (1 - high / max(_VOC_OF_USUAL[0] * kind.v_oc + dimming_v, 0.1)) * PPM / physics.kelvin(25.0)
    flattest = (1 - low / (_VOC_OF_USUAL[1] * kind.v_oc)) * PPM / physics.kelvin(25.0)
    if steepest - margin <= PPM * voc.slope_per_k / max(float(voc.line(25.0)), 1e-9) <= flattest + margin:
        return None
    return f"{seen}, where the gap of {kind.label} allows {in_percent(flattest)} to {in_percent(steepest)}."


def _among_published(fit: Fit, kind: Technology | None) -> list[str]:
    """Published figures are for one sun and 25 °C."""
    is_one_sun = _NEAR_ONE_SUN_W_M2[0] <= (fit.irradiance_w_m2 or 1000) <= _NEAR_ONE_SUN_W_M2[1]
    if kind is None or not is_one_sun or fit.reference_temperature_c != 25:
        return []
    measured = {name: coefficient.relative_ppm_per_k for name, coefficient in fit.coefficients.items()}
    compared = [
        f"{LABELS[name]} {in_percent(measured[name])} against {in_percent(kind.published_ppm_per_k[name])}"
        for name in ("v_oc", "i_sc", "p_mp")
        if name in measured and name in kind.published_ppm_per_k
    ]
    notes = [f"Against published {kind.label} ({kind.source}): {listed(compared)} %/K."] if compared else []
    if kind.name in _SILICON and "p_mp" in measured:
        table = sorted(row["p_mp"] for row in physics.EMERY_TABLE_1.values())
        steeper = sum(value < measured["p_mp"] for value in table)
        notes.append(
            f"Of {len(table)} silicon devices in Emery et al. (1996), with Pmp coefficients of "
            f"{in_percent(table[-1])} to {in_percent(table[0])} %/K, {steeper} lose power faster than this one."
        )
    return notes
