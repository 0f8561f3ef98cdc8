import os
import signal
import subprocess
import sys
import time

import pytest
from PySide6.QtCore import QMetaObject, QTimer
from PySide6.QtWidgets import QApplication

import pvlab
from pvlab.config._toml_files import save_toml
from pvlab.gui._start import system
from pvlab.gui._window import Window
from tests.runs import recipe_of

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or a shell script")


def pvlab_process(*arguments, **environment):
    command = [sys.executable, "-m", "pvlab", *map(str, arguments)]
    return subprocess.Popen(command, env=os.environ | environment, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def while_open(qapp, tmp_path, monkeypatch):
    """Calls a function with the command's window, again and again until that closes."""
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path / "home"))
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    handlers, timer = {number: signal.getsignal(number) for number in numbers}, QTimer(interval=20)

    def call(function):
        def each():
            for window in QApplication.topLevelWidgets():
                if isinstance(window, Window) and window.isVisible():
                    function(window)

        timer.timeout.connect(each)
        timer.start()

    yield call
    timer.stop()
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_start_begins_at_once_with_the_simulators_options(cli, while_open, tmp_path):
    save_toml(recipe := tmp_path / "recipe.toml", recipe_of([25], measurement__method="plate"))
    while_open(lambda window: window.controller.activity.last_outcome and window.close())
    options = ("--cell", "gaas", "--speed", 5000, "--seed", 3, "--sim-set", "spectrum=xenon")
    outcome = cli("gui", recipe, "--sim", "--start", "--out", tmp_path / "run.h5", *options)
    device = pvlab.analyze(tmp_path / "run.h5").devices[0].device
    assert (outcome.status, device.technology, device.lamp_kind) == (0, "gaas", "xenon")
    assert (tmp_path / "home" / "window" / "choices.toml").exists()


def test_ctrl_c_twice_during_manual_control_makes_the_bench_safe(cli, while_open, bench, tmp_path):
    save_toml(tmp_path / "bench.toml", bench.bench)
    steps = ["connect", "light", "interrupt"]

    def operate(window):
        manual = window.live.manual
        if steps[:1] == ["connect"]:
            manual.switch.click()
        elif steps[:1] == ["light"] and manual.shutter.isEnabled():
            manual.shutter.click()
        elif steps[:1] == ["interrupt"] and "shutter" in bench.live_parts():
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
        else:
            return
        del steps[0]

    while_open(operate)
    assert cli("gui", "--bench", tmp_path / "bench.toml").status == 130
    assert not steps and bench.live_parts() == set()


@posix_only
def test_sigterm_during_a_run_makes_the_bench_safe_and_the_window_listens_on_no_port(bench, tmp_path):
    psutil = pytest.importorskip("psutil")
    save_toml(tmp_path / "bench.toml", bench.bench)
    save_toml(tmp_path / "long.toml", recipe_of([40], settling__dwell_s=30_000, settling__deadline_s=80_000))
    options = ("--bench", tmp_path / "bench.toml", "--start", "--out", tmp_path / "run.h5")
    process = pvlab_process("gui", tmp_path / "long.toml", *options, PVLAB_HOME=str(tmp_path))
    try:
        while process.poll() is None and not {"smu", "plate"} <= bench.live_parts():
            time.sleep(0.05)
        links = psutil.Process(process.pid).net_connections()
        process.terminate()
        said = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert links and {link.status for link in links} == {psutil.CONN_ESTABLISHED}
    assert process.returncode == 130 and "Traceback" not in said and "run.h5" in said
    assert bench.live_parts() == set() and pvlab.analyze(tmp_path / "run.h5").status == "aborted"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.toml"], "missing.toml"),
        (["--sim", "--bench", "b.toml"], "one bench"),
        (["--cell", "cheese"], "perc"),
        (["--speed", "0"], "above 0"),
        (["--sim-set", "nonsense=1"], "nonsense"),
        (["--out", __file__], "exists already"),
    ],
)
def test_bad_options_are_refused_before_a_window_opens(cli, arguments, words):
    outcome = cli("gui", *arguments)
    assert outcome.status == 2 and words in outcome.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_message_says_so(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    outcome = cli("gui")
    assert outcome.status == 2 and "no display" in outcome.err


def test_a_library_that_stops_the_import_is_named_with_its_package():
    message = str(system.why_qt_fails("libEGL.so.1: cannot open shared object file: No such file or directory"))
    assert "libEGL.so.1" in message and "apt install libegl1" in message


@posix_only
def test_where_qt_would_abort_the_missing_libraries_are_named(tmp_path):
    listing = "libxcb-cursor.so.0 => not found\nlibxkbcommon-x11.so.0 => not found\nlibc.so.6 => /lib/libc.so.6"
    (ldd := tmp_path / "ldd").write_text(f"#!/bin/sh\necho '{listing}'\n")
    ldd.chmod(0o755)
    environment = os.environ | {"QT_QPA_PLATFORM": "absent", "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, "-c", "from pvlab.gui._start.qt_start import start_qt; start_qt()"]
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    said = process.stderr
    assert process.returncode == 1 and "apt install libxcb-cursor0 libxkbcommon-x11-0\n" in said


def test_the_bench_is_safe_by_the_time_that_a_restart_may_end_the_process(cli, while_open, bench, tmp_path):
    save_toml(recipe := tmp_path / "recipe.toml", recipe_of([75]))
    left_live = []

    def restart(window):
        if not left_live and len(bench.live_parts()) == 3:
            QMetaObject.invokeMethod(QApplication.instance(), "aboutToQuit")
            left_live.append(bench.live_parts())
        elif left_live:
            window.close_safely(whatever_happens=True)

    while_open(restart)
    cli("gui", recipe, "--bench", bench.write_file(speed=100), "--start", "--out", tmp_path / "run.h5")
    assert left_live == [set()]
