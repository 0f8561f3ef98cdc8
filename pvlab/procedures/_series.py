"""What every method shares: the loop over the steps, retries, skips and the extra measurements."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from pvlab._model import records
from pvlab.errors import BenchError, Cause, Stopped
from pvlab.procedures._batch import Batch
from pvlab.procedures._events import Notice
from pvlab.procedures._keeping.request import Job
from pvlab.procedures._plan.order import Step, irradiances_of, plan_steps, steps_to_do
from pvlab.procedures._procedure import RunProcedure
from pvlab.procedures._progress import ProgressReporter
from pvlab.procedures._steps import light
from pvlab.procedures._steps.averaging import averaged, averaging_s
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.dark_and_suns_voc import measure_dark, measure_suns_voc
from pvlab.procedures._steps.first_look import require_alone, require_still_alone, require_usable
from pvlab.procedures._steps.heating_test import learn_heating
from pvlab.procedures._steps.operator_checks import change_light, require_same_sample
from pvlab.procedures._steps.readiness import VACUUM_ON, await_vacuum, await_warm_lamp
from pvlab.procedures._steps.recovery import PAUSES_BEFORE_RETRY_S, despite_mishaps
from pvlab.procedures._steps.settling import OutOfReach, poll_lit, settle, soak
from pvlab.procedures._steps.sweeps import sweep_record
from pvlab.procedures._steps.tracking import track
from pvlab.procedures._watch.watched_bench import WatchedBench

_ANY_TEMPERATURE = (-math.inf, math.inf)
# The heating test allows for what the plate does meanwhile, so it need not wait for more.
_ROUGH_BAND_K, _ROUGH_DWELL_S = 0.3, 2.0
_FIRST_PAUSES_S = (2.0, 5.0)  # before tries at a sample that has never worked, so that a dead one shows in a minute


class _Skipped(Exception):
    """The rest of this temperature is left out. The text says why."""


class TemperatureSeries(RunProcedure):
    """I-V sweeps at a series of temperatures. A subclass says how the junction gets to each one."""

    def _measure_lit(self, step: Step, cells: Sequence[Cell]) -> None:
        """Bring each junction to the step's temperature, and measure what the cell lacks under light."""
        raise NotImplementedError

    def _measure(self, job: Job, watched: WatchedBench) -> None:
        bench = watched.bench
        self._job, self._recipe, self._watched = job, job.setup.recipe, watched
        self._batch = Batch(watched, self._recipe, job.earlier)
        self._steps = plan_steps(self._recipe, bench.file)
        self._remaining = steps_to_do(self._recipe, bench.file, job.earlier)
        self._progress = ProgressReporter(watched, self._recipe, len(self._steps), self._remaining)
        self._reach_c = _ANY_TEMPERATURE  # the plate has failed to reach these two, so it cannot go beyond them
        self._has_data = any(isinstance(one, records.SweepRecord | records.SunsVoc) for one in job.earlier)
        self._knows_sample = self._may_skip = False

        bench.clock.interrupt = self._interrupt
        watched.freeze_watch.start()
        self._retrying(self._prepare)
        # Heat can harm a sample, so the plate is never aimed above what the recipe asks for.
        watched.push.range_c = (watched.set_point_range_c[0], max(step.temperature_c for step in self._steps))
        watched.second_opinion = lambda poll: self._batch.connected.thermometer.follow(poll)
        for step in self._remaining:
            self._do_step(self._within_reach(step) if step.is_drift_check else step)
            self._progress.step_done()
        if not self._has_data and self._reach_c != _ANY_TEMPERATURE:
            seen = "The plate reached none of the temperatures."
            raise BenchError(f"{seen} Check its drive and heat sink.", cause=Cause.PLATE_STALLED)
        if bench.lamp is None and watched.irradiance_w_m2 != bench.file.lamp.irradiance_w_m2:
            self._notice(f"Set the light back to {bench.file.lamp.irradiance_w_m2:g} W/m² for the next run.")

    def _within_reach(self, check: Step) -> Step:
        """If the plate could not do the step that is to be repeated, the first that it could takes its place."""
        done_c = [
            sweep.set_point_c
            for cell in self._batch.cells
            for sweep in cell.swept
            if sweep.irradiance_w_m2 == check.irradiance_w_m2 and (sweep.matched is not False or sweep.voc_drifts)
        ]
        has_choice = check.temperature_c not in done_c and len(set(done_c)) > 1
        return replace(check, temperature_c=done_c[0]) if has_choice else check

    def _settle(self, step: Step) -> None:
        """Hold the sample at the step's temperature: in the dark, where the bench can darken it."""
        self._watched.set_light(False)
        where = "under light" if self._watched.is_lit else "in the dark"
        self._progress.phase(f"Settling {where} at {step.temperature_c:g} °C")
        self._hold(step.temperature_c)

    def _settle_lit(self, step: Step) -> None:
        self._progress.phase(f"Settling under light at {step.temperature_c:g} °C")
        self._hold(step.temperature_c)

    def _hold(self, temperature_c: float, dwell_s: float | None = None, least_band_k: float = 0.0) -> None:
        """Hold the sample at a temperature, in the light or the dark as it is."""
        rules = self._recipe.settling
        dwell_s = rules.dwell_s if dwell_s is None else dwell_s
        band_k = max(rules.band_k, least_band_k)
        settle(self._watched, temperature_c, band_k=band_k, dwell_s=dwell_s, deadline_s=rules.deadline_s)

    def _sweep(self, step: Step, cell: Cell, direction: str, v_oc: float) -> records.SweepRecord:
        """Sweep the connected, lit cell now. The method adds what it knows of the junction, and saves the record."""
        self._say_sweeping(step, cell)
        return self._sweep_once(step, cell, direction, v_oc)

    def _steady_sweep(
        self, step: Step, cell: Cell, direction: str, v_oc: float, light_shift_v: float = 0.0
    ) -> records.SweepRecord:
        """As `_sweep`, for a junction that is held steady. Under a lamp that flickers it is the mean of several."""

        def sweep(is_repeat: bool) -> list[records.SweepRecord]:
            now_v = poll_lit(self._watched, v_oc).v_oc - light_shift_v if is_repeat else v_oc
            return [replace(self._sweep_once(step, cell, direction, v_oc), v_oc=now_v)]

        self._say_sweeping(step, cell)
        return averaged(self._watched, averaging_s(cell, step.temperature_c), sweep)[0]

    def _say_sweeping(self, step: Step, cell: Cell) -> None:
        self._progress.phase(f"Sweeping I-V at {step.temperature_c:g} °C, {step.irradiance_w_m2:g} W/m²{cell.named}")

    def _sweep_once(self, step: Step, cell: Cell, direction: str, v_oc: float) -> records.SweepRecord:
        watched, model = self._watched, cell.model
        plate_c, cell.swept_at_c = model.lagged_plate_c, model.junction_c
        slope = model.voc_slope(step.irradiance_w_m2, v_oc)
        readings, cell.last_v = cell.sweeper.lit(direction, v_oc)
        monitor = watched.read_monitor()
        record = replace(sweep_record(watched, step, direction, readings, plate_c, slope), v_oc=v_oc, monitor=monitor)
        self._check_after_sweep(step, cell)
        require_still_alone(watched, cell.sweeper)
        return record

    def _check_after_sweep(self, step: Step, cell: Cell) -> None:
        """A method may raise `Disturbed` here, to have the step measured again."""

    def _track(self, step: Step, cell: Cell) -> None:
        """If the recipe asks for it. The cell is connected and lit, and has been swept."""
        if "track" in cell.missing[step.number]:
            self._progress.phase(f"Tracking the maximum-power point at {step.temperature_c:g} °C{cell.named}")
            track(self._watched, cell, step)
            cell.missing[step.number].remove("track")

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
        self._batch.connected.sweeper.configure_smu()
        watched.check_lamp()
        bench.arm_watchdog()
        if bench.vacuum is not None:
            await_vacuum(watched, bench.vacuum)
        elif not self._job.unattended:
            watched.ask(VACUUM_ON)
        usual_w_m2 = bench.file.lamp.irradiance_w_m2
        uses_filters = self._recipe.measurement.suns_voc or irradiances_of(self._recipe, bench.file) != [usual_w_m2]
        if bench.lamp is None and uses_filters and records.of_kind(self._job.earlier, records.Start):
            watched.ask_for_light(usual_w_m2)  # nobody knows which filter was left in
        watched.open_circuit()

    def _do_step(self, step: Step) -> None:
        watched, control = self._watched, self._watched.control
        if control.paused and self._batch.lacking(step.number):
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
        for later in [step, *self._steps[step.number + 1 :]]:
            if later.temperature_c != step.temperature_c:
                break
            if cells := self._batch.lacking(later.number):
                for cell in cells:
                    cell.missing[later.number] = []
                watched.save(records.Skip(later.number, watched.now(), later.temperature_c, reason))
        self._notice(f"{step.temperature_c:g} °C is left out: {reason}.")

    def _retrying(self, work: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                work()
            except BenchError:
                self._batch.connected.sweeper.forget_range()
                raise

        def pauses_s() -> Sequence[float]:
            return PAUSES_BEFORE_RETRY_S if self._knows_sample else _FIRST_PAUSES_S

        patiently = partial(despite_mishaps, self._watched, attempt, pauses_s)
        self._batch.despite_dead_cells(patiently, is_known=self._knows_sample)

    def _measure_missing(self, step: Step) -> None:
        watched, batch = self._watched, self._batch
        if not batch.lacking(step.number):
            return
        if not self._reach_c[0] < step.temperature_c < self._reach_c[1]:
            self._skip("it is beyond what the plate reached before")
        if not watched.check_lamp():
            self._notice("The lamp is still warming up. The run waits for it, which takes up to 15 minutes.")
            self._progress.phase("Waiting for the lamp to warm up")
            await_warm_lamp(watched)
        watched.needs_warm_lamp = True
        batch.connected.connect()  # a failure may have come in the middle of switching
        brightest = irradiances_of(self._recipe, watched.bench.file)[0]
        if not self._knows_sample:
            # A filter that is in stays in. Otherwise the brightest level gives the clearest response.
            first_w_m2 = brightest if watched.bench.lamp else self._remaining[0].irradiance_w_m2
            change_light(watched, batch.connected.sweeper, first_w_m2)
            (self._learn_cells if watched.bench.can_switch_light else self._look_at_cells)()
            self._knows_sample = True
            batch.drop_loose()
        change_light(watched, batch.connected.sweeper, step.irradiance_w_m2)
        if cells := batch.lacking(step.number, "forward", "reverse", "track"):
            if self._recipe.light_soak.duration_s:
                watched.set_plate(step.temperature_c)
                self._soak()
            self._measure_lit(step, cells)
            batch.drop_loose()
        self._measure_extras(step, brightest)

    def _measure_extras(self, step: Step, brightest_w_m2: float) -> None:
        watched, settle_again = self._watched, partial(self._hold, step.temperature_c, dwell_s=0.0)
        for cell in self._batch.lacking(step.number, "dark"):
            cell.connect()
            self._settle(step)
            self._progress.phase(f"Sweeping in the dark at {step.temperature_c:g} °C{cell.named}")
            self._save(cell, measure_dark(watched, cell.sweeper, step, settle_again))
        for cell in self._batch.lacking(step.number, "suns_voc"):
            cell.connect()
            self._settle(step)
            self._progress.phase(f"Suns-Voc at {step.temperature_c:g} °C{cell.named}")
            shares = sorted({1.0, *self._recipe.measurement.suns_voc_fractions}, reverse=True)
            levels, record_s = [brightest_w_m2 * share for share in shares], self._recipe.peak_voc.record_s
            self._save(cell, measure_suns_voc(watched, cell.sweeper, step, settle_again, levels, record_s))

    def _save(self, cell: Cell, record: records.SweepRecord | records.SunsVoc) -> None:
        self._watched.save(record)
        self._has_data = True
        cell.missing[record.step].remove(record.part if isinstance(record, records.SweepRecord) else "suns_voc")
        self._watched.save_log()
        if isinstance(record, records.SweepRecord) and record.v_oc is not None:
            cell.swept.append(record)
            cell.thermometer.learn(cell.swept_at_c, record.v_oc)

    def _look_at_cells(self) -> None:
        """Where the light is always on."""
        for cell in self._batch.cells:
            cell.connect()
            require_usable(self._watched, cell.sweeper, light.light_on(self._watched))
        if self._watched.bench.switch:
            require_alone(self._watched, self._batch.connected.sweeper)

    def _learn_cells(self) -> None:
        """Test their heating where the plate stands now, so that a bad contact shows in seconds."""
        watched = self._watched
        lowest_c, highest_c = watched.set_point_range_c
        here_c = min(highest_c, max(lowest_c, round(watched.poll().plate_c, 1)))
        watched.set_plate(here_c)
        if self._recipe.light_soak.duration_s:
            self._soak()
        self._progress.phase("Measuring how the sample heats under light")
        earlier = records.of_kind(self._job.earlier, records.HeatingTest) if self._has_data else []
        self._hold(here_c, min(_ROUGH_DWELL_S, self._recipe.settling.dwell_s), _ROUGH_BAND_K)

        def check(cell: Cell, test: records.HeatingTest) -> None:
            if own := [one for one in earlier if one.channel == cell.channel]:
                require_same_sample(own[0], test)
            if not cell.thermometer.has_learnt:  # a later test may be of a plate that is no longer what it reads
                cell.thermometer.learn(test.plate_c, test.edge_v)

        learn_heating(watched, self._batch.cells, self._recipe.peak_voc, check)
        for cell in self._batch.cells:
            if cell.model.voc_drifts:
                seen = f"Voc creeps under light{cell.named}, so it does not show the temperature."
                self._notice(f"{seen} The plate's sensor is used.")

    def _soak(self) -> None:
        """The light soaks every cell, and each in turn is asked whether it is steady."""
        watched, settings = self._watched, self._recipe.light_soak
        self._progress.phase("Light soaking")
        end_s = watched.now() + settings.duration_s
        for cell in self._batch.cells if settings.until_steady else [self._batch.connected]:
            cell.connect()
            steady_v = settings.steady_mv_per_min * 1e-3 * cell.recipe.sample.cells_in_series
            first_v = light.light_on(watched)
            is_steady = soak(watched, first_v, end_s - watched.now(), steady_v if settings.until_steady else None)
            if settings.until_steady and not is_steady:
                self._notice(
                    f"Voc was still drifting after {settings.duration_s:g} s of light. Consider a longer soak."
                )
                break
        watched.set_light(False)
