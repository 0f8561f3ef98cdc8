"""Before the first step: how fast and how far the sample heats under light, and whether light changes it otherwise."""

import math
from collections.abc import Callable
from dataclasses import replace

from pvlab._model.records import HeatingTest
from pvlab.config.recipe import PeakVoc
from pvlab.physics import thermal_voltage
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2
from pvlab.procedures._steps.first_look import require_usable, watch_light
from pvlab.procedures._steps.light import catch_voc, last_voltage, light_off
from pvlab.procedures._steps.light_response import DROP_DOUBT, LEVEL_POLLS, LightResponse
from pvlab.procedures._steps.plate_pulse import PlateResponse, fit_response, pulse_plate
from pvlab.procedures._steps.sweeps import Sweeper
from pvlab.procedures._watch.watched_bench import WatchedBench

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
_UNSEEN_CREEP_SHARE = 0.7  # of that creep is uncertain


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
        return replace(test, flicker=watch_light(sweeper)[1]), False

    # Heat leaves with the time constant with which Voc follows the plate. What goes on for longer is creep.
    response.poll_until(_FULLY_DONE * response.lit_s)
    heated_s, (first_a, flicker) = response.lit_s, watch_light(sweeper)
    if pulse_plate(watched, max(_LEAST_HOLD_S, _HOLD_SHARE * heated_s), response.poll):
        response.to_plate = fit_response(response.polls, heated_s / 2, guessed_v_per_k, heated_s / _NEARLY_HEATED_AFTER)
    else:
        response.to_plate = PlateResponse(guessed_v_per_k, test.time_constant_s)
    lag_s = response.to_plate.time_constant_s
    if change_v > 0 and heated_s < _MOSTLY_HEATED_AFTER * lag_s and not has_rested:
        return replace(test, time_constant_s=lag_s), True
    from_s = max(response.polls[LEVEL_POLLS].time_s, min(heated_s, _HEATED_AFTER * lag_s))
    response.poll_until(response.lit_s + min(_MOSTLY_HEATED_AFTER * lag_s, rules.deadline_s))
    response.poll_until(min(_CREEP_SPAN * from_s, from_s + _LONGEST_CREEP_WAIT_S))
    brighter = watch_light(sweeper)[0] / first_a
    light_change = abs(math.log(brighter)) if brighter > 0 else 0.0
    by_light_v = _MOST_IDEALITY * watched.model.junctions * float(thermal_voltage(test.plate_c)) * light_change
    test = replace(response.as_heat(), flicker=flicker, voc_wander_v=response.later_half(heated_s)[2])
    return _judged(test, response, from_s, by_light_v), False


def _heat(watched: WatchedBench, sweeper: Sweeper, rules: PeakVoc) -> LightResponse:
    """Let the light in, and watch Voc until it has nearly stopped falling."""
    plate_c, opened_s = watched.model.lagged_plate_c, watched.now()
    transient = catch_voc(watched, plate_c, rules.record_s)
    require_usable(watched, sweeper, last_voltage(transient))
    guess = PlateResponse(watched.model.voc_slope(watched.irradiance_w_m2, transient.target_v))
    response = LightResponse(watched, transient, opened_s + transient.edge_s, plate_c, guess, [])
    while True:
        if response.poll().time_s >= _SHORTEST_S and len(response.polls) >= _FEWEST_POLLS:
            change_v, fall_v, wander_v = response.later_half(response.lit_s)
            if -change_v < _NEARLY_DONE_SHARE * abs(fall_v) + wander_v or response.lit_s > rules.deadline_s:
                return response


def _judged(test: HeatingTest, response: LightResponse, from_s: float, by_light_v: float) -> HeatingTest:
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
    doubt_v = math.hypot(_UNSEEN_CREEP_SHARE * crept_v, DROP_DOUBT * drop_v)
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
