"""From curves and table rows to their key points, in amperes wherever the area allows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pvlab._model import KEY_POINTS, OVERFLOW, QUANTITIES, SCALE_WITH_CURRENT, Curve, CurveResult, Floats
from pvlab._model.quantities import LIFELESS, STABLE
from pvlab.analysis.extraction import KeyPoints, extract_many
from pvlab.analysis.extraction._coarse import bridge
from pvlab.physics import ideal_fill_factor

# Less than this is leakage or a meter's offset. A cell in a dim room gives a hundred times more.
_LEAST_PHOTOCURRENT = {"A": 1e-9, "A/cm2": 1e-7, "unknown": 0.0}
_LEAST_A_CM2_PER_SUN = 2e-5


def evaluate_curve(curve: Curve) -> CurveResult:
    """The key points of one curve.

    Parameters
    ----------
    curve
        In either sign convention.

    Returns
    -------
    CurveResult
        In A, V and W where the unit is known, all positive. A value that a flag makes unreliable is None.
    """
    return evaluate_curves([curve])[0]


def evaluate_curves(curves: Sequence[Curve]) -> list[CurveResult]:
    sweeps = [curve for curve in curves if len(curve.voltage)]
    found = extract_many(
        [curve.voltage for curve in sweeps],
        [curve.current for curve in sweeps],
        in_compliance=[np.zeros(len(c.voltage)) if c.in_compliance is None else c.in_compliance for c in sweeps],
    )
    rows = iter(range(len(sweeps)))
    return [_sweep(curve, found, next(rows)) if len(curve.voltage) else _table_row(curve) for curve in curves]


def positive(value: float | None) -> float | None:
    """The value, if it is one that a measurement can have."""
    return value if value is not None and 1 / OVERFLOW < value < OVERFLOW else None


def current_scale(curve: Curve) -> tuple[str, float]:
    """The unit of a curve's results, and the factor from its own unit to that."""
    area_cm2 = positive(curve.area_cm2)
    return ("A", area_cm2) if curve.current_unit == "A/cm2" and area_cm2 else (curve.current_unit, 1.0)


def _sweep(curve: Curve, found: KeyPoints, row: int) -> CurveResult:
    flags = found.flags[row]
    values = {name: value for name in KEY_POINTS if math.isfinite(value := float(getattr(found, name)[row]))}
    readable = (np.abs(curve.voltage) < OVERFLOW) & (np.abs(curve.current) < OVERFLOW)
    voltage = curve.voltage[readable] * found.voltage_sign[row]
    current = curve.current[readable] * found.current_sign[row]
    order = np.argsort(voltage, kind="stable")
    voltage, current = voltage[order], current[order]

    sampling: Mapping[str, float] = {}
    is_only_coarse = "too_few_points" in flags and set(flags) <= {"too_few_points", "overflow", "reversed_leads"}
    if is_only_coarse and (bridged := bridge(voltage, current)):
        values, sampling = bridged.values, bridged.shares
        if "p_mp" in values:
            flags = tuple("coarse" if flag == "too_few_points" else flag for flag in flags)
            sampling = bridged.shares | {"efficiency": bridged.shares["p_mp"]}

    if state := _lifeless_state(curve, flags, voltage, current):
        if "reversed_leads" in flags:  # no evidence of that remains, so show the curve as it was wired
            voltage, current = -voltage[::-1], -current[::-1]
        flags, values = (state, *(flag for flag in flags if flag == "overflow")), {}
    elif "ff" in values and values["ff"] > _highest_ff(values["v_oc"], curve.temperature_c):
        flags, values = (*flags, "compliance"), {"v_oc": values["v_oc"]}
    if curve.stable and values:
        values[STABLE] = curve.stable.power_w
    unit, scale = current_scale(curve)
    flags = tuple(dict.fromkeys((*flags, *curve.flags)))
    return CurveResult(curve, voltage, current * scale, unit, _in_result_units(curve, values), flags, sampling=sampling)


