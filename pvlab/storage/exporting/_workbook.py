"""The workbook: sheets for people first, then the tables that scripts read."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from pvlab._model import LABELS, Coefficient, listed
from pvlab._model.names import STATUS_NAMES, warning_title
from pvlab._model.provenance import Happening
from pvlab._model.quantities import MAIN_QUANTITIES, STABLE
from pvlab.analysis import DeviceResult, Results
from pvlab.analysis._spread import member_of, summarise
from pvlab.storage import _own_sheets as titles
from pvlab.storage.exporting import _tables as tables
from pvlab.storage.exporting._charts import add_charts
from pvlab.storage.exporting._sheets import TITLE_HEIGHT, Styled, add_table, append, figures_format, set_widths
from pvlab.storage.exporting._tables import Cell

Row = Sequence[Cell | Styled]
_SHOWN = ("p_mp", STABLE, *(name for name in MAIN_QUANTITIES if name != "p_mp"))
_MOST_IN_FULL = 200  # devices with their values and budget. The Coefficients sheet has all


def write_workbook(results: Results, path: Path) -> None:
    from openpyxl import Workbook

    with path.open("wb") as file:
        book = Workbook(write_only=True)
        widest = min(max((len(device.name) for device in results.devices), default=0) + 3, 50)
        _add(book, titles.SUMMARY, _summary(results), [max(widest, 24), *[13] * 12])
        add_charts(book.create_sheet(titles.CHARTS), results.devices, simulated=results.simulated)
        _add(book, titles.BUDGET, _budgets(results), [26, *[11] * 5, 60])
        _add(book, titles.RECORD, _record(results), [max(widest, 12), 20, 20, 14, 90])
        for table, rounds in (
            *((tables.key_points(results), True), (tables.coefficients(results), True)),
            *((tables.curves(results), False), (tables.about(results), False)),
            *zip(tables.tracking(results), (True, False), strict=False),
        ):
            add_table(book, table, rounds=rounds)
        book.save(file)


def _add(book: Any, title: str, rows: Iterator[Row], widths: Sequence[int]) -> None:
    sheet = book.create_sheet(title)
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.row_dimensions[1].height = TITLE_HEIGHT
    set_widths(sheet, widths)
    for row in rows:
        append(sheet, row)


def _top(title: str, results: Results) -> Iterator[Row]:
    yield [Styled(title, look="title")]
    if results.simulated:
        yield [Styled("SIMULATED: some or all of this is from the simulated bench, not a real cell.", look="alert")]
    if results.status not in ("finished", "imported"):
        yield [Styled(f"{STATUS_NAMES[results.status].upper()}: a run did not finish.", look="alert")]


def _table_head(title: str, *columns: str, text_from: int | None = None) -> Iterator[Row]:
    """The first column holds text, as do those from `text_from` on."""
    sides: list[Literal["left", "right"] | None] = [None]
    sides += ["right" if text_from is None or n < text_from else "left" for n in range(1, len(columns))]
    yield from ([], [Styled(title, look="heading")])
    yield [Styled(name, look="column", align=side) for name, side in zip(columns, sides, strict=True)]


def _pair(value: float, interval: float | None, otherwise: int = 4) -> list[Styled]:
    """The interval shows two figures, and the value as many places."""
    form = figures_format(max(interval, 1e-5 * abs(value)), 2) if interval else figures_format(value, otherwise)
    return [Styled(value, form), Styled("unknown" if interval is None else interval, form, align="right")]


def _percent(ppm_per_k: float, interval: float | None) -> list[Styled]:
    return _pair(ppm_per_k / 1e4, interval and interval / 1e4)


def _summary(results: Results) -> Iterator[Row]:
    lines = {device: device.main_fit.coefficients if device.main_fit else {} for device in results.devices}
    names = [name for name in _SHOWN if any(name in own for own in lines.values())]
    yield from _top("Temperature coefficients", results)
    heads = [head for name in names for head in (f"{LABELS[name]}, %/K", "± 95 %")]
    yield from _table_head("Change for each degree", "Sample", "Light", *heads, "Notes", text_from=2 + len(heads))
    for (device, simulated), own in zip(tables.with_origins(results), lines.values(), strict=True):
        cells = [cell for name in names for cell in (_relative(own[name]) if name in own else (None, None))]
        light = Styled(device.main_fit.label if device.main_fit else "no fit", align="right")
        yield [device.name, light, *cells, Styled("; ".join(_notes(device, simulated)), align="left")]
    yield from _spreads(results)

    fitted = [(device, fit) for device in results.devices[:_MOST_IN_FULL] if (fit := device.main_fit)]
    heads = [head for name in names for head in (LABELS[name], "± 95 %")]
    yield from _table_head(
        "Values at the reference temperature", "Sample", "°C", *heads, "Units", text_from=2 + len(heads)
    )
    for device, fit in fitted:
        own = lines[device]
        cells = [cell for name in names for cell in (_value(own[name]) if name in own else (None, None))]
        units = ", ".join(f"{LABELS[name]} in {own[name].unit}" for name in names if name in own and own[name].unit)
        yield [device.name, fit.reference_temperature_c, *cells, Styled(units, align="left")]
    yield []
    yield from ([note] for note in dict.fromkeys(fit.spectrum_note for _, fit in fitted))
    yield [f"The {titles.ABOUT} sheet has each warning in full, and Coefficients has every light level and quantity."]


def _relative(line: Coefficient) -> list[Styled]:
    return _percent(line.relative_ppm_per_k, line.expanded_uncertainty_ppm_per_k)


def _value(line: Coefficient) -> list[Styled]:
    return _pair(line.value_at_reference, line.value_uncertainty)


def _notes(device: DeviceResult, simulated: bool) -> Iterator[str]:
    read = device.device
    yield from ["simulated"] * simulated
    yield from [STATUS_NAMES[read.run.status].upper()] if read.run and read.run.status != "finished" else []
    yield from ["interrupted and resumed"] * any(entry.kind is Happening.RESUMPTION for entry in read.log)
    yield from ["± is scatter alone"] * (read.uncertainty is None and bool(device.fits))
    yield from dict.fromkeys(warning_title(warning.code) for warning in device.warnings)


def _spreads(results: Results) -> Iterator[Row]:
    groups, others = summarise(map(member_of, results.devices))
    for alike in groups:
        title = f"Mean and spread of {listed((member.name for member in alike.members), 4)}, in %/K"
        heads = ("Coefficient", "Runs", "Mean", "± 95 %", "Spread (1 s)", "Lowest", "Highest", "Outliers")
        yield from _table_head(title, *heads, text_from=len(heads) - 1)
        for one in alike.spreads:
            sizes = [Styled(value / 1e4, "0.00000") for value in (one.deviation, one.lowest, one.highest)]
            outliers = listed(one.outliers, 20) or "none"
            yield [
                LABELS[one.quantity],
                one.count,
                *_percent(one.mean, one.interval),
                *sizes,
                Styled(outliers, align="left"),
            ]
    if groups and others:
        yield [
            f"In no mean, as unfinished, without coefficients, or unlike the others: {listed(m.name for m in others)}."
        ]


def _budgets(results: Results) -> Iterator[Row]:
    yield from _top("Uncertainty budget, in ppm/K (100 ppm/K is 0.01 %/K)", results)
    for device in results.devices[:_MOST_IN_FULL]:
        own = device.main_fit.coefficients if device.main_fit else {}
        if not (lines := [own[name] for name in _SHOWN if name in own and own[name].budget]):
            yield from ([], [Styled(device.name, look="heading")], ["It takes three temperatures to make a budget."])
            continue
        heads = (
            "Standard uncertainty",
            *(LABELS[line.quantity] for line in lines),
            f"Basis, for {LABELS[lines[0].quantity]}",
        )
        yield from _table_head(device.name, *heads, text_from=len(heads) - 1)
        terms = [{term.name: term for term in line.budget} for line in lines]
        for name in dict.fromkeys(name for of_line in terms for name in of_line):
            found = [of_line.get(name) for of_line in terms]
            first = next(filter(None, found))
            sizes = [
                None if one is None else "unknown" if one.standard_ppm_per_k is None else one.standard_ppm_per_k
                for one in found
            ]
            yield [
                first.label,
                *(Styled(size, "0.0", align="right") for size in sizes),
                Styled(first.basis, align="left"),
            ]
        totals = [(line.expanded_uncertainty_ppm_per_k or 0.0, line.coverage_factor or 1.0) for line in lines]
        yield ["Combined (k = 1)", *(Styled(expanded / k, "0.0") for expanded, k in totals)]
        yield ["Coverage factor k", *(Styled(k, "0.00") for _, k in totals)]
        yield [Styled("Expanded (95 %)", look="column"), *(Styled(expanded, "0.0", "column") for expanded, _ in totals)]


def _record(results: Results) -> Iterator[Row]:
    yield from _top("Record", results)
    heads = ("Sample", "When (UTC)", "Who", "What", "Details")
    yield from _table_head("Interruptions, repeats, exclusions and corrections", *heads, text_from=0)
    entries = [(d.name, one) for d in results.devices for one in d.device.log if one.kind is not Happening.MESSAGE]
    for name, one in entries:
        texts = ((one.utc or "")[:16].replace("T", " "), one.who, one.kind.value, one.text)
        yield [name, *(Styled(text, align="left") for text in texts)]
    if not entries:
        yield ["None."]
