"""`pvlab.analyze`: files in, coefficients out."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from pvlab._advice import Advice, Command, Option, joined
from pvlab._batch.copies import marks_of, without_copies
from pvlab._batch.options import Request, make_request
from pvlab._batch.pool import map_in_order
from pvlab._model import Dataset, Status
from pvlab._model.measured import SIMULATED_MARK
from pvlab._model.names import STATUS_NAMES
from pvlab.analysis import Finding, Results
from pvlab.analysis._results import UnreadFile
from pvlab.analysis.evaluate import evaluate
from pvlab.errors import InputError
from pvlab.storage._discovery import Paths, find_files
from pvlab.storage._overrides import apply_overrides
from pvlab.storage.importing import ImportProfile
from pvlab.storage.importing._devices import sort_into_devices
from pvlab.storage.importing._edits import with_edits
from pvlab.storage.importing._reading import FileContent, read_file
from pvlab.storage.review import apply_review
from pvlab.storage.runs import is_run_file, load_run

Progress = Callable[[int, int], None]
_MOST_NAMED = 10  # unreadable files, in one message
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
    uncertainty: str | Path | None = None,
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
    paths
        A file or folder, or several.
    t_min, t_max
        Fit only between these temperatures [°C].
    area
        The true area [cm²], in place of the file's.
    cells_in_series, technology
        Let the result be compared with what physics allows.
    reference_temperature
        Where relative coefficients are stated [°C]. By default the file's, or 25.
    irradiance_min, irradiance_max
        Fit only this window of irradiance, as one level [W/m²].
    normalize_isc
        Fit Pmp and Imp divided by Isc, for outdoor data.
    isc_coefficient
        The Isc coefficient to assume in doing so [ppm/K].
    room_correction
        False fits a run's temperatures without the correction for the room.
    uncertainty
        A bench file, or any TOML file with its [uncertainty] table. For imported data it fills the budget's
        unknown lines. For a run, the keys that it sets replace the stored ones.
    temperature, irradiance
        [°C] and [W/m²], for files that state none, or one that is wrong.
    device
        Take all imported curves as one device of this name.
    voltage_unit, current_unit, temperature_unit, irradiance_unit
        Such as "mV", "mA/cm2", "K", "suns".
    columns
        Role to column name or number from 1, such as {"voltage": "Vsense", "current": 3}.
    temperature_from
        "column", "header" or "name", where these disagree.
    encoding, separator, decimal
        How a text file is written, where that is not found by itself.
    profile
        An import profile, or the path of one, that holds the last nine choices.
    workers
        The number of processes. By default one for each core when the batch is long.
    progress
        Called with the number of files done, and their total.

    Returns
    -------
    Results
        In A, V and W, with generated current positive. Files of a batch that could not be read are in its `unread`.
        If an option is wrong, or no file can be read, `InputError` is raised.

    References
    ----------
    K. Emery et al., Temperature dependence of photovoltaic cells, modules, and systems (1996), Eq. 1.
    """
    options = {name: value for name, value in locals().items() if name not in ("paths", "progress")}
    return combine(list(analyze_each(paths, make_request(**options), progress)))


def analyze_each(
    paths: Paths, request: Request, progress: Progress | None = None, *, with_models: bool = False
) -> Iterator[Results]:
    """Results for each run file, then for all other files together, so that a caller need not keep them all.

    A file that cannot be read gives results that hold only its entry in `unread`. `with_models` fits the
    diode models at once, where the workers can share that; otherwise they are fitted when first asked for.
    """
    files = find_files(paths)
    work = partial(_read_one, request=request, with_models=with_models, in_batch=len(files) > 1)
    contents: list[FileContent] = []
    unread: list[UnreadFile] = []  # held back while it is open whether any file can be read
    names: set[str] = set()
    marks: set[int] = set()
    for done, (file, outcome) in enumerate(zip(files, map_in_order(work, files, request.workers), strict=True), 1):
        if isinstance(outcome, UnreadFile):
            unread.append(outcome)
        elif isinstance(outcome, FileContent):
            contents.append(outcome)
        else:
            marks |= marks_of(outcome.devices)
            yield _named_apart(outcome, names, file)
        while unread and (contents or names):
            yield Results("imported", (), unread=(unread.pop(0),))
        if progress:
            progress(done, len(files))
    if unread:
        raise InputError(_none_read(unread))
    if marks:
        contents = [kept for content in contents if (kept := without_copies(content, marks)).found]
    if contents:
        dataset = sort_into_devices(contents, request.device)
        contents = []  # the fits need their memory
        yield _named_apart(evaluate(dataset, request.analysis), names, None)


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


def _read_one(path: Path, *, request: Request, with_models: bool, in_batch: bool) -> Results | FileContent | UnreadFile:
    """A run's results; or another file's curves, which wait to be sorted into devices."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Save the data to a file first.")
        if not is_run_file(path):
            return with_edits(read_file(path, request.profile), request.overrides)
        dataset = apply_overrides(apply_review(load_run(path), path), request.overrides)
        results = evaluate(_marked(dataset) if in_batch else dataset, request.analysis)
        for device in results.devices if with_models else ():
            device.fit_models()
        return results
    except InputError as error:
        return UnreadFile(str(path), str(error))
    except Exception as error:
        if not in_batch:
            raise
        seen = f"{path}: unexpected {type(error).__name__}: {error}."
        return UnreadFile(str(path), Advice(seen, " Try it alone with ", Option("debug"), "."))


def _marked(dataset: Dataset) -> Dataset:
    """A batch has one status, so what is particular to a run goes with its device."""
    why = f" ({dataset.failure})" if dataset.failure else ""
    unfinished = Finding(
        "run_unfinished",
        Advice(
            f"This run is not finished: {STATUS_NAMES[dataset.status]}{why}. ", Command("resume"), " can finish it."
        ),
    )
    devices = tuple(
        replace(
            device,
            warnings=device.warnings if dataset.status == "finished" else (*device.warnings, unfinished),
            details={**device.details, **SIMULATED_MARK} if dataset.simulated else device.details,
        )
        for device in dataset.devices
    )
    return replace(dataset, devices=devices)


def _named_apart(results: Results, names: set[str], file: Path | None) -> Results:
    """Two runs on one sample stay two devices, so the later one takes its file's name too."""
    for device in results.devices:
        own = device.name
        ways = [own, f"{own} ({file.name if file else 'imported'})", f"{own} ({file or len(names)})"]
        names.add(name := next((way for way in ways if way not in names), ways[-1]))
        object.__setattr__(device, "device", replace(device.device, name=name))  # `replace` would drop fitted models
    return results


def _none_read(unread: list[UnreadFile]) -> str:
    if len(unread) == 1:
        return unread[0].message
    named = [file.message for file in unread[:_MOST_NAMED]]
    more = [f"and {len(unread) - len(named)} more"] if len(unread) > len(named) else []
    return joined("\n  ", [f"None of the {len(unread)} files could be read.", *named, *more])
