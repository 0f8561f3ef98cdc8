"""Turn a run's records into what analysis is given. Live and later analysis both come through here."""

import json
import tomllib
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from pvlab.analysis.data import (
    BenchUncertainty,
    Curve,
    Dataset,
    Device,
    Floats,
    JunctionEstimate,
    Status,
    SunsVocSeries,
    Transient,
)
from pvlab.analysis.failure import SAFE_STATES, DataPlace, Failure
from pvlab.analysis.junction import Conditions, Heating, estimate_junctions, thermal_warnings
from pvlab.config.bench import BenchFile
from pvlab.config.recipe import Recipe
from pvlab.config.toml_files import validate
from pvlab.errors import Cause, InputError
from pvlab.storage.runs import records as stored
from pvlab.storage.runs.findings import run_warnings, short_circuit_current
from pvlab.storage.runs.reading import read_records
from pvlab.storage.runs.records import Record

Kind = TypeVar("Kind")


def load_run(path: Path | str) -> Dataset:
    """Read a run file, whether finished, torn or still being written."""
    records = read_records(Path(path))
    try:
        return to_dataset(records, str(path))
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(f"{path} is damaged: its contents do not fit together ({error}). Use a backup.") from error


def of_kind(records: Sequence[Record], kind: type[Kind]) -> list[Kind]:
    return [record for record in records if isinstance(record, kind)]


def recipe_of(records: Sequence[Record]) -> Recipe:
    return validate(tomllib.loads(of_kind(records, stored.Header)[0].recipe), Recipe, source="The stored recipe")


def bench_of(records: Sequence[Record]) -> BenchFile | None:
    """The bench on which the run last started."""
    starts = of_kind(records, stored.Start)
    return _bench(starts[-1]) if starts else None


def _bench(start: stored.Start) -> BenchFile:
    return validate(tomllib.loads(start.bench), BenchFile, source="The stored bench file")


def end_of(records: Sequence[Record]) -> stored.End | None:
    """How the run ended, or None if it is in progress or was cut off."""
    ends, starts = of_kind(records, stored.End), of_kind(records, stored.Start)
    return ends[-1] if ends and (not starts or ends[-1].time_s >= starts[-1].time_s) else None


def last_time_s(records: Sequence[Record]) -> float:
    times = [part.time[-1] for part in of_kind(records, stored.LogPart)]
    return float(max([*times, *(getattr(record, "time_s", 0.0) for record in records)]))


def to_transient(burst: stored.VocBurst) -> Transient:
    return Transient(
        burst.set_point_c,
        burst.irradiance_w_m2,
        burst.time,
        burst.voltage,
        burst.edge_s,
        burst.peak_v,
        burst.fitted_v,
        burst.target_v,
        burst.target_uncertainty_v,
        burst.fit_time,
        burst.fit_voltage,
    )


def to_dataset(records: Sequence[Record], source: str) -> Dataset:
    header, starts = of_kind(records, stored.Header)[0], of_kind(records, stored.Start)
    recipe, benches, end = recipe_of(records), [_bench(start) for start in starts], end_of(records)
    sample = recipe.sample
    device = Device(
        name=sample.name,
        curves=(),
        technology=sample.technology,
        cells_in_series=sample.cells_in_series,
        reference_temperature_c=recipe.measurement.reference_temperature_c,
        transients=tuple(to_transient(burst) for burst in of_kind(records, stored.VocBurst)),
        details=_details(header, recipe, benches[-1] if benches else None),
        instruments=json.loads(starts[-1].identities) if starts else {},
    )
    if benches:
        device = _with_measurements(device, records, recipe, benches, source)
    return Dataset(
        devices=(device,),
        status=cast(Status, end.status) if end else "incomplete",
        bench_time_s=last_time_s(records),
        simulated=header.simulation is not None or any(start.simulated for start in starts),
        simulation=_simulation(records),
        failure=end.failure if end else None,
        failure_details=_failure(end) if end else None,
    )


def _failure(end: stored.End) -> Failure | None:
    if end.failure is None:
        return None
    cause = next((known for known in Cause if known == end.cause), Cause.UNKNOWN)
    unconfirmed = tuple(role for role in SAFE_STATES if role in (end.unconfirmed or "").split(","))
    place = cast(DataPlace, end.data or "run_file")
    return Failure(cause, end.failure if end.message is None else end.message, unconfirmed, place, end.data_path)


