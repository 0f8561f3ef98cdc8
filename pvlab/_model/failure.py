"""Why a run failed, as a value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pvlab.errors import BenchError, Cause

DataPlace = Literal["run_file", "rescued", "journal"]
SAFE_STATES = {
    "plate": "the plate is off",
    "smu": "the SMU's output is off",
    "shutter": "the shutter is closed",
    "lamp": "the lamp is off",
}
END_STATES = SAFE_STATES | {"vacuum": "the vacuum is on again"}  # only a calibration releases it


@dataclass(frozen=True)
class Failure:
    cause: Cause
    message: str  # what went wrong and what to do, without what followed from it
    unconfirmed: tuple[str, ...] = ()  # the keys of `SAFE_STATES` that could not be confirmed
    data: DataPlace = "run_file"  # where all that was measured is
    data_path: str | None = None  # unless that is the run file


@dataclass(frozen=True)
class Doubt:
    """A safe state that could not be confirmed."""

    role: str
    why: str
    is_out_of_reach: bool = False

    @property
    def message(self) -> str:
        return f"Could not confirm that {END_STATES[self.role]}. {self.why}".strip()


class NotSafe(BenchError):
    cause = Cause.NOT_SAFE

    def __init__(self, doubts: Sequence[Doubt]) -> None:
        super().__init__(not_safe_message([doubt.message for doubt in doubts]))
        self.doubts = tuple(doubts)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.doubts,)


def not_safe_message(unconfirmed: list[str]) -> str:
    return f"THE BENCH IS NOT CONFIRMED SAFE: go and switch it off by hand. {' '.join(unconfirmed)}"


HOT_C = 45.0  # metal above this hurts, and burns in time


def hot_plate_warning(plate_c: float | None) -> str | None:
    if plate_c is None or plate_c < HOT_C:
        return None
    return f"The plate is off, but still hot: {plate_c:.0f} °C. Let it cool before you touch it."
