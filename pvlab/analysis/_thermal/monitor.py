"""Take the lamp's drift out of a sweep, by the monitor cell."""

import numpy as np

from pvlab._model import Floats
from pvlab._model import records as stored
from pvlab._model.records import SweepRecord


def at_first_light(sweep: stored.SweepRecord, light_ratio: float) -> Floats:
    """The currents that the run's first lamp level would have given.

    Light adds a current to the whole curve. Shifting it, rather than scaling it, corrects Voc too.
    """
    return sweep.current + short_circuit_current(sweep) * (light_ratio - 1)


def short_circuit_current(sweep: SweepRecord) -> float:
    """Roughly, in the SMU's sign [A]."""
    return float(np.median(sweep.current[np.argsort(np.abs(sweep.voltage))[:5]]))


def photocurrent(sweep: SweepRecord) -> float:
    """The mean current over the level first half of a curve, which follows the light [A]."""
    return float(sweep.current[np.abs(sweep.voltage) <= np.abs(sweep.voltage).max() / 2].mean())
