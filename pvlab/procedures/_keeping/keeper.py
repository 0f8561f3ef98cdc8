"""What surrounds one stretch of measuring, from connecting to the stored end."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial

from pvlab._advice import plainly
from pvlab._guardian.launch import guarded
from pvlab._model import Curve, Dataset, Doubt, hot_plate_warning, records
from pvlab._system.awake import keep_awake
from pvlab._version import __version__
from pvlab.analysis import Results
from pvlab.analysis.evaluate import evaluate
from pvlab.config import Recipe
from pvlab.config._toml_files import to_toml
from pvlab.config.bench import path_of
from pvlab.errors import InputError, PvlabError, Stopped, StorageError
from pvlab.instruments import Bench
from pvlab.instruments._bench.connecting import open_bench
from pvlab.procedures._control import RunControl
from pvlab.procedures._events import Event, Listener, Notice, Progress, Question, ResultsUpdated, Started, SweepSaved
from pvlab.procedures._keeping.request import BeyondBench, Job, refuse
from pvlab.procedures._keeping.unfinished import Note, drop_note, keep_note
from pvlab.procedures._plan.limits import inside_margin_c
from pvlab.procedures._plan.order import irradiances_of, plan_steps, steps_to_do
from pvlab.procedures._plan.problems import instrument_problems, recipe_problems
from pvlab.procedures._watch.watched_bench import WatchedBench
from pvlab.simulation import SimulatedBench
from pvlab.storage._review_files import review_path, set_aside
from pvlab.storage.runs._dataset import to_dataset
from pvlab.storage.runs._ending import end_record
from pvlab.storage.runs._recorder import Recorder

log = logging.getLogger(__name__)


class RunKeeper:
    """Connects the bench, saves what is measured on it, leaves it safe, and stores how the run ended."""

    def __init__(self, job: Job, control: RunControl, listener: Listener, *, live: bool) -> None:
        self._job, self._path, self._setup = job, job.path, job.setup
        self._control, self._listener, self._is_live = control, listener, live
        self._bench_path = path_of(job.setup.bench)
        self._recorder = Recorder(job.path, job.earlier, self._tell_only)
        self._sweeps_saved = len(records.of_kind(job.earlier, records.SweepRecord))
        self._steps = len(plan_steps(job.setup.recipe, job.setup.bench))
        self._is_resumed = any(isinstance(one, records.Start | records.Skip | records.End) for one in job.earlier)
        # A resumed run's clock goes on from just after its last record.
        self._time_s = records.last_time_s(job.earlier) + (1.0 if self._is_resumed else 0.0)
        self._unsaved: list[records.Record] = []

    def keep(self, measure: Callable[[WatchedBench], None]) -> Results:
        """Raises only if the run cannot begin. Whatever `measure` raises is stored as the run's end."""
        setup, to_do = self._setup, self._recipe_still_to_do()
        limits = setup.bench.limits
        self._refuse(recipe_problems(to_do, setup.bench), to_do, (limits.lowest_c, limits.max_temperature_c))
        with open_bench(setup.bench, notice=self._notice, wire_log=self._job.wire_log) as bench:
            problems = instrument_problems(to_do, bench, unattended=self._job.unattended)
            self._refuse(problems, to_do, bench.plate_limits_c)
            self._refuse_mixing(bench)
            self._watched = WatchedBench(bench, self._control, self._emit, self._save, self._time_s)
            error: BaseException | None = None
            with (
                # The simulator inside this process would die with it, so it needs no guardian.
                nullcontext() if setup.simulator else guarded(bench, self._notice, self._path),
                nullcontext() if bench.simulated else keep_awake(self._notice),
            ):
                self._open_files()
                try:
                    self._begin(bench)
                    measure(self._watched)
                except BaseException as raised:
                    error = raised
                doubts = self._switch_off(bench)
            self._end(error, doubts)
        try:
            return evaluate(self.dataset())
        except Exception as error:
            where = self._last_end().data_path or self._path
            raise PvlabError(f"The run is saved in {where}, but its analysis failed: {error!r}.") from error

    def last_curve(self, channel: int | None) -> tuple[str, Curve, bool]:
        """A cell's name and newest curve, and whether it is simulated."""
        dataset = to_dataset(self._recorder.records, str(self._path), only=[channel])
        return dataset.devices[0].name, dataset.devices[0].curves[-1], dataset.simulated

    def dataset(self) -> Dataset:
        """All that is saved so far."""
        return to_dataset(self._recorder.records, str(self._path))

    def _open_files(self) -> None:
        if self._job.is_new:
            self._set_old_review_aside()
            self._recorder.create()
        else:
            self._recorder.reopen()
        keep_note(self._note())

    def _switch_off(self, bench: Bench) -> list[Doubt]:
        bench.clock.interrupt = None
        try:
            return bench.switch_off(patience_s=bench.file.limits.outage_s, notice=partial(self._notice, is_urgent=True))
        except Exception as error:
            return [Doubt(role, f"Switching off failed: {error}") for role in ("plate", "smu")]

    def _recipe_still_to_do(self) -> Recipe:
        """A temperature that is measured or left out need not fit the bench any more."""
        recipe = self._setup.recipe
        wanted = {step.temperature_c for step in steps_to_do(recipe, self._setup.bench, self._recorder.records)}
        if not wanted and not self._is_resumed:
            return recipe
        temperatures_c = tuple(t for t in recipe.measurement.temperatures_c if t in wanted)
        measurement = recipe.measurement.model_copy(update={"temperatures_c": temperatures_c})
        return recipe.model_copy(update={"measurement": measurement})

    def _refuse(self, problems: dict[str, str], to_do: Recipe, limits_c: tuple[float, float]) -> None:
        if self._is_resumed:
            problems.pop("measurement.omit", None)  # nothing may be left to do but to close the file
            lowest_c, highest_c = inside_margin_c(*limits_c)
            if beyond_c := [t for t in to_do.measurement.temperatures_c if not lowest_c <= t <= highest_c]:
                raise BeyondBench(problems["measurement.temperatures_c"], beyond_c)
        refuse(problems)

    def _set_old_review_aside(self) -> None:
        """One that is left from a deleted run of this name may not say which data it was made on."""
        if (path := review_path(self._path)).exists():
            try:
                self._notice(f"{path.name} is left from an earlier run. It is kept as {set_aside(path).name}.")
            except OSError as error:
                raise InputError(f"{path} is left from an earlier run. Delete it, or choose another name.") from error

    def _note(self, *, has_ended: bool = False) -> Note:
        header, setup = self._recorder.records[0], self._setup
        assert isinstance(header, records.Header)
        return Note(
            run_id=header.run_id,
            path=self._path.absolute(),
            sample=header.sample,
            bench=None if setup.simulator else setup.bench,
            bench_path=self._bench_path,
            has_ended=has_ended,
        )

    def _last_end(self) -> records.End:
        return records.of_kind(self._recorder.records, records.End)[-1]

    def _refuse_mixing(self, bench: Bench) -> None:
        for start in records.of_kind(self._recorder.records, records.Start):
            if start.simulated != bench.simulated:
                raise InputError(
                    f"{self._path} began on a {'simulated' if start.simulated else 'real'} bench, and this one is "
                    "not. One file never mixes the two: start a new run."
                )

    def _begin(self, bench: Bench) -> None:
        recipe, simulator = self._setup.recipe, self._setup.simulator
        file, identities = to_toml(bench.file), json.dumps(bench.identities)
        who = self._job.operator or None
        self._save(records.Start(self._time_s, records.utc_now(), __version__, file, identities, bench.simulated, who))
        if simulator is not None and not records.of_kind(self._recorder.records, records.Truth):
            for channel in recipe.cells:
                self._save(self._truth_of(simulator, channel))
        self._emit(Started(self._path, recipe.sample.name, self._steps, bench.simulated))
        if self._sweeps_saved:
            self._show_live_results()

    def _truth_of(self, simulator: SimulatedBench, channel: int | None) -> records.Truth:
        measurement, highest = self._setup.recipe.measurement, irradiances_of(self._setup.recipe, self._setup.bench)[0]
        temperatures = [t for t in measurement.temperatures_c if (t, highest) not in measurement.omit]
        truth = partial(simulator.true_ppm_per_k, temperatures, highest, measurement.reference_temperature_c)
        under_lamp, in_sunlight = (truth(under_am15g=is_sun, channel=channel or 1) for is_sun in (False, True))
        return records.Truth(json.dumps(under_lamp), under_am15g=json.dumps(in_sunlight), channel=channel)

    def _end(self, error: BaseException | None, doubts: list[Doubt]) -> None:
        watched, setup = self._watched, self._setup
        with suppress(PvlabError, OSError):
            self._time_s = watched.now()
        is_plate_off = all(doubt.role != "plate" for doubt in doubts)
        if is_plate_off and (warning := hot_plate_warning(watched.last.plate_c if watched.last else None)):
            self._notice(warning)
        with suppress(StorageError):
            self._save_messages()
            watched.save_log()
        if isinstance(error, Stopped | SystemExit | KeyboardInterrupt):  # a listener may ask for the end that way
            status, error = "aborted", None
        else:
            status = "aborted" if steps_to_do(setup.recipe, setup.bench, self._recorder.records) else "finished"
        time_s = max(self._time_s, records.last_time_s(self._recorder.records))
        self._recorder.finish(end_record(time_s, "failed" if error or doubts else status, error, doubts))
        is_finished, note = self._last_end().status == "finished", self._note(has_ended=True)
        if is_finished or note.bench_path is None:
            drop_note(note.run_id)
        else:
            keep_note(note)
        if is_finished:
            with suppress(Exception, SystemExit):  # the run is saved, whatever a listener makes of it
                self._emit(Progress("Finished", self._steps, self._steps, time_s, 0.0))

    def _show_live_results(self) -> None:
        if not self._is_live:
            return
        try:
            results = evaluate(self.dataset())
        except Exception as error:
            log.debug("Live analysis failed", exc_info=error)
            self._notice(f"The live analysis failed: {error!r}. The run goes on, and every sweep is saved.")
        else:
            self._emit(ResultsUpdated(results))

    def _save(self, record: records.Record) -> None:
        self._recorder.add(record)
        if isinstance(record, records.SweepRecord):
            self._sweeps_saved += 1
            if self._setup.simulator is not None:
                zero_s = self._watched.bench.clock.now() - self._watched.now()
                ends_s = [record.time_s] if record.repeat_time is None else record.repeat_time
                truth = self._setup.simulator.sweep_truth(*(zero_s + end_s for end_s in ends_s))
                self._recorder.add(records.Truth(json.dumps(truth), self._sweeps_saved, channel=record.channel))
            self._emit(SweepSaved(self._sweeps_saved, record.channel))
            self._show_live_results()
        elif isinstance(record, records.Dropped) or (isinstance(record, records.TrackPart) and record.is_last):
            self._show_live_results()
        self._save_messages()

    def _save_messages(self) -> None:
        while self._unsaved:
            self._recorder.add(self._unsaved.pop(0))

    def _emit(self, event: Event) -> None:
        self._time_s = getattr(event, "time_s", self._time_s)
        if isinstance(event, Question) and event.irradiance_w_m2 and self._setup.simulator is not None:
            self._setup.simulator.change_filter(event.irradiance_w_m2)  # no hand can reach it
        if isinstance(event, Notice):
            self._notice(event.message, is_urgent=event.is_urgent, is_repeat=event.is_repeat)
        else:
            began_s = time.time()
            self._listener(event)
            self._watched.freeze_watch.excuse(time.time() - began_s)  # a listener may wait for its user

    def _notice(self, message: str, *, is_urgent: bool = False, is_repeat: bool = False) -> None:
        # Drivers call this while making the bench safe, so it must not touch the disk or raise.
        self._unsaved.append(records.Message(self._time_s, records.utc_now(), message, is_repeat, plainly(message)))
        self._tell_only(message, is_urgent=is_urgent, is_repeat=is_repeat)

    def _tell_only(self, message: str, *, is_urgent: bool = False, is_repeat: bool = False) -> None:
        try:
            self._listener(Notice(message, is_urgent, is_repeat))
        except (SystemExit, KeyboardInterrupt):
            self._control.stop()
        except Exception as error:
            log.debug("A listener failed", exc_info=error)
