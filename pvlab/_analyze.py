"""`pvlab.analyze`: files in, coefficients out."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pvlab._analyze_pool import map_in_order
from pvlab._analyze_request import Request, make_request
from pvlab.analysis.data import Dataset, Device, Finding, Status
from pvlab.analysis.options import AnalysisOptions
from pvlab.analysis.results import DeviceResult, Results, UnreadFile
from pvlab.errors import InputError
from pvlab.storage.discovery import Paths, find_files
from pvlab.storage.importing.devices import sort_into_devices
from pvlab.storage.importing.edits import with_edits
from pvlab.storage.importing.profile import ImportProfile
from pvlab.storage.importing.reading import FileContent, read_file
from pvlab.storage.overrides import SIMULATED_MARK, apply_overrides
from pvlab.storage.review import apply_review
from pvlab.storage.runs import is_run_file, load_run

Progress = Callable[[int, int], None]
Part = TypeVar("Part", Dataset, Results)
_WORST_FIRST: tuple[Status, ...] = ("failed", "aborted", "incomplete", "imported", "finished")


def analyze(
    paths: Paths,
    *,
    t_min: float | None = None,
    t_max: float | None = None,
    area: float | None = None,
    cells_in_series: int | None = None,
    technology: str | None = None,
    reference_temperature: float | None = None,
    irradiance_min: float | None = None,
    irradiance_max: float | None = None,
    normalize_isc: bool = False,
    isc_coefficient: float | None = None,
    room_correction: bool = True,
    temperature: float | None = None,
    irradiance: float | None = None,
    device: str | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    temperature_unit: str | None = None,
    irradiance_unit: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    temperature_from: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    profile: ImportProfile | str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Results:
    """Fit temperature coefficients to run files, other labs' files, or folders of either.

    Parameters
    ----------
    paths : a file or folder, or several
    t_min, t_max : fit only between these temperatures [°C]
    area : the true area [cm²], in place of the file's
    cells_in_series, technology : let the result be compared with what physics allows
    reference_temperature : where relative coefficients are stated [°C]; by default the file's, or 25
    irradiance_min, irradiance_max : fit only this window of irradiance, as one level [W/m²]
    normalize_isc : fit Pmp and Imp divided by Isc, for outdoor data
    isc_coefficient : the Isc coefficient to assume in doing so [ppm/K]
    room_correction : False fits a run's temperatures without the correction for the room
    temperature, irradiance : [°C] and [W/m²], for files that state none, or one that is wrong
    device : take all imported curves as one device of this name
    voltage_unit, current_unit, temperature_unit, irradiance_unit : such as "mV", "mA/cm2", "K", "suns"
    columns : role to column name or number from 1, such as {"voltage": "Vsense", "current": 3}
    temperature_from : "column", "header" or "name", where these disagree
    encoding, separator, decimal : how a text file is written, where that is not found by itself
    profile : an import profile, or the path of one, that holds the last nine choices
    workers : the number of processes; by default one for each core when the batch is long
    progress : called with the number of files done, and their total

    Returns
    -------
    Results. Files of a batch that could not be read are listed in its `unread`.

    Raises
    ------
    InputError
        If an option is wrong, or no file can be read.
    """
    options = {name: value for name, value in locals().items() if name not in ("paths", "progress")}
    return combine(list(analyze_each(paths, make_request(**options), progress)))


def load_dataset(paths: Paths, *, progress: Progress | None = None, **options: Any) -> Dataset:
    """The curves that `analyze` would fit. It takes the same options, and refuses a batch with a bad file."""
    parts = []
    for part in _each(paths, make_request(**options), progress, _as_it_is):
        if isinstance(part, UnreadFile):
            raise InputError(part.message)
        parts.append(part)
    if len(parts) == 1:
        return parts[0]
    devices = tuple(device for part in parts for device in part.devices)
    return Dataset(devices, worst(part.status for part in parts), simulated=any(part.simulated for part in parts))


def analyze_each(
    paths: Paths, request: Request, progress: Progress | None = None, *, with_models: bool = False
) -> Iterator[Results]:
    """Results for each run file, then for all other files together, so that a caller need not keep them all.

    A file that cannot be read gives results that hold only its entry in `unread`. `with_models` fits the
    diode models at once, where the workers can share that; otherwise they are fitted when first asked for.
    """
    for part in _each(paths, request, progress, partial(_evaluated, with_models=with_models)):
        yield Results("imported", (), unread=(part,)) if isinstance(part, UnreadFile) else part


def combine(parts: list[Results]) -> Results:
    unread = tuple(file for part in parts for file in part.unread)
    read = [part for part in parts if not part.unread]
    if len(read) == 1:
        return replace(read[0], unread=unread) if unread else read[0]
    return Results(
        worst(part.status for part in read),
        tuple(device for part in read for device in part.devices),
        simulated=any(part.simulated for part in read),
        unread=unread,
    )


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=_WORST_FIRST.index)


def _as_it_is(dataset: Dataset, options: AnalysisOptions) -> Dataset:
    return dataset


def _evaluated(dataset: Dataset, options: AnalysisOptions, *, with_models: bool) -> Results:
    from pvlab.analysis.evaluate import evaluate

    results = evaluate(dataset, options)
    for device in results.devices if with_models else ():
        device.fit_models()
    return results


def _each(
    paths: Paths, request: Request, progress: Progress | None, finish: Callable[[Dataset, AnalysisOptions], Part]
) -> Iterator[Part | UnreadFile]:
    files = find_files(paths)
    work = partial(_read_one, request=request, finish=finish, in_batch=len(files) > 1)
    contents: list[FileContent] = []
    unread: list[UnreadFile] = []  # held back while it is open whether any file can be read
    names: set[str] = set()
    for done, (file, outcome) in enumerate(zip(files, map_in_order(work, files, request.workers), strict=True), 1):
        if isinstance(outcome, UnreadFile):
            unread.append(outcome)
        elif isinstance(outcome, FileContent):
            contents.append(outcome)
        else:
            yield _named_apart(outcome, names, file)
        if contents or names:
            yield from unread
            unread.clear()
        if progress:
            progress(done, len(files))
    if unread:
        raise InputError(_none_read(unread))
    if contents:
        yield _named_apart(finish(sort_into_devices(contents, request.device), request.analysis), names, None)


def _read_one(
    path: Path, *, request: Request, finish: Callable[[Dataset, AnalysisOptions], Part], in_batch: bool
) -> Part | FileContent | UnreadFile:
    """A run, finished; or another file's curves, which wait to be sorted into devices."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Save the data to a file first.")
        if is_run_file(path):
            dataset = apply_overrides(apply_review(load_run(path), path), request.overrides)
            return finish(_marked(dataset) if in_batch else dataset, request.analysis)
        return with_edits(read_file(path, request.profile), request.overrides)
    except InputError as error:
        return UnreadFile(str(path), str(error))
    except Exception as error:
        if not in_batch:
            raise
        return UnreadFile(str(path), f"{path}: unexpected {type(error).__name__}: {error}. Try it alone with --debug.")


