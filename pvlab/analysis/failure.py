"""Why a run failed, as a value."""

from dataclasses import dataclass
from typing import Literal

from pvlab.errors import Cause

DataPlace = Literal["run_file", "rescued", "journal"]
SAFE_STATES = {
    "plate": "the plate is off",
    "smu": "the SMU's output is off",
    "shutter": "the shutter is closed",
    "lamp": "the lamp is off",
}


@dataclass(frozen=True)
class Failure:
    cause: Cause
    message: str  # what went wrong and what to do, without what followed from it
    unconfirmed: tuple[str, ...] = ()  # the keys of `SAFE_STATES` that could not be confirmed
    data: DataPlace = "run_file"  # where all that was measured is
    data_path: str | None = None  # unless that is the run file
