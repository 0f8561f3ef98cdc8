"""Compare the lit cell's Voc with that caught as the shutter opened, and cool the plate until they agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pvlab.physics import thermal_voltage
from pvlab.procedures._steps.second_thermometer import require_sensor_to_follow
from pvlab.procedures._steps.settling import POLL_PERIOD_S, SLOWEST_SETTLING, poll_lit, recent, voc_trend
from pvlab.procedures._steps.steering import Steering
from pvlab.procedures._watch.sample_model import SampleModel
from pvlab.procedures._watch.watched_bench import NOISE_SIGMAS, Poll, VocScale, WatchedBench

# Light cannot cool a cell. A Voc that asks for a plate this much warmer is not telling temperature.
_IMPOSSIBLE_OFFSET_K = -0.3
_HEATED_WITHIN_K, _HEATED_WITHIN_SHARE = 0.02, 0.02  # what then comes between a reading and its sweep is far less
# If Voc shows this much cooling, and the plate's sensor not even this share of it, the sensor is tried.
_CLEAR_COOLING_K, _LEAST_SHARE_SEEN = 0.3, 0.2
_LEAST_WINDOW_S = 2.0  # over which Voc must be steady: four polls
_LIGHT_GAIN, _OFFSET_GAIN = 0.3, 0.5  # the share of each new reading that is believed; the rest smooths noise
# A quick sample may be swept as it passes its target, if it moves by no more than so many bands meanwhile.
_PASSING_BANDS = 3.0
_SPEED_S = 1.2  # over which its speed is taken
_SOON_S, _NOW_S = 1.0, 0.12  # before that moment it is read without a pause; and another poll would come too late
_SENSOR_LAG_S = 1.0  # that a plate's sensor may have, and which then shows as an error of the offset
_HUNTING_SHARE = 0.3  # of its amplitude is error, because sensor and sample follow a swinging plate unequally


@dataclass(frozen=True)
class VocTarget:
    scale: VocScale
    uncertainty_v: float
    monitor: float | None  # the monitor cell's signal when Voc was caught
    junctions: int  # in series


@dataclass(frozen=True)
class Match:
    v_oc: float  # as it would be under the light of the moment when the target was caught
    is_matched: bool
    voc_drifts: bool = False
    contact_changed: bool = False
    light_shift_v: float = 0.0  # what the lamp's drift has added to Voc since


def read_rise(watched: WatchedBench, target: VocTarget, last_v: float) -> Match:
    """Voc over a plate that stays where it is, once the light has all but finished heating the junction."""
    model, scale, irradiance_w_m2 = watched.model, target.scale, watched.irradiance_w_m2
    watched.voc_scale = None if model.voc_drifts else scale
    left_k = max(_HEATED_WITHIN_K, _HEATED_WITHIN_SHARE * model.offset_k(irradiance_w_m2))
    poll = poll_lit(watched, last_v)
    while model.heat_to_come_k(irradiance_w_m2) > left_k:
        watched.sleep(POLL_PERIOD_S)
        poll = poll_lit(watched, poll.v_oc)
    light_shift_v = _light_shift_v(watched, target)
    rise = Match(poll.v_oc - light_shift_v, False, light_shift_v=light_shift_v)
    if model.voc_drifts:
        return rise
    offset_k, noise_k = _offset_k(watched, scale, rise.v_oc), _noise_k(watched, target, poll)
    if offset_k < _IMPOSSIBLE_OFFSET_K - NOISE_SIGMAS * noise_k:
        return replace(rise, voc_drifts=True)
    return replace(rise, contact_changed=model.learn_offset(offset_k, irradiance_w_m2, noise_k, is_by_slope=True))


def _offset_k(watched: WatchedBench, scale: VocScale, v_oc: float) -> float:
    """The junction's excess over the plate, once the light has finished heating it."""
    model = watched.model
    return scale.target_c + scale.excess_k(v_oc) - model.lagged_plate_c + model.heat_to_come_k(watched.irradiance_w_m2)


def _noise_k(watched: WatchedBench, target: VocTarget, poll: Poll) -> float:
    """Of that excess."""
    model = watched.model
    by_voc_k = (target.uncertainty_v + poll.v_oc_noise + model.voc_wander_v) / -target.scale.slope_v_per_k
    return by_voc_k + _HUNTING_SHARE * watched.hunting.reaching_k(model.time_constant_s)


def begin_cooling(watched: WatchedBench, model: SampleModel) -> None:
    """By as much as this cell needed before."""
    Steering(watched).to(model.lagged_plate_c - model.offset_k(watched.irradiance_w_m2))


