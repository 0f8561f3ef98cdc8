"""What the results take from the bench file, and whether each was measured or assumed."""

from dataclasses import replace
from datetime import date

from pvlab._model.measured import BenchInput, BenchUncertainty, Device
from pvlab.config.bench import BenchFile, Uncertainty

_STATED_BY = {
    "sensor_gain": "sensor_gain",
    "sensor_offset": "sensor_offset_k",
    "surface": "surface_shortfall",
    "uniformity": "plate_uniformity",
}


def bench_inputs(bench: BenchFile) -> tuple[BenchInput, ...]:
    room, sensor, stated = bench.room, bench.sensor, bench.uncertainty
    by_thermometer = sensor.measured_on if sensor.measured_with != "reference cell" else None
    rows: list[tuple[str, str, float, float, str, date | None]] = [
        (
            "front_loss",
            "Front loss at 70 °C",
            room.front_loss_w_m2k,
            room.front_loss_uncertainty_w_m2k,
            "W/(m²K)",
            room.measured_on,
        ),
        (
            "room_temperature",
            "Room temperature",
            room.temperature_c,
            room.temperature_uncertainty_k,
            "°C",
            room.measured_on,
        ),
        ("absorptance", "Absorptance", room.absorptance, room.absorptance_uncertainty, "", None),
        ("sensor_gain", "Sensor gain", sensor.gain, stated.sensor_gain, "", sensor.measured_on),
        ("sensor_offset", "Sensor offset", sensor.offset_k, stated.sensor_offset_k, "K", by_thermometer),
        ("surface", "Surface against sensor", 0.0, stated.surface_shortfall, "", sensor.measured_on),
        ("uniformity", "Plate uniformity", 0.0, stated.plate_uniformity, "", None),
    ]
    return tuple(
        BenchInput(*row, "measured", day.isoformat()) if day else BenchInput(*row, "assumed")
        for row, day in ((one[:5], one[5]) for one in rows)
    )


def with_uncertainty(device: Device, given: Uncertainty) -> Device:
    """The keys that a user has set take the place of a run's own. Imported data gets defaults for the rest."""
    if device.uncertainty is None:
        return replace(device, uncertainty=BenchUncertainty(**given.model_dump()))
    changes = given.model_dump(exclude_unset=True)
    own_lines = {**device.uncertainty.own_lines, **changes.pop("own_lines", {})}
    inputs = tuple(
        replace(one, standard_uncertainty=changes.get(_STATED_BY.get(one.name, ""), one.standard_uncertainty))
        for one in device.bench_inputs
    )
    return replace(device, uncertainty=replace(device.uncertainty, **changes, own_lines=own_lines), bench_inputs=inputs)
