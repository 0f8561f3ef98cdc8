"""However pvlab is left, the bench is switched off, and what is stored and said about it is true."""

import json
import signal
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import pvlab
from pvlab._guardian.rescue import secure
from pvlab.config import load_bench
from pvlab.config._toml_files import save_toml
from pvlab.errors import InputError
from pvlab.instruments import connect
from pvlab.instruments._bench.safe_ending import LightSeen
from pvlab.instruments._transport.visa import VisaWire
from pvlab.procedures._events import Reading, Started, SweepSaved
from pvlab.procedures._keeping import keeper
from pvlab.running import RunRequest, resume, run
from pvlab.storage import review
from pvlab.storage.runs._hdf5_writer import Hdf5Writer
from tests.instruments import rig as instruments
from tests.runs import cause_of, codes, curves, on_phase, recipe_of, rig


def stop_after_first_sweep(bench):
    return lambda event: isinstance(event, SweepSaved) and bench.control.stop()


@pytest.mark.parametrize("shutter", ["uniblitz", "serial", "smu-line"])
@pytest.mark.parametrize("is_stuck", [False, True])
def test_after_a_stop_the_cell_confirms_a_shutter_that_cannot_report(tmp_path, shutter, is_stuck):
    def stop():
        if is_stuck:
            bench.simulator.inject("stuck_shutter", lasting=True)
        bench.control.stop()

    with rig(tmp_path, shutter=shutter, lamp="manual") as bench:
        bench.limit(outage_s=2)
        results = bench.run(recipe_of([25]), on_phase("Cooling", stop))
        assert bench.live_parts() == ({"shutter"} if is_stuck else set())
    assert results.status == ("failed" if is_stuck else "aborted")
    if is_stuck:
        assert results.failure_details.unconfirmed == ("shutter",) and "still lit" in results.failure


@pytest.mark.parametrize(("kind", "unconfirmed"), [("output_key", ("shutter",)), ("outage", ("smu", "shutter"))])
def test_without_the_cell_such_a_shutter_is_not_vouched_for(tmp_path, kind, unconfirmed):
    with rig(tmp_path, shutter="uniblitz", lamp="manual", timeout_s=0.05, outage_s=1000) as bench:
        bench.limit(outage_s=0)
        results = bench.run(recipe_of([25]), bench.strike("Cooling", kind, role="smu"))
    assert results.failure_details.unconfirmed == unconfirmed and "cell cannot be read" in results.failure


@pytest.mark.parametrize(("silent", "is_noticed"), [("smu", True), ("plate", True), ("lamp", True), ("plate", False)])
def test_stop_waits_for_no_time_out_of_a_silent_instrument(tmp_path, monkeypatch, silent, is_noticed):
    """The time-outs that pass are added up, so that a busy computer cannot fail this."""

    def counting(wire, count, terminator, timeout_s):
        try:
            return read(wire, count, terminator, min(timeout_s, 0.05) if struck else timeout_s)
        except pvlab.PvlabError:
            bench.control.stop()
            state = bench.simulator.state()
            if (state.live | ({"lamp"} if state.lamp_on else set())) - {silent}:
                waited_s.append(timeout_s)
            raise

    def strike():
        struck.append(bench.simulator.inject("silence", lasting=True, role=silent))
        if not is_noticed:
            bench.control.stop()

    read, waited_s, struck = VisaWire.read, [], []
    monkeypatch.setattr(VisaWire, "read", counting)
    with rig(tmp_path) as bench:
        bench.limit(outage_s=0)
        results = bench.run(recipe_of([25, 30]), on_phase("Sweeping", strike))
    assert results.failure_details.unconfirmed == (silent,) and 0 < sum(waited_s) < 3


def test_the_guardian_waits_for_an_smu_that_it_needs_to_see_the_cell():
    with instruments.simulate(shutter="uniblitz", lamp="manual", timeout_s=0.05, fault="silence@0s:smu:lasting") as sim:
        doubts = {doubt.role: doubt for doubt in secure(sim.bench_file, LightSeen(True, 0.68)).doubts}
    assert doubts["shutter"].is_out_of_reach and "the SMU does not answer" in doubts["shutter"].why


def test_what_was_out_of_reach_at_a_stop_is_switched_off_when_it_returns(tmp_path):
    def stop():
        bench.simulator.inject("outage", role="plate")
        bench.control.stop()

    with rig(tmp_path, timeout_s=0.05, outage_s=30) as bench:
        results = bench.run(recipe_of([25]), on_phase("Cooling", stop))
        assert (results.status, bench.live_parts()) == ("aborted", set()) and not bench.simulator.state().lamp_on
    assert "keeps trying for 60 s" in bench.told()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
def test_an_exception_inside_connect_leaves_the_bench_safe(error):
    with instruments.simulate() as sim:
        with pytest.raises(error), connect(sim.bench_file, notice=print) as bench:
            instruments.Rig(sim, bench, []).light_up()
            bench.plate.set_temperature(60)
            assert sim.state().live == {"smu", "shutter", "plate"}
            raise error
        assert sim.state().live == set()


def test_each_drivers_shutdown_switches_it_off():
    with instruments.rig() as r:
        r.light_up()
        r.bench.plate.set_temperature(60)
        for driver in r.bench.drivers:
            driver.shutdown()
        assert r.sim.state().live == set() and not r.sim.state().lamp_on


@pytest.mark.parametrize("kind", [SweepSaved, Reading])
def test_a_listener_that_exits_stops_the_run_which_can_be_resumed(tmp_path, kind):
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([25, 30]), lambda event: isinstance(event, kind) and sys.exit())
        assert (results.status, pvlab.analyze(bench.path).status, bench.live_parts()) == ("aborted", "aborted", set())
        bench.assert_true(resume(bench.path, unattended=True), 2)


