"""Turn a run's records into what analysis is given. Live and later analysis both come through here."""

import json
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from pvlab._model import SAFE_STATES, Dataset, Device, Failure, Status
from pvlab._model import records as stored
from pvlab._model.failure import DataPlace
from pvlab._model.records import Record, end_of, last_time_s, of_kind
from pvlab.analysis._from_run import with_measurements
from pvlab.config import BenchFile, Recipe
from pvlab.config._toml_files import validate
from pvlab.errors import Cause, InputError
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
    return validate(tomllib.loads(of_kind(records, stored.Header)[0].recipe), Recipe, source="The stored recipe")


def bench_of(records: Sequence[Record]) -> BenchFile | None:
    """The bench on which the run last started."""
    starts = of_kind(records, stored.Start)
    return _bench(starts[-1]) if starts else None


def _bench(start: stored.Start) -> BenchFile:
    return validate(tomllib.loads(start.bench), BenchFile, source="The stored bench file")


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
        transients=tuple(record.transient for record in of_kind(records, stored.TransientRecord)),
        details=_details(header, recipe, benches[-1] if benches else None),
        instruments=json.loads(starts[-1].identities) if starts else {},
    )
    if benches:
        device = with_measurements(device, records, recipe, benches, source)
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
    numbers = range(1, len(of_kind(records, stored.SweepRecord)) + 1)
    in_sunlight = [json.loads(truth.under_am15g) for truth in of_kind(records, stored.Truth) if truth.under_am15g]
    return {
        "true_ppm_per_k": truths[None],
        "true_am15g_ppm_per_k": in_sunlight[0] if in_sunlight else None,
        "curves": [truths.get(number, unknown) for number in numbers],
    }
