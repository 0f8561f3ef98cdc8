"""The bench as a procedure uses it: each poll watches the limits, feeds the time log and tells listeners."""

import math
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pvlab._model.records import LogPart, Record
from pvlab.errors import BenchError, Cause, SwitchedOff
from pvlab.instruments import Bench
from pvlab.instruments._base.interfaces import LampState, Readings
from pvlab.procedures._control import RunControl
from pvlab.procedures._events import Listener, Notice, Question, Reading
from pvlab.procedures._plan.limits import set_point_range_c
from pvlab.procedures._watch.freeze_watch import FreezeWatch
from pvlab.procedures._watch.hunting import Hunting
from pvlab.procedures._watch.plate_watch import PlateWatch
from pvlab.procedures._watch.push import Push
from pvlab.procedures._watch.sample_model import SampleModel

_ALARM_PERIOD_S = 2.0  # asking at every poll would slow a serial link
_PLATE_PERIOD_S = 0.9  # while the SMU is busy; just under the second at which it offers a turn
_LOG_PART_S = 120.0  # the most of the time log that a kill can cost
_SETTINGS_PERIOD_S = 10.0  # in waits. Each measurement confirms them too, before and after
LEVELLED_OFF_S = 240.0  # without progress; longer than a circulator's dead time
_STALL_IN_DOUBT_S = 120.0  # where the cell cannot be asked
_OUTLIER_SPREADS, _OUTLIER_SHARE = 5.0, 5e-5  # of the other readings, and of their size: less is noise, or harmless
_IMPOSSIBLE_JUMP_K = 3.0  # no plate moves so far between two polls
JUMP_SHARE = 0.05  # of Voc. Heat never moves it so far between readings, so the light or a contact was lost
NOISE_SIGMAS = 4.0  # noise alone goes beyond this about once in 16,000 readings
_MONITOR_SPREAD = 0.1  # of its signal: more is no flicker, but a lamp or a lead that fails


class Disturbed(BenchError):
    """The light, a probe or the vacuum failed in mid-step. It may pass, so the step is tried again."""

    cause = Cause.SAMPLE


@dataclass(frozen=True)
class Poll:
    time_s: float
    plate_c: float
    v_oc: float  # NaN while the output is off
    v_oc_noise: float  # standard error; 0 for a single reading


@dataclass(frozen=True)
class VocScale:
    """Turns the lit Voc into a junction temperature."""

    target_v: float
    target_c: float
    slope_v_per_k: float

    def excess_k(self, v_oc: float) -> float:
        return (v_oc - self.target_v) / self.slope_v_per_k


def _without_outlier(values: list[float]) -> list[float]:
    """Drop a reading that stands far from all the others, as one with a changed digit does."""
    if len(values) < 3:
        return values
    middle = statistics.median(values)
    *others, furthest = sorted(values, key=lambda value: abs(value - middle))
    allowed = max(_OUTLIER_SPREADS * (max(others) - min(others)), _OUTLIER_SHARE * abs(middle))
    return others if abs(furthest - middle) > allowed else values


