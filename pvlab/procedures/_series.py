"""What every method shares: the loop over the steps, retries, skips and the extra measurements."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from pvlab._model import records
from pvlab.errors import BenchError, Cause, Stopped
from pvlab.procedures._events import Notice
from pvlab.procedures._keeping.request import Job
from pvlab.procedures._plan.order import Step, irradiances_of, plan_steps, steps_to_do
from pvlab.procedures._procedure import RunProcedure
from pvlab.procedures._progress import ProgressReporter
from pvlab.procedures._steps import light
from pvlab.procedures._steps.dark_and_suns_voc import measure_dark, measure_suns_voc
from pvlab.procedures._steps.heating_test import learn_from, run_heating_test
from pvlab.procedures._steps.operator_checks import change_light, require_same_sample
from pvlab.procedures._steps.readiness import await_vacuum, await_warm_lamp
from pvlab.procedures._steps.recovery import despite_mishaps
from pvlab.procedures._steps.second_thermometer import SecondThermometer, require_sensor_to_follow
from pvlab.procedures._steps.settling import OutOfReach, settle, soak
from pvlab.procedures._steps.sweeps import Sweeper, sweep_record
from pvlab.procedures._watch.sample_model import SampleModel
from pvlab.procedures._watch.watched_bench import WatchedBench

_ANY_TEMPERATURE = (-math.inf, math.inf)
_USUAL_HEATING_S = 60.0  # a wafer on a plate is steady well within this


class _Skipped(Exception):
    """The rest of this temperature is left out. The text says why."""


class TemperatureSeries(RunProcedure):
    """I-V sweeps at a series of temperatures. A subclass says how the junction gets to each one."""

    def _measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        """Bring the junction to the step's temperature, and sweep in each direction."""
        raise NotImplementedError

    def _measure(self, job: Job, watched: WatchedBench) -> None:
        bench = watched.bench
        self._job, self._recipe, self._watched = job, job.setup.recipe, watched
        watched.model = SampleModel(self._recipe.sample.technology, self._recipe.sample.cells_in_series)
        self._sweeper, self._thermometer = Sweeper(watched, self._recipe), SecondThermometer(watched)
        self._steps = plan_steps(self._recipe, bench.file)
        self._remaining = steps_to_do(self._recipe, bench.file, job.earlier)
        self._progress = ProgressReporter(watched, len(self._steps), self._remaining)
        self._missing = {step.number: list(step.parts) for step in self._remaining}
        self._reach_c = _ANY_TEMPERATURE  # the plate has failed to reach these two, so it cannot go beyond them
        self._has_data = any(isinstance(one, records.SweepRecord | records.SunsVoc) for one in job.earlier)
        self._knows_sample = self._may_skip = False

        bench.clock.interrupt = self._interrupt
        watched.freeze_watch.start()
        self._retrying(self._prepare)
        watched.second_opinion = self._thermometer.follow
        for step in self._remaining:
            self._do_step(step)
            self._progress.step_done()
        if not self._has_data and self._reach_c != _ANY_TEMPERATURE:
            seen = "The plate reached none of the temperatures."
            raise BenchError(f"{seen} Check its drive and heat sink.", cause=Cause.PLATE_STALLED)
        if bench.lamp is None and watched.irradiance_w_m2 != bench.file.lamp.irradiance_w_m2:
            self._notice(f"Set the light back to {bench.file.lamp.irradiance_w_m2:g} W/m² for the next run.")

    def _settle(self, step: Step) -> None:
        """Hold the sample at the step's temperature: in the dark, where the bench can darken it."""
        self._watched.set_light(False)
        where = "under light" if self._watched.is_lit else "in the dark"
        self._progress.phase(f"Settling {where} at {step.temperature_c:g} °C")
        self._hold(step.temperature_c)

    def _hold(self, temperature_c: float, dwell_s: float | None = None) -> None:
        """Hold the sample at a temperature, in the light or the dark as it is."""
        rules = self._recipe.settling
        dwell_s = rules.dwell_s if dwell_s is None else dwell_s
        settle(self._watched, temperature_c, band_k=rules.band_k, dwell_s=dwell_s, deadline_s=rules.deadline_s)

    def _sweep(self, step: Step, direction: str, v_oc: float) -> records.SweepRecord:
        """Sweep the lit cell now. The method adds what it knows of the junction, and saves the record."""
        watched, model = self._watched, self._watched.model
        self._progress.phase(f"Sweeping I-V at {step.temperature_c:g} °C, {step.irradiance_w_m2:g} W/m²")
        plate_c, self._swept_at_c = model.lagged_plate_c, model.junction_c
        slope = model.voc_slope(step.irradiance_w_m2, v_oc)
        readings, after_v = self._sweeper.lit(direction, v_oc)
        monitor = watched.read_monitor()
        record = replace(sweep_record(watched, step, direction, readings, plate_c, slope), v_oc=v_oc, monitor=monitor)
        self._check_after_sweep(step, after_v)
        return record

    def _check_after_sweep(self, step: Step, v_oc: float) -> None:
        """A method may raise `Disturbed` here, to have the step measured again."""

    def _notice(self, message: str) -> None:
        self._watched.emit(Notice(message))

    def _skip(self, reason: str) -> None:
        """Leave out the rest of the present temperature."""
        raise _Skipped(reason)

    def _interrupt(self) -> None:
        control = self._watched.control
        if control.stop_requested or self.should_stop():
            raise Stopped
        if control.skip_requested and self._may_skip:
            self._skip("skipped by the operator")

    def _prepare(self) -> None:
        watched, bench = self._watched, self._watched.bench
        self._interrupt()
        self._progress.phase("Preparing the bench")
        self._sweeper.configure_smu()
        watched.check_lamp()
        bench.arm_watchdog()
        if bench.vacuum is not None:
            await_vacuum(watched, bench.vacuum)
        elif not self._job.unattended:
            watched.ask("Switch the vacuum on, and check that it holds the sample flat on the plate.")
        usual_w_m2 = bench.file.lamp.irradiance_w_m2
        uses_filters = self._recipe.measurement.suns_voc or irradiances_of(self._recipe, bench.file) != [usual_w_m2]
        if bench.lamp is None and uses_filters and records.of_kind(self._job.earlier, records.Start):
            watched.ask_for_light(usual_w_m2)  # nobody knows which filter was left in
        watched.open_circuit()

    def _do_step(self, step: Step) -> None:
        watched, control = self._watched, self._watched.control
        if control.paused and self._missing[step.number]:
            self._progress.phase("Paused", is_paused=True)
            self._retrying(lambda: watched.wait_for_operator(lambda: not control.paused))
        try:
            self._may_skip = True
            self._retrying(lambda: self._measure_missing(step))
        except _Skipped as reason:
            self._leave_out(step, str(reason))
        except OutOfReach as reason:
            if not self._knows_sample:
                raise BenchError(f"No step can begin: {reason}.", cause=Cause.PLATE_STALLED) from reason
            self._leave_out(step, str(reason))
            lowest_c, highest_c = self._reach_c
            is_too_hot = step.temperature_c > reason.plate_c
            self._reach_c = (lowest_c, step.temperature_c) if is_too_hot else (step.temperature_c, highest_c)
            self._retrying(watched.plate_off)
        finally:
            self._may_skip = False

    def _leave_out(self, step: Step, reason: str) -> None:
        """The rest of this temperature."""
        watched = self._watched
        self._may_skip = watched.control.skip_requested = False
        self._retrying(watched.start_afresh)
        for later in self._steps[step.number :]:
            if later.temperature_c != step.temperature_c:
                break
            if self._missing.get(later.number):
                self._missing[later.number] = []
                watched.save(records.Skip(later.number, watched.now(), later.temperature_c, reason))
        self._notice(f"{step.temperature_c:g} °C is left out: {reason}.")

    def _retrying(self, work: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                work()
            except BenchError:
                self._sweeper.forget_range()
                raise

        despite_mishaps(self._watched, attempt)

    def _measure_missing(self, step: Step) -> None:
        watched, missing = self._watched, tuple(self._missing[step.number])
        if not missing:
            return
        if not self._reach_c[0] < step.temperature_c < self._reach_c[1]:
            self._skip("it is beyond what the plate reached before")
        if not watched.check_lamp():
            self._notice("The lamp is still warming up. The run waits for it, which takes up to 15 minutes.")
            self._progress.phase("Waiting for the lamp to warm up")
            await_warm_lamp(watched)
        watched.needs_warm_lamp = True
        brightest = irradiances_of(self._recipe, watched.bench.file)[0]
        if not self._knows_sample:
            # A filter that is in stays in. Otherwise the brightest level gives the clearest response.
            first_w_m2 = brightest if watched.bench.lamp else self._remaining[0].irradiance_w_m2
            change_light(watched, self._sweeper, first_w_m2)
            if watched.bench.can_switch_light:
                self._learn_sample()
            self._knows_sample = True
        change_light(watched, self._sweeper, step.irradiance_w_m2)
        if directions := [part for part in missing if part in ("forward", "reverse")]:
            if self._recipe.light_soak.duration_s:
                watched.set_plate(step.temperature_c)
                self._soak()
            self._measure_lit(step, directions)
        settle_again = partial(self._hold, step.temperature_c, dwell_s=0.0)
        if "dark" in missing:
            self._settle(step)
            self._progress.phase(f"Sweeping in the dark at {step.temperature_c:g} °C")
            self._save(measure_dark(watched, self._sweeper, step, settle_again))
        if "suns_voc" in missing:
            self._settle(step)
            self._progress.phase(f"Suns-Voc at {step.temperature_c:g} °C")
            shares = sorted({1.0, *self._recipe.measurement.suns_voc_fractions}, reverse=True)
            levels, record_s = [brightest * share for share in shares], self._recipe.peak_voc.record_s
            self._save(measure_suns_voc(watched, self._sweeper, step, settle_again, levels, record_s))

    def _save(self, record: records.SweepRecord | records.SunsVoc) -> None:
        self._watched.save(record)
        self._has_data = True
        self._missing[record.step].remove(record.part if isinstance(record, records.SweepRecord) else "suns_voc")
        self._watched.save_log()
        if isinstance(record, records.SweepRecord) and record.v_oc is not None:
            self._thermometer.learn(self._swept_at_c, record.v_oc)

    def _learn_sample(self) -> None:
        """Test its heating where the plate stands now, so that a bad contact shows in seconds."""
        watched = self._watched
        lowest_c, highest_c = watched.set_point_range_c
        here_c = min(highest_c, max(lowest_c, round(watched.poll().plate_c, 1)))
        watched.set_plate(here_c)
        if self._recipe.light_soak.duration_s:
            self._soak()
        self._progress.phase("Measuring how the sample heats under light")
        earlier = records.of_kind(self._job.earlier, records.HeatingTest) if self._has_data else []
        for attempt in range(2):
            self._hold(here_c)
            test = run_heating_test(watched, self._recipe.peak_voc.record_s)
            if earlier:
                require_same_sample(earlier[0], test)
            learn_from(watched, test)
            if attempt == 0:  # a later one may have been taken on a plate that is no longer what it reads
                self._thermometer.learn(test.plate_c, test.edge_v)
            if test.voc_drifts or test.time[-1] > _USUAL_HEATING_S:
                require_sensor_to_follow(watched)  # a plate that drifts under a stuck sensor looks the same
                watched.set_plate(here_c)
            watched.save(test)
            self._sweeper.require_within_envelope(test.edge_v)
            light.light_off(watched, float(test.voltage[-1]))
            if not test.voc_drifts:
                return
            watched.wait(_USUAL_HEATING_S)  # a sample still cooling from earlier work would look the same
        self._notice("Voc drifts under light, so it does not show the temperature. The plate's sensor is used.")

    def _soak(self) -> None:
        watched, settings = self._watched, self._recipe.light_soak
        self._progress.phase("Light soaking")
        steady_v = settings.steady_mv_per_min * 1e-3 * self._recipe.sample.cells_in_series
        is_steady = soak(
            watched, light.light_on(watched), settings.duration_s, steady_v if settings.until_steady else None
        )
        if settings.until_steady and not is_steady:
            self._notice(f"Voc was still drifting after {settings.duration_s:g} s of light. Consider a longer soak.")
        watched.set_light(False)
