"""Before the first step: how fast and how far the sample heats under light, and whether light changes it otherwise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import Floats, Transient
from pvlab._model.records import HeatingTest, utc_now
from pvlab.config.recipe import PeakVoc
from pvlab.physics import thermal_voltage
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2
from pvlab.procedures._steps.light import catch_voc, last_voltage, light_off
from pvlab.procedures._steps.plate_pulse import PlateResponse, fit_response, pulse_plate
from pvlab.procedures._steps.settling import poll_lit, trend, wander
from pvlab.procedures._steps.sweeps import Sweeper
from pvlab.procedures._watch.watched_bench import Poll, WatchedBench

_SHORTEST_S, _FEWEST_POLLS = 20.0, 16  # to show a creep of Voc, also after a slow link has sent the transient
_NEARLY_DONE_SHARE = 0.1  # of its fall, in the later half of the time: heat has then had over four time constants
# A sample that is this quick, and whose Voc then stands this still, needs no further test.
_QUICK_S, _STILL_K, _STILL_SHARE = 2.5, 0.04, 0.015
_LEAST_HOLD_S, _HOLD_SHARE = 15.0, 0.3  # of the plate's pulse; the share is of the time that heating took
_FULLY_DONE = 1.5  # times as long, after which a hundredth of the heating is left
_HEATED_AFTER, _NEARLY_HEATED_AFTER, _MOSTLY_HEATED_AFTER = 6.0, 4.0, 3.0  # time constants
_SLOWEST_TAIL = 1.25  # times the fitted time constant
_SLOWER_SHARE = 0.015  # of the heating may be slower still, in a frame or in the plate itself
_CREEP_SPAN, _LONGEST_CREEP_WAIT_S = 4.0, 300.0  # creep is watched for until the time has grown by this factor
_CREEP_K, _CREEP_SIGMAS = 0.08, 3.0  # less would not spoil a junction temperature
_SLOPE_DOUBT = 0.15  # of what is taken off Voc for the plate's movement
_MOST_IDEALITY = 1.5  # with which Voc follows a change of the light
_CREEP_ONSET_S = 3.0  # where creep begins cannot be seen under the heating. It is anywhere from under 1 s to 30 s
_UNSEEN_CREEP_SHARE, _DROP_DOUBT = 0.7, 0.1  # the uncertainty of that creep, and of the heat, as shares of each
_LEVEL_SHARE, _LEVEL_POLLS = 0.15, 6  # Voc's level at a time is its mean over this share of that time, or these polls
_GAP_RATIO = 5.0  # a reading this many times later than the one before it follows a slow link's transfer
_LATE_SLOWING = 1.8  # glass heats about half as fast after the transient as at its end
_LEAST_TIME_CONSTANT_S = 0.05  # quicker than any wafer


@dataclass
class _Response:
    """Voc under light. Times count from the light's edge."""

    watched: WatchedBench
    transient: Transient
    opened_s: float
    plate_c: float
    to_plate: PlateResponse
    polls: list[Poll]

    def poll(self) -> Poll:
        if self.polls:
            self.watched.sleep(min(2.0, max(0.2, self.lit_s / 60)))  # often at first, while Voc moves quickly
        poll = poll_lit(self.watched, self.polls[-1].v_oc if self.polls else last_voltage(self.transient))
        self.polls.append(replace(poll, time_s=poll.time_s - self.opened_s))
        return self.polls[-1]

    def poll_until(self, lit_s: float) -> None:
        while self.lit_s < lit_s:
            self.poll()

    @property
    def lit_s(self) -> float:
        return self.polls[-1].time_s

    def record(self) -> tuple[Floats, Floats, Floats]:
        """Times, how far the plate has moved the junction [K], and Voc without that."""
        time_s, plate_c, volts = np.transpose([(poll.time_s, poll.plate_c, poll.v_oc) for poll in self.polls])
        moved_k = self.to_plate.followed_c(time_s, plate_c) - self.plate_c
        return time_s, moved_k, volts - self.to_plate.slope_v_per_k * moved_k

    def level(self, at_s: float) -> tuple[float, float]:
        """That movement and that Voc, averaged up to a time."""
        time_s, moved_k, volts = self.record()
        last = max(int(np.searchsorted(time_s, at_s, side="right")), _LEVEL_POLLS)
        first = min(int(np.searchsorted(time_s, (1 - _LEVEL_SHARE) * at_s)), last - _LEVEL_POLLS)
        return float(moved_k[first:last].mean()), float(volts[first:last].mean())

    def later_half(self, until_s: float) -> tuple[float, float, float]:
        """Over the later half of the time: Voc's change, its fall from the edge, and its wander [V]."""
        time_s, _, volts = self.record()
        late = (time_s >= until_s / 2) & (time_s <= until_s)
        line = trend(time_s[late].tolist(), volts[late].tolist(), 0.0)
        return line.change, self.transient.target_v - line.end, wander(time_s[late].tolist(), volts[late].tolist())

    def joined(self) -> tuple[Floats, Floats]:
        """The fitted transient and the slow polls as one record."""
        transient, (time_s, _, volts) = self.transient, self.record()
        lit = transient.fit_time_s > transient.edge_s
        return np.r_[transient.fit_time_s[lit] - transient.edge_s, time_s], np.r_[transient.fit_voltage[lit], volts]

    def as_heat(self) -> HeatingTest:
        """The test, if heat is all that moved Voc."""
        (time_s, volts), edge_v = self.joined(), self.transient.target_v
        drop_v = max(0.0, edge_v - self.level(self.lit_s)[1])
        return HeatingTest(
            time_s=self.opened_s,
            utc=utc_now(),
            irradiance_w_m2=self.watched.irradiance_w_m2,
            plate_c=self.plate_c,
            edge_v=edge_v,
            voc_drop_v=drop_v,
            time_constant_s=_time_constant_s(time_s, edge_v - volts, drop_v),
            voc_drifts=False,
            time=time_s,
            voltage=volts,
            voc_drop_uncertainty_v=_DROP_DOUBT * drop_v,
            voc_wander_v=self.later_half(self.lit_s)[2],
        )


