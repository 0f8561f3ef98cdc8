"""What analysis is given: curves and their conditions, from a run or from another lab's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pvlab._model.failure import Failure
from pvlab._model.provenance import LogEntry, RunFacts
from pvlab._model.quantities import PERCENT_PER_MIN, Floats

Status = Literal["finished", "aborted", "failed", "incomplete", "imported"]
SIMULATED_MARK = {"Data": "simulated"}  # in the details of a device that shares its results with others


_NO_POINTS = np.empty(0)  # one for all, as a table may have 100,000 rows


def _empty() -> Floats:
    return _NO_POINTS


@dataclass(frozen=True)
class Finding:
    """A warning. The message says what was seen and what to check."""

    code: str
    message: str


@dataclass(frozen=True)
class JunctionEstimate:
    """How a run arrived at a sweep's junction temperature. Uncertainties are standard (k = 1)."""

    set_point_c: float
    plate_c: float  # as the sweep began
    uncorrected_c: float  # the junction temperature without the room correction
    self_heating_k: float | None = None  # the lit junction's settled rise above the plate
    # Each of the next three is one error common to all sweeps of a run. It is given as this sweep's
    # signed shift in temperature when that error is one standard uncertainty.
    room_loss_shift_k: float = 0.0  # front loss and absorptance
    room_temperature_shift_k: float = 0.0
    method_shift_k: float = 0.0  # bias of the Voc target, or self-heating that the method leaves in
    match_uncertainty_k: float = 0.0  # independent from step to step
    is_from_voc: bool = False  # or else from the plate's sensor
    adds_heating: bool = False  # to the plate's sensor, from the heating test


@dataclass(frozen=True, eq=False)
class StablePower:
    """What tracking the maximum-power point gave at one step."""

    power_w: float  # the mean over the last part of the trace
    temperature_c: float  # of the junction, which delivering power has cooled
    cooling_k: float
    cooling_uncertainty_k: float
    is_steady: bool
    drift_per_s: float  # relative, over that last part
    drift_noise_per_s: float  # its standard uncertainty
    unsettled: float  # the share by which the power may still have changed
    averaged_s: float
    ended_s: float  # since the start of the run
    time_s: Floats  # since tracking began
    voltage: Floats
    trace_w: Floats

    @property
    def drift_percent_per_min(self) -> float:
        return PERCENT_PER_MIN * self.drift_per_s


@dataclass(frozen=True, eq=False)
class Curve:
    """One I-V sweep in one direction, or one row of a table of key points."""

    voltage: Floats = field(default_factory=_empty)  # V; empty for a table row
    current: Floats = field(default_factory=_empty)  # in `current_unit`, in either sign convention
    current_unit: Literal["A", "A/cm2", "unknown"] = "A"
    # A table row's values, or the file's own results for this curve. Keys are i_sc, v_oc, i_mp, v_mp,
    # p_mp, ff and efficiency: in V, `current_unit`, their product, and fractions.
    stated: Mapping[str, float] = field(default_factory=dict)
    temperature_c: float | None = None  # the junction's, as far as it is known
    temperature_source: str = ""  # in words: "column 'T sample (K)'", "file name", "peak-Voc match"
    irradiance_w_m2: float | None = None
    area_cm2: float | None = None
    label: str = ""
    source: str = ""  # the file's path
    index: int = 0  # position in that file, from 0; with `source` it identifies the curve
    direction: Literal["forward", "reverse"] | None = None
    illumination: Literal["light", "dark"] | None = None  # what the file or recipe says
    leg: Literal["heating", "cooling"] | None = None
    is_drift_check: bool = False  # a repeat of an earlier step: compared with it, not fitted
    lamp_monitored: bool = False  # currents are already corrected by a monitor cell
    time_s: float | None = None  # since the start of the run
    in_compliance: NDArray[np.bool_] | None = None  # for each point, where the SMU reported it
    flags: tuple[str, ...] = ()  # known before extraction, such as voc_not_matched
    junction: JunctionEstimate | None = None
    excluded_reason: str | None = None  # set by the reviewer: shown, but not fitted
    flicker: float | None = None  # of its lamp, where one was seen: relative rms in each factor e of frequency
    averaged_s: float = 0.0  # it is the mean of sweeps that were spread over this time
    stable: StablePower | None = None  # of its step, which both directions share


