"""Before the first step: how fast and how far the sample heats under light, and whether light changes it otherwise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from pvlab._model.records import HeatingTest
from pvlab.config.recipe import PeakVoc
from pvlab.physics import thermal_voltage
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.first_look import require_alone, require_usable, watch_light
from pvlab.procedures._steps.light import catch_voc, last_voltage, light_off
from pvlab.procedures._steps.light_response import DROP_DOUBT, LEVEL_POLLS, LightResponse, poll_each, poll_until
from pvlab.procedures._steps.plate_pulse import PlateResponse, fit_response, pulse_plate
from pvlab.procedures._watch.sample_model import QUICK_S, SampleModel
from pvlab.procedures._watch.watched_bench import WatchedBench

_SHORTEST_S, _FEWEST_POLLS = 20.0, 16  # to show a creep of Voc, also after a slow link has sent the transient
_REST_AFTER_FLASH_S = 1.0  # with the transfer, enough for a wafer. Glass keeps only a little of so short a light
_NEARLY_DONE_SHARE = 0.1  # of its fall, in the later half of the time: heat has then had over four time constants
# A sample that is quick, and whose Voc then stands this still, needs no further test.
_STILL_K, _STILL_SHARE = 0.04, 0.015
_LEAST_HOLD_S, _HOLD_SHARE = 15.0, 0.3  # of the plate's pulse; the share is of the time that heating took
_FULLY_DONE = 1.5  # times as long, after which a hundredth of the heating is left
_HEATED_AFTER, _NEARLY_HEATED_AFTER, _MOSTLY_HEATED_AFTER = 6.0, 4.0, 3.0  # time constants
_SLOWEST_TAIL = 1.25  # times the fitted time constant
_SLOWER_SHARE = 0.015  # of the heating may be slower still, in a frame or in the plate itself
_CREEP_SPAN, _LONGEST_CREEP_WAIT_S = 4.0, 300.0  # creep is watched for until the time has grown by this factor
_CREEP_K, _CREEP_SIGMAS = 0.08, 3.0  # less would not spoil a junction temperature
_MOST_CREEP_K = 5.0  # a later fall that is worth more is likelier a vacuum that has failed
_SLOPE_DOUBT = 0.15  # of what is taken off Voc for the plate's movement
_MOST_IDEALITY = 1.5  # with which Voc follows a change of the light
_CREEP_ONSET_S = 3.0  # where creep begins cannot be seen under the heating. It is anywhere from under 1 s to 30 s
_UNSEEN_CREEP_SHARE = 0.7  # of that creep is uncertain


def learn_heating(
    watched: WatchedBench,
    cells: Sequence[Cell],
    rules: PeakVoc,
    check: Callable[[Cell, HeatingTest], None] = lambda cell, test: None,
) -> None:
    """Test the settled cells, tell their models and save the tests. `check` may refuse one. It ends in the dark."""
    for has_rested in (False, True):
        tests, must_repeat = run_heating_test(watched, cells, rules, has_rested=has_rested)
        for cell in cells:
            cell.attend()
            check(cell, tests[cell])
        for cell in cells:
            learn_from(cell.model, tests[cell])
            watched.save(tests[cell])
            cell.first_flash = None
        cells[-1].connect()
        light_off(watched, float(tests[cells[-1]].voltage[-1]))
        if not must_repeat:
            return
        watched.wait(_HEATED_AFTER * max(test.time_constant_s for test in tests.values()))


def run_heating_test(
    watched: WatchedBench, cells: Sequence[Cell], rules: PeakVoc, *, has_rested: bool
) -> tuple[dict[Cell, HeatingTest], bool]:
    """Light the cells over a steady plate until they have stopped heating. The light is left on.

    Also returns whether the test must be repeated after a rest, because a cell was cooling from earlier work,
    or may have come loose meanwhile.
    """
    responses = _heat(watched, cells, rules)
    tests = {response.cell: response.as_heat() for response in responses}
    slow = [response for response in responses if not _is_quick(response, tests[response.cell])]
    if not slow:
        flicker = watch_light(cells[-1].sweeper)[1]
        return {cell: replace(test, flicker=flicker) for cell, test in tests.items()}, False

    # Heat leaves with the time constant with which Voc follows the plate. What goes on for longer is creep.
    were_rising = [response for response in slow if response.later_half(response.lit_s)[0] > 0]
    poll_until(slow, _FULLY_DONE * slow[0].lit_s)
    heated_s, witness = slow[0].lit_s, slow[-1].cell
    witness.connect()
    first_a, flicker = watch_light(witness.sweeper)
    tests = {cell: replace(test, flicker=flicker) for cell, test in tests.items()}
    has_moved = pulse_plate(watched, max(_LEAST_HOLD_S, _HOLD_SHARE * heated_s), partial(poll_each, slow))
    for one in slow:
        guess = PlateResponse(one.to_plate.slope_v_per_k, tests[one.cell].time_constant_s)
        likely_below_s = heated_s / _NEARLY_HEATED_AFTER
        one.to_plate = (
            fit_response(one.polls, heated_s / 2, guess.slope_v_per_k, likely_below_s) if has_moved else guess
        )
    lags_s = {one: one.to_plate.time_constant_s for one in slow}
    if not has_rested and any(heated_s < _MOSTLY_HEATED_AFTER * lags_s[one] for one in were_rising):
        return tests | {one.cell: replace(tests[one.cell], time_constant_s=lags_s[one]) for one in slow}, True
    from_s = {one: max(one.polls[LEVEL_POLLS].time_s, min(heated_s, _HEATED_AFTER * lags_s[one])) for one in slow}
    latest_s = max(from_s.values())
    poll_until(slow, slow[0].lit_s + min(_MOSTLY_HEATED_AFTER * max(lags_s.values()), rules.deadline_s))
    poll_until(slow, min(_CREEP_SPAN * latest_s, latest_s + _LONGEST_CREEP_WAIT_S))
    brighter = watch_light(witness.sweeper)[0] / first_a
    light_change = abs(math.log(brighter)) if brighter > 0 else 0.0
    judged = {}
    for one in slow:
        by_light_v = _MOST_IDEALITY * one.cell.model.junctions * float(thermal_voltage(one.plate_c)) * light_change
        test = replace(one.as_heat(), flicker=flicker, voc_wander_v=one.later_half(heated_s)[2])
        tests[one.cell] = test
        judged[one.cell] = _judged(test, one, from_s[one], by_light_v)
    crept_k = [(tests[one.cell].voc_drop_v - judged[one.cell].voc_drop_v) / -one.to_plate.slope_v_per_k for one in slow]
    return (tests, True) if not has_rested and max(crept_k) > _MOST_CREEP_K else (tests | judged, False)


def _is_quick(response: LightResponse, test: HeatingTest) -> bool:
    change_v, fall_v, wander_v = response.later_half(response.lit_s)
    still_v = max(_STILL_K * -response.to_plate.slope_v_per_k, _STILL_SHARE * fall_v) + 2 * wander_v
    return abs(change_v) < still_v and test.time_constant_s < QUICK_S


def _heat(watched: WatchedBench, cells: Sequence[Cell], rules: PeakVoc) -> list[LightResponse]:
    """Let the light in, and watch Voc until it has nearly stopped falling."""
    *others, last = cells
    for cell in others:  # each is kept, so that a dead cell does not cost the others theirs
        if cell.first_flash is None:
            cell.connect()
            plate_c = watched.poll().plate_c
            cell.first_flash = (plate_c, catch_voc(watched, plate_c, rules.record_s, is_brief=True, ends_dark=True))
            watched.wait(_REST_AFTER_FLASH_S)
    last.connect()
    plate_c, began_s = watched.model.lagged_plate_c, watched.now()
    transient = catch_voc(watched, plate_c, rules.record_s, is_brief=bool(others))
    responses = []
    for cell in (last, *others):
        dark_c, own = (plate_c, transient) if cell is last or cell.first_flash is None else cell.first_flash
        cell.connect()
        require_usable(watched, cell.sweeper, last_voltage(own))
        guess = PlateResponse(cell.model.voc_slope(watched.irradiance_w_m2, own.target_v))
        responses.append(LightResponse(watched, cell, own, began_s + transient.edge_s, dark_c, guess, []))
        responses[-1].poll()
    if watched.bench.switch:
        require_alone(watched, (last, *others)[-1].sweeper)
    responses = [*responses[1:], responses[0]]
    while True:
        is_long_enough = poll_each(responses).time_s >= _SHORTEST_S and len(responses[0].polls) >= _FEWEST_POLLS
        if is_long_enough and (all(map(_is_nearly_heated, responses)) or responses[0].lit_s > rules.deadline_s):
            return responses


def _is_nearly_heated(response: LightResponse) -> bool:
    change_v, fall_v, wander_v = response.later_half(response.lit_s)
    return -change_v < _NEARLY_DONE_SHARE * abs(fall_v) + wander_v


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


def learn_from(model: SampleModel, test: HeatingTest) -> None:
    offset_k = test.voc_drop_v / -model.voc_slope(test.irradiance_w_m2, test.edge_v)
    model.time_constant_s, model.voc_wander_v, model.flicker = (
        test.time_constant_s,
        test.voc_wander_v,
        test.flicker or 0.0,
    )
    model.voc_drifts |= test.voc_drifts
    model.offset_k_per_sun = offset_k * STANDARD_IRRADIANCE_W_M2 / test.irradiance_w_m2
    model.light_heat_k = offset_k
