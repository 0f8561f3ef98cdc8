"""What a run stores. A run is a list of these records, in its journal and in its HDF5 file alike.

Field names are the stored names, so they belong to the file format. A new field needs a default.
`time_s` is bench time since the run began; `utc` is the PC's clock, in ISO 8601.
`channel` says which of a recipe's [[samples]] a record is of, and is None in a run of one cell.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pvlab._model.measured import SpectralCurve, Transient
from pvlab._model.quantities import Floats
from pvlab.errors import InputError

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class Header:
    run_id: str
    utc: str
    program_version: str
    sample: str
    recipe: str  # TOML
    simulation: str | None = None  # the simulator's settings as JSON, where pvlab started one
    format_version: int = FORMAT_VERSION


@dataclass(frozen=True, eq=False)
class LampSpectrum(SpectralCurve):
    """A copy of the bench file's, so that the run needs no other file."""


@dataclass(frozen=True, eq=False)
class Efficiency(SpectralCurve):
    """Likewise, one curve of the recipe's quantum efficiency."""

    channel: int | None = None


@dataclass(frozen=True, eq=False)
class Start:
    """The run began, or was resumed, on this bench."""

    time_s: float
    utc: str
    program_version: str
    bench: str  # TOML
    identities: str  # JSON: role to identity
    simulated: bool
    operator: str | None = None  # who resumed it


@dataclass(frozen=True, eq=False)
class HeatingTest:
    """Voc under light over a steady plate, before the first step: the sample's thermal response."""

    time_s: float
    utc: str
    irradiance_w_m2: float
    plate_c: float
    edge_v: float
    voc_drop_v: float
    time_constant_s: float
    voc_drifts: bool
    time: Floats
    voltage: Floats
    voc_drop_uncertainty_v: float | None = None  # standard; None where creep was not told from heat
    voc_wander_v: float = 0.0  # the standard deviation of a steady Voc
    flicker: float | None = None  # of the light: relative rms in each factor e of frequency
    channel: int | None = None


@dataclass(frozen=True, eq=False)
class TransientRecord:
    """Voc as the shutter opened. The transient's fields are stored beside these."""

    step: int
    time_s: float
    utc: str
    transient: Transient
    channel: int | None = None


@dataclass(frozen=True, eq=False)
class SweepRecord:
    """One I-V sweep as the SMU returned it, and what the bench read around it."""

    step: int
    part: str  # forward, reverse or dark
    time_s: float
    utc: str
    set_point_c: float
    irradiance_w_m2: float  # 0 in the dark
    plate_c: float  # as the sweep began, delayed by the sample's thermal lag
    voc_slope_v_per_k: float  # the procedure's estimate at the time
    time: Floats
    voltage: Floats
    current: Floats  # the SMU's sign: a lit cell's current is negative
    in_compliance: NDArray[np.bool_]
    v_oc: float | None = None  # just before the sweep
    dark_plate_c: float | None = None  # as the shutter opened. This and the next four are for the Voc methods
    target_v: float | None = None
    target_uncertainty_v: float | None = None
    matched: bool | None = None  # None where the plate was not cooled
    voc_drifts: bool = False  # Voc changes under light at a steady temperature
    monitor: float | None = None  # the monitor cell's signal
    leg: str | None = None
    is_drift_check: bool = False
    # Where this is the mean of several sweeps: when each ended, and its photocurrent.
    repeat_time: Floats | None = None
    repeat_current: Floats | None = None
    channel: int | None = None


@dataclass(frozen=True, eq=False)
class TrackPart:
    """A stretch of tracking the maximum-power point. Only a trace that has its last part counts as measured."""

    step: int
    time_s: float
    began_s: float  # the same in all parts of one trace
    set_point_c: float
    irradiance_w_m2: float
    time: Floats  # since `began_s`
    voltage: Floats
    current: Floats  # the SMU's sign
    plate_temperature: Floats  # delayed by the sample's thermal lag
    is_held: NDArray[np.bool_]  # the search has ended, and the voltage stays
    monitor: Floats | None = None
    is_last: bool = False
    channel: int | None = None


@dataclass(frozen=True, eq=False)
class SunsVoc:
    step: int
    time_s: float
    utc: str
    set_point_c: float
    plate_c: float
    irradiance: Floats
    i_sc: Floats  # the SMU's sign
    v_oc: Floats
    channel: int | None = None


@dataclass(frozen=True, eq=False)
class Dropped:
    """One of several cells is not measured from here on."""

    channel: int
    time_s: float
    reason: str


