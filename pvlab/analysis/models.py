"""Hand a device's curves to the diode, dark and Suns-Voc analyses."""

from pvlab.analysis.dark_iv import DarkAnalysis, analyze_dark
from pvlab.analysis.diode import DiodeFit, analyze_diode
from pvlab.analysis.diode_pvlib import PvlibParameters, pvlib_parameters
from pvlab.analysis.results import DeviceResult
from pvlab.analysis.suns_voc import SunsVocAnalysis, analyze_suns_voc

_MOST_DIODE_FITS = 40  # enough to show a trend; each takes milliseconds


def _cells(device: DeviceResult) -> int | None:
    return device.device.cells_in_series or (device.main_fit.diagnosis.cells_in_series if device.main_fit else None)


def suns_voc(device: DeviceResult) -> SunsVocAnalysis | None:
    if not device.device.suns_voc:
        return None
    return analyze_suns_voc(
        device.device.suns_voc,
        [result for result in device.curves if result.curve.excluded_reason is None],
        cells_in_series=_cells(device),
        reference_temperature_c=(device.main_fit or device.device).reference_temperature_c,
    )


def dark(device: DeviceResult) -> DarkAnalysis | None:
    curves = [r.curve for r in device.curves if "dark" in r.flags and len(r.voltage) and r.temperature_c is not None]
    return analyze_dark(curves, cells_in_series=_cells(device)) if curves else None


def diode(device: DeviceResult) -> tuple[DiodeFit, ...]:
    fill = device.main_fit and device.main_fit.coefficients.get("ff")
    if not fill:
        return ()
    results = [device.curves[point[0]] for point in fill.point_curves]
    curves = sorted((r.curve for r in results if len(r.voltage)), key=lambda curve: curve.temperature_c or 0.0)
    return analyze_diode(curves[:: len(curves) // (_MOST_DIODE_FITS + 1) + 1], cells_in_series=_cells(device))


def pvlib(device: DeviceResult) -> PvlibParameters | None:
    fit = device.main_fit
    if fit is None:
        return None
    idealities = [(abs((one.temperature_c or 0.0) - 25), one.ideality) for one in device.diode if one.ideality]
    return pvlib_parameters(
        {name: line for name, line in fit.coefficients.items() if line.unit in ("V", "A", "W")},
        irradiance_w_m2=fit.irradiance_w_m2,
        reference_temperature_c=fit.reference_temperature_c,
        cells_in_series=_cells(device),
        ideality=min(idealities)[1] if idealities else None,
    )
