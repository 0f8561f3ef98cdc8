"""The quick part of a check: sensor, vacuum, light and contacts. The plate stays off."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvlab.config import BenchFile
from pvlab.errors import BenchError
from pvlab.instruments._base.interfaces import LampState
from pvlab.instruments._bench.connected import Bench
from pvlab.instruments.check._findings import CheckFinding, judge

LEAST_VOC_V, LEAST_CURRENT_A = 0.05, 1e-6  # of a lit cell
MOST_LEAK = 0.002  # dark over lit current; more would show in the Isc coefficient
MOST_LEAD_DROP_V = 1.0  # that four-wire sensing makes up for
LEAST_FILL_FACTOR = 0.35  # a resistor has 0.25, and a poor cell 0.5
MOST_SENSOR_SCATTER_K = 0.1  # with more, the plate would never stay in its settling band
HEADROOM = 1.5  # of the limit over Isc, as in a run
_SETTLE_S = 0.5
_SWEEP_POINTS = 41
_SMALL_SHARE = 0.01  # of the range: a smaller current is read again, where the meter's noise does not hide it
_LEAST_MONITOR_V, _MONITOR_CONTRAST = 1e-5, 10.0  # above a meter's offset, and above its own dark signal


@dataclass
class LitCell:
    """What a sound, lit cell gave. Zeros until one is seen."""

    v_oc: float = 0.0
    i_sc: float = 0.0


def lit_range_a(bench: Bench, lit: LitCell) -> float:
    return min(bench.smu.current_limit_a, float(f"{HEADROOM * lit.i_sc:.2g}") or math.inf)


def plate_sensor(plate: Any, bench_file: BenchFile, sleep: Callable[[float], None]) -> Iterator[CheckFinding]:
    readings_c = []
    for _ in range(5):
        readings_c.append(plate.temperature())
        sleep(0.25)
    plate.check_alarms()
    lowest_c, highest_c = bench_file.limits.lowest_c, bench_file.limits.max_temperature_c
    scatter_k = float(np.std(np.diff(readings_c)))  # of the steps, since the plate may be cooling
    seen = f"It reads {readings_c[-1]:.2f} °C"
    if not lowest_c <= readings_c[-1] <= highest_c:
        remedy = "Check the sensor's type and constants in the controller, and [limits] in the bench file."
        yield CheckFinding("plate sensor", "fault", f"{seen}, outside {lowest_c:g} to {highest_c:g} °C. {remedy}")
    else:
        seen = f"{seen}, with a scatter of {scatter_k:.3f} K."
        yield judge("plate sensor", scatter_k < MOST_SENSOR_SCATTER_K, seen, "Check its leads and their shield.")


def vacuum(bench: Bench) -> Iterator[CheckFinding]:
    if bench.vacuum:
        bench.vacuum.engage()
        holds = bench.vacuum.is_holding()
        seen = "The vacuum holds." if holds else "There is no vacuum."
        yield judge("vacuum switch", holds, seen, "Check the pump, the hose, and that the sample covers the holes.")


def lamp(bench: Bench) -> Iterator[CheckFinding]:
    if bench.lamp:
        state = bench.lamp_state()
        remedy = " A run waits for that." if state is LampState.COLD else ""
        yield CheckFinding("lamp state", "ok" if state is LampState.READY else "fault", state.value + remedy)


def configure(bench: Bench, *, four_wire: bool) -> None:
    limits, smu = bench.file.limits, bench.smu
    smu.configure(
        four_wire=four_wire,
        voltage_limit_v=min(limits.max_voltage_v, smu.limits.max_voltage_v),
        current_limit_a=bench.max_current_a,
    )
    smu.open_circuit()


def _light_seen(bench: Bench) -> tuple[float, float]:
    """The size of the cell's short-circuit current, and of the monitor cell's signal."""
    bench.clock.sleep(_SETTLE_S)
    range_a = bench.smu.current_limit_a
    current_a = abs(bench.smu.sweep(np.zeros(1), nplc=1, delay_s=0.01).current[0])
    if current_a < _SMALL_SHARE * range_a:
        small = bench.smu.sweep(np.zeros(1), nplc=1, delay_s=0.01, current_range_a=range_a / 50)
        current_a = abs(small.current[0])
    return float(current_a), bench.monitor.read() if bench.monitor else 0.0


def cell(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    configure(bench, four_wire=True)
    dark_a = dark_monitor = None
    if bench.can_switch_light:
        try:
            if bench.lamp and bench.shutter:
                bench.lamp.switch(True)  # or the shutter would have nothing to hold back
            bench.set_light(False)
            dark_a, dark_monitor = _light_seen(bench)
            bench.set_light(True)
        except BenchError as error:
            yield CheckFinding("light", "fault", str(error))
            return
    lit_a, lit_monitor = _light_seen(bench)
    try:
        v_oc = bench.smu.read_voltage()
    except BenchError as error:
        yield CheckFinding("contact", "fault", f"{error} Lower the probes, and check all four leads.")
        return
    is_lit = abs(v_oc) > LEAST_VOC_V and lit_a > LEAST_CURRENT_A
    seen = f"Voc is {v_oc:.4f} V and Isc {1e3 * lit_a:.4g} mA."
    yield judge("light", is_lit, seen, "Check that the lamp is on, the shutter opens, and the cell is in the beam.")
    if not is_lit:
        return
    bench.note_lit(abs(v_oc))
    if dark_a is None:
        yield CheckFinding("darkness", "skipped", "This bench cannot switch the light.")
    else:
        seen = f"The dark current is {dark_a / lit_a:.2%} of the lit one."
        remedy = "Check that the shutter closes fully and is not wired inverted, and shade the cell from the room."
        yield judge("darkness", dark_a < MOST_LEAK * lit_a, seen, remedy)
    if bench.monitor:
        follows = lit_monitor > max(_LEAST_MONITOR_V, _MONITOR_CONTRAST * (dark_monitor or 0.0))
        remedy = "It must follow the light: put it in the beam behind the shutter, and check its shunt."
        yield judge("monitor cell", follows, f"It gives {lit_monitor:.4g} in the light.", remedy)
    yield judge("polarity", v_oc > 0, f"Voc is {'positive' if v_oc > 0 else 'negative'}.", "Swap both pairs of leads.")
    if v_oc > 0:
        lit.v_oc, lit.i_sc = v_oc, lit_a
        yield _contact(bench, v_oc)


def _contact(bench: Bench, v_oc: float) -> CheckFinding:
    curve = bench.smu.sweep(np.linspace(0, v_oc, _SWEEP_POINTS), nplc=0.1, delay_s=0.002)
    if curve.in_compliance.any():
        remedy = "Raise max_current_a in the bench file, or mask the cell."
        return CheckFinding(
            "contact", "fault", f"The current reaches its limit of {bench.smu.current_limit_a:g} A. {remedy}"
        )
    generated_a = -curve.current
    fill_factor = np.max(curve.voltage * generated_a) / (v_oc * generated_a[0])
    # Two-wire, the leads' drop adds to the cell's voltage: the same current then flows at a lower one.
    configure(bench, four_wire=False)
    point = bench.smu.sweep(np.array([0.9 * v_oc]), nplc=1, delay_s=0.01)
    current_a = max(-point.current[0], 1e-12)
    lead_ohm = max(0.0, np.interp(-current_a, curve.current, curve.voltage) - point.voltage[0]) / current_a
    sound = fill_factor > LEAST_FILL_FACTOR and lead_ohm * generated_a[0] < MOST_LEAD_DROP_V
    seen = f"The fill factor is {fill_factor:.2f}; leads and probes add {lead_ohm:.2g} Ω."
    return judge("contact", bool(sound), seen, "Clean the probes and place them again.")
