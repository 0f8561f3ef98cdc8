"""Hand a device's curves to the diode, dark and Suns-Voc analyses."""

from collections.abc import Sequence
from dataclasses import replace

from pvlab._model import CurveResult, Device, Fit
from pvlab.analysis._diode.dark import DarkAnalysis, analyze_dark
from pvlab.analysis._diode.light import DiodeFit, analyze_diode
from pvlab.analysis._diode.suns_voc import SunsVocAnalysis, analyze_suns_voc
from pvlab.analysis._grid.model import GridModel
from pvlab.analysis._pvlib.parameters import PvlibParameters, pvlib_parameters

_MOST_DIODE_FITS = 40  # enough to show a trend; each takes milliseconds


def _cells(device: Device, fit: Fit | None) -> int | None:
    return device.cells_in_series or (fit.diagnosis.cells_in_series if fit else None)


def suns_voc(device: Device, results: Sequence[CurveResult], fit: Fit | None) -> SunsVocAnalysis | None:
    if not device.suns_voc:
        return None
    return analyze_suns_voc(
        device.suns_voc,
        [result for result in results if result.curve.excluded_reason is None],
        cells_in_series=_cells(device, fit),
        reference_temperature_c=(fit or device).reference_temperature_c,
    )


def dark(device: Device, results: Sequence[CurveResult], fit: Fit | None) -> DarkAnalysis | None:
    curves = [r.curve for r in results if "dark" in r.flags and len(r.voltage) and r.temperature_c is not None]
    return analyze_dark(curves, cells_in_series=_cells(device, fit)) if curves else None


def diode(device: Device, results: Sequence[CurveResult], fit: Fit | None) -> tuple[DiodeFit, ...]:
    if fit is None or "ff" not in fit.coefficients:
        return ()
    fitted = [results[point[0]] for point in fit.coefficients["ff"].point_curves]
    curves = sorted((r.curve for r in fitted if len(r.voltage)), key=lambda curve: curve.temperature_c or 0.0)
    return analyze_diode(curves[:: len(curves) // (_MOST_DIODE_FITS + 1) + 1], cells_in_series=_cells(device, fit))


def pvlib(device: Device, diodes: Sequence[DiodeFit], fit: Fit, grid: GridModel | None) -> PvlibParameters:
    temperatures_c = next(iter(fit.coefficients.values())).temperatures_c
    idealities = [(abs((one.temperature_c or 0.0) - 25), one.ideality) for one in diodes if one.ideality]
    found = pvlib_parameters(
        {name: line for name, line in fit.coefficients.items() if line.unit in ("V", "A", "W")},
        irradiance_w_m2=fit.irradiance_w_m2,
        reference_temperature_c=fit.reference_temperature_c,
        cells_in_series=_cells(device, fit),
        ideality=min(idealities)[1] if idealities else None,
        technology=device.technology,
        span_c=(float(temperatures_c.min()), float(temperatures_c.max())),
        grid=grid if grid and grid.points.current_unit == "A" else None,
    )
    return replace(found, notes=(*found.notes, "Currents and power hold for this lamp alone."))
