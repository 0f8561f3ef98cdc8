"""Numbers as text, rounded to their uncertainty. The terminal, the report and the window all use these."""

import math

from pvlab.analysis import Coefficient

_PREFIXES = (("", 1.0), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9), ("p", 1e-12))


def rounded(value: float, uncertainty: float | None, *, digits: int = 3, sign: bool = True) -> str:
    """ "+1.234 ± 0.056": the uncertainty to two figures and the value to match, or else to `digits` figures."""
    size, figures = (uncertainty, 2) if uncertainty else (abs(value), digits)
    if uncertainty and uncertainty < 1e-5 * abs(value):
        size = 1e-5 * abs(value)  # computed data has no scatter, and would ask for sixteen figures
    places = figures - 1 - math.floor(math.log10(float(f"{size:.{figures}g}"))) if size else 0
    places = min(places, 12)
    text = f"{round(value, places) + 0.0:{'+' if sign else ''}.{max(places, 0)}f}"
    return text if uncertainty is None else f"{text} ± {round(uncertainty, places):.{max(places, 0)}f}"


def with_interval(value: float, uncertainty: float | None) -> str:
    return rounded(value, uncertainty, digits=4, sign=False)


def with_share(value: float, share: float | None) -> str:
    """The same, from an interval that is a share of the value."""
    return with_interval(value, share and share * value)


def relative_text(coefficient: Coefficient) -> str:
    return percent_text(coefficient.relative_ppm_per_k, coefficient.expanded_uncertainty_ppm_per_k)


def percent_text(ppm_per_k: float, interval_ppm_per_k: float | None = None) -> str:
    """A coefficient and its interval in %/K, without the unit."""
    if interval_ppm_per_k is None:
        return f"{ppm_per_k / 1e4:+.4f}"
    return rounded(ppm_per_k / 1e4, max(interval_ppm_per_k, 1.0) / 1e4)


def display_unit(unit: str, size: float) -> tuple[str, float]:
    """A unit in which `size` reads well, and what to multiply values by."""
    if unit == "":
        return "%", 100.0
    if unit == "unknown":
        return "a.u.", 1.0
    prefix, factor = next((pair for pair in _PREFIXES if abs(size) >= 0.2 * pair[1]), _PREFIXES[1])
    return prefix + unit.replace("cm2", "cm²"), 1 / factor


def slope_text(coefficient: Coefficient) -> str:
    """The absolute coefficient with its interval and unit. Fractions are in percentage points."""
    uncertainty = coefficient.slope_uncertainty_per_k
    unit, scale = display_unit(coefficient.unit, max(abs(coefficient.slope_per_k), uncertainty or 0.0))
    number = rounded(coefficient.slope_per_k * scale, None if uncertainty is None else uncertainty * scale)
    return f"{number} {'pp' if unit == '%' else unit}/K"


def value_text(coefficient: Coefficient) -> str:
    """The line's value at the reference temperature, with its 95 % interval and its unit."""
    unit, scale = display_unit(coefficient.unit, coefficient.value_at_reference)
    interval = coefficient.value_uncertainty and coefficient.value_uncertainty * scale
    return f"{with_interval(coefficient.value_at_reference * scale, interval)} {unit}"


MISSING = "–"


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min" if seconds >= 120 else f"{seconds:.0f} s"


def number(value: float | None, form: str = ".4g", scale: float = 1.0, missing: str = MISSING) -> str:
    return missing if value is None else format(value * scale, form)


def cell(value: float | None, form: str = ".4g", scale: float = 1.0) -> str:
    """Empty where unknown, as a spreadsheet expects."""
    return number(value, form, scale, "")


def units_of(current_unit: str) -> tuple[str, str, str]:
    """Of current, power and resistance."""
    return {"A": ("A", "W", "Ω"), "A/cm2": ("A/cm²", "W/cm²", "Ω·cm²")}.get(current_unit, ("a.u.",) * 3)
