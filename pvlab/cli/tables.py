"""Results for the terminal, laid out for 80 columns. Users' text is never read as markup."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.padding import Padding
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
        _paragraph(console, "Coefficients against light level, in %/K", "bold")
        _table(console, content.level_grid(device))
    if notes := [*(fit.diagnosis.notes if fit else ()), *content.suns_voc_notes(device), *content.dark_notes(device)]:
        console.print()
        for note in notes:
            _paragraph(console, note)
    for warning in device.warnings:
        console.print()
        _paragraph(console, f"Warning: {warning.code}", "bold yellow")
        console.print(Padding(Text(content.printable(warning.message)), (0, 0, 0, 2), expand=False))


def _paragraph(console: Console, text: str, style: str = "") -> None:
    console.print(Text(content.printable(text), style))


def _table(console: Console, grid: Grid) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(grid.headings):
        is_text = column in grid.text_columns
        # Only words may be wrapped to fit: a number is never cut.
        table.add_column(
            Text(heading),
            justify="left" if is_text else "right",
            overflow="fold",
            min_width=None if is_text else _width(grid.rows, column),
        )
    for row in grid.rows:
        table.add_row(*(Text(content.printable(cell)) for cell in row))
    console.print(table)


def _width(rows: Sequence[Sequence[str]], column: int) -> int:
    return max((len(row[column]) for row in rows), default=1)
