"""Try the cell on every channel of a switch, and that its relays open."""

from collections.abc import Iterator

from pvlab.instruments._bench.connected import STRAY_SHARE, Bench
from pvlab.instruments.check import _first_look as first_look
from pvlab.instruments.check._findings import CheckFinding, judge, tried
from pvlab.instruments.check._first_look import LitCell

_OF_ALL_CELLS = ("darkness", "monitor cell")  # so they are told once


def every_channel(bench: Bench, lit: LitCell) -> Iterator[CheckFinding]:
    """One finding for each. The first sound cell goes into `lit`, and is left connected."""
    assert bench.switch is not None
    cells: dict[int, LitCell] = {}
    told: set[tuple[str, str]] = set()
    for channel in range(1, bench.switch.channels + 1):
        own, subject = LitCell(), f"channel {channel}"
        found = list(tried(subject, _channel(bench, channel, own)))
        for finding in found:
            if finding.subject in _OF_ALL_CELLS and (finding.subject, finding.verdict) not in told:
                told.add((finding.subject, finding.verdict))
                yield finding
        found = [
            finding for finding in found if finding.subject not in (*_OF_ALL_CELLS, "polarity") or _is_reversed(finding)
        ]
        faults = [finding.message for finding in found if finding.verdict == "fault"]
        empty = "" if own.v_oc else " A channel without a cell may be left out of the recipe."
        seen = " ".join(faults) + empty if faults else " ".join(finding.message for finding in found)
        yield CheckFinding(subject, "fault" if faults else "ok", seen)
        if own.v_oc:
            cells[channel] = own
    if cells:
        yield from tried("relays", _all_open(bench, max(cells.values(), key=lambda cell: cell.i_sc)))
    first = next(iter(cells), 1)
    lit.v_oc, lit.i_sc = cells.get(first, lit).v_oc, cells.get(first, lit).i_sc
    bench.select(first)


def _is_reversed(finding: CheckFinding) -> bool:
    return (finding.subject, finding.verdict) == ("polarity", "fault")


def _channel(bench: Bench, channel: int, lit: LitCell) -> Iterator[CheckFinding]:
    bench.select(channel)
    yield from first_look.cell(bench, lit)


def _all_open(bench: Bench, largest: LitCell) -> Iterator[CheckFinding]:
    """The cells are still lit."""
    bench.select(None)
    range_a = first_look.lit_range_a(bench, largest)
    stray_a = bench.stray_current_a(range_a)
    remedy = "A relay sticks, or the switch does not hear its commands. That cell adds its current to all the others."
    yield judge(
        "relays", stray_a <= STRAY_SHARE * range_a, f"With every channel open, {1e3 * stray_a:.3g} mA flows.", remedy
    )
