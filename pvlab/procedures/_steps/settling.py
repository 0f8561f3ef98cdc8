"""Waiting for temperatures: the plate's in a band, the sample's after it, and Voc's under light."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._advice import Advice, Setting
from pvlab.analysis._thermal.transient import LEAST_LIT_V
from pvlab.errors import BenchError, Cause
from pvlab.procedures._events import Notice
from pvlab.procedures._steps.forecast import CoolingForecast
from pvlab.procedures._watch.sample_model import SampleModel
from pvlab.procedures._watch.watched_bench import JUMP_SHARE, LEVELLED_OFF_S, Disturbed, Poll, WatchedBench

POLL_PERIOD_S = 0.5
_VOC_WINDOW_S = 20.0  # about the time constant of glass, so that its lag shows as a trend
_LONGEST_POLL_GAP_S = 60.0  # a longer one was an outage or a freeze
_NEAR_ENOUGH_K = 1.0  # a plate that levels off this near its set point is measured where it is
_OFTEN_WITHIN_K = 2.0  # of the set point, the plate is read at every period
_VOC_READINGS, _WORST_NOISE = 4, 0.005  # in one poll under light. More noise than this share of Voc is a loose probe
_LAG_SHARE, _LEAST_LAG_K = 1 / 3, 0.01  # of the band: a sample this near the plate has caught up with it
SLOWEST_SETTLING = 10.0  # time constants of the sample, by which a deadline is put off: no plate can hurry it
_SOAK_WINDOW_S = 30.0  # over which the drift of a soaking cell is judged


class OutOfReach(Exception):
    """The plate works, and the cell confirms its sensor, but it cannot get to the set point today."""

    def __init__(self, plate_c: float, seen: str = "gets no further than") -> None:
        super().__init__(f"the plate {seen} {plate_c:.1f} °C. Check its drive and its heat sink")
        self.plate_c = plate_c


@dataclass(frozen=True)
class RecentTrend:
    """A straight line through the last few readings."""

    end: float
    change: float  # from the first reading to the last
    end_noise: float
    change_noise: float


def trend(time_s: Sequence[float], values: Sequence[float], noise: float) -> RecentTrend:
    """`noise` is the standard uncertainty of one value."""
    t, y = np.asarray(time_s), np.asarray(values)
    centred = t - t.mean()
    spread = float(centred @ centred)
    if spread == 0:
        return RecentTrend(float(y[-1]), 0.0, noise, math.inf)
    slope, span = float(centred @ y) / spread, float(t[-1] - t[0])
    end_noise = noise * math.sqrt(1 / len(t) + centred[-1] ** 2 / spread)
    return RecentTrend(float(y.mean() + slope * centred[-1]), slope * span, end_noise, noise * span / math.sqrt(spread))


def recent(polls: Sequence[Poll], seconds: float) -> Sequence[Poll]:
    """The polls that just cover the last `seconds`."""
    first = len(polls) - 1
    while first > 0 and polls[-1].time_s - polls[first].time_s < seconds:
        first -= 1
    return polls[first:]


def scatter(values: Sequence[float]) -> float:
    """The standard deviation of noise on a smooth trend."""
    return float(np.std(np.diff(values, 2))) / math.sqrt(6) if len(values) > 3 else 0.0


def wander(time_s: Sequence[float], values: Sequence[float]) -> float:
    """The standard deviation about a parabola. Unlike `scatter`, it includes noise that is slower than the readings."""
    if len(values) <= 4:
        return 0.0
    t = np.subtract(time_s, time_s[0])
    return float(np.std(values - np.polyval(np.polyfit(t, values, 2), t), ddof=3))


def voc_trend(polls: Sequence[Poll]) -> RecentTrend:
    noise_v = math.sqrt(sum(poll.v_oc_noise**2 for poll in polls) / len(polls))
    return trend([poll.time_s for poll in polls], [poll.v_oc for poll in polls], noise_v)


def poll_lit(watched: WatchedBench, last_v: float) -> Poll:
    """Poll a lit cell. Heat moves Voc slowly, so a jump means that light or contact was lost."""
    poll = watched.poll(voc_readings=_VOC_READINGS)
    if abs(poll.v_oc - last_v) > JUMP_SHARE * last_v or poll.v_oc_noise > _WORST_NOISE * last_v:
        raise Disturbed(
            f"Voc jumped from {last_v:.3f} to {poll.v_oc:.3f} V under light. Check the lamp, the shutter and the probes"
        )
    watched.bench.note_lit(poll.v_oc)
    return poll


def settle(watched: WatchedBench, set_point_c: float, *, band_k: float, dwell_s: float, deadline_s: float) -> None:
    """Hold the plate within `band_k` of `set_point_c` for `dwell_s`, until the sample has caught up with it.

    A dark cell gives no sign of its temperature. So the end of its settling is predicted from the time
    constant measured at the start: a wafer is not kept waiting, and glass is not hurried. Where the light
    is always on, nothing was measured, but Voc itself shows when the sample has arrived. For a plate that hunts,
    the band holds for its mean.
    """
    if set_point_c != watched.set_point_c:
        watched.plate_watch.forget_stall()  # falling short of the last set point says nothing of this one
    watched.set_plate(set_point_c)
    began_s, in_band_since_s = watched.now(), math.inf
    polls: list[Poll] = []
    aim_c, has_arrived, hunting = set_point_c, False, watched.hunting
    deadline_s += SLOWEST_SETTLING * max(model.time_constant_s for model in watched.models)
    forecast = CoolingForecast(set_point_c, deadline_s)
    while True:
        poll = watched.poll()
        if polls and (gap_s := poll.time_s - polls[-1].time_s) > _LONGEST_POLL_GAP_S:
            began_s += gap_s  # time in which pvlab did not look is not the plate's fault
        (watched.push.follow if polls else watched.push.begin)(poll.time_s, poll.plate_c)
        polls = [*recent(polls, _VOC_WINDOW_S), poll]
        if watched.has_levelled_off and aim_c == set_point_c:
            if abs(poll.plate_c - set_point_c) > _NEAR_ENOUGH_K:
                raise OutOfReach(poll.plate_c)
            aim_c = poll.plate_c
            watched.emit(Notice(f"The plate levels off at {aim_c:.2f} °C, and {set_point_c:g} °C is measured there."))
        if watched.second_opinion and forecast.is_hopeless(poll.time_s - began_s, poll.plate_c):
            raise OutOfReach(poll.plate_c, "cools too slowly to get there, and is still at")
        in_band = abs(poll.plate_c - aim_c) <= band_k + hunting.amplitude_k
        has_arrived |= abs(poll.plate_c - set_point_c) <= _NEAR_ENOUGH_K
        in_band_since_s = min(in_band_since_s, poll.time_s) if in_band else math.inf
        has_caught_up = all(_has_caught_up(watched, model, poll.plate_c, band_k) for model in watched.models)
        if has_caught_up and not watched.bench.can_switch_light:
            has_caught_up = _is_voc_steady(watched, polls, band_k + 4 * hunting.amplitude_k)
        if poll.time_s - in_band_since_s >= dwell_s and has_caught_up:
            return
        if poll.time_s - began_s > deadline_s:
            if not has_arrived and watched.second_opinion and poll.time_s - began_s > LEVELLED_OFF_S:
                raise OutOfReach(poll.plate_c)
            raise BenchError(
                f"The plate did not settle within {band_k:g} K of {set_point_c:g} °C in {deadline_s:g} s; it is at "
                f"{poll.plate_c:.2f} °C. Check its heat sink and tuning, or widen ",
                Advice(Setting("settling.band_k"), "."),
                cause=Cause.PLATE_UNSETTLED,
            )
        watched.set_plate(watched.push.set_point_c(set_point_c, hunting.amplitude_k))
        watched.sleep(POLL_PERIOD_S if abs(poll.plate_c - set_point_c) < _OFTEN_WITHIN_K else 2 * POLL_PERIOD_S)


def _has_caught_up(watched: WatchedBench, model: SampleModel, plate_c: float, band_k: float) -> bool:
    lag_k = abs(model.lagged_plate_c - plate_c) + abs(model.heat_to_come_k(watched.irradiance_w_m2 * watched.is_lit))
    return lag_k <= max(_LAG_SHARE * band_k, _LEAST_LAG_K) + watched.hunting.lag_k(model.time_constant_s)


def await_dark_temperature(watched: WatchedBench, band_k: float) -> None:
    """Let the connected cell lose the heat of the light that was meant for another."""
    while True:
        watched.poll()
        if (heat_k := watched.model.light_heat_k) <= (allowed_k := max(_LAG_SHARE * band_k, _LEAST_LAG_K)):
            return
        watched.sleep(min(2 * POLL_PERIOD_S, watched.model.time_constant_s * math.log(heat_k / allowed_k)))


def _is_voc_steady(watched: WatchedBench, polls: Sequence[Poll], band_k: float) -> bool:
    volts = [poll.v_oc for poll in polls]
    if polls[-1].time_s - polls[0].time_s < _VOC_WINDOW_S:
        return False
    if min(volts) < LEAST_LIT_V:
        remedy = "Check the lamp, and that the probes touch the cell the right way round"
        raise Disturbed(f"Voc is {min(volts):.3f} V. {remedy}")
    line = trend([poll.time_s for poll in polls], volts, scatter(volts))
    volts_per_k = -watched.model.voc_slope(watched.irradiance_w_m2, line.end)
    return abs(line.change) <= band_k / 2 * volts_per_k + line.change_noise


def soak(watched: WatchedBench, first_v: float, duration_s: float, steady_v_per_min: float | None) -> bool:
    """Keep the light on the open cell for `duration_s`, or until Voc is steady. Returns whether it was."""
    polls = [poll_lit(watched, first_v)]
    end_s = polls[0].time_s + duration_s
    while polls[-1].time_s < end_s:
        watched.sleep(min(1.0, end_s - polls[-1].time_s))
        polls = [*recent(polls, _SOAK_WINDOW_S), poll_lit(watched, polls[-1].v_oc)]
        span_s = polls[-1].time_s - polls[0].time_s
        is_judged = span_s >= _SOAK_WINDOW_S
        if steady_v_per_min and is_judged and abs(voc_trend(polls).change) < steady_v_per_min * span_s / 60:
            return True
    return False
