import csv
import itertools
from unittest.mock import MagicMock

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pvlab
from pvlab.analysis._stability import stability
from pvlab.errors import BenchError, InputError
from pvlab.procedures._steps.tracking import _Trace
from pvlab.report import write_report
from pvlab.running import RunControl, events, resume
from pvlab.storage.exporting import export
from pvlab.storage.runs import load_run
from sim_instruments.cells import make_cell
from tests.runs import codes, curves, error_share, recipe_of, rig, simulate

QUICK = {"measurement__method": "voc-offset", "peak_voc__record_s": 0.3, "settling__dwell_s": 1}


@pytest.fixture(scope="module")
def tracked_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracked")
    simulate(folder, recipe_of([25, 65], tracking__duration_s=70, **QUICK), cell="perovskite")
    return next(folder.glob("*.h5"))


def test_tracking_finds_the_steady_state_that_sweeps_miss_and_does_not_hunt(tracked_file):
    results, cell = pvlab.analyze(tracked_file), make_cell("perovskite")
    assert error_share(results.to_json(), "p_stable") < 0.03
    for result in results.devices[0].curves:
        stable = result.curve.stable
        truth = cell.key_points(stable.temperature_c, 1000)
        assert abs(stable.power_w / truth["p_mp"] - 1) < 0.002 < abs(result.p_mp / truth["p_mp"] - 1)
        later_v = stable.voltage[stable.time_s > 0.55 * stable.time_s[-1]]
        assert np.ptp(later_v) < 1e-3 and later_v[-1] == pytest.approx(truth["v_mp"], rel=0.015)


def test_export_and_report_hold_the_stabilised_power_and_the_export_reads_back(tracked_file, tmp_path):
    results = pvlab.analyze(tracked_file)
    files = {path.name: path for path in export(results, tmp_path / "e.csv")}
    for name in ("e.csv", "e_stabilised.csv"):
        rows = csv.DictReader(files[name].read_text(encoding="utf-8-sig").splitlines())
        assert {float(row["p_stable [W]"]) for row in rows} == {curve.p_stable for curve in results.devices[0].curves}
    assert len(files["e_power_traces.csv"].read_text(encoding="utf-8").splitlines()) > 1000
    again = pvlab.analyze(files["e.csv"]).devices[0]
    assert [curve.p_mp for curve in again.curves] == pytest.approx([curve.p_mp for curve in results.devices[0].curves])
    assert pvlab.analyze(tmp_path).unread == ()
    write_report(results, tmp_path / "r.html")
    assert "Stabilised power" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_power_that_still_drifts_is_said_to(tmp_path):
    slow = {"base": "perovskite", "ion_time_s": 10}
    output = simulate(tmp_path, recipe_of([23], tracking__duration_s=20, **QUICK), cell="perovskite", custom=slow)
    assert "power_not_steady" in codes(output) and curves(output)[0]["p_stable_is_steady"] is False


@pytest.mark.parametrize("smu", ["keithley2400", "keithley2450", "keithley2600", "b2900"])
def test_every_smu_tracks_and_the_temperature_allows_for_the_power_that_leaves(tmp_path, smu):
    with rig(tmp_path, smu=smu, contact_w_m2k=400) as bench:
        true_c = []

        def note(event):
            if isinstance(event, events.PowerTracked):
                true_c.append(bench.simulator.state().junction_c)

        results = bench.run(recipe_of([23], tracking__duration_s=10, sample__area_cm2=4, settling__dwell_s=1), note)
        bench.assert_true(results, 1)
        curve = results.devices[0].curves[0]
        stable = curve.curve.stable
        assert stable.temperature_c == pytest.approx(true_c[-1], abs=0.12) and stable.cooling_k > 0.4
        assert curve.p_stable == pytest.approx(bench.simulator.true_key_points(true_c[-1], 1000)["p_mp"], rel=0.002)


def test_tracking_ends_early_once_the_power_is_steady(tmp_path):
    recipe = recipe_of([23], tracking__duration_s=200, tracking__steady_percent_per_min=0.5, **QUICK)
    curve = curves(simulate(tmp_path, recipe))[0]
    assert curve["p_stable_is_steady"] and curve["tracked_s"] < 80


