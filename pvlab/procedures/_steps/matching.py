"""Compare the lit cell's Voc with that caught as the shutter opened, and cool the plate until they agree."""

import math
from dataclasses import dataclass, replace

from pvlab.physics import thermal_voltage
from pvlab.procedures._steps.second_thermometer import require_sensor_to_follow
from pvlab.procedures._steps.settling import POLL_PERIOD_S, SLOWEST_SETTLING, poll_lit, recent, voc_trend
from pvlab.procedures._watch.sample_model import SampleModel
from pvlab.procedures._watch.watched_bench import NOISE_SIGMAS, Poll, VocScale, WatchedBench

# Light cannot cool a cell. A Voc that asks for a plate this much warmer is not telling temperature.
_IMPOSSIBLE_OFFSET_K = -0.3
_HEATED_WITHIN_K, _HEATED_WITHIN_SHARE = 0.02, 0.02  # what then comes between a reading and its sweep is far less
_TRIM_PERIOD_S = 120.0  # longer than a circulator takes to answer
# If Voc shows this much cooling, and the plate's sensor not even this share of it, the sensor is tried.
_CLEAR_COOLING_K, _LEAST_SHARE_SEEN = 0.3, 0.2
_LEAST_WINDOW_S = 2.0  # over which Voc must be steady: four polls
_LIGHT_GAIN, _OFFSET_GAIN = 0.3, 0.5  # the share of each new reading that is believed; the rest smooths noise
_STUCK_SHARE, _MOST_TRIM_K = 0.3, 1.0  # a plate that made less of its way in one period gets a trim, up to this
_FINEST_STEP_K = 0.01  # finer set points would only mean more commands
_AT_LIMIT_K = 0.1  # the usual settling band
# After a first wait that allows for dead time and a trim, a plate that needs longer than this more cannot cool.
_PATIENCE_S, _PACE_WINDOW_S, _LONGEST_TO_GO_S = 180.0, 45.0, 300.0
_SHORT_OF_AIM_K = 0.2  # nearer than this, any plate is slow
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
    return replace(rise, contact_changed=model.learn_offset(offset_k, irradiance_w_m2, noise_k))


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
    _Steering(watched).to(model.lagged_plate_c - model.offset_k(watched.irradiance_w_m2))


def match_voc(watched: WatchedBench, target: VocTarget, last_v: float, *, band_k: float, deadline_s: float) -> Match:
    """Steer the plate until Voc stays within `band_k` of its target, or it is clear that it will not.

    Each poll gives the junction's excess over the plate, which is the cooling that it needs however far the
    plate still has to go. So the loop needs no tuning to the plate, and a slow circulator cannot make it overshoot.
    """
    model, scale = watched.model, target.scale
    watched.voc_scale = scale
    steer = _Steering(watched)
    window_s = max(_LEAST_WINDOW_S, model.time_constant_s)
    offset_k = model.offset_k(watched.irradiance_w_m2)
    began_s, light_shift_v = watched.now(), 0.0
    deadline_s += SLOWEST_SETTLING * model.time_constant_s
    polls: list[Poll] = []
    plates_c, most_excess_k = [model.lagged_plate_c], 0.0
    while True:
        steer.to(scale.target_c - offset_k)
        watched.sleep(POLL_PERIOD_S)
        poll = poll_lit(watched, last_v)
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
        is_at_its_end = watched.has_levelled_off or steer.is_at_its_end(poll.plate_c)
        is_in_vain = steer.cannot_cool(poll) or poll.time_s - began_s > deadline_s
        if is_matched or (is_steady and is_at_its_end) or is_in_vain:
            has_jumped = model.learn_offset(offset_k, watched.irradiance_w_m2, noise_k)
            return Match(line.end, is_matched, contact_changed=has_jumped and is_matched, light_shift_v=light_shift_v)


def _light_shift_v(watched: WatchedBench, target: VocTarget) -> float:
    """How far lamp drift has moved Voc since the target was caught, for an ideal diode."""
    if target.monitor is None or (monitor := watched.read_monitor(readings=3)) is None:
        return 0.0
    return target.junctions * float(thermal_voltage(target.scale.target_c)) * math.log(monitor / target.monitor)


class _Steering:
    """Gets the plate to a temperature finer than its set point's steps, and despite a steady offset."""

    def __init__(self, watched: WatchedBench) -> None:
        self._watched = watched
        self._owed_k = 0.0
        self._trim_k = 0.0
        self._trimmed_s = watched.now()
        self._trimmed_plate_c = math.inf
        self._is_clipped = False
        self._was_near_s = watched.now()
        self._polls: list[Poll] = []

    def to(self, wanted_c: float) -> None:
        watched, last = self._watched, self._watched.last
        if last is not None and last.time_s - self._trimmed_s > _TRIM_PERIOD_S:
            # A plate that has stopped short of its set point will not get there by itself.
            if abs(last.plate_c - self._trimmed_plate_c) < _STUCK_SHARE * abs(wanted_c - last.plate_c):
                self._trim_k = min(_MOST_TRIM_K, max(-_MOST_TRIM_K, self._trim_k + wanted_c - last.plate_c))
            self._trimmed_s, self._trimmed_plate_c = last.time_s, last.plate_c
        lowest_c, highest_c = watched.set_point_range_c
        exact_c = min(highest_c, max(lowest_c, wanted_c + self._trim_k))
        self._is_clipped = exact_c != wanted_c + self._trim_k
        # Carrying the rounding error forward lets a coarse set point average out to the exact one.
        step_k = max(watched.bench.plate.resolution_k, _FINEST_STEP_K)
        rounded_c = round((exact_c + self._owed_k) / step_k) * step_k
        self._owed_k += exact_c - rounded_c
        watched.set_plate(round(min(highest_c, max(lowest_c, rounded_c)), 3))

    def cannot_cool(self, poll: Poll) -> bool:
        """Whether it falls so slowly that waiting would gain less than it costs, as a heater alone does."""
        watched = self._watched
        self._polls = [*recent(self._polls, _PACE_WINDOW_S), poll]
        first, short_k = self._polls[0], poll.plate_c - (watched.set_point_c or 0.0) + self._trim_k
        if short_k < _SHORT_OF_AIM_K:  # as a plate that hunts is, again and again
            self._was_near_s = poll.time_s
        if poll.time_s - self._was_near_s < _PATIENCE_S:
            return False
        return (first.plate_c - poll.plate_c) * _LONGEST_TO_GO_S < short_k * (poll.time_s - first.time_s)

    def is_at_its_end(self, plate_c: float) -> bool:
        """Whether the plate sits at a limit, and should go beyond it."""
        return self._is_clipped and abs(plate_c - (self._watched.set_point_c or 0.0)) < _AT_LIMIT_K
