"""The report's sections on Suns-Voc, dark curves, diode fits and pvlib's parameters."""

from collections.abc import Iterator

from pvlab._presentation import model_tables, sentences
from pvlab._presentation.figures import report_charts
from pvlab.analysis import DeviceResult
from pvlab.report._blocks import Block, Facts, Heading, Paragraph

_PVLIB_MODELS = ("pvwatts_dc", "fit_desoto", "calcparams_desoto", "sapm")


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
    if (parameters := device.pvlib) and parameters.pvwatts_dc:
        yield Heading("Arguments for pvlib")
        models = {name: arguments for name in _PVLIB_MODELS if (arguments := getattr(parameters, name))}
        yield Facts([(name, ", ".join(f"{k}={v:.5g}" for k, v in models[name].items())) for name in models], True)
        yield from (Paragraph(note, "small") for note in parameters.notes)
