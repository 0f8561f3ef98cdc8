"""Warnings about single curves: their flags, their plausibility, and the file's own figures for them."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import LABELS, CurveResult, Device, Finding, listed
from pvlab.analysis.extraction._checks import FEWEST_POINTS, HIGHEST_FF
from pvlab.analysis.extraction._curves import current_scale, positive
from pvlab.physics._constants import ZERO_CELSIUS_K

# What each flag means, and what to check. A dark curve is not a fault.
FLAG_ADVICE = {
    "dead": "There is no photocurrent. Check the probes, the lamp and the shutter.",
    "shunted": "The curve is a straight line, as of a resistor. Check for a short, or a probe that touches badly.",
    "voc_not_reached": "The sweep ends before Voc, so Voc and FF are left out. Sweep further: Voc rises in the cold.",
    "isc_not_reached": "The sweep does not come close to 0 V, so Isc and FF are left out. Start it at or below 0 V.",
    "too_few_points": "The points are too far apart to follow the knee. Use steps of 3 % of Voc or less.",
    "coarse": "The points are far apart, so the key points come from a diode's curve through them. Use finer steps.",
    "compliance": "The photocurrent was cut off at the current limit, so the curve is not fitted. Raise the limit.",
    "overflow": "Some readings were overflow codes, and were left out. Check the meter's range.",
    "reversed_leads": "Voc is negative, so the curve was turned round. Check the polarity of the leads.",
    "irregular": "The current jumps during the sweep. Check the probes, and that the light was steady.",
    "mixed_sweeps": "A forward and a reverse sweep that differ are joined in one curve. Give them as two curves.",
}
_STATED_TOLERANCE = 0.02  # testers' own extractions differ by less
_EFFICIENCY_TOLERANCE, _EFFICIENCY_ROUNDING = 0.05, 0.0005  # it also holds the light and the area, to a digit or two
_HIGHEST_EFFICIENCY = 0.5  # above the record of any cell
_HIGHEST_J_SC_MA_CM2_PER_SUN = 75.0  # all the photons in sunlight make 69
_LIT_SHARE, _LEAST_LIT_A = 0.1, 1e-6  # at 0 V, of the largest current: more than a meter's offset
_PRODUCT_TOLERANCE = 0.05  # a table's rounding stays well within this
_AREAS_CM2 = (1e-5, 1e5)  # from a microcell to the largest module
_BRIGHT_W_M2, _MOST_W_M2_A_SUN, _USUAL_MA_CM2 = (
    5000.0,
    5e4,
    30.0,
)  # a concentrator has the current to show for its light
_WORKING_EFFICIENCY = 0.02  # a cell that has this is not under a mistaken irradiance
_LEAST_EFFICIENCY, _GOOD_FF = 0.003, 0.6  # a curve this square never comes from so poor a cell
_HOTTEST_C = 220.0  # above this the number is more likely in kelvin


def curve_names(results: Sequence[CurveResult], indices: Iterable[int]) -> str:
    """ "curve 3 (35.0 °C)", or "curves 3 (35.0 °C) and 4 (45.0 °C)". They count from 1, as the tables do."""
    names = [f"{n + 1}" + ("" if (t := results[n].temperature_c) is None else f" ({t:.1f} °C)") for n in indices]
    return f"curve{'s' if len(names) > 1 else ''} {listed(names, 5)}"


def curve_warnings(results: Sequence[CurveResult], device: Device) -> list[Finding]:
    flags = dict.fromkeys(flag for result in results for flag in result.flags if flag in FLAG_ADVICE)
    checks: dict[str, Callable[[CurveResult], str | None]] = {
        **{flag: partial(_advice, flag) for flag in flags},
        "light_in_dark_curve": _lit_in_the_dark,
        "stated_mismatch": _against_stated,
        "inconsistent_values": _inconsistency,
        "implausible_area": _odd_area,
        "implausible_irradiance": _odd_irradiance,
        "implausible_efficiency": partial(_odd_efficiency, technology=device.technology),
        "implausible_temperature": _odd_temperature,
    }
    included = [(n, result) for n, result in enumerate(results) if result.curve.excluded_reason is None]
    findings = []
    for code, check in checks.items():
        if seen := {n: text for n, result in included if (text := check(result))}:
            names = curve_names(results, seen)
            findings.append(Finding(code, Advice(f"{names[0].upper()}{names[1:]}: ", next(iter(seen.values())))))
    return findings


def _advice(flag: str, result: CurveResult) -> str | None:
    if flag == "coarse" and flag in result.flags and result.sampling:
        within = listed(f"{LABELS[name]} {2 * result.sampling[name]:.1%}" for name in ("v_oc", "i_sc", "p_mp"))
        return f"{FLAG_ADVICE[flag]} They may be off by: {within}. The intervals allow for that."
    return FLAG_ADVICE[flag] if flag in result.flags else None


def _lit_in_the_dark(result: CurveResult) -> str | None:
    if result.curve.illumination != "dark" or len(result.voltage) < FEWEST_POINTS or result.voltage[0] > 0:
        return None
    near_zero = abs(float(np.median(result.current[np.argsort(np.abs(result.voltage))[:3]])))
    if near_zero < max(_LIT_SHARE * float(np.abs(result.current).max()), _LEAST_LIT_A):
        return None
    return "It is labelled dark, and so gives no values, but it has a photocurrent. Check the label and the shutter."


def _against_stated(result: CurveResult) -> str | None:
    if not len(result.voltage):
        return None
    differences = []
    for name, scale in (("v_oc", 1.0), ("i_sc", current_scale(result.curve)[1])):
        stated, found = positive(abs(result.curve.stated.get(name, 0.0)) * scale), result.values.get(name)
        if stated and found and abs(found / stated - 1) > _STATED_TOLERANCE:
            unit = "V" if name == "v_oc" else result.current_unit.replace("unknown", "a.u.")
            differences.append(f"{LABELS[name]} is {found:.4g} {unit} from the curve but {stated:.4g} in the file")
    stated, found = positive(result.curve.stated.get("efficiency")), result.efficiency
    if stated and found and abs(found - stated) > _EFFICIENCY_TOLERANCE * stated + _EFFICIENCY_ROUNDING:
        differences.append(f"The efficiency is {found:.2%} from the curve but {stated:.2%} in the file")
    if not differences:
        return None
    return f"{listed(differences)}. The curve's value is used. Check the units, the area and which column was read."


def _inconsistency(result: CurveResult) -> str | None:
    values = result.values
    if len(result.voltage):
        return None
    advice = "Check the units of the table's columns."
    if values.get("ff", 0.0) > HIGHEST_FF:
        return f"The fill factor would be {values['ff']:.3g}. {advice}"
    for factors in (("i_mp", "v_mp"), ("ff", "i_sc", "v_oc")):
        product = math.prod(values.get(name, 0.0) for name in factors)
        if product and "p_mp" in values and abs(product / values["p_mp"] - 1) > _PRODUCT_TOLERANCE:
            formula = " × ".join(LABELS[name] for name in factors)
            return f"Pmp is {values['p_mp']:.4g}, but {formula} is {product:.4g}. {advice}"
    return None


def _odd_area(result: CurveResult) -> str | None:
    area_cm2 = result.curve.area_cm2
    if area_cm2 is None or _AREAS_CM2[0] <= area_cm2 <= _AREAS_CM2[1]:
        return None
    return Advice(f"The area is given as {area_cm2:g} cm². Give the right one with ", Option("area"), ".")


def _odd_irradiance(result: CurveResult) -> str | None:
    irradiance = result.irradiance_w_m2
    if irradiance is None or not result.values:
        return None
    suns_by_current = 1.0 if result.j_sc_ma_cm2 is None else result.j_sc_ma_cm2 / _USUAL_MA_CM2
    is_too_high = irradiance > max(_BRIGHT_W_M2, _MOST_W_M2_A_SUN * suns_by_current)
    if irradiance > 0 and (not is_too_high or (result.efficiency or 0.0) > _WORKING_EFFICIENCY):
        return None
    return f"The irradiance is given as {irradiance:g} W/m². Check its unit: one sun is 1000 W/m², or 100 mW/cm²."


def _odd_efficiency(result: CurveResult, technology: str | None) -> str | None:
    advice = "Check the area, the unit of current and that of irradiance: one sun is 1000 W/m², or 100 mW/cm²."
    if (result.efficiency or 0.0) > _HIGHEST_EFFICIENCY:
        return f"The efficiency would be {result.efficiency:.0%}. {advice}"
    irradiance = positive(result.irradiance_w_m2)
    if result.j_sc_ma_cm2 and irradiance and technology != "tpv":
        per_sun = result.j_sc_ma_cm2 * 1000 / irradiance
        if per_sun > _HIGHEST_J_SC_MA_CM2_PER_SUN:
            return f"Jsc would be {per_sun:.0f} mA/cm² at one sun, more than sunlight has photons for. {advice}"
    if result.efficiency is not None and result.efficiency < _LEAST_EFFICIENCY and (result.ff or 0.0) > _GOOD_FF:
        return f"The efficiency would be {result.efficiency:.3%}, although the curve is a good one. {advice}"
    return None


def _odd_temperature(result: CurveResult) -> str | None:
    temperature_c = result.temperature_c
    if temperature_c is None or not result.values or -ZERO_CELSIUS_K < temperature_c < _HOTTEST_C:
        return None
    seen = f"The temperature is given as {temperature_c:g} °C."
    return Advice(seen, " If that is in kelvin, say so with ", Option("temperature_unit"), ".")