def learn_heating(
    watched: WatchedBench, sweeper: Sweeper, rules: PeakVoc, check: Callable[[HeatingTest], None] = lambda test: None
) -> None:
    """Test the settled sample, tell the model and save the test. `check` may refuse it first. It ends in the dark."""
    for has_rested in (False, True):
        test, was_cooling = run_heating_test(watched, sweeper, rules, has_rested=has_rested)
        check(test)
        learn_from(watched, test)
        watched.save(test)
        light_off(watched, float(test.voltage[-1]))
        if not was_cooling:
            return
        watched.wait(_HEATED_AFTER * test.time_constant_s)


def run_heating_test(
    watched: WatchedBench, sweeper: Sweeper, rules: PeakVoc, *, has_rested: bool
) -> tuple[HeatingTest, bool]:
    """Light the sample over a steady plate until it has stopped heating. The light is left on.

    Also returns whether the test must be repeated after a rest, because the sample was cooling from earlier work.
    """
    response = _heat(watched, sweeper, rules)
    change_v, fall_v, wander_v = response.later_half(response.lit_s)
    guessed_v_per_k, test = response.to_plate.slope_v_per_k, response.as_heat()
    is_still = abs(change_v) < max(_STILL_K * -guessed_v_per_k, _STILL_SHARE * fall_v) + 2 * wander_v
    if is_still and test.time_constant_s < _QUICK_S:
        return replace(test, flicker=sweeper.watch_light()[1]), False

    # Heat leaves with the time constant with which Voc follows the plate. What goes on for longer is creep.
    response.poll_until(_FULLY_DONE * response.lit_s)
    heated_s, (first_a, flicker) = response.lit_s, sweeper.watch_light()
    if pulse_plate(watched, max(_LEAST_HOLD_S, _HOLD_SHARE * heated_s), response.poll):
        response.to_plate = fit_response(response.polls, heated_s / 2, guessed_v_per_k, heated_s / _NEARLY_HEATED_AFTER)
    else:
        response.to_plate = PlateResponse(guessed_v_per_k, test.time_constant_s)
    lag_s = response.to_plate.time_constant_s
    if change_v > 0 and heated_s < _MOSTLY_HEATED_AFTER * lag_s and not has_rested:
        return replace(test, time_constant_s=lag_s), True
    from_s = max(response.polls[_LEVEL_POLLS].time_s, min(heated_s, _HEATED_AFTER * lag_s))
    response.poll_until(response.lit_s + min(_MOSTLY_HEATED_AFTER * lag_s, rules.deadline_s))
    response.poll_until(min(_CREEP_SPAN * from_s, from_s + _LONGEST_CREEP_WAIT_S))
    brighter = sweeper.watch_light()[0] / first_a
    light_change = abs(math.log(brighter)) if brighter > 0 else 0.0
    by_light_v = _MOST_IDEALITY * watched.model.junctions * float(thermal_voltage(test.plate_c)) * light_change
    test = replace(response.as_heat(), flicker=flicker, voc_wander_v=response.later_half(heated_s)[2])
    return _judged(test, response, from_s, by_light_v), False


