"""`pvlab check`."""

import json
import shutil
import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pvlab._model import counted
from pvlab.cli._terminal import measuring
from pvlab.config import load_bench
from pvlab.instruments import DRIVERS, check_bench
from pvlab.instruments.check import CheckFinding

_MARKS = {"ok": "ok", "fault": "FAULT", "skipped": "-"}


def command(
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file.")],
    as_json: measuring.JsonOption = False,
    wire_log: measuring.WireLogOption = None,
    rehearse: Annotated[
        bool, typer.Option(help="Also send every kind of command that a run will, and step the plate by 2 K.")
    ] = True,
    save: Annotated[Path | None, typer.Option(metavar="FILE.json", help="Write one file to send in for help.")] = None,
) -> None:
    """Try every instrument and the mounted cell, rehearse a run, and say what to repair."""
    with measuring.stop_on_signals() as control:
        findings = check_bench(
            load_bench(bench),
            notice=lambda text: measuring.print_even_if_closed(text, sys.stderr),
            wire_log=wire_log,
            rehearse=rehearse,
            save=save,
            on_finding=(lambda _: None) if as_json else _print_finding,
            should_stop=lambda: control.stop_requested,
        )
    faults = [finding for finding in findings if finding.verdict == "fault"]
    is_ready = not (faults or control.stop_requested)
    if as_json:
        print(json.dumps({"ok": is_ready, "findings": [asdict(finding) for finding in findings]}, indent=2))
    elif faults or is_ready:
        print("\nThe bench is ready." if is_ready else f"\n{counted(len(faults), 'fault')} found.")
    if save:
        print(f"Saved in {save}. It holds the bench file and every reply, but nothing else of yours.", file=sys.stderr)
    elif faults and not as_json:
        print("If the cause is unclear, check again with --save support.json, and send that file in.")
    if control.stop_requested:
        raise typer.Exit(130)
    if faults:
        # As for a run: an instrument that cannot be reached is bad input.
        raise typer.Exit(2 if any(fault.subject in DRIVERS for fault in faults) else 1)


def _print_finding(finding: CheckFinding) -> None:
    width = max(60, shutil.get_terminal_size((10_000, 24)).columns)
    lead = f"{_MARKS[finding.verdict]:6}{finding.subject:15}"
    text = textwrap.fill(finding.message, width, initial_indent=lead, subsequent_indent=" " * len(lead))
    measuring.print_even_if_closed(text, sys.stdout)
