"""Take the lamp's drift out of a sweep, by the monitor cell."""

import numpy as np

from pvlab._model import Floats
from pvlab._model.records import SweepRecord
from pvlab.physics import thermal_voltage

_NEAR_VOC_SHARE = 0.5  # of Isc. Nearer to the knee, the diode's ideality matters more than the resistance


def at_first_light(sweep: SweepRecord, light_ratio: float, junctions: int) -> tuple[Floats, Floats]:
    """The voltages and currents that the run's first lamp level would have given.

    Light adds a current to the whole curve, and that drops a voltage across the series resistance. Shifting
    the curve by both, rather than scaling it, corrects Voc too.
    """
    i_sc = short_circuit_current(sweep)
    added_a = i_sc * (light_ratio - 1)
    series_ohm = series_resistance_ohm(
        sweep.voltage, sweep.current, i_sc, junctions * thermal_voltage(sweep.set_point_c)
    )
    return sweep.voltage + series_ohm * added_a, sweep.current + added_a


def series_resistance_ohm(voltage: Floats, current: Floats, i_sc: float, diode_v: float) -> float:
    """Roughly: the curve's slope near Voc, less that of a diode whose n·kT/q is `diode_v`. In either sign."""
    share = current / i_sc if i_sc else np.ones(len(current))
    near = np.abs(share) < _NEAR_VOC_SHARE
    if np.count_nonzero(near) < 2 or not np.ptp(share[near]):
        return 0.0
    slope = np.polyfit(share[near], voltage[near] - diode_v * np.log1p(-share[near]), 1)[0]
    return max(0.0, float(-slope / abs(i_sc)))


def short_circuit_current(sweep: SweepRecord) -> float:
    """Roughly, in the SMU's sign [A]."""
    return float(np.median(sweep.current[np.argsort(np.abs(sweep.voltage))[:5]]))


def photocurrent(sweep: SweepRecord) -> float:
    """The mean current over the level first half of a curve, which follows the light [A]."""
    return float(sweep.current[np.abs(sweep.voltage) <= np.abs(sweep.voltage).max() / 2].mean())
