"""Start a new run, or take up a stored one. Everything that can be refused is refused here."""

import json
import uuid
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from pvlab import __version__
from pvlab.analysis.evaluate import evaluate
from pvlab.analysis.results import Results
from pvlab.config.bench import BenchFile, load_bench
from pvlab.config.toml_files import to_toml
from pvlab.errors import InputError
from pvlab.instruments.registry import needs_trust
from pvlab.procedures.control import RunControl
from pvlab.procedures.events import Listener, Notice
from pvlab.procedures.plan import Step, plan_steps
from pvlab.procedures.remaining import steps_to_do
from pvlab.running.active_run import ActiveRun
from pvlab.running.request import RunRequest, set_up
from pvlab.running.unfinished import note_on
from pvlab.simulation import SimulationSettings
from pvlab.storage.runs import dataset, records
from pvlab.storage.runs.journal import journal_path
from pvlab.storage.runs.reading import read_records
from pvlab.storage.runs.recorder import Recorder, check_unused, sole_writer


def run(
    request: RunRequest, control: RunControl | None = None, listener: Listener | None = None, *, live: bool = True
) -> Results:
    """Measure, and return the results with their status: finished, aborted or failed.

    Raises `InputError`, with nothing switched on and no file made, if the run cannot begin. With `live`,
    the listener gets the analysis again after every sweep.
    """
    path = Path(request.out)
    check_unused(path)
    with sole_writer(path), set_up(request.recipe, request.bench, request.simulation) as setup:
        header = records.Header(
            run_id=uuid.uuid4().hex,
            utc=records.utc_now(),
            program_version=__version__,
            sample=setup.recipe.sample.name,
            recipe=to_toml(setup.recipe),
            simulation=json.dumps(asdict(setup.simulation)) if setup.simulation else None,
        )
        active = ActiveRun(path, [header], setup, control or RunControl(), listener, live=live)
        return active.measure(is_new=True, unattended=request.unattended, wire_log=request.wire_log)


def resume(
    path: Path | str,
    control: RunControl | None = None,
    listener: Listener | None = None,
    *,
    bench: BenchFile | None = None,
    speed: float | None = None,
    unattended: bool = False,
    wire_log: Path | None = None,
    live: bool = True,
    skip: Sequence[float] = (),
) -> Results:
    """Measure what a stopped, failed or cut-off run still lacks, apart from the temperatures in `skip` [°C].

    Without `bench`, it uses the run's bench file as that is now, or else the copy in the run file.
    """
    path = Path(path)

    def notice(message: str) -> None:
        if listener is not None:
            listener(Notice(message))

    with sole_writer(path, notice):
        earlier = read_records(path)
        end = dataset.end_of(earlier)
        if end is not None and end.status == "finished":
            return _tidy_finished(path, earlier, notice)
        recipe, stored_bench = dataset.recipe_of(earlier), dataset.bench_of(earlier)
        simulation = None if bench else _simulation_to_resume(earlier, speed)
        if bench is None and simulation is None:
            bench = _bench_as_it_is_now(earlier)
            if bench is None:
                bench = _trusted(stored_bench, path)
                notice("The run goes on with its own copy of the bench file. If that has changed, give --bench.")
        with set_up(recipe, bench, simulation) as setup:
            if stored_bench is not None and plan_steps(recipe, stored_bench) != plan_steps(recipe, setup.bench):
                raise InputError(
                    f"This bench's lamp differs from the one that {path} began with, so the steps would differ. "
                    "Give a bench file with the same [lamp] table."
                )
            earlier += _skips(steps_to_do(recipe, setup.bench, earlier), skip, dataset.last_time_s(earlier))
            active = ActiveRun(path, earlier, setup, control or RunControl(), listener, live=live)
            return active.measure(is_new=False, unattended=unattended, wire_log=wire_log)


def _bench_as_it_is_now(earlier: list[records.Record]) -> BenchFile | None:
    note = note_on(dataset.of_kind(earlier, records.Header)[0].run_id)
    return load_bench(note.bench_path) if note and note.bench_path and note.bench_path.exists() else None


def _skips(to_do: Sequence[Step], temperatures_c: Sequence[float], time_s: float) -> list[records.Skip]:
    left_c = dict.fromkeys(step.temperature_c for step in to_do)
    if unknown := [t for t in temperatures_c if t not in left_c]:
        choice = ", ".join(f"{t:g}" for t in left_c) or "none"
        raise InputError(f"{unknown[0]:g} °C cannot be skipped: the temperatures still to measure are {choice}.")
    return [
        records.Skip(step.number, time_s, step.temperature_c, "left out on resuming")
        for step in to_do
        if step.temperature_c in temperatures_c
    ]


def _tidy_finished(path: Path, earlier: list[records.Record], notice: Callable[[str], None]) -> Results:
    if journal_path(path).exists():
        *before, end = earlier
        assert isinstance(end, records.End)
        recorder = Recorder(path, before, notice)
        recorder.reopen()
        recorder.finish(end)
    notice("This run is finished already, so nothing was measured.")
    return evaluate(dataset.to_dataset(earlier, str(path)))


def _simulation_to_resume(earlier: list[records.Record], speed: float | None) -> SimulationSettings | None:
    stored = dataset.of_kind(earlier, records.Header)[0].simulation
    if stored is None:
        return None
    settings = SimulationSettings(**json.loads(stored))
    return replace(
        settings,
        speed=speed,
        # Fresh noise, and no replay of the faults that may have ended the run.
        seed=settings.seed + 1000 * len(dataset.of_kind(earlier, records.Start)),
        overrides={key: value for key, value in settings.overrides.items() if not key.startswith("fault")},
    )


def _trusted(bench: BenchFile | None, path: Path) -> BenchFile:
    """A run file may come from anyone, so code that its bench file names is never loaded on its word."""
    if bench is None:
        raise InputError(f"{path} was cut off before it reached the bench. Name the bench file with --bench.")
    if needs_trust(bench):
        raise InputError(
            f"{path} ran with a lab's own driver, commands or VISA library. Name the bench file with --bench."
        )
    return bench
