"""The numbers and revisions of reports.

A number is made from the data's identity, so two computers never give one number to different data. The register
only counts revisions: a report that says anything else than the last one on that data is the next.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from pvlab._model.records import utc_now

_DIGITS = 10  # hexadecimal. Among 10,000 reports with one date, two share them once in 20,000 times
_BUSY_S = 120.0  # another computer may be writing a long report


class Issued(BaseModel):
    """One line of the register."""

    format_version: int = 1
    number: str
    revision: int
    utc: str
    digest: str  # of all that the report says
    file: str


@dataclass(frozen=True)
class Edition:
    number: str
    revision: int | None = None  # None: the register cannot be kept
    utc: str = ""
    replaces: Issued | None = None


def report_number(prefix: str, day: str, identities: Sequence[str]) -> str:
    code = hashlib.sha256("\n".join(sorted(identities)).encode(errors="replace")).hexdigest()[:_DIGITS].upper()
    return "-".join(filter(None, (prefix, day.replace("-", ""), code)))


@contextmanager
def issuing(register: Path, number: str, digest: str, file_name: str) -> Iterator[Edition]:
    """The edition that a report with this content is. It is entered if the block ends well."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(register.with_name(f"{register.name}.lock"), timeout=_BUSY_S))
            file = stack.enter_context(register.open("a+b"))
            file.seek(0)
            earlier = [one for one in map(_issued, file.read().splitlines()) if one and one.number == number]
        except OSError:
            file = None
        if file is None:
            yield Edition(number, utc=utc_now())
        elif earlier and earlier[-1].digest == digest:
            yield Edition(number, earlier[-1].revision, earlier[-1].utc, earlier[-2] if len(earlier) > 1 else None)
        else:
            last = earlier[-1] if earlier else None
            revision = last.revision + 1 if last else 1
            new = Issued(number=number, revision=revision, utc=utc_now(), digest=digest, file=file_name)
            yield Edition(number, revision, new.utc, last)
            file.write(b"\n" + new.model_dump_json().encode())  # a line that a power cut tore then stands alone


def _issued(line: bytes) -> Issued | None:
    with suppress(ValidationError):
        return Issued.model_validate_json(line)
    return None