def _heat(watched: WatchedBench, sweeper: Sweeper, rules: PeakVoc) -> _Response:
    """Let the light in, and watch Voc until it has nearly stopped falling."""
    plate_c, opened_s = watched.model.lagged_plate_c, watched.now()
    transient = catch_voc(watched, plate_c, rules.record_s)
    sweeper.require_usable(last_voltage(transient))
    guess = PlateResponse(watched.model.voc_slope(watched.irradiance_w_m2, transient.target_v))
    response = _Response(watched, transient, opened_s + transient.edge_s, plate_c, guess, [])
    while True:
        if response.poll().time_s >= _SHORTEST_S and len(response.polls) >= _FEWEST_POLLS:
            change_v, fall_v, wander_v = response.later_half(response.lit_s)
            if -change_v < _NEARLY_DONE_SHARE * abs(fall_v) + wander_v or response.lit_s > rules.deadline_s:
                return response


def _judged(test: HeatingTest, response: _Response, from_s: float, by_light_v: float) -> HeatingTest:
    """The test as it is, or with the creep taken out of its heating if Voc went on moving after `from_s`."""
    (first_k, first_v), (last_k, last_v) = response.level(from_s), response.level(response.lit_s)
    lag_s, volts_per_k = response.to_plate.time_constant_s, -response.to_plate.slope_v_per_k
    allowed_v = (_CREEP_K + _SLOPE_DOUBT * abs(last_k - first_k)) * volts_per_k
    allowed_v += _CREEP_SIGMAS * test.voc_wander_v + by_light_v
    heat_left_v = test.voc_drop_v * (math.exp(-from_s / (_SLOWEST_TAIL * lag_s)) + _SLOWER_SHARE)
    if -allowed_v - heat_left_v < last_v - first_v < allowed_v:
        return test
    per_log_time_v = (last_v - first_v) / math.log((response.lit_s + _CREEP_ONSET_S) / (from_s + _CREEP_ONSET_S))
    crept_v = per_log_time_v * math.log1p(from_s / _CREEP_ONSET_S)
    drop_v = max(0.0, test.edge_v - first_v + crept_v)
    doubt_v = math.hypot(_UNSEEN_CREEP_SHARE * crept_v, _DROP_DOUBT * drop_v)
    return replace(test, voc_drifts=True, voc_drop_v=drop_v, voc_drop_uncertainty_v=doubt_v, time_constant_s=lag_s)


def learn_from(watched: WatchedBench, test: HeatingTest) -> None:
    model = watched.model
    offset_k = test.voc_drop_v / -model.voc_slope(test.irradiance_w_m2, test.edge_v)
    model.time_constant_s, model.voc_wander_v, model.flicker = (
        test.time_constant_s,
        test.voc_wander_v,
        test.flicker or 0.0,
    )
    model.voc_drifts |= test.voc_drifts
    model.offset_k_per_sun = offset_k * STANDARD_IRRADIANCE_W_M2 / test.irradiance_w_m2
    model.light_heat_k = offset_k


def _time_constant_s(time_s: Floats, drop_v: Floats, settled_drop_v: float) -> float:
    """From the tail of the response, because the slowest part of a sample decides when it has settled."""

    def time_to(time_constants: float) -> float:
        reached = np.flatnonzero(drop_v >= -math.expm1(-time_constants) * settled_drop_v)
        at = int(reached[0]) if len(reached) else len(time_s) - 1
        if at < 2 or time_s[at] < _GAP_RATIO * time_s[at - 1] or drop_v[at - 1] <= drop_v[at - 2]:
            return float(time_s[at])
        # A slow link left a gap after the burst. Bridge it by the burst's last rate.
        left_v = settled_drop_v - drop_v[at - 1]
        rate_per_s = (drop_v[at - 1] - drop_v[at - 2]) / (time_s[at - 1] - time_s[at - 2]) / left_v
        still_to_go = time_constants + math.log(left_v / settled_drop_v)
        return float(min(time_s[at], time_s[at - 1] + _LATE_SLOWING * still_to_go / rate_per_s))

    return max(time_to(1), time_to(2) - time_to(1), _LEAST_TIME_CONSTANT_S)
