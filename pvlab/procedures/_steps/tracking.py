"""Hold a lit cell at its maximum-power point until the power is steady.

Slow ions make the power drift after every step, and perturb-and-observe takes that drift for the step's effect. Here
each comparison of two voltages goes up, down, down and up, which cancels a drift. Each takes twice as long as the
last, so that slower ions have their say. Then the voltage stays where it is, so it cannot hunt.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model.quantities import PERCENT_PER_MIN
from pvlab._model.records import SweepRecord, TrackPart
from pvlab.analysis._stability import stability
from pvlab.analysis._thermal.monitor import short_circuit_current
from pvlab.procedures._events import PowerTracked
from pvlab.procedures._plan.order import Step
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.first_look import require_still_alone
from pvlab.procedures._watch.watched_bench import NOISE_SIGMAS, Disturbed, WatchedBench

_READING_S, _MOST_READINGS = 0.1, 3000  # a long trace is read more slowly
_PART_S = 10.0  # the most of a trace that a kill can cost
_SHOWN_S, _JUDGED_S = 0.5, 2.0  # between readings for the live plot, and between looks at the drift
_PROBE = 0.02  # of the voltage, to each side. It costs 0.4 % of the power meanwhile, and shows through flicker
_FIRST_DWELL_S, _LONGEST_DWELL_S = 0.5, 32.0  # at each voltage of a comparison
_SEARCH_SHARE = 0.5  # of the time. The rest is for the power to settle
_LARGEST_MOVE = 0.08  # of the voltage, in one go
_VOC_SHARES = (0.45, 0.95)  # between which every cell has its maximum
_LEVEL_SLOPE = 0.06  # d ln P / d ln V. With less, under 0.03 % of the power is left to gain
_CURVATURES = (8.0, 30.0)  # -V²/P · d²P/dV² at the maximum, from a poor cell to the best
# A cell whose power moves by more between comparisons has slow ions. Only comparisons this slow are then believed.
_SLOW_CHANGE, _SLOW_DWELL_S = 5e-4, 8.0
_FEWEST_HELD = 16  # readings, also on a link so slow that they take longer than the time allowed
_LOST_SHARE = 0.5  # of the current. No step of the voltage does that, so the light or a probe is gone
_RUINED_SHARE = 0.7  # of the first held power. A cell that falls below it, or is being overheated, is not kept there
_STALLED_S = 60.0  # the plate's sensor can be checked only at open circuit


@dataclass(frozen=True)
class _Reading:
    time_s: float
    voltage: float
    current: float  # the SMU's sign
    plate_c: float
    monitor: float | None
    is_held: bool

    @property
    def power(self) -> float:
        """For each unit of the monitor's signal, where there is one."""
        return -self.voltage * self.current / (self.monitor or 1.0)


def track(watched: WatchedBench, cell: Cell, step: Step) -> None:
    """The cell is lit, and has been swept at this step. It ends at open circuit."""
    rules, v_oc = cell.recipe.tracking, watched.read_voc()
    lowest_v, highest_v = (share * v_oc for share in _VOC_SHARES)
    start_v, curvature = _from_sweeps([sweep for sweep in cell.swept if sweep.step == step.number])
    start_v = min(highest_v, max(lowest_v, start_v))
    with watched.bench.smu.holding(start_v, cell.sweeper.current_range_a()) as read_at:
        trace = _Trace(watched, step, read_at, max(_READING_S, rules.duration_s / _MOST_READINGS))
        best_v = _search(trace, start_v, curvature, (lowest_v, highest_v), _SEARCH_SHARE * rules.duration_s)
        _hold(trace, best_v, rules.duration_s, rules.steady_percent_per_min / PERCENT_PER_MIN)
    cell.last_v = watched.read_voc()
    watched.check_vacuum()
    require_still_alone(watched, cell.sweeper)
    trace.save(is_last=True)


def _from_sweeps(sweeps: Sequence[SweepRecord]) -> tuple[float, float]:
    """Where the maximum seems to be [V], and how sharp it is for a diode that loses that much current there."""
    found = []
    for sweep in sweeps:
        best = int(np.argmin(np.where(np.abs(sweep.current) < 1e3, sweep.voltage * sweep.current, 0.0)))
        kept = min(float(sweep.current[best]) / (short_circuit_current(sweep) or math.inf), 0.99)
        found.append((sweep.voltage[best], 2 + kept / (1 - kept)))
    voltage, curvature = np.mean(found, axis=0)
    return float(voltage), float(np.clip(curvature, *_CURVATURES))


def _search(trace: "_Trace", voltage: float, curvature: float, range_v: tuple[float, float], until_s: float) -> float:
    dwell_s, slopes, is_slow = _FIRST_DWELL_S, [math.inf], False
    while True:
        up, down, down_again, up_again = (
            trace.dwell(voltage * (1 + side * _PROBE), dwell_s) for side in (1, -1, -1, 1)
        )
        above, below = up + up_again, down + down_again
        slopes.append((above - below) / (above + below) / _PROBE)
        if slopes[-1] * slopes[-2] < 0 and _LEVEL_SLOPE < abs(slopes[-2]) < 2 * abs(slopes[-1]):
            curvature *= 2  # the last move went far past the maximum
        move = min(_LARGEST_MOVE, max(-_LARGEST_MOVE, slopes[-1] / curvature))
        voltage = min(range_v[1], max(range_v[0], voltage * (1 + move)))
        is_slow |= abs(up_again / up - 1) > _SLOW_CHANGE + NOISE_SIGMAS * trace.noise(dwell_s)
        is_level = max(abs(slope) for slope in slopes[-2:]) < _LEVEL_SLOPE
        if is_level and (not is_slow or dwell_s >= _SLOW_DWELL_S):
            return voltage
        # Far from the maximum the way is clear, so it goes on quickly.
        wanted_s = dwell_s if abs(move) == _LARGEST_MOVE else min(2 * dwell_s, _LONGEST_DWELL_S)
        possible_s = (until_s - trace.seconds) / 4
        if possible_s < dwell_s:
            return voltage
        dwell_s = min(wanted_s, possible_s)


