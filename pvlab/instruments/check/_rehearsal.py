"""Sends every kind of command that a run will, so that a mismatch shows in minutes and not at night.

Each part stands alone, and goes on from whatever an earlier failure left. Without a lit cell the commands are still
sent, and only the answers' shape is judged.
"""

import math
from collections.abc import Iterator

import numpy as np

from pvlab.analysis._thermal.transient import NoLightEdge, fit_transient
from pvlab.config.recipe import PeakVoc, Sweep
from pvlab.instruments._base.interfaces import Readings
from pvlab.instruments._bench.connected import Bench
from pvlab.instruments.check._findings import CheckFinding, judge, tried
from pvlab.instruments.check._first_look import HEADROOM, LitCell, configure, lit_range_a

_STAND_IN_V = 0.05  # swept where no lit cell was seen: too little to harm any sample
_LIMIT_SLACK = 0.25  # an SMU that sinks current keeps its limit only roughly; the wrong range is tenfold off
_SAME_ISC = 0.1  # between ranges; wide enough for a flickering lamp
_LEVEL_SLACK_V = 0.01  # between a programmed and a measured voltage
_FINEST_RANGE_SHARE = 1e-4  # of the lit range: the last pass of a dark sweep
_DARK_POINTS = 11
_HELD_SHARES = (0.6, 0.7)  # of Voc
_LAMP_STEP = 0.9
_PLATE_STEP_K, _MOVED_K, _WRONG_WAY_K = 2.0, 0.5, 3.0
_PLATE_POLL_S, _PLATE_POLLS = 0.5, 120  # a minute, in which even a circulator starts to move
_TRIM_K = 0.1


