"""One stretch of measuring: connect, run the procedure, save what it gives, and say how it ended."""

import json
import logging
import time
from contextlib import nullcontext, suppress
from pathlib import Path

from pvlab import __version__
from pvlab.analysis.evaluate import evaluate
from pvlab.analysis.results import Results
from pvlab.config.bench import path_of
from pvlab.config.recipe import Recipe
from pvlab.config.toml_files import to_toml
from pvlab.errors import InputError, PvlabError, Stopped, StorageError
from pvlab.instruments.bench import Bench
from pvlab.instruments.connecting import open_bench
from pvlab.procedures.control import RunControl
from pvlab.procedures.events import Event, Listener, Notice, Progress, Question, ResultsUpdated, Started, SweepSaved
from pvlab.procedures.methods import PROCEDURES
from pvlab.procedures.plan import LIMIT_MARGIN_K, instrument_problems, irradiances_of, recipe_problems
from pvlab.procedures.remaining import steps_to_do
from pvlab.procedures.series import TemperatureSeries
from pvlab.procedures.station import Station
from pvlab.procedures.worker import run_on_worker
from pvlab.running.awake import keep_awake
from pvlab.running.ending import end_record, hot_plate_warning
from pvlab.running.guardian import guarded
from pvlab.running.request import BeyondBench, Setup, refuse
from pvlab.running.unfinished import Note, drop_note, keep_note
from pvlab.storage.review_files import review_path, set_aside
from pvlab.storage.runs import dataset, records
from pvlab.storage.runs.recorder import Recorder

log = logging.getLogger(__name__)


