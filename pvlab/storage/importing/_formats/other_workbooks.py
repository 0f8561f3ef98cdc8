"""An xls or ods workbook to grids.

A few bytes in either format can ask for gigabytes, and the library then ends its whole process. So it gets its own.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Literal

from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._formats.limits import Unreadable
from pvlab.storage.importing._formats.workbook import grids_of, row_of

_LONGEST_S = 60.0  # a workbook at the limits takes a tenth of this
_ODS_MARK = b"application/vnd.oasis.opendocument.spreadsheet"


def kind_of(raw: bytes) -> Literal["xls", "ods"] | None:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    return "ods" if raw.startswith(b"PK") and (_ODS_MARK in raw[:200] or b"META-INF/manifest.xml" in raw) else None


def read(raw: bytes, kind: str, *, decimal: str | None = None) -> list[Grid]:
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(Path(__file__).with_name("workbook_process.py")), str(limits.CELLS)],
            input=raw,
            capture_output=True,
            timeout=_LONGEST_S,
            check=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (subprocess.SubprocessError, OSError) as error:
        raise Unreadable(
            f"it is not a readable {kind} workbook: it is damaged, too large, or has a password. "
            "Open it in a spreadsheet program and save it again as xlsx or CSV."
        ) from error
    cells, sheets = json.loads(done.stdout)
    limits.check(cells, limits.CELLS, "cells")
    sheets = [(title, list(map(row_of, rows))) for title, rows in sheets]
    return grids_of([(title, rows) for title, rows in sheets if any(rows)], decimal)
