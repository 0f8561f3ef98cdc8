import csv
import shutil

import h5py
import pytest

import pvlab
from benchmarks.faults import trial
from pvlab.config import Recipe
from pvlab.errors import InputError
from pvlab.instruments.check import check_bench
from pvlab.report import write_report
from pvlab.running import RunControl, events, resume
from pvlab.storage import review
from pvlab.storage.exporting import export
from tests.runs import on_phase, recipe_of, rig, simulate

QUICK = {"measurement__method": "voc-offset", "peak_voc__record_s": 0.3, "settling__dwell_s": 1}


def warned(results):
    return [
        [warning.code for warning in device.warnings if warning.code == "cell_dropped"] for device in results.devices
    ]


@pytest.mark.parametrize(
    ("method", "switch"),
    [
        ("peak-voc", {"switch": "keithley2700"}),
        ("voc-offset", {"switch": "daq6510", "smu": "keithley2450"}),
        ("voc-offset", {"switch": "relays", "relays_report": False, "shutter": "serial"}),
    ],
)
def test_each_cell_gets_its_own_true_curves_and_no_relay_moves_under_load(tmp_path, method, switch):
    with rig(tmp_path, channels=3, **switch) as bench:
        results = bench.run(recipe_of([24, 30], [3, 1], **QUICK | {"measurement__method": method}))
        bench.assert_true(results, 2, 2)
        assert [device.device.channel for device in results.devices] == [3, 1]
        assert bench.simulator.state().channels == frozenset()
        first, second = (device.curves[0].v_oc for device in results.devices)
        assert abs(first / second - 1) > 0.003  # so a mix-up would have shown


def test_every_transient_starts_from_the_dark_temperature_though_the_light_warms_all(tmp_path):
    recipe = recipe_of([23], [1, 2, 3], measurement__method="voc-offset", settling__dwell_s=1)
    output = simulate(tmp_path, recipe, contact_w_m2k=180)
    dark_c = [cell["curves"][0]["dark_junction_c"] for cell in output["simulation"]["devices"]]
    assert dark_c[1:] == pytest.approx([dark_c[0]] * 2, abs=0.1)


@pytest.fixture(scope="module")
def batch_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    cells = [
        {"channel": 1, "name": "=A", "area_cm2": 1},
        {"channel": 2},
        {"channel": 3, "technology": "gaas", "area_cm2": 2},
    ]
    simulate(folder, recipe_of([20, 35, 50], cells, **QUICK), dead_channels=2)
    return next(folder.glob("*.h5"))


def test_a_dead_cell_is_dropped_and_the_others_get_their_own_coefficients(batch_file):
    results = pvlab.analyze(batch_file)
    assert (results.status, warned(results)) == ("finished", [[], ["cell_dropped"], []])
    truths = {one["name"]: one["true_ppm_per_k"] for one in results.simulation["devices"]}
    for device, area_cm2 in zip(results.devices[::2], (1, 2), strict=True):
        found = device.main_fit.coefficients["v_oc"]
        assert found.relative_ppm_per_k == pytest.approx(truths[device.name]["v_oc"], rel=0.01)
        assert found.budget and device.curves[0].curve.area_cm2 == area_cm2


@pytest.mark.parametrize("ending", [".csv", ".nxs"])
def test_an_export_holds_every_cell_that_was_measured(batch_file, tmp_path, ending):
    path = export(pvlab.analyze(batch_file), tmp_path / f"out{ending}")[0]
    if ending == ".csv":
        rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
        assert [row["device"] for row in rows] == ["'=A"] * 3 + ["sample 3"] * 3
    else:
        with h5py.File(path) as file:
            assert list(file) == ["entry1", "entry2"]