def _with_measurements(
    device: Device, records: Sequence[Record], recipe: Recipe, benches: Sequence[BenchFile], source: str
) -> Device:
    sweeps, series = of_kind(records, stored.Sweep), of_kind(records, stored.SunsVoc)
    probes = of_kind(records, stored.Probe)
    heating = Heating(probes[-1].irradiance_w_m2, probes[-1].voc_drop_v, probes[-1].voc_drifts) if probes else None
    conditions = [Conditions(**{f.name: getattr(sweep, f.name) for f in fields(Conditions)}) for sweep in sweeps]
    # Suns-Voc readings are taken at the light's edge, so the junction is at its dark temperature.
    conditions += [Conditions(one.set_point_c, 0.0, one.plate_c, -1.0) for one in series]
    start_times = [start.time_s for start in of_kind(records, stored.Start)]
    times = [one.time_s for one in sweeps] + [one.time_s for one in series]
    their_rooms = [benches[max(0, bisect_right(start_times, time_s) - 1)].room for time_s in times]
    junctions = estimate_junctions(conditions, heating, their_rooms, room_correction=recipe.measurement.room_correction)
    first_monitor: dict[float, float] = {}
    curves = []
    for index, (sweep, (temperature_c, junction)) in enumerate(zip(sweeps, junctions, strict=False)):
        curve = _curve(sweep, temperature_c, junction)
        if sweep.monitor:
            light_ratio = first_monitor.setdefault(sweep.irradiance_w_m2, sweep.monitor) / sweep.monitor
            curve = replace(curve, current=_at_first_light(sweep, light_ratio), lamp_monitored=True)
        curves.append(replace(curve, source=source, index=index, area_cm2=recipe.sample.area_cm2))
    warnings = thermal_warnings(conditions, [junction for _, junction in junctions], device.technology)
    return replace(
        device,
        curves=tuple(curves),
        suns_voc=tuple(
            SunsVocSeries(temperature_c, one.irradiance, -one.i_sc, one.v_oc)
            for one, (temperature_c, _) in zip(series, junctions[len(sweeps) :], strict=True)
        ),
        uncertainty=BenchUncertainty(**benches[-1].uncertainty.model_dump()),
        warnings=(*warnings, *run_warnings(recipe, sweeps, of_kind(records, stored.Skip))),
    )


def _curve(sweep: stored.Sweep, temperature_c: float, junction: JunctionEstimate) -> Curve:
    if not len(sweep.voltage) == len(sweep.current) == len(sweep.in_compliance):
        raise ValueError("a sweep's columns differ in length")
    is_dark = sweep.part == "dark"
    by_voc = sweep.target_v is not None and not sweep.voc_drifts
    return Curve(
        voltage=sweep.voltage,
        current=sweep.current,
        temperature_c=temperature_c,
        temperature_source=("peak-Voc match" if sweep.matched else "estimated from Voc") if by_voc else "plate sensor",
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
    )


def _at_first_light(sweep: stored.Sweep, light_ratio: float) -> Floats:
    """The currents that the run's first lamp level would have given.

    Light adds a current to the whole curve. Shifting it, rather than scaling it, corrects Voc too.
    """
    return sweep.current + short_circuit_current(sweep) * (light_ratio - 1)


def _details(header: stored.Header, recipe: Recipe, bench: BenchFile | None) -> dict[str, str]:
    sweep, ways = recipe.sweep, " and ".join(recipe.directions)
    details = {
        "Operator": recipe.sample.operator,
        "Started": header.utc[:19].replace("T", " ") + " UTC",
        "Method": recipe.measurement.method,
        "Sweep": f"{sweep.points} points, {ways}, {'four' if sweep.four_wire else 'two'}-wire",
        "Bench": bench.name if bench else "",
        "Room": f"{bench.room.temperature_c:g} °C" if bench else "",
        "Notes": recipe.sample.notes,
        "Measured with": f"pvlab {header.program_version}",
    }
    return {name: text for name, text in details.items() if text}


def _simulation(records: Sequence[Record]) -> dict[str, object] | None:
    truths = {truth.sweep: json.loads(truth.values) for truth in of_kind(records, stored.Truth)}
    if None not in truths:
        return None
    unknown = {"dark_junction_c": None, "sweep_junction_c": None}
    numbers = range(1, len(of_kind(records, stored.Sweep)) + 1)
    return {"true_ppm_per_k": truths[None], "curves": [truths.get(number, unknown) for number in numbers]}
