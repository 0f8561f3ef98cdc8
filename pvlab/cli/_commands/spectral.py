"""`pvlab translate spectral`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

import pvlab
from pvlab import physics
from pvlab.analysis import DeviceResult, Fit
from pvlab.analysis._spectrum.am15g import refitted_ppm_per_k
from pvlab.analysis.spectral import QuantumEfficiency, spectral_mismatch
from pvlab.cli._terminal.model_options import AsJson, number, number_list, print_json, print_table
from pvlab.errors import InputError
from pvlab.storage.spectra import read_quantum_efficiency, read_spectrum

AGREEMENT_PPM = 200  # between the measured Isc coefficient and that from quantum efficiency


def spectral(
    efficiency_files: Annotated[
        list[Path], typer.Argument(metavar="QE_FILE...", help="Quantum efficiency at two or more temperatures.")
    ],
    lamp: Annotated[str, typer.Option(metavar="FILE", help="The lamp's spectrum, or a name such as xenon.")],
    lamp_column: Annotated[str | None, typer.Option(metavar="NAME", help="Its column, if it has several.")] = None,
    temperatures: Annotated[
        str | None, typer.Option(metavar="C,C,...", help="Of each efficiency curve, where the names do not say.")
    ] = None,
    technology: Annotated[
        str | None, typer.Option(metavar="NAME", help="With one efficiency curve: move it with this gap.")
    ] = None,
    reference_cell: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Efficiency of the cell that set the lamp.")
    ] = None,
    measured: Annotated[
        float | None, number("--measured", "PPM/K", -2e4, 2e4, "The Isc coefficient under the lamp, in ppm/K.")
    ] = None,
    data: Annotated[Path | None, typer.Option(metavar="PATH", help="Take that from a run or other data.")] = None,
    as_json: AsJson = False,
) -> None:
    """Spectral mismatch against temperature, and the Isc coefficient under AM1.5G."""
    curves = _efficiencies(efficiency_files, temperatures)
    is_name = lamp.lower().replace(".", "") in physics.SPECTRUM_NAMES and not Path(lamp).exists()
    references = _efficiencies([reference_cell], None) if reference_cell else []
    if len(references) > 1:
        raise InputError(f"{reference_cell} holds {len(references)} curves. Give the reference cell's alone.")
    if technology and physics.technology(technology).junctions > 1:
        raise InputError("A tandem's junctions move differently. Give the limiting junction's own technology.")
    if data and measured is not None:
        raise InputError("Give either --measured or --data, not both.")
    device, fit = _fitted(data) if data else (None, None)
    reference_c = fit.reference_temperature_c if fit else 25.0
    result = spectral_mismatch(
        curves,
        physics.spectrum(lamp) if is_name else read_spectrum(lamp, lamp_column),
        reference_cell=references[0] if references else None,
        gap_slope_ev_k=physics.technology(technology).gaps[0].slope_ev_k if technology else None,
        reference_temperature_c=reference_c,
    )
    coefficients = {} if measured is None else {"i_sc": measured}
    corrected = {key: ppm + result.correction_ppm_per_k for key, ppm in coefficients.items()}
    if device and fit:
        corrected = refitted_ppm_per_k(result, fit, device.curves, device.device)
        coefficients = {key: fit.coefficients[key].relative_ppm_per_k for key in corrected}
    if is_name:
        result = replace(result, notes=(*result.notes, f"{lamp} is a typical spectrum, not that of your lamp."))
    if "i_sc" in coefficients and abs(coefficients["i_sc"] - result.lamp_ppm_per_k) > AGREEMENT_PPM:
        doubt = "The efficiencies do not explain the measured coefficient. Check that lamp and cell are the same."
        result = replace(result, notes=(*result.notes, doubt))
    if as_json:
        print_json({**asdict(result), "measured_ppm_per_k": coefficients, "corrected_ppm_per_k": corrected})
        return
    pairs = sorted(zip(result.temperatures_c, result.mismatch, strict=True))
    print_table([["°C", "Mismatch M"], *([f"{t:.1f}", f"{m:.5f}"] for t, m in pairs)], text_columns=())
    rows = [
        [f"ppm/K at {reference_c:g} °C", "under the lamp", "under AM1.5G"],
        ["Isc, from quantum efficiency", f"{result.lamp_ppm_per_k:+.0f}", f"{result.am15g_ppm_per_k:+.0f}"],
    ]
    for key, label in (("i_sc", "Isc, measured"), ("p_mp", "Pmp, measured")):
        if key in coefficients:
            rows.append([label, f"{coefficients[key]:+.0f}", f"{corrected[key]:+.0f}"])
    print()
    print_table(rows)
    print(f"\nAdd {result.correction_ppm_per_k:+.0f} ppm/K to an Isc coefficient measured under this lamp.")
    if data is None:
        print("Pmp's needs less than that. Give --data, and each point is corrected.")
    for note in result.notes:
        print(f"Note: {note}")


def _efficiencies(paths: list[Path], temperatures: str | None) -> list[QuantumEfficiency]:
    curves = [curve for path in paths for curve in read_quantum_efficiency(path)]
    if temperatures is None:
        return curves
    stated = number_list("--temperatures", temperatures, -273, 400)
    if len(stated) != len(curves):
        raise InputError(f"--temperatures has {len(stated)} values for {len(curves)} curves. Give one for each.")
    return [replace(curve, temperature_c=t) for curve, t in zip(curves, stated, strict=True)]


def _fitted(data: Path) -> tuple[DeviceResult, Fit]:
    devices = pvlab.analyze([data]).devices
    fit = devices[0].main_fit if len(devices) == 1 else None
    if fit is None or "i_sc" not in fit.coefficients:
        raise InputError(f"{data} gives no Isc coefficient of one device. Give the figure with --measured.")
    return devices[0], fit
