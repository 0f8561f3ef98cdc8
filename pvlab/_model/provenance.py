"""Where a device's data came from, and what happened to it on the way."""

from dataclasses import dataclass
from enum import StrEnum


class Happening(StrEnum):
    INTERRUPTION = "Interruption"
    RESUMPTION = "Resumed"
    REPEAT = "Repeat"
    OMISSION = "Left out"
    EXCLUSION = "Exclusion"
    CORRECTION = "Correction"
    RENAMING = "New name"
    MESSAGE = "Message"


@dataclass(frozen=True)
class LogEntry:
    kind: Happening
    text: str
    utc: str | None = None  # ISO 8601; None where the file does not say
    who: str = ""


@dataclass(frozen=True)
class RunFacts:
    """Of the run that measured a device. A batch has one status, so each of its devices keeps its own here."""

    run_id: str
    path: str
    sample: str  # the device's own name may have been lengthened, to tell it from another in a batch
    started_utc: str
    status: str
    simulated: bool
    operator: str = ""
    customer: str = ""
    bench: str = ""
    method: str = ""
    former_names: tuple[str, ...] = ()
