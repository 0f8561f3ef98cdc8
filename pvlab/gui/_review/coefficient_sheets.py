"""Sheets about the coefficients: their budget, what they say of the cell, and how they compare."""

from collections.abc import Sequence
from dataclasses import replace

from pvlab._model import LABELS
from pvlab._model.quantities import MAIN_QUANTITIES, STABLE
from pvlab._presentation.figures.plain import PlainFigure, Series, series, through
from pvlab._presentation.figures.window_figures import QUANTITY_INKS, tracking_figure
from pvlab._presentation.model_tables import budget_table, diagnosis_facts, expected_table, local_table
from pvlab._presentation.sentences import TRACKING_NOTE, interval_note
from pvlab._presentation.tables import TextTable, input_grid, tracked_powers, tracking_grid
from pvlab._presentation.window_tables import full_coefficient_rows, in_order, percent_cells
from pvlab.analysis import DeviceResult, Fit
from pvlab.gui._review.sheet import Section, Sheet, paragraphs


def uncertainty_sheet(device: DeviceResult, fit: Fit) -> Sheet:
    found = in_order(fit)
    largest = [(LABELS[c.quantity], term.label, term.remedy) for c in found if (term := c.largest_term)]
    bases = [(line.label, line.basis) for line in found[0].budget]
    about = "Standard uncertainties in ppm/K (100 ppm/K is 0.01 %/K). An unknown line is not in the interval."
    sheet: Sheet = [
        Section(f"Coefficients at {fit.label}", interval_note(fit), full_coefficient_rows(fit)),
        Section("Uncertainty budget", about, budget_table(found)),
        Section("What would help most", rows=TextTable(("", "Largest term", "What would shrink it"), largest)),
        Section(
            f"Where the lines for {LABELS[found[0].quantity]} come from", rows=TextTable(("Source", "Basis"), bases)
        ),
    ]
    sheet = sheet if any(line.budget for line in found) else sheet[:1]
    if fit.am15g:
        rows = full_coefficient_rows(replace(fit, coefficients=fit.am15g))
        sheet.insert(1, Section("Under AM1.5G", fit.spectrum_note, rows))
    if inputs := device.device.bench_inputs:
        sheet.append(Section("What the bench file says", rows=input_grid(inputs)))
    return sheet


def diagnosis_sheet(fit: Fit) -> Sheet:
    diagnosis, found = fit.diagnosis, in_order(fit)
    peaks = [f"{LABELS[c.quantity]} peaks near {c.peak_c:.0f} °C." for c in found if c.peak_c is not None]
    source = diagnosis.published_source
    residuals = [
        series(c.temperatures_c, 100 * c.residuals / c.value_at_reference, ink, "dots", LABELS[name])
        for name in MAIN_QUANTITIES
        if (c := fit.coefficients.get(name)) and (ink := QUANTITY_INKS[name]) is not None
    ]
    facts = TextTable(("", "Value"), diagnosis_facts(diagnosis))
    about = f"Published: {source}" if source else "Give the technology under Options, to compare with published values."
    sheet: Sheet = [
        Section("What the coefficients say about the cell", paragraphs(*diagnosis.notes), facts),
        Section("Measured and expected", about, expected_table(fit)),
    ]
    if (local := local_table(fit)).rows or peaks:
        sheet.append(Section("Where one slope is not enough", paragraphs(*peaks), local))
    figure = PlainFigure("Temperature (°C)", "Residual (%)", residuals, "There is no fitted line.")
    return [*sheet, {"Distance from the straight line": figure}]


def irradiance_sheet(device: DeviceResult) -> Sheet:
    fits = [fit for fit in device.fits if fit.coefficients]
    by_current = device.device.technology == "tpv" or not all(fit.irradiance_w_m2 for fit in fits)
    lines: list[Series] = []
    for name in MAIN_QUANTITIES:
        points = sorted(
            (level, c.relative_ppm_per_k / 1e4, (c.expanded_uncertainty_ppm_per_k or 0.0) / 1e4)
            for fit in fits
            if (level := fit.j_sc_ma_cm2 if by_current else fit.irradiance_w_m2) and (c := fit.coefficients.get(name))
        )
        if points:
            x, y, _ = zip(*points, strict=True)
            bars = [point for at, mid, half in points for point in ((at, mid - half), (at, mid + half), (at, None))]
            ink = QUANTITY_INKS[name]
            lines += [series(x, y, ink, "thin"), through(bars, ink), series(x, y, ink, "dots", LABELS[name])]
    figure = PlainFigure(
        "Jsc (mA/cm²)" if by_current else "Irradiance (W/m²)",
        "Coefficient (%/K)",
        lines,
        "The light levels are not stated.",
        note="with 95 % intervals",
    )
    rows = by_quantity("Light", [(fit.label, fit) for fit in fits])
    return [{"Coefficients against irradiance": figure}, Section("Coefficients in %/K", rows=rows)]


def tracking_sheet(device: DeviceResult) -> Sheet:
    traces = [(stable.temperature_c, stable.time_s, stable.trace_w) for stable in tracked_powers(device)]
    return [
        {"Tracked power": tracking_figure(traces)},
        Section("Stabilised power", TRACKING_NOTE, tracking_grid(device)),
    ]


def by_quantity(head: str, named: Sequence[tuple[str, Fit]]) -> TextTable:
    def cells(fit: Fit, name: str) -> tuple[str, str]:
        return percent_cells(fit.coefficients[name]) if name in fit.coefficients else ("", "")

    names = (*MAIN_QUANTITIES, STABLE)
    heads = [head, *(text for name in names for text in (LABELS[name], "± 95 %"))]
    lines = [[title, *(text for name in names for text in cells(fit, name))] for title, fit in named]
    return TextTable(heads, lines).without_empty_columns()
