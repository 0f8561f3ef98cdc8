"""What analysis finds. Currents are in A, voltages in V, power in W; generated current is positive."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from pvlab._model.measured import Curve
from pvlab._model.quantities import Floats


class Omission(Enum):
    """Why a curve is in no fit."""

    EXCLUDED = "excluded"
    FLAGGED = "flagged"
    NO_VALUES = "it holds no values"
    NO_TEMPERATURE = "its temperature is unknown"
    OUTSIDE_TEMPERATURES = "outside the temperature window"
    OUTSIDE_IRRADIANCES = "outside the irradiance window"
    NO_IRRADIANCE = "its irradiance is unknown, and an irradiance window is set"
    DRIFT_CHECK = "a repeat, to measure drift"
    ALONE = "no other temperature at its light level"
    TOO_DIM = "too dim beside the rest of the varying light"
    NOT_MATCHED = "its junction temperature is only an estimate"
    OTHER_DIRECTIONS = "its step was not swept in the same directions as the others"


OUTSIDE_WINDOW = (Omission.OUTSIDE_TEMPERATURES, Omission.OUTSIDE_IRRADIANCES, Omission.NO_IRRADIANCE)


@dataclass(frozen=True, eq=False)
class CurveResult:
    """The key points of one sweep or table row. What is unknown, or spoiled by a flag, is None."""

    curve: Curve  # as it was read
    voltage: Floats  # V, rising, with invalid readings removed; empty for a table row
    current: Floats  # in `current_unit`, generated current positive
    current_unit: str  # "A" wherever that can be known, else "A/cm2" or "unknown"
    values: Mapping[str, float]  # those of QUANTITIES that are known, with currents in `current_unit`
    flags: tuple[str, ...] = ()
    not_fitted: str | None = None  # why this curve is in no fit, in words
    omission: Omission | None = None  # the same, as a value
    sampling: Mapping[str, float] = field(default_factory=dict)  # of a coarse curve: each value's relative uncertainty

    @property
    def temperature_c(self) -> float | None:
        return self.curve.temperature_c

    @property
    def irradiance_w_m2(self) -> float | None:
        return self.curve.irradiance_w_m2

    @property
    def v_oc(self) -> float | None:
        return self.values.get("v_oc")

    @property
    def v_mp(self) -> float | None:
        return self.values.get("v_mp")

    @property
    def ff(self) -> float | None:
        return self.values.get("ff")

    @property
    def efficiency(self) -> float | None:
        """A fraction."""
        return self.values.get("efficiency")

    @property
    def i_sc(self) -> float | None:
        return self.values.get("i_sc") if self.current_unit == "A" else None

    @property
    def i_mp(self) -> float | None:
        return self.values.get("i_mp") if self.current_unit == "A" else None

    @property
    def p_mp(self) -> float | None:
        return self.values.get("p_mp") if self.current_unit == "A" else None

    @property
    def p_stable(self) -> float | None:
        """The tracked power [W]. Its junction was a little cooler: see `curve.stable`."""
        return self.values.get("p_stable")

    @property
    def j_sc_ma_cm2(self) -> float | None:
        return self._per_area("i_sc")

    @property
    def j_mp_ma_cm2(self) -> float | None:
        return self._per_area("i_mp")

    @property
    def p_mp_mw_cm2(self) -> float | None:
        return self._per_area("p_mp")

    def _per_area(self, quantity: str) -> float | None:
        area_cm2 = {"A": self.curve.area_cm2, "A/cm2": 1.0}.get(self.current_unit)
        value = self.values.get(quantity)
        return 1e3 * value / area_cm2 if value is not None and area_cm2 and area_cm2 > 0 else None


@dataclass(frozen=True)
class BudgetLine:
    """One source of uncertainty in a relative coefficient."""

    name: str  # such as scatter or sensor_gain. A user's own line is "own: " and its label
    label: str
    standard_ppm_per_k: float | None  # k = 1; None where it is unknown, and so not included
    basis: str  # where the figure comes from
    remedy: str  # what would shrink it
    degrees_of_freedom: float | None = None  # None stands for infinitely many


@dataclass(frozen=True)
class LocalCoefficient:
    """The slope over part of the range, relative to the whole fit's value at the reference temperature."""

    from_c: float
    to_c: float
    relative_ppm_per_k: float


