"""Results as the rows and phrases that the window shows."""

from collections.abc import Sequence

from pvlab._model import LABELS, QUANTITIES, unit_of
from pvlab._model.quantities import MAIN_QUANTITIES, STABLE
from pvlab._model.words import shortened
from pvlab._presentation.numbers import cell, display_unit, relative_text, slope_text, value_text
from pvlab._presentation.sentences import unknown_errors
from pvlab._presentation.tables import TextTable, curve_grid
from pvlab.analysis import Coefficient, CurveResult, DeviceResult, Fit

_ORDER = (*MAIN_QUANTITIES, STABLE, *(name for name in QUANTITIES if name not in MAIN_QUANTITIES))


def in_order(fit: Fit | None) -> list[Coefficient]:
    return [fit.coefficients[name] for name in _ORDER if fit is not None and name in fit.coefficients]


def percent_cells(coefficient: Coefficient) -> tuple[str, str]:
    """The coefficient and its interval in %/K, apart, so that a spreadsheet takes both as numbers."""
    value, _, interval = relative_text(coefficient).partition(" ± ")
    return value, interval


def coefficient_rows(fit: Fit | None) -> TextTable:
    if fit is None:
        return TextTable()
    lines = [(LABELS[found.quantity], *percent_cells(found), value_text(found)) for found in in_order(fit)]
    light = fit.label if fit.irradiance_w_m2 and not fit.is_named_by_jsc else ""
    return TextTable((light, "%/K", "± 95 %", f"At {fit.reference_temperature_c:g} °C"), lines)


def interval_text(fit: Fit | None) -> str:
    """For which light they hold, and a caution where the intervals are missing or hold less than they seem to."""
    if fit is None:
        return ""
    light = "These hold for this lamp. The Uncertainty tab has those under AM1.5G." if fit.am15g else fit.spectrum_note
    if not any(found.budget for found in in_order(fit)):
        return f"Two temperatures give no interval. {light}"
    return f"± is a 95 % interval. {unknown} {light}" if (unknown := unknown_errors(fit)) else light


def full_coefficient_rows(fit: Fit) -> TextTable:
    lines = [
        (
            LABELS[found.quantity],
            *percent_cells(found),
            value_text(found),
            slope_text(found),
            cell(found.uncorrected_ppm_per_k, "+.4f", 1e-4),
            str(found.n_points),
        )
        for found in in_order(fit)
    ]
    return TextTable(
        (
            "",
            "%/K",
            "± 95 %",
            f"At {fit.reference_temperature_c:g} °C",
            "Absolute",
            "%/K without room correction",
            "Points",
        ),
        lines,
    ).without_empty_columns()


def curve_rows(device: DeviceResult | None, *, brief: bool = False) -> TextTable:
    """The report's table of curves, with the reason for each that is not fitted."""
    if device is None or not device.curves:
        return TextTable()
    return curve_grid(device, brief=brief, with_reasons=True)


def cell_rows(devices: Sequence[DeviceResult]) -> TextTable:
    """The cells of a run, narrow enough for the side panel."""
    names, lines = ("v_oc", STABLE if any(device.is_tracked for device in devices) else "p_mp"), []
    for device in devices:
        found = device.main_fit.coefficients if device.main_fit else {}
        texts = [percent_cells(found[name])[0] if name in found else "" for name in names]
        lines.append((shortened(device.name, 22), str(len(device.curves)), *texts, "dropped" * device.is_dropped))
    return TextTable(("Cell", "Curves", *(f"{LABELS[n]}, %/K" for n in names), ""), lines).without_empty_columns()


def key_points_text(curve: CurveResult) -> str:
    words = [flag.replace("_", " ") for flag in curve.flags]
    for name in MAIN_QUANTITIES:
        if (value := curve.values.get(name)) is not None:
            unit, factor = display_unit(unit_of(name, curve.current_unit), value)
            words.append(f"{LABELS[name]} {factor * value:#.4g} {unit}")
    return "  ·  ".join(words)
