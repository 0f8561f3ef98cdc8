"""What a run tells its listeners: the terminal and the window. Events arrive on the run's thread."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pvlab._model import Transient
from pvlab.analysis import Results


@dataclass(frozen=True)
class Started:
    path: Path
    sample: str
    steps: int
    simulated: bool


@dataclass(frozen=True)
class Progress:
    phase: str  # in words: "Settling in the dark at 35 °C"
    steps_done: int
    steps: int
    time_s: float  # bench time since the start
    time_left_s: float | None
    is_paused: bool = False


@dataclass(frozen=True)
class Reading:
    """The bench now; about one a bench second. None where a value is not known."""

    time_s: float
    plate_c: float
    set_point_c: float | None
    junction_c: float | None
    v_oc: float | None
    target_v: float | None
    shutter_open: bool
    output_on: bool
    channel: int | None = None  # of the cell that Voc and junction are of, where there are several


@dataclass(frozen=True)
class TransientSaved:
    transient: Transient
    channel: int | None = None


@dataclass(frozen=True)
class PowerTracked:
    """One reading at the maximum-power point, about every half second."""

    set_point_c: float
    tracked_s: float  # since this trace began
    voltage: float
    power_w: float
    channel: int | None = None


@dataclass(frozen=True)
class SweepSaved:
    """Sweep `number` (from 1) is safely on disk."""

    number: int
    channel: int | None = None


@dataclass(frozen=True)
class ResultsUpdated:
    """The analysis of all that is saved so far, made by the function that `analyze` uses."""

    results: Results


@dataclass(frozen=True)
class Notice:
    """Worth telling the operator, such as a retried command. The run goes on."""

    message: str
    is_urgent: bool = False  # the run is held up, and somebody should go to the bench
    is_repeat: bool = False  # what was being measured is measured again


@dataclass(frozen=True)
class Question:
    """The run waits until `RunControl.confirm` or `RunControl.stop` is called."""

    message: str
    irradiance_w_m2: float | None = None  # the level that the operator is asked to set, if that is the question
    vacuum: bool | None = None  # likewise, whether the hand valve is to hold the sample
    wants_reading: bool = False  # of a thermometer: answer with `RunControl.answer`


Event = Started | Progress | Reading | TransientSaved | PowerTracked | SweepSaved | ResultsUpdated | Notice | Question
Listener = Callable[[Event], None]
