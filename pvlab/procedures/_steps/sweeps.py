"""I-V sweeps under light and in the dark, with their ranges chosen from the sample."""

import math

import numpy as np

from pvlab._advice import Advice, Setting
from pvlab._model import OVERFLOW, Floats, records
from pvlab.config import Recipe
from pvlab.errors import BenchError, Cause
from pvlab.instruments._base.interfaces import Readings
from pvlab.procedures._events import Notice
from pvlab.procedures._plan.limits import source_limits
from pvlab.procedures._plan.order import Step, irradiances_of
from pvlab.procedures._watch.watched_bench import JUMP_SHARE, Disturbed, WatchedBench

# A lit sweep runs this share of Voc below 0 V and beyond Voc, so that both ends are crossed.
_OVERRUN = 0.02
_CURRENT_HEADROOM = 1.5  # over Isc, for a warmer cell and a lamp that drifts
_DARK_RANGE_STEP = 0.01  # an SMU still resolves 1 % of its range well
_DARK_PASSES, _FITS_FINER_RANGE = 3, 0.7  # a current under this share of the next range is measured again on it
_DARK_REVERSE_SHARE = 0.2  # of Voc: enough reverse bias to show the shunt, and harmless
_LEAST_DARK_NPLC, _LEAST_DARK_DELAY_S = 1.0, 0.005  # small currents need hum averaged out, and cables charged
_LEAST_PHOTOCURRENT_A = 1e-7  # so that a dead cell still gets a range
_SETTLING_S = 0.002  # of the source, before a reading that is no part of a curve
DROPOUT_SHARE = 0.1  # of the largest current: far more than flicker