def match_voc(
    watched: WatchedBench,
    target: VocTarget,
    last_v: float,
    *,
    band_k: float,
    deadline_s: float,
    sweep_s: float = math.inf,
) -> Match:
    """Steer the plate until Voc stays within `band_k` of its target, or it is clear that it will not.

    Each poll gives the junction's excess over the plate, which is the cooling that it needs however far the
    plate still has to go. So the loop needs no tuning to the plate, and a slow circulator cannot make it overshoot.
    If a sweep of `sweep_s` is soon over, Voc need not stay: it is enough that it will be there as the sweep begins.
    """
    model, scale = watched.model, target.scale
    watched.voc_scale = scale
    steer = Steering(watched)
    window_s = max(_LEAST_WINDOW_S, model.time_constant_s)
    offset_k = model.offset_k(watched.irradiance_w_m2)
    began_s, light_shift_v, pause_s = watched.now(), 0.0, POLL_PERIOD_S
    deadline_s += SLOWEST_SETTLING * model.time_constant_s
    polls: list[Poll] = []
    plates_c, most_excess_k = [model.lagged_plate_c], 0.0
    steer.follow(watched.poll())
    while True:
        steer.to(scale.target_c - offset_k, pushes=True)
        watched.sleep(pause_s)
        poll = poll_lit(watched, last_v)
        steer.follow(poll)
        last_v = poll.v_oc
        light_shift_v += _LIGHT_GAIN * (_light_shift_v(watched, target) - light_shift_v)
        polls = [*recent(polls, window_s), replace(poll, v_oc=poll.v_oc - light_shift_v)]
        offset_k += _OFFSET_GAIN * (_offset_k(watched, scale, polls[-1].v_oc) - offset_k)

        line, volts_per_k = voc_trend(polls), -scale.slope_v_per_k
        # Voc cannot be held more still than lamp and plate allow. What is left goes into the junction's temperature.
        wander_k, hunting_k = model.voc_wander_v / volts_per_k, watched.hunting.reaching_k(model.time_constant_s)
        within_k = band_k + wander_k + hunting_k
        plates_c.append(poll.plate_c)
        most_excess_k = max(
            most_excess_k, scale.excess_k(line.end) - NOISE_SIGMAS * (line.end_noise / volts_per_k + wander_k)
        )
        is_window_full = polls[-1].time_s - polls[0].time_s >= window_s
        is_steady = is_window_full and abs(line.change) <= 2 * within_k * volts_per_k + line.change_noise
        cooled_k = most_excess_k - scale.excess_k(line.end)
        is_sensor_still = max(plates_c) - min(plates_c) < _LEAST_SHARE_SEEN * cooled_k
        if is_sensor_still and cooled_k > _CLEAR_COOLING_K:
            require_sensor_to_follow(watched)
            plates_c.append(math.inf)  # it has moved
            last_v, polls = watched.read_voc(), []
            continue
        noise_k = _noise_k(watched, target, poll)
        if offset_k < _IMPOSSIBLE_OFFSET_K - NOISE_SIGMAS * noise_k:
            return Match(line.end, False, voc_drifts=True)
        is_matched = is_steady and abs(line.end - scale.target_v) <= within_k * volts_per_k + line.end_noise
        v_oc, pause_s = line.end, POLL_PERIOD_S
        if not is_matched and (passing := _passing(watched, polls, band_k * volts_per_k, sweep_s)):
            to_go_s = (scale.target_v - passing.v_oc) / (passing.speed_v_s or math.inf)
            if _NOW_S < to_go_s < _SOON_S:
                pause_s = 0.0  # lest it pass between two polls
            elif abs(passing.v_oc - scale.target_v) <= within_k * volts_per_k + passing.noise_v:
                v_oc, is_matched = passing.v_oc, True
                noise_k += _SENSOR_LAG_S * abs(passing.speed_v_s) / volts_per_k
        is_at_its_end = watched.has_levelled_off or steer.is_at_its_end(poll.plate_c)
        is_in_vain = steer.cannot_cool(poll) or poll.time_s - began_s > deadline_s
        if is_matched or (is_steady and is_at_its_end) or is_in_vain:
            steer.to(scale.target_c - offset_k)
            has_jumped = model.learn_offset(offset_k, watched.irradiance_w_m2, noise_k)
            return Match(v_oc, is_matched, contact_changed=has_jumped and is_matched, light_shift_v=light_shift_v)


class _Passing(NamedTuple):
    v_oc: float  # as it will be when a sweep that is asked for now begins
    noise_v: float
    speed_v_s: float


def _passing(watched: WatchedBench, polls: Sequence[Poll], band_v: float, sweep_s: float) -> _Passing | None:
    """None if Voc moves too fast for a sweep, or the sample is too slow to foresee."""
    last = recent(polls, _SPEED_S)
    if not watched.model.is_quick or (seconds := last[-1].time_s - last[0].time_s) < _SPEED_S:
        return None
    line, loading_s = voc_trend(last), watched.bench.smu.sweep_loading_s
    speed_v_s = line.change / seconds
    if abs(speed_v_s) * (loading_s + sweep_s) > _PASSING_BANDS * band_v:
        return None
    return _Passing(line.end + speed_v_s * loading_s / 2, line.end_noise, speed_v_s)  # half, for it is slowing down


def _light_shift_v(watched: WatchedBench, target: VocTarget) -> float:
    """How far lamp drift has moved Voc since the target was caught, for an ideal diode."""
    if target.monitor is None or (monitor := watched.read_monitor(readings=3)) is None:
        return 0.0
    return target.junctions * float(thermal_voltage(target.scale.target_c)) * math.log(monitor / target.monitor)
