"""The control chart's limits, and a batch's outliers."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from pvlab._lab.checks import chart, fitness
from pvlab._lab.entries import CellEntry, RunEntry, StepValues
from pvlab.analysis._spread import Member, summarise
from pvlab.config._lab import Certificate, CheckStandard, LabBench

STANDARD = CheckStandard(sample="Ref 1")
FIRST = datetime(2026, 3, 1, 12, tzinfo=UTC)


def run_on(day, i_sc=0.16, *, name="REF  1", bench="one", status="finished", at_c=25.0, junction_c=25.0, v_oc=0.68):
    steps = (StepValues(at_c, 1000.0, junction_c, v_oc, i_sc, 0.8),) if i_sc else ()
    started = (FIRST + timedelta(day)).isoformat()
    cells = (CellEntry(name=name, steps=steps),)
    return RunEntry(file=Path(f"{day}.h5"), run_id=str(day), started=started, status=status, bench=bench, cells=cells)


def verdicts(runs):
    return [check.has_passed for check in chart("one", STANDARD, runs)]


def test_a_steady_bench_rarely_fails_and_a_shift_of_five_deviations_nearly_always():
    noise, false_alarms, caught = np.random.default_rng(1), [], []
    for _ in range(100):
        currents = 0.16 * (1 + 0.003 * np.add(noise.normal(size=26), [*[0] * 25, 5]))
        *steady, shifted = verdicts([run_on(day, i_sc) for day, i_sc in enumerate(currents)])
        false_alarms += [not passed for passed in steady]
        caught.append(not shifted)
    assert np.mean(false_alarms) < 0.01 and np.mean(caught) > 0.85


def test_the_limits_follow_neither_a_slow_drift_nor_a_failed_check():
    drifting = [run_on(day, 0.16 * (1 - 0.0002 * day)) for day in range(60)]
    assert verdicts(drifting)[:30] == [True] * 30 and not verdicts(drifting)[-1]
    assert verdicts([run_on(0), run_on(1, 0.15), run_on(2, 0.15), run_on(3, 0.15), run_on(4)]) == [
        True,
        False,
        False,
        False,
        True,
    ]


def test_only_this_cell_on_this_bench_at_these_conditions_is_a_check():
    others = [
        run_on(1, 0.1, name="Ref 10"),
        run_on(2, 0.1, bench="two"),
        run_on(3, 0.1, at_c=50),
        run_on(4, None, status="aborted"),
    ]
    assert verdicts([run_on(0), run_on(0), *others]) == [True]
    assert verdicts([run_on(0), run_on(1, None, status="failed"), run_on(2, None)]) == [True, False, False]


def test_a_junction_that_is_known_to_be_warmer_is_no_fault():
    warmer = {"v_oc": 0.68 - 3 * 0.002}  # silicon loses 2 mV for each kelvin
    assert verdicts([run_on(0), run_on(1, junction_c=28, **warmer), run_on(2, **warmer)]) == [True, True, False]


def test_a_bench_is_judged_by_what_held_on_the_day():
    old = Certificate(reference="old", calibrated_on=date(2025, 3, 3), due_on=date(2026, 3, 3))
    new = Certificate(reference="new", calibrated_on=date(2026, 3, 10), due_on=date(2027, 3, 10))
    bench = LabBench(name="one", certificates=(new, old), check_standard=STANDARD)
    checks = chart("one", STANDARD, [run_on(0), run_on(6, 0.1)])
    first, between, later = (fitness(bench, checks, FIRST + timedelta(day)) for day in (0, 5, 12))
    assert [state.overdue for state in (first, between, later)] == [(), (old,), ()]
    assert (first.is_check_overdue, between.is_check_overdue) == (False, True)
    assert (between.last.has_passed, between.next.has_passed, later.last.has_passed) == (True, False, False)


def members(values, interval=10.0, **more):
    return [
        Member(f"#{n}", {"p_mp": (value, interval)}, **{"irradiance_w_m2": 1000.0} | more)
        for n, value in enumerate(values)
    ]


def spread_of(values, interval=10.0):
    (alike,), _ = summarise(members(values, interval))
    return alike.spreads[0]


def test_mean_and_spread_are_the_textbook_ones_and_shared_errors_do_not_average_out():
    one = spread_of([-3700, -3720, -3740], interval=0.0)
    assert (one.mean, one.deviation, one.interval) == pytest.approx((-3720, 20, 4.303 * 20 / 3**0.5), rel=1e-3)
    assert spread_of([-3700.0] * 50, interval=70.0).interval == pytest.approx(70)


def test_two_outliers_do_not_hide_each_other_and_chance_rarely_makes_one():
    noise = np.random.default_rng(2)
    values = [*noise.normal(-3700, 20, 10), -4200, -4210]
    assert spread_of(values).outliers == ("#10", "#11") and spread_of(values).mean_of_others == pytest.approx(
        -3700, abs=20
    )
    assert spread_of(values, interval=600.0).outliers == ()
    assert sum(bool(spread_of(noise.normal(-3700, 20, 8), 1.0).outliers) for _ in range(500)) <= 20


@pytest.mark.parametrize(
    "other",
    [
        {"is_simulated": True},
        {"technology": "gaas"},
        {"irradiance_w_m2": 200.0},
        {"is_whole": False},
        {"reference_temperature_c": 50.0},
    ],
)
def test_unlike_runs_are_never_averaged(other):
    (alike,), left_out = summarise([*members([-3700, -3720]), *members([-2000], **other)])
    assert (alike.spreads[0].mean, len(left_out)) == (-3710, 1)
