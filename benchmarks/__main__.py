"""Measure each line beside its baseline, and print the ratio. Exits with 1 if a target is missed."""

import argparse
import sys
from importlib import import_module

from benchmarks.line import Line

SPEED = (
    "bench_time",
    "burst_rate",
    "extraction",
    "archive",
    "run_file",
    "startup",
    "reader",
    "window",
    "history",
)
CAMPAIGNS = ("accuracy", "matrix", "tracking", "instruments", "real_labs", "faults", "kills", "mutations")


def _row(line: Line) -> str:
    bounds = (("≥", line.at_least), ("≤", line.at_most))
    target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
    verdict = f"{target}{'' if line.holds else ' **missed**'}"
    return f"| {line.what} | {line.measured} | {line.baseline} | {line.ratio:.3g} | {verdict} |"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(SPEED + CAMPAIGNS)}. Default: all but the last eight")
    parser.add_argument("--quick", action="store_true", help="smaller sizes, to see that they run")
    options = parser.parse_args()
    if unknown := set(options.names) - {*SPEED, *CAMPAIGNS}:
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    print("| What | Measured | Baseline | Ratio | Target |\n|---|---|---|---|---|")
    all_hold = True
    for name in options.names or SPEED:
        for line in import_module(f"benchmarks.{name}").measure(options.quick):
            print(_row(line), flush=True)
            all_hold &= line.holds
    return 0 if all_hold else 1


if __name__ == "__main__":
    sys.exit(main())
