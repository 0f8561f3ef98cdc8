"""Sheets about the coefficients: their budget, what they say of the cell, and how they compare."""

import math
from collections.abc import Sequence

from pvlab.analysis.results import LABELS, Coefficient, DeviceResult, Fit
from pvlab.gui.kit.tables import Rows
from pvlab.gui.plots.figure import Figure, Series, series, through
from pvlab.gui.plots.results import MAIN_QUANTITIES, QUANTITY_INKS, relative_series
from pvlab.gui.review.sheet import Section, Sheet, paragraphs
from pvlab.gui.wording import full_coefficient_rows, in_order, number, percent_cells, without_blanks
from pvlab.report.content import interval_note

_MOST_COMPARED = 7


def uncertainty_sheet(fit: Fit) -> Sheet:
    found = in_order(fit)
    sources = {line.name: line.label for coefficient in found for line in coefficient.budget}
    budgets = [{line.name: line for line in coefficient.budget} for coefficient in found]

    def cell(budget: dict, name: str) -> str:
        return (number(budget[name].standard_ppm_per_k, ".1f") or "unknown") if name in budget else ""

    lines = [(title, *(cell(budget, name) for budget in budgets)) for name, title in sources.items()]
    lines.append(("Coverage factor", *(number(c.coverage_factor, ".2f") for c in found)))
    lines.append(("Half the 95 % interval", *(number(c.expanded_uncertainty_ppm_per_k, ".1f") for c in found)))
    largest = [(LABELS[c.quantity], term.label, term.remedy) for c in found if (term := c.largest_term)]
    bases = [(line.label, line.basis) for line in found[0].budget]
    about = "Standard uncertainties in ppm/K (100 ppm/K is 0.01 %/K). An unknown line is not in the interval."
    sheet: Sheet = [
        Section(f"Coefficients at {fit.label}", interval_note(fit), full_coefficient_rows(fit)),
        Section("Uncertainty budget", about, Rows(("Source", *(LABELS[c.quantity] for c in found)), lines)),
        Section("What would help most", rows=Rows(("", "Largest term", "What would shrink it"), largest)),
        Section(f"Where the lines for {LABELS[found[0].quantity]} come from", rows=Rows(("Source", "Basis"), bases)),
    ]
    return sheet if sources else sheet[:1]


def diagnosis_sheet(fit: Fit) -> Sheet:
    diagnosis, found = fit.diagnosis, in_order(fit)
    facts = [
        ("Voc of one cell, followed back to 0 K", number(diagnosis.voc_intercept_v, ".3f"), "V"),
        ("Band gap, followed back to 0 K", number(diagnosis.gap_intercept_ev, ".3f"), "eV"),
        ("γ, from the two (Green's Eq. 15)", number(diagnosis.gamma, ".1f"), ""),
        ("External radiative efficiency", number(diagnosis.radiative_efficiency, ".2g", 100), "%"),
        *(
            (f"Share of {LABELS[name]} in the Pmp coefficient", number(share, ".0f", 100), "%")
            for name, share in diagnosis.p_mp_shares.items()
        ),
    ]
    expected = [
        (
            LABELS[c.quantity],
            percent_cells(c)[0],
            number(diagnosis.predicted_ppm_per_k.get(c.quantity), "+.3f", 1e-4),
            number(diagnosis.published_ppm_per_k.get(c.quantity), "+.3f", 1e-4),
        )
        for c in found
    ]
    local = [
        (LABELS[c.quantity], f"{part.from_c:.0f}", f"{part.to_c:.0f}", number(part.relative_ppm_per_k, "+.3f", 1e-4))
        for c in found
        for part in c.local
    ]
    peaks = [f"{LABELS[c.quantity]} peaks near {c.peak_c:.0f} °C." for c in found if c.peak_c is not None]
    source = diagnosis.published_source
    residuals = [
        series(c.temperatures_c, 100 * c.residuals / c.value_at_reference, ink, "dots", LABELS[name])
        for name in MAIN_QUANTITIES
        if (c := fit.coefficients.get(name)) and (ink := QUANTITY_INKS[name]) is not None
    ]
    known = [(what, f"{value} {unit}".strip()) for what, value, unit in facts if value]
    sheet: Sheet = [
        Section("What the coefficients say about the cell", paragraphs(*diagnosis.notes), Rows(("", "Value"), known)),
        Section(
            "Measured and expected, in %/K",
            f"Published: {source}"
            if source
            else "Give the technology under Options, to compare with published values.",
            without_blanks(Rows(("", "Measured", "An ideal diode", "Published"), expected)),
        ),
    ]
    if local or peaks:
        rows = Rows(("", "From (°C)", "To (°C)", "%/K"), local)
        sheet.append(Section("Where one slope would mislead", paragraphs(*peaks), rows))
    title = "Departure from the straight line"
    return [*sheet, {title: Figure("Temperature (°C)", "Residual (%)", residuals, "There is no line to depart from.")}]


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
            lines += [
                series(x, y, ink, "thin"),
                through(bars, ink),
                series(x, y, ink, "dots", LABELS[name]),
            ]
    figure = Figure(
        "Jsc (mA/cm²)" if by_current else "Irradiance (W/m²)",
        "Coefficient (%/K)",
        lines,
        "The light levels are not stated.",
        note="with 95 % intervals",
    )
    rows = _by_quantity("Light", [(fit.label, fit) for fit in fits])
    return [{"Coefficients against irradiance": figure}, Section("Coefficients in %/K", rows=rows)]


