"""Curves and tables with known answers, from pvlib's diode solver and from straight lines."""

import numpy as np
from pvlib import pvsystem

from pvlab._model import BenchUncertainty, Curve, Dataset, Device, JunctionEstimate
from pvlab.analysis.evaluate import AnalysisOptions, evaluate

# Photocurrent, saturation current, series and shunt resistance, n·kT/q
CELL = (0.140, 1e-11, 0.1, 1000.0, 1.1 * 0.025693)
TEMPERATURES = (15.0, 25.0, 35.0, 45.0, 55.0, 65.0, 75.0)
BENCH = BenchUncertainty(sensor_gain=0.003, sensor_offset_k=0.2, lamp_drift=0.001, meter_linearity=5e-5)
AT_25 = {"i_sc": 0.16, "v_oc": 0.68, "ff": 0.8}
PPM_PER_K = {"i_sc": 400.0, "v_oc": -2850.0, "ff": -1200.0}


def sweep(cell=CELL, start=-0.05, stop=0.70, points=151):
    voltage = np.linspace(start, stop, points)
    return voltage, np.asarray(pvsystem.i_from_v(voltage, *cell))


def exact(cell=CELL):
    found = {name: float(value) for name, value in pvsystem.singlediode(*cell, method="brentq").items()}
    found["ff"] = found["p_mp"] / (found["i_sc"] * found["v_oc"])
    return {name: found[name] for name in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff")}


def cell_at(temperature_c):
    ratio = (temperature_c + 273.15) / 298.15
    saturation = CELL[1] * ratio ** (2 / 1.1) * np.exp(1.206 / CELL[4] * (1 - 1 / ratio))
    return (CELL[0] * (1 + 4e-4 * (temperature_c - 25)), saturation, CELL[2], CELL[3], CELL[4] * ratio)


def curve_at(temperature_c, stop=0.70, gain=1.0, **fields):
    voltage, current = sweep(cell_at(temperature_c), stop=stop)
    fields = {"temperature_c": temperature_c, "irradiance_w_m2": 1000.0, "area_cm2": 4.0} | fields
    return Curve(voltage, gain * current, **fields)


def row(temperature_c, times=None, **fields):
    """A table row on the lines of PPM_PER_K. `times` multiplies some of its values."""
    stated = {
        name: value * (1 + 1e-6 * PPM_PER_K[name] * (temperature_c - 25)) * (times or {}).get(name, 1.0)
        for name, value in AT_25.items()
    }
    return Curve(stated=stated, **{"temperature_c": float(temperature_c), "irradiance_w_m2": 1000.0} | fields)


def noise(random, size):
    return {name: 1 + size * random.normal() for name in AT_25}


def junction(temperature_c, **fields):
    return JunctionEstimate(temperature_c, temperature_c, **{"uncorrected_c": temperature_c} | fields)


def results_of(curves, options=None, **device):
    return evaluate(
        Dataset((Device(device.pop("name", "cell"), tuple(curves), **device),)), AnalysisOptions(**options or {})
    )


def analysed(curves, options=None, **device):
    return results_of(curves, options, **device).devices[0]


def codes(device):
    return {warning.code for warning in device.warnings}


def message(device, code):
    return next(warning.message for warning in device.warnings if warning.code == code)


def ppm(device, name):
    return device.main_fit.coefficients[name].relative_ppm_per_k
