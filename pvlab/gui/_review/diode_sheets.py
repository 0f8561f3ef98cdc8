"""Sheets about the cell as a diode, and about the measurement itself."""

from pathlib import Path

import numpy as np

from pvlab._model import LABELS, listed
from pvlab._presentation import model_tables
from pvlab._presentation.figures.plain import PlainFigure, ink_at, scale_of, series
from pvlab._presentation.figures.window_figures import transient_figure
from pvlab._presentation.grid_power import GRID_NOTE, grid_power_table
from pvlab._presentation.lab_tables import instrument_name
from pvlab._presentation.numbers import cell, units_of
from pvlab._presentation.pvlib_blocks import argument_rows
from pvlab._presentation.record_tables import log_grid
from pvlab._presentation.sentences import sample_facts
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult
from pvlab.gui._review.sheet import Section, Sheet, paragraphs
from pvlab.physics import kelvin

_MOST_TRANSIENTS = 8


def suns_voc_sheet(device: DeviceResult) -> Sheet:
    analysis = device.suns_voc
    assert analysis is not None
    curves = analysis.curves
    scale_c = scale_of([curve.temperature_c for curve in curves])
    inks = [ink_at(curve.temperature_c, scale_c) for curve in curves]
    pseudo = [series(c.voltage, 1e3 * c.current, ink) for c, ink in zip(curves, inks, strict=True)]
    ideality = [series(c.voltage, c.ideality, ink) for c, ink in zip(curves, inks, strict=True)]
    empty = "No series had enough light levels."
    coefficients = [
        (
            LABELS[name],
            cell(found.relative_ppm_per_k, "+.4f", 1e-4),
            cell(found.scatter_interval_ppm_per_k, ".4f", 1e-4),
            cell(analysis.garcia_ppm_per_k.get(name), "+.4f", 1e-4),
        )
        for name, found in analysis.coefficients.items()
    ]
    return [
        {
            "Pseudo I-V, free of series resistance": PlainFigure("Voltage (V)", "Current (mA)", pseudo, empty, scale_c),
            "Local ideality": PlainFigure("Voltage (V)", "Ideality factor", ideality, empty, scale_c, least_y_span=0.2),
        },
        Section("At each temperature", paragraphs(*analysis.notes), model_tables.suns_voc_table(curves)),
        Section(
            "Coefficients free of series resistance",
            "The interval holds the scatter alone." if coefficients else "They need two or more temperatures.",
            TextTable(("", "%/K", "± 95 %", "An ideal diode (%/K)"), coefficients).without_empty_columns(),
        ),
    ]


def dark_sheet(device: DeviceResult) -> Sheet:
    if (analysis := device.dark) is None:
        return [Section("No diode fit", "The dark curves state no temperature.")]
    curves = [curve for curve in device.curves if "dark" in curve.flags and len(curve.voltage)]
    scale_c = scale_of([curve.temperature_c for curve in curves])
    amps, _, _ = units_of(analysis.fits[0].current_unit if analysis.fits else "A")
    sweeps = [series(c.voltage, _log(c.current), ink_at(c.temperature_c, scale_c)) for c in curves]
    fitted = [fit for fit in analysis.fits if fit.saturation_current and fit.temperature_c is not None]
    inverse_k = [1000 / kelvin(fit.temperature_c or 0.0) for fit in fitted]
    arrhenius = [series(inverse_k, _log([fit.saturation_current for fit in fitted]), 0, "dots")]
    energy = None
    if analysis.activation_energy_ev is not None:
        interval = cell(analysis.scatter_interval_ev, ".3f")
        within = f" ± {interval} eV (95 %, scatter alone)" if interval else " eV"
        energy = f"Activation energy of the saturation current: {analysis.activation_energy_ev:.3f}{within}."
    return [
        {
            "Dark I-V": PlainFigure("Voltage (V)", f"Current ({amps})", sweeps, "No dark curve.", scale_c, log_y=True),
            "Saturation current": PlainFigure(
                "1000 / T (1/K)", f"I0 ({amps})", arrhenius, "No curve fits.", log_y=True
            ),
        },
        Section("Diode fits", paragraphs(energy, analysis.reason), model_tables.dark_table(analysis.fits)),
    ]


def _log(values: object) -> np.ndarray:
    sizes = np.abs(np.array(values, dtype=float))
    return np.log10(np.where(sizes > 0, sizes, np.nan))


def diode_sheet(device: DeviceResult) -> Sheet:
    fits = device.diode
    sheet: Sheet = []
    if fits:
        amps, _, _ = units_of(fits[0].current_unit)
        at = [f.temperature_c for f in fits]
        ideality = series(at, [f.ideality for f in fits], 0, "dots")
        saturation = series(at, _log([f.saturation_current for f in fits]), 1, "dots")
        x_label, empty = "Temperature (°C)", "No curve fits one diode."
        sheet += [
            {
                "Ideality factor": PlainFigure(x_label, "Ideality factor", [ideality], empty, least_y_span=0.1),
                "Saturation current": PlainFigure(x_label, f"I0 ({amps})", [saturation], empty, log_y=True),
            },
            Section("One diode, fitted to each lit curve", rows=model_tables.diode_table(fits)),
        ]
    if powers := grid_power_table(device):
        sheet.append(Section("Power between the measured conditions", GRID_NOTE, powers))
    if (parameters := device.pvlib) and (rows := argument_rows(parameters)):
        sheet.append(Section("pvlib's models, and how well they fit", paragraphs(*parameters.notes)))
        sheet += [Section(name, arguments) for name, arguments in rows]
    return sheet or [Section("No diode model", "It needs whole lit curves, or coefficients at 1000 W/m² in amperes.")]


def about_sheet(device: DeviceResult) -> Sheet:
    read = device.device
    facts = sample_facts(device) + [(instrument_name(role), identity) for role, identity in read.instruments.items()]
    facts.append(("Files", listed((Path(curve.source).name for curve in read.curves), 20)))
    sheet: Sheet = [Section("The measurement", rows=TextTable(("", ""), facts))]
    if read.log:
        sheet.append(Section("Interruptions, repeats, edits and messages", rows=log_grid(read.log)))
    shown = list(enumerate(read.transients, 1))[:: -(-len(read.transients) // _MOST_TRANSIENTS) or 1]
    for first in range(0, len(shown), 2):
        sheet.append({f"Shutter opening {n}": transient_figure(each) for n, each in shown[first : first + 2]})
    return sheet