@dataclass(frozen=True, eq=False)
class Coefficient:
    """The line value = value_at_reference + slope_per_k * (t - reference_temperature_c): Emery's Eq. 1."""

    quantity: str
    unit: str  # of the values: "V", "A", "W", "A/cm2", "W/cm2", "unknown", or "" for a fraction
    reference_temperature_c: float
    value_at_reference: float
    slope_per_k: float
    relative_ppm_per_k: float
    temperatures_c: Floats  # the fitted points; the sweeps of one step are averaged into one
    values: Floats
    point_curves: tuple[tuple[int, ...], ...]  # for each point, its positions in DeviceResult.curves
    expanded_uncertainty_ppm_per_k: float | None = None  # half the 95 % interval; None for two points
    slope_uncertainty_per_k: float | None = None  # the same for the slope, without the scale's calibration
    coverage_factor: float | None = None
    degrees_of_freedom: float | None = None
    covariance: Floats | None = None  # of (value_at_reference, slope_per_k), from scatter alone, times t²
    budget: tuple[BudgetLine, ...] = ()
    uncorrected_ppm_per_k: float | None = None  # without the room correction
    local: tuple[LocalCoefficient, ...] = ()  # given where one slope would mislead
    peak_c: float | None = None  # where the quantity passes through a maximum within the range
    value_uncertainty: float | None = None  # half the 95 % interval of `value_at_reference`, calibrations included

    @property
    def n_points(self) -> int:
        return len(self.values)

    @property
    def residuals(self) -> Floats:
        return self.values - self.line(self.temperatures_c)

    @property
    def largest_term(self) -> BudgetLine | None:
        """The line of the budget that is most worth shrinking."""
        known = [line for line in self.budget if line.standard_ppm_per_k]
        return max(known, key=lambda line: line.standard_ppm_per_k or 0.0, default=None)

    def line(self, temperature_c: ArrayLike) -> Floats:
        """The fitted value at any temperature."""
        offset_k = np.asarray(temperature_c, dtype=float) - self.reference_temperature_c
        return self.value_at_reference + self.slope_per_k * offset_k

    def band(self, temperature_c: ArrayLike) -> tuple[Floats, Floats] | None:
        """Lower and upper edge of the line's 95 % confidence band from scatter. None for two points."""
        if self.covariance is None:
            return None
        x = np.asarray(temperature_c, dtype=float) - self.reference_temperature_c
        (aa, ab), (_, bb) = self.covariance
        half = np.sqrt(np.maximum(aa + 2 * ab * x + bb * x**2, 0.0))
        return self.line(temperature_c) - half, self.line(temperature_c) + half


@dataclass(frozen=True)
class Diagnosis:
    """What the coefficients say about the cell. Each entry is None or empty where its inputs are missing."""

    cells_in_series: int | None = None
    voc_intercept_v: float | None = None  # of one cell, at 0 K
    gap_intercept_ev: float | None = None
    gamma: float | None = None  # Green's Eq. 15
    radiative_efficiency: float | None = None  # external, as a fraction
    predicted_ppm_per_k: Mapping[str, float] = field(default_factory=dict)  # ff, v_mp, i_mp of an ideal diode
    p_mp_shares: Mapping[str, float] = field(default_factory=dict)  # fractions due to v_oc, i_sc and ff
    published_ppm_per_k: Mapping[str, float] = field(default_factory=dict)  # typical of the technology
    published_source: str | None = None
    notes: tuple[str, ...] = ()  # worth knowing, but no fault


@dataclass(frozen=True, eq=False)
class Fit:
    """The coefficients at one irradiance."""

    irradiance_w_m2: float | None
    reference_temperature_c: float
    coefficients: Mapping[str, Coefficient]  # those of QUANTITIES that could be fitted
    j_sc_ma_cm2: float | None = None  # at the reference temperature: the light level of a TPV cell
    label: str = ""  # the light level in words
    diagnosis: Diagnosis = Diagnosis()
    is_named_by_jsc: bool = False  # its label gives the current density, not an irradiance
    am15g: Mapping[str, Coefficient] = field(default_factory=dict)  # the same under AM1.5G, where that is known
    spectrum_note: str = ""  # for which light the coefficients hold
    light_varies: bool = False  # it was fitted along with the temperature, and each point is moved to this level

    @property
    def distance_from_one_sun(self) -> float:
        return abs((self.irradiance_w_m2 or 0.0) - 1000.0)
