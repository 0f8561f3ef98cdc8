"""What interrupted a run, and what was repeated or left out, from its records."""

from collections.abc import Sequence
from itertools import pairwise

from pvlab._model import counted
from pvlab._model import records as stored
from pvlab._model.provenance import Happening, LogEntry
from pvlab._model.records import Record, of_kind

_PROGRAM = "pvlab"
_ENDINGS = {"aborted": "The run was stopped", "failed": "The run failed", "incomplete": "The run was cut off"}


def log_of(records: Sequence[Record], operator: str) -> tuple[LogEntry, ...]:
    """`records` are those of one cell."""
    stamps = [(one.time_s, one.utc) for one in records if hasattr(one, "utc") and hasattr(one, "time_s")]

    def near(time_s: float) -> str | None:
        """Not every record has the computer's clock, but one beside it does."""
        return min(stamps, key=lambda stamp: abs(stamp[0] - time_s))[1] if stamps else None

    timed = _breaks(records, stamps, operator)
    for message in of_kind(records, stored.Message):
        kind = Happening.REPEAT if message.is_repeat else Happening.MESSAGE
        timed.append((message.time_s, LogEntry(kind, message.plain or message.text, message.utc, _PROGRAM)))
    left_out = {f"{one.set_point_c:g} °C: {one.reason}.": one.time_s for one in of_kind(records, stored.Skip)}
    left_out |= {f"The cell was dropped. {one.reason}": one.time_s for one in of_kind(records, stored.Dropped)}
    timed += [(time_s, LogEntry(Happening.OMISSION, text, near(time_s))) for text, time_s in left_out.items()]
    return tuple(entry for _, entry in sorted(timed, key=lambda pair: pair[0]))


def _breaks(
    records: Sequence[Record], stamps: Sequence[tuple[float, str]], operator: str
) -> list[tuple[float, LogEntry]]:
    """Each stretch of measuring that ended early, and the start of the next."""
    timed = []
    for start, later in pairwise([*of_kind(records, stored.Start), None]):
        assert start is not None
        until_s = later.time_s if later else float("inf")
        end = next((one for one in of_kind(records, stored.End) if start.time_s <= one.time_s < until_s), None)
        swept = counted(sum(one.time_s < until_s for one in of_kind(records, stored.SweepRecord)), "sweep")
        if end is None and later is not None:
            time_s, utc = max(stamp for stamp in stamps if stamp[0] < until_s)
            text = f"{_ENDINGS['incomplete']} after {swept}, by a crash or a power cut at this time or later."
            timed.append((time_s, LogEntry(Happening.INTERRUPTION, text, utc)))
        elif end is not None and end.status in _ENDINGS:
            text = f"{_ENDINGS[end.status]} after {swept}. {end.plain or end.message or end.failure or ''}".strip()
            who = operator if end.status == "aborted" else _PROGRAM
            timed.append((end.time_s, LogEntry(Happening.INTERRUPTION, text, end.utc, who)))
        if later is not None:
            operator = later.operator or ""
            timed.append((later.time_s, LogEntry(Happening.RESUMPTION, "The run went on.", later.utc, operator)))
    return timed
