"""Kill runs at random moments, tear their files, and see that nothing saved is lost and each resumes."""

import math
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pvlab
from benchmarks.line import Line
from pvlab.running import resume
from pvlab.storage.runs.journal import journal_path

TEMPERATURES_C = (25, 27, 29, 31)
SWEEPS = len(TEMPERATURES_C) + 1
TEARS = ("none", "cut", "zeroed", "scrambled", "deleted", "journal tail")


def kill_a_run(path: Path, after_sweep: int, delay_s: float) -> int:
    """Kill `pvlab run` `delay_s` after it announces a sweep (0: its start). Returns how many it announced."""
    command = [sys.executable, "-m", "pvlab", "run", "--sim", "--json", "--out", str(path)]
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


def trial(seed: int, folder: Path) -> list[str]:
    """What went wrong, in words."""
    chance, path = random.Random(seed), folder / f"killed-{seed}.h5"
    announced = kill_a_run(path, chance.randint(0, SWEEPS), chance.choice((0.02, 0.2)) * chance.random())
    tear(path, TEARS[seed % len(TEARS)], chance)
    before = pvlab.analyze(path).to_json()
    kept = before["devices"][0]["curves"]
    after = resume(path, live=False).to_json()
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
    return [f"seed {seed}: {problem}" for problem, holds in checks.items() if not holds]


def measure(quick: bool) -> list[Line]:
    runs = 6 if quick else 100
    with tempfile.TemporaryDirectory() as folder:
        bad = [problems for seed in range(runs) if (problems := trial(seed, Path(folder)))]
    for problems in bad:
        print(*problems, sep="\n")
    return [Line("Kills: runs that lost a sweep or did not resume", str(len(bad)), f"{runs} runs", len(bad), at_most=0)]