def _highest_ff(v_oc: float, temperature_c: float | None) -> float:
    """No diode does better, so a higher FF shows a current limit whose corner fell between coarse, noisy readings."""
    is_known = temperature_c is not None and -273 < temperature_c < 150
    # Auger recombination takes the ideality of the best silicon a little below 1.
    return float(ideal_fill_factor(max(v_oc, 0.3), temperature_c if is_known else -50.0, 0.85))


def _lifeless_state(curve: Curve, flags: Sequence[str], voltage: Floats, current: Floats) -> str | None:
    """Add to the verdict from shape what only the units and the file's own words can tell."""
    if curve.illumination == "dark":
        return "dark"
    unlit = "dead" if curve.illumination == "light" else "dark"
    if "dark" in flags or "dead" in flags:
        return "dead" if "dead" in flags else unlit
    if len(voltage) > 3 and _is_negligible(curve, abs(float(np.interp(0.0, voltage, current)))):
        conducts = not _is_negligible(curve, float(np.abs(current).max()) / 100)
        return unlit if conducts and "shunted" not in flags else "dead"
    return "shunted" if "shunted" in flags else None


def _is_negligible(curve: Curve, current: float) -> bool:
    area_cm2, irradiance = positive(curve.area_cm2), positive(curve.irradiance_w_m2)
    if curve.current_unit == "A/cm2" and irradiance:
        return current < max(_LEAST_A_CM2_PER_SUN * min(irradiance / 1000, 1.0), _LEAST_PHOTOCURRENT["A/cm2"])
    if curve.current_unit == "A" and area_cm2:
        return current < max(_LEAST_PHOTOCURRENT["A/cm2"] * min(area_cm2, 1.0), _LEAST_PHOTOCURRENT["A"])
    return current < _LEAST_PHOTOCURRENT[curve.current_unit]


def _table_row(curve: Curve) -> CurveResult:
    values = {name: float(value) for name in QUANTITIES if (value := positive(abs(curve.stated.get(name, 0.0))))}
    flags = curve.flags
    if curve.illumination == "dark":
        flags = (*flags, "dark")
    elif any(curve.stated.get(name) == 0 for name in ("i_sc", "v_oc", "p_mp")):
        flags = (*flags, "dark" if curve.irradiance_w_m2 == 0 else "dead")
    elif any(abs(value) >= OVERFLOW for value in curve.stated.values()):
        flags = (*flags, "overflow")
    values = {} if set(flags) & set(LIFELESS) else _completed(values)
    unit, _ = current_scale(curve)
    return CurveResult(
        curve, curve.voltage, curve.current, unit, _in_result_units(curve, values), tuple(dict.fromkeys(flags))
    )


def _completed(stated: Mapping[str, float]) -> dict[str, float]:
    """Add what follows from Pmp = Imp·Vmp = FF·Isc·Voc."""
    values = dict(stated)
    for factors in (("i_mp", "v_mp"), ("ff", "i_sc", "v_oc")):
        if all(name in values for name in factors):
            values.setdefault("p_mp", math.prod(values[name] for name in factors))
    for name, others in (("ff", ("i_sc", "v_oc")), ("i_mp", ("v_mp",)), ("v_mp", ("i_mp",))):
        if all(other in values for other in ("p_mp", *others)):
            values.setdefault(name, values["p_mp"] / (math.prod(values[other] for other in others) or math.inf))
    return values


def _in_result_units(curve: Curve, values: Mapping[str, float]) -> dict[str, float]:
    unit, scale = current_scale(curve)
    result = {name: value * scale if name in SCALE_WITH_CURRENT else value for name, value in values.items()}
    area_cm2 = {"A": positive(curve.area_cm2), "A/cm2": 1.0}.get(unit)
    irradiance = positive(curve.irradiance_w_m2)
    if "p_mp" in result and area_cm2 and irradiance:
        result["efficiency"] = result["p_mp"] / area_cm2 / irradiance * 1e4
    return {name: value for name, value in result.items() if positive(value)}
