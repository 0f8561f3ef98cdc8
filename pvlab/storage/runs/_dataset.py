"""Turn a run's records into what analysis is given. Live and later analysis both come through here."""

import json
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from pvlab._model import SAFE_STATES, Dataset, Device, Failure, Status
from pvlab._model import records as stored
from pvlab._model.failure import DataPlace
from pvlab._model.provenance import RunFacts
from pvlab._model.records import Record, end_of, last_time_s, of_channel, of_kind
from pvlab.analysis._from_run import with_measurements
from pvlab.config import BenchFile, Recipe
from pvlab.config._toml_files import validate, with_changes
from pvlab.errors import Cause, InputError
from pvlab.storage.runs._log import log_of
from pvlab.storage.runs._reading import read_records


def load_run(path: Path | str) -> Dataset:
    """Read a run file, whether finished, torn or still being written.

    Parameters
    ----------
    path
        The HDF5 file. A journal beside it is read in its place.

    Returns
    -------
    Dataset
        Currents have the SMU's sign, so a lit cell's are negative. Temperatures are the junction's [°C].
    """
    records = read_records(Path(path))
    try:
        return to_dataset(records, str(path))
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(f"{path} is damaged: its contents do not fit together ({error}). Use a backup.") from error


def recipe_of(records: Sequence[Record]) -> Recipe:
    header = of_kind(records, stored.Header)[0]
    recipe = validate(tomllib.loads(header.recipe), Recipe, source="The stored recipe")
    if header.format_version == 1 and (recipe.sample.technology, recipe.sweep.direction) == ("tandem", "auto"):
        return with_changes(recipe, {"sweep.direction": "forward"}, source="The stored recipe")  # as it meant then
    return recipe


def bench_of(records: Sequence[Record]) -> BenchFile | None:
    """The bench on which the run last started."""
    starts = of_kind(records, stored.Start)
    return _bench(starts[-1]) if starts else None


def _bench(start: stored.Start) -> BenchFile:
    return validate(tomllib.loads(start.bench), BenchFile, source="The stored bench file")


def to_dataset(records: Sequence[Record], source: str, only: Sequence[int | None] = ()) -> Dataset:
    """One device for each cell, or for those on the channels in `only`."""
    header, starts = of_kind(records, stored.Header)[0], of_kind(records, stored.Start)
    recipe, benches, end = recipe_of(records), [_bench(start) for start in starts], end_of(records)
    status = cast(Status, end.status) if end else "incomplete"
    simulated = header.simulation is not None or any(start.simulated for start in starts)
    devices = []
    for channel, own in recipe.cells.items():
        if only and channel not in only:
            continue
        sample, own_records = own.sample, of_channel(records, channel)
        device = Device(
            name=sample.name,
            curves=(),
            technology=sample.technology,
            cells_in_series=sample.cells_in_series,
            reference_temperature_c=recipe.measurement.reference_temperature_c,
            transients=tuple(record.transient for record in of_kind(own_records, stored.TransientRecord)),
            details=_details(header, own, channel, benches[-1] if benches else None),
            instruments=json.loads(starts[-1].identities) if starts else {},
            channel=channel,
            run=RunFacts(
                *(header.run_id, source, sample.name, header.utc, status, simulated, sample.operator, sample.customer),
                bench=benches[-1].name if benches else "",
                method=recipe.measurement.method,
            ),
            log=log_of(own_records, sample.operator),
        )
        # A review knows a curve by its file and its place there, so that counts the sweeps of all cells.
        places = [n for n, sweep in enumerate(of_kind(records, stored.SweepRecord)) if sweep.channel == channel]
        devices.append(with_measurements(device, own_records, own, benches, source, places) if benches else device)
    return Dataset(
        devices=tuple(devices),
        status=status,
        bench_time_s=last_time_s(records),
        simulated=simulated,
        simulation=_simulation(records, recipe),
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


def _details(header: stored.Header, recipe: Recipe, channel: int | None, bench: BenchFile | None) -> dict[str, str]:
    sweep, ways = recipe.sweep, " and ".join(recipe.directions)
    details = {
        "Operator": recipe.sample.operator,
        "Customer": recipe.sample.customer,
        "Started": header.utc[:19].replace("T", " ") + " UTC",
        "Method": recipe.measurement.method,
        "Sweep": f"{sweep.points} points, {ways}, {'four' if sweep.four_wire else 'two'}-wire",
        "Tracking": f"up to {recipe.tracking.duration_s:g} s a step" if recipe.tracking.duration_s else "",
        "Channel": f"{channel} of {header.sample}" if channel else "",
        "Bench": bench.name if bench else "",
        "Room": f"{bench.room.temperature_c:g} °C" if bench else "",
        "Notes": recipe.sample.notes,
        "Measured with": f"pvlab {header.program_version}",
    }
    return {name: text for name, text in details.items() if text}


def _simulation(records: Sequence[Record], recipe: Recipe) -> dict[str, object] | None:
    """The keys beside `devices` are those of the first."""
    truths, sweeps = of_kind(records, stored.Truth), of_kind(records, stored.SweepRecord)
    of_sweeps = {truth.sweep: json.loads(truth.values) for truth in truths}
    unknown = {"dark_junction_c": None, "sweep_junction_c": None}

    def coefficients(text: str | None) -> dict[str, float] | None:
        values = json.loads(text) if text else None
        return values | {"p_stable": values["p_mp"]} if values and recipe.tracking.duration_s else values

    devices = [
        {
            "name": recipe.cells[truth.channel].sample.name,
            "true_ppm_per_k": coefficients(truth.values),
            "true_am15g_ppm_per_k": coefficients(truth.under_am15g),
            "curves": [of_sweeps.get(n, unknown) for n, one in enumerate(sweeps, 1) if one.channel == truth.channel],
        }
        for truth in truths
        if truth.sweep is None
    ]
    return (
        {**{key: value for key, value in devices[0].items() if key != "name"}, "devices": devices} if devices else None
    )
