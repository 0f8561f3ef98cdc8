"""However a run ends, the bench is safe, or the message says what is not."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

import h5py
import pytest

import pvlab
from benchmarks import faults
from pvlab._system import awake as staying_awake
from pvlab.errors import InputError
from pvlab.procedures._events import Notice, Progress, Question, Reading, SweepSaved
from pvlab.running import RunControl, manual_bench, resume
from tests.runs import codes, curves, on_phase, recipe_of, rig

PHASES = ["Preparing", "Measuring how", "Settling", "Catching", "Cooling", "Sweeping I-V", "Sweeping in", "Suns-Voc"]
EVERYTHING = recipe_of((30, 32), measurement__dark_iv=True, measurement__suns_voc=True)


@pytest.mark.parametrize("phase", PHASES)
def test_stop_acts_within_a_second_in_every_phase(tmp_path, phase):
    with rig(tmp_path) as bench:
        results = bench.run(EVERYTHING, on_phase(phase, bench.control.stop))
        assert (results.status, bench.live_parts()) == ("aborted", set())
    assert results.bench_time_s - bench.heard(Progress)[-1].time_s < 1.0
    assert pvlab.analyze(bench.path).status == "aborted"


@pytest.mark.parametrize("phase", PHASES[1:6])
def test_a_crash_in_any_phase_leaves_the_bench_safe(tmp_path, phase):
    with rig(tmp_path) as bench:
        results = bench.run(EVERYTHING, on_phase(phase, lambda: 1 / 0))
        assert (results.status, bench.live_parts()) == ("failed", set())
    assert "ZeroDivisionError" in results.failure


def test_a_silent_smu_does_not_keep_shutter_and_plate_from_their_turn(tmp_path):
    with rig(tmp_path, timeout_s=0.1) as bench:
        bench.limit(outage_s=1)
        silence = on_phase("Cooling", lambda: bench.simulator.inject("silence", lasting=True, role="smu"))
        results = bench.run(recipe_of((25,)), silence)
        assert (results.status, bench.live_parts()) == ("failed", {"smu"})
    assert "NOT CONFIRMED SAFE" in results.failure
    assert "SMU's output" in results.failure


def test_a_garbled_reply_is_retried_and_logged_and_lasting_silence_ends_the_wait(tmp_path):
    with rig(tmp_path, timeout_s=0.1, fault="garbled@20s:plate,silence@40s:plate:lasting") as bench:
        bench.limit(outage_s=1)
        results = bench.run(recipe_of((60,)))
        assert (results.status, bench.live_parts()) == ("failed", {"plate"})
    with h5py.File(bench.path) as file:
        assert file["entry/messages/0001"].attrs["time_s"] == pytest.approx(20, abs=3)


def test_a_bench_found_live_is_made_safe_first_and_runs_follow_each_other(tmp_path):
    with rig(tmp_path, start_live=True, one_client=True) as bench:
        assert bench.live_parts() == {"smu", "shutter", "plate"}
        assert [bench.run(recipe_of((25,))).status for _ in range(3)] == ["finished"] * 3
    assert "found on" in bench.heard(Notice)[0].message
    assert not bench.heard(Reading)[0].shutter_open


@pytest.mark.parametrize("target_c", [65, 0, -10])
def test_settling_is_a_band_in_kelvin_held_for_a_dwell(tmp_path, target_c):
    with rig(tmp_path) as bench:
        recipe = recipe_of((target_c,), settling__band_k=0.03, settling__dwell_s=20)
        bench.run(recipe, on_phase("Catching", bench.control.stop))
    opened_s = bench.heard(Progress)[-1].time_s
    dwell = [reading.plate_c for reading in bench.heard(Reading) if reading.time_s > opened_s - 20]
    assert dwell == pytest.approx([target_c] * len(dwell), abs=0.03)


def test_a_plate_that_never_settles_meets_its_deadline(tmp_path):
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of((75,), settling__deadline_s=30))
        assert (results.status, bench.live_parts()) == ("failed", set())
    assert "did not settle" in results.failure


def test_skip_leaves_out_one_temperature_and_pause_waits_in_the_dark(tmp_path):
    def operate(event):
        on_phase("Cooling the plate", lambda: not bench.heard(Notice) and bench.control.skip())(event)
        if isinstance(event, SweepSaved):
            bench.control.pause()
        if isinstance(event, Reading) and bench.heard(Progress)[-1].phase == "Paused":
            while_paused.append(event.shutter_open)
            if len(while_paused) == 5:
                bench.control.proceed()

    while_paused = []
    with rig(tmp_path) as bench:
        output = bench.run(recipe_of((25, 27, 29)), operate).to_json()
    assert [round(curve["temperature_c"]) for curve in curves(output)] == [27, 29]
    assert "steps_skipped" in codes(output)
    assert len(while_paused) >= 5
    assert not any(while_paused)


def test_stop_ends_a_question(tmp_path):
    with rig(tmp_path, vacuum="manual") as bench:
        stop = lambda event: isinstance(event, Question) and bench.control.stop()  # noqa: E731
        assert bench.run(recipe_of((25,)), stop, unattended=False).status == "aborted"
    assert not any(reading.output_on for reading in bench.heard(Reading))


def test_vacuum_lost_without_a_switch_repeats_the_step_and_warns(tmp_path):
    with rig(tmp_path, vacuum="manual") as bench:
        lose = on_phase(
            "Catching Voc as the shutter opens at 45", lambda: bench.simulator.inject("lost_vacuum", lasting=True)
        )
        output = bench.run(recipe_of((25, 35, 45)), lose).to_json()
    assert "poor_thermal_contact" in codes(output)
    assert "contact changed" in bench.heard(Notice)[0].message


def test_two_runs_cannot_take_one_bench_or_one_file(tmp_path):
    def intrude():
        with pytest.raises(InputError, match="writing"):
            resume(bench.path)
        with pytest.raises(InputError, match="in use"), manual_bench(recipe_of(), bench=bench.bench):
            pass
        refused.append(True)

    refused = []
    with rig(tmp_path) as bench:
        assert bench.run(recipe_of((25,)), on_phase("Cooling", intrude)).status == "finished"
    assert refused


def test_manual_control_sweeps_and_ends_safe(tmp_path):
    with rig(tmp_path) as bench:
        with manual_bench(recipe_of(), bench=bench.bench, control=RunControl()) as manual:
            manual.set_plate(30)
            manual.set_light(True)
            manual.wait(60)
            assert manual.read().plate_c == pytest.approx(30, abs=0.1)
            assert -manual.sweep().current[0] == pytest.approx(0.162, rel=0.01)
            assert bench.live_parts() == {"smu", "shutter", "plate"}
        assert bench.live_parts() == set()


@pytest.mark.parametrize("seed", range(8))
def test_a_slice_of_the_fault_campaign(seed):
    assert faults.trial(seed).violations == []


@pytest.mark.skipif(os.name == "nt", reason="Windows has no way to send these signals to one process")
@pytest.mark.parametrize(
    ("phase", "signals"), [("Settling", ["SIGINT"]), ("Catching", ["SIGINT", "SIGINT"]), ("Sweeping", ["SIGTERM"])]
)
def test_signals_end_a_run_as_aborted_with_the_bench_safe(tmp_path, phase, signals):
    with rig(tmp_path) as bench:
        command = [
            sys.executable,
            "-m",
            "pvlab",
            "run",
            "--bench",
            bench.write_file(speed=100),
            "--out",
            tmp_path / "r.h5",
        ]
        with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
            next(line for line in process.stderr if phase in line)
            for name in signals:
                process.send_signal(getattr(signal, name))
            assert "Traceback" not in process.stderr.read()
        assert (process.returncode, bench.live_parts()) == (130, set())
    with h5py.File(tmp_path / "r.h5") as file:
        assert file["entry"].attrs["status"] == "aborted"


def test_the_computer_is_kept_awake_in_manual_control_of_a_real_bench(tmp_path, monkeypatch):
    awake = []
    monkeypatch.setattr("pvlab.running._manual.keep_awake", lambda notice: nullcontext(awake.append(True)))
    monkeypatch.setattr("pvlab.instruments.Bench.simulated", False)
    with rig(tmp_path) as bench, manual_bench(recipe_of(), bench=bench.bench):
        assert awake


@pytest.mark.parametrize("desktop", ["agrees", "refuses", "breaks"])
def test_the_operator_hears_if_the_computer_may_sleep(monkeypatch, desktop):
    @contextmanager
    def running(on_fail):
        if desktop == "breaks":
            raise RuntimeError("no bus")
        yield SimpleNamespace(active=desktop == "agrees")
        raise RuntimeError("nor can it be released")

    told = []
    monkeypatch.setattr(staying_awake.keep, "running", running)
    with staying_awake.keep_awake(told.append):
        assert len(told) == (desktop != "agrees")
