"""A run's sweeps as curves: each at its junction's temperature, and at the run's first light level."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from pvlab._model import BenchUncertainty, Curve, Device, JunctionEstimate
from pvlab._model import records as stored
from pvlab._model.measured import SunsVocSeries
from pvlab._model.records import Record, of_kind
from pvlab.analysis._bench_inputs import bench_inputs
from pvlab.analysis._checks.runs import run_warnings
from pvlab.analysis._thermal.flicker import flicker_of
from pvlab.analysis._thermal.junction import estimate_junctions, thermal_warnings
from pvlab.analysis._thermal.monitor import at_first_light
from pvlab.analysis._tracking import with_stable_power
from pvlab.config import BenchFile, Recipe
from pvlab.physics import technology


def with_measurements(
    device: Device,
    records: Sequence[Record],
    recipe: Recipe,
    benches: Sequence[BenchFile],
    source: str,
    places: Sequence[int],
) -> Device:
    """`records` and `recipe` are this cell's own. `places` gives each of its sweeps' position in the file."""
    sweeps, series = of_kind(records, stored.SweepRecord), of_kind(records, stored.SunsVoc)
    heating = next(reversed(of_kind(records, stored.HeatingTest)), None)
    readings = [*sweeps, *map(_as_dark_sweep, series)]
    start_times = [start.time_s for start in of_kind(records, stored.Start)]
    their_benches = [benches[max(0, bisect_right(start_times, one.time_s) - 1)] for one in readings]
    junctions = estimate_junctions(readings, heating, their_benches, room_correction=recipe.measurement.room_correction)

    in_series = recipe.sample.cells_in_series * (technology(device.technology).junctions if device.technology else 1)
    first_monitor: dict[float, float] = {}
    curves, flicker, bench = [], flicker_of(sweeps, heating), benches[-1]
    for index, sweep, (temperature_c, junction) in zip(places, sweeps, junctions, strict=False):
        curve = replace(_curve(sweep, temperature_c, junction), flicker=flicker)
        if sweep.monitor:
            light_ratio = first_monitor.setdefault(sweep.irradiance_w_m2, sweep.monitor) / sweep.monitor
            voltage, current = at_first_light(sweep, light_ratio, in_series)
            curve = replace(curve, voltage=voltage, current=current, lamp_monitored=True)
        curves.append(replace(curve, source=source, index=index, area_cm2=recipe.sample.area_cm2))
    curves = with_stable_power(curves, sweeps, of_kind(records, stored.TrackPart), recipe, bench, first_monitor)
    warnings = thermal_warnings(readings, [junction for _, junction in junctions], device.technology)
    return replace(
        device,
        curves=tuple(curves),
        suns_voc=tuple(
            SunsVocSeries(temperature_c, one.irradiance, -one.i_sc, one.v_oc)
            for one, (temperature_c, _) in zip(series, junctions[len(sweeps) :], strict=True)
        ),
        uncertainty=BenchUncertainty(**bench.uncertainty.model_dump(), room_c=bench.room.temperature_c),
        bench_inputs=bench_inputs(bench),
        lamp_kind=bench.lamp.kind,
        lamp_spectrum=next(iter(of_kind(records, stored.LampSpectrum)), None),
        quantum_efficiency=tuple(of_kind(records, stored.Efficiency)),
        warnings=(*warnings, *run_warnings(recipe, records)),
    )


def _as_dark_sweep(one: stored.SunsVoc) -> stored.SweepRecord:
    """Suns-Voc is read at the light's edge, so the junction is at its dark temperature."""
    no_points = (np.empty(0), np.empty(0), np.empty(0), np.empty(0, dtype=bool))
    return stored.SweepRecord(
        one.step, "dark", one.time_s, one.utc, one.set_point_c, 0.0, one.plate_c, -1.0, *no_points
    )


def _curve(sweep: stored.SweepRecord, temperature_c: float, junction: JunctionEstimate) -> Curve:
    if not len(sweep.voltage) == len(sweep.current) == len(sweep.in_compliance):
        raise ValueError("a sweep's columns differ in length")
    is_dark = sweep.part == "dark"
    by_voc = {True: "peak-Voc match", False: "estimated from Voc", None: "fall of Voc"}[sweep.matched]
    by_sensor = "plate sensor and heating test" if junction.adds_heating else "plate sensor"
    return Curve(
        voltage=sweep.voltage,
        current=sweep.current,
        temperature_c=temperature_c,
        temperature_source=by_voc if junction.is_from_voc else by_sensor,
        irradiance_w_m2=sweep.irradiance_w_m2,
        label=f"{sweep.set_point_c:g} °C {sweep.part}" + (", drift check" if sweep.is_drift_check else ""),
        direction="reverse" if sweep.part == "reverse" else "forward",
        illumination="dark" if is_dark else "light",
        leg=cast(Any, sweep.leg),
        is_drift_check=sweep.is_drift_check,
        time_s=sweep.time_s,
        in_compliance=sweep.in_compliance,
        flags=("voc_not_matched",) if sweep.matched is False else (),
        junction=junction,
        averaged_s=0.0 if sweep.repeat_time is None else float(np.ptp(sweep.repeat_time)),
    )
