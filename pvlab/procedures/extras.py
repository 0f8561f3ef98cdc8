"""Measurements that a recipe may add to each temperature: the dark I-V curve, and Suns-Voc."""

from collections.abc import Callable, Sequence

import numpy as np

from pvlab.procedures import opening
from pvlab.procedures.plan import Step
from pvlab.procedures.station import Disturbed, Station
from pvlab.procedures.sweeps import Sweeper, sweep_record
from pvlab.storage.runs.records import SunsVoc, Sweep, utc_now


def measure_dark(station: Station, sweeper: Sweeper, step: Step, settle: Callable[[], None]) -> Sweep:
    # A glimpse of light gives the voltage and current at which the sweep should end.
    v_oc = opening.light_on(station)
    sweeper.current_range_a()
    opening.light_off(station, v_oc)
    settle()
    plate_c, slope = station.model.junction_c, station.model.voc_slope(step.irradiance_w_m2, v_oc)
    readings = sweeper.dark(v_oc)
    return sweep_record(station, step, "dark", readings, irradiance_w_m2=0.0, plate_c=plate_c, voc_slope_v_per_k=slope)


def measure_suns_voc(
    station: Station,
    sweeper: Sweeper,
    step: Step,
    settle: Callable[[], None],
    levels_w_m2: Sequence[float],
    record_s: float,
) -> SunsVoc:
    """Each Voc is caught at the light's edge, so all are at the dark temperature, whatever their heat."""
    rows = []
    for level in levels_w_m2:
        station.set_irradiance(level)
        settle()
        plate_c = station.model.junction_c
        v_oc = opening.catch_voc(station, step.temperature_c, record_s).target_v
        i_sc = sweeper.short_circuit_current()
        if abs(station.read_voc() - v_oc) > 0.05 * v_oc or i_sc >= 0:
            raise Disturbed("the light or a probe was lost during Suns-Voc. Check the lamp and the probes")
        opening.light_off(station, v_oc)
        rows.append((plate_c, i_sc, v_oc))
    plates_c, currents, voltages = np.transpose(rows)
    plate_c = float(plates_c.mean())
    return SunsVoc(
        step.number, station.now(), utc_now(), step.temperature_c, plate_c, np.array(levels_w_m2), currents, voltages
    )
