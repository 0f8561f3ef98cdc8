"""The one file that a lab sends in: what a check found, on what, and every byte that passed."""

import json
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel

from pvlab._advice import Advice, Command, Option
from pvlab._system.drafts import replace_text
from pvlab._version import __version__
from pvlab.config import BenchFile
from pvlab.config._toml_files import validate
from pvlab.errors import InputError
from pvlab.instruments._transport.wire_log import WireEntry
from pvlab.instruments.check._findings import CheckFinding

_KIND = "pvlab support file"
_LIBRARIES = ("pymeasure", "pyvisa", "pyvisa-py", "pyserial", "pyusb", "numpy")
_LARGEST_BYTES = 100_000_000  # a rehearsal writes under 1 MB


class SupportFile(BaseModel):
    kind: Literal["pvlab support file"]
    format_version: Literal[1]
    utc: str
    versions: dict[str, str]
    bench: BenchFile
    rehearsed: bool
    identities: dict[str, str]
    findings: list[CheckFinding]
    notices: list[str]
    wire_log: list[str]  # lines as in a wire log, in bench seconds

    @classmethod
    def of_check(
        cls,
        bench: BenchFile,
        rehearsed: bool,
        identities: Mapping[str, str],
        findings: Sequence[CheckFinding],
        notices: Sequence[str],
        entries: Sequence[WireEntry],
    ) -> Self:
        return cls(
            kind="pvlab support file",
            format_version=1,
            utc=datetime.now(UTC).isoformat(timespec="seconds"),
            versions=_versions(),
            bench=bench,
            rehearsed=rehearsed,
            identities=dict(identities),
            findings=list(findings),
            notices=list(notices),
            wire_log=[entry.to_line() for entry in entries],
        )


def _versions() -> dict[str, str]:
    versions = {"pvlab": __version__, "python": platform.python_version(), "system": platform.platform()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            versions[library] = "not installed"
    return versions


def require_writable(path: Path) -> None:
    """Refuse before the check, not after it. Only an earlier support file is replaced."""
    try:
        is_new = not path.exists()
        with path.open("a+b") as file:
            file.seek(0)
            beginning = file.read(100)
        if is_new:
            path.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from error
    if beginning and _KIND.encode() not in beginning:
        raise InputError(f"{path} exists and is not a support file. Choose another name.")


def save_support_file(path: Path, support: SupportFile) -> None:
    try:
        replace_text(path, json.dumps(support.model_dump(mode="json", exclude_none=True), indent=1) + "\n")
    except OSError as error:
        raise _cannot_write(path, error) from error


def load_support_file(path: Path) -> tuple[SupportFile, list[WireEntry]]:
    """The file, and its wire log."""
    remedy = Advice("Write one with ", Command("check", str(Option("save", "FILE"))), ", and send it unchanged.")
    try:
        with path.open("rb") as file:
            data = json.loads(file.read(_LARGEST_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {remedy}") from error
    if not isinstance(data, dict) or data.get("kind") != _KIND:
        raise InputError(f"{path} is not a support file. {remedy}")
    support, entries = validate(data, SupportFile, source=str(path)), []
    for number, line in enumerate(support.wire_log, 1):
        try:
            entries.append(WireEntry.from_line(line))
        except ValueError as error:
            raise InputError(f"{path}: line {number} of its wire log is damaged. {remedy}") from error
    return support, entries


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose a file in a folder that you may write to.")
