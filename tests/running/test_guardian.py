"""pvlab is killed, suspended or signalled from outside, while the plate heats under light."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import pvlab
from pvlab._guardian import launch
from pvlab.instruments import check_bench
from pvlab.running import resume
from pvlab.storage.runs._recorder import sole_writer
from tests.runs import cause_of, recipe_of, rig

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
MANUAL = """
import sys
from pvlab.config import Recipe, load_bench
from pvlab.instruments._bench import connected
from pvlab.running import manual_bench
connected._LEAST_UNWATCHED_S = connected._UNWATCHED_TIME_OUTS = 0
with manual_bench(Recipe(), bench=load_bench(sys.argv[1])) as hand:
    hand.set_plate(75)
    hand.set_light(True)
    print("Cooling", file=sys.stderr, flush=True)
    input()
"""


@contextmanager
def under_light(bench, *arguments):
    """A pvlab in a process group of its own, as a shell starts one."""
    arguments = arguments or ("-m", "pvlab", "run", "--temperatures", "25", "--out", bench.folder / "r.h5", "--bench")
    command = [sys.executable, *arguments, bench.write_file(speed=60), "--unattended"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, process_group=0, **pipes) as process:
        try:
            next(line for line in process.stderr if "Cooling" in line)
            yield process
        finally:
            process.kill()


def becomes_safe(bench):
    deadline_s = time.monotonic() + 40
    while bench.live_parts() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    return not bench.live_parts()


def test_after_a_kill_the_guardian_makes_the_bench_safe_and_a_resume_waits_for_it(tmp_path):
    with rig(tmp_path, one_client=True) as bench:
        with under_light(bench) as process:
            os.killpg(process.pid, signal.SIGKILL)
        assert bench.live_parts() == {"smu", "plate", "shutter"}
        bench.assert_true(resume(tmp_path / "r.h5", None, bench.events.append, bench=bench.bench), 1)
    assert "Waiting while its guardian" in bench.told() and "found on" not in bench.told()
    assert f"{tmp_path / 'r.h5'}\tpvlab was killed" in launch.log_path().read_text(encoding="utf-8")


def test_the_guardian_records_in_the_run_what_it_could_not_confirm(tmp_path):
    with rig(tmp_path, shutter="uniblitz", lamp="manual") as bench:
        bench.limit(outage_s=0)
        with under_light(bench):
            bench.simulator.inject("stuck_shutter", lasting=True)
        with sole_writer(tmp_path / "r.h5"):
            assert bench.live_parts() == {"shutter"}
    results = pvlab.analyze(tmp_path / "r.h5")
    assert (results.status, cause_of(results), results.failure_details.unconfirmed) == (
        "incomplete",
        "killed",
        ("shutter",),
    )


def test_manual_control_is_guarded_too_and_a_check_waits(tmp_path):
    notices = []
    with rig(tmp_path) as bench:
        with under_light(bench, "-c", MANUAL):
            assert bench.live_parts() == {"smu", "plate", "shutter"}
        findings = check_bench(bench.bench, notice=notices.append)
    assert len(notices) == 1 and "guardian" in notices[0] and all(finding.verdict == "ok" for finding in findings)


def test_a_pvlab_that_is_suspended_has_its_bench_made_safe(tmp_path):
    with rig(tmp_path) as bench:
        with under_light(bench, "-c", MANUAL) as process:
            process.send_signal(signal.SIGSTOP)
            assert becomes_safe(bench)
        check_bench(bench.bench)  # waits until the guardian has gone


@pytest.mark.parametrize("name", ["SIGTSTP", "SIGQUIT", "SIGHUP"])
def test_ctrl_z_and_other_signals_stop_the_run_safely(tmp_path, name, request):
    # A job in the background, as the tests may be, passes some signals on as ignored.
    earlier = signal.signal(getattr(signal, name), signal.SIG_DFL)
    request.addfinalizer(lambda: signal.signal(getattr(signal, name), earlier))
    with rig(tmp_path) as bench, under_light(bench) as process:
        os.killpg(process.pid, getattr(signal, name))
        assert (process.wait(60), bench.live_parts()) == (130, set())


def test_a_run_says_so_if_it_has_no_guardian(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    with rig(tmp_path) as bench:
        bench.assert_true(bench.run(recipe_of([25])), 1)
    assert "guardian does not start" in bench.told()


def test_after_a_kill_in_a_calibration_the_guardian_switches_the_vacuum_on_again(tmp_path):
    with rig(tmp_path) as bench:
        options = ("--bench", bench.write_file(speed=100), "--out", tmp_path / "new.toml", "--unattended")
        with subprocess.Popen(
            [sys.executable, "-m", "pvlab", "calibrate", *options], stderr=subprocess.DEVNULL
        ) as process:
            while bench.simulator.state().vacuum_holds and process.poll() is None:
                time.sleep(0.02)
            process.kill()
        assert process.wait() == -signal.SIGKILL and becomes_safe(bench)
        deadline_s = time.monotonic() + 20
        while not bench.simulator.state().vacuum_holds and time.monotonic() < deadline_s:
            time.sleep(0.05)
        assert bench.simulator.state().vacuum_holds
