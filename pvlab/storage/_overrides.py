"""Put what the user knows in place of what a file says."""

from dataclasses import dataclass, replace

from pvlab._advice import Advice, Option
from pvlab._model import SCALE_WITH_CURRENT, Curve, Dataset, Device
from pvlab.errors import InputError

_WOULD_MERGE = " would make them one. Leave it out; "


@dataclass(frozen=True)
class Overrides:
    area_cm2: float | None = None
    temperature_c: float | None = None
    irradiance_w_m2: float | None = None
    cells_in_series: int | None = None
    technology: str | None = None


def apply_overrides(dataset: Dataset, overrides: Overrides) -> Dataset:
    """The data of one file with the user's values; `dataset` itself if there are none."""
    if overrides == Overrides():
        return dataset
    return replace(dataset, devices=tuple(_overridden(device, overrides) for device in dataset.devices))


def with_area(curve: Curve, area_cm2: float) -> Curve:
    """A curve with its true area.

    The meter read a current. If the file divided that by a wrong area, the division is undone.
    """
    recorded = curve.area_cm2
    if recorded == area_cm2:
        return curve
    stated = {key: value for key, value in curve.stated.items() if key != "efficiency" or recorded is None}
    if curve.current_unit != "A/cm2" or recorded is None:
        return replace(curve, area_cm2=area_cm2, stated=stated)
    stated = {key: value * (recorded if key in SCALE_WITH_CURRENT else 1) for key, value in stated.items()}
    return replace(curve, area_cm2=area_cm2, current=curve.current * recorded, current_unit="A", stated=stated)


def _overridden(device: Device, overrides: Overrides) -> Device:
    curves = list(device.curves)
    if overrides.area_cm2 is not None:
        curves = [with_area(curve, overrides.area_cm2) for curve in curves]
    if overrides.temperature_c is not None:
        known = [curve.temperature_c for curve in curves if curve.temperature_c is not None]
        if known and max(known) - min(known) > 1:
            raise InputError(
                Advice(f"{curves[0].source} holds several temperatures, and ", Option("temperature"), _WOULD_MERGE),
                Advice("to choose another column, give ", Option("column", "NAME", role="temperature"), "."),
            )
        curves = [
            replace(curve, temperature_c=overrides.temperature_c, temperature_source="given by the user")
            for curve in curves
        ]
    if overrides.irradiance_w_m2 is not None:
        known = [curve.irradiance_w_m2 for curve in curves if curve.irradiance_w_m2]
        if known and max(known) > 1.05 * min(known):
            raise InputError(
                Advice(f"{curves[0].source} holds several irradiances, and ", Option("irradiance"), _WOULD_MERGE),
                Advice("if their unit is wrong, give ", Option("irradiance_unit"), "."),
            )
        curves = [
            curve if curve.illumination == "dark" else replace(curve, irradiance_w_m2=overrides.irradiance_w_m2)
            for curve in curves
        ]
    return replace(
        device,
        curves=tuple(curves),
        cells_in_series=overrides.cells_in_series or device.cells_in_series,
        technology=overrides.technology or device.technology,
    )
