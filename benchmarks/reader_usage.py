"""Time and memory of a piece of Python in a process of its own. It needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PVLAB = "from pvlab.cli.main import main; sys.exit(main())"


@dataclass(frozen=True)
class Usage:
    status: int
    errors: str
    wall_s: float
    cpu_s: float  # with its workers
    peak_mb: float  # of the largest process


def usage_of(code: str, *arguments: object, output: Path | None = None, cap_bytes: int | None = None) -> Usage:
    if sys.platform == "win32":
        raise RuntimeError("This benchmark reads a process's memory in a way that Windows does not offer.")
    cap = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({cap_bytes},) * 2); " if cap_bytes else ""
    command = [sys.executable, "-c", f"import sys; {cap}{code}", *map(str, arguments)]
    with (output or Path(os.devnull)).open("wb") as printed, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=printed, stderr=errors)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        wall_s = time.perf_counter() - start
        errors.seek(0)
        text = errors.read().decode(errors="replace")
    peak_mb = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Usage(process.returncode, text, wall_s, used.ru_utime + used.ru_stime, peak_mb)
