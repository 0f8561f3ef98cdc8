"""I-V sweeps under light and in the dark, with their ranges chosen from the sample."""

import math
from typing import Any

import numpy as np

from pvlab.config.recipe import Sweep
from pvlab.errors import BenchError
from pvlab.instruments.interfaces import Readings, SourceMeter
from pvlab.procedures.events import Notice
from pvlab.procedures.plan import Step
from pvlab.procedures.station import Disturbed, Station
from pvlab.storage.runs import records

# A lit sweep runs this share of Voc below 0 V and beyond Voc, so that both ends are crossed.
_OVERRUN = 0.02
_CURRENT_HEADROOM = 1.5
_DARK_RANGE_STEP = 0.01
_OVERFLOW = 1e30


class Sweeper:
    def __init__(self, station: Station, settings: Sweep, voltage_limit_v: float, current_limit_a: float) -> None:
        self._station, self._settings = station, settings
        self._smu: SourceMeter = station.bench.smu
        self._voltage_limit_v, self._current_limit_a = voltage_limit_v, current_limit_a
        self._amps_per_irradiance: float | None = None

    def current_range_a(self) -> float:
        """A range that fits the photocurrent. The first call measures that, so the cell must be lit."""
        irradiance_w_m2 = self._station.irradiance_w_m2
        if self._amps_per_irradiance is None:
            i_sc = self.short_circuit_at(None)
            if math.isnan(i_sc):
                message = (
                    f"The photocurrent is at the limit of {self._current_limit_a:g} A, which spoils the curves. "
                    "Stop, and raise sweep.current_limit_a or mask the sample."
                )
                self._station.emit(Notice(message))
            self._amps_per_irradiance = math.inf if math.isnan(i_sc) else max(abs(i_sc), 1e-7) / irradiance_w_m2
        wanted_a = _CURRENT_HEADROOM * self._amps_per_irradiance * irradiance_w_m2
        return self._current_limit_a if wanted_a > self._current_limit_a else self._as_limit(wanted_a)

    def _as_limit(self, current_a: float) -> float:
        """Rounded up to two digits, which every SMU keeps as they are, and no finer than its finest range."""
        current_a = max(current_a, self._smu.limits.least_current_a)
        step_a = 10.0 ** (math.floor(math.log10(current_a)) - 1)
        return min(self._current_limit_a, float(f"{math.ceil(current_a / step_a - 1e-9) * step_a:.3g}"))

    def require_within_envelope(self, v_oc: float) -> None:
        """Refuse a lit sample that the SMU cannot hold both at Isc and at Voc under one limit."""
        self.current_range_a()
        i_sc = (self._amps_per_irradiance or 0.0) * self._station.irradiance_w_m2
        most_a = self._smu.limits.current_at((1 + _OVERRUN) * v_oc)
        if most_a < self._current_limit_a and i_sc >= most_a:
            raise BenchError(
                f"At this sample's Voc of {v_oc:.3g} V the SMU can take only {most_a:g} A, and the sample gives more. "
                "Dim the lamp, mask the sample, or use a larger SMU."
            )

    def forget_range(self) -> None:
        self._amps_per_irradiance = None

    def short_circuit_current(self) -> float:
        """Isc in the SMU's sign [A]; NaN if it is at the current limit."""
        return self.short_circuit_at(self.current_range_a())

    def lit(self, direction: str, v_oc: float) -> tuple[Readings, float]:
        """Sweep from just below 0 V to just past `v_oc`, or back. Also returns Voc afterwards."""
        self.require_within_envelope(v_oc)
        settings, range_a = self._settings, self.current_range_a()
        voltages = np.linspace(-_OVERRUN * v_oc, min((1 + _OVERRUN) * v_oc, self._voltage_limit_v), settings.points)
        readings = self._smu.sweep(
            voltages[::-1] if direction == "reverse" else voltages,
            nplc=settings.nplc,
            delay_s=settings.delay_s,
            current_range_a=range_a,
        )
        after_v = self._station.read_voc()
        if abs(after_v - v_oc) > 0.05 * v_oc or _has_dropout(readings):
            raise Disturbed("the current broke off during the sweep. Check the lamp, the shutter and the probes")
        if range_a < self._current_limit_a and np.any(readings.in_compliance & (readings.current < 0)):
            raise Disturbed("the photocurrent has outgrown its range. Check that the lamp is steady")
        self._station.confirm_settings()
        self._station.check_vacuum()
        self._station.check_lamp()
        return readings, after_v

    def dark(self, v_oc: float) -> Readings:
        """Sweep the dark cell up to its lit Voc, where it passes about Isc.

        The current spans many decades, so small currents are measured again on finer ranges.
        """
        settings = self._settings
        voltages = np.linspace(-0.2 * v_oc, v_oc, settings.points)
        time_s, voltage, current = np.zeros((3, len(voltages)))
        in_compliance = np.zeros(len(voltages), dtype=bool)
        wanted, began_s = np.arange(len(voltages)), self._station.now()
        for finer in range(3):
            range_a = self._as_limit(self.current_range_a() * _DARK_RANGE_STEP**finer)
            offset_s = self._station.now() - began_s
            nplc, delay_s = max(settings.nplc, 1.0), max(settings.delay_s, 0.005)
            readings = self._smu.sweep(voltages[wanted], nplc=nplc, delay_s=delay_s, current_range_a=range_a)
            fits = ~readings.in_compliance if finer else np.ones(len(wanted), dtype=bool)
            kept = wanted[fits]
            time_s[kept], voltage[kept] = readings.time_s[fits] + offset_s, readings.voltage[fits]
            current[kept], in_compliance[kept] = readings.current[fits], readings.in_compliance[fits]
            wanted = np.flatnonzero(np.abs(current) < 0.7 * _DARK_RANGE_STEP * range_a)
            if not len(wanted) or range_a <= self._smu.limits.least_current_a:
                break
        self._station.confirm_settings()
        return Readings(time_s, voltage, current, in_compliance)

    def short_circuit_at(self, range_a: float | None) -> float:
        """Isc on a given range, or on the widest."""
        readings = self._smu.sweep(np.zeros(3), nplc=1.0, delay_s=0.002, current_range_a=range_a)
        return math.nan if readings.in_compliance.any() else float(np.median(readings.current))


def sweep_record(station: Station, step: Step, part: str, readings: Readings, **conditions: Any) -> records.Sweep:
    return records.Sweep(
        step=step.number,
        part=part,
        time_s=station.now(),
        utc=records.utc_now(),
        set_point_c=step.temperature_c,
        time=readings.time_s,
        voltage=readings.voltage,
        current=readings.current,
        in_compliance=readings.in_compliance,
        leg=step.leg,
        is_drift_check=step.is_drift_check,
        **conditions,
    )


def _has_dropout(readings: Readings) -> bool:
    """A cell's generated current falls as the voltage rises. A leap the other way is light or contact returning."""
    generated = -readings.current[np.abs(readings.current) < _OVERFLOW]
    if len(generated) < 2:
        return False
    if readings.voltage[0] > readings.voltage[-1]:
        generated = generated[::-1]
    return bool(np.max(np.diff(generated)) > 0.1 * np.max(np.abs(generated)))
