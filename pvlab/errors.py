"""The errors that users see. Each message names the cause and the remedy."""

from enum import StrEnum
from typing import Any

from pvlab._advice import Advice, Remedy


class Cause(StrEnum):
    """Why a run failed. The values are stored in run files, and printed as JSON."""

    LINK = "link"
    INSTRUMENT = "instrument"  # it refused, raised an alarm, or does not do as told
    SETTINGS_CHANGED = "settings_changed"
    OUTPUT_SWITCHED_OFF = "output_switched_off"
    PLATE_LIMIT = "plate_limit"
    PLATE_RUNAWAY = "plate_runaway"
    PLATE_SENSOR = "plate_sensor"
    PLATE_STALLED = "plate_stalled"
    PLATE_UNSETTLED = "plate_unsettled"
    LAMP = "lamp"
    SHUTTER = "shutter"
    VACUUM = "vacuum"
    SAMPLE = "sample"  # its light or its contacts
    FROZEN = "frozen"
    KILLED = "killed"
    STORAGE = "storage"
    NOT_SAFE = "not_safe"  # nothing else failed, but the bench could not be confirmed safe
    UNEXPECTED = "unexpected"
    UNKNOWN = "unknown"  # the run file does not say


class PvlabError(Exception):
    """Something went wrong that a message can explain without a traceback."""

    exit_status = 1
    cause = Cause.UNEXPECTED

    def __init__(self, *message: Any, cause: Cause | None = None) -> None:
        """A message in several parts names its remedies as values: see `Advice`."""
        has_remedy = any(isinstance(part, Remedy | Advice) for part in message)
        super().__init__(*((Advice(*message),) if has_remedy else message))
        self.cause = cause or self.cause


class InputError(PvlabError, ValueError):
    """A file, option or address is wrong. Nothing was switched on."""

    exit_status = 2


class BenchError(PvlabError):
    """An instrument refused, failed or left its limits, and retrying did not help."""

    cause = Cause.INSTRUMENT


class LinkError(BenchError):
    """An instrument gave no usable reply."""

    cause = Cause.LINK


class SettingsChanged(BenchError):
    """An instrument no longer has the settings that it was given. Setting it up again may help."""

    cause = Cause.SETTINGS_CHANGED


class SwitchedOff(BenchError):
    """An output went off unasked. Somebody may have meant it, so it is not switched on again."""

    cause = Cause.OUTPUT_SWITCHED_OFF


class StorageError(PvlabError):
    """Measured data could not be written where it was meant to go."""

    cause = Cause.STORAGE


class Stopped(Exception):
    """The operator stopped the run. Raised out of a wait."""