class Sweeper:
    def __init__(self, watched: WatchedBench, recipe: Recipe) -> None:
        self._watched, self._settings = watched, recipe.sweep
        self._smu = watched.bench.smu
        self._voltage_limit_v, self.current_limit_a = source_limits(recipe, watched.bench)
        self._amps_per_irradiance: float | None = None
        self.dimmest_w_m2 = irradiances_of(recipe, watched.bench.file)[-1]

    def configure_smu(self) -> None:
        """Write the limits into the SMU; the plate got its own on connecting. The output stays off."""
        limits = {"voltage_limit_v": self._voltage_limit_v, "current_limit_a": self.current_limit_a}
        self._smu.configure(four_wire=self._settings.four_wire, **limits)

    @property
    def is_configured(self) -> bool:
        return (self._smu.voltage_limit_v, self._smu.current_limit_a) == (self._voltage_limit_v, self.current_limit_a)

    def current_range_a(self) -> float:
        """A range that fits the photocurrent. The first call measures that, so the cell must be lit."""
        irradiance_w_m2 = self._watched.irradiance_w_m2
        if self._amps_per_irradiance is None:
            i_sc = self.short_circuit_at(None)
            if math.isnan(i_sc):
                seen = f"The photocurrent is at the limit of {self.current_limit_a:g} A, which cuts off the curves. "
                remedy = Advice("Stop, and raise ", Setting("sweep.current_limit_a"), " or mask the sample.")
                self._watched.emit(Notice(Advice(seen, remedy)))
                i_sc = math.inf
            self._amps_per_irradiance = max(abs(i_sc), _LEAST_PHOTOCURRENT_A) / irradiance_w_m2
        wanted_a = _CURRENT_HEADROOM * self._amps_per_irradiance * irradiance_w_m2
        return self.current_limit_a if wanted_a > self.current_limit_a else self._as_limit(wanted_a)

    def _as_limit(self, current_a: float) -> float:
        """Rounded up to two digits, which every SMU keeps as they are, and no finer than its finest range."""
        current_a = max(current_a, self._smu.limits.least_current_a)
        step_a = 10.0 ** (math.floor(math.log10(current_a)) - 1)
        return min(self.current_limit_a, float(f"{math.ceil(current_a / step_a - 1e-9) * step_a:.3g}"))

    def require_within_envelope(self, v_oc: float) -> None:
        """Refuse a lit sample that the SMU cannot hold both at Isc and at Voc under one limit."""
        self.current_range_a()
        i_sc = (self._amps_per_irradiance or 0.0) * self._watched.irradiance_w_m2
        most_a = self._smu.limits.current_at((1 + _OVERRUN) * v_oc)
        if most_a < self.current_limit_a and i_sc >= most_a:
            raise BenchError(
                f"At this sample's Voc of {v_oc:.3g} V the SMU can take only {most_a:g} A, and the sample gives more. "
                "Dim the lamp, mask the sample, or use a larger SMU.",
                cause=Cause.SAMPLE,
            )

    def forget_range(self) -> None:
        self._amps_per_irradiance = None

    def short_circuit_current(self) -> float:
        """Isc in the SMU's sign [A]; NaN if it is at the current limit."""
        return self.short_circuit_at(self.current_range_a())

    @property
    def lit_s(self) -> float:
        """About how long the readings of a lit sweep take."""
        return self._settings.points * (self._settings.nplc / self._smu.mains_hz + self._settings.delay_s)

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
        after_v = self._watched.read_voc()
        if abs(after_v - v_oc) > JUMP_SHARE * v_oc or _has_dropout(readings):
            raise Disturbed("the current broke off during the sweep. Check the lamp, the shutter and the probes")
        if range_a < self.current_limit_a and np.any(readings.in_compliance & (readings.current < 0)):
            raise Disturbed("the photocurrent has outgrown its range. Check that the lamp is steady")
        self._watched.confirm_settings()
        self._watched.check_vacuum()
        self._watched.check_lamp()
        return readings, after_v

    def dark(self, v_oc: float) -> Readings:
        """Sweep the dark cell up to its lit Voc, where it passes about Isc.

        The current spans many decades, so small currents are measured again on finer ranges.
        """
        settings = self._settings
        voltages = np.linspace(-_DARK_REVERSE_SHARE * v_oc, v_oc, settings.points)
        time_s, voltage, current = np.zeros((3, len(voltages)))
        in_compliance = np.zeros(len(voltages), dtype=bool)
        wanted, began_s = np.arange(len(voltages)), self._watched.now()
        for finer in range(_DARK_PASSES):
            range_a = self._as_limit(self.current_range_a() * _DARK_RANGE_STEP**finer)
            offset_s = self._watched.now() - began_s
            nplc, delay_s = max(settings.nplc, _LEAST_DARK_NPLC), max(settings.delay_s, _LEAST_DARK_DELAY_S)
            readings = self._smu.sweep(voltages[wanted], nplc=nplc, delay_s=delay_s, current_range_a=range_a)
            fits = ~readings.in_compliance if finer else np.ones(len(wanted), dtype=bool)
            kept = wanted[fits]
            time_s[kept], voltage[kept] = readings.time_s[fits] + offset_s, readings.voltage[fits]
            current[kept], in_compliance[kept] = readings.current[fits], readings.in_compliance[fits]
            wanted = np.flatnonzero(np.abs(current) < _FITS_FINER_RANGE * _DARK_RANGE_STEP * range_a)
            if not len(wanted) or range_a <= self._smu.limits.least_current_a:
                break
        self._watched.confirm_settings()
        return Readings(time_s, voltage, current, in_compliance)

    def read_at(self, voltages: Floats, nplc: float) -> Readings:
        """A few readings of the lit cell, on the range that fits it."""
        return self._smu.sweep(voltages, nplc=nplc, delay_s=_SETTLING_S, current_range_a=self.current_range_a())

    def short_circuit_at(self, range_a: float | None) -> float:
        """Isc on a given range, or on the widest."""
        readings = self._smu.sweep(np.zeros(3), nplc=1.0, delay_s=_SETTLING_S, current_range_a=range_a)
        return math.nan if readings.in_compliance.any() else float(np.median(readings.current))


def sweep_record(
    watched: WatchedBench, step: Step, part: str, readings: Readings, plate_c: float, voc_slope_v_per_k: float
) -> records.SweepRecord:
    return records.SweepRecord(
        step=step.number,
        part=part,
        time_s=watched.now(),
        utc=records.utc_now(),
        set_point_c=step.temperature_c,
        time=readings.time_s,
        voltage=readings.voltage,
        current=readings.current,
        in_compliance=readings.in_compliance,
        leg=step.leg,
        is_drift_check=step.is_drift_check,
        irradiance_w_m2=0.0 if part == "dark" else step.irradiance_w_m2,
        plate_c=plate_c,
        voc_slope_v_per_k=voc_slope_v_per_k,
        channel=watched.channel,
    )


def _has_dropout(readings: Readings) -> bool:
    """A cell's generated current falls as the voltage rises. A leap the other way is light or contact returning."""
    generated = -readings.current[np.abs(readings.current) < OVERFLOW]
    if len(generated) < 2:
        return False
    if readings.voltage[0] > readings.voltage[-1]:
        generated = generated[::-1]
    return bool(np.max(np.diff(generated)) > DROPOUT_SHARE * np.max(np.abs(generated)))
