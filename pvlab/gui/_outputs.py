"""A report and a workbook beside the data, under names that need no asking. Needs no Qt."""

import itertools
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pvlab._batch.files import analyze
from pvlab.report import write_report
from pvlab.storage.exporting import export


def write_beside(runs: Sequence[Path]) -> tuple[Path, Path]:
    """Of one run, or of several together. No file is replaced: an earlier report may have been signed."""
    stem = runs[0].stem if len(runs) == 1 else f"{datetime.now():%Y-%m-%d_%H%M%S}_batch"
    stems = (runs[0].with_name(stem + (f"_{n}" if n > 1 else "")) for n in itertools.count(1))
    pairs = ((Path(f"{one}_report.pdf"), Path(f"{one}_results.xlsx")) for one in stems)
    report, workbook = next(pair for pair in pairs if not any(path.exists() for path in pair))
    results = analyze(runs)
    export(results, workbook)
    write_report(results, report)
    return report, workbook
