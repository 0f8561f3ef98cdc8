"""Translation to other conditions, the cell's temperature from its Voc, spectral mismatch and yearly energy."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from pvlab import physics
from pvlab._model import LABELS
from pvlab._presentation import energy, translations
from pvlab._presentation.figures.plain import PlainFigure, ink_at, scale_of, series
from pvlab._presentation.figures.window_figures import MOST_CURVES
from pvlab._presentation.numbers import cell, display_unit
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult, Fit, translation
from pvlab.analysis._spectrum.am15g import refitted_ppm_per_k
from pvlab.analysis.matrix import yearly_energy
from pvlab.analysis.spectral import spectral_mismatch
from pvlab.config.fields import Table, option
from pvlab.errors import InputError
from pvlab.gui._review.sheet import Section, Sheet, paragraphs
from pvlab.storage.spectra import read_quantum_efficiency, read_spectrum
from pvlab.storage.weather import read_weather

INTRODUCTION: Sheet = [
    Section(
        "Corrections",
        "Translate moves the curves or key points to another temperature and irradiance.\n"
        "Temperature from Voc uses this data as its calibration.\n"
        "Spectral mismatch gives the coefficients under sunlight (AM1.5G), from quantum efficiency files and the "
        "lamp's spectrum.\nYearly energy gives a year's yield and the loss to heat, from an EPW or TMY3 weather file.\n"
        "None of them changes the data.",
    )
]


class TranslationTarget(Table):
    temperature_c: float = option(25.0, "Temperature", "", unit="°C", ge=-200, le=400)
    irradiance_w_m2: float | None = option(None, "Irradiance", "Empty: 1000, if the data state one.", unit="W/m²", gt=0)
    procedure: Literal["auto", "1", "2", "3", "4", "emery", "matrix"] = option(
        "auto",
        "Procedure",
        "1 to 4 move whole curves, after IEC 60891. emery moves key points, and matrix reads them off a grid.",
    )
    alpha: float | None = option(None, "α of Isc", "", unit="%/K")
    beta: float | None = option(None, "β of Voc", "", unit="%/K")
    rs: float | None = option(None, "Rs", "", unit="Ω")
    kappa: float | None = option(None, "κ", "", unit="Ω/K")
    b1: float | None = option(None, "B1", "")
    b2: float | None = option(None, "B2", "")


class MeasuredVoc(Table):
    v_oc: float = option(..., "Voc", "As measured on this device.", unit="V", gt=0)
    irradiance_w_m2: float = option(1000.0, "Irradiance", "The light on it then.", unit="W/m²", gt=0)


class Installation(Table):
    tilt: float | None = option(None, "Tilt", "Empty: the latitude.", unit="°", ge=0, le=90)
    azimuth: float | None = option(None, "Facing", "South is 180. Empty: the equator.", unit="°", ge=0, le=360)
    mounting: Literal["open-rack", "roof", "insulated"] = option(
        "open-rack", "Mounting", "It sets how warm the cell runs."
    )


def energy_sheet(device: DeviceResult, weather_file: Path, installation: Installation) -> Sheet:
    found = yearly_energy(device, read_weather(weather_file), **installation.model_dump())
    return [
        Section(
            "Yearly energy", paragraphs(energy.LEFT_OUT, *found.notes), TextTable(("", ""), energy.energy_facts(found))
        )
    ]


def translated(device: DeviceResult, target: TranslationTarget) -> translation.Translation:
    given = translation.TranslationParameters(
        alpha_per_k=target.alpha and target.alpha / 100,
        beta_per_k=target.beta and target.beta / 100,
        series_resistance=target.rs,
        kappa=target.kappa,
        b1=target.b1,
        b2=target.b2,
    )
    procedure: Any = (
        int(target.procedure) if target.procedure.isdigit() else target.procedure.replace("auto", "") or None
    )
    return translation.translate(device, target.temperature_c, target.irradiance_w_m2, procedure=procedure, given=given)


def translation_sheet(result: translation.Translation) -> Sheet:
    device, first = result.device, result.curves[0]
    heads, *lines = translations.curve_rows(result)
    title, text = f"Translated to {translations.destination(result)}", translations.grid_sentence(result)
    sheet: Sheet = [Section(title, paragraphs(text, *result.notes), TextTable(heads, lines).without_empty_columns())]
    if len(first.voltage):
        unit, factor = display_unit(first.current_unit, float(first.current.max()))
        sources = [device.curves[place] for curve in result.curves[:MOST_CURVES] for place in curve.sources]
        scale_c = scale_of([curve.temperature_c for curve in sources])
        drawn = [series(c.voltage, factor * c.current, ink_at(c.temperature_c, scale_c), "thin") for c in sources]
        drawn += [
            series(c.voltage, factor * c.current, "text", "thin", "Translated") for c in result.curves[:MOST_CURVES]
        ]
        top = max(float(line.y.max()) for line in drawn)
        figure = PlainFigure("Voltage (V)", f"Current ({unit})", drawn, scale_c=scale_c, y_range=(0.0, top))
        sheet.insert(0, {"Before and after": figure})
    return sheet + _parameters(result.parameters, dict(result.origins), first.current_unit)


def temperature_sheet(device: DeviceResult, measured: MeasuredVoc) -> Sheet:
    light = measured.irradiance_w_m2
    found = translation.find_parameters(device, procedure=3, irradiance_w_m2=light)
    temperature_c = translation.equivalent_cell_temperature(measured.v_oc, light, found.values)
    text = paragraphs(
        f"From a Voc of {measured.v_oc:g} V at {light:g} W/m².",
        None if any(c.irradiance_w_m2 for c in device.curves) else "The data are taken to be at 1000 W/m².",
        "Below 400 W/m² Voc shows the temperature poorly, because of the shunt." if light < 400 else None,
    )
    headline = Section(f"The junction was at {temperature_c:.2f} °C", text)
    return [headline, *_parameters(found.values, found.origins, device.curves[0].current_unit)]


def _parameters(values: translation.TranslationParameters, origins: dict[str, str], current_unit: str) -> Sheet:
    lines = translations.parameter_rows(asdict(values), origins, current_unit)
    return [Section("Parameters", rows=TextTable(("", "Value", "Unit", "Found from"), lines))] if lines else []


def save_translation(result: translation.Translation, path: Path, *, simulated: bool) -> None:
    mark = "# Data: simulated\n" if simulated else ""
    try:
        path.write_text(mark + result.to_csv(), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose a folder that you may write to.") from error


def spectral_sheet(device: DeviceResult, fit: Fit | None, efficiency_files: list[Path], lamp: Path | str) -> Sheet:
    """`lamp` is a file, or the name of a typical spectrum."""
    technology = physics.technology(device.device.technology) if device.device.technology else None
    result = spectral_mismatch(
        [curve for path in efficiency_files for curve in read_quantum_efficiency(path)],
        read_spectrum(lamp) if isinstance(lamp, Path) else physics.spectrum(lamp),
        gap_slope_ev_k=technology.gaps[0].slope_ev_k if technology and technology.junctions == 1 else None,
        reference_temperature_c=fit.reference_temperature_c if fit else 25.0,
    )
    pairs = {"Isc, from quantum efficiency": (result.lamp_ppm_per_k, result.am15g_ppm_per_k)}
    if fit:
        for name, corrected in refitted_ppm_per_k(result, fit, device.curves, device.device).items():
            pairs[f"{LABELS[name]}, measured"] = (fit.coefficients[name].relative_ppm_per_k, corrected)
    lines = [(title, *(cell(ppm, "+.4f", 1e-4) for ppm in pair)) for title, pair in pairs.items()]
    typical = None if isinstance(lamp, Path) else f"{lamp} is a typical spectrum, not that of your lamp."
    rows = TextTable(("", "Under the lamp (%/K)", "Under AM1.5G (%/K)"), lines)
    points = [series(result.temperatures_c, result.mismatch, 0, "dots")]
    return [
        Section("Coefficients under sunlight", paragraphs(*result.notes, typical), rows),
        {"Mismatch against temperature": PlainFigure("Temperature (°C)", "Mismatch factor", points)},
    ]
