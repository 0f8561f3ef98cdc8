"""A control chart of the bench's check standard, and whether the bench is fit to measure on a day."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pvlab._lab.entries import CellEntry, RunEntry
from pvlab._lab.index import Progress, Search, list_runs
from pvlab._model import PPM
from pvlab.config._lab import Certificate, CheckStandard, LabBench
from pvlab.physics import technology

CHARTED = {
    "v_oc": "Voc",
    "i_sc": "Isc",
    "ff": "FF",
    "v_oc_coefficient": "Voc coefficient",
    "p_mp_coefficient": "Pmp coefficient",
}
FEWEST_FOR_LIMITS = 5  # fewer say too little about the scatter, so until then the tolerance is the limit
BASELINE_CHECKS = 20  # then the limits stand still, so that they cannot follow a slow drift
_INSIDE = 0.99865  # Shewhart's three standard deviations, on one side
_NARROWEST = 1 / 3  # of the tolerance: a quiet week must not make a harmless change look like a fault
_FURTHEST_K = 5.0  # between junction and set point. Over this, a typical coefficient is good enough
_THIN = {"narrow_span", "few_temperatures"}  # such a run's coefficients are not those of the usual range


@dataclass(frozen=True)
class Charted:
    """One value of a check. The limits come from earlier checks alone, so a verdict never changes later."""

    value: float
    centre: float | None = None  # None for the first
    half_width: float | None = None

    @property
    def is_inside(self) -> bool:
        return self.centre is None or abs(self.value - self.centre) <= (self.half_width or 0.0)


@dataclass(frozen=True)
class Check:
    time: datetime
    file: Path
    operator: str
    values: Mapping[str, Charted]  # empty if the run failed, or its curve was of no use

    @property
    def has_passed(self) -> bool:
        return bool(self.values) and all(one.is_inside for one in self.values.values())

    @property
    def is_first(self) -> bool:
        return bool(self.values) and all(one.centre is None for one in self.values.values())


@dataclass(frozen=True)
class Fitness:
    """What is known of a bench at one time."""

    standard: CheckStandard | None
    last: Check | None
    next: Check | None  # for a time in the past: a failure then casts doubt on all since the last
    is_check_overdue: bool
    overdue: tuple[Certificate, ...]


def checks_of(bench: LabBench, todays_folder: Path, progress: Progress | None = None) -> list[Check]:
    """Reads whatever is new in the standard's folder."""
    if (standard := bench.check_standard) is None:
        return []
    folders = [Path(standard.folder)] if standard.folder else []
    # A check is saved where the day's runs are, and a lab may begin a new folder each day.
    folders += [] if any(todays_folder.resolve().is_relative_to(one.resolve()) for one in folders) else [todays_folder]
    wanted = Search(sample=standard.sample, since=standard.since)
    return chart(bench.name, standard, [run for one in folders for run in list_runs(one, wanted, progress)])


def chart(bench_name: str, standard: CheckStandard, runs: Iterable[RunEntry]) -> list[Check]:
    """The oldest first."""
    own = {run.run_id: run for run in runs if run.bench == bench_name and run.started}  # a copy is no second check
    baselines: dict[str, list[float]] = {name: [] for name in CHARTED}
    checks = []
    for run in sorted(own.values(), key=lambda run: run.started or ""):
        cell = next((one for one in run.cells if is_standard(one.name, standard)), None)
        values = _values(cell, standard, is_whole=run.status == "finished") if cell else {}
        if cell is None or run.local_time is None or not (values or _should_have_values(run, cell, standard)):
            continue
        judged = {name: _judged(value, baselines[name], _tolerance(name, standard)) for name, value in values.items()}
        checks.append(Check(run.local_time, run.file, run.operator, judged))
        for name, value in values.items() if checks[-1].has_passed else ():
            baselines[name] += [value] * (len(baselines[name]) < BASELINE_CHECKS)
    return checks


def is_standard(name: str, standard: CheckStandard | None) -> bool:
    return standard is not None and name.casefold().split() == standard.sample.casefold().split()


def fitness(bench: LabBench, checks: Sequence[Check], time: datetime) -> Fitness:
    standard, day = bench.check_standard, time.astimezone().date()
    last = next((check for check in reversed(checks) if check.time <= time), None)
    is_overdue = standard is not None and (last is None or (day - last.time.date()).days >= standard.every_days)
    overdue = tuple(one for one in bench.certificates_on(day).values() if one.due_on < day)
    return Fitness(standard, last, next((check for check in checks if check.time > time), None), is_overdue, overdue)


def _should_have_values(run: RunEntry, cell: CellEntry, standard: CheckStandard) -> bool:
    """A run that was stopped, or made at other conditions, is no check. One that failed, or found no cell, is."""
    is_lost = run.status == "failed" or (run.status == "finished" and not cell.steps)
    return is_lost or any(_is_at(standard, step.set_point_c, step.irradiance_w_m2) for step in cell.steps)


def _is_at(standard: CheckStandard, set_point_c: float, irradiance_w_m2: float | None) -> bool:
    return (set_point_c, irradiance_w_m2) == (standard.temperature_c, standard.irradiance_w_m2)


def _values(cell: CellEntry, standard: CheckStandard, *, is_whole: bool) -> dict[str, float]:
    values = {}
    for step in cell.steps:
        warmer_k = step.temperature_c - step.set_point_c
        if _is_at(standard, step.set_point_c, step.irradiance_w_m2) and abs(warmer_k) <= _FURTHEST_K:
            typical = technology(standard.technology or "perc").published_ppm_per_k
            values = {
                name: getattr(step, name) / (1 + typical.get(name, 0.0) / PPM * warmer_k)
                for name in ("v_oc", "i_sc", "ff")
            }
    if is_whole and cell.irradiance_w_m2 == standard.irradiance_w_m2 and _THIN.isdisjoint(cell.warnings):
        values |= {
            f"{name}_coefficient": cell.coefficients[name][0] for name in ("v_oc", "p_mp") if name in cell.coefficients
        }
    return values


def _tolerance(name: str, standard: CheckStandard) -> float:
    percent = {"v_oc": standard.voc_percent, "i_sc": standard.isc_percent, "ff": standard.ff_percent}
    return percent.get(name, standard.coefficient_percent) / 100


def _judged(value: float, baseline: Sequence[float], tolerance: float) -> Charted:
    if not baseline:
        return Charted(value)
    centre, count = statistics.fmean(baseline), len(baseline)
    widest = tolerance * abs(centre)
    if count < FEWEST_FOR_LIMITS:
        return Charted(value, centre, widest)
    from scipy.special import stdtrit

    predicted = float(stdtrit(count - 1, _INSIDE)) * statistics.stdev(baseline) * math.sqrt(1 + 1 / count)
    return Charted(value, centre, min(max(predicted, _NARROWEST * widest), widest))