@dataclass(frozen=True, eq=False)
class Skip:
    step: int
    time_s: float
    set_point_c: float
    reason: str


@dataclass(frozen=True, eq=False)
class Message:
    time_s: float
    utc: str
    text: str
    is_repeat: bool = False  # it says why something was measured again
    plain: str | None = None  # without the instruments' commands and replies, where `text` has any


@dataclass(frozen=True, eq=False)
class LogPart:
    """A stretch of the time log. NaN where nothing was read."""

    time: Floats
    plate_temperature: Floats
    set_point: Floats
    v_oc: Floats
    shutter_open: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Truth:
    """The simulator's own values, as JSON: for the whole run, or for sweep number `sweep`."""

    values: str
    sweep: int | None = None
    under_am15g: str | None = None  # the whole run's, had the lamp been AM1.5G
    channel: int | None = None


@dataclass(frozen=True, eq=False)
class End:
    time_s: float
    utc: str
    status: str  # finished, aborted or failed; incomplete if the guardian wrote it
    failure: str | None = None  # in full words. The fields below are those of `Failure`
    cause: str | None = None
    message: str | None = None
    unconfirmed: str | None = None  # roles, between commas
    data: str | None = None
    data_path: str | None = None
    plain: str | None = None  # `message` without the instruments' commands and replies, where it has any


Record = (
    Header
    | LampSpectrum
    | Efficiency
    | Start
    | HeatingTest
    | TransientRecord
    | SweepRecord
    | TrackPart
    | SunsVoc
    | Dropped
    | Skip
    | Message
    | LogPart
    | Truth
    | End
)

# The stored name of each kind, which is also its group in the HDF5 file.
KINDS: dict[str, type[Record]] = {
    "header": Header,
    "lamp_spectra": LampSpectrum,
    "quantum_efficiencies": Efficiency,
    "starts": Start,
    "probes": HeatingTest,
    "transients": TransientRecord,
    "sweeps": SweepRecord,
    "tracking": TrackPart,
    "suns_voc": SunsVoc,
    "dropped": Dropped,
    "skips": Skip,
    "messages": Message,
    "log_parts": LogPart,
    "simulation": Truth,
    "ends": End,
}
_STORED_AS = {"time_s": "time", "fit_time_s": "fit_time"}  # a transient's fields
Kind = TypeVar("Kind")
KIND_NAMES = {kind: name for name, kind in KINDS.items()}


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def split(record: Record) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """A record's single values and its arrays. Fields that are None are left out."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    if isinstance(record, TransientRecord):
        values |= {_STORED_AS.get(name, name): value for name, value in vars(values.pop("transient")).items()}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    singles = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in values.items()
        if name not in arrays and value is not None
    }
    return singles, arrays


def join(kind: str, values: Mapping[str, Any]) -> Record:
    """Make a record from stored values. Unknown names are passed over."""
    if values.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(
            f"The run has format version {values['format_version']}, but this pvlab reads up to "
            f"{FORMAT_VERSION}. Use a newer pvlab."
        )
    record_type = KINDS[kind]
    if record_type is TransientRecord:
        own = {field.name: values.get(_STORED_AS.get(field.name, field.name)) for field in fields(Transient)}
        if missing := [name for name, value in own.items() if value is None and name != "fitted_v"]:
            raise TypeError(f"a transient lacks {', '.join(missing)}")
        values = {**values, "transient": Transient(**cast(Any, own))}
    return record_type(**{field.name: values[field.name] for field in fields(record_type) if field.name in values})


def joined_log(parts: list[LogPart]) -> LogPart:
    return LogPart(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(LogPart)))


def of_kind(records: Sequence[Record], kind: type[Kind]) -> list[Kind]:
    return [record for record in records if isinstance(record, kind)]


def of_channel(records: Sequence[Record], channel: int | None) -> list[Record]:
    """One cell's own records, and those that all share."""
    return [record for record in records if getattr(record, "channel", channel) == channel]


def end_of(records: Sequence[Record]) -> End | None:
    """How the run ended, or None if it is in progress or was cut off."""
    ends, starts = of_kind(records, End), of_kind(records, Start)
    return ends[-1] if ends and (not starts or ends[-1].time_s >= starts[-1].time_s) else None


def last_time_s(records: Sequence[Record]) -> float:
    times = [part.time[-1] for part in of_kind(records, LogPart)]
    return float(max([*times, *(getattr(record, "time_s", 0.0) for record in records)]))
