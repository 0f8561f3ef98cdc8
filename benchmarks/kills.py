"""Kill runs at random moments and tear their files. The bench must become safe, and each run must resume whole."""

import math
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pvlab
from benchmarks.faults import INSTRUMENTS
from benchmarks.line import Line
from pvlab.config._toml_files import save_toml
from pvlab.running import resume
from pvlab.simulation import SimulatedBench, SimulationSettings, simulated_bench
from pvlab.storage.runs._journal import journal_path
from pvlab.storage.runs._recorder import sole_writer

TEMPERATURES_C = (25, 27, 29)
SWEEPS = len(TEMPERATURES_C) + 1
TEARS = ("none", "cut", "zeroed", "scrambled", "deleted", "journal tail")
RUNS, FIRST_SEED, SAFE_WITHIN_S = 200, 1000, 10.0


@dataclass(frozen=True)
class Kill:
    was_live: bool
    unsafe_s: float  # of wall time
    problems: list[str]


def kill_a_run(path: Path, bench_path: Path, after_sweep: int, delay_s: float) -> int:
    """Kill `pvlab run` `delay_s` after it announces a sweep (0: its start). Returns how many it announced."""
    command = [sys.executable, "-m", "pvlab", "run", "--bench", str(bench_path), "--unattended", "--out", str(path)]
    command += ["--temperatures", ",".join(map(str, TEMPERATURES_C))]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        told = ""
        for line in process.stderr:
            told += line
            if line.startswith(f"saved sweep {after_sweep}" if after_sweep else "Measuring"):
                break
        time.sleep(delay_s)
        process.kill()
        return len(re.findall(r"^saved sweep \d+$", told + process.stderr.read(), re.MULTILINE))


def tear(path: Path, how: str, chance: random.Random) -> None:
    """What a power cut can do to files that were not synced. A run that has ended has none."""
    if not journal_path(path).exists():
        return
    data = path.read_bytes()
    at = chance.randrange(len(data))
    if how == "journal tail":
        with journal_path(path).open("ab") as journal:
            journal.write(b'0badc0de {"kind": "sweeps", "val' + bytes(300))
    if how == "deleted":
        path.unlink()
    elif how != "none":
        filler = {"zeroed": bytes(len(data) - at), "scrambled": chance.randbytes(4096) + data[at + 4096 :]}
        path.write_bytes(data[:at] + filler.get(how, b""))


def seconds_until_safe(sim: SimulatedBench) -> float:
    began_s = time.monotonic()
    while sim.state().live and time.monotonic() - began_s < 3 * SAFE_WITHIN_S:
        time.sleep(0.02)
    return time.monotonic() - began_s


def trial(seed: int, folder: Path) -> Kill:
    chance, path = random.Random(seed), folder / f"killed-{seed}.h5"
    overrides = {role: chance.choice(names) for role, names in INSTRUMENTS.items()}
    with simulated_bench(SimulationSettings(seed=seed, overrides=overrides)) as sim:
        save_toml(bench_path := folder / f"bench-{seed}.toml", sim.bench_file)
        moment = chance.randint(0, SWEEPS - 1), chance.choice((0.02, 0.3)) * chance.random()
        announced = kill_a_run(path, bench_path, *moment)
        was_live, unsafe_s = bool(sim.state().live), seconds_until_safe(sim)
        with sole_writer(path):  # which waits for the guardian's record
            tear(path, TEARS[seed % len(TEARS)], chance)
        problems = _resume_and_judge(path, announced)
    return Kill(was_live, unsafe_s, [f"seed {seed}: {problem}, {overrides}" for problem in problems])


def _resume_and_judge(path: Path, announced: int) -> list[str]:
    before = pvlab.analyze(path).to_json()
    kept = before["devices"][0]["curves"]
    after = resume(path, unattended=True, live=False).to_json()
    curves = after["devices"][0]["curves"]
    checks = {
        f"{announced} sweeps announced, {len(kept)} kept": len(kept) >= announced,
        f"read as {before['status']}": before["status"] == "incomplete" or len(kept) == SWEEPS,
        f"resumed as {after['status']} with {len(curves)} sweeps": (after["status"], len(curves))
        == ("finished", SWEEPS),
        "saved sweeps changed": all(  # the last bit of a fit depends on how many curves are fitted together
            math.isclose(old["p_mp"], new["p_mp"], rel_tol=1e-12) for old, new in zip(kept, curves, strict=False)
        ),
        "the mended file differs": not journal_path(path).exists() and pvlab.analyze(path).to_json() == after,
    }
    return [problem for problem, holds in checks.items() if not holds]


def measure(quick: bool) -> list[Line]:
    seeds = range(FIRST_SEED, FIRST_SEED + (6 if quick else RUNS))
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn")) as pool,
    ):
        kills = list(pool.map(partial(trial, folder=Path(folder)), seeds))
    bad = [kill for kill in kills if kill.problems]
    for kill in bad:
        print(*kill.problems, sep="\n")
    waits_s = [kill.unsafe_s for kill in kills if kill.was_live]
    live = f"{len(waits_s)} that left it live; median {statistics.median(waits_s):.1f} s"
    return [
        Line(
            "Kills: runs that lost a sweep or did not resume", str(len(bad)), f"{len(kills)} runs", len(bad), at_most=0
        ),
        Line(
            "Kills: longest until the bench is safe", f"{max(waits_s):.1f} s", live, max(waits_s), at_most=SAFE_WITHIN_S
        ),
    ]
