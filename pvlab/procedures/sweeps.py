"""I-V sweeps under light and in the dark, with their ranges chosen from the sample."""

import numpy as np

from pvlab.analysis.data import Floats
from pvlab.config.recipe import Sweep
from pvlab.instruments.interfaces import Readings
from pvlab.procedures.station import Disturbed, Station

# A lit sweep runs this share of Voc below 0 V and beyond Voc, so that both ends are crossed.
_OVERRUN = 0.02
_DARK_RANGE_STEP = 0.01
_OVERFLOW = 1e30


def short_circuit_current(station: Station, current_range_a: float | None = None) -> tuple[float, bool]:
    """Isc in the SMU's sign [A], and whether it is at the current limit."""
    readings = station.bench.smu.sweep(np.zeros(3), nplc=1.0, delay_s=0.002, current_range_a=current_range_a)
    return float(np.median(readings.current)), bool(readings.in_compliance.any())


def light_sweep(
    station: Station,
    settings: Sweep,
    direction: str,
    v_oc: float,
    current_range_a: float | None,
    voltage_limit_v: float,
) -> Readings:
    """Sweep from just below 0 V to just past `v_oc`, or back."""
    voltages = np.linspace(-_OVERRUN * v_oc, min((1 + _OVERRUN) * v_oc, voltage_limit_v), settings.points)
    readings = station.bench.smu.sweep(
        voltages[::-1] if direction == "reverse" else voltages,
        nplc=settings.nplc,
        delay_s=settings.delay_s,
        current_range_a=current_range_a,
    )
    after_v = station.bench.smu.read_voltage()
    if abs(after_v - v_oc) > 0.05 * v_oc or _has_dropout(readings):
        raise Disturbed("the current broke off during the sweep. Check the lamp, the shutter and the probes")
    station.check_vacuum()
    return readings


def dark_sweep(station: Station, settings: Sweep, v_oc: float, current_range_a: float) -> Readings:
    """Sweep the dark cell up to its lit Voc, where it passes about Isc.

    The current spans many decades, so small currents are measured again on finer ranges.
    """
    voltages: Floats = np.linspace(-0.2 * v_oc, v_oc, settings.points)
    time_s, voltage, current = np.zeros((3, len(voltages)))
    in_compliance = np.zeros(len(voltages), dtype=bool)
    wanted, began_s = np.arange(len(voltages)), station.now()
    for finer in range(3):
        range_a, offset_s = current_range_a * _DARK_RANGE_STEP**finer, station.now() - began_s
        readings = station.bench.smu.sweep(
            voltages[wanted],
            nplc=max(settings.nplc, 1.0),
            delay_s=max(settings.delay_s, 0.005),
            current_range_a=range_a,
        )
        fits = ~readings.in_compliance if finer else np.ones(len(wanted), dtype=bool)
        kept = wanted[fits]
        time_s[kept], voltage[kept] = readings.time_s[fits] + offset_s, readings.voltage[fits]
        current[kept], in_compliance[kept] = readings.current[fits], readings.in_compliance[fits]
        wanted = np.flatnonzero(np.abs(current) < 0.7 * _DARK_RANGE_STEP * range_a)
        if not len(wanted):
            break
    return Readings(time_s, voltage, current, in_compliance)


def _has_dropout(readings: Readings) -> bool:
    """A cell's generated current falls as the voltage rises. A leap the other way is light or contact returning."""
    sound = np.abs(readings.current) < _OVERFLOW
    generated = -readings.current[sound]
    if len(generated) < 2:
        return False
    if readings.voltage[0] > readings.voltage[-1]:
        generated = generated[::-1]
    return bool(np.max(np.diff(generated)) > 0.1 * np.max(np.abs(generated)))
