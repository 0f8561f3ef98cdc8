"""Keep one kind of point in each fit: the mean of both directions, or one direction, and never a mixture.

On a perovskite the two directions differ by percents, so half of a pair among means would tilt the line.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from pvlab._model import CurveResult
from pvlab.analysis._fitting.grouping import LEAST_SPAN_K, FitPoint, steps_of
from pvlab.analysis._fitting.levels import series_of
from pvlab.analysis._options import AnalysisOptions


def odd_sweeps(results: Sequence[CurveResult], usable: Sequence[int], options: AnalysisOptions) -> set[int]:
    """Those of `usable` that are of another kind than the rest of their light level."""
    if not {"forward", "reverse"} <= {result.curve.direction for result in results}:
        return set()
    lit = (n for n, result in enumerate(results) if result.curve.illumination != "dark" and "dark" not in result.flags)
    once_paired = {n for step in steps_of(results, lit) if len(step.indices) == 2 for n in step.indices}
    odd: set[int] = set()
    for series in series_of(steps_of(results, usable), options):
        if any(n in once_paired for step in series.steps for n in step.indices):
            odd |= _odd_in(series.steps)
    return odd


def _odd_in(steps: Sequence[FitPoint]) -> set[int]:
    swept = [step for step in steps if step.results[0].curve.direction]
    alone = [step for step in swept if len(step.indices) == 1]
    halves = [step for step in alone if not any(_balance(step, other) for other in alone)]
    if 2 * len(halves) <= len(swept):
        return {step.indices[0] for step in halves}
    # Most steps have one direction only, so that is the one which is fitted.
    commonest = Counter(step.results[0].curve.direction for step in halves).most_common(1)[0][0]
    sweeps = [sweep for step in swept for sweep in zip(step.indices, step.results, strict=True)]
    return {n for n, result in sweeps if result.curve.direction != commonest}


def _balance(one: FitPoint, other: FitPoint) -> bool:
    """Two directions that were too far apart in temperature to be joined still weigh against each other."""
    is_opposite = one.results[0].curve.direction != other.results[0].curve.direction
    return is_opposite and abs(one.temperature_c - other.temperature_c) < LEAST_SPAN_K


def with_like_values(steps: Sequence[FitPoint], quantity: str) -> list[FitPoint]:
    """Without the pairs in which other sweeps give this quantity than in most, as when one ends short of Voc."""
    kinds: dict[frozenset[str | None], list[FitPoint]] = defaultdict(list)
    for step in steps:
        ways = frozenset(result.curve.direction for result in step.results if quantity in result.values)
        if len(step.results) == 2 and ways:
            kinds[ways].append(step)
    usual = max(kinds, key=lambda ways: (len(kinds[ways]), len(ways)), default=None)
    unlike = {step for ways, pairs in kinds.items() if ways != usual for step in pairs}
    return [step for step in steps if step not in unlike]