def _hold(trace: "_Trace", voltage: float, until_s: float, steady_per_s: float) -> None:
    first, first_power = len(trace.readings), math.nan
    while trace.seconds < until_s or len(trace.readings) - first < _FEWEST_HELD:
        power = trace.dwell(voltage, min(_JUDGED_S, max(0.0, until_s - trace.seconds)), is_held=True)
        first_power = power if math.isnan(first_power) else first_power
        time_s, powers = np.transpose([(reading.time_s, reading.power) for reading in trace.readings[first:]])
        found = stability(time_s, powers, trace.flicker)
        if found and (found.is_surely_steady(steady_per_s) or power < _RUINED_SHARE * first_power):
            return


class _Trace:
    """Reads the held cell, and passes the readings on to the run file and the listeners."""

    def __init__(
        self, watched: WatchedBench, step: Step, read_at: Callable[[float], tuple[float, float]], period_s: float
    ) -> None:
        self._watched, self._step, self._read_at, self._period_s = watched, step, read_at, period_s
        self._began_s, self._shown_s, self._saved = watched.now(), -math.inf, 0
        self.readings: list[_Reading] = []
        self.flicker = 0.0 if watched.bench.monitor else watched.model.flicker

    @property
    def seconds(self) -> float:
        return self._watched.now() - self._began_s

    def noise(self, dwell_s: float) -> float:
        """Of the relative difference between two dwells."""
        powers = np.array([reading.power for reading in self.readings])
        of_one = float(np.median(np.abs(np.diff(powers))) / np.median(powers))
        return math.hypot(of_one * math.sqrt(4 * self._period_s / dwell_s), self.flicker)

    def dwell(self, voltage: float, seconds: float, *, is_held: bool = False) -> float:
        """Stay at a voltage. Returns the power in the later half of the time."""
        end_s = self.seconds + seconds
        powers: list[float] = []
        while not powers or self.seconds < end_s:
            due_s = self.seconds + self._period_s
            powers.append(self._read(voltage, is_held).power)
            self._watched.sleep(max(0.0, due_s - self.seconds))
        if not (power := statistics.median(powers[len(powers) // 2 :])) > 0:
            raise Disturbed(f"the cell gives no power at {voltage:.3f} V. Check the lamp, the shutter and the probes")
        return power

    def save(self, *, is_last: bool = False) -> None:
        watched, step, new = self._watched, self._step, self.readings[self._saved :]
        columns = {name: np.array([getattr(reading, name) for reading in new]) for name in _Reading.__annotations__}
        part = TrackPart(
            step=step.number,
            time_s=watched.now(),
            began_s=self._began_s,
            set_point_c=step.temperature_c,
            irradiance_w_m2=step.irradiance_w_m2,
            time=columns["time_s"],
            voltage=columns["voltage"],
            current=columns["current"],
            plate_temperature=columns["plate_c"],
            is_held=columns["is_held"],
            monitor=columns["monitor"] if watched.bench.monitor else None,
            is_last=is_last,
            channel=watched.channel,
        )
        watched.save(part)
        watched.save_log()
        self._saved = len(self.readings)

    def _read(self, voltage: float, is_held: bool) -> _Reading:
        watched = self._watched
        if self.readings[self._saved :] and self.seconds - self.readings[self._saved].time_s > _PART_S:
            self.save()
            self._check_bench()
        found_v, current = self._read_at(voltage)
        if self.readings and not self._follows(current):
            found_v, current = self._read_at(voltage)  # lest a damaged reply decide it
            if not self._follows(current):
                raise Disturbed("the current broke off during tracking. Check the lamp, the shutter and the probes")
        monitor = watched.bench.monitor.read() if watched.bench.monitor else None
        self.readings.append(_Reading(self.seconds, found_v, current, watched.model.lagged_plate_c, monitor, is_held))
        if self.seconds - self._shown_s >= _SHOWN_S:
            self._shown_s = self.seconds
            watched.emit(
                PowerTracked(self._step.temperature_c, self._shown_s, found_v, -found_v * current, watched.channel)
            )
        return self.readings[-1]

    def _follows(self, current: float) -> bool:
        return _LOST_SHARE < current / (self.readings[-1].current or math.inf) < 1 / _LOST_SHARE

    def _check_bench(self) -> None:
        watched = self._watched
        watched.check_vacuum()
        watched.check_lamp()
        if watched.plate_watch.stalled_s > _STALLED_S and not watched.has_levelled_off:
            raise Disturbed("the plate has left its set point during tracking. Check its sensor and its heat sink")
