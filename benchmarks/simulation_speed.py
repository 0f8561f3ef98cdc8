"""How much faster than its own bench time a simulated default run is."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.line import Line
from pvlab.config.recipe import Recipe
from pvlab.running import RunRequest, run
from pvlab.simulation import SimulationSettings


def measure(quick: bool) -> list[Line]:
    calls_s, commands_s = [], []
    usual = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        for repeat in range(2 if quick else 5):
            began = time.perf_counter()
            run(RunRequest(Recipe(), Path(folder) / f"call-{repeat}.h5", simulation=SimulationSettings()), live=False)
            calls_s.append(time.perf_counter() - began)
            began = time.perf_counter()
            command = [sys.executable, "-m", "pvlab", "run", "--sim", "--json"]
            printed = subprocess.run(command, cwd=folder, env=usual, capture_output=True, check=True).stdout
            commands_s.append(time.perf_counter() - began)
    bench_s = json.loads(printed)["bench_time_s"]
    return [
        Line(f"Simulated default run, {how}", f"{wall_s:.2f} s", f"{bench_s:.0f} s", bench_s / wall_s, at_least=200)
        for how, wall_s in (("called from Python", min(calls_s)), ("as a command, with start-up", min(commands_s)))
    ]
