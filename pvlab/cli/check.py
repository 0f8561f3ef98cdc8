"""`pvlab check`."""

import json
import shutil
import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pvlab.cli import measuring

_MARKS = {"ok": "ok", "fault": "FAULT", "skipped": "-"}


def command(
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file.")],
    as_json: measuring.JsonOption = False,
    wire_log: measuring.WireLogOption = None,
) -> None:
    """Try every instrument and the mounted cell, and say what to mend."""
    # The check takes seconds, so a signal lets it finish and leave the bench safe.
    with measuring.stop_on_signals() as control:
        from pvlab.config.bench import load_bench
        from pvlab.instruments import DRIVERS, check_bench

        findings = check_bench(load_bench(bench), notice=lambda text: print(text, file=sys.stderr), wire_log=wire_log)
    faults = [finding for finding in findings if finding.verdict == "fault"]
    if as_json:
        print(json.dumps({"ok": not faults, "findings": [asdict(finding) for finding in findings]}, indent=2))
    else:
        width = max(60, shutil.get_terminal_size((10_000, 24)).columns)
        for finding in findings:
            lead = f"{_MARKS[finding.verdict]:6}{finding.subject:15}"
            print(textwrap.fill(finding.message, width, initial_indent=lead, subsequent_indent=" " * len(lead)))
        print(f"\n{len(faults)} to mend." if faults else "\nThe bench is ready.")
    if control.stop_requested:
        raise typer.Exit(130)
    if faults:
        # As for a run: an instrument that cannot be reached is bad input.
        raise typer.Exit(2 if any(fault.subject in DRIVERS for fault in faults) else 1)
