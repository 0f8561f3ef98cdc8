"""A bench file with what a calibration has measured. A result that cannot be right is refused."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from pvlab.analysis._calibration.front_loss import HeatPoint, fit_heat
from pvlab.config import BenchFile, CalibrationPlan
from pvlab.config._calibration import LEAST_SPAN_K
from pvlab.config._toml_files import with_changes
from pvlab.config.bench import SENSOR_PIVOT_C
from pvlab.errors import BenchError, Cause

# What a calibration cannot know: how the room and its draught will differ on another day.
_DAILY_LOSS_SHARE, _DAILY_ROOM_K, _DAILY_SHORTFALL = 0.05, 1.5, 0.0005
_NEARBY_UNIFORMITY = 0.002  # between the place that was calibrated and a sample that is laid there
_POSSIBLE_LOSS_W_M2K, _POSSIBLE_ROOM_C = (3.0, 100.0), (0.0, 50.0)  # radiation alone gives more; no lab is beyond
_WORST_LOSS_DOUBT = 0.2  # the default is as good
_MOST_RISE_PER_K = 0.01
_MOST_GAIN = 0.06  # three times the worst plate's shortfall
_MOST_MISFIT = 4.0  # times a thermometer's uncertainty


def calibrated(
    bench: BenchFile,
    plan: CalibrationPlan,
    points: Sequence[HeatPoint],
    surface: Sequence[tuple[float, float]],
    day: date,
) -> BenchFile:
    """`surface` holds pairs of the sensor's and the thermometer's readings [°C]."""
    if surface:
        bench = _with(bench, _by_thermometer(bench, surface, plan.thermometer_uncertainty_k, day))
    if plan.certified_voc_ppm_per_k is not None:
        bench = _with(bench, _by_reference_cell(bench, points, plan, day))
    return _with(bench, _front_loss(bench, points, day)) if plan.front_loss else bench


def _with(bench: BenchFile, changes: dict[str, Any]) -> BenchFile:
    readable = {key: float(f"{value:.4g}") if isinstance(value, float) else value for key, value in changes.items()}
    return with_changes(bench, readable, source="The calibration")


def _by_thermometer(
    bench: BenchFile, surface: Sequence[tuple[float, float]], doubt_k: float, day: date
) -> dict[str, Any]:
    sensor_c, thermometer_c = np.transpose(surface)
    if np.ptp(sensor_c) < LEAST_SPAN_K / 2:
        raise BenchError(f"The thermometer's readings span only {np.ptp(sensor_c):.0f} K. Check the plate's drive.")
    design = np.vander(sensor_c - SENSOR_PIVOT_C, 2)
    gain, offset_k = line = np.linalg.pinv(design) @ (thermometer_c - sensor_c)
    misses_k = thermometer_c - sensor_c - design @ line
    scatter_k = math.sqrt(misses_k @ misses_k / (len(surface) - 2)) if len(surface) > 2 else 0.0
    if scatter_k > _MOST_MISFIT * doubt_k or abs(gain) > _MOST_GAIN:
        seen = f"The thermometer's span is {gain:+.1%} off the sensor's, and it leaves a line by {scatter_k:.2f} K."
        raise BenchError(f"{seen} Check for a mistyped one, that it touches the plate, and its stated uncertainty.")
    # A thermometer's errors are alike at nearby temperatures, so more readings do not shrink them.
    doubt_k = max(doubt_k, scatter_k)
    return _sensor(bench, float(gain), math.sqrt(2) * doubt_k / float(np.ptp(sensor_c)), day, "thermometer") | {
        "sensor.offset_k": float(offset_k),
        "uncertainty.sensor_offset_k": doubt_k,
    }


def _by_reference_cell(
    bench: BenchFile, points: Sequence[HeatPoint], plan: CalibrationPlan, day: date
) -> dict[str, Any]:
    certified = plan.certified_voc_ppm_per_k or math.nan
    fit = fit_heat(points, bench.room, bench.sensor, bench.lamp.irradiance_w_m2)
    gain = (1 + bench.sensor.gain) * fit.voc_ppm_per_k / certified - 1
    if abs(gain) > _MOST_GAIN:
        seen = (
            f"The cell gave {fit.voc_ppm_per_k:+.0f} ppm/K, and its certificate says {certified:+.0f}. No sensor is so"
        )
        raise BenchError(
            f"{seen} far off. Check the cell, the certificate's irradiance, and that it is relative to 25 °C."
        )
    doubt = math.hypot(fit.voc_doubt, (plan.certified_uncertainty_ppm_per_k or 0.0) / certified)
    return _sensor(bench, gain, doubt, day, "reference cell")


def _sensor(bench: BenchFile, gain: float, doubt: float, day: date, reference: str) -> dict[str, Any]:
    """Either reference sits on the surface, so the gain holds the surface's shortfall too."""
    return {
        "sensor.gain": gain,
        "sensor.measured_on": day,
        "sensor.measured_with": reference,
        "uncertainty.sensor_gain": doubt,
        "uncertainty.surface_shortfall": _DAILY_SHORTFALL,
        "uncertainty.plate_uniformity": min(bench.uncertainty.plate_uniformity, _NEARBY_UNIFORMITY),
    }


def _front_loss(bench: BenchFile, points: Sequence[HeatPoint], day: date) -> dict[str, Any]:
    fit = fit_heat(points, bench.room, bench.sensor, bench.lamp.irradiance_w_m2)
    room, loss = fit.room, fit.room.front_loss_w_m2k
    if not (
        _POSSIBLE_LOSS_W_M2K[0] < loss < _POSSIBLE_LOSS_W_M2K[1]
        and _POSSIBLE_ROOM_C[0] < room.temperature_c < _POSSIBLE_ROOM_C[1]
        and abs(room.front_loss_rise_per_k) <= _MOST_RISE_PER_K
        and fit.loss_doubt < _WORST_LOSS_DOUBT
    ):
        raise BenchError(
            f"The readings give no usable front loss: {loss:.0f} W/(m²K) ± {fit.loss_doubt:.0%} in a room at "
            f"{room.temperature_c:.0f} °C, with {fit.held_k:.1f} K of heating held and {fit.loose_k:.1f} K loose. "
            "Check that lamp and draught were steady, and that the sample lay still. A silicon wafer works best.",
            cause=Cause.SAMPLE,
        )
    # The light's heat was the yardstick, so this cell's absorptance is in the result.
    doubt = math.hypot(fit.loss_doubt, _DAILY_LOSS_SHARE, room.absorptance_uncertainty / room.absorptance)
    return {
        "room.front_loss_w_m2k": loss,
        "room.front_loss_uncertainty_w_m2k": doubt * loss,
        "room.front_loss_rise_per_k": room.front_loss_rise_per_k,
        "room.temperature_c": room.temperature_c,
        "room.temperature_uncertainty_k": math.hypot(fit.room_doubt_k, _DAILY_ROOM_K),
        "room.measured_on": day,
    }
