"""Results for the terminal, laid out for 80 columns. Users' text is never read as markup."""

import textwrap

from rich import box
from rich.console import Console
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from pvlab.analysis.results import DeviceResult, Results
from pvlab.report import content
from pvlab.report.content import Grid

_MOST_CURVES = 30


def print_results(results: Results, console: Console | None = None) -> None:
    """Print each device's curves, coefficients and warnings."""
    console = console or Console(highlight=False)
    for banner in content.banners(results):
        _paragraph(console, banner, "bold yellow")
    for device in results.devices:
        _print_device(console, device, results)
    if results.bench_time_s is not None:
        _paragraph(console, f"Bench time: {content.duration(results.bench_time_s)}.", "dim")


def _print_device(console: Console, device: DeviceResult, results: Results) -> None:
    console.print()
    console.rule(Text(content.printable(device.name), "bold"), align="left")
    if device.curves:
        curves = content.curve_grid(device, brief=True)
        # With several light levels the coefficients below say it better; --json and export hold every curve.
        if len(curves.rows) <= _MOST_CURVES and len(device.fits) <= 1:
            _table(console, curves)
        elif not device.fits:
            _table(console, Grid(curves.headings, curves.rows[:_MOST_CURVES], curves.text_columns))
            _paragraph(console, f"... and {len(curves.rows) - _MOST_CURVES} more; --json lists all.", "dim")
        else:
            _paragraph(console, f"{len(curves.rows)} curves; --json, export and report list them.", "dim")
        if source := content.temperature_sources(device):
            _paragraph(console, f"Temperature from: {source}.", "dim")

    if fit := content.headline_fit(device, results):
        console.print()
        _paragraph(console, content.fit_title(fit), "bold")
        _table(console, content.coefficient_grid(fit, content.truth(device, results, fit)))
        _paragraph(console, content.interval_note(fit), "dim")
    if len(device.fits) > 1:
        console.print()
        _paragraph(console, "Coefficients against light level", "bold")
        levels = content.level_grid(device)
        if _least_width(levels) > console.width:
            levels = content.level_grid(device, ("v_oc", "i_sc", "p_mp"))
        _table(console, levels)
    if notes := [
        *(fit.diagnosis.notes if fit else ()),
        *content.suns_voc_notes(device),
        *content.dark_notes(device),
        *content.diode_notes(device),
    ]:
        console.print()
        for note in notes:
            _paragraph(console, note)
    for warning in device.warnings:
        console.print()
        _paragraph(console, f"Warning: {warning.code}", "bold yellow")
        _paragraph(console, warning.message, indent="  ")


def _paragraph(console: Console, text: str, style: str = "", indent: str = "") -> None:
    lines = textwrap.fill(content.printable(text), console.width, initial_indent=indent, subsequent_indent=indent)
    console.print(Text(lines, style))


def _table(console: Console, grid: Grid) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(grid.headings):
        is_text = column in grid.text_columns
        table.add_column(Text(heading), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    for row in grid.rows:
        table.add_row(*(Text(content.printable(cell)) for cell in row))
    # Only notes are wrapped to fit. A table of numbers that is too wide runs on, rather than lose a digit.
    options = console.options.update_width(max(console.width, _least_width(grid)))
    console.print(Segments(console.render(table, options)), crop=False)


def _least_width(grid: Grid) -> int:
    widths = [max(len(row[n]) for row in (grid.headings, *grid.rows)) for n in range(len(grid.headings))]
    return (
        sum(min(width, 16) if n in grid.text_columns else width for n, width in enumerate(widths)) + 2 * len(widths) - 2
    )