def comparison_sheet(device: DeviceResult, fit: Fit, others: Sequence[DeviceResult]) -> Sheet:
    """`fit` beside each other device's fit at the nearest irradiance."""
    named, cautions = [(device.name, fit)], []
    for other in others:
        usable = [theirs for theirs in other.fits if theirs.coefficients]
        if not usable:
            cautions.append(f"{other.name} has no coefficients.")
            continue
        ours = fit.irradiance_w_m2 or 0.0
        nearest = min(usable, key=lambda theirs: abs((theirs.irradiance_w_m2 or 0.0) - ours))
        named.append((other.name, nearest))
        if abs((nearest.irradiance_w_m2 or 0.0) - ours) > 0.05 * ours:
            cautions.append(f"The light differs: {fit.label} here, {nearest.label} for {other.name}.")
        if nearest.reference_temperature_c != fit.reference_temperature_c:
            cautions.append(f"{other.name} has another reference temperature. Set one for both under Options.")
    figures = {
        f"{LABELS[name]} against temperature": Figure(
            "Temperature (°C)",
            f"Change from {fit.reference_temperature_c:g} °C (%)",
            [
                line
                for ink, (title, each) in enumerate(named[:_MOST_COMPARED])
                if name in each.coefficients
                for line in relative_series(each.coefficients[name], ink, title)
            ],
            f"There is no {LABELS[name]} coefficient.",
        )
        for name in ("v_oc", "p_mp")
    }
    sheet: Sheet = [figures, Section("Coefficients in %/K", paragraphs(*cautions), _by_quantity("Sample", named))]
    if len(named) == 2:
        theirs = named[1][1].coefficients
        lines = [_difference(c, theirs[c.quantity]) for c in in_order(fit) if c.quantity in theirs]
        about = "Runs on one bench share errors, so between them a smaller difference may be real too."
        rows = Rows(("", "Difference (%/K)", "± 95 %", "Verdict"), lines)
        sheet.append(Section(f"{named[1][0]} less {device.name}", about, rows))
    return sheet


def _difference(ours: Coefficient, theirs: Coefficient) -> tuple[str, ...]:
    difference = theirs.relative_ppm_per_k - ours.relative_ppm_per_k
    interval, verdict = None, "too few temperatures to tell"
    if ours.expanded_uncertainty_ppm_per_k is not None and theirs.expanded_uncertainty_ppm_per_k is not None:
        interval = math.hypot(ours.expanded_uncertainty_ppm_per_k, theirs.expanded_uncertainty_ppm_per_k)
        verdict = "they differ clearly" if abs(difference) > interval else "within the intervals"
    return LABELS[ours.quantity], number(difference, "+.4f", 1e-4), number(interval, ".4f", 1e-4), verdict


def _by_quantity(head: str, named: Sequence[tuple[str, Fit]]) -> Rows:
    def cells(fit: Fit, name: str) -> tuple[str, str]:
        return percent_cells(fit.coefficients[name]) if name in fit.coefficients else ("", "")

    heads = [head, *(text for name in MAIN_QUANTITIES for text in (LABELS[name], "± 95 %"))]
    lines = [[title, *(cell for name in MAIN_QUANTITIES for cell in cells(fit, name))] for title, fit in named]
    return without_blanks(Rows(heads, lines))
