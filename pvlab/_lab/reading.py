"""Read a run file into its entry in the index."""

import statistics
from collections import defaultdict
from datetime import datetime
from pathlib import Path

import h5py

from pvlab._lab.entries import CellEntry, RunEntry, StepValues
from pvlab._model import CurveResult, printable
from pvlab._model.quantities import MAIN_QUANTITIES, STABLE
from pvlab._model.records import Header, of_kind
from pvlab.analysis import DeviceResult
from pvlab.analysis._spread import member_of
from pvlab.analysis.evaluate import evaluate
from pvlab.errors import InputError
from pvlab.storage.review import apply_review
from pvlab.storage.runs import is_run_file
from pvlab.storage.runs._dataset import to_dataset
from pvlab.storage.runs._reading import read_records


def read_entry(path: Path) -> RunEntry | None:
    """None for a sound HDF5 file of another program."""
    if not is_run_file(path) and _opens(path):
        return None
    known = RunEntry(file=path)
    try:
        records = read_records(path)
        header = of_kind(records, Header)[0]
        started = datetime.fromisoformat(header.utc).isoformat(timespec="milliseconds")
        known = RunEntry(file=path, sample=printable(header.sample), started=started, run_id=header.run_id)
        results = evaluate(apply_review(to_dataset(records, str(path)), path))
    except Exception as error:  # one bad file must not hide the others
        why = str(error) if isinstance(error, InputError) else f"{path} is damaged ({error!r}). Use a backup."
        return known.model_copy(update={"problem": printable(why)})
    first = results.devices[0].device
    assert first.run is not None
    texts = {name: printable(getattr(first.run, name)) for name in ("operator", "bench", "method", "customer")}
    return known.model_copy(
        update={
            **texts,
            "sample": known.sample if first.channel else printable(first.name),
            "status": results.status,
            "simulated": results.simulated,
            "problem": results.failure and printable(results.failure),
            "cells": tuple(map(_cell, results.devices)),
        }
    )


def _opens(path: Path) -> bool:
    try:
        h5py.File(path, "r", locking=False).close()
    except OSError:
        return False
    return True


def _cell(device: DeviceResult) -> CellEntry:
    read, member = device.device, member_of(device)
    return CellEntry(
        name=printable(device.name),
        former_names=tuple(map(printable, read.run.former_names if read.run else ())),
        channel=read.channel,
        technology=read.technology,
        area_cm2=next((curve.area_cm2 for curve in read.curves), None),
        cells_in_series=read.cells_in_series,
        irradiance_w_m2=member.irradiance_w_m2,
        reference_temperature_c=member.reference_temperature_c,
        coefficients={name: one for name, one in member.coefficients.items() if name in (*MAIN_QUANTITIES, STABLE)},
        warnings=tuple(dict.fromkeys(warning.code for warning in device.warnings)),
        steps=_steps(device),
    )


def _steps(device: DeviceResult) -> tuple[StepValues, ...]:
    visits: dict[tuple[float, float], dict[str | None, CurveResult]] = defaultdict(dict)
    for result in device.curves:
        curve = result.curve
        if curve.junction and curve.irradiance_w_m2 and result.ff and curve.excluded_reason is None:
            visits[curve.junction.set_point_c, curve.irradiance_w_m2].setdefault(curve.direction, result)
    return tuple(
        StepValues(
            *place, *(statistics.fmean(getattr(one, name) for one in ways.values()) for name in StepValues._fields[2:])
        )
        for place, ways in visits.items()
    )
