"""The report's sections on Suns-Voc, dark curves, diode fits, pvlib's parameters, the grid and the yearly energy."""

from collections.abc import Iterator

from pvlab._presentation import energy, model_tables, sentences
from pvlab._presentation.figures import report_charts
from pvlab._presentation.grid_power import GRID_NOTE, grid_power_table
from pvlab._presentation.pvlib_blocks import argument_rows
from pvlab._presentation.remedies import for_window
from pvlab.analysis import DeviceResult
from pvlab.analysis.matrix import Weather, yearly_energy
from pvlab.errors import InputError
from pvlab.report._blocks import Block, Facts, Heading, Paragraph


def sections(device: DeviceResult) -> Iterator[Block]:
    if suns := device.suns_voc:
        yield Heading("Suns-Voc")
        if suns.curves:
            yield report_charts.pseudo_curves(suns.curves)
            yield model_tables.suns_voc_table(suns.curves)
        yield from map(Paragraph, sentences.suns_voc_notes(device))
    if chart := report_charts.dark_curves(device):
        yield from (Heading("Dark I-V"), chart)
        if device.dark and (fits := [fit for fit in device.dark.fits if fit.reason is None]):
            yield model_tables.dark_table(fits)
        yield from map(Paragraph, sentences.dark_notes(device))
    if diodes := [fit for fit in device.diode if fit.reason is None]:
        yield Heading("Single-diode parameters")
        yield model_tables.diode_table(diodes)
    if (parameters := device.pvlib) and (rows := argument_rows(parameters)):
        yield from (Heading("Arguments for pvlib"), Facts(rows, True))
        yield from (Paragraph(note, "small") for note in parameters.notes)


def yearly(device: DeviceResult, weather: Weather) -> Iterator[Block]:
    yield Heading("Yearly energy")
    try:
        found = yearly_energy(device, weather)
    except InputError as error:
        yield Paragraph(for_window(str(error)))
        return
    yield Facts(energy.energy_facts(found))
    yield Paragraph(" ".join((energy.LEFT_OUT, *found.notes)), "small")


def grid_model(device: DeviceResult) -> Iterator[Block]:
    if table := grid_power_table(device):
        yield from (Heading("Power between the measured conditions"), table, Paragraph(GRID_NOTE, "small"))
