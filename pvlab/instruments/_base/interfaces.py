"""What a procedure may ask of each kind of instrument.

Every method has a deadline. A passing fault is retried and logged inside the driver; a lasting one
raises `BenchError`. Settings are read back, and a value out of range is refused, never clipped.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Readings:
    """Readings as the SMU gave them: its sign (a lit cell's current is negative) and overflow codes."""

    time_s: NDArray[np.float64]  # from the first reading
    voltage: NDArray[np.float64]
    current: NDArray[np.float64]  # zeros in a Voc burst
    in_compliance: NDArray[np.bool_]


@dataclass(frozen=True)
class SourceLimits:
    max_voltage_v: float
    max_current_a: float  # that it can sink from a lit cell
    max_sweep_points: int
    least_current_a: float = 0.0  # its finest range; a lower limit would gain nothing, and may be refused
    envelope: tuple[tuple[float, float], ...] = ()  # beyond each voltage, the most current [V, A]

    def current_at(self, voltage_v: float) -> float:
        """The most current that it can take at this voltage [A]."""
        return min([self.max_current_a, *(most_a for beyond_v, most_a in self.envelope if abs(voltage_v) > beyond_v)])


class LampState(Enum):
    READY = "It is ready."
    COLD = "It is still warming up, so its light drifts. That takes about 15 minutes."
    TOO_HOT = "Its head is too hot. Check its fan and air vents, and let it cool."
    UNPLUGGED = "Its head is not connected. Check the cable between head and controller."


class Clock(Protocol):
    """The one source of time. Every wait goes through it."""

    # Called at least every 0.5 s of a wait. It may raise (`Stopped`, say) to end the wait.
    interrupt: Callable[[], None] | None

    def now(self) -> float:
        """Bench seconds since an arbitrary start."""

    def sleep(self, seconds: float) -> None: ...


class Switchable(Protocol):
    identity: str

    def is_live(self) -> bool:
        """Whether the output is on, or the shutter open."""

    def make_safe(self) -> None:
        """Switch off or close, before asking anything; then confirm it, or raise `BenchError`."""


class Plate(Switchable, Protocol):
    range_c: tuple[float, float]  # what the controller accepts
    resolution_k: float  # of the set point

    def set_limits(self, lowest_c: float, highest_c: float) -> None:
        """Narrow the controller's limits to these, so that they hold without the PC."""

    def set_temperature(self, set_point_c: float) -> None:
        """Set the set point, and switch the control loop on."""

    def switch_off(self) -> None:
        """Stop heating and cooling. The sensor still reads."""

    def temperature(self) -> float:
        """The plate's measured temperature [°C]. A failed sensor raises."""

    def check_alarms(self) -> None:
        """Raise if the controller reports a fault, or has switched itself off."""


class Shutter(Switchable, Protocol):
    def open(self) -> None:
        """Open. Opening an open shutter changes nothing."""

    def close(self) -> None: ...


class LampControl(Protocol):
    identity: str
    range_w_m2: tuple[float, float]

    def set_irradiance(self, irradiance_w_m2: float) -> None:
        """Set the level, leaving the lamp on or off as it is."""

    def switch(self, on: bool) -> None: ...

    def is_on(self) -> bool: ...


class VacuumControl(Protocol):
    identity: str

    def engage(self) -> None: ...

    def is_holding(self) -> bool: ...


class Switch(Protocol):
    identity: str
    channels: int
    max_current_a: float
    reports: bool  # which relays are closed

    def disconnect_all(self) -> None: ...

    def connect_channel(self, channel: int) -> None:
        """Close the four wires of one cell. All others are open by then, and the SMU's output is off."""


class MonitorCell(Protocol):
    identity: str

    def read(self) -> float:
        """A signal proportional to the irradiance behind the shutter, in any unit."""
