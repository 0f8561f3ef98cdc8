"""A coefficient's uncertainty from its lines, after the GUM."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pvlab._model import PPM, BenchUncertainty, BudgetLine, Floats
from pvlab._model.quantities import ALL_QUANTITIES, STABLE
from pvlab.analysis._fitting.regression import Line, coverage_factor

# Each line's label, and what would shrink it.
_LINES = {
    "scatter": ("Scatter", "more temperatures and longer integration, or a shorter range if the points bend"),
    "voc_match": ("Voc match", "a steadier lamp, a monitor cell, or a tighter match"),
    "sensor_gain": ("Sensor gain", "calibrating with a thermometer or a reference cell"),
    "sensor_offset": ("Sensor offset", "calibrating with a thermometer"),
    "surface": ("Surface against sensor", "calibrating with a thermometer or a reference cell"),
    "uniformity": ("Plate uniformity", "calibrating where the sample lies"),
    "room_correction": (
        "Room correction",
        "better thermal contact, a cover against draughts, or calibrating the front loss",
    ),
    "method": ("Self-heating", "the peak-Voc method with a fast shutter"),
    "lamp_drift": ("Lamp and sample drift", "a warmed-up lamp, a monitor cell, light soaking, or measuring both ways"),
    "lamp_noise": ("Lamp flicker", "a monitor cell, longer averaging, or measuring both ways"),
    "spectrum": ("Spectrum", "the lamp's measured spectrum, and the cell's quantum efficiency at several temperatures"),
    "hysteresis": ("Sweep direction", "slower sweeps"),
    "settling": ("Power still drifting", "tracking for longer"),
    "sampling": ("Coarse steps", "steps of 3 % of Voc or less"),
    "meter": ("Meter", "a calibrated meter, kept on one range"),
    "irradiance": ("Irradiance spread", "a narrower window of irradiance"),
    "isc_coefficient": ("Isc coefficient", "an Isc coefficient measured under a steady lamp"),
}
# The relative change of each quantity for a relative change of the light. Voc has n·kT/q over Voc.
LIGHT_SENSITIVITY = dict.fromkeys(ALL_QUANTITIES, 1.0) | {"v_oc": 0.05, "v_mp": 0.05, "ff": 0.02}
METER_READINGS = {"p_mp": 2, STABLE: 2, "efficiency": 2, "ff": 4}  # how many meter readings are multiplied together
OWN_LINE = "own: "  # before the label of a user's line, so that it cannot take the name of one of ours
_unknown_line = lru_cache(BudgetLine)  # the same in every fit of imported data, so they share one


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    covariance: Floats | None
    basis: str
    degrees_of_freedom: float | None = None


@dataclass(frozen=True)
class Budget:
    lines: tuple[BudgetLine, ...]
    standard_ppm_per_k: float
    slope_standard_per_k: float
    degrees_of_freedom: float
    coverage_factor: float


def combine(line: Line, terms: Sequence[Term]) -> Budget:
    """Add the terms in quadrature, with Welch-Satterthwaite degrees of freedom."""
    lines = []
    for term in terms:
        size = None if term.covariance is None else PPM * line.relative_uncertainty(term.covariance)
        label, remedy = _LINES.get(term.name, (term.name.removeprefix(OWN_LINE), "as your lab has it"))
        make = _unknown_line if size is None else BudgetLine
        lines.append(make(term.name, label, size, term.basis, remedy, term.degrees_of_freedom))
    total, freedom = _in_quadrature([(entry.standard_ppm_per_k or 0.0, entry.degrees_of_freedom) for entry in lines])
    slope = math.sqrt(sum(term.covariance[1, 1] for term in terms if term.covariance is not None))
    return Budget(tuple(lines), total, slope, freedom, coverage_factor(freedom))


def value_interval(
    line: Line, terms: Sequence[Term], quantity: str, unit: str, bench: BenchUncertainty | None
) -> float:
    """Half the 95 % interval of the line's value at the reference temperature. Constant gains count here."""
    parts = [(math.sqrt(max(t.covariance[0, 0], 0.0)), t.degrees_of_freedom) for t in terms if t.covariance is not None]
    # A straight line through a slight bend misses the true value by this much.
    parts.append((abs(np.polyfit(line.x, line.bend * line.x**2, 1)[1]), None))
    if bench is not None:
        by_meter = 0.0 if quantity == "ff" else bench.meter_gain * math.sqrt(METER_READINGS.get(quantity, 1))
        by_area = bench.area if quantity == "efficiency" or unit.endswith("/cm2") else 0.0
        parts.append((line.value * math.hypot(bench.irradiance * LIGHT_SENSITIVITY[quantity], by_meter, by_area), None))
    total, freedom = _in_quadrature(parts)
    return coverage_factor(freedom) * total


def _in_quadrature(parts: Sequence[tuple[float, float | None]]) -> tuple[float, float]:
    """From sizes and their degrees of freedom, the same for their sum."""
    total = math.hypot(*(size for size, _ in parts))
    finite = sum((size / total) ** 4 / freedom for size, freedom in parts if size and freedom)
    return total, 1 / finite if finite else math.inf
