"""Before the first step: how fast and how far the sample heats under light."""

import math

import numpy as np

from pvlab._model import Floats, Transient
from pvlab._model.records import HeatingTest, utc_now
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2
from pvlab.procedures._steps.light import catch_voc, last_voltage
from pvlab.procedures._steps.settling import poll_lit, recent, scatter, voc_trend
from pvlab.procedures._watch.watched_bench import Poll, WatchedBench

_SHORTEST_S, _LONGEST_S = 10.0, 600.0  # to show a slow creep of Voc, and to settle thick glass without vacuum
_LEVEL_POLLS, _NOISE_POLLS = 6, 40  # averaged for Voc's level, and for its noise
# Voc is steady when the later half of the test moves it by less than this share of its fall, or than this.
_STEADY_SHARE, _STEADY_K = 0.04, 0.003
_STEADY_FOR = 1.5  # times the time that it took: heating and creep cancel for a while at a turning point
_DRIFT_K = 0.1  # less would not spoil a junction temperature
_RISE_SIGMAS, _TREND_SIGMAS = 7.0, 3.0  # a rise is looked for at every poll, so it needs the stronger proof
_GAP_RATIO = 5.0  # a reading this many times later than the one before it follows a slow link's transfer
_LATE_SLOWING = 1.8  # glass heats about half as fast after the transient as at its end
_LEAST_TIME_CONSTANT_S = 0.05  # quicker than any wafer


def run_heating_test(watched: WatchedBench, record_s: float) -> HeatingTest:
    """Light the sample over a steady plate until Voc is steady, to learn how fast and how far it heats.

    Heat can only lower Voc. If it rises, or never settles, the light is changing the cell itself.
    The light is left on.
    """
    plate_c, opened_s = watched.model.lagged_plate_c, watched.now()
    transient = catch_voc(watched, plate_c, record_s)
    edge_v, opened_s = transient.target_v, opened_s + transient.edge_s
    slope = watched.model.voc_slope(watched.irradiance_w_m2, edge_v)
    polls: list[Poll] = []
    steady_since_s = math.inf
    lowest_v, last_v, voc_drifts = math.inf, last_voltage(transient), None
    while voc_drifts is None:
        poll = poll_lit(watched, last_v)
        last_v, lit_s = poll.v_oc, poll.time_s - opened_s
        # The lamp warms the plate a little too. That is not the sample's doing.
        polls.append(Poll(lit_s, poll.plate_c, poll.v_oc - slope * (poll.plate_c - plate_c), poll.v_oc_noise))
        late = voc_trend(recent(polls, lit_s / 2))
        volts = [poll.v_oc for poll in polls[-_NOISE_POLLS:]]
        level_v = float(np.mean(volts[-_LEVEL_POLLS:]))
        level_noise_v = scatter(volts) / math.sqrt(_LEVEL_POLLS)  # from lamp, meter and the plate's sensor alike
        lowest_v = min(lowest_v, level_v) if len(polls) >= _LEVEL_POLLS else lowest_v
        allowed_v = max(_STEADY_SHARE * (edge_v - late.end), _STEADY_K * -slope)
        is_steady = abs(late.change) + 2 * late.change_noise < allowed_v
        steady_since_s = min(steady_since_s, lit_s) if is_steady else math.inf
        drift_v = _DRIFT_K * -slope
        if len(polls) >= 2 * _LEVEL_POLLS and level_v - lowest_v > drift_v + _RISE_SIGMAS * level_noise_v:
            voc_drifts = True
        elif lit_s >= max(_SHORTEST_S, _STEADY_FOR * steady_since_s):
            voc_drifts = False
        elif lit_s > _LONGEST_S:
            voc_drifts = abs(late.change) > drift_v + _TREND_SIGMAS * late.change_noise
        watched.sleep(min(1.0, max(0.2, lit_s / 60)))  # often at first, while Voc moves quickly
    time_s, voltage = _joined(transient, polls)
    drop_v = max(0.0, edge_v - (lowest_v if voc_drifts else level_v))
    lag_s = _time_constant_s(time_s, edge_v - voltage, drop_v)
    light_w_m2 = watched.irradiance_w_m2
    return HeatingTest(opened_s, utc_now(), light_w_m2, plate_c, edge_v, drop_v, lag_s, voc_drifts, time_s, voltage)


def learn_from(watched: WatchedBench, test: HeatingTest) -> None:
    model = watched.model
    offset_k = test.voc_drop_v / -model.voc_slope(test.irradiance_w_m2, test.edge_v)
    model.time_constant_s, model.voc_drifts = test.time_constant_s, test.voc_drifts
    model.offset_k_per_sun = offset_k * STANDARD_IRRADIANCE_W_M2 / test.irradiance_w_m2
    model.light_heat_k = offset_k


def _joined(transient: Transient, polls: list[Poll]) -> tuple[Floats, Floats]:
    """The fitted transient and the slow polls as one record, from the light's edge."""
    lit = transient.fit_time_s > transient.edge_s
    return (
        np.concatenate([transient.fit_time_s[lit] - transient.edge_s, [poll.time_s for poll in polls]]),
        np.concatenate([transient.fit_voltage[lit], [poll.v_oc for poll in polls]]),
    )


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
