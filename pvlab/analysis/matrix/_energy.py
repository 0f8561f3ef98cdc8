"""What a device would yield in a year of weather, and how much of that the heat takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvlab._model import PPM, Coefficient, Fit, Floats, unit_of
from pvlab.analysis._results import DeviceResult
from pvlab.errors import InputError

# King et al. (2004) measured how warm a module runs on each. The values are pvlib's names for their parameters.
_THERMAL_MODELS = {
    "open-rack": "open_rack_glass_polymer",
    "roof": "close_mount_glass_glass",
    "insulated": "insulated_back_glass_polymer",
}
MOUNTINGS = tuple(_THERMAL_MODELS)
_DARK_W_M2 = 1.0
_ALBEDO = 0.2
_BEYOND_WORTH_A_NOTE = 0.005  # of the energy
_NEAR_ONE_SUN = (500.0, 1500.0)  # W/m²: one level further off says little about a day's light
_SPOIL_THE_COEFFICIENT = (
    *("nonlinear", "hysteresis", "sample_drift", "light_varies", "extrapolated", "outlier"),
    *("implausible_voc_coefficient", "implausible_isc_coefficient", "implausible_pmp_coefficient"),
)


@dataclass(frozen=True, eq=False)
class Weather:
    """A year of hours at one place. Irradiances are in W/m²."""

    place: str
    latitude: float  # degrees north
    longitude: float  # degrees east
    times: pd.DatetimeIndex  # the middle of each hour, with its time zone
    global_horizontal: Floats
    direct_normal: Floats
    diffuse_horizontal: Floats
    air_c: Floats
    wind_m_s: Floats


@dataclass(frozen=True)
class YearlyEnergy:
    """Direct current at the maximum-power point. Intervals are 95 %, and from the Pmp coefficient alone."""

    place: str
    tilt: float  # degrees from the horizontal
    azimuth: float  # degrees east of north
    mounting: str
    model: str  # "grid", or "line" where one irradiance was measured
    irradiation_kwh_m2: float  # on the device
    mean_temperature_c: float  # of the cell, weighted by the light
    energy: float  # in `unit`
    energy_uncertainty: float | None
    unit: str  # "kWh", "kWh/cm2" or "unknown"
    yield_kwh_per_kw: float  # over the power at 25 °C and 1000 W/m²
    heat_loss: float  # the share of what the same light would give at 25 °C
    heat_loss_uncertainty: float | None
    outside_share: float  # of the energy: made at conditions beyond those that were measured
    notes: tuple[str, ...] = ()


def yearly_energy(
    device: DeviceResult,
    weather: Weather,
    *,
    tilt: float | None = None,
    azimuth: float | None = None,
    mounting: str = "open-rack",
) -> YearlyEnergy:
    """The energy of a year, the share lost to heat, and what the Pmp coefficient's interval means for both.

    Parameters
    ----------
    device
        One of `Results.devices`. Its grid is used if it has one, and else its line nearest to one sun.
    weather
        From `pvlab.storage.weather.read_weather`.
    tilt, azimuth
        In degrees. By default the latitude, and facing the equator.
    mounting
        One of `MOUNTINGS`.

    Returns
    -------
    YearlyEnergy
        Without losses by reflection, spectrum, dirt, shade, ageing, wiring or an inverter.
    """
    tilt = round(abs(weather.latitude)) if tilt is None else tilt
    azimuth = (180.0 if weather.latitude >= 0 else 0.0) if azimuth is None else azimuth
    if mounting not in MOUNTINGS:
        raise InputError(f"Unknown mounting {mounting!r}. Choose from {', '.join(MOUNTINGS)}.")
    if not (0 <= tilt <= 90 and 0 <= azimuth <= 360):
        raise InputError("Give a tilt from 0 to 90 degrees, and an azimuth from 0 to 360, where south is 180.")
    fit = device.main_fit
    if fit is None or (line := fit.am15g.get("p_mp") or fit.coefficients.get("p_mp")) is None:
        raise InputError(f"{device.name} has no Pmp coefficient. Measure Pmp at several temperatures.")
    light, cell_c = _on_device(weather, tilt, azimuth, mounting)
    power, is_inside, notes = _model(device, fit, line, cell_c, light)
    hourly, if_cool = power(cell_c, light), power(np.full(len(light), 25.0), light)
    at_one_sun = float(power(np.array([25.0]), np.array([1000.0]))[0])
    if not min(hourly.sum(), at_one_sun) > 0:
        raise InputError(f"The line of {device.name} gives no power in this weather. Check its coefficient.")
    # The value at 25 °C is held, and the slope is moved by its interval.
    per_k = None if line.expanded_uncertainty_ppm_per_k is None else line.expanded_uncertainty_ppm_per_k / PPM
    doubt_wh = None if per_k is None else per_k * abs(float(if_cool @ (cell_c - 25)))
    outside = float(hourly[~is_inside].sum() / hourly.sum())
    if outside > _BEYOND_WORTH_A_NOTE:
        notes.append(f"{outside:.0%} of the energy is made beyond what was measured, where the model is carried on.")
    if spoiled := list(dict.fromkeys(one.code for one in device.warnings if one.code in _SPOIL_THE_COEFFICIENT)):
        notes.append(f"The data warn: {', '.join(spoiled)}. See to that before using this figure.")
    return YearlyEnergy(
        *(weather.place, float(tilt), float(azimuth), mounting, "grid" if device._grid else "line"),
        irradiation_kwh_m2=float(light.sum()) / 1000,
        mean_temperature_c=float(np.average(cell_c, weights=light)),
        energy=float(hourly.sum()) / 1000,
        energy_uncertainty=doubt_wh and doubt_wh / 1000,
        unit=(unit_of("p_mp", device._grid.points.current_unit) if device._grid else line.unit).replace("W", "kWh"),
        yield_kwh_per_kw=float(hourly.sum()) / at_one_sun,
        heat_loss=1 - float(hourly.sum() / if_cool.sum()),
        heat_loss_uncertainty=doubt_wh and doubt_wh / float(if_cool.sum()),
        outside_share=outside,
        notes=tuple(notes),
    )


def _on_device(weather: Weather, tilt: float, azimuth: float, mounting: str) -> tuple[Floats, Floats]:
    """The irradiance and the cell's temperature in each lit hour."""
    from pvlib import irradiance, solarposition, temperature

    sun = solarposition.get_solarposition(weather.times, weather.latitude, weather.longitude)
    on_plane = irradiance.get_total_irradiance(
        *(tilt, azimuth, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()),
        *(weather.direct_normal, weather.global_horizontal, weather.diffuse_horizontal),
        dni_extra=irradiance.get_extra_radiation(weather.times).to_numpy(),
        albedo=_ALBEDO,
        model="haydavies",
    )
    light = np.nan_to_num(on_plane["poa_global"])
    parameters = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][_THERMAL_MODELS[mounting]]
    cell_c = temperature.sapm_cell(light, weather.air_c, weather.wind_m_s, **parameters)
    if not (lit := light > _DARK_W_M2).any():
        raise InputError("No light reaches the device in this weather. Check the file.")
    return light[lit], cell_c[lit]