def test_an_exit_on_the_calling_thread_comes_after_the_end_is_stored(tmp_path, request):
    def exit_by_signal(event):
        if isinstance(event, Started):
            signal.raise_signal(signal.SIGTERM)
            while not bench.control.stop_requested:
                time.sleep(0.01)

    request.addfinalizer(partial(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit())))
    with rig(tmp_path, start_live=True) as bench:
        with pytest.raises(SystemExit):
            bench.run(recipe_of([25]), exit_by_signal)
        assert pvlab.analyze(bench.path).status == "aborted" and not bench.simulator.state().lamp_on


def test_an_error_in_live_analysis_ends_no_measurement(tmp_path, monkeypatch):
    def failing(dataset):
        return 1 / 0 if dataset.status == "incomplete" else evaluate(dataset)

    evaluate = keeper.evaluate
    monkeypatch.setattr(keeper, "evaluate", failing)
    with rig(tmp_path) as bench:
        request = RunRequest(recipe_of([25, 30]), tmp_path / "run.h5", bench.bench, unattended=True)
        bench.assert_true(run(request, None, bench.events.append, live=True), 2)
    assert "live analysis failed" in bench.told()


def test_a_plate_that_is_off_but_hot_says_so(tmp_path):
    with rig(tmp_path) as bench:
        bench.run(recipe_of([25]))
        assert bench.told() == ""
        bench.run(recipe_of([60]))
    assert "off, but still hot: 59 °C" in bench.told()


def test_a_failure_is_a_value_in_the_json_and_in_the_file(cli, tmp_path):
    fault = ("--sim-set", "fault=silence@60s:plate:lasting", "--sim-set", "timeout_s=0.02")
    printed = json.loads(cli("run", "--sim", *fault, "--out", tmp_path / "r.h5", "--json").out)
    details = printed["failure_details"]
    assert (details["cause"], details["unconfirmed"], details["data"]) == ("link", ["plate"], "run_file")
    assert printed["failure"].startswith(details["message"]) and "NOT CONFIRMED" not in details["message"]
    assert pvlab.analyze(tmp_path / "r.h5").to_json()["failure_details"] == details


def test_resume_heeds_a_limit_lowered_since_and_can_leave_out_what_is_beyond_it(cli, tmp_path):
    with rig(tmp_path) as bench:
        bench.bench = load_bench(bench.write_file())
        bench.run(recipe_of([45, 70, 30]), stop_after_first_sweep(bench))
        bench.limit(max_temperature_c=40)
        save_toml(tmp_path / "bench.toml", bench.bench)
        refused = cli("resume", bench.path)
        assert refused.status == 2 and "70 °C is beyond this bench" in refused.err and "--skip" in refused.err
        with pytest.raises(InputError, match="still to measure are 70, 30"):
            resume(bench.path, skip=[45])
        instruments.on_server(
            bench.simulator, lambda: setattr(bench.simulator._bench.world.plate, "temperature_c", 30.0)
        )
        limits = []
        results = resume(
            bench.path, None, lambda _: limits.append(bench.simulator.state().plate_limits_c[1]), skip=[70]
        )
        bench.assert_true(results, 2)
    assert set(limits) == {40} and "steps_skipped" in codes(results.to_json())


def test_resume_says_when_it_has_only_the_runs_own_copy_of_the_bench(cli, tmp_path):
    with rig(tmp_path) as bench:
        bench.run(recipe_of([25, 30]), stop_after_first_sweep(bench))
        outcome = cli("resume", bench.path, "--skip", "30")
    assert outcome.status == 0 and "own copy of the bench file" in outcome.err


def test_a_folder_that_turns_read_only_is_named_as_that(tmp_path, monkeypatch):
    def refusing(method):
        def call(path, *arguments, **options):
            is_change = method.__name__ == "unlink" or "x" in "".join(map(str, arguments))
            if path.parent == tmp_path and is_change:
                raise PermissionError(13, "Permission denied")
            return method(path, *arguments, **options)

        return call

    once = [True]

    def protect():
        for method in (Path.open, Path.unlink):
            monkeypatch.setattr(Path, method.__name__, refusing(method))
        add = Hdf5Writer.add
        monkeypatch.setattr(
            Hdf5Writer, "add", lambda *given: Path.unlink(bench.path) if once and once.pop() else add(*given)
        )

    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([25]), on_phase("Sweeping", protect))
        assert bench.live_parts() == set()
    assert cause_of(results) == "storage" and "folder is read-only" in results.failure
    assert results.failure_details.data == "rescued" and curves(
        pvlab.analyze(results.failure_details.data_path).to_json()
    )
    assert "another program" not in f"{results.failure} {bench.told()}".lower()


@pytest.mark.parametrize("is_released", [False, True])
def test_a_deleted_runs_review_does_not_touch_the_next_run_of_that_name(tmp_path, is_released):
    def measure():
        request = RunRequest(recipe_of([25, 30], sample__area_cm2=4), path, bench.bench, unattended=True)
        return run(request, None, bench.events.append, live=False)

    path = tmp_path / "cell.h5"
    with rig(tmp_path) as bench:
        measure()
        review.exclude(path, 0, "dust")
        review.correct(path, area_cm2=8)
        if is_released:
            stored = json.loads(review.review_path(path).read_text(encoding="utf-8"))
            del stored["data_id"]
            review.review_path(path).write_text(json.dumps(stored), encoding="utf-8")
        assert curves(pvlab.analyze(path).to_json())[0]["area_cm2"] == 8
        path.unlink()
        assert measure().to_json() == pvlab.analyze(path).to_json()
    assert "dust" in (tmp_path / "cell.h5.earlier-1.review.json").read_text(encoding="utf-8")
    assert "left from an earlier run" in bench.told()
