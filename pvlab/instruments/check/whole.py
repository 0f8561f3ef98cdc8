"""A check from connecting to the safe end."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pvlab.config.bench import BenchFile
from pvlab.errors import Stopped
from pvlab.instruments.bench import Bench
from pvlab.instruments.check import first_look, rehearsal
from pvlab.instruments.check.findings import Finding, tried
from pvlab.instruments.check.support_file import SupportFile, require_writable, save_support_file
from pvlab.instruments.connecting import Opened, open_instruments
from pvlab.instruments.registry import DRIVERS
from pvlab.instruments.wire_log import Transcript


def check_bench(
    bench_file: BenchFile,
    *,
    notice: Callable[[str], None] = lambda _: None,
    wire_log: Path | None = None,
    rehearse: bool = False,
    save: Path | None = None,
    on_finding: Callable[[Finding], None] = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[Finding]:
    """Try every instrument, and the mounted cell for a few seconds in the light.

    With `rehearse`, also send every kind of command that a run will; only then is the plate switched on, for a small
    step. `save` names a support file to write. `on_finding` hears each finding as it is made.
    """
    if save:
        require_writable(save)
    transcript, notices = Transcript() if save else None, []

    def note(text: str) -> None:
        notices.append(text)
        notice(text)

    with open_instruments(bench_file, notice=note, wire_log=wire_log, transcript=transcript) as opened:
        findings = check_opened(bench_file, opened, rehearse=rehearse, on_finding=on_finding, should_stop=should_stop)
    if save and transcript:
        made = SupportFile.of_check(bench_file, rehearse, opened.identities, findings, notices, transcript.entries)
        save_support_file(save, made)
    return findings


def check_opened(
    bench_file: BenchFile,
    opened: Opened,
    *,
    rehearse: bool,
    on_finding: Callable[[Finding], None] = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[Finding]:
    def interrupt() -> None:
        if should_stop():
            raise Stopped

    present: dict[str, Any] = {"smu": None, "plate": None, **opened.instruments}
    bench = Bench(bench_file, opened.clock, **present)
    findings: list[Finding] = []
    bench.clock.interrupt = interrupt
    try:
        for finding in _findings(bench, opened, rehearse):
            findings.append(finding)
            on_finding(finding)
        ending = []
    except Stopped:
        ending = [Finding("the rest", "skipped", "The check was stopped.")]
    finally:
        bench.clock.interrupt = None
        doubts = {doubt.role: doubt.message for doubt in bench.switch_off()}
    is_leak_told = any((finding.subject, finding.verdict) == ("darkness", "fault") for finding in findings)
    if is_leak_told and bench.lamp and "lamp" not in doubts:
        doubts.pop("shutter", None)  # with the lamp off it is dark all the same
    unsafe = [Finding("safe state", "fault", f"{doubt} See to it by hand.") for doubt in doubts.values()]
    for finding in (*ending, *unsafe):
        findings.append(finding)
        on_finding(finding)
    return findings


def _findings(bench: Bench, opened: Opened, rehearse: bool) -> Iterator[Finding]:
    instruments, problems = opened.instruments, opened.problems
    for role in DRIVERS:
        if role in problems:
            yield Finding(role, "fault", problems[role])
        elif role in instruments:
            yield Finding(role, "ok", instruments[role].identity)
    sensor: list[Finding] = []
    if "plate" in instruments:
        sensor += tried("plate sensor", first_look.plate_sensor(bench.plate, bench.file, bench.clock.sleep))
        yield from sensor
    yield from tried("lamp state", first_look.lamp(bench))
    if "smu" not in instruments:
        yield Finding("cell", "skipped", "It cannot be tried without the SMU.")
    else:
        yield from tried("vacuum switch", first_look.vacuum(bench))
        if problems.keys() & {"shutter", "lamp"}:
            yield Finding("cell", "skipped", "It cannot be tried while the light is out of control.")
        else:
            lit = first_look.LitCell()
            yield from tried("cell", first_look.cell(bench, lit))
            if rehearse:
                yield from rehearsal.rehearse_cell(bench, lit)
    if rehearse and sensor:
        if any(finding.verdict == "fault" for finding in sensor):
            yield Finding("plate step", "skipped", "The plate is not switched on while its sensor is in doubt.")
            return
        bench.make_safe()  # the light's heat must not pass for the plate's. What is in doubt is told at the end
        yield from tried("plate step", rehearsal.plate_step(bench))
