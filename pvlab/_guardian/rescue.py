"""Make a bench safe that no run is watching: the guardian's work, and the window's check after a crash."""

import sys
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pvlab._model import SAFE_STATES, Doubt, records
from pvlab.config import BenchFile
from pvlab.config._toml_files import validate
from pvlab.errors import BenchError, Cause, PvlabError
from pvlab.instruments import Bench
from pvlab.instruments._base.clocks import WallClock
from pvlab.instruments._bench.connecting import open_instruments
from pvlab.instruments._bench.outages import pauses
from pvlab.instruments._bench.safe_ending import LightSeen
from pvlab.instruments._bench.vacuum import restore_vacuum
from pvlab.instruments.check._first_look import configure
from pvlab.storage.runs import _journal as journal
from pvlab.storage.runs._ending import end_record


@dataclass(frozen=True)
class Secured:
    doubts: tuple[Doubt, ...]
    plate_c: float | None = None


def secure(
    bench_file: BenchFile,
    light: LightSeen | None = None,
    notice: Callable[[str], None] = lambda _: None,
    *,
    as_guardian: bool = False,
    restores_vacuum: bool = False,
) -> Secured:
    """Connect to whatever answers, and switch it off. Raises `InputError` if another pvlab holds the bench."""
    with open_instruments(bench_file, notice=notice, as_guardian=as_guardian) as opened:
        bench, plate_c = opened.as_bench(bench_file), None
        absent = {role: why for role, why in opened.problems.items() if role in SAFE_STATES}
        if bench_file.shutter is not None and bench.shutter is None:
            absent.setdefault("shutter", "It is on the SMU's lines.")
        doubts = bench.switch_off()
        if light and light.may_be_lit and bench.shutter and not bench.lamp:
            doubts = _with_the_cell(bench, light)
        if restores_vacuum:
            doubts += restore_vacuum(bench)
        with suppress(BenchError):
            if bench.plate is not None:
                plate_c = bench.plate.temperature()
                bench.arm_watchdog()  # which a killed run left armed. Taken over like this, it is put back on leaving
    return Secured((*doubts, *(Doubt(role, why, is_out_of_reach=True) for role, why in absent.items())), plate_c)


def _with_the_cell(bench: Bench, light: LightSeen) -> list[Doubt]:
    bench.light_seen = replace(light)
    if bench.smu is not None and not getattr(bench.shutter, "reports_blade", False):
        with suppress(BenchError):
            configure(bench, four_wire=False)
    return bench.switch_off()


def rescue(orders: dict[str, Any], *, is_dead: bool) -> None:
    """In the guardian's process, whose standard error is its log."""
    bench_file = validate(tomllib.loads(orders["bench"]), BenchFile, source="The guardian's bench file")
    # The last news may be a moment old, and the shutter may have opened since.
    light = LightSeen(orders["may_be_lit"] or orders["lit_v"] is not None, orders["lit_v"], orders["channel"])
    clock = WallClock()
    waits = pauses(clock, bench_file.limits.outage_s)
    while True:
        try:
            doubts = secure(bench_file, light, as_guardian=True, restores_vacuum=orders["restores_vacuum"]).doubts
        except PvlabError as error:
            doubts = (Doubt("plate", str(error)), Doubt("smu", ""))
        if not any(doubt.is_out_of_reach for doubt in doubts) or (pause_s := next(waits, None)) is None:
            break
        clock.sleep(pause_s)
    words = "pvlab was killed, or crashed." if is_dead else "pvlab stood still."
    death = BenchError(words if doubts else f"{words} Its guardian made the bench safe.", cause=Cause.KILLED)
    end = end_record(0.0, "incomplete", death, doubts)
    print(end.utc, bench_file.name, orders["run"] or "no run file", end.failure, sep="\t", file=sys.stderr)
    if is_dead and orders["run"]:
        _record(journal.journal_path(Path(orders["run"])), end)


def _record(journal_path: Path, end: records.End) -> None:
    with suppress(FileNotFoundError):  # the run had not begun
        stored, _ = journal.read_journal(journal_path)
        if stored and records.end_of(stored) is None:
            journal.append_after_kill(journal_path, replace(end, time_s=records.last_time_s(stored)))
