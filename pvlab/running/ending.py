"""How a run's end is stored and told."""

import logging
from collections.abc import Sequence

from pvlab.errors import Cause, PvlabError
from pvlab.instruments.safe_ending import Doubt, NotSafe
from pvlab.storage.runs import records

log = logging.getLogger(__name__)
HOT_C = 45.0  # metal above this hurts, and burns in time


def end_record(time_s: float, status: str, error: BaseException | None, doubts: Sequence[Doubt]) -> records.End:
    """`error` is what failed, if anything did."""
    if error is None and not doubts:
        return records.End(time_s, records.utc_now(), status)
    cause, message = Cause.NOT_SAFE, ""
    if isinstance(error, PvlabError):
        cause, message = error.cause, str(error)
    elif error is not None:
        log.debug("The procedure failed", exc_info=error)
        cause, message = Cause.UNEXPECTED, f"Unexpected {type(error).__name__}: {error}. Add --debug for details."
    failure = f"{message} {NotSafe(doubts) if doubts else ''}".strip()
    unconfirmed = ",".join(doubt.role for doubt in doubts) or None
    return records.End(time_s, records.utc_now(), status, failure, cause.value, message, unconfirmed)


def hot_plate_warning(plate_c: float | None) -> str | None:
    if plate_c is None or plate_c < HOT_C:
        return None
    return f"The plate is off, but still hot: {plate_c:.0f} °C. Let it cool before you touch it."
