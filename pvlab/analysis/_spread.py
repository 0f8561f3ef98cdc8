"""Mean, spread and outliers of the coefficients of several runs."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model.quantities import MAIN_QUANTITIES, STABLE
from pvlab.analysis._fitting.regression import chance_of, coverage_factor
from pvlab.analysis._results import DeviceResult

_FEWEST_FOR_OUTLIERS = 4  # of three, two may agree by chance
_OUTLIER_CHANCE = 0.01  # that a batch without an outlier shows one in a quantity
_OUTLIER_SHARE, _MOST_OUTLIERS = 0.25, 50  # of a batch. More are a second kind of sample
_SAME_LIGHT = 0.05  # coefficients change by far less than their intervals over this


@dataclass(frozen=True)
class Member:
    """What a batch needs to know of one cell in one run. Coefficients are in ppm/K, each with its 95 % interval."""

    name: str
    coefficients: Mapping[str, tuple[float, float | None]]
    irradiance_w_m2: float | None = None
    reference_temperature_c: float = 25.0
    technology: str | None = None
    is_simulated: bool = False
    is_whole: bool = True  # a run that ended early covers another range of temperature
    identity: tuple[str, int | None] | None = None  # its run and channel: a file and its copy are one run


@dataclass(frozen=True)
class Spread:
    """Of one quantity's coefficient, in ppm/K. Outliers are in every figure but `mean_of_others`."""

    quantity: str
    count: int
    mean: float
    interval: float  # half the 95 % interval of the mean. The bench's errors are common, and do not average out
    deviation: float  # standard, from run to run
    lowest: float
    highest: float
    outliers: tuple[str, ...]
    mean_of_others: float | None


@dataclass(frozen=True)
class Alike:
    """Members that may be averaged: one technology, light and reference temperature, and all real or all simulated."""

    members: tuple[Member, ...]
    spreads: tuple[Spread, ...]


def member_of(device: DeviceResult) -> Member:
    fit, read = device.main_fit, device.device
    lines = fit.coefficients if fit else {}
    return Member(
        device.name,
        {name: (one.relative_ppm_per_k, one.expanded_uncertainty_ppm_per_k) for name, one in lines.items()},
        fit.irradiance_w_m2 if fit else None,
        fit.reference_temperature_c if fit else read.reference_temperature_c,
        read.technology,
        read.is_simulated,
        (read.run is None or read.run.status == "finished") and not device.is_dropped,
        (read.run.run_id, read.channel) if read.run else None,
    )


def summarise(members: Iterable[Member]) -> tuple[list[Alike], list[Member]]:
    """The groups of two or more, the largest first; and the members that are in none."""
    groups: dict[tuple[object, ...], list[Member]] = defaultdict(list)
    levels: list[float] = []
    alone = []
    for one in {one.identity or place: one for place, one in enumerate(members)}.values():
        if not (one.coefficients and one.is_whole):
            alone.append(one)
            continue
        light = one.irradiance_w_m2 or 0.0
        level = next((known for known in levels if math.isclose(known, light, rel_tol=_SAME_LIGHT)), light)
        levels += [] if level in levels else [level]
        groups[one.technology, level, one.reference_temperature_c, one.is_simulated].append(one)
    alike = [
        Alike(tuple(group), tuple(filter(None, (_spread(name, group) for name in (*MAIN_QUANTITIES, STABLE)))))
        for group in sorted(groups.values(), key=len, reverse=True)
        if len(group) > 1
    ]
    return alike, alone + [group[0] for group in groups.values() if len(group) == 1]


def _spread(quantity: str, group: Sequence[Member]) -> Spread | None:
    having = [one for one in group if quantity in one.coefficients]
    if (count := len(having)) < 2:
        return None
    values = [one.coefficients[quantity][0] for one in having]
    intervals = [one.coefficients[quantity][1] for one in having]
    deviation, wild = statistics.stdev(values), _outliers(values, intervals)
    common = statistics.fmean([interval for interval in intervals if interval is not None] or [0.0])
    return Spread(
        quantity=quantity,
        count=count,
        mean=statistics.fmean(values),
        interval=math.hypot(coverage_factor(count - 1) * deviation / math.sqrt(count), common),
        deviation=deviation,
        lowest=min(values),
        highest=max(values),
        outliers=tuple(having[n].name for n in wild),
        mean_of_others=statistics.fmean(value for n, value in enumerate(values) if n not in wild) if wild else None,
    )


def _outliers(values: Sequence[float], intervals: Sequence[float | None]) -> list[int]:
    """Rosner's repeated form of Grubbs's test, so that two outliers do not hide each other.

    A value is named only if it is also further from the others than its own interval.
    """
    kept, suspects, proven = np.array(values), [], 0
    tries = min(int(_OUTLIER_SHARE * len(values)), _MOST_OUTLIERS) if len(values) >= _FEWEST_FOR_OUTLIERS else 0
    for count in range(len(values), len(values) - tries, -1):
        suspects.append(furthest := int(np.nanargmax(np.abs(kept - np.nanmean(kept)))))
        kept[furthest] = np.nan
        distance = abs(values[furthest] - float(np.nanmean(kept)))
        scale = float(np.nanstd(kept, ddof=1)) * math.sqrt(count / (count - 1))
        if distance and (not scale or count * chance_of(distance / scale, count - 2) < _OUTLIER_CHANCE):
            proven = len(suspects)
    centre = statistics.median(values)
    return sorted(n for n in suspects[:proven] if abs(values[n] - centre) > (intervals[n] or 0.0))