def test_a_trace_that_is_stopped_is_kept_but_not_believed_and_is_made_again(tmp_path):
    control = RunControl()

    def stop(event):
        if isinstance(event, events.PowerTracked) and event.tracked_s > 11:
            control.stop()

    simulate(tmp_path, recipe_of([23], tracking__duration_s=14, **QUICK), stop, control)
    path = next(tmp_path.glob("*.h5"))
    with h5py.File(path) as file:
        assert len(file["entry/tracking"]) == 1
    assert load_run(path).devices[0].curves[0].stable is None
    (curve,) = resume(path).devices[0].curves
    assert curve.p_stable == pytest.approx(curve.p_mp, rel=0.003)


def test_light_that_fails_while_tracking_gives_no_power(tmp_path):
    with rig(tmp_path, lamp="manual") as bench:

        def strike(event):
            if (
                isinstance(event, events.PowerTracked)
                and event.tracked_s > 8
                and not bench.simulator.state().faults_struck
            ):
                bench.simulator.inject("failed_lamp", lasting=True)

        results = bench.run(recipe_of([23], tracking__duration_s=10, **QUICK), strike)
        assert (results.status, results.devices[0].curves[0].p_stable, bench.live_parts()) == ("failed", None, set())


@pytest.mark.parametrize(("technology", "direction", "sweeps"), [("tandem", "auto", 2), ("tandem", "reverse", 1)])
def test_a_tandem_is_swept_both_ways_or_warned_of(tmp_path, technology, direction, sweeps):
    output = simulate(tmp_path, recipe_of([23], sweep__direction=direction, **QUICK), cell=technology)
    assert (len(curves(output)), "one_sweep_direction" in codes(output)) == (sweeps, sweeps == 1)


@pytest.mark.parametrize("changes", [{"measurement__method": "pulse"}, {"tracking__duration_s": 2}])
def test_tracking_that_cannot_work_is_refused(tmp_path, changes):
    with pytest.raises(InputError, match="steady"):
        simulate(tmp_path, recipe_of([25], **{"tracking__duration_s": 30} | changes))


@given(st.floats(-2e-4, 2e-4), st.floats(1e-6, 10), st.integers(0, 2**16))
def test_a_drift_is_found_through_noise_and_a_damaged_reading(drift_per_s, power_w, seed):
    time_s, random = np.arange(0, 60, 0.1), np.random.default_rng(seed)
    trace_w = power_w * (1 + drift_per_s * (time_s - 45) + random.normal(0, 1e-4, len(time_s)))
    trace_w[random.integers(300, 600)] *= 3
    found = stability(time_s, trace_w, 0.0)
    assert found.power_w == pytest.approx(power_w, rel=1e-4)
    assert found.drift_per_s == pytest.approx(drift_per_s, abs=6 * found.noise_per_s) and found.noise_per_s < 1e-6


def test_a_vacuum_that_fails_while_tracking_is_seen_long_before_the_time_is_up(tmp_path):
    with rig(tmp_path) as bench:
        recipe = recipe_of([23], tracking__duration_s=3000, tracking__steady_percent_per_min=1e-6, **QUICK)
        results = bench.run(recipe, bench.strike("Tracking", "lost_vacuum", lasting=True))
        assert results.status == "failed" and max(one.tracked_s for one in bench.heard(events.PowerTracked)) < 15


def trace_of(read_at, stalled_s=0.0):
    """On a bench whose clock moves only as it sleeps."""
    watched, now_s = MagicMock(has_levelled_off=False), [0.0]
    watched.now, watched.sleep = lambda: now_s[0], lambda seconds: now_s.__setitem__(0, now_s[0] + seconds)
    watched.bench.monitor, watched.plate_watch.stalled_s = None, stalled_s
    return _Trace(watched, MagicMock(), read_at, 0.1)


@pytest.mark.parametrize(
    ("currents", "stalled_s", "said"),
    [([0.01], 0, "no power"), ([-0.1, -0.1, -0.01], 0, "broke off"), ([-0.1], 90, "left its set point")],
)
def test_a_trace_ends_when_cell_or_plate_fails(currents, stalled_s, said):
    readings = itertools.chain(currents, itertools.repeat(currents[-1]))
    with pytest.raises(BenchError, match=said):
        trace_of(lambda voltage: (voltage, next(readings)), stalled_s).dwell(0.5, 12)
