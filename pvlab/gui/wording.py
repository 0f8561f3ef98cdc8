"""Results as the rows and phrases that the window shows."""

import re

from pvlab.analysis.results import LABELS, QUANTITIES, Coefficient, CurveResult, DeviceResult, Fit
from pvlab.analysis.wording import display_unit, relative_text, slope_text, value_text
from pvlab.gui.kit.tables import Rows
from pvlab.gui.plots.results import MAIN_QUANTITIES, unit_of
from pvlab.report.content import curve_grid

_ORDER = (*MAIN_QUANTITIES, *(name for name in QUANTITIES if name not in MAIN_QUANTITIES))
_FLAG = re.compile(r"(?<![^\s(`])--([a-z][a-z\d-]*)")
_TITLES = {
    "t-min": "Fit from",
    "t-max": "Fit up to",
    "irradiance-min": "Light from",
    "irradiance-max": "Light up to",
    "normalize-isc": "Divide Pmp by Isc",
    "decimal": "Decimal sign",
    "alpha": "α of Isc",
    "beta": "β of Voc",
    "kappa": "κ",
    "bench": "Open bench file",
}


def without_flags(message: str) -> str:
    """Messages name the command line's options. The window's fields bear the same names."""
    message = re.sub(r"--column (voltage|current|temperature)=\w+", r"--\1-column", message)
    message = re.sub(r"--column \S+=\w+", "--other-columns", message).replace("-column --", "-column and --")
    return _FLAG.sub(lambda flag: f"“{_TITLES.get(flag[1], flag[1].replace('-', ' ').capitalize())}”", message)


def number(value: float | None, style: str = ".4g", factor: float = 1.0) -> str:
    """Empty where unknown, as a spreadsheet expects."""
    return "" if value is None else format(factor * value, style)


def in_order(fit: Fit | None) -> list[Coefficient]:
    return [fit.coefficients[name] for name in _ORDER if fit is not None and name in fit.coefficients]


def percent_cells(coefficient: Coefficient) -> tuple[str, str]:
    """The coefficient and its interval in %/K, apart, so that a spreadsheet takes both as numbers."""
    value, _, interval = relative_text(coefficient, "%/K").partition(" ± ")
    return value, interval


def coefficient_rows(fit: Fit | None) -> Rows:
    if fit is None:
        return Rows()
    lines = [(LABELS[found.quantity], *percent_cells(found), value_text(found)) for found in in_order(fit)]
    light = fit.label if fit.label.endswith(" W/m²") and len(fit.label) < 12 else ""
    return Rows((light, "%/K", "± 95 %", f"At {fit.reference_temperature_c:g} °C"), lines)


def interval_text(fit: Fit | None) -> str:
    """A caution, where the intervals are missing or hold less than a reader would think."""
    budgets = [found.budget for found in in_order(fit)]
    if budgets and not any(budgets):
        return "Two temperatures give no interval."
    if any(line.standard_ppm_per_k is None for budget in budgets for line in budget):
        return "The intervals come from the data alone. Errors of sensor, lamp and meter are unknown."
    return ""


def full_coefficient_rows(fit: Fit) -> Rows:
    lines = [
        (
            LABELS[found.quantity],
            *percent_cells(found),
            slope_text(found),
            number(found.uncorrected_ppm_per_k, "+.4f", 1e-4),
            str(found.n_points),
        )
        for found in in_order(fit)
    ]
    return without_blanks(Rows(("", "%/K", "± 95 %", "Absolute", "%/K without room correction", "Points"), lines))


def curve_rows(device: DeviceResult | None, *, brief: bool = False) -> Rows:
    """The report's table of curves, with the reason for each that is not fitted."""
    if device is None or not device.curves:
        return Rows()
    grid = curve_grid(device, brief=brief)
    has_notes = grid.headings[-1] == "Notes"
    lines = []
    for cells, curve in zip(grid.rows, device.curves, strict=True):
        note = cells[-1] if has_notes else ""
        if reason := curve.curve.excluded_reason or ("not fitted" in note and curve.not_fitted):
            note = f"{note}: {reason}"
        lines.append([*cells[: -1 if has_notes else None], note.replace("_", " ")])
    heads = [*grid.headings[: -1 if has_notes else None], "Notes"]
    return without_blanks(Rows(heads, lines, frozenset(n for n, c in enumerate(device.curves) if c.not_fitted)))


def without_blanks(rows: Rows) -> Rows:
    kept = [place for place in range(len(rows.heads)) if any(line[place] for line in rows.cells)]
    return Rows([rows.heads[n] for n in kept], [[line[n] for n in kept] for line in rows.cells], rows.dimmed)


def key_points_text(curve: CurveResult) -> str:
    words = [flag.replace("_", " ") for flag in curve.flags]
    for name in MAIN_QUANTITIES:
        if (value := curve.values.get(name)) is not None:
            unit, factor = display_unit(unit_of(name, curve.current_unit), value)
            words.append(f"{LABELS[name]} {factor * value:#.4g} {unit}")
    return "  ·  ".join(words)
