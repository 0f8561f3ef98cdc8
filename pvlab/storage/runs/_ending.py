"""How a run's end is stored and told."""

import logging
from collections.abc import Sequence

from pvlab._advice import Advice, Option, plainly
from pvlab._model import Doubt, NotSafe, records
from pvlab.errors import Cause, PvlabError

log = logging.getLogger(__name__)


def end_record(time_s: float, status: str, error: BaseException | None, doubts: Sequence[Doubt]) -> records.End:
    """`error` is what failed, if anything did."""
    if error is None and not doubts:
        return records.End(time_s, records.utc_now(), status)
    cause, message = Cause.NOT_SAFE, ""
    if isinstance(error, PvlabError):
        cause, message = error.cause, str(error)
    elif error is not None:
        log.debug("The procedure failed", exc_info=error)
        cause, message = (
            Cause.UNEXPECTED,
            Advice(f"Unexpected {type(error).__name__}: {error}. Add ", Option("debug"), " for details."),
        )
    failure = f"{message} {NotSafe(doubts) if doubts else ''}".strip()
    unconfirmed = ",".join(doubt.role for doubt in doubts) or None
    return records.End(
        time_s, records.utc_now(), status, failure, cause.value, message, unconfirmed, plain=plainly(message)
    )
