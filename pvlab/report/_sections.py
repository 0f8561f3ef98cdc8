"""What the report says, in order."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pvlab._model import LABELS, listed
from pvlab._model.names import warning_title
from pvlab._model.provenance import Happening
from pvlab._presentation import sentences, tables
from pvlab._presentation.figures import report_charts
from pvlab._presentation.model_tables import budget_table, diagnosis_facts, expected_table, local_table
from pvlab._presentation.numbers import duration, number
from pvlab._presentation.record_tables import log_grid, matrix_grids, value_intervals_text
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import TextTable
from pvlab.analysis import Coefficient, DeviceResult, Fit, Results
from pvlab.analysis.matrix import Weather
from pvlab.report import _method as method
from pvlab.report import _model_sections as model_sections
from pvlab.report._blocks import Block, Facts, Heading, Paragraph
from pvlab.report._paperwork import Paperwork
from pvlab.report._summary import summary

_MOST_ROWS = 120
_MOST_MATRIX_COLUMNS = 5  # with their intervals, no more fit the page
_FOR_INFORMATION = (
    "What follows helps to understand the sample. It is not among the results, and most of it has no uncertainty."
)


def document(results: Results, paperwork: Paperwork, weather: Weather | None = None) -> list[Block]:
    """All but the letterhead, which says which revision this is."""
    blocks = list(summary(results, paperwork))
    for device in results.devices:
        fit = tables.headline_fit(device, results)
        blocks += [Heading(f"In detail: {device.name}", starts_device=True), *_results(device, fit, results)]
        blocks += [*_matrix(device), *model_sections.grid_model(device)]
        blocks += model_sections.yearly(device, weather) if weather else ()
        blocks += [*method.sections(device, paperwork), *_plots(device, fit)]
        if fit:
            blocks += [*_budget(fit.coefficients, f"at {fit.label}"), *_budget(fit.am15g, "under AM1.5G")]
        blocks += [*_bench_inputs(device), *_curves(device), *_data_files(device)]
        if appendix := [*(_diagnosis(fit) if fit else ()), *model_sections.sections(device), *_messages(device)]:
            blocks += [Heading("For information"), Paragraph(_FOR_INFORMATION, "small"), *appendix]
    if results.unread:
        blocks.append(Heading("Files that could not be read"))
        blocks += [Paragraph(for_window(unread.message), "small") for unread in results.unread[:_MOST_ROWS]]
    return blocks


def _results(device: DeviceResult, fit: Fit | None, results: Results) -> Iterator[Block]:
    ending = [] if results.bench_time_s is None else [("Bench time", duration(results.bench_time_s))]
    yield Facts(sentences.sample_facts(device) + ending)
    if fit:
        yield Heading(sentences.fit_title(fit))
        yield tables.coefficient_grid(fit, tables.truth(device, results, fit))
        note = (
            f"{sentences.interval_note(fit)} A relative coefficient is the slope of a straight line over its value at "
            f"{fit.reference_temperature_c:g} °C. It holds for the spectrum and irradiance that were used."
        )
        yield Paragraph(note, "small")
        if fit.am15g:
            yield from (Heading("The same under AM1.5G"), tables.am15g_grid(device, results, fit))
        yield Paragraph(for_window(fit.spectrum_note), "small")
    if device.warnings:
        yield Heading("Warnings")
        yield from (Paragraph(for_window(one.message), "warning", warning_title(one.code)) for one in device.warnings)


def _matrix(device: DeviceResult) -> Iterator[Block]:
    grids = matrix_grids(device)
    for name, grid in grids.items():
        yield Heading(f"Temperature × irradiance: {name}")
        for first in range(1, len(grid.headings), _MOST_MATRIX_COLUMNS):
            headings, *rows = (
                [row[0], *row[first : first + _MOST_MATRIX_COLUMNS]] for row in (grid.headings, *grid.rows)
            )
            yield TextTable(headings, rows)
    if grids:
        yield Paragraph(
            "Each value is moved along its line to the column's temperature. ± is a 95 % interval.", "small"
        )


def _plots(device: DeviceResult, fit: Fit | None) -> Iterator[Block]:
    if chart := report_charts.curve_family(device, fit):
        yield from (Heading("Curves"), chart)
    if fit:
        yield from (Heading("Against temperature"), report_charts.against_temperature(device, fit))
        if (local := local_table(fit)).rows:
            yield local
    if tracked := tables.tracked_powers(device):
        yield from (Heading("Stabilised power"), report_charts.tracked_power(tracked))
        yield from (*_cut(tables.tracking_grid(device)), Paragraph(sentences.TRACKING_NOTE, "small"))
    records = device.device.transients
    if chart := report_charts.transients(
        [r for r in records if fit and r.irradiance_w_m2 == fit.irradiance_w_m2] or records
    ):
        yield from (Heading("Voc transients"), chart)
    if len(device.fits) > 1:
        yield Heading("Against light level")
        yield from filter(None, [report_charts.against_light(device), tables.level_grid(device)])


def _bench_inputs(device: DeviceResult) -> Iterator[Block]:
    if inputs := device.device.bench_inputs:
        yield from (Heading("What the bench file says"), tables.input_grid(inputs))


def _budget(coefficients: Mapping[str, Coefficient], light: str) -> Iterator[Block]:
    lines = {name: line for name, line in coefficients.items() if line.budget}
    if not lines:
        return
    if "p_mp" in lines:
        lines.pop("efficiency", None)
    main = "p_mp" if "p_mp" in lines else next(iter(lines))
    named = {term.name: term for line in (*lines.values(), lines[main]) for term in line.budget}
    yield Heading(f"Uncertainty budget {light}, in ppm/K")
    yield budget_table(list(lines.values()))
    known = [[term.label, term.basis, term.remedy] for term in named.values() if term.standard_ppm_per_k is not None]
    yield TextTable(["Term", f"Basis, for {LABELS[main]}", "What would shrink it"], known, (0, 1, 2))
    largest: dict[str, list[str]] = {}
    for name, line in lines.items():
        if line.largest_term:
            largest.setdefault(line.largest_term.label, []).append(LABELS[name])
    if largest:
        yield Paragraph(f"Largest terms: {'; '.join(f'{term} for {listed(of)}' for term, of in largest.items())}.")


def _diagnosis(fit: Fit) -> Iterator[Block]:
    found, facts, grid = fit.diagnosis, diagnosis_facts(fit.diagnosis), expected_table(fit)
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


def _cut(grid: TextTable, total: int = 0) -> Iterator[Block]:
    yield TextTable(grid.headings, grid.rows[:_MOST_ROWS], grid.text_columns)
    if (more := max(total, len(grid.rows)) - _MOST_ROWS) > 0:
        yield Paragraph(f"And {more} more. An export lists them all.", "small")


def _curves(device: DeviceResult) -> Iterator[Block]:
    if not device.curves:
        return
    yield Heading("Key points")
    yield from _cut(tables.curve_grid(replace(device, curves=device.curves[:_MOST_ROWS])), len(device.curves))
    yield Paragraph(value_intervals_text(device), "small")
    yield Heading("Excluded and unfitted points")
    # The reviewer's own exclusions come first, so that they are never among the rows cut off.
    left_out = sorted(
        ((n, result) for n, result in enumerate(device.curves) if result.not_fitted),
        key=lambda entry: entry[1].curve.excluded_reason is None,
    )
    rows = [
        [str(n + 1), number(r.temperature_c, ".2f"), tables.curve_name(r), r.not_fitted or ""]
        for n, r in left_out[:_MOST_ROWS]
    ]
    yield from (
        _cut(TextTable(["#", "T, °C", "Curve", "Reason"], rows, (2, 3)), len(left_out))
        if rows
        else [Paragraph("None.")]
    )


def _messages(device: DeviceResult) -> Iterator[Block]:
    if entries := [entry for entry in device.device.log if entry.kind is Happening.MESSAGE]:
        grid = log_grid(entries[:_MOST_ROWS])
        yield Heading("Messages from the bench")
        yield TextTable(["When", "Message"], [[row[0], row[-1]] for row in grid.rows], (0, 1))
        if len(entries) > _MOST_ROWS:
            yield Paragraph(f"And {len(entries) - _MOST_ROWS} more, in the run file.", "small")


def _data_files(device: DeviceResult) -> Iterator[Block]:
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
