"""Start a new run, or take up a stored one. Everything that can be refused is refused here."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from pvlab._advice import Advice, Option
from pvlab._model import printable, records
from pvlab.analysis import Results
from pvlab.analysis.evaluate import evaluate
from pvlab.config import BenchFile
from pvlab.config.bench import bench_if_there
from pvlab.errors import InputError
from pvlab.instruments._bench.registry import needs_trust
from pvlab.procedures._control import RunControl
from pvlab.procedures._events import Listener, Notice
from pvlab.procedures._keeping.request import Job, RunRequest, new_job, set_up
from pvlab.procedures._keeping.unfinished import note_on
from pvlab.procedures._plan.order import Step, plan_steps, steps_to_do
from pvlab.running._worker import perform
from pvlab.simulation import SimulationSettings
from pvlab.storage.runs import _dataset as dataset
from pvlab.storage.runs._journal import journal_path
from pvlab.storage.runs._reading import read_records
from pvlab.storage.runs._recorder import Recorder, sole_writer


def run(
    request: RunRequest, control: RunControl | None = None, listener: Listener | None = None, *, live: bool = True
) -> Results:
    """Measure a recipe on a bench, save it, and leave the bench safe.

    Parameters
    ----------
    request
        What to run, on which bench, and where to save it.
    control
        Pauses, skips, stops, and answers questions, from any thread.
    listener
        Hears each of `pvlab.running.events`, on the run's thread.
    live
        Give the listener the analysis again after every sweep.

    Returns
    -------
    Results
        Its `status` is finished, aborted or failed. If the run cannot begin, `InputError` is raised, with nothing
        switched on and no file made.
    """
    with new_job(request) as job:
        return perform(job, control, listener, live=live)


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
    operator: str = "",
) -> Results:
    """Measure what a stopped, failed or cut-off run still lacks.

    Parameters
    ----------
    path
        The run file.
    control
        Pauses, skips, stops, and answers questions, from any thread.
    listener
        Hears each of `pvlab.running.events`, on the run's thread.
    bench
        By default the run's bench file as that is now, or else the copy in the run file.
    speed
        For a simulated run: bench seconds to a wall second.
    unattended
        Never wait for an operator.
    wire_log
        A file that records every byte.
    live
        Give the listener the analysis again after every sweep.
    skip
        Temperatures to leave out [°C].
    operator
        Who resumes it, for the report.

    Returns
    -------
    Results
        Those of the whole run, as from `run`.
    """
    path = Path(path)

    def notice(message: str) -> None:
        if listener is not None:
            listener(Notice(message))

    with sole_writer(path, notice):
        earlier = read_records(path)
        end = records.end_of(earlier)
        if end is not None and end.status == "finished":
            return _tidy_finished(path, earlier, notice)
        recipe, stored_bench = dataset.recipe_of(earlier), dataset.bench_of(earlier)
        simulation = None if bench else _simulation_to_resume(earlier, speed)
        if bench is None and simulation is None:
            bench = _bench_as_it_is_now(earlier)
            if bench is None:
                bench = _trusted(stored_bench, path)
                seen = "The run goes on with its own copy of the bench file. If that has changed, give "
                notice(Advice(seen, Option("bench"), "."))
        with set_up(recipe, bench, simulation) as setup:
            if stored_bench is not None and plan_steps(recipe, stored_bench) != plan_steps(recipe, setup.bench):
                raise InputError(
                    f"This bench's lamp differs from the one that {path} began with, so the steps would differ. "
                    "Give a bench file with the same [lamp] table."
                )
            earlier += _skips(steps_to_do(recipe, setup.bench, earlier), skip, records.last_time_s(earlier))
            job = Job(path, earlier, setup, False, unattended, wire_log, printable(operator))
            return perform(job, control, listener, live=live)


def _bench_as_it_is_now(earlier: list[records.Record]) -> BenchFile | None:
    note = note_on(records.of_kind(earlier, records.Header)[0].run_id)
    return bench_if_there(note.bench_path) if note else None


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
    stored = records.of_kind(earlier, records.Header)[0].simulation
    if stored is None:
        return None
    settings = SimulationSettings(**json.loads(stored))
    same_lab = {"lab_seed": str(settings.seed)}
    return replace(
        settings,
        speed=speed,
        # Fresh noise, and no replay of the faults that may have ended the run.
        seed=settings.seed + 1000 * len(records.of_kind(earlier, records.Start)),
        overrides=same_lab | {key: value for key, value in settings.overrides.items() if not key.startswith("fault")},
    )


def _trusted(bench: BenchFile | None, path: Path) -> BenchFile:
    """A run file may come from anyone, so code that its bench file names is never loaded on its word."""
    remedy = Advice(" Name the bench file with ", Option("bench"), ".")
    if bench is None:
        raise InputError(f"{path} was cut off before it reached the bench.", remedy)
    if needs_trust(bench):
        raise InputError(f"{path} ran with a lab's own driver, commands or VISA library.", remedy)
    return bench
