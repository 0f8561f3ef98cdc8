"""Cool the plate until the lit cell's Voc is back at the value caught as the shutter opened."""

import math
from dataclasses import dataclass, replace

from pvlab.physics import thermal_voltage
from pvlab.procedures.second_thermometer import require_sensor_to_follow
from pvlab.procedures.settling import POLL_PERIOD_S, poll_lit, recent, voc_trend
from pvlab.procedures.station import Poll, Station, VocScale

# Light cannot cool a cell. A Voc that asks for a plate this much warmer is not telling temperature.
_IMPOSSIBLE_OFFSET_K = -0.3
_TRIM_PERIOD_S = 120.0
# If Voc shows this much cooling, and the plate's sensor not even this share of it, the sensor is tried.
_CLEAR_COOLING_K, _LEAST_SHARE_SEEN = 0.3, 0.2


@dataclass(frozen=True)
class Target:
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


def match_voc(station: Station, target: Target, last_v: float, *, band_k: float, deadline_s: float) -> Match:
    """Steer the plate until Voc stays within `band_k` of its target, or it is clear that it will not.

    Each poll gives the junction's excess over the plate, which is the cooling that it needs however far the
    plate still has to go. So the loop needs no tuning to the plate, and a slow circulator cannot wind it up.
    """
    model, scale = station.model, target.scale
    station.voc_scale = scale
    steer = _Steering(station)
    window_s = max(2.0, model.time_constant_s)
    offset_k = model.offset_k(station.irradiance_w_m2)
    began_s, light_shift_v = station.now(), 0.0
    polls: list[Poll] = []
    plates_c, most_excess_k = [model.lagged_plate_c], 0.0
    while True:
        steer.to(scale.target_c - offset_k)
        station.sleep(POLL_PERIOD_S)
        poll = poll_lit(station, last_v)
        last_v = poll.v_oc
        light_shift_v += 0.3 * (_light_shift_v(station, target) - light_shift_v)
        polls = [*recent(polls, window_s), replace(poll, v_oc=poll.v_oc - light_shift_v)]
        heat_to_come_k = model.offset_k(station.irradiance_w_m2) - model.light_heat_k
        seen_k = scale.target_c + scale.excess_k(polls[-1].v_oc) - model.lagged_plate_c + heat_to_come_k
        offset_k += 0.5 * (seen_k - offset_k)

        line, volts_per_k = voc_trend(polls), -scale.slope_v_per_k
        plates_c.append(poll.plate_c)
        most_excess_k = max(most_excess_k, scale.excess_k(line.end) - 4 * line.end_noise / volts_per_k)
        is_steady = polls[-1].time_s - polls[0].time_s >= window_s and (
            abs(line.change) <= 2 * band_k * volts_per_k + line.change_noise
        )
        cooled_k = most_excess_k - scale.excess_k(line.end)
        is_sensor_still = max(plates_c) - min(plates_c) < _LEAST_SHARE_SEEN * cooled_k
        if is_sensor_still and cooled_k > _CLEAR_COOLING_K:
            require_sensor_to_follow(station)
            plates_c.append(math.inf)  # it has moved
            last_v, polls = station.read_voc(), []
            continue
        if offset_k < _IMPOSSIBLE_OFFSET_K - 4 * (target.uncertainty_v + poll.v_oc_noise) / volts_per_k:
            return Match(line.end, False, voc_drifts=True)
        is_matched = is_steady and abs(line.end - scale.target_v) <= band_k * volts_per_k + line.end_noise
        is_at_its_end = station.has_levelled_off or steer.is_at_its_end(poll.plate_c)
        if is_matched or (is_steady and is_at_its_end) or poll.time_s - began_s > deadline_s:
            noise_k = (target.uncertainty_v + poll.v_oc_noise) / volts_per_k
            has_jumped = model.learn_offset(offset_k, station.irradiance_w_m2, noise_k)
            return Match(line.end, is_matched, contact_changed=has_jumped and is_matched)


def _light_shift_v(station: Station, target: Target) -> float:
    """How far lamp drift has moved Voc since the target was caught, for an ideal diode."""
    if target.monitor is None or (monitor := station.read_monitor(readings=3)) is None:
        return 0.0
    return target.junctions * float(thermal_voltage(target.scale.target_c)) * math.log(monitor / target.monitor)


class _Steering:
    """Gets the plate to a temperature finer than its set point's steps, and despite a steady offset."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._owed_k = 0.0
        self._trim_k = 0.0
        self._trimmed_s = station.now()
        self._trimmed_plate_c = math.inf
        self._is_clipped = False

    def to(self, wanted_c: float) -> None:
        station, last = self._station, self._station.last
        if last is not None and last.time_s - self._trimmed_s > _TRIM_PERIOD_S:
            # A plate that has stopped short of its set point will not get there by itself.
            if abs(last.plate_c - self._trimmed_plate_c) < 0.3 * abs(wanted_c - last.plate_c):
                self._trim_k = min(1.0, max(-1.0, self._trim_k + wanted_c - last.plate_c))
            self._trimmed_s, self._trimmed_plate_c = last.time_s, last.plate_c
        lowest_c, highest_c = station.set_point_range_c
        exact_c = min(highest_c, max(lowest_c, wanted_c + self._trim_k))
        self._is_clipped = exact_c != wanted_c + self._trim_k
        # Carrying the rounding error forward lets a coarse set point average out to the exact one.
        step_k = max(station.bench.plate.resolution_k, 0.01)
        rounded_c = round((exact_c + self._owed_k) / step_k) * step_k
        self._owed_k += exact_c - rounded_c
        station.set_plate(round(min(highest_c, max(lowest_c, rounded_c)), 3))

    def is_at_its_end(self, plate_c: float) -> bool:
        """Whether the plate sits at a limit, and should go beyond it."""
        return self._is_clipped and abs(plate_c - (self._station.set_point_c or 0.0)) < 0.1
