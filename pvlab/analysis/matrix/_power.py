"""The power at one condition inside a device's grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pvlab._model import unit_of
from pvlab.analysis._fitting.grouping import count_temperatures
from pvlab.analysis._results import DeviceResult
from pvlab.analysis._value_intervals import value_share
from pvlab.errors import InputError

NO_GRID = "A grid needs Pmp at six conditions or more, with several temperatures at several stated irradiances."


@dataclass(frozen=True)
class GridPower:
    """What a grid gives at one condition."""

    temperature_c: float
    irradiance_w_m2: float
    p_mp: float  # in `unit`
    expanded_uncertainty: float  # half its 95 % interval
    unit: str  # "W", "W/cm2" or "unknown"
    values: Mapping[str, float]  # Pmp, and the other key points that the grid has
    notes: tuple[str, ...] = ()


def power_at(device: DeviceResult, temperature_c: float, irradiance_w_m2: float) -> GridPower:
    """The power at any condition between a grid's lowest and highest temperature and irradiance.

    Parameters
    ----------
    device
        One of `Results.devices`, measured or imported.
    temperature_c, irradiance_w_m2
        The condition, in °C and W/m². Outside the grid, `InputError` is raised.

    Returns
    -------
    GridPower
        From pvlib's ADR model, with a smooth surface through what that misses.

    References
    ----------
    A. Driesse, M. Theristis and J. S. Stein, A new photovoltaic module efficiency model for energy prediction and
    rating, IEEE Journal of Photovoltaics 11 (2021).
    """
    if (grid := device._grid) is None:
        raise InputError(f"{device.name} has no grid. {NO_GRID}")
    points = grid.points
    if not points.covers(temperature_c, irradiance_w_m2):
        raise InputError(
            f"{temperature_c:g} °C at {irradiance_w_m2:g} W/m² is outside the grid of {device.name}, which covers "
            f"{points.extent}. Choose a condition inside it, or measure there."
        )
    values = grid.key_points(temperature_c, irradiance_w_m2)
    share = float(grid.power(np.array([temperature_c]), np.array([irradiance_w_m2]))[1][0])
    notes = []
    if device.device.uncertainty:
        share = math.hypot(share, value_share(device, "p_mp", temperature_c, irradiance_w_m2) or 0.0)
    else:
        notes.append("The interval is from the grid's own scatter and bends. The lab's calibrations are not in it.")
    if count_temperatures(points.temperature_c) < 3:
        notes.append("The grid has only two temperatures, so a bend between them would not show.")
    unit = unit_of("p_mp", points.current_unit)
    return GridPower(temperature_c, irradiance_w_m2, values["p_mp"], share * values["p_mp"], unit, values, tuple(notes))