def test_the_report_lists_all_cells_and_says_which_was_dropped(batch_file, tmp_path):
    write_report(pvlab.analyze(batch_file), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("True, %/K") == 2 and "dropped before its first sweep" in page and "3 of sample" in page


def test_a_review_of_one_cell_leaves_the_others_alone(batch_file, tmp_path):
    path = shutil.copy(batch_file, tmp_path)
    first, _, third = ([curve.curve.index for curve in one.curves] for one in pvlab.analyze(path).devices)
    review.exclude(path, third[0], "a shadow")
    review.correct(path, area_cm2=5, curves=first)
    review.correct(path, area_cm2=7, curves=third)
    review.undo_corrections(path, curves=third)
    curves = [device.curves[0].curve for device in pvlab.analyze(path).devices[::2]]
    assert [(curve.excluded_reason, curve.area_cm2) for curve in curves] == [(None, 5), ("a shadow", 2)]


@pytest.mark.parametrize(("mishap", "seen"), [("lift_probes", "probe"), ("loosen", "loose")])
def test_a_cell_that_fails_in_mid_run_keeps_its_curves_and_the_others_go_on(tmp_path, mishap, seen):
    with rig(tmp_path, switch="keithley2700", channels=2, outage_s=1) as bench:
        strike = on_phase("Settling in the dark at 30", lambda: getattr(bench.simulator, mishap)(1))
        results = bench.run(recipe_of([24, 30, 36], [1, 2], **QUICK), strike)
        assert (results.status, warned(results), len(results.devices[1].curves)) == (
            "finished",
            [["cell_dropped"], []],
            3,
        )
        assert 1 <= len(results.devices[0].curves) < 3 and seen in bench.told()


def test_a_failed_lamp_is_not_blamed_on_a_cell(tmp_path):
    with rig(tmp_path, switch="keithley2700", channels=2, lamp="manual") as bench:
        strike = bench.strike("Settling in the dark at 30", "failed_lamp", lasting=True)
        results = bench.run(recipe_of([24, 30], [1, 2], **QUICK), strike)
        assert (results.status, warned(results), bench.live_parts()) == ("failed", [[], []], set())


def test_a_welded_relay_ends_the_run_before_any_curve(tmp_path):
    with rig(tmp_path, switch="relays", channels=3, welded_channels=3, relays_report=False) as bench:
        results = bench.run(recipe_of([24], [1, 2], **QUICK))
        assert "A relay of the switch sticks" in results.failure and results.bench_time_s < 20
        assert [len(device.curves) for device in results.devices] == [0, 0]


@pytest.mark.parametrize("states_its_area", [True, False])
def test_a_cell_beyond_the_switchs_rating_is_refused(tmp_path, states_its_area):
    with rig(tmp_path, switch="relays", channels=1) as bench:
        switch = bench.bench.switch
        weaker = switch.model_copy(update={"options": switch.options | {"max_current_a": 0.05}})
        bench.bench = bench.bench.model_copy(update={"switch": weaker})
        if states_its_area:
            with pytest.raises(InputError, match=r"channel 1.*the switch is rated for 0\.05 A"):
                bench.run(recipe_of([24], [{"channel": 1, "area_cm2": 4, "technology": "perc"}]))
        else:
            assert "beyond the switch's rated 0.05 A" in bench.run(recipe_of([24], [1])).failure
        assert bench.simulator.state().most_current_a < 0.051


def test_a_run_that_was_stopped_between_two_cells_resumes_with_what_each_lacks(tmp_path):
    control = RunControl()

    def stop(event):
        if isinstance(event, events.SweepSaved) and event.number == 3:
            control.stop()

    stopped = simulate(tmp_path, recipe_of([24, 34], [1, 2], **QUICK), stop, control)
    assert [len(device["curves"]) for device in stopped["devices"]] == [2, 1]
    results = resume(next(tmp_path.glob("*.h5")))
    assert (results.status, [len(device.curves) for device in results.devices]) == ("finished", [2, 2])
    truth = results.simulation["devices"][1]["true_ppm_per_k"]["v_oc"]
    assert results.devices[1].main_fit.coefficients["v_oc"].relative_ppm_per_k == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "faults"),
    [
        ({"switch": "daq6510"}, []),
        ({"switch": "keithley2700", "dead_channels": 2}, ["channel 2"]),
        ({"switch": "relays", "welded_channels": 2, "relays_report": False}, ["relays"]),
    ],
)
def test_check_tries_every_channel(tmp_path, settings, faults):
    with rig(tmp_path, channels=3, **settings) as bench:
        findings = check_bench(bench.bench)
        assert [one.subject for one in findings if one.subject.startswith("channel")] == [
            f"channel {n}" for n in (1, 2, 3)
        ]
        assert [one.subject for one in findings if one.verdict == "fault"] == faults
        assert (bench.live_parts(), bench.simulator.state().live_switchings) == (set(), 0)


@pytest.mark.parametrize(
    ("settings", "said"), [({}, "Several cells need a switch"), ({"switch": "daq6510", "channels": 2}, "no channel 3")]
)
def test_cells_that_the_bench_cannot_reach_are_refused(tmp_path, settings, said):
    with rig(tmp_path, **settings) as bench, pytest.raises(InputError, match=said):
        bench.run(recipe_of([25], [1, 3]))


@pytest.mark.parametrize("second", [{"channel": 1, "name": "b"}, {"channel": 2, "name": "a"}])
def test_two_cells_may_share_neither_channel_nor_name(second):
    with pytest.raises(ValueError, match="Give each its own"):
        Recipe(samples=[{"channel": 1, "name": "a"}, second])


@pytest.mark.parametrize(("phase", "track_s"), [("Sweeping", 0), ("Tracking", 10)])
def test_a_relay_that_welds_in_mid_run_spoils_no_result(tmp_path, phase, track_s):
    with rig(tmp_path, switch="relays", channels=2, relays_report=False) as bench:
        weld = on_phase(phase, lambda: bench.simulator.weld(2))
        results = bench.run(recipe_of([24], [1], tracking__duration_s=track_s, **QUICK), weld)
        assert results.status == "failed" and all(curve.p_stable is None for curve in results.devices[0].curves)
        assert len(results.devices[0].curves) == bool(track_s)


def test_a_welded_relay_is_found_where_the_light_is_always_on(tmp_path):
    with rig(tmp_path, switch="relays", channels=2, welded_channels=2, shutter="none", lamp="manual") as bench:
        results = bench.run(recipe_of([24], [1], measurement__method="plate"))
        assert "A relay of the switch sticks" in results.failure and results.bench_time_s < 15


def test_a_shutter_that_cannot_report_is_confirmed_by_a_live_cell_and_not_by_a_dead_one(tmp_path):
    with rig(tmp_path, switch="keithley2700", channels=2, dead_channels=1, shutter="uniblitz", lamp="manual") as bench:
        bench.limit(outage_s=0)
        results = bench.run(recipe_of([24], [1, 2], **QUICK), bench.strike("Sweeping", "stuck_shutter", lasting=True))
        assert results.failure_details.unconfirmed == ("shutter",)


def test_a_vacuum_that_fails_unseen_in_the_heating_test_is_not_taken_for_creep():
    found = trial(20_334)
    assert (found.has_struck, found.outcome, found.violations) == (True, "finished", [])
