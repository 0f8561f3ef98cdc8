"""`pvlab analyze --json` on an archive of 1,000 run files, against the same on 100."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from loky import cpu_count

from benchmarks.line import Line
from benchmarks.reader_usage import Usage, usage_of


def measure(quick: bool) -> list[Line]:
    few, many = (20, 200) if quick else (100, 1000)
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, "run.h5")
        subprocess.run([sys.executable, "-m", "pvlab", "run", "--sim", "--out", run], check=True, capture_output=True)
        small, large = (_analyze_copies(run, count) for count in (few, many))
    what, cores = f"analyze on {many:,} run files against {few}", cpu_count()
    busy = large.cpu_s / large.wall_s
    return [
        Line(
            f"{what}: time", f"{large.wall_s:.1f} s", f"{small.wall_s:.1f} s", large.wall_s / small.wall_s, at_most=11
        ),
        Line(
            f"{what}: memory of the largest process",
            f"{large.peak_mb:.0f} MB",
            f"{small.peak_mb:.0f} MB",
            large.peak_mb / small.peak_mb,
            at_most=2,
        ),
        Line(f"analyze on {many:,} run files: cores kept busy", f"{busy:.2f}", f"{cores}", busy / cores, at_least=0.7),
    ]


def _analyze_copies(run: Path, count: int) -> Usage:
    folder = run.with_name(f"archive of {count}")
    folder.mkdir()
    for number in range(count):
        shutil.copy(run, folder / f"{number}.h5")
    printed = run.with_name("printed.json")
    usage = usage_of("analyze", folder, "--json", output=printed)
    devices = json.loads(printed.read_text(encoding="utf-8"))["devices"]
    if sum(bool(device["fits"]) for device in devices) != count:
        raise RuntimeError(f"not all {count} runs were fitted: {usage.errors}")
    return usage