def _marked(dataset: Dataset) -> Dataset:
    """A batch has one status, so what is particular to a run goes with its device."""
    why = f" ({dataset.failure})" if dataset.failure else ""
    unfinished = Finding("run_unfinished", f"This run is {dataset.status}{why}. `pvlab resume` can finish it.")
    devices = tuple(
        replace(
            device,
            warnings=device.warnings if dataset.status == "finished" else (*device.warnings, unfinished),
            details={**device.details, **SIMULATED_MARK} if dataset.simulated else device.details,
        )
        for device in dataset.devices
    )
    return replace(dataset, devices=devices)


def _named_apart(part: Part, names: set[str], file: Path | None) -> Part:
    """Two runs on one sample stay two devices, so the later one takes its file's name too."""
    devices: list[Any] = []
    for item in part.devices:
        ways = [item.name, f"{item.name} ({file.name if file else 'imported'})", f"{item.name} ({file or len(names)})"]
        name = next((way for way in ways if way not in names), ways[-1])
        names.add(name)
        devices.append(item if name == item.name else _renamed(item, name))
    return replace(part, devices=tuple(devices))


def _renamed(item: Device | DeviceResult, name: str) -> Device | DeviceResult:
    if isinstance(item, Device):
        return replace(item, name=name)
    twin = copy.copy(item)  # unlike `replace`, this keeps the models that a worker has fitted
    object.__setattr__(twin, "device", replace(item.device, name=name))
    return twin


def _none_read(unread: list[UnreadFile]) -> str:
    if len(unread) == 1:
        return unread[0].message
    more = [f"and {len(unread) - 10} more"] if len(unread) > 10 else []
    return "\n  ".join(
        [f"None of the {len(unread)} files could be read.", *(file.message for file in unread[:10]), *more]
    )