class WatchedBench:
    def __init__(
        self, bench: Bench, control: RunControl, emit: Listener, save: Callable[[Record], None], start_s: float = 0.0
    ) -> None:
        self.bench, self.control, self.emit, self.save = bench, control, emit, save
        self.model = SampleModel()  # of the connected cell
        self.channel: int | None = None  # of that cell, where there are several
        self.batch: list[SampleModel] = []  # of them all
        self.set_point_c: float | None = None
        self.irradiance_w_m2 = bench.file.lamp.irradiance_w_m2
        self.is_lit = not bench.can_switch_light
        self.output_on = False
        self.watches_vacuum = False
        self.needs_warm_lamp = False
        self.voc_scale: VocScale | None = None
        self.last: Poll | None = None
        self.push = Push()
        self.plate_watch = PlateWatch(bench.file.limits)
        self.hunting = Hunting()
        self.second_opinion: Callable[[Poll], None] | None = None  # on the plate's sensor, after each poll
        self.has_levelled_off = False  # the plate gets no nearer to its set point, and the cell confirms that
        self.freeze_watch = FreezeWatch(self.now, bench.longest_unwatched_s)
        self._zero_s = bench.clock.now() - start_s
        self._light_followed_s = start_s
        self._alarms_checked_s = -math.inf
        self._settings_confirmed_s = start_s
        self._awaits_operator = False
        self._log: list[tuple[float, float, float, float, bool]] = []
        self._plate_read: Poll | None = None  # unlike `last`, also while the SMU is busy
        self._is_opening = self._is_set_point_in_doubt = False
        bench.smu.watch = self.watch_plate

    @property
    def set_point_range_c(self) -> tuple[float, float]:
        return set_point_range_c(self.bench)

    @property
    def models(self) -> list[SampleModel]:
        return self.batch or [self.model]

    def now(self) -> float:
        """Bench seconds since the run began."""
        return self.bench.clock.now() - self._zero_s

    def sleep(self, seconds: float) -> None:
        self.bench.clock.sleep(seconds)

    def wait(self, seconds: float) -> None:
        """Wait, and keep watch."""
        end_s = self.now() + seconds
        while (left_s := end_s - self.poll().time_s) > 0:
            self.sleep(min(left_s, 1.0) + 1e-6)

    def wait_for_operator(self, is_done: Callable[[], bool]) -> None:
        self._awaits_operator = True  # whose hands and eyes may be at the bench, so the shutter stays closed
        try:
            while not is_done():
                self.wait(0.25)
                # An operator lives on the wall clock. Without this, an unpaced simulation would spin through days.
                time.sleep(0.02)
        finally:
            self._awaits_operator = False

    def start_afresh(self) -> None:
        """In the dark, at open circuit."""
        self.set_light(False)
        if self.output_on:
            self.bench.channel = None  # a board that cannot report may have been reset
            self.open_circuit()

    def set_up_again(self, *, everything: bool) -> None:
        """Give instruments the settings that they have lost, and the plate its set point."""
        bench, set_point_c = self.bench, self.set_point_c
        if everything and set_point_c is not None:
            with suppress(SwitchedOff):  # the guardian may have done that. After an alarm it must stay off
                bench.plate.check_alarms()
            self.plate_off()
        bench.set_up_again(everything=everything)
        self.start_afresh()
        if self.watches_vacuum and bench.vacuum is not None:
            bench.vacuum.engage()
        if set_point_c is not None:
            self._is_set_point_in_doubt = True
            self.set_plate(set_point_c)

    def ask(self, question: Question) -> None:
        self.control.confirmed, self.control.reading_c = False, None
        self.emit(question)
        self.wait_for_operator(lambda: self.control.confirmed)

    def open_circuit(self) -> None:
        """A recipe for one cell finds it on the first channel of a switch."""
        if self.bench.switch and self.bench.channel != (self.channel or 1):
            self.bench.select(self.channel or 1)
        self.bench.smu.open_circuit()
        self.output_on = True

    def set_plate(self, set_point_c: float) -> None:
        if set_point_c == self.set_point_c and not self._is_set_point_in_doubt:
            return
        lowest_c, highest_c = self.set_point_range_c
        if not lowest_c - 1e-6 <= set_point_c <= highest_c + 1e-6:
            raise BenchError(f"{set_point_c:g} °C is beyond this bench. Choose {lowest_c:g} to {highest_c:g} °C.")
        self._is_set_point_in_doubt = True
        self.bench.plate.set_temperature(set_point_c)
        self.plate_watch.aim_at(set_point_c)
        self.set_point_c, self._is_set_point_in_doubt = set_point_c, False

    def plate_off(self) -> None:
        self.bench.plate.switch_off()
        self.plate_watch.aim_at(None)
        self.set_point_c = None

    def set_light(self, on: bool) -> None:
        """Open or close the shutter. On a bench that cannot, the light just stays on."""
        if self.bench.can_switch_light:
            self.bench.set_light(on)
            self.note_light(on, self.now())

    def record_opening(self, duration_s: float, then: Callable[[], None], *, is_brief: bool) -> Readings:
        """Voc as the light comes on. The caller notes the light, once it knows the moment."""
        self._is_opening = True
        try:
            return self.bench.record_opening(duration_s, then, is_brief=is_brief)
        finally:
            self._is_opening = False

    def note_light(self, on: bool, time_s: float) -> None:
        self._follow_light(time_s)
        self.is_lit = on
        if not on:
            self.voc_scale = None

    def set_irradiance(self, irradiance_w_m2: float) -> None:
        if self.bench.lamp is not None:
            self.bench.lamp.set_irradiance(irradiance_w_m2)
        elif irradiance_w_m2 != self.irradiance_w_m2:
            self.ask_for_light(irradiance_w_m2)
        self.note_irradiance(irradiance_w_m2)

    def note_irradiance(self, irradiance_w_m2: float) -> None:
        self._follow_light(self.now())
        self.irradiance_w_m2 = irradiance_w_m2

    def ask_for_light(self, irradiance_w_m2: float) -> None:
        level = f"{irradiance_w_m2:g} W/m²"
        self.ask(
            Question(f"Set the light at the sample to {level}, by a filter or the lamp's control.", irradiance_w_m2)
        )

    def read_monitor(self, readings: int = 8) -> float | None:
        """The monitor cell's mean signal under light, or None on a bench without one."""
        if self.bench.monitor is None:
            return None
        values = np.array(_without_outlier([self.bench.monitor.read() for _ in range(readings)]))
        if np.ptp(values) >= _MONITOR_SPREAD * abs(values.mean()):
            raise Disturbed("the monitor cell sees no steady light. Check the lamp, and the monitor's place and leads")
        return float(abs(values.mean()))

    def read_voc(self) -> float:
        """Voc now. Two readings outvote a damaged third."""
        return statistics.median(self.bench.smu.read_voltage() for _ in range(3))

    def poll(self, voc_readings: int = 1) -> Poll:
        """Read plate and Voc, check that the bench is within its limits, and log it."""
        plate_c = self._read_plate()
        volts = [self.bench.smu.read_voltage() for _ in range(voc_readings)] if self.output_on else [math.nan]
        volts = _without_outlier(volts)
        mean_v = sum(volts) / len(volts)
        variance = sum((v - mean_v) ** 2 for v in volts) / max(1, len(volts) - 1)
        noise_v = math.sqrt(variance / len(volts))
        poll = Poll(self.now(), plate_c, mean_v, noise_v)
        self._follow_light(poll.time_s)
        self.last = poll
        if self._watch(poll):
            self.check_vacuum()
            self.check_lamp()
        if poll.time_s - self._settings_confirmed_s > _SETTINGS_PERIOD_S:
            self.confirm_settings()
        if poll.time_s - self._log[0][0] > _LOG_PART_S:
            self.save_log()
        self._check_progress(poll)
        return poll

    def confirm_settings(self) -> None:
        self.bench.confirm_settings()
        self._settings_confirmed_s = self.now()

    def watch_plate(self) -> None:
        """While the SMU sweeps, sends its readings, or cannot be reached."""
        if self._plate_read is None or self.now() - self._plate_read.time_s >= _PLATE_PERIOD_S:
            plate_c = self._read_plate()
            self._watch(Poll(self.now(), plate_c, math.nan, 0.0))

    def reading(self, poll: Poll) -> Reading:
        scale, junction_c = self.voc_scale, self._modelled_junction_c()
        if scale and not math.isnan(poll.v_oc):
            junction_c = scale.target_c + scale.excess_k(poll.v_oc)
        return Reading(
            time_s=poll.time_s,
            plate_c=poll.plate_c,
            set_point_c=self.set_point_c,
            junction_c=None if self._is_opening else junction_c,
            v_oc=None if math.isnan(poll.v_oc) else poll.v_oc,
            target_v=scale.target_v if scale else None,
            shutter_open=self.is_lit or self._is_opening,
            output_on=self.output_on,
            channel=self.channel,
        )

    def save_log(self) -> None:
        if self._log:
            rows, self._log = np.array(self._log, dtype=float), []
            self.save(LogPart(rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3], rows[:, 4].astype(bool)))

    def _modelled_junction_c(self) -> float | None:
        return self.model.junction_c if self.model.time_constant_s > 0 else None

    def _follow_light(self, time_s: float) -> None:
        for model in self.models:
            model.follow_light(max(0.0, time_s - self._light_followed_s), self.irradiance_w_m2 * self.is_lit)
        self._light_followed_s = time_s

    def _read_plate(self) -> float:
        self.freeze_watch.require_awake()
        plate_c = self.bench.plate.temperature()
        if self._plate_read is None or abs(plate_c - self._plate_read.plate_c) > _IMPOSSIBLE_JUMP_K:
            # One damaged digit can still look like a number, so two more readings outvote it.
            return sorted([plate_c, self.bench.plate.temperature(), self.bench.plate.temperature()])[1]
        return plate_c

    def _watch(self, poll: Poll) -> bool:
        """Log a reading of the plate, and judge it. Returns whether it was time to ask for alarms."""
        for model in self.models:
            model.follow_plate(poll.time_s - self._plate_read.time_s if self._plate_read else 0.0, poll.plate_c)
        self._plate_read, reading = poll, self.reading(poll)
        set_point_c = math.nan if self.set_point_c is None else self.set_point_c
        self._log.append((poll.time_s, poll.plate_c, set_point_c, poll.v_oc, reading.shutter_open))
        self.emit(reading)
        self.plate_watch.judge(poll.time_s, poll.plate_c)
        self.hunting.follow(poll.time_s, poll.plate_c, self.set_point_c)
        if poll.time_s - self._alarms_checked_s < _ALARM_PERIOD_S:
            return False
        self._alarms_checked_s = poll.time_s
        if self.set_point_c is not None:
            self.bench.plate.check_alarms()
        return True

    def _check_progress(self, poll: Poll) -> None:
        """A stall is harmless only if the cell confirms the sensor. In doubt the plate is switched off."""
        if self.second_opinion and not self._awaits_operator:
            self.second_opinion(poll)
        elif self.plate_watch.stalled_s > _STALL_IN_DOUBT_S:
            stall = f"The plate has stood at {poll.plate_c:.1f} °C for minutes, short of {self.set_point_c:g} °C"
            if not self._awaits_operator:
                risk = "If its sensor has come loose, it is far hotter or colder than it reads"
                raise BenchError(f"{stall}. {risk}. Check sensor and drive.", cause=Cause.PLATE_STALLED)
            self.plate_off()
            self.emit(Notice(f"{stall}. It is switched off until the run goes on."))

    def check_lamp(self) -> bool:
        """Raise if the lamp has a fault. Returns whether it is warm."""
        state = self.bench.lamp_state()
        if state in (LampState.TOO_HOT, LampState.UNPLUGGED):
            raise BenchError(f"The lamp reports a fault. {state.value}", cause=Cause.LAMP)
        if state is LampState.COLD and self.needs_warm_lamp:
            self.needs_warm_lamp = False
            raise Disturbed("the lamp is warming up again. Check its power", cause=Cause.LAMP)
        return state is LampState.READY

    def check_vacuum(self) -> None:
        vacuum = self.bench.vacuum if self.watches_vacuum else None
        if vacuum is not None and not (vacuum.is_holding() or vacuum.is_holding()):  # lest a damaged reply decide it
            remedy = "Check the pump, the hose and that the sample covers the holes"
            raise Disturbed(f"the vacuum is lost. {remedy}", cause=Cause.VACUUM)
