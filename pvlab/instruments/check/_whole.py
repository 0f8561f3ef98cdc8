"""A check from connecting to the safe end."""

from collections.abc import Callable, Iterator
from pathlib import Path

from pvlab.config import BenchFile
from pvlab.errors import Stopped
from pvlab.instruments._bench.connected import Bench
from pvlab.instruments._bench.connecting import Opened, open_instruments
from pvlab.instruments._bench.registry import DRIVERS
from pvlab.instruments._transport.wire_log import Transcript
from pvlab.instruments.check import _first_look as first_look
from pvlab.instruments.check import _rehearsal as rehearsal
from pvlab.instruments.check._channels import every_channel
from pvlab.instruments.check._findings import SAFE_STATE, CheckFinding, tried
from pvlab.instruments.check._support_file import SupportFile, require_writable, save_support_file


def check_bench(
    bench_file: BenchFile,
    *,
    notice: Callable[[str], None] = lambda _: None,
    wire_log: Path | None = None,
    rehearse: bool = False,
    save: Path | None = None,
    on_finding: Callable[[CheckFinding], None] = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[CheckFinding]:
    """Try every instrument, and each mounted cell for a few seconds in the light.

    Parameters
    ----------
    bench_file
        From `load_bench`.
    notice
        Hears what is worth telling the operator.
    wire_log
        A file that records every byte.
    rehearse
        Also send every kind of command that a run will. Only then is the plate switched on, for a step of 2 K.
    save
        A support file to write.
    on_finding
        Hears each finding as it is made.
    should_stop
        Asked during every wait.

    Returns
    -------
    list[CheckFinding]
        Every fault is among them, each with its remedy.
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
    on_finding: Callable[[CheckFinding], None] = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[CheckFinding]:
    def interrupt() -> None:
        if should_stop():
            raise Stopped

    bench = opened.as_bench(bench_file)
    findings: list[CheckFinding] = []
    bench.clock.interrupt = interrupt
    try:
        for finding in _findings(bench, opened, rehearse):
            findings.append(finding)
            on_finding(finding)
        ending = []
    except Stopped:
        ending = [CheckFinding("the rest", "skipped", "The check was stopped.")]
    finally:
        bench.clock.interrupt = None
        doubts = {doubt.role: doubt.message for doubt in bench.switch_off()}
    is_leak_told = any((finding.subject, finding.verdict) == ("darkness", "fault") for finding in findings)
    if is_leak_told and bench.lamp and "lamp" not in doubts:
        doubts.pop("shutter", None)  # with the lamp off it is dark all the same
    unsafe = [CheckFinding(SAFE_STATE, "fault", f"{doubt} Switch it off by hand.") for doubt in doubts.values()]
    for finding in (*ending, *unsafe):
        findings.append(finding)
        on_finding(finding)
    return findings


def _findings(bench: Bench, opened: Opened, rehearse: bool) -> Iterator[CheckFinding]:
    instruments, problems = opened.instruments, opened.problems
    for role in DRIVERS:
        if role in problems:
            yield CheckFinding(role, "fault", problems[role])
        elif role in instruments:
            yield CheckFinding(role, "ok", instruments[role].identity)
    sensor: list[CheckFinding] = []
    if "plate" in instruments:
        sensor += tried("plate sensor", first_look.plate_sensor(bench.plate, bench.file, bench.clock.sleep))
        yield from sensor
    yield from tried("lamp state", first_look.lamp(bench))
    if "smu" not in instruments:
        yield CheckFinding("cell", "skipped", "It cannot be tried without the SMU.")
    else:
        yield from tried("vacuum switch", first_look.vacuum(bench))
        if problems.keys() & {"shutter", "lamp"}:
            yield CheckFinding("cell", "skipped", "It cannot be tried while the light is out of control.")
        elif "switch" in problems:
            yield CheckFinding("cell", "skipped", "It cannot be tried without the switch.")
        else:
            lit = first_look.LitCell()
            yield from tried("cell", (every_channel if bench.switch else first_look.cell)(bench, lit))
            if rehearse:
                yield from rehearsal.rehearse_cell(bench, lit)
    if rehearse and sensor:
        if any(finding.verdict == "fault" for finding in sensor):
            yield CheckFinding("plate step", "skipped", "The plate is not switched on while its sensor may be wrong.")
            return
        bench.make_safe()  # the light's heat must not pass for the plate's. What is in doubt is told at the end
        yield from tried("plate step", rehearsal.plate_step(bench))