def rehearse_cell(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    yield CheckFinding(
        "mains", "ok", f"The SMU integrates for {bench.smu.mains_hz:g} Hz. Change that on it if yours differs."
    )
    for subject, part in (
        ("transient", _transient),
        ("sweeps", _sweeps),
        ("current ranges", _current_ranges),
        ("holding", _holding),
        ("dark ranges", _dark_ranges),
        ("lamp level", _lamp_level),
    ):
        yield from tried(subject, part(bench, lit))


def _begin(bench: Bench, *, light: bool) -> None:
    if not (bench.smu.at_open_circuit and bench.smu.four_wire):
        configure(bench, four_wire=True)
    if bench.can_switch_light:
        bench.set_light(light)


def _transient(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    if not bench.can_switch_light:
        yield CheckFinding("transient", "skipped", "This bench cannot switch the light.")
        return
    _begin(bench, light=False)
    bench.clock.sleep(1.0)  # a cell keeps its voltage for a moment
    began_s = bench.clock.now()
    burst = bench.record_opening(PeakVoc().record_s)
    seen = (
        f"{len(burst.time_s)} readings in {burst.time_s[-1]:.2f} s; "
        f"with the transfer it took {bench.clock.now() - began_s:.0f} s."
    )
    if not lit.v_oc:
        yield CheckFinding("transient", "ok", f"{seen} There is no lit cell to judge it by.")
        return
    try:
        transient = fit_transient(burst.time_s, burst.voltage, set_point_c=math.nan, irradiance_w_m2=math.nan)
    except NoLightEdge as error:
        remedy = "Check the shutter's travel_s, and that it is not wired inverted."
        yield CheckFinding("transient", "fault", f"{seen} But {error}. {remedy}")
        return
    yield CheckFinding("transient", "ok", f"{seen} The light came on after {1e3 * transient.edge_s:.0f} ms.")


def _sweeps(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    _begin(bench, light=True)
    usual, worst_v = Sweep(), 0.0
    levels = np.linspace(0, lit.v_oc or _STAND_IN_V, usual.points)
    for wanted in (levels, levels[::-1]):
        curve = bench.smu.sweep(wanted, nplc=usual.nplc, delay_s=usual.delay_s, current_range_a=lit_range_a(bench, lit))
        worst_v = max(worst_v, float(np.max(np.abs(curve.voltage - wanted), where=~curve.in_compliance, initial=0.0)))
    bench.smu.read_voltage()
    seen = f"{usual.points} points each way; the voltage is within {1e3 * worst_v:.2g} mV of what was asked."
    remedy = "Check the sense leads, and that nothing else is set to limit the voltage."
    yield judge("sweeps", worst_v < _LEVEL_SLACK_V * max(1.0, lit.v_oc), seen, remedy)


def _current_ranges(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    """A lit cell drives the SMU into every limit below Isc, which shows the limit that is really in force."""
    _begin(bench, light=True)
    smu, wrong = bench.smu, []
    finest_a = max(smu.limits.least_current_a, _FINEST_RANGE_SHARE * lit_range_a(bench, lit))
    limits_a = [smu.current_limit_a]
    while limits_a[-1] / 10 >= finest_a:
        limits_a.append(float(f"{limits_a[-1] / 10:.2g}"))
    for limit_a in (*limits_a, limits_a[0]):  # and back up
        found_a = _short_circuit_a(smu.sweep(np.zeros(3), nplc=1.0, delay_s=0.002, current_range_a=limit_a))
        expected_a, slack = (limit_a, _LIMIT_SLACK) if limit_a < lit.i_sc else (lit.i_sc, _SAME_ISC)
        if lit.v_oc and abs(found_a / expected_a - 1) > slack:
            wrong.append(f"{found_a:.3g} A under a limit of {limit_a:g} A")
    seen = f"{len(limits_a)} limits from {limits_a[0]:g} down to {limits_a[-1]:g} A were tried."
    remedy = f"The current was {', '.join(wrong)}. Check the lamp; if that is steady, the SMU keeps another limit."
    yield judge("current ranges", not wrong, seen, remedy)


def _holding(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    """As in tracking the maximum-power point."""
    if not bench.smu.can_hold:
        yield CheckFinding("holding", "skipped", "This SMU's driver cannot hold a voltage.")
        return
    _begin(bench, light=True)
    levels = [share * (lit.v_oc or _STAND_IN_V) for share in _HELD_SHARES]
    with bench.smu.holding(levels[0], lit_range_a(bench, lit)) as read_at:
        volts, amps = np.transpose([read_at(level) for level in levels])
    worst_v = float(np.max(np.abs(volts - levels)))
    is_sound = worst_v < _LEVEL_SLACK_V * max(1.0, lit.v_oc) and all(0 < -amps[n] < HEADROOM * lit.i_sc for n in (0, 1))
    seen = f"Held at {volts[-1]:.3f} V, the cell gives {-1e3 * amps[-1]:.4g} mA; {levels[-1]:.3f} V was asked."
    yield judge("holding", is_sound or not lit.v_oc, seen, "Check the sense leads, and do not track the power.")


def _short_circuit_a(readings: Readings) -> float:
    return abs(float(np.median(readings.current)))


def _dark_ranges(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    if not bench.can_switch_light:
        yield CheckFinding("dark ranges", "skipped", "This bench cannot switch the light.")
        return
    _begin(bench, light=False)
    top_v, top_a = lit.v_oc or _STAND_IN_V, lit_range_a(bench, lit)
    limits_a = [max(top_a * share, bench.smu.limits.least_current_a) for share in (1.0, 0.01, _FINEST_RANGE_SHARE)]
    levels, wrong = np.linspace(-0.2 * top_v, top_v, _DARK_POINTS), []
    for limit_a in limits_a:
        curve = bench.smu.sweep(levels, nplc=1.0, delay_s=0.005, current_range_a=min(top_a, limit_a))
        if (most_a := float(np.max(np.abs(curve.current)))) > (1 + _LIMIT_SLACK) * limit_a:
            wrong.append(f"{most_a:.3g} A under a limit of {limit_a:g} A")
    seen = f"Dark sweeps under limits from {limits_a[0]:g} down to {limits_a[-1]:g} A were tried."
    yield judge("dark ranges", not wrong, seen, f"The current reached {', '.join(wrong)}. Do not use dark I-V.")


def _lamp_level(bench: Bench, _: LitCell) -> Iterator[CheckFinding]:
    if bench.lamp:
        usual_w_m2 = bench.file.lamp.irradiance_w_m2
        dimmer_w_m2 = max(_LAMP_STEP * usual_w_m2, bench.lamp.range_w_m2[0])
        try:
            bench.lamp.set_irradiance(dimmer_w_m2)
        finally:
            bench.lamp.set_irradiance(usual_w_m2)
        yield CheckFinding("lamp level", "ok", f"It takes {dimmer_w_m2:g} W/m², and {usual_w_m2:g} again.")


def plate_step(bench: Bench) -> Iterator[CheckFinding]:
    """Ask for a small step, and see the plate start on it. The caller switches it off."""
    plate, (lowest_c, highest_c) = bench.plate, bench.plate_limits_c
    start_c = plate.temperature()
    # Upward if there is room, because a heater cannot cool.
    step_k = _PLATE_STEP_K if start_c + 2 * _PLATE_STEP_K < highest_c else -_PLATE_STEP_K
    set_point_c = round(start_c + step_k, 1)
    if not (lowest_c < start_c < highest_c and lowest_c + _PLATE_STEP_K < set_point_c):
        seen = f"At {start_c:.1f} °C it has no room for a step within {lowest_c:g} to {highest_c:g} °C."
        yield CheckFinding("plate step", "skipped", seen)
        return
    bench.arm_watchdog()
    plate.set_temperature(set_point_c)
    began_s, moved_k = bench.clock.now(), 0.0
    for _ in range(_PLATE_POLLS):
        bench.clock.sleep(_PLATE_POLL_S)
        plate.check_alarms()
        moved_k = (plate.temperature() - start_c) * math.copysign(1, step_k)
        if not -_WRONG_WAY_K < moved_k < _MOVED_K:
            break
    plate.set_temperature(set_point_c - math.copysign(_TRIM_K, step_k))  # as a run does, with the output on
    way = "toward" if moved_k >= 0 else "away from"
    seen = (
        f"It moved {abs(moved_k):.1f} K {way} a set point of {set_point_c:g} °C in {bench.clock.now() - began_s:.0f} s."
    )
    remedy = "Check its leads and their polarity, its current limit, and that the sensor sits in the plate."
    yield judge("plate step", moved_k >= _MOVED_K, seen, remedy)
