"""The reader on ten times the data, and on files past its limits under a 1 GB memory cap."""

import json
import math
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable
from pathlib import Path

import openpyxl

from benchmarks.line import Line
from benchmarks.reader_usage import usage_of
from benchmarks.reading import load_dataset
from pvlab.storage.importing._formats import limits

_SWEEP = [(f"{n * 0.007:.4f}", f"{0.14 - 1e-11 * math.exp(n * 0.007 / 0.0283):.6e}") for n in range(100)]
_ROWS = "".join(f"{v},{i}\n" for v, i in _SWEEP)


def _long_table(path: Path, size: int) -> None:
    rows = "".join(f"{n % 60};{v};{i}\n" for n in range(size) for v, i in _SWEEP)
    path.write_text("T (C);V (V);I (A)\n" + rows.replace(".", ","), encoding="utf-8")


def _stacked(path: Path, size: int) -> None:
    path.write_text("".join(f"T = {n % 60} C\nV (V),I (A)\n{_ROWS}" for n in range(size)), encoding="utf-8")


def _side_by_side(path: Path, size: int) -> None:
    names = ",".join(f"V (V) pixel {n},I (A) pixel {n}" for n in range(size))
    path.write_text("\n".join([names, *(",".join([v, i] * size) for v, i in _SWEEP)]), encoding="utf-8")


def _key_points(path: Path, size: int) -> None:
    rows = "".join(f"cell {n // 10},{n % 10 * 5},0.66,0.14\n" for n in range(10 * size))
    path.write_text("Sample,T (C),Voc (V),Isc (A)\n" + rows, encoding="utf-8")


def _json(path: Path, size: int) -> None:
    curve = {"V (V)": [float(v) for v, _ in _SWEEP], "I (A)": [float(i) for _, i in _SWEEP]}
    path.write_text(json.dumps([{"T (C)": n % 60, **curve} for n in range(size)]), encoding="utf-8")


def _workbook(path: Path, size: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["T (C)", "V (V)", "I (A)"])
    for n in range(size // 3):
        for v, i in _SWEEP:
            sheet.append([n % 60, float(v), float(i)])
    book.save(path)


_LAYOUTS = {
    "a long table": _long_table,
    "stacked curves": _stacked,
    "curves side by side": _side_by_side,
    "key points": _key_points,
    "JSON": _json,
    "xlsx": _workbook,
}


def measure(quick: bool) -> list[Line]:
    size = 30 if quick else 60
    with tempfile.TemporaryDirectory() as scratch:
        lines = [line for name, write in _LAYOUTS.items() for line in _scaling(name, write, size, Path(scratch))]
        return lines + _refusals(Path(scratch))


def _cpu_s(path: Path, repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        load_dataset(path)
    return (time.process_time() - start) / repeats


def _peak_mb(path: Path) -> float:
    tracemalloc.start()
    load_dataset(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _scaling(name: str, write: Callable[[Path, int], None], size: int, folder: Path) -> list[Line]:
    small, large = folder / "small", folder / "large"
    write(small, size)
    write(large, 10 * size)
    # Turn by turn, and for equally long, so that a busy computer slows both alike.
    rounds = [(_cpu_s(small, 10), _cpu_s(large, 1)) for _ in range(3)]
    small_s, large_s = map(min, zip(*rounds, strict=True))
    small_mb, large_mb = _peak_mb(small), _peak_mb(large)
    what = f"Reading {name}, ten times the data"
    return [
        Line(f"{what}: time", f"{large_s:.2f} s", f"{small_s:.3f} s", large_s / small_s, at_most=12),
        Line(f"{what}: memory", f"{large_mb:.0f} MB", f"{small_mb:.1f} MB", large_mb / small_mb, at_most=12),
    ]


def _refusals(folder: Path) -> list[Line]:
    with (folder / "bytes").open("wb") as file:
        file.truncate(5_000_000_000)
    (folder / "rows").write_bytes(b"1,2\n" * (limits.FILE_BYTES // 5))
    (folder / "columns").write_bytes(b"1," * (limits.FILE_BYTES // 3))
    (folder / "cells").write_bytes((b"1 " * 1000 + b"\n") * (limits.FILE_BYTES // 2100))
    (folder / "values").write_bytes(b"[[" + b"1," * (limits.FILE_BYTES // 3) + b"1]]")
    for name, chunk, count in (("unpacked", b" " * 10**6, 300), ("workbook cells", b"<c/>" * 10**5, 400)):
        with (
            zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open("sheet.xml", "w") as part,
        ):
            for _ in range(count):
                part.write(chunk)
    _stacked(folder / "ordinary", 3)
    ordinary = usage_of("analyze", folder / "ordinary", "--json")
    refused = []
    for name in ("bytes", "rows", "columns", "cells", "values", "unpacked", "workbook cells"):
        refused.append(usage_of("analyze", folder / name, cap_bytes=10**9))
        if refused[-1].status != 2 or "limit" not in refused[-1].errors:
            raise RuntimeError(f"too many {name} were not refused: {refused[-1].errors}")
    slowest_s, largest_mb = max(usage.cpu_s for usage in refused), max(usage.peak_mb for usage in refused)
    what = f"Refusing {len(refused)} oversized files"
    return [
        Line(
            f"{what}: the slowest, against analysing 3 curves",
            f"{slowest_s:.1f} s",
            f"{ordinary.cpu_s:.1f} s",
            slowest_s / ordinary.cpu_s,
            at_most=5,
        ),
        Line(f"{what}: the most memory", f"{largest_mb:.0f} MB", "1,000 MB", largest_mb / 1000, at_most=1),
    ]
