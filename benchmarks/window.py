"""The window through a simulated night: how long its event loop stalls, and how its memory grows.

The real engine and simulator run unpaced behind the real window, offscreen at 1366 × 768. A 5 ms heartbeat
measures each stall. It all happens in a process of its own, so that the memory is the window's alone.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.line import Line

if TYPE_CHECKING:
    from pvlab.gui._window import Window

HEARTBEAT_MS = 5
STEP_S = 216.0  # 200 steps make twelve hours
DWELL_S = 200.0
FIRST_MINUTES = 12  # unpaced, one first minute is over in a few heartbeats, so several are pooled


@dataclass
class Watch:
    """One entry for each heartbeat."""

    bench_s: list[float] = field(default_factory=list)
    stall_ms: list[float] = field(default_factory=list)
    peak_mb: list[float] = field(default_factory=list)


def measure(quick: bool) -> list[Line]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PVLAB_HOME": folder}
        command = [sys.executable, "-m", "benchmarks.window", folder, "24" if quick else "200"]
        root = Path(__file__).parents[1]
        found = json.loads(
            subprocess.run(command, env=environment, cwd=root, check=True, stdout=subprocess.PIPE).stdout
        )
    run = f"a {found['hours']:.1f} h run of {found['curves']} curves"
    first = f"{found['first_ms']:.1f} ms in its first minute"
    lines = [
        Line(f"Window: 99th-percentile stall in {part}", f"{ms:.1f} ms", first, ms / found["first_ms"], at_most=3)
        for part, ms in ((run, found["all_ms"]), ("that run's last twelfth", found["last_ms"]))
    ]
    lines.append(
        Line(
            "Window: that last stall",
            f"{found['last_ms']:.1f} ms",
            "a guide of 50 ms",
            found["last_ms"] / 50,
            at_most=1,
        )
    )
    if found["early_mb"]:
        early, late = found["early_mb"], found["late_mb"]
        baseline = f"{early:.0f} MB after its first twelfth"
        lines.append(Line("Window: peak memory in that run", f"{late:.0f} MB", baseline, late / early, at_most=1.25))
    dense, usual = found["dense_ms"], found["usual_ms"]
    what = "Window: redrawing 40 curves of 100,000 points in all"
    return [*lines, Line(what, f"{dense:.1f} ms", f"{usual:.1f} ms with 4,000", dense / usual, at_most=3)]


def _peak_mb() -> float:
    if sys.platform == "win32":
        return 0.0
    if sys.platform == "linux":  # there, getrusage would report the peak of the process that started this one
        return int(Path("/proc/self/status").read_text(encoding="utf-8").split("VmHWM:")[1].split()[0]) / 1e3
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _watch_run(window: "Window", until_s: float) -> Watch:
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    from pvlab.procedures._events import Reading

    watch, loop, activity = Watch(), QEventLoop(), window.controller.activity
    bench_s, beat_s = 0.0, time.perf_counter()

    def follow(events: list[object]) -> None:
        nonlocal bench_s
        bench_s = next((event.time_s for event in reversed(events) if isinstance(event, Reading)), bench_s)

    def beat() -> None:
        nonlocal beat_s
        earlier_s, beat_s = beat_s, time.perf_counter()
        if bench_s > until_s:
            activity.control.stop()
        elif bench_s > 0 and activity.mode == "run":
            watch.bench_s.append(bench_s)
            watch.stall_ms.append(max(0.0, 1e3 * (beat_s - earlier_s) - HEARTBEAT_MS))
            watch.peak_mb.append(_peak_mb())
        if activity.mode == "idle":
            loop.quit()

    heart = QTimer(interval=HEARTBEAT_MS, timerType=Qt.TimerType.PreciseTimer)
    heart.timeout.connect(beat)
    activity.happened.connect(follow)
    window.bar.start.click()
    heart.start()
    loop.exec()
    heart.stop()
    activity.happened.disconnect(follow)
    return watch


def _redraw_ms(window: "Window", points: int) -> float:
    from pvlab._model import Curve
    from pvlab.analysis.evaluate import evaluate_curve

    noise, curves, times_ms = np.random.default_rng(0), [], []
    for temperature_c in np.linspace(15, 75, 40):
        v_oc = 0.7 - 0.002 * (temperature_c - 15)
        voltage = np.linspace(-0.02, v_oc + 0.005, points)
        current = 0.16 * (1 - np.exp((voltage - v_oc) / 0.03)) + noise.normal(0, 1e-4, points)
        curves.append(evaluate_curve(Curve(voltage, current, temperature_c=temperature_c)))
    for _ in range(15):
        began_s = time.perf_counter()
        window.live.family.show_curves(curves)
        window.live.family.grab()
        times_ms.append(1e3 * (time.perf_counter() - began_s))
    return float(np.median(times_ms))


def _night(folder: Path, steps: int) -> dict[str, float]:
    from pvlab.config import Recipe
    from pvlab.config.recipe import Measurement, Settling
    from pvlab.gui._launch import Launch
    from pvlab.gui._remembered import Remembered, Simulator
    from pvlab.gui._start.app import responsive_interpreter
    from pvlab.gui._start.qt_start import start_qt
    from pvlab.gui._window import Window

    start_qt()
    measurement = Measurement(temperatures_c=tuple(np.linspace(15, 75, steps).round(2)), drift_check=False)
    recipe = Recipe(measurement=measurement, settling=Settling(dwell_s=DWELL_S))
    window = Window(Launch(Remembered(recipe=recipe, simulator=Simulator(speed=None), folder=folder)))
    window.showNormal()
    window.resize(1366, 768)
    with responsive_interpreter():
        _watch_run(window, 60.0)  # the very first also pays for imports and fonts
        first_ms = [stall for _ in range(FIRST_MINUTES) for stall in _watch_run(window, 60.0).stall_ms]
        night = _watch_run(window, 2 * steps * STEP_S)
        usual_ms, dense_ms = _redraw_ms(window, 100), _redraw_ms(window, 2500)
    window.shut_down()
    outcome = window.controller.activity.last_outcome
    assert outcome and outcome.results and outcome.results.status == "finished", outcome
    share = np.array(night.bench_s) / night.bench_s[-1]
    return {
        "hours": night.bench_s[-1] / 3600,
        "curves": len(outcome.results.devices[0].curves),
        "first_ms": float(np.percentile(first_ms, 99)),
        "all_ms": float(np.percentile(night.stall_ms, 99)),
        "last_ms": float(np.percentile(np.array(night.stall_ms)[share > 11 / 12], 99)),
        "early_mb": night.peak_mb[int(np.searchsorted(share, 1 / 12))],
        "late_mb": night.peak_mb[-1],
        "usual_ms": usual_ms,
        "dense_ms": dense_ms,
    }


if __name__ == "__main__":
    print(json.dumps(_night(Path(sys.argv[1]), int(sys.argv[2]))))
