"""The choices that a user makes when analysing."""

import math
from dataclasses import dataclass

from pvlab.config.bench import Uncertainty
from pvlab.errors import InputError


@dataclass(frozen=True)
class AnalysisOptions:
    """Which curves are fitted, and how. Curves outside a window are still listed."""

    t_min: float | None = None  # °C
    t_max: float | None = None
    reference_temperature_c: float | None = None  # None: the run's own, which is 25 °C unless it says otherwise
    irradiance_min: float | None = None  # W/m². Scattered readings between both limits make one fit.
    irradiance_max: float | None = None
    normalize_isc: bool = False  # Emery's Pmax/Isc: take each curve's light level from its own Isc
    isc_coefficient_ppm_per_k: float | None = None  # for that normalisation, where it is known
    room_correction: bool = True
    uncertainty: Uncertainty | None = None  # a bench file's table. The keys that it sets replace a run's own

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name != "uncertainty" and value is not None and not math.isfinite(value):
                raise InputError(f"{name} must be a finite number, not {value}.")
        for what, low, high in (
            ("temperature", self.t_min, self.t_max),
            ("irradiance", self.irradiance_min, self.irradiance_max),
        ):
            if low is not None and high is not None and low > high:
                raise InputError(f"The lowest {what} ({low:g}) is above the highest ({high:g}). Swap them.")
        if self.reference_temperature_c is not None and self.reference_temperature_c < -273.15:
            raise InputError("The reference temperature is below absolute zero. Give it in °C.")
