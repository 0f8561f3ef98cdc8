"""What a check finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from pvlab.errors import BenchError

Verdict = Literal["ok", "fault", "skipped"]


@dataclass(frozen=True)
class Finding:
    subject: str  # a role, for whether its instrument answers; or what was tried, such as "polarity"
    verdict: Verdict
    message: str  # what was seen, and for a fault what to do


def tried(subject: str, steps: Iterator[Finding]) -> Iterator[Finding]:
    """What `steps` find, and an instrument's failure as one more finding."""
    try:
        yield from steps
    except BenchError as error:
        yield Finding(subject, "fault", str(error))


def judge(subject: str, sound: bool, seen: str, remedy: str) -> Finding:
    return Finding(subject, "ok", seen) if sound else Finding(subject, "fault", f"{seen} {remedy}")
