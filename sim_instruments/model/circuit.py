"""Where a source meets the cell. Signs are the SMU's: a lit cell drives a negative current."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol


class Load(Protocol):
    """A cell, or several. The arguments after the first are junction temperature and irradiance."""

    def current(self, voltage: float, junction_c: float, irradiance_w_m2: float, /) -> float: ...

    def voltage(self, current: float, junction_c: float, irradiance_w_m2: float, /) -> float: ...


@dataclass(frozen=True)
class Source:
    forces_voltage: bool
    level: float
    limit: float  # of the other quantity
    lead_ohm: float  # between the cell and where the voltage is sensed


class OperatingPoint(NamedTuple):
    voltage: float
    current: float
    limited: bool


def solve(
    cell: Load, source: Source, junction_c: float, irradiance_w_m2: float, *, reversed_leads: bool
) -> OperatingPoint:
    """The voltage and current that the source sees."""
    sign, lead_ohm = -1.0 if reversed_leads else 1.0, source.lead_ohm

    def voltage_at(current: float) -> float:
        return sign * cell.voltage(-sign * current, junction_c, irradiance_w_m2) + current * lead_ohm

    def current_at(voltage: float) -> float:
        def without_leads(cell_voltage: float) -> float:
            return -sign * cell.current(sign * cell_voltage, junction_c, irradiance_w_m2)

        most = without_leads(voltage)
        if lead_ohm == 0 or abs(most) < 1e-12:
            return most
        from scipy.optimize import brentq  # only two-wire sensing pays for the import

        # The leads can only shrink the current, which brackets it.
        return float(brentq(lambda i: without_leads(voltage - i * lead_ohm) - i, 0.0, 1.001 * most))

    if source.forces_voltage:
        current = current_at(source.level)
        if abs(current) <= source.limit:
            return OperatingPoint(source.level, current, False)
        current = math.copysign(source.limit, current)
        return OperatingPoint(voltage_at(current), current, True)
    voltage = voltage_at(source.level)
    if abs(voltage) <= source.limit:
        return OperatingPoint(voltage, source.level, False)
    voltage = math.copysign(source.limit, voltage)
    return OperatingPoint(voltage, current_at(voltage), True)


def unconnected(source: Source) -> OperatingPoint:
    """With a probe lifted no current flows, and a current source drifts to its voltage limit."""
    if source.forces_voltage:
        return OperatingPoint(source.level, 0.0, False)
    return OperatingPoint(source.limit, 0.0, True)
