"""The size of a lamp's flicker. It is taken to be 1/f: as strong in each factor e of frequency."""

import math
from collections.abc import Sequence

import numpy as np

from pvlab._model.records import HeatingTest, SweepRecord

NOTICEABLE_FLICKER = 2e-4  # more moves the Pmp coefficient of single sweeps by over 10 ppm/K


def flicker_of(sweeps: Sequence[SweepRecord], heating: HeatingTest | None) -> float | None:
    """From the repeats of all sweeps, or else from the heating test's short look. None if none was seen there."""
    seen = heating.flicker if heating else None
    variances, freedoms = [], []
    for sweep in sweeps:
        if sweep.repeat_time is not None and sweep.repeat_current is not None and sweep.repeat_current.all():
            # Between two repeats lie all frequencies from their spread in time to half a sweep's length.
            e_folds = math.log(math.e + np.ptp(sweep.repeat_time) / max(np.ptp(sweep.time) / 2, 1e-3))
            variances.append(np.var(sweep.repeat_current / sweep.repeat_current.mean(), ddof=1) / e_folds)
            freedoms.append(len(sweep.repeat_current) - 1)
    if variances:
        return math.sqrt(np.average(variances, weights=freedoms))
    return seen if seen and seen > NOTICEABLE_FLICKER else None
