"""How well a single measured value is known, from the budget of the line that it lies on."""

import math

import numpy as np

from pvlab._model import Coefficient, CurveResult
from pvlab.analysis._results import DeviceResult

_K = 2.0  # for 95 %


def value_share(
    device: DeviceResult, quantity: str, temperature_c: float, irradiance_w_m2: float | None
) -> float | None:
    """Half the 95 % interval of one value, as a share of it. None if no fit of this device has a budget.

    A light level with too few temperatures for a budget takes that of the nearest level.
    """
    known = [(fit, line) for fit in device.fits if (line := fit.coefficients.get(quantity)) and line.budget]
    if not known:
        return None
    _, line = min(known, key=lambda pair: abs((pair[0].irradiance_w_m2 or 0.0) - (irradiance_w_m2 or 0.0)))
    return _share(line, temperature_c)


def _share(line: Coefficient, temperature_c: float) -> float:
    """The line's own interval there, and the scatter of one point about it."""
    along = (line.slope_uncertainty_per_k or 0.0) * (temperature_c - line.reference_temperature_c)
    scatter = math.sqrt(float(np.sum(line.residuals**2)) / (line.n_points - 2))
    at_reference = (line.value_uncertainty or 0.0) / line.value_at_reference
    return math.hypot(at_reference, math.hypot(along, _K * scatter) / float(line.line(temperature_c)))


def temperature_interval_k(device: DeviceResult, result: CurveResult) -> float | None:
    """Half the 95 % interval of a sweep's junction temperature. None for imported data."""
    bench, junction, temperature_c = device.device.uncertainty, result.curve.junction, result.temperature_c
    if bench is None or junction is None or temperature_c is None:
        return None
    to_room_k = temperature_c - bench.room_c
    return _K * math.hypot(
        *(bench.sensor_offset_k, bench.sensor_gain * (temperature_c - device.device.reference_temperature_c)),
        *(bench.surface_shortfall * to_room_k, bench.plate_uniformity * to_room_k),
        *(junction.room_loss_shift_k, junction.room_temperature_shift_k),
        *(junction.method_shift_k, junction.match_uncertainty_k),
    )
