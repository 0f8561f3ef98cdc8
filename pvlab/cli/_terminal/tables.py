"""Results for the terminal, laid out for 80 columns. Users' text is never read as markup."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from pvlab._lab.entries import RunEntry
from pvlab._model import counted, printable
from pvlab._model.measured import BenchInput
from pvlab._model.quantities import STABLE
from pvlab._presentation import lab_tables, sentences, tables
from pvlab._presentation.numbers import duration
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult, Results

_MOST_CURVES = 30
_UNBROKEN = "\N{NO-BREAK SPACE}"


def print_results(results: Results, console: Console | None = None) -> None:
    """Print each device's curves, coefficients and warnings."""
    console = console or Console(highlight=False)
    for banner in sentences.banners(results):
        _paragraph(console, banner, "bold yellow")
    for device in results.devices:
        _print_device(console, device, results)
    if len(results.devices) > 1 and not tables.is_batch(results):
        console.print()
        console.rule(Text("All cells", "bold"), align="left")
        names = ("v_oc", STABLE if any(device.is_tracked for device in results.devices) else "p_mp")
        _table(console, tables.overview_grid(results.devices, names))
    if results.bench_time_s is not None:
        _paragraph(console, f"Bench time: {duration(results.bench_time_s)}.", "dim")


def print_runs(runs: Sequence[RunEntry], folder: Path) -> None:
    """One line each however long, so that a file's name can be copied and the list searched."""
    grid = lab_tables.run_grid(runs, folder)
    lines = [[printable(cell) for cell in row] for row in (grid.headings, *grid.rows)] if runs else []
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
    print(f"{counted(len(runs), 'run')}.")


def print_inputs(inputs: Sequence[BenchInput], *, simulated: bool) -> None:
    console = Console(highlight=False)
    if simulated:
        _paragraph(console, "SIMULATED: these values are the simulated bench's.", "bold yellow")
    _table(console, tables.input_grid(inputs))


def _print_device(console: Console, device: DeviceResult, results: Results) -> None:
    console.print()
    console.rule(Text(printable(device.name), "bold"), align="left")
    if device.curves:
        curves = tables.curve_grid(device, brief=True)
        # With several light levels the coefficients below say it better; --json and export hold every curve.
        if len(curves.rows) <= _MOST_CURVES and len(device.fits) <= 1:
            _table(console, curves)
        elif not device.fits:
            _table(console, TextTable(curves.headings, curves.rows[:_MOST_CURVES], curves.text_columns))
            _paragraph(console, f"... and {len(curves.rows) - _MOST_CURVES} more; --json lists all.", "dim")
        else:
            _paragraph(console, f"{len(curves.rows)} curves; --json, export and report list them.", "dim")
        if source := sentences.temperature_sources(device):
            _paragraph(console, f"Temperature from: {source}.", "dim")
    if 0 < len((tracked := tables.tracking_grid(device)).rows) <= _MOST_CURVES:
        console.print()
        _table(console, tracked)
        _paragraph(console, sentences.TRACKING_NOTE, "dim")

    if fit := tables.headline_fit(device, results):
        console.print()
        _paragraph(console, sentences.fit_title(fit), "bold")
        _coefficients(console, tables.coefficient_grid(fit, tables.truth(device, results, fit)))
        _paragraph(console, sentences.interval_note(fit), "dim")
        if calibration := sentences.calibration_note(device):
            _paragraph(console, f"{calibration}.", "dim")
        if fit.am15g:
            console.print()
            _paragraph(console, "The same under AM1.5G", "bold")
            _coefficients(console, tables.am15g_grid(device, results, fit))
        _paragraph(console, fit.spectrum_note, "dim")
    if len(device.fits) > 1:
        console.print()
        _paragraph(console, "Coefficients against light level", "bold")
        levels = tables.level_grid(device)
        if _least_width(levels) > console.width:
            levels = tables.level_grid(device, ("v_oc", "i_sc", "p_mp"))
        _table(console, levels)
    if notes := [
        *(fit.diagnosis.notes if fit else ()),
        *sentences.suns_voc_notes(device),
        *sentences.dark_notes(device),
        *sentences.diode_notes(device),
    ]:
        console.print()
        for note in notes:
            _paragraph(console, note)
    for warning in device.warnings:
        console.print()
        _paragraph(console, f"Warning: {warning.code}", "bold yellow")
        _paragraph(console, warning.message, indent="  ")


def _coefficients(console: Console, grid: TextTable) -> None:
    """Where the table is too wide, the values at the reference temperature follow it as a sentence."""
    if _least_width(grid) <= console.width:
        _table(console, grid)
        return
    headings, *rows = ([row[0], *row[2:]] for row in (grid.headings, *grid.rows))
    _table(console, TextTable(headings, rows))
    values = [f"{row[0]} {row[1]}".replace(" ", _UNBROKEN) for row in grid.rows]
    _paragraph(console, f"{grid.headings[1]}: {', '.join(values)}.")


def _paragraph(console: Console, text: str, style: str = "", indent: str = "") -> None:
    lines = textwrap.fill(printable(text), console.width, initial_indent=indent, subsequent_indent=indent)
    console.print(Text(lines, style))


def _table(console: Console, grid: TextTable) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(grid.headings):
        is_text = column in grid.text_columns
        table.add_column(Text(heading), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    for row in grid.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # Only notes are wrapped to fit. A table of numbers that is too wide runs on, rather than lose a digit.
    options = console.options.update_width(max(console.width, _least_width(grid)))
    console.print(Segments(console.render(table, options)), crop=False)


def _least_width(grid: TextTable) -> int:
    widths = [max(len(row[n]) for row in (grid.headings, *grid.rows)) for n in range(len(grid.headings))]
    return (
        sum(min(width, 16) if n in grid.text_columns else width for n, width in enumerate(widths)) + 2 * len(widths) - 2
    )
