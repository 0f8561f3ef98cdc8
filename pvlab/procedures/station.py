"""The bench as a procedure uses it: each poll watches the limits, feeds the time log and tells listeners."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pvlab.errors import BenchError
from pvlab.instruments.bench import Bench
from pvlab.instruments.interfaces import LampState, Readings
from pvlab.procedures.control import RunControl
from pvlab.procedures.events import Listener, Question, Reading
from pvlab.procedures.plan import set_point_range_c
from pvlab.procedures.sample_model import SampleModel
from pvlab.storage.runs.records import LogPart, Record

_ALARM_PERIOD_S = 2.0
_PLATE_PERIOD_S = 0.9  # while the SMU is busy; just under the second at which it offers a turn
_LOG_PART_S = 120.0
_RUNAWAY_K = 8.0
_IMPOSSIBLE_JUMP_K = 3.0


class Disturbed(BenchError):
    """The light, a probe or the vacuum failed in mid-step. It may pass, so the step is tried again."""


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


def not_safe_message(unconfirmed: list[str]) -> str:
    return f"THE BENCH IS NOT CONFIRMED SAFE: go and switch it off by hand. {' '.join(unconfirmed)}"


class Station:
    def __init__(
        self, bench: Bench, control: RunControl, emit: Listener, save: Callable[[Record], None], start_s: float = 0.0
    ) -> None:
        self.bench, self.control, self.emit, self.save = bench, control, emit, save
        self.model = SampleModel()
        self.set_point_c: float | None = None
        self.irradiance_w_m2 = bench.file.lamp.irradiance_w_m2
        self.is_lit = not bench.can_switch_light
        self.output_on = False
        self.watches_vacuum = False
        self.needs_warm_lamp = False
        self.voc_scale: VocScale | None = None
        self.last: Poll | None = None
        self._zero_s = bench.clock.now() - start_s
        self._light_followed_s = start_s
        self._alarms_checked_s = -math.inf
        self._closest_k = math.inf
        self._allowed_c: tuple[float, float] | None = None
        self._log: list[tuple[float, float, float, float, bool]] = []
        self._plate_read: Poll | None = None  # unlike `last`, also while the SMU is busy
        self._is_opening = False
        bench.smu.watch = self._watch_plate_alone

    @property
    def set_point_range_c(self) -> tuple[float, float]:
        return set_point_range_c(self.bench)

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
        while not is_done():
            self.wait(0.25)
            # An operator lives on the wall clock. Without this, an unpaced simulation would spin through days.
            time.sleep(0.02)

    def ask(self, message: str, irradiance_w_m2: float | None = None) -> None:
        self.control.confirmed = False
        self.emit(Question(message, irradiance_w_m2))
        self.wait_for_operator(lambda: self.control.confirmed)

    def prepare(self, *, four_wire: bool, voltage_limit_v: float, current_limit_a: float) -> None:
        """Write the limits into the SMU; the plate got its own on connecting. The output stays off."""
        self.bench.smu.configure(four_wire=four_wire, voltage_limit_v=voltage_limit_v, current_limit_a=current_limit_a)

    def open_circuit(self) -> None:
        self.bench.smu.open_circuit()
        self.output_on = True

    def set_plate(self, set_point_c: float) -> None:
        if set_point_c == self.set_point_c:
            return
        lowest_c, highest_c = self.set_point_range_c
        if not lowest_c - 1e-6 <= set_point_c <= highest_c + 1e-6:
            raise BenchError(f"{set_point_c:g} °C is beyond this bench. Choose {lowest_c:g} to {highest_c:g} °C.")
        self.bench.plate.set_temperature(set_point_c)
        # A small correction must not hide a runaway that is under way.
        self._closest_k += math.inf if self.set_point_c is None else abs(set_point_c - self.set_point_c)
        self.set_point_c = set_point_c

    def plate_off(self) -> None:
        self.bench.plate.switch_off()
        self.set_point_c = None

    def set_light(self, on: bool) -> None:
        """Open or close the shutter. On a bench that cannot, the light just stays on."""
        if self.bench.can_switch_light:
            self.bench.set_light(on)
            self.note_light(on, self.now())

    def record_opening(self, duration_s: float) -> Readings:
        """Voc as the light comes on. The caller notes the light, once it knows the moment."""
        self._is_opening = True
        try:
            return self.bench.record_opening(duration_s)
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
        self.ask(f"Set the light at the sample to {level}, by a filter or the lamp's control.", irradiance_w_m2)

    def read_monitor(self, readings: int = 8) -> float | None:
        """The monitor cell's mean signal under light, or None on a bench without one."""
        if self.bench.monitor is None:
            return None
        values = np.array([self.bench.monitor.read() for _ in range(readings)])
        if np.ptp(values) >= 0.1 * abs(values.mean()):
            raise Disturbed("the monitor cell sees no steady light. Check the lamp, and the monitor's place and leads")
        return float(abs(values.mean()))

    def poll(self, voc_readings: int = 1) -> Poll:
        """Read plate and Voc, check that the bench is within its limits, and log it."""
        plate_c = self._read_plate()
        volts = [self.bench.smu.read_voltage() for _ in range(voc_readings)] if self.output_on else [math.nan]
        mean_v = sum(volts) / len(volts)
        noise_v = math.sqrt(sum((v - mean_v) ** 2 for v in volts) / (len(volts) * max(1, len(volts) - 1)))
        poll = Poll(self.now(), plate_c, mean_v, noise_v)
        self._follow_light(poll.time_s)
        self.last = poll
        if self._watch(poll):
            self.check_vacuum()
            self.check_lamp()
        if poll.time_s - self._log[0][0] > _LOG_PART_S:
            self.save_log()
        return poll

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
        )

    def save_log(self) -> None:
        if self._log:
            rows, self._log = np.array(self._log, dtype=float), []
            self.save(LogPart(rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3], rows[:, 4].astype(bool)))

    def _modelled_junction_c(self) -> float | None:
        return self.model.junction_c if self.model.time_constant_s > 0 else None

    def _follow_light(self, time_s: float) -> None:
        self.model.follow_light(max(0.0, time_s - self._light_followed_s), self.irradiance_w_m2 * self.is_lit)
        self._light_followed_s = time_s

    def _read_plate(self) -> float:
        plate_c = self.bench.plate.temperature()
        if self._plate_read is None or abs(plate_c - self._plate_read.plate_c) > _IMPOSSIBLE_JUMP_K:
            # One damaged digit can still look like a number, so two more readings outvote it.
            return sorted([plate_c, self.bench.plate.temperature(), self.bench.plate.temperature()])[1]
        return plate_c

    def _watch_plate_alone(self) -> None:
        """While the SMU sweeps, or sends its readings."""
        if self._plate_read is None or self.now() - self._plate_read.time_s >= _PLATE_PERIOD_S:
            plate_c = self._read_plate()
            self._watch(Poll(self.now(), plate_c, math.nan, 0.0))

    def _watch(self, poll: Poll) -> bool:
        """Log a reading of the plate, and judge it. Returns whether it was time to ask for alarms."""
        self.model.follow_plate(poll.time_s - self._plate_read.time_s if self._plate_read else 0.0, poll.plate_c)
        self._plate_read, reading = poll, self.reading(poll)
        set_point_c = math.nan if self.set_point_c is None else self.set_point_c
        self._log.append((poll.time_s, poll.plate_c, set_point_c, poll.v_oc, reading.shutter_open))
        self.emit(reading)
        self._check_plate(poll.plate_c)
        if poll.time_s - self._alarms_checked_s < _ALARM_PERIOD_S:
            return False
        self._alarms_checked_s = poll.time_s
        if self.set_point_c is not None:
            self.bench.plate.check_alarms()
        return True

    def _check_plate(self, plate_c: float) -> None:
        limits = self.bench.file.limits
        # A plate found outside its limits may come in, but not go further out.
        lowest_c, highest_c = self._allowed_c or (-math.inf, math.inf)
        if not lowest_c <= plate_c <= highest_c:
            raise BenchError(
                f"The plate reached {plate_c:.1f} °C, outside its limits of {limits.lowest_c:g} to "
                f"{limits.max_temperature_c:g} °C. Check its controller, sensor and heat sink."
            )
        self._allowed_c = (
            max(lowest_c, min(limits.lowest_c, plate_c - 1.0)),
            min(highest_c, max(limits.max_temperature_c, plate_c + 1.0)),
        )
        if self.set_point_c is not None:
            distance_k = abs(plate_c - self.set_point_c)
            self._closest_k = min(self._closest_k, distance_k)
            if distance_k > self._closest_k + _RUNAWAY_K:
                raise BenchError(
                    f"The plate is running away: it is at {plate_c:.1f} °C and leaving its set point of "
                    f"{self.set_point_c:.1f} °C. Check the TEC's polarity, its heat sink and the sensor's mounting."
                )

    def check_lamp(self) -> bool:
        """Raise if the lamp has a fault. Returns whether it is warm."""
        state = self.bench.lamp_state()
        if state in (LampState.TOO_HOT, LampState.UNPLUGGED):
            raise BenchError(f"The lamp reports a fault. {state.value}")
        if state is LampState.COLD and self.needs_warm_lamp:
            self.needs_warm_lamp = False
            raise Disturbed("the lamp is warming up again. Check its power")
        return state is LampState.READY

    def check_vacuum(self) -> None:
        if self.watches_vacuum and self.bench.vacuum is not None and not self.bench.vacuum.is_holding():
            raise Disturbed("the vacuum is lost. Check the pump, the hose and that the sample covers the holes")
