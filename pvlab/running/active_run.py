"""One stretch of measuring: connect, run the procedure, save what it gives, and say how it ended."""

import json
import logging
from contextlib import nullcontext, suppress
from pathlib import Path

from pvlab import __version__
from pvlab.analysis.evaluate import evaluate
from pvlab.analysis.results import Results
from pvlab.config.toml_files import to_toml
from pvlab.errors import InputError, PvlabError, Stopped, StorageError
from pvlab.instruments.bench import Bench
from pvlab.instruments.connecting import connect
from pvlab.procedures.control import RunControl
from pvlab.procedures.events import Event, Listener, Notice, Progress, Question, ResultsUpdated, Started, SweepSaved
from pvlab.procedures.methods import PROCEDURES
from pvlab.procedures.plan import instrument_problems, irradiances_of, recipe_problems
from pvlab.procedures.series import TemperatureSeries
from pvlab.procedures.station import Station, not_safe_message
from pvlab.procedures.worker import run_on_worker
from pvlab.running.awake import keep_awake
from pvlab.running.request import Setup, refuse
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
        self._listener, self._is_live = listener, live and listener is not None
        self._recorder = Recorder(path, earlier, self._tell_only)
        self._sweeps_saved = len(dataset.of_kind(earlier, records.Sweep))
        # A resumed run's clock goes on from just after its last record.
        self._time_s = dataset.last_time_s(earlier) + (1.0 if len(earlier) > 1 else 0.0)
        self._unsaved: list[records.Record] = []

    def measure(self, *, is_new: bool, unattended: bool, wire_log: Path | None) -> Results:
        recipe = self._setup.recipe
        refuse(recipe_problems(recipe, self._setup.bench))
        with connect(self._setup.bench, notice=self._notice, wire_log=wire_log) as bench:
            refuse(instrument_problems(recipe, bench, unattended=unattended))
            self._refuse_mixing(bench)
            self._bench = bench
            station = Station(bench, self._control, self._emit, self._save, self._time_s)
            procedure = PROCEDURES[recipe.measurement.method](
                recipe, station, self._recorder.records, unattended=unattended
            )
            if is_new:
                self._recorder.create()
            else:
                self._recorder.reopen()
            try:
                self._begin(bench, len(procedure.steps))
                with nullcontext() if bench.simulated else keep_awake():
                    run_on_worker(procedure, self._control)
            except Exception as error:
                procedure.error = error
            self._end(procedure)
        return self._results()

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
        if self._is_live and self._sweeps_saved:
            self._emit(ResultsUpdated(self._results()))

    def _end(self, procedure: TemperatureSeries) -> None:
        station = procedure.station
        with suppress(PvlabError, OSError):
            self._time_s = station.now()
        with suppress(StorageError):
            self._save_messages()
            station.save_log()
        failure = _failure(procedure)
        status = "failed" if failure else "aborted" if isinstance(procedure.error, Stopped) else "finished"
        time_s = max(self._time_s, dataset.last_time_s(self._recorder.records))
        self._recorder.finish(records.End(time_s, records.utc_now(), status, failure))
        if status == "finished":
            self._emit(Progress("Finished", len(procedure.steps), len(procedure.steps), time_s, 0.0))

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
            if self._is_live:
                self._emit(ResultsUpdated(self._results()))
        self._save_messages()

    def _save_messages(self) -> None:
        while self._unsaved:
            self._recorder.add(self._unsaved.pop(0))

    def _emit(self, event: Event) -> None:
        self._time_s = getattr(event, "time_s", self._time_s)
        if isinstance(event, Question) and event.irradiance_w_m2 and self._setup.simulator is not None:
            self._setup.simulator.change_filter(event.irradiance_w_m2)  # no hand can reach it
        if isinstance(event, Notice):
            self._notice(event.message)
        elif self._listener is not None:
            self._listener(event)

    def _notice(self, message: str) -> None:
        # Drivers call this while making the bench safe, so it must not touch the disk or raise.
        self._unsaved.append(records.Message(self._time_s, records.utc_now(), message))
        self._tell_only(message)

    def _tell_only(self, message: str) -> None:
        if self._listener is not None:
            with suppress(Exception):
                self._listener(Notice(message))


def _failure(procedure: TemperatureSeries) -> str | None:
    error, sentences = procedure.error, []
    if isinstance(error, PvlabError):
        sentences.append(str(error))
    elif error is not None and not isinstance(error, Stopped):
        log.debug("The procedure failed", exc_info=error)
        sentences.append(f"Unexpected {type(error).__name__}: {error}. Add --debug for details.")
    if procedure.unconfirmed:
        sentences.append(not_safe_message(procedure.unconfirmed))
    return " ".join(sentences) or None
