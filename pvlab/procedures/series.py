"""What every method shares: start-up, the loop over steps, the extra measurements and a safe end."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from pymeasure.experiment import BooleanParameter, FloatParameter, Procedure

from pvlab.config.recipe import Recipe
from pvlab.errors import BenchError, Cause, Stopped
from pvlab.instruments.safe_ending import Doubt
from pvlab.procedures import opening
from pvlab.procedures.checks import change_light, require_same_sample
from pvlab.procedures.events import Notice
from pvlab.procedures.extras import measure_dark, measure_suns_voc
from pvlab.procedures.plan import Step, irradiances_of, plan_steps, source_limits
from pvlab.procedures.progress import ProgressReporter
from pvlab.procedures.recovery import despite_mishaps
from pvlab.procedures.remaining import parts_done, steps_left_out
from pvlab.procedures.sample_model import SampleModel
from pvlab.procedures.second_thermometer import SecondThermometer, require_sensor_to_follow
from pvlab.procedures.settling import OutOfReach, settle, soak
from pvlab.procedures.station import Station
from pvlab.procedures.sweeps import Sweeper, sweep_record
from pvlab.storage.runs import records
from pvlab.storage.runs.records import Record

_ANY_TEMPERATURE = (-math.inf, math.inf)
_USUAL_PROBE_S = 60.0  # a wafer on a plate is steady well within this
_LONGEST_PUMP_DOWN_S = 30.0
_LONGEST_WARM_UP_S = 1800.0  # twice what a VeraSol needs


class _Skipped(Exception):
    """The rest of this temperature is left out. The text says why."""


class TemperatureSeries(Procedure):
    """I-V sweeps at a series of temperatures. A subclass says how the junction gets to each one."""

    band_k = FloatParameter("Settling band", units="K", minimum=0)
    dwell_s = FloatParameter("Dwell", units="s", minimum=0)
    settling_deadline_s = FloatParameter("Settling deadline", units="s", minimum=0)
    record_s = FloatParameter("Transient length", units="s", minimum=0)
    match_band_k = FloatParameter("Match band", units="K", minimum=0)
    match_deadline_s = FloatParameter("Match deadline", units="s", minimum=0)
    soak_s = FloatParameter("Light soak", units="s", minimum=0)
    soak_until_steady = BooleanParameter("End soak when steady")
    four_wire = BooleanParameter("Four-wire sensing")
    voltage_limit_v = FloatParameter("Voltage limit", units="V", minimum=0)
    current_limit_a = FloatParameter("Current limit", units="A", minimum=0)
    unattended = BooleanParameter("Unattended")

    def __init__(self, recipe: Recipe, station: Station, earlier: Sequence[Record], *, unattended: bool) -> None:
        """`earlier` holds what the run has stored already. Those parts are not measured again."""
        bench = station.bench
        voltage_limit_v, current_limit_a = source_limits(recipe, bench)
        super().__init__(
            band_k=recipe.settling.band_k,
            dwell_s=recipe.settling.dwell_s,
            settling_deadline_s=recipe.settling.deadline_s,
            record_s=recipe.peak_voc.record_s,
            match_band_k=recipe.peak_voc.match_band_k,
            match_deadline_s=recipe.peak_voc.deadline_s,
            soak_s=recipe.light_soak.duration_s,
            soak_until_steady=recipe.light_soak.until_steady,
            four_wire=recipe.sweep.four_wire,
            voltage_limit_v=voltage_limit_v,
            current_limit_a=current_limit_a,
            unattended=unattended,
        )
        self.recipe, self.station = recipe, station
        station.model = SampleModel(recipe.sample.technology, recipe.sample.cells_in_series)
        self.steps = plan_steps(recipe, bench.file)
        self.error: BaseException | None = None
        self.doubts: list[Doubt] | None = None  # what shutdown could not confirm to be safe; None until it has run
        self._thermometer = SecondThermometer(station)
        self._reach_c = _ANY_TEMPERATURE  # the plate has failed to reach these two, so it cannot go beyond them
        self._done, self._skipped = parts_done(earlier), steps_left_out(earlier)
        self.sweeper = Sweeper(station, recipe.sweep, self.voltage_limit_v, self.current_limit_a)
        self._first_probe = next((r for r in earlier if isinstance(r, records.Probe) and self._done), None)
        self._is_resumed = any(isinstance(record, records.Start) for record in earlier)
        self._is_probed = False
        self._may_skip = False
        self.remaining = [step for step in self.steps if self._missing(step)]
        self.progress = ProgressReporter(station, len(self.steps), self.remaining)

    @property
    def is_complete(self) -> bool:
        """Whether every step is measured or left out."""
        return not any(self._missing(step) for step in self.steps)

    def measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        """Bring the junction to the step's temperature, and call `sweep` for each direction."""
        raise NotImplementedError

    def startup(self) -> None:
        self.station.bench.clock.interrupt = self._interrupt

    def execute(self) -> None:
        try:
            self.station.freeze_watch.start()
            self._retrying(self._prepare)
            self.station.second_opinion = self._thermometer.follow
            for step in self.remaining:
                self._do_step(step)
                self.progress.step_done()
            if not self._done and self._reach_c != _ANY_TEMPERATURE:
                raise BenchError(
                    "The plate reached none of the temperatures. Check its drive and heat sink.",
                    cause=Cause.PLATE_STALLED,
                )
            bench = self.station.bench
            if bench.lamp is None and self.station.irradiance_w_m2 != bench.file.lamp.irradiance_w_m2:
                self.notice(f"Set the light back to {bench.file.lamp.irradiance_w_m2:g} W/m² for the next run.")
        except BaseException as error:
            # Kept for the caller, which reports it in plain words. The Worker would only log a traceback.
            self.error = error
            self.status = Procedure.ABORTED if isinstance(error, Stopped) else Procedure.FAILED

    def shutdown(self) -> None:
        """Never raises: the Worker would not report the end if it did."""
        bench = self.station.bench
        bench.clock.interrupt = None
        try:
            self.doubts = bench.switch_off(patience_s=bench.file.limits.outage_s, notice=self._call_for_help)
        except Exception as error:
            self.doubts = [Doubt(role, f"Switching off failed: {error}") for role in ("plate", "smu")]

    def settle(self, step: Step) -> None:
        """Hold the sample at the step's temperature: in the dark, where the bench can darken it."""
        self.station.set_light(False)
        where = "under light" if self.station.is_lit else "in the dark"
        self.progress.phase(f"Settling {where} at {step.temperature_c:g} °C")
        self.hold(step.temperature_c)

    def hold(self, temperature_c: float, dwell_s: float | None = None) -> None:
        """Hold the sample at a temperature, in the light or the dark as it is."""
        dwell_s = self.dwell_s if dwell_s is None else dwell_s
        settle(self.station, temperature_c, band_k=self.band_k, dwell_s=dwell_s, deadline_s=self.settling_deadline_s)

    def sweep(self, step: Step, direction: str, v_oc: float, **thermal: Any) -> None:
        """Sweep the lit cell now, and save it. `thermal` are further fields of the stored sweep."""
        station, level = self.station, step.irradiance_w_m2
        self.progress.phase(f"Sweeping I-V at {step.temperature_c:g} °C, {level:g} W/m²")
        thermal |= {"plate_c": station.model.lagged_plate_c, "voc_slope_v_per_k": station.model.voc_slope(level, v_oc)}
        junction_c = station.model.junction_c
        readings, after_v = self.sweeper.lit(direction, v_oc)
        monitor = station.read_monitor()
        record = sweep_record(
            station, step, direction, readings, irradiance_w_m2=level, v_oc=v_oc, monitor=monitor, **thermal
        )
        self.check_after_sweep(step, after_v)
        self._save(record, direction)
        self._thermometer.learn(junction_c, v_oc)

    def check_after_sweep(self, step: Step, v_oc: float) -> None:
        """A method may raise `Disturbed` here, to have the step measured again."""

    def notice(self, message: str) -> None:
        self.station.emit(Notice(message))

    def _call_for_help(self, message: str) -> None:
        self.station.emit(Notice(message, is_urgent=True))

    def skip(self, reason: str) -> None:
        """Leave out the rest of the present temperature."""
        raise _Skipped(reason)

    def _interrupt(self) -> None:
        control = self.station.control
        if control.stop_requested or self.should_stop():
            raise Stopped
        if control.skip_requested and self._may_skip:
            self.skip("skipped by the operator")

    def _missing(self, step: Step) -> list[str]:
        return [] if step.number in self._skipped else [p for p in step.parts if (step.number, p) not in self._done]

    def _prepare(self) -> None:
        station, bench = self.station, self.station.bench
        self._interrupt()
        self.progress.phase("Preparing the bench")
        station.prepare(
            four_wire=self.four_wire, voltage_limit_v=self.voltage_limit_v, current_limit_a=self.current_limit_a
        )
        station.check_lamp()
        bench.arm_watchdog()
        if bench.vacuum is not None:
            bench.vacuum.engage()
            deadline_s = station.now() + _LONGEST_PUMP_DOWN_S
            while not bench.vacuum.is_holding():
                if station.now() > deadline_s:
                    remedy = "Check the pump, and that the sample covers the holes."
                    raise BenchError(f"No vacuum after {_LONGEST_PUMP_DOWN_S:g} s. {remedy}", cause=Cause.VACUUM)
                station.wait(0.5)
            station.watches_vacuum = True
        elif not self.unattended:
            station.ask("Switch the vacuum on, and check that it holds the sample flat on the plate.")
        usual_w_m2 = bench.file.lamp.irradiance_w_m2
        uses_filters = self.recipe.measurement.suns_voc or irradiances_of(self.recipe, bench.file) != [usual_w_m2]
        if bench.lamp is None and uses_filters and self._is_resumed:
            station.ask_for_light(usual_w_m2)  # nobody knows which filter was left in
        station.open_circuit()

    def _do_step(self, step: Step) -> None:
        station, control = self.station, self.station.control
        if control.paused and self._missing(step):
            self.progress.phase("Paused")
            self._retrying(lambda: station.wait_for_operator(lambda: not control.paused))
        try:
            self._may_skip = True
            self._retrying(lambda: self._measure_missing(step))
        except _Skipped as reason:
            self._leave_out(step, str(reason))
        except OutOfReach as reason:
            if not self._is_probed:
                raise BenchError(f"No step can begin: {reason}.", cause=Cause.PLATE_STALLED) from reason
            self._leave_out(step, str(reason))
            lowest_c, highest_c = self._reach_c
            is_too_hot = step.temperature_c > reason.plate_c
            self._reach_c = (lowest_c, step.temperature_c) if is_too_hot else (step.temperature_c, highest_c)
            self._retrying(station.plate_off)
        finally:
            self._may_skip = False

    def _leave_out(self, step: Step, reason: str) -> None:
        """The rest of this temperature."""
        station = self.station
        self._may_skip = station.control.skip_requested = False
        self._retrying(station.start_afresh)
        for later in self.steps[step.number :]:
            if later.temperature_c != step.temperature_c:
                break
            if self._missing(later):
                self._skipped.add(later.number)
                station.save(records.Skip(later.number, station.now(), later.temperature_c, reason))
        self.notice(f"{step.temperature_c:g} °C is left out: {reason}.")

    def _retrying(self, work: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                work()
            except BenchError:
                self.sweeper.forget_range()
                raise

        despite_mishaps(self.station, attempt)

    def _measure_missing(self, step: Step) -> None:
        if not (missing := self._missing(step)):
            return
        if not self._reach_c[0] < step.temperature_c < self._reach_c[1]:
            self.skip("it is beyond what the plate reached before")
        self._await_warm_lamp()
        if not self._is_probed:
            self._probe()
        change_light(self.station, self.sweeper, step.irradiance_w_m2)
        if directions := [part for part in missing if part in ("forward", "reverse")]:
            if self.soak_s:
                self.station.set_plate(step.temperature_c)
                self._soak()
            self.measure_lit(step, directions)
        settle_again = partial(self.hold, step.temperature_c, dwell_s=0.0)
        if "dark" in missing:
            self.settle(step)
            self.progress.phase(f"Sweeping in the dark at {step.temperature_c:g} °C")
            self._save(measure_dark(self.station, self.sweeper, step, settle_again), "dark")
        if "suns_voc" in missing:
            self.settle(step)
            self.progress.phase(f"Suns-Voc at {step.temperature_c:g} °C")
            highest = irradiances_of(self.recipe, self.station.bench.file)[0]
            levels = [
                highest * share for share in sorted({1.0, *self.recipe.measurement.suns_voc_fractions}, reverse=True)
            ]
            self._save(
                measure_suns_voc(self.station, self.sweeper, step, settle_again, levels, self.record_s), "suns_voc"
            )

    def _await_warm_lamp(self) -> None:
        """A lamp's drift as it warms up would pass for a temperature coefficient of Isc."""
        station, bench = self.station, self.station.bench
        if not station.check_lamp():
            self.notice("The lamp is still warming up. The run waits for it, which takes up to 15 minutes.")
            self.progress.phase("Waiting for the lamp to warm up")
            if bench.lamp and bench.shutter:
                bench.lamp.switch(True)
            deadline_s = station.now() + _LONGEST_WARM_UP_S
            while not station.check_lamp():
                if station.now() > deadline_s:
                    message = f"The lamp has not warmed up in {_LONGEST_WARM_UP_S:g} s. Look at its display."
                    raise BenchError(message, cause=Cause.LAMP)
                station.wait(5.0)
        station.needs_warm_lamp = True

    def _save(self, record: records.Sweep | records.SunsVoc, part: str) -> None:
        self.station.save(record)
        self._done.add((record.step, part))
        self.station.save_log()

    def _probe(self) -> None:
        """Learn the sample where the plate stands now, so that a bad contact shows in seconds."""
        station = self.station
        # A filter that is in stays in. Otherwise the brightest level gives the clearest response.
        levels = irradiances_of(self.recipe, station.bench.file)
        change_light(station, self.sweeper, levels[0] if station.bench.lamp else self.remaining[0].irradiance_w_m2)
        if station.bench.can_switch_light:
            lowest_c, highest_c = station.set_point_range_c
            here_c = min(highest_c, max(lowest_c, round(station.poll().plate_c, 1)))
            station.set_plate(here_c)
            if self.soak_s:
                self._soak()
            self.progress.phase("Measuring how the sample heats under light")
            for attempt in range(2):
                self.hold(here_c)
                probe = opening.probe_sample(station, self.record_s)
                if self._first_probe is not None:
                    require_same_sample(self._first_probe, probe)
                opening.apply_probe(station, probe)
                if attempt == 0:  # a later one may have been taken on a plate that is no longer what it reads
                    self._thermometer.learn(probe.plate_c, probe.edge_v)
                if probe.voc_drifts or probe.time[-1] > _USUAL_PROBE_S:
                    require_sensor_to_follow(station)  # a plate that drifts under a stuck sensor looks the same
                    station.set_plate(here_c)
                station.save(probe)
                self.sweeper.require_within_envelope(probe.edge_v)
                opening.light_off(station, float(probe.voltage[-1]))
                if not probe.voc_drifts:
                    break
                # A sample still cooling from earlier work would look the same. Give it time, and look again.
                station.wait(60.0)
            if probe.voc_drifts:
                self.notice("Voc drifts under light, so it cannot serve as a thermometer. The plate's sensor is used.")
        self._is_probed = True

    def _soak(self) -> None:
        station, settings = self.station, self.recipe.light_soak
        self.progress.phase("Light soaking")
        steady_v = settings.steady_mv_per_min * 1e-3 * self.recipe.sample.cells_in_series
        is_steady = soak(station, opening.light_on(station), self.soak_s, steady_v if self.soak_until_steady else None)
        if self.soak_until_steady and not is_steady:
            self.notice(f"Voc was still drifting after {self.soak_s:g} s of light. Consider a longer soak.")
        station.set_light(False)
