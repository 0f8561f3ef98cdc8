"""De Soto's model from key points and their coefficients.

It has one resistance that never changes, so its Pmp coefficient follows from those of Isc and Voc. Where that
is far from the measured one, as for thin films, Voc's coefficient gives way: the model is used for power.
"""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from pvlab.analysis._pvlib.misfit import Measured, Model, of_diode, rms
from pvlab.physics import Datasheet, thermal_voltage, voc_intercept
from pvlab.physics._module import diode_through, voc_slope_at_fixed_saturation

_GAMMA = 3  # pvlib's saturation current goes as T³
_BEARABLE_PPM_PER_K = 250.0  # in Pmp: 1 % of the power over 40 K
_TRIED = (0.8, 1.0, 1.25, 1.6, 2.0)  # times the first ideality
_GAP_STEP_EV = 0.01


def model_of(arguments: Mapping[str, float]) -> Model:
    from pvlib.pvsystem import calcparams_desoto

    return of_diode(partial(calcparams_desoto, **arguments))


def with_voc(sheet: Datasheet, ideality: float) -> dict[str, float]:
    """With the Isc and Voc coefficients. Raises `InputError` if no diode has these key points."""
    diode = diode_through(sheet, ideality)
    # pvlib divides the gap by kT, not by n·kT, so the true gap gives a wrong Voc coefficient unless n is 1
    # (Green's Eq. 26). EgRef is therefore the value that gives the measured coefficient.
    slope = (sheet.beta_voc or 0.0) - voc_slope_at_fixed_saturation(diode, sheet)
    gap_ev = thermal_voltage(25.0) * (voc_intercept(sheet.v_oc, slope) / diode.nNsVth - _GAMMA)
    return {
        "alpha_sc": sheet.alpha_sc,
        "a_ref": diode.nNsVth,
        "I_L_ref": diode.photocurrent,
        "I_o_ref": diode.saturation_current,
        "R_sh_ref": diode.resistance_shunt,
        "R_s": diode.resistance_series,
        "EgRef": float(gap_ev),
        "dEgdT": 0.0,
    }


def for_power(sheet: Datasheet, first: dict[str, float], measured: Measured) -> dict[str, float]:
    """From `first`, which has the Isc and Voc coefficients. A grid chooses the ideality."""
    if measured.grid is None:
        return _by_gap(first, measured)
    ideality = first["a_ref"] / sheet.cells_in_series / thermal_voltage(25.0)
    tried = (_by_gap(with_voc(sheet, factor * ideality), measured) for factor in _TRIED)
    return min(tried, key=lambda arguments: rms(measured.power_misses(model_of(arguments))))


def _miss(arguments: Mapping[str, float], measured: Measured) -> float:
    return measured.coefficient_misses(model_of(arguments))["p_mp"]


def _by_gap(arguments: dict[str, float], measured: Measured) -> dict[str, float]:
    if abs(miss := _miss(arguments, measured)) < _BEARABLE_PPM_PER_K:
        return arguments
    per_ev = (_miss(arguments | {"EgRef": arguments["EgRef"] + _GAP_STEP_EV}, measured) - miss) / _GAP_STEP_EV
    return arguments | {"EgRef": arguments["EgRef"] - miss / per_ev}


def for_fitter(sheet: Datasheet, start: Mapping[str, float]) -> tuple[dict[str, Any], dict[str, float]] | None:
    """Arguments with which `fit_desoto` converges, and what it returns. From its own first guess it seldom does."""
    from pvlib.ivtools.sdm import fit_desoto

    names = {"IL_0": "I_L_ref", "Io_0": "I_o_ref", "Rs_0": "R_s", "Rsh_0": "R_sh_ref", "a_0": "a_ref"}
    guess = start
    # Its default solver needs a start that is all but the answer, so the sturdier one goes first.
    for solver in ({"method": "lm"}, {}):
        arguments: dict[str, Any] = vars(sheet) | {"EgRef": start["EgRef"], "dEgdT": 0.0}
        arguments["init_guess"] = {key: float(guess[name]) for key, name in names.items()}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of overflows on the way
                guess, _ = fit_desoto(**arguments, root_kwargs=solver)
        except RuntimeError:
            return None
    return (arguments, dict(guess)) if all(guess[name] > 0 for name in names.values()) else None
