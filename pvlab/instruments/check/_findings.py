"""What a check finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from pvlab.errors import BenchError

SAFE_STATE = "safe state"  # the subject of a finding that something may still be on
Verdict = Literal["ok", "fault", "skipped"]


@dataclass(frozen=True)
class CheckFinding:
    """One result of a check. `pvlab.instruments.Finding` is another name for it."""

    subject: str  # a role, for whether its instrument answers; or what was tried, such as "polarity"
    verdict: Verdict
    message: str  # what was seen, and for a fault what to do


def tried(subject: str, steps: Iterator[CheckFinding]) -> Iterator[CheckFinding]:
    """What `steps` find, and an instrument's failure as one more finding."""
    try:
        yield from steps
    except BenchError as error:
        yield CheckFinding(subject, "fault", str(error))


def judge(subject: str, sound: bool, seen: str, remedy: str) -> CheckFinding:
    return CheckFinding(subject, "ok", seen) if sound else CheckFinding(subject, "fault", f"{seen} {remedy}")
