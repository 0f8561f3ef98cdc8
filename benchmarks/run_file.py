"""Saving a sweep late in a long run, against saving one early."""

import statistics
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np

from benchmarks.line import Line
from pvlab import __version__
from pvlab._model import records
from pvlab.storage.runs._recorder import Recorder

EARLY, LATE, NEIGHBOURS = 20, 2000, 15


def _recorder(path: Path) -> Recorder:
    recorder = Recorder(path, [records.Header(uuid.uuid4().hex, records.utc_now(), __version__, "cell", "")], print)
    recorder.create()
    return recorder


def _seconds_to_save(recorder: Recorder) -> float:
    points, step = np.linspace(0, 0.7, 101), len(recorder.records)
    sweep = records.SweepRecord(
        step, "forward", 0, records.utc_now(), 25, 1000, 25, -2e-3, points, points, points, points > 1
    )
    began = time.perf_counter()
    recorder.add(sweep)
    return time.perf_counter() - began


def measure(quick: bool) -> list[Line]:
    with tempfile.TemporaryDirectory() as folder:
        short, long = _recorder(Path(folder) / "short.h5"), _recorder(Path(folder) / "long.h5")
        for recorder, number in ((short, EARLY), (long, LATE)):
            for _ in range(number - NEIGHBOURS):
                _seconds_to_save(recorder)
        # In turns, so that both meet the disk in the same mood.
        pairs = [(_seconds_to_save(short), _seconds_to_save(long)) for _ in range(2 * NEIGHBOURS)]
        for recorder in (short, long):
            recorder.finish(records.End(0, records.utc_now(), "finished"))
    early_s, late_s = (statistics.median(times) for times in zip(*pairs, strict=True))
    what = f"Saving sweep {LATE}, against sweep {EARLY}"
    return [Line(what, f"{1e3 * late_s:.1f} ms", f"{1e3 * early_s:.1f} ms", late_s / early_s, at_most=1.5)]
