"""`pvlab --help`, against importing pvlib."""

import subprocess
import sys
import time

from benchmarks.line import Line


def _seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
    return time.perf_counter() - began


def measure(quick: bool) -> list[Line]:
    pairs = [(_seconds("-m", "pvlab", "--help"), _seconds("-c", "import pvlib")) for _ in range(3 if quick else 9)]
    help_s, pvlib_s = (min(times) for times in zip(*pairs, strict=True))
    return [
        Line("pvlab --help, against import pvlib", f"{help_s:.2f} s", f"{pvlib_s:.2f} s", help_s / pvlib_s, at_most=0.5)
    ]