@dataclass(frozen=True, eq=False)
class Transient:
    """Voc as the shutter opened, and what was made of it."""

    set_point_c: float
    irradiance_w_m2: float
    time_s: Floats
    voltage: Floats
    edge_s: float  # when an instant shutter would have let in the same heat
    peak_v: float
    fitted_v: float | None  # the decay followed back to the edge; None where the fit is not sound
    target_v: float  # the one of the two that was used
    target_uncertainty_v: float
    fit_time_s: Floats = field(default_factory=_empty)
    fit_voltage: Floats = field(default_factory=_empty)


@dataclass(frozen=True, eq=False)
class SunsVocSeries:
    """Isc and Voc against irradiance, at one junction temperature. The highest irradiance is first."""

    temperature_c: float
    irradiance_w_m2: Floats
    i_sc: Floats  # A, generated current positive
    v_oc: Floats


@dataclass(frozen=True)
class BenchUncertainty:
    """Standard uncertainties (k = 1) that only the bench's owner can state."""

    sensor_gain: float  # relative
    sensor_offset_k: float
    lamp_drift: float  # relative, over a run; used where nothing measured it
    meter_linearity: float  # relative
    surface_shortfall: float = 0.0  # this and the next are shares of the way to the room
    plate_uniformity: float = 0.0
    irradiance: float = 0.0  # this and the next two are relative, and move only values
    area: float = 0.0
    meter_gain: float = 0.0
    own_lines: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # as in the bench file
    room_c: float = 23.0


@dataclass(frozen=True)
class BenchInput:
    """A property of the bench that the results rest on."""

    name: str
    label: str
    value: float
    standard_uncertainty: float
    unit: str
    source: Literal["measured", "assumed"]
    measured_on: str | None = None  # ISO 8601


@dataclass(frozen=True, eq=False)
class SpectralCurve:
    """A lamp's spectral irradiance, or a cell's quantum efficiency at a temperature. The scale is free."""

    wavelength_nm: Floats
    values: Floats
    temperature_c: float | None = None


@dataclass(frozen=True, eq=False)
class Device:
    """Everything measured on one cell or module."""

    name: str
    curves: tuple[Curve, ...]
    technology: str | None = None
    cells_in_series: int | None = None
    reference_temperature_c: float = 25.0
    uncertainty: BenchUncertainty | None = None  # None for imported data: those budget lines are unknown
    warnings: tuple[Finding, ...] = ()  # raised while reading or measuring
    transients: tuple[Transient, ...] = ()
    suns_voc: tuple[SunsVocSeries, ...] = ()
    details: Mapping[str, str] = field(default_factory=dict)  # for the report: "Operator", "Method", ...
    instruments: Mapping[str, str] = field(default_factory=dict)  # role to identity
    bench_inputs: tuple[BenchInput, ...] = ()
    lamp_kind: str | None = None
    lamp_spectrum: SpectralCurve | None = None
    quantum_efficiency: tuple[SpectralCurve, ...] = ()
    channel: int | None = None  # of the switch, if it is one of several cells of a run
    run: RunFacts | None = None  # None for imported data
    log: tuple[LogEntry, ...] = ()  # interruptions, repeats and edits, each kind in its order

    @property
    def is_simulated(self) -> bool:
        """Whether it is of a simulated run, or of an export of one."""
        return bool(self.run and self.run.simulated) or SIMULATED_MARK.items() <= self.details.items()


@dataclass(frozen=True, eq=False)
class Dataset:
    """What one file or folder holds."""

    devices: tuple[Device, ...]
    status: Status = "imported"
    bench_time_s: float | None = None
    simulated: bool = False
    simulation: Mapping[str, object] | None = None  # the simulator's truth: passed to the output, never read
    failure: str | None = None  # why a run failed or was cut off, in full words
    failure_details: Failure | None = None
