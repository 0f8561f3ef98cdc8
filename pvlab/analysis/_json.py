"""Curves and fits as the keys and values of the JSON."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

from pvlab._advice import worded
from pvlab._model import QUANTITIES, Coefficient, CurveResult, Fit
from pvlab._model.quantities import ALL_QUANTITIES, STABLE

FORMAT_VERSION = 1
MEASURED = (
    *("temperature_c", "irradiance_w_m2", "i_sc", "j_sc_ma_cm2", "v_oc", "i_mp", "v_mp", "p_mp", "ff"),
    *("efficiency", "j_mp_ma_cm2", "p_mp_mw_cm2"),
)
_AS_READ = ("area_cm2", "temperature_source", "label", "source", "index", "direction", "leg", "is_drift_check")
FITTED = (
    *("relative_ppm_per_k", "expanded_uncertainty_ppm_per_k", "slope_per_k", "value_at_reference", "n_points"),
    *("unit", "reference_temperature_c", "slope_uncertainty_per_k", "coverage_factor", "degrees_of_freedom"),
    *("uncorrected_ppm_per_k", "peak_c", "value_uncertainty"),
)
_ABSOLUTE = ("slope_per_k", "value_at_reference", "slope_uncertainty_per_k", "unit", "value_uncertainty")


def plain(value: Any) -> Any:
    """Dataclasses, arrays and mappings as JSON's own types, with None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, str):
        return worded(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def curve_row(result: CurveResult, *, is_tracked: bool = False) -> dict[str, Any]:
    junction = result.curve.junction
    return {
        **{name: getattr(result, name) for name in MEASURED},
        "flags": result.flags,
        "not_fitted": result.not_fitted,
        **{name: getattr(result.curve, name) for name in _AS_READ},
        **{name: getattr(junction, name, None) for name in ("set_point_c", "plate_c", "self_heating_k")},
        **(_tracked(result) if is_tracked else {}),
    }


def _tracked(result: CurveResult) -> dict[str, Any]:
    stable = result.curve.stable
    return {
        STABLE: result.p_stable,
        "p_stable_temperature_c": stable and stable.temperature_c,
        "p_stable_is_steady": stable and stable.is_steady,
        "p_stable_drift_percent_per_min": stable and stable.drift_percent_per_min,
        "tracked_s": stable and float(stable.time_s[-1]),
    }


def fit_entry(fit: Fit, *, is_tracked: bool = False) -> dict[str, Any]:
    names = ALL_QUANTITIES if is_tracked else QUANTITIES
    return {
        "irradiance_w_m2": fit.irradiance_w_m2,
        "reference_temperature_c": fit.reference_temperature_c,
        "j_sc_ma_cm2": fit.j_sc_ma_cm2,
        "coefficients": {name: _coefficient(fit.coefficients.get(name)) for name in names},
        "diagnosis": fit.diagnosis,
        "am15g": {name: _coefficient(fit.am15g.get(name)) for name in names} if fit.am15g else None,
        "spectrum_note": fit.spectrum_note,
    }


def _coefficient(coefficient: Coefficient | None) -> dict[str, Any]:
    entry: dict[str, Any] = {name: getattr(coefficient, name, None) for name in FITTED}
    entry |= {"per_area": None, "budget": (), "largest_term": None, "local": ()}
    if coefficient is None:
        return entry | {"n_points": 0}
    if coefficient.unit.endswith("/cm2"):
        entry["per_area"] = {name: entry[name] for name in _ABSOLUTE}
    if coefficient.unit not in ("V", "A", "W", ""):
        # Scripts read these keys as amperes and watts.
        entry |= dict.fromkeys(_ABSOLUTE)
    largest = coefficient.largest_term
    return entry | {"budget": coefficient.budget, "largest_term": largest and largest.name, "local": coefficient.local}
