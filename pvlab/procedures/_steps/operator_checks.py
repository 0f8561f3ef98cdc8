"""Let the cell confirm what an operator was trusted with: the filter, and which sample is on the plate."""

import math

from pvlab._model.records import HeatingTest
from pvlab.errors import BenchError, Cause
from pvlab.procedures._events import Notice
from pvlab.procedures._steps import light
from pvlab.procedures._steps.sweeps import Sweeper
from pvlab.procedures._watch.watched_bench import WatchedBench

_ASKINGS = 3
_SMALLEST_SEEN_CHANGE = 0.03  # of the light; a smaller one could be lamp flicker
_FILTER_TOLERANCE = 0.2  # of the light: a filter's label is rough, but the wrong filter is further off
# The same cell's Voc: it falls by 0.1 to 0.5 % a kelvin, and by up to 8 % for each factor e of light.
_VOC_PER_K, _VOC_DOUBT_PER_K, _VOC_DOUBT_PER_LOG_LIGHT = 0.003, 0.002, 0.08
_VOC_DOUBT = 0.015  # from a new contact, or a night in the dark


def change_light(watched: WatchedBench, sweeper: Sweeper, irradiance_w_m2: float) -> None:
    """Set the irradiance. Where that is done by hand, ask again until the photocurrent has followed."""
    wanted = math.log(irradiance_w_m2 / watched.irradiance_w_m2)
    if watched.bench.lamp is not None or abs(wanted) < _SMALLEST_SEEN_CHANGE:
        watched.set_irradiance(irradiance_w_m2)
        return
    before_w_m2, before_a = watched.irradiance_w_m2, _photocurrent_a(watched, sweeper)
    for _ in range(_ASKINGS):
        watched.ask_for_light(irradiance_w_m2)
        ratio = _photocurrent_a(watched, sweeper) / before_a
        # A current at its limit says nothing.
        if math.isnan(ratio) or abs(math.log(ratio) - wanted) < min(abs(wanted) / 2, _FILTER_TOLERANCE):
            watched.note_irradiance(irradiance_w_m2)
            return
        found_w_m2 = ratio * before_w_m2
        seen = f"The cell's current says that the light is about {found_w_m2:.3g} W/m², not {irradiance_w_m2:g}."
        watched.emit(Notice(seen))
    remedy = f"Check the filter, and that the light was at {before_w_m2:g} W/m² before it."
    raise BenchError(f"{seen} {remedy}", cause=Cause.LAMP)


def require_same_sample(earlier: HeatingTest, later: HeatingTest) -> None:
    """Refuse to add another cell's curves to a resumed run."""
    warmer_k = later.plate_c - earlier.plate_c
    expected_v = earlier.edge_v * (1 - _VOC_PER_K * warmer_k)
    log_light = math.log(later.irradiance_w_m2 / earlier.irradiance_w_m2)
    tolerance = _VOC_DOUBT + _VOC_DOUBT_PER_K * abs(warmer_k) + _VOC_DOUBT_PER_LOG_LIGHT * abs(log_light)
    if abs(later.edge_v - expected_v) > tolerance * earlier.edge_v:
        raise BenchError(
            f"This does not look like the sample that the run began with: Voc is {later.edge_v:.3f} V at "
            f"{later.plate_c:.0f} °C, and was {earlier.edge_v:.3f} V at {earlier.plate_c:.0f} °C. "
            "Put that sample back and resume again, or start a new run.",
            cause=Cause.SAMPLE,
        )


def _photocurrent_a(watched: WatchedBench, sweeper: Sweeper) -> float:
    v_oc = light.light_on(watched)
    i_sc = sweeper.short_circuit_at(None)
    light.light_off(watched, v_oc)
    return i_sc if math.isnan(i_sc) else max(abs(i_sc), 1e-12)
