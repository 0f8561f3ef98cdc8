"""Sheets about the cell as a diode, and about the measurement itself."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pvlab.analysis.results import LABELS, DeviceResult
from pvlab.gui.kit.tables import Rows
from pvlab.gui.plots.figure import Figure, ink_at, scale_of, series
from pvlab.gui.plots.results import transient_figure
from pvlab.gui.review.sheet import Section, Sheet, paragraphs
from pvlab.gui.wording import number, without_blanks
from pvlab.physics.constants import kelvin

_MOST_TRANSIENTS = 8
_UNITS = {"A": ("A", "Ω"), "A/cm2": ("A/cm²", "Ω·cm²")}


def units_of(current_unit: str) -> tuple[str, str]:
    """Of a current, and of a resistance."""
    return _UNITS.get(current_unit, ("file's unit", "V per that unit"))


def suns_voc_sheet(device: DeviceResult) -> Sheet:
    analysis = device.suns_voc
    assert analysis is not None
    curves = analysis.curves
    scale_c = scale_of([curve.temperature_c for curve in curves])
    inks = [ink_at(curve.temperature_c, scale_c) for curve in curves]
    pseudo = [series(c.voltage, 1e3 * c.current, ink) for c, ink in zip(curves, inks, strict=True)]
    ideality = [series(c.voltage, c.ideality, ink) for c, ink in zip(curves, inks, strict=True)]
    empty = "No series had enough light levels."
    lines = [
        (
            *(number(c.temperature_c, ".2f"), number(c.v_oc, ".1f", 1e3), number(c.p_mp, "#.4g", 1e3)),
            *(number(c.ff, ".2f", 100), number(c.ideality_at_mpp, ".2f"), number(c.series_resistance_ohm, ".3g")),
            c.reason or "",
        )
        for c in curves
    ]
    heads = ("T (°C)", "Voc (mV)", "Pseudo Pmp (mW)", "Pseudo FF (%)", "Ideality at Pmp", "Rs (Ω)", "Remarks")
    coefficients = [
        (
            LABELS[name],
            number(found.relative_ppm_per_k, "+.4f", 1e-4),
            number(found.scatter_interval_ppm_per_k, ".4f", 1e-4),
            number(analysis.garcia_ppm_per_k.get(name), "+.4f", 1e-4),
        )
        for name, found in analysis.coefficients.items()
    ]
    return [
        {
            "Pseudo I-V, free of series resistance": Figure("Voltage (V)", "Current (mA)", pseudo, empty, scale_c),
            "Local ideality": Figure("Voltage (V)", "Ideality factor", ideality, empty, scale_c, least_y_span=0.2),
        },
        Section("At each temperature", paragraphs(*analysis.notes), without_blanks(Rows(heads, lines))),
        Section(
            "Coefficients free of series resistance",
            "The interval holds the scatter alone." if coefficients else "They need two or more temperatures.",
            without_blanks(Rows(("", "%/K", "± 95 %", "An ideal diode (%/K)"), coefficients)),
        ),
    ]


def dark_sheet(device: DeviceResult) -> Sheet:
    if (analysis := device.dark) is None:
        return [Section("No diode fit", "The dark curves state no temperature.")]
    curves = [curve for curve in device.curves if "dark" in curve.flags and len(curve.voltage)]
    scale_c = scale_of([curve.temperature_c for curve in curves])
    amps, ohms = units_of(analysis.fits[0].current_unit if analysis.fits else "A")
    sweeps = [series(c.voltage, _log(c.current), ink_at(c.temperature_c, scale_c)) for c in curves]
    fitted = [fit for fit in analysis.fits if fit.saturation_current and fit.temperature_c is not None]
    inverse_k = [1000 / kelvin(fit.temperature_c or 0.0) for fit in fitted]
    arrhenius = [series(inverse_k, _log([fit.saturation_current for fit in fitted]), 0, "dots")]
    lines = [
        (
            *(number(f.temperature_c, ".2f"), number(f.saturation_current, ".2e"), number(f.ideality, ".3f")),
            *(number(f.second_saturation_current, ".2e"), number(f.second_ideality, ".2f")),
            *(number(f.series_resistance, ".3g"), number(f.shunt_resistance, ".4g"), f.reason or ""),
        )
        for f in analysis.fits
    ]
    heads = (
        "T (°C)",
        f"I0 ({amps})",
        "Ideality",
        "Second I0",
        "Its ideality",
        f"Rs ({ohms})",
        f"Rsh ({ohms})",
        "Remarks",
    )
    energy = None
    if analysis.activation_energy_ev is not None:
        interval = number(analysis.scatter_interval_ev, ".3f")
        within = f" ± {interval} eV (95 %, scatter alone)" if interval else " eV"
        energy = f"Activation energy of the saturation current: {analysis.activation_energy_ev:.3f}{within}."
    return [
        {
            "Dark I-V": Figure("Voltage (V)", f"Current ({amps})", sweeps, "No dark curve.", scale_c, log_y=True),
            "Saturation current": Figure("1000 / T (1/K)", f"I0 ({amps})", arrhenius, "No curve fits.", log_y=True),
        },
        Section("Diode fits", paragraphs(energy, analysis.reason), without_blanks(Rows(heads, lines))),
    ]


def _log(values: object) -> np.ndarray:
    sizes = np.abs(np.array(values, dtype=float))
    return np.log10(np.where(sizes > 0, sizes, np.nan))


def diode_sheet(device: DeviceResult) -> Sheet:
    fits = device.diode
    sheet: Sheet = []
    if fits:
        amps, ohms = units_of(fits[0].current_unit)
        at = [f.temperature_c for f in fits]
        ideality = series(at, [f.ideality for f in fits], 0, "dots")
        saturation = series(at, _log([f.saturation_current for f in fits]), 1, "dots")
        lines = [
            (
                *(number(f.temperature_c, ".2f"), number(f.irradiance_w_m2, ".0f"), number(f.photocurrent, "#.4g")),
                *(number(f.saturation_current, ".2e"), number(f.ideality, ".3f")),
                *(number(f.resistance_series, ".3g"), number(f.resistance_shunt, ".4g"), f.reason or ""),
            )
            for f in fits
        ]
        heads = (
            "T (°C)",
            "W/m²",
            f"IL ({amps})",
            f"I0 ({amps})",
            "Ideality",
            f"Rs ({ohms})",
            f"Rsh ({ohms})",
            "Remarks",
        )
        x_label, empty = "Temperature (°C)", "No curve fits one diode."
        sheet += [
            {
                "Ideality factor": Figure(x_label, "Ideality factor", [ideality], empty, least_y_span=0.1),
                "Saturation current": Figure(x_label, f"I0 ({amps})", [saturation], empty, log_y=True),
            },
            Section("One diode, fitted to each lit curve", rows=without_blanks(Rows(heads, lines))),
        ]
    if parameters := _flattened(asdict(device.pvlib) if device.pvlib else {}):
        sheet.append(Section("In the names and units of pvlib's models", rows=Rows(("Name", "Value"), parameters)))
    return sheet or [Section("No diode model", "It needs whole lit curves, or coefficients at 1000 W/m² in amperes.")]


def _flattened(values: Mapping[str, object], prefix: str = "") -> list[tuple[str, str]]:
    lines = []
    for name, value in values.items():
        if isinstance(value, Mapping):
            lines += _flattened(value, f"{prefix}{name}: ")
        elif isinstance(value, int | float):
            lines.append((prefix + name, number(value, ".6g")))
    return lines


def about_sheet(device: DeviceResult) -> Sheet:
    read = device.device
    sources = list(dict.fromkeys(Path(curve.source).name for curve in read.curves))
    facts = {
        "Sample": read.name,
        "Area": ", ".join(f"{area:g} cm²" for area in {curve.area_cm2 for curve in read.curves} if area),
        "Technology": read.technology,
        "Cells in series": read.cells_in_series,
        "Temperature from": "; ".join(dict.fromkeys(filter(None, (c.temperature_source for c in read.curves[:100])))),
        **read.details,
        **{f"Instrument: {role}": identity for role, identity in read.instruments.items()},
        "Files": ", ".join(sources[:20]) + (f" and {len(sources) - 20} more" if len(sources) > 20 else ""),
    }
    sheet: Sheet = [Section("The measurement", rows=Rows(("", ""), [(k, str(v)) for k, v in facts.items() if v]))]
    shown = list(enumerate(read.transients, 1))[:: -(-len(read.transients) // _MOST_TRANSIENTS) or 1]
    for first in range(0, len(shown), 2):
        sheet.append({f"Shutter opening {n}": transient_figure(each) for n, each in shown[first : first + 2]})
    return sheet