class ActiveRun:
    def __init__(
        self,
        path: Path,
        earlier: list[records.Record],
        setup: Setup,
        control: RunControl,
        listener: Listener | None,
        *,
        live: bool,
    ) -> None:
        self._path, self._setup, self._control = path, setup, control
        self._bench_path = path_of(setup.bench)
        self._listener, self._is_live = listener, live and listener is not None
        self._recorder = Recorder(path, earlier, self._tell_only)
        self._sweeps_saved = len(dataset.of_kind(earlier, records.Sweep))
        # A resumed run's clock goes on from just after its last record.
        self._time_s = dataset.last_time_s(earlier) + (1.0 if len(earlier) > 1 else 0.0)
        self._station: Station | None = None
        self._unsaved: list[records.Record] = []

    def measure(self, *, is_new: bool, unattended: bool, wire_log: Path | None) -> Results:
        recipe, to_do = self._setup.recipe, self._recipe_still_to_do()
        leaving: BaseException | None = None  # an exit of the calling thread, which waits until all is safe and saved
        limits = self._setup.bench.limits
        self._refuse(recipe_problems(to_do, self._setup.bench), to_do, (limits.lowest_c, limits.max_temperature_c))
        with open_bench(self._setup.bench, notice=self._notice, wire_log=wire_log) as bench:
            self._refuse(instrument_problems(to_do, bench, unattended=unattended), to_do, bench.plate_limits_c)
            self._refuse_mixing(bench)
            self._bench = bench
            self._station = station = Station(bench, self._control, self._emit, self._save, self._time_s)
            procedure = PROCEDURES[recipe.measurement.method](
                recipe, station, self._recorder.records, unattended=unattended
            )
            # The simulator inside this process would die with it.
            with nullcontext() if self._setup.simulator else guarded(bench, self._notice, self._path):
                if is_new:
                    self._set_old_review_aside()
                    self._recorder.create()
                else:
                    self._recorder.reopen()
                keep_note(self._note())
                try:
                    self._begin(bench, len(procedure.steps))
                    with nullcontext() if bench.simulated else keep_awake():
                        run_on_worker(procedure, self._control)
                except BaseException as error:
                    procedure.error = error
                    leaving = None if isinstance(error, Exception) else error
                if procedure.doubts is None:
                    procedure.shutdown()
            self._end(procedure)
        if leaving is not None:
            raise leaving
        try:
            return self._results()
        except Exception as error:
            where = self._last_end().data_path or self._path
            raise PvlabError(f"The run is saved in {where}, but its analysis failed: {error!r}.") from error

    def _recipe_still_to_do(self) -> Recipe:
        """A temperature that is measured or left out need not fit the bench any more."""
        recipe = self._setup.recipe
        wanted = {step.temperature_c for step in steps_to_do(recipe, self._setup.bench, self._recorder.records)}
        if not wanted and len(self._recorder.records) == 1:
            return recipe
        temperatures_c = tuple(t for t in recipe.measurement.temperatures_c if t in wanted)
        measurement = recipe.measurement.model_copy(update={"temperatures_c": temperatures_c})
        return recipe.model_copy(update={"measurement": measurement})

    def _refuse(self, problems: dict[str, str], to_do: Recipe, limits_c: tuple[float, float]) -> None:
        if len(self._recorder.records) > 1:  # it is resumed
            problems.pop("measurement.omit", None)  # nothing may be left to do but to close the file
            lowest_c, highest_c = limits_c[0] + LIMIT_MARGIN_K, limits_c[1] - LIMIT_MARGIN_K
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
        return dataset.of_kind(self._recorder.records, records.End)[-1]

    def _refuse_mixing(self, bench: Bench) -> None:
        for start in dataset.of_kind(self._recorder.records, records.Start):
            if start.simulated != bench.simulated:
                raise InputError(
                    f"{self._path} began on a {'simulated' if start.simulated else 'real'} bench, and this one is "
                    "not. One file never mixes the two: start a new run."
                )

    def _begin(self, bench: Bench, steps: int) -> None:
        recipe, simulator = self._setup.recipe, self._setup.simulator
        identities = json.dumps(bench.identities)
        self._save(
            records.Start(
                self._time_s, records.utc_now(), __version__, to_toml(bench.file), identities, bench.simulated
            )
        )
        if simulator is not None and not dataset.of_kind(self._recorder.records, records.Truth):
            highest = irradiances_of(recipe, bench.file)[0]
            measurement = recipe.measurement
            temperatures = [t for t in measurement.temperatures_c if (t, highest) not in measurement.omit]
            truth = simulator.true_ppm_per_k(temperatures, highest, measurement.reference_temperature_c)
            self._save(records.Truth(json.dumps(truth)))
        self._emit(Started(self._path, recipe.sample.name, steps, bench.simulated))
        if self._sweeps_saved:
            self._show_live_results()

    def _end(self, procedure: TemperatureSeries) -> None:
        station, doubts, error = procedure.station, procedure.doubts or [], procedure.error
        with suppress(PvlabError, OSError):
            self._time_s = station.now()
        is_plate_off = all(doubt.role != "plate" for doubt in doubts)
        if is_plate_off and (warning := hot_plate_warning(station.last.plate_c if station.last else None)):
            self._notice(warning)
        with suppress(StorageError):
            self._save_messages()
            station.save_log()
        if isinstance(error, Stopped | SystemExit | KeyboardInterrupt):  # a listener may ask for the end that way
            status, error = "aborted", None
        else:
            status = "finished" if procedure.is_complete else "aborted"
        time_s = max(self._time_s, dataset.last_time_s(self._recorder.records))
        self._recorder.finish(end_record(time_s, "failed" if error or doubts else status, error, doubts))
        is_finished, note = self._last_end().status == "finished", self._note(has_ended=True)
        if is_finished or note.bench_path is None:
            drop_note(note.run_id)
        else:
            keep_note(note)
        if is_finished:
            with suppress(Exception, SystemExit):  # the run is saved, whatever a listener makes of it
                self._emit(Progress("Finished", len(procedure.steps), len(procedure.steps), time_s, 0.0))

    def _show_live_results(self) -> None:
        if not self._is_live:
            return
        try:
            results = self._results()
        except Exception as error:
            log.debug("Live analysis failed", exc_info=error)
            self._notice(f"The live analysis failed: {error!r}. The run goes on, and every sweep is saved.")
        else:
            self._emit(ResultsUpdated(results))

    def _results(self) -> Results:
        return evaluate(dataset.to_dataset(self._recorder.records, str(self._path)))

    def _save(self, record: records.Record) -> None:
        self._recorder.add(record)
        if isinstance(record, records.Sweep):
            self._sweeps_saved += 1
            if self._setup.simulator is not None:
                truth = self._setup.simulator.sweep_truth(self._bench.clock.now())
                self._recorder.add(records.Truth(json.dumps(truth), self._sweeps_saved))
            self._emit(SweepSaved(self._sweeps_saved))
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
            self._notice(event.message, is_urgent=event.is_urgent)
        elif self._listener is not None:
            began_s = time.time()
            self._listener(event)
            if self._station is not None:  # a listener may wait for its user, and that is no freeze
                self._station.freeze_watch.excuse(time.time() - began_s)

    def _notice(self, message: str, *, is_urgent: bool = False) -> None:
        # Drivers call this while making the bench safe, so it must not touch the disk or raise.
        self._unsaved.append(records.Message(self._time_s, records.utc_now(), message))
        self._tell_only(message, is_urgent=is_urgent)

    def _tell_only(self, message: str, *, is_urgent: bool = False) -> None:
        if self._listener is not None:
            try:
                self._listener(Notice(message, is_urgent))
            except (SystemExit, KeyboardInterrupt):
                self._control.stop()
            except Exception as error:
                log.debug("A listener failed", exc_info=error)
