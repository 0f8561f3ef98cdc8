"""Letting the light in: the Voc transient of each step, and the probe of the sample before the first."""

import math

import numpy as np

from pvlab.analysis.data import Floats, Transient
from pvlab.analysis.transient import DARK_FRACTION, NoLightEdge, fit_transient
from pvlab.errors import BenchError, Cause
from pvlab.physics.constants import STANDARD_IRRADIANCE_W_M2
from pvlab.procedures.settling import poll_lit, recent, scatter, voc_trend
from pvlab.procedures.station import Disturbed, Poll, Station
from pvlab.storage.runs.records import Probe, utc_now

# Long enough to show a slow creep of Voc; long enough for thick glass without vacuum.
_SHORTEST_PROBE_S, _LONGEST_PROBE_S = 10.0, 600.0
_LONGEST_DARKENING_S, _DARKENING_POLL_S = 30.0, 0.5  # a cell with slow ions keeps its Voc for seconds
_CHECK_LIGHT = "Check that the lamp is on, the shutter moves, and the probes touch the cell the right way round"


def catch_voc(station: Station, set_point_c: float, record_s: float) -> Transient:
    """Record Voc as the light comes on, and leave the light on."""
    began_s = station.now()
    readings = station.record_opening(record_s)
    try:
        transient = fit_transient(
            readings.time_s, readings.voltage, set_point_c=set_point_c, irradiance_w_m2=station.irradiance_w_m2
        )
    except NoLightEdge as error:
        raise Disturbed(f"{error}. {_CHECK_LIGHT}") from error
    if readings.in_compliance[-5:].all():
        raise Disturbed(
            f"Voc is at the voltage limit ({transient.peak_v:.2f} V). Check that the probes touch the cell, "
            "and that sweep.voltage_limit_v is above its Voc"
        )
    station.note_light(True, began_s + transient.edge_s)
    station.bench.light_seen.lit_v = last_voltage(transient)
    model = station.model
    model.least_target_uncertainty_v = min(model.least_target_uncertainty_v, transient.target_uncertainty_v)
    return transient


def last_voltage(transient: Transient) -> float:
    return float(np.median(transient.voltage[-9:]))


def light_on(station: Station) -> float:
    """Switch the light on, and return Voc as soon as the shutter has finished moving."""
    smu = station.bench.smu
    dark_v = 0.0 if station.is_lit else smu.read_voltage()
    station.set_light(True)
    deadline_s, before_v = station.now() + 3.0, math.nan
    while True:
        v_oc = smu.read_voltage()
        if v_oc > 0.02 and dark_v < DARK_FRACTION * v_oc and -0.01 * v_oc < v_oc - before_v < 3e-4 * v_oc:
            station.bench.light_seen.lit_v = v_oc
            return v_oc
        if station.now() > deadline_s:
            raise Disturbed(f"Voc went from {dark_v:.3f} V in the dark to {v_oc:.3f} V under light. {_CHECK_LIGHT}")
        before_v = v_oc


def light_off(station: Station, lit_v: float) -> None:
    """Close the shutter, and let the cell confirm it: many shutters cannot."""
    if not station.bench.can_switch_light:
        return
    station.set_light(False)
    deadline_s = station.now() + max(_LONGEST_DARKENING_S, station.bench.file.limits.outage_s)
    while station.read_voc() > DARK_FRACTION * lit_v:
        if station.now() > deadline_s:
            raise BenchError("The cell is still lit, so the shutter has stuck open. Look at it.", cause=Cause.SHUTTER)
        station.wait(_DARKENING_POLL_S)
        station.set_light(False)  # the command may have been lost
    station.bench.light_seen.may_be_lit = False


def probe_sample(station: Station, record_s: float) -> Probe:
    """Light the sample over a steady plate until Voc is steady, to learn how fast and how far it heats.

    Heat can only lower Voc. If it rises, or never settles, the light is changing the cell itself.
    The light is left on.
    """
    plate_c, opened_s = station.model.lagged_plate_c, station.now()
    transient = catch_voc(station, plate_c, record_s)
    edge_v, opened_s = transient.target_v, opened_s + transient.edge_s
    slope = station.model.voc_slope(station.irradiance_w_m2, edge_v)
    polls: list[Poll] = []
    steady_since_s = math.inf
    lowest_v, last_v, voc_drifts = math.inf, last_voltage(transient), None
    while voc_drifts is None:
        poll = poll_lit(station, last_v)
        last_v, lit_s = poll.v_oc, poll.time_s - opened_s
        # The lamp warms the plate a little too. That is not the sample's doing.
        polls.append(Poll(lit_s, poll.plate_c, poll.v_oc - slope * (poll.plate_c - plate_c), poll.v_oc_noise))
        late = voc_trend(recent(polls, lit_s / 2))
        # Of a mean of six polls, whether it comes from the lamp, the meter or the plate's sensor.
        level_noise_v = scatter([poll.v_oc for poll in polls[-40:]]) / math.sqrt(6)
        level_v = float(np.mean([poll.v_oc for poll in polls[-6:]]))
        lowest_v = min(lowest_v, level_v) if len(polls) >= 6 else lowest_v
        is_steady = abs(late.change) + 2 * late.change_noise < max(0.04 * (edge_v - late.end), -0.003 * slope)
        # Heating and creep cancel for a while at a turning point, so steadiness must last.
        steady_since_s = min(steady_since_s, lit_s) if is_steady else math.inf
        if len(polls) >= 12 and level_v - lowest_v > -0.1 * slope + 7 * level_noise_v:
            voc_drifts = True
        elif lit_s >= max(_SHORTEST_PROBE_S, 1.5 * steady_since_s):
            voc_drifts = False
        elif lit_s > _LONGEST_PROBE_S:
            voc_drifts = abs(late.change) > -0.1 * slope + 3 * late.change_noise
        station.sleep(min(1.0, max(0.2, lit_s / 60)))
    time_s, voltage = _joined(transient, polls)
    settled_v = lowest_v if voc_drifts else level_v
    drop_v = max(0.0, edge_v - settled_v)
    return Probe(
        opened_s,
        utc_now(),
        station.irradiance_w_m2,
        plate_c,
        edge_v,
        drop_v,
        _time_constant_s(time_s, edge_v - voltage, drop_v),
        voc_drifts,
        time_s,
        voltage,
    )


def apply_probe(station: Station, probe: Probe) -> None:
    model = station.model
    offset_k = probe.voc_drop_v / -model.voc_slope(probe.irradiance_w_m2, probe.edge_v)
    model.time_constant_s, model.voc_drifts = probe.time_constant_s, probe.voc_drifts
    model.offset_k_per_sun = offset_k * STANDARD_IRRADIANCE_W_M2 / probe.irradiance_w_m2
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
        if at < 2 or time_s[at] < 5 * time_s[at - 1] or drop_v[at - 1] <= drop_v[at - 2]:
            return float(time_s[at])
        # A slow link left a gap after the burst. Bridge it by the burst's last rate, which glass later halves.
        left_v = settled_drop_v - drop_v[at - 1]
        rate_per_s = (drop_v[at - 1] - drop_v[at - 2]) / (time_s[at - 1] - time_s[at - 2]) / left_v
        still_to_go = time_constants + math.log(left_v / settled_drop_v)
        return float(min(time_s[at], time_s[at - 1] + 1.8 * still_to_go / rate_per_s))

    return max(time_to(1), time_to(2) - time_to(1), 0.05)
