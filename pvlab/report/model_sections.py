"""The report's sections on Suns-Voc, dark curves, diode fits and pvlib's parameters."""

from collections.abc import Iterator

from pvlab.analysis.dark_iv import DarkFit
from pvlab.analysis.diode import DiodeFit
from pvlab.analysis.results import DeviceResult
from pvlab.analysis.suns_voc import PseudoCurve
from pvlab.analysis.wording import display_unit
from pvlab.report import charts, content
from pvlab.report.blocks import Block, Facts, Heading, Paragraph
from pvlab.report.content import Grid, number

_PVLIB_MODELS = ("pvwatts_dc", "fit_desoto", "calcparams_desoto", "sapm")


def sections(device: DeviceResult) -> Iterator[Block]:
    if suns := device.suns_voc:
        yield Heading("Suns-Voc")
        if suns.curves:
            yield charts.pseudo_curves(suns.curves)
            headings = ["T, °C", "Voc, V", "Pseudo Vmp, V", "Pseudo FF, %", "n at Voc", "n at Pmp", "Rs, Ω"]
            yield Grid(headings, [_pseudo_row(curve) for curve in suns.curves], ()).without_empty_columns()
        yield from map(Paragraph, content.suns_voc_notes(device))
    if chart := charts.dark_curves(device):
        yield from (Heading("Dark I-V"), chart)
        if device.dark and (fits := [fit for fit in device.dark.fits if fit.reason is None]):
            amps, ohms = _units(fits[0].current_unit)
            headings = ["T, °C", f"I0, {amps}", "n", f"Rs, {ohms}", f"Rsh, {ohms}", f"Second I0, {amps}", "Second n"]
            yield Grid(headings, [_dark_row(fit) for fit in fits], ()).without_empty_columns()
        yield from map(Paragraph, content.dark_notes(device))
    if diodes := [fit for fit in device.diode if fit.reason is None]:
        amps, ohms = _units(diodes[0].current_unit)
        yield Heading("Single-diode parameters")
        headings = ["T, °C", f"IL, {amps}", f"I0, {amps}", "n", f"Rs, {ohms}", f"Rsh, {ohms}", "Misfit, % of Isc"]
        yield Grid(headings, [_diode_row(fit) for fit in diodes], ()).without_empty_columns()
    if (parameters := device.pvlib) and parameters.pvwatts_dc:
        yield Heading("Arguments for pvlib")
        models = {name: arguments for name in _PVLIB_MODELS if (arguments := getattr(parameters, name))}
        yield Facts([(name, ", ".join(f"{k}={v:.5g}" for k, v in models[name].items())) for name in models], True)
        yield from (Paragraph(note, "small") for note in parameters.notes)


def _units(current_unit: str) -> tuple[str, str]:
    return display_unit(current_unit, 1.0)[0], content.resistance_unit(current_unit)


def _pseudo_row(curve: PseudoCurve) -> list[str]:
    return [
        number(curve.temperature_c, ".1f"),
        number(curve.v_oc, ".4f"),
        number(curve.v_mp, ".4f"),
        number(curve.ff, ".2f", 100),
        number(curve.ideality_at_voc, ".3f"),
        number(curve.ideality_at_mpp, ".3f"),
        number(curve.series_resistance_ohm, "#.3g"),
    ]


def _dark_row(fit: DarkFit) -> list[str]:
    return [
        number(fit.temperature_c, ".1f"),
        number(fit.saturation_current, ".2e"),
        number(fit.ideality, ".3f"),
        number(fit.series_resistance, "#.3g"),
        number(fit.shunt_resistance, ".4g"),
        number(fit.second_saturation_current, ".2e"),
        number(fit.second_ideality, ".2f"),
    ]


def _diode_row(fit: DiodeFit) -> list[str]:
    return [
        number(fit.temperature_c, ".1f"),
        number(fit.photocurrent, "#.5g"),
        number(fit.saturation_current, ".2e"),
        number(fit.ideality, ".3f"),
        number(fit.resistance_series, "#.3g"),
        number(fit.resistance_shunt, ".4g"),
        number(fit.rms_error, ".3f", 100),
    ]
