"""A search among 5,000 indexed runs against reading them, and the window's stalls meanwhile."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from benchmarks.line import Line

HEARTBEAT_MS = 10


def measure(quick: bool) -> list[Line]:
    count = 300 if quick else 5000
    with tempfile.TemporaryDirectory() as scratch:
        folder, own = Path(scratch, "data"), os.environ | {"PVLAB_HOME": scratch, "QT_QPA_PLATFORM": "offscreen"}

        def timed(*words: object) -> tuple[float, str]:
            began_s = time.perf_counter()
            done = subprocess.run([sys.executable, "-m", *map(str, words)], env=own, check=True, capture_output=True)
            return time.perf_counter() - began_s, done.stdout.decode()

        folder.mkdir()
        for name in ("needle", "hay"):
            timed("pvlab", "run", "--sim", "--sample", name, "--out", folder / f"{name}.h5")
        for number in range(count - 2):
            shutil.copy(folder / "hay.h5", folder / f"{number}.h5")
        window = json.loads(timed("benchmarks.history", folder, count)[1])  # it builds the index
        search_s, printed = timed("pvlab", "list", folder, "--sample", "needle", "--json")
        if len(json.loads(printed)["runs"]) != 1:
            raise RuntimeError("the search did not find its one run")
    read = f"{window['read_s']:.0f} s to read them on every core"
    lines = [
        Line(f"list --sample among {count:,} runs", f"{search_s:.2f} s", read, search_s / window["read_s"], at_most=0.1)
    ]
    for key, what in (("reading_ms", "it reads them"), ("searching_ms", "searching and selecting all")):
        lines.append(
            Line(
                f"History: longest stall while {what}", f"{window[key]:.0f} ms", "250 ms", window[key] / 250, at_most=1
            )
        )
    return lines


def _in_window(folder: Path, count: int) -> dict[str, float]:
    from PySide6.QtCore import QEventLoop, QTimer

    from pvlab.gui._kit.jobs import Jobs
    from pvlab.gui._launch import Launch
    from pvlab.gui._remembered import Remembered
    from pvlab.gui._start.app import responsive_interpreter
    from pvlab.gui._start.qt_start import start_qt
    from pvlab.gui._window import Window

    start_qt()
    window = Window(Launch(Remembered(folder=folder)))
    window.show()
    runs, all_jobs = window.history.runs, window.findChildren(Jobs)

    def longest_stall_ms(action: Callable[[], object], is_done: Callable[[], bool]) -> float:
        loop, heart, beats_s = QEventLoop(), QTimer(interval=HEARTBEAT_MS), [time.perf_counter()]

        def beat() -> None:
            beats_s.append(time.perf_counter())
            if is_done() and not any(jobs.is_busy for jobs in all_jobs):
                loop.quit()

        heart.timeout.connect(beat)
        action()
        heart.start()
        loop.exec()
        heart.stop()
        return 1e3 * max(later - earlier for earlier, later in pairwise(beats_s)) - HEARTBEAT_MS

    with responsive_interpreter():
        longest_stall_ms(lambda: None, lambda: True)
        began_s = time.perf_counter()
        found = {
            "reading_ms": longest_stall_ms(lambda: window.show_page(window.history), lambda: len(runs.runs) == count)
        }
        found["read_s"] = time.perf_counter() - began_s
        found["searching_ms"] = max(
            longest_stall_ms(lambda: runs.filters.sample.setText("needle"), lambda: len(runs.runs) == 1),
            longest_stall_ms(runs.filters.clear, lambda: len(runs.runs) == count),
            longest_stall_ms(runs.table.selectAll, lambda: bool(runs.spread.sheet)),
        )
    window.shut_down()
    return found


if __name__ == "__main__":
    print(json.dumps(_in_window(Path(sys.argv[1]), int(sys.argv[2]))))
