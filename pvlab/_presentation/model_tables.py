"""The budget, the diagnosis and the diode models as tables, for the report and the window alike."""

from collections.abc import Sequence

from pvlab._model import LABELS
from pvlab._presentation.numbers import cell, number, units_of
from pvlab._presentation.tables import TextTable
from pvlab.analysis import Coefficient, Diagnosis, Fit
from pvlab.analysis._diode.dark import DarkFit
from pvlab.analysis._diode.light import DiodeFit
from pvlab.analysis._diode.suns_voc import PseudoCurve


def budget_table(lines: Sequence[Coefficient]) -> TextTable:
    """In ppm/K."""
    labels = {term.name: term.label for line in lines for term in line.budget}
    sizes = [{t.name: number(t.standard_ppm_per_k, ".1f", missing="unknown") for t in line.budget} for line in lines]
    rows = [[label, *(size.get(name, "") for size in sizes)] for name, label in labels.items()]
    totals = [(line.expanded_uncertainty_ppm_per_k, line.coverage_factor) for line in lines]
    rows.append(["Combined (k = 1)", *(cell(expanded and expanded / (k or 1), ".1f") for expanded, k in totals)])
    rows.append(["Coverage factor k", *(cell(k, ".2f") for _, k in totals)])
    rows.append(["Expanded (95 %)", *(cell(expanded, ".1f") for expanded, _ in totals)])
    return TextTable(["Standard uncertainty", *(LABELS[line.quantity] for line in lines)], rows, total_rows=3)


def suns_voc_table(curves: Sequence[PseudoCurve]) -> TextTable:
    return _table(
        curves,
        ("Voc, V", "v_oc", ".4f", 1),
        ("Pseudo Vmp, V", "v_mp", ".4f", 1),
        ("Pseudo Pmp, mW", "p_mp", "#.4g", 1e3),
        ("Pseudo FF, %", "ff", ".2f", 100),
        ("n at Voc", "ideality_at_voc", ".3f", 1),
        ("n at Pmp", "ideality_at_mpp", ".3f", 1),
        ("Rs, Ω", "series_resistance_ohm", "#.3g", 1),
    )


def dark_table(fits: Sequence[DarkFit]) -> TextTable:
    amps, _, ohms = units_of(fits[0].current_unit if fits else "A")
    return _table(
        fits,
        (f"I0, {amps}", "saturation_current", ".2e", 1),
        ("n", "ideality", ".3f", 1),
        (f"Rs, {ohms}", "series_resistance", "#.3g", 1),
        (f"Rsh, {ohms}", "shunt_resistance", ".4g", 1),
        (f"Second I0, {amps}", "second_saturation_current", ".2e", 1),
        ("Second n", "second_ideality", ".2f", 1),
    )


def diode_table(fits: Sequence[DiodeFit]) -> TextTable:
    amps, _, ohms = units_of(fits[0].current_unit)
    return _table(
        fits,
        ("G, W/m²", "irradiance_w_m2", ".0f", 1),
        (f"IL, {amps}", "photocurrent", "#.5g", 1),
        (f"I0, {amps}", "saturation_current", ".2e", 1),
        ("n", "ideality", ".3f", 1),
        (f"Rs, {ohms}", "resistance_series", "#.3g", 1),
        (f"Rsh, {ohms}", "resistance_shunt", ".4g", 1),
        ("Misfit, % of Isc", "rms_error", ".3f", 100),
    )


def _table(fits: Sequence[PseudoCurve | DarkFit | DiodeFit], *columns: tuple[str, str, str, float]) -> TextTable:
    """Each column is a heading, the fit's attribute, its format and its scale."""
    columns = (("T, °C", "temperature_c", ".1f", 1), *columns)
    rows = [[*(cell(getattr(fit, name), form, by) for _, name, form, by in columns), fit.reason or ""] for fit in fits]
    return TextTable([*(column[0] for column in columns), "Remarks"], rows, (len(columns),)).without_empty_columns()


def diagnosis_facts(found: Diagnosis) -> list[tuple[str, str]]:
    facts = (
        ("Voc at 0 K", found.voc_intercept_v, f"{{:.3f}} V a cell, with {found.cells_in_series} in series"),
        ("Band gap at 0 K", found.gap_intercept_ev, "{:.3f} eV"),
        ("γ (Green 2003, Eq. 15)", found.gamma, "{:.1f}"),
        ("External radiative efficiency", found.radiative_efficiency and 100 * found.radiative_efficiency, "{:.2g} %"),
    )
    return [(name, form.format(value)) for name, value, form in facts if value is not None]


def expected_table(fit: Fit) -> TextTable:
    found = fit.diagnosis
    measured = {name: line.relative_ppm_per_k for name, line in fit.coefficients.items() if name != "efficiency"}
    columns = (measured, found.predicted_ppm_per_k, found.published_ppm_per_k)
    rows = [
        [LABELS[name], *(cell(ppm.get(name), "+.0f") for ppm in columns), cell(found.p_mp_shares.get(name), ".0f", 100)]
        for name in measured
    ]
    headings = ["Quantity", "Measured, ppm/K", "Ideal diode, ppm/K", "Published at one sun", "Share of Pmp's, %"]
    return TextTable(headings, rows).without_empty_columns()


def local_table(fit: Fit) -> TextTable:
    rows = [
        [LABELS[name], f"{part.from_c:.0f} to {part.to_c:.0f}", f"{part.relative_ppm_per_k / 1e4:+.3f}"]
        for name, line in fit.coefficients.items()
        for part in line.local
        if name != "efficiency"
    ]
    return TextTable(["Not straight", "Range, °C", "Local coefficient, %/K"], rows)
