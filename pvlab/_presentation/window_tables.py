"""Results as the rows and phrases that the window shows."""

from pvlab._model import LABELS, QUANTITIES, unit_of
from pvlab._model.quantities import MAIN_QUANTITIES
from pvlab._presentation.numbers import cell, display_unit, relative_text, slope_text, value_text
from pvlab._presentation.tables import TextTable, curve_grid
from pvlab.analysis import Coefficient, CurveResult, DeviceResult, Fit

_ORDER = (*MAIN_QUANTITIES, *(name for name in QUANTITIES if name not in MAIN_QUANTITIES))


def in_order(fit: Fit | None) -> list[Coefficient]:
    return [fit.coefficients[name] for name in _ORDER if fit is not None and name in fit.coefficients]


def percent_cells(coefficient: Coefficient) -> tuple[str, str]:
    """The coefficient and its interval in %/K, apart, so that a spreadsheet takes both as numbers."""
    value, _, interval = relative_text(coefficient, "%/K").partition(" ± ")
    return value, interval


def coefficient_rows(fit: Fit | None) -> TextTable:
    if fit is None:
        return TextTable()
    lines = [(LABELS[found.quantity], *percent_cells(found), value_text(found)) for found in in_order(fit)]
    light = fit.label if fit.irradiance_w_m2 and not fit.is_named_by_jsc else ""
    return TextTable((light, "%/K", "± 95 %", f"At {fit.reference_temperature_c:g} °C"), lines)


def interval_text(fit: Fit | None) -> str:
    """A caution, where the intervals are missing or hold less than a reader would think."""
    budgets = [found.budget for found in in_order(fit)]
    if budgets and not any(budgets):
        return "Two temperatures give no interval."
    if any(line.standard_ppm_per_k is None for budget in budgets for line in budget):
        return "The intervals come from the data alone. Errors of sensor, lamp and meter are unknown."
    return ""


def full_coefficient_rows(fit: Fit) -> TextTable:
    lines = [
        (
            LABELS[found.quantity],
            *percent_cells(found),
            slope_text(found),
            cell(found.uncorrected_ppm_per_k, "+.4f", 1e-4),
            str(found.n_points),
        )
        for found in in_order(fit)
    ]
    return TextTable(
        ("", "%/K", "± 95 %", "Absolute", "%/K without room correction", "Points"), lines
    ).without_empty_columns()


def curve_rows(device: DeviceResult | None, *, brief: bool = False) -> TextTable:
    """The report's table of curves, with the reason for each that is not fitted."""
    if device is None or not device.curves:
        return TextTable()
    return curve_grid(device, brief=brief, with_reasons=True)


def key_points_text(curve: CurveResult) -> str:
    words = [flag.replace("_", " ") for flag in curve.flags]
    for name in MAIN_QUANTITIES:
        if (value := curve.values.get(name)) is not None:
            unit, factor = display_unit(unit_of(name, curve.current_unit), value)
            words.append(f"{LABELS[name]} {factor * value:#.4g} {unit}")
    return "  ·  ".join(words)
