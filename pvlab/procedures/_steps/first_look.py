"""What the lit cell's current says before the first step: whether a curve can be had, and how steady the lamp is."""

import math

import numpy as np

from pvlab._advice import Advice, Setting
from pvlab.analysis._thermal.flicker import NOTICEABLE_FLICKER
from pvlab.errors import BenchError, Cause
from pvlab.instruments._bench.connected import STRAY_SHARE
from pvlab.procedures._steps.sweeps import DROPOUT_SHARE, Sweeper
from pvlab.procedures._watch.watched_bench import JUMP_SHARE, Disturbed, WatchedBench

_STRAIGHT_WITHIN = 0.02  # of Isc. A curve this near a straight line is a resistor's
_LAMP_SETTLING_S = 1.0
_SURE_FLICKER = 1.25 * NOTICEABLE_FLICKER  # less may be chance, and averaging costs minutes, so it is looked at again
# The light is watched for about 3 s. Blocks of readings leave out the white noise, which a sweep averages away.
_BLOCKS, _READINGS_IN_A_BLOCK, _LIGHT_NPLC = 16, 5, 2.0


def require_usable(watched: WatchedBench, sweeper: Sweeper, v_oc: float) -> None:
    """Refuse a lit sample that can give no curve."""
    if math.isnan(sweeper.short_circuit_at(None)) and _is_limited_in_the_dimmest_light(watched, sweeper):
        if (switch := watched.bench.switch) and switch.max_current_a == sweeper.current_limit_a:
            seen = f"The photocurrent is beyond the switch's rated {switch.max_current_a:g} A, so the cell is refused."
            raise BenchError(f"{seen} Mask it, or dim the lamp.", cause=Cause.SAMPLE)
        raise BenchError(
            f"The photocurrent is beyond the limit of {sweeper.current_limit_a:g} A, so no curve can be used. "
            "Mask the sample, dim the lamp, or raise ",
            Advice(Setting("sweep.current_limit_a"), " and ", Setting("limits.max_current_a")),
            " if the SMU can take more.",
            cause=Cause.SAMPLE,
        )
    sweeper.require_within_envelope(v_oc)
    thirds = np.arange(3) / 3
    readings = sweeper.read_at(thirds * v_oc, nplc=1.0)
    i_sc = math.nan if readings.in_compliance.any() else float(readings.current[0])
    if abs(watched.read_voc() - v_oc) > JUMP_SHARE * v_oc:
        raise Disturbed("the light or a probe was lost. Check the lamp, the shutter and the probes")
    if i_sc < 0 and np.allclose(readings.current / i_sc, 1 - thirds, rtol=0, atol=_STRAIGHT_WITHIN):
        seen = "The lit sample's curve is a straight line, as of a resistor, so no curve can be used."
        raise BenchError(f"{seen} Check for a short, or a probe that touches badly.", cause=Cause.SAMPLE)


def require_alone(watched: WatchedBench, sweeper: Sweeper) -> None:
    """With every relay open, no lit cell may show. One that does would add its current to all the others."""
    range_a = sweeper.current_range_a()
    watched.bench.select(None)
    stray_a = watched.bench.stray_current_a(range_a)
    watched.open_circuit()
    if stray_a > STRAY_SHARE * range_a:
        raise BenchError(
            f"With every channel open, a cell still gives {1e3 * stray_a:.3g} mA. A relay of the switch sticks, or the "
            "switch does not hear its commands. Check its relays, its cable, and [switch] in the bench file."
        )


def require_still_alone(watched: WatchedBench, sweeper: Sweeper) -> None:
    """After a measurement. A board that cannot report may have missed a command."""
    if (switch := watched.bench.switch) and not switch.reports:
        require_alone(watched, sweeper)


def _is_limited_in_the_dimmest_light(watched: WatchedBench, sweeper: Sweeper) -> bool:
    level_w_m2 = watched.irradiance_w_m2
    if level_w_m2 <= sweeper.dimmest_w_m2:
        return True
    if watched.bench.lamp is None:  # only the operator could try
        return False
    watched.set_irradiance(sweeper.dimmest_w_m2)
    watched.wait(_LAMP_SETTLING_S)
    is_limited = math.isnan(sweeper.short_circuit_at(None))
    watched.set_irradiance(level_w_m2)
    watched.wait(_LAMP_SETTLING_S)
    return is_limited


def watch_light(sweeper: Sweeper) -> tuple[float, float]:
    """The mean photocurrent [A], and the light's flicker as in `HeatingTest`. The junction stays as warm."""
    mean_a, flicker = _look_at_light(sweeper)
    if NOTICEABLE_FLICKER < flicker < _SURE_FLICKER:
        flicker = math.hypot(flicker, *(_look_at_light(sweeper)[1] for _ in range(2))) / math.sqrt(3)
    return mean_a, flicker


def _look_at_light(sweeper: Sweeper) -> tuple[float, float]:
    readings = sweeper.read_at(np.zeros(_BLOCKS * _READINGS_IN_A_BLOCK), _LIGHT_NPLC)
    mean_a = float(readings.current.mean())
    if readings.in_compliance.any():
        return math.nan, 0.0
    if np.ptp(readings.current) >= DROPOUT_SHARE * abs(mean_a):
        raise Disturbed("the photocurrent is not steady. Check the lamp, the shutter and the probes")
    blocks = readings.current.reshape(_BLOCKS, -1).mean(axis=1) / mean_a
    return mean_a, float(np.std(blocks, ddof=1)) / math.sqrt(math.log(_BLOCKS))