def _model(
    device: DeviceResult, fit: Fit, line: Coefficient, cell_c: Floats, light: Floats
) -> tuple[Callable[[Floats, Floats], Floats], np.ndarray, list[str]]:
    """The power against temperature and irradiance, which hours lie within the data, and what to keep in mind."""
    lamp = "The coefficient is that under the lamp. Sunlight may give another."
    if grid := device._grid:
        under_lamp = fit.coefficients["p_mp"]

        def by_grid(t: Floats, g: Floats) -> Floats:
            return grid.power(t, g)[0] * line.line(t) / under_lamp.line(t)

        return by_grid, grid.points.covers(cell_c, light), [] if fit.am15g else [lamp]
    level = fit.irradiance_w_m2
    if level is None or not _NEAR_ONE_SUN[0] <= level <= _NEAR_ONE_SUN[1]:
        raise InputError(
            f"The yearly energy needs a grid, or a stated irradiance near one sun. {device.name} has {fit.label}."
        )
    flat = (
        f"Only {level:g} W/m² was measured, so the efficiency is taken to be the same in any light. A grid does better."
    )
    is_inside = (cell_c >= math.floor(line.temperatures_c.min())) & (cell_c <= math.ceil(line.temperatures_c.max()))
    return lambda t, g: np.maximum(line.line(t), 0.0) * g / level, is_inside, [flat, *([] if fit.am15g else [lamp])]
