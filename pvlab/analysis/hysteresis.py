"""Whether a result depends on the way there: heating against cooling, and forward against reverse."""

from collections.abc import Mapping, Sequence

import numpy as np

from pvlab.analysis.data import Finding
from pvlab.analysis.grouping import Series, Step, count_temperatures
from pvlab.analysis.linearity import added_term
from pvlab.analysis.results import LABELS, Coefficient
from pvlab.analysis.wording import listed

_COMPARED = ("v_oc", "i_sc", "ff", "p_mp")
_LOOP_SIZE = 0.003  # of the value: one kelvin in Voc
_SCAN_SIZE = 0.01
_CHANCE = 0.002


def thermal_loop(series: Series, coefficients: Mapping[str, Coefficient]) -> list[Finding]:
    legs = {step.indices: step.leg for step in series.steps}
    gaps = {}
    for quantity in _COMPARED:
        if coefficient := coefficients.get(quantity):
            is_cooling = np.array([legs[point] == "cooling" for point in coefficient.point_curves])
            if gap := _loop_gap(coefficient, is_cooling):
                gaps[quantity] = gap
    if not gaps:
        return []
    if "v_oc" in gaps:
        cause = "The junction may lag behind the sensor: settle for longer. Light soaking can do this too."
    elif "i_sc" in gaps:
        cause = "Voc has no loop, so the temperatures are sound. The lamp has probably drifted: let it warm up."
    else:
        cause = (
            "Voc has no loop, so the temperatures are sound and the sample itself has changed. "
            "Light-soak it first, and check the contacts."
        )
    seen = listed(f"{LABELS[quantity]} by {gap:+.2%}" for quantity, gap in gaps.items())
    return [Finding("hysteresis", f"Cooling differs from heating: {seen}. {cause}")]


def _loop_gap(coefficient: Coefficient, is_cooling: np.ndarray) -> float | None:
    """The widest gap between the legs, as a share of the value, if it is real and matters."""
    t, z = coefficient.temperatures_c, coefficient.values / coefficient.values.mean()
    if is_cooling.all() or not is_cooling.any():
        return None
    x = (t - t.min()) / np.ptp(t)
    trend = np.vander(x, 3 if count_temperatures(t) >= 4 else 2)
    # A lag keeps the legs apart throughout; a change with time opens the loop from the turning point on.
    shapes = [
        is_cooling * 1.0,
        is_cooling * (1 - x),
        is_cooling * np.sqrt(1 - x),
        ~is_cooling * (x - 1),
        ~is_cooling * -x,
    ]
    fits = [(added_term(np.column_stack([trend, shape]), z), shape) for shape in shapes]
    (terms, _, chance), shape = min(fits, key=lambda fit: fit[0][2])
    gap = float(terms[-1] * np.abs(shape).max())
    # Few points cannot give strong evidence, so a wide loop through them needs less.
    is_real = chance < (8 * _CHANCE if abs(gap) > 3 * _LOOP_SIZE and len(t) < 10 else _CHANCE)
    return gap if is_real and abs(gap) > _LOOP_SIZE else None


def scan_hysteresis(steps: Sequence[Step]) -> list[Finding]:
    pairs = [sorted(step.results, key=lambda r: r.curve.direction or "") for step in steps if len(step.results) == 2]
    seen = []
    for quantity in _COMPARED:
        both = [pair for pair in pairs if all(quantity in result.values for result in pair)]
        gaps = np.array([reverse.values[quantity] / forward.values[quantity] - 1 for forward, reverse in both])
        if len(gaps) and abs(gaps.mean()) > _SCAN_SIZE:
            is_consistent = added_term(np.ones((len(gaps), 1)), gaps)[2] < 0.05
            if is_consistent or abs(gaps.mean()) > 2 * _SCAN_SIZE:
                seen.append(f"{LABELS[quantity]} by {gaps.mean():+.1%}")
    if not seen:
        return []
    advice = "Fits use the mean of the two. Sweep more slowly, or let the sample settle under light first."
    return [Finding("hysteresis", f"Reverse sweeps differ from forward ones: {listed(seen)}. {advice}")]
