"""What the report says, in order."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from pvlab.analysis.results import LABELS, DeviceResult, Fit, Results
from pvlab.analysis.wording import counted, listed, relative_text
from pvlab.report import charts, content, model_sections
from pvlab.report.blocks import Block, Facts, Heading, PageBreak, Paragraph
from pvlab.report.content import MISSING, Grid, number

_MOST_ROWS = 120


def title(results: Results) -> str:
    subject = results.devices[0].name if len(results.devices) == 1 else counted(len(results.devices), "device")
    return content.printable(f"Temperature coefficients: {subject}")


def document(results: Results) -> list[Block]:
    blocks: list[Block] = []
    if len(results.devices) != 1:
        blocks += [Heading(title(results), starts_device=True), *_banners(results), *_overview(results)]
    for device in results.devices:
        fit = content.headline_fit(device, results)
        blocks += _first_page(device, fit, results)
        if fit:
            blocks.append(PageBreak())
        blocks += _plots(device, fit)
        if fit:
            blocks += [*_budget(fit), *_diagnosis(fit)]
        blocks += [*model_sections.sections(device), *_curves(device), *_records(device)]
    if results.unread:
        blocks.append(Heading("Files that could not be read"))
        blocks += [Paragraph(unread.message, "small") for unread in results.unread[:_MOST_ROWS]]
    return blocks


def _banners(results: Results) -> list[Block]:
    lines = content.banners(results)
    if results.unread:
        lines.append(f"{counted(len(results.unread), 'file')} could not be read. The last page says why.")
    return [Paragraph(line, "banner") for line in lines]


def _overview(results: Results) -> Iterator[Block]:
    names = ("v_oc", "i_sc", "p_mp")
    rows = []
    for device in results.devices:
        lines = fit.coefficients if (fit := device.main_fit) else {}
        texts = [relative_text(lines[name]) if name in lines else MISSING for name in names]
        rows.append([device.name, fit.label if fit else "no fit", *texts, str(len(device.warnings))])
    yield Grid(["Device", "Light", *(f"{LABELS[name]}, %/K" for name in names), "Warnings"], rows, (0, 1))


def _first_page(device: DeviceResult, fit: Fit | None, results: Results) -> Iterator[Block]:
    yield Heading(f"Temperature coefficients: {device.name}", starts_device=True)
    if len(results.devices) == 1:
        yield from _banners(results)
    yield Facts(_conditions(device, results))
    if fit:
        yield Heading(content.fit_title(fit))
        yield content.coefficient_grid(fit, content.truth(device, results, fit))
        note = (
            f"{content.interval_note(fit)} A relative coefficient is the slope of a straight line over its value at "
            f"{fit.reference_temperature_c:g} °C. It holds for the spectrum and irradiance that were used."
        )
        yield Paragraph(note, "small")
    yield Heading("Warnings")
    yield from (Paragraph(warning.message, "warning", warning.code) for warning in device.warnings)
    if not device.warnings:
        yield Paragraph("None.")


def _conditions(device: DeviceResult, results: Results) -> list[tuple[str, str]]:
    curves = device.device.curves
    temperatures = [result.temperature_c for result in device.curves if result.temperature_c is not None]
    levels = [fit.label for fit in device.fits]
    levels = levels or [f"{curve.irradiance_w_m2:g} W/m²" for curve in curves if curve.irradiance_w_m2]
    facts = [
        ("Sample", device.name),
        ("Technology", device.device.technology or ""),
        ("Area", listed((f"{curve.area_cm2:g} cm²" for curve in curves if curve.area_cm2 is not None), 3)),
        ("Cells in series", str(device.device.cells_in_series or "")),
        ("Temperatures", f"{min(temperatures):.1f} to {max(temperatures):.1f} °C" if temperatures else "unknown"),
        ("Temperature from", content.temperature_sources(device)),
        ("Light", listed(levels, 8) or "unknown"),
        ("Irradiance", "not given" if device.fits and not any(curve.irradiance_w_m2 for curve in curves) else ""),
        ("Curves", f"{len(curves)}, of which {sum(result.not_fitted is None for result in device.curves)} fitted"),
        *device.device.details.items(),
        ("Status", results.status if len(results.devices) == 1 else ""),
        ("Bench time", "" if results.bench_time_s is None else content.duration(results.bench_time_s)),
    ]
    return [(name, text) for name, text in facts if text]


def _plots(device: DeviceResult, fit: Fit | None) -> Iterator[Block]:
    if chart := charts.curve_family(device, fit):
        yield from (Heading("Curves"), chart)
    if fit:
        yield from (Heading("Against temperature"), charts.against_temperature(device, fit))
        rows = [
            [LABELS[name], f"{part.from_c:.0f} to {part.to_c:.0f}", f"{part.relative_ppm_per_k / 1e4:+.3f}"]
            for name, line in fit.coefficients.items()
            for part in line.local
            if name != "efficiency"
        ]
        if rows:
            yield Grid(["Not straight", "Range, °C", "Local coefficient, %/K"], rows)
    records = device.device.transients
    if chart := charts.transients([r for r in records if fit and r.irradiance_w_m2 == fit.irradiance_w_m2] or records):
        yield from (Heading("Voc transients"), chart)
    if len(device.fits) > 1:
        yield Heading("Against light level")
        yield from filter(None, [charts.against_light(device), content.level_grid(device)])


def _budget(fit: Fit) -> Iterator[Block]:
    lines = {name: line for name, line in fit.coefficients.items() if line.budget}
    if not lines:
        return
    if "p_mp" in lines:
        lines.pop("efficiency", None)
    terms = [{term.name: term for term in line.budget} for line in lines.values()]
    main = "p_mp" if "p_mp" in lines else next(iter(lines))
    named = {name: term for budget in terms for name, term in budget.items()} | terms[list(lines).index(main)]
    rows = [
        [term.label]
        + [
            MISSING
            if name not in budget
            else "unknown"
            if (u := budget[name].standard_ppm_per_k) is None
            else f"{u:.1f}"
            for budget in terms
        ]
        for name, term in named.items()
    ]
    totals = [(line.expanded_uncertainty_ppm_per_k or 0.0, line.coverage_factor or 1.0) for line in lines.values()]
    rows.append(["Combined (k = 1)", *(f"{expanded / factor:.1f}" for expanded, factor in totals)])
    rows.append(["Coverage factor k", *(f"{factor:.2f}" for _, factor in totals)])
    rows.append(["Expanded (95 %)", *(f"{expanded:.1f}" for expanded, _ in totals)])
    yield Heading(f"Uncertainty budget at {fit.label}, in ppm/K")
    yield Grid(["Standard uncertainty", *(LABELS[name] for name in lines)], rows, total_rows=3)
    known = [[term.label, term.basis, term.remedy] for term in named.values() if term.standard_ppm_per_k is not None]
    yield Grid(["Term", f"Basis, for {LABELS[main]}", "What would shrink it"], known, (0, 1, 2))
    largest: dict[str, list[str]] = {}
    for name, line in lines.items():
        if line.largest_term:
            largest.setdefault(line.largest_term.label, []).append(LABELS[name])
    if largest:
        yield Paragraph(f"Largest terms: {'; '.join(f'{term} for {listed(of)}' for term, of in largest.items())}.")


def _diagnosis(fit: Fit) -> Iterator[Block]:
    found = fit.diagnosis
    facts = []
    if found.voc_intercept_v is not None:
        facts.append(("Voc at 0 K", f"{found.voc_intercept_v:.3f} V a cell, with {found.cells_in_series} in series"))
    if found.gamma is not None:
        facts.append(("Gap at 0 K", f"{found.gap_intercept_ev:.3f} eV, so γ = {found.gamma:.1f} (Green 2003, Eq. 15)"))
    if found.radiative_efficiency is not None:
        facts.append(("Radiative efficiency", f"{100 * found.radiative_efficiency:.2g} % (external)"))
    rows = [
        [
            LABELS[name],
            f"{line.relative_ppm_per_k:+.0f}",
            number(found.predicted_ppm_per_k.get(name), "+.0f"),
            number(found.published_ppm_per_k.get(name), "+.0f"),
            number(found.p_mp_shares.get(name), ".0f", 100),
        ]
        for name, line in fit.coefficients.items()
        if name != "efficiency"
    ]
    headings = ["Quantity", "Measured, ppm/K", "Ideal diode, ppm/K", "Published at one sun", "Share of Pmp's, %"]
    grid = Grid(headings, rows).without_empty_columns()
    if facts or len(grid.headings) > 2 or found.notes:
        yield Heading("Diagnosis")
    if len(grid.headings) > 2:
        yield grid
    if found.predicted_ppm_per_k:
        yield Paragraph(
            "The ideal diode has this cell's Voc and Isc coefficients, and no resistances (Green 2003, Eq. 23; Garcia "
            "et al.). A steeper measured FF points to series resistance that rises with temperature; a flatter one, "
            "to collection that improves.",
            "small",
        )
    if facts:
        yield Facts(facts)
    yield from (Paragraph(note) for note in found.notes)


def _cut(grid: Grid) -> Iterator[Block]:
    yield Grid(grid.headings, grid.rows[:_MOST_ROWS], grid.text_columns)
    if len(grid.rows) > _MOST_ROWS:
        yield Paragraph(f"And {len(grid.rows) - _MOST_ROWS} more. `pvlab export` lists them all.", "small")


def _curves(device: DeviceResult) -> Iterator[Block]:
    if not device.curves:
        return
    yield Heading("Key points")
    yield from _cut(content.curve_grid(device))
    yield Heading("Excluded and unfitted points")
    # The reviewer's own exclusions come first, so that they are never among the rows cut off.
    left_out = sorted(
        ((n, result) for n, result in enumerate(device.curves) if result.not_fitted),
        key=lambda entry: entry[1].curve.excluded_reason is None,
    )
    rows = [
        [str(n + 1), number(r.temperature_c, ".2f"), content.curve_name(r), r.not_fitted or ""] for n, r in left_out
    ]
    yield from _cut(Grid(["#", "T, °C", "Curve", "Reason"], rows, (2, 3))) if rows else [Paragraph("None.")]


def _records(device: DeviceResult) -> Iterator[Block]:
    if device.device.instruments:
        yield Heading("Instruments")
        yield Facts(list(device.device.instruments.items()))
    if sources := list(dict.fromkeys(curve.source for curve in device.device.curves if curve.source)):
        yield Heading("Data files, with SHA-256 checksums")
        yield Facts(_checksums(sources), is_code=True)


def _checksums(sources: Sequence[str]) -> list[tuple[str, str]]:
    rows = []
    for path in map(Path, sources):
        try:
            with path.open("rb") as file:
                rows.append((path.name, hashlib.file_digest(file, "sha256").hexdigest()))
        except OSError as error:
            rows.append((path.name, f"could not be read: {error.strerror}"))
    return rows
