"""Time and memory of a `pvlab` command in a process of its own. It needs Linux or macOS."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# A process inherits its parent's peak of memory, so a small one stands between the benchmark and the command.
_WATCHER = """
import json, resource, subprocess, sys, time
cap, output, *arguments = sys.argv[1:]
if int(cap):
    resource.setrlimit(resource.RLIMIT_AS, (int(cap), int(cap)))
start = time.perf_counter()
with open(output, "wb") as printed:
    done = subprocess.run([sys.executable, "-m", "pvlab", *arguments], stdout=printed, stderr=subprocess.PIPE)
wall_s, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
peak_mb = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(json.dumps([done.returncode, done.stderr.decode(errors="replace"), wall_s, sum(used[:2]), peak_mb]))
"""


@dataclass(frozen=True)
class Usage:
    status: int
    errors: str
    wall_s: float
    cpu_s: float  # with its workers
    peak_mb: float  # of the largest process


def usage_of(*arguments: object, output: Path | None = None, cap_bytes: int = 0) -> Usage:
    if sys.platform == "win32":
        raise RuntimeError("This benchmark reads a process's memory in a way that Windows does not offer.")
    command = [sys.executable, "-c", _WATCHER, *map(str, (cap_bytes, output or os.devnull, *arguments))]
    return Usage(*json.loads(subprocess.run(command, check=True, capture_output=True).stdout))
