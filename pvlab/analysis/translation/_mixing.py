"""Choose the curves, and their weights, from which procedure 3 makes another."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pvlab.analysis.translation._equations import MovableCurve
from pvlab.errors import InputError

NEAR_K, NEAR_LIGHT = 0.2, 0.01  # a mixture this near the target is at it
FAR_K, FAR_LIGHT = 30.0, 0.8  # steps that spoil a mixture about equally
CANDIDATES = 14
MOST_EXTRAPOLATION = 1.05  # the weights may go this far below zero


def choose_mixture(sweeps: Sequence[MovableCurve], temperature_c: float, irradiance_w_m2: float) -> dict[int, float]:
    """Positions in `sweeps` and their weights: the two or three nearest curves that can reach the target."""
    offsets = np.array([(s.temperature_c - temperature_c, s.irradiance_w_m2 / irradiance_w_m2 - 1) for s in sweeps])
    offsets = offsets.reshape(-1, 2)
    distance = np.sum((offsets / (FAR_K, FAR_LIGHT)) ** 2, axis=1)
    candidates: list[int] = []
    for index in np.argsort(distance).tolist():
        repeats = (np.all(np.abs(offsets[index] - offsets[other]) < (1.0, 0.02)) for other in candidates)
        if len(candidates) < CANDIDATES and not any(repeats):
            candidates.append(index)

    options = []
    for chosen in (*combinations(candidates, 2), *combinations(candidates, 3)):
        points = offsets[list(chosen)] / (NEAR_K, NEAR_LIGHT)
        rest = np.linalg.lstsq((points[1:] - points[0]).T, -points[0])[0]
        weights = np.array([1 - rest.sum(), *rest])
        if np.abs(weights @ points).max() <= 1 and weights[weights < 0].sum() >= -MOST_EXTRAPOLATION:
            # A mixture's error grows with the square of each curve's distance. A third curve must earn its place.
            cost = np.abs(weights) @ distance[list(chosen)] * (1.2 if len(chosen) == 3 else 1.0)
            options.append((cost, dict(zip(chosen, weights.tolist(), strict=True))))
    if not options:
        raise InputError(
            f"Procedure 3 needs two or three curves round {temperature_c:g} °C and {irradiance_w_m2:g} W/m², "
            "and these are not. Choose a target among them, or procedure 2."
        )
    return min(options, key=lambda option: option[0])[1]
