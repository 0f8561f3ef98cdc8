"""Measurements that a recipe may add to each temperature: the dark I-V curve, and Suns-Voc."""

from collections.abc import Callable, Sequence

import numpy as np

from pvlab._model.records import SunsVoc, SweepRecord, utc_now
from pvlab.procedures._plan.order import Step
from pvlab.procedures._steps import light
from pvlab.procedures._steps.sweeps import Sweeper, sweep_record
from pvlab.procedures._watch.watched_bench import JUMP_SHARE, Disturbed, WatchedBench


def measure_dark(watched: WatchedBench, sweeper: Sweeper, step: Step, settle: Callable[[], None]) -> SweepRecord:
    # A glimpse of light gives the voltage and current at which the sweep should end.
    v_oc = light.light_on(watched)
    sweeper.current_range_a()
    light.light_off(watched, v_oc)
    settle()
    plate_c, slope = watched.model.junction_c, watched.model.voc_slope(step.irradiance_w_m2, v_oc)
    readings = sweeper.dark(v_oc)
    return sweep_record(watched, step, "dark", readings, plate_c, slope)


def measure_suns_voc(
    watched: WatchedBench,
    sweeper: Sweeper,
    step: Step,
    settle: Callable[[], None],
    levels_w_m2: Sequence[float],
    record_s: float,
) -> SunsVoc:
    """Each Voc is caught at the light's edge, so all are at the dark temperature, whatever their heat."""
    rows = []
    for level in levels_w_m2:
        watched.set_irradiance(level)
        settle()
        plate_c = watched.model.junction_c
        v_oc = light.catch_voc(watched, step.temperature_c, record_s).target_v
        i_sc = sweeper.short_circuit_current()
        if abs(watched.read_voc() - v_oc) > JUMP_SHARE * v_oc or i_sc >= 0:
            raise Disturbed("the light or a probe was lost during Suns-Voc. Check the lamp and the probes")
        light.light_off(watched, v_oc)
        rows.append((plate_c, i_sc, v_oc))
    plates_c, currents, voltages = np.transpose(rows)
    plate_c, levels = float(plates_c.mean()), np.array(levels_w_m2)
    when = (step.number, watched.now(), utc_now())
    return SunsVoc(*when, step.temperature_c, plate_c, levels, currents, voltages, watched.channel)
