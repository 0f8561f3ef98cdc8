"""What a calibration measures."""

from typing import Self

from pydantic import model_validator

from pvlab._advice import Advice, Setting
from pvlab.config.fields import Table, option
from pvlab.config.recipe import Temperature

LEAST_SPAN_K = 20.0  # over less, a tenth of a kelvin is half a percent of every coefficient
FURTHEST_FROM_SENSOR_K = 5.0  # a thermometer that differs by more is misread, or does not touch the plate


class CalibrationPlan(Table):
    """What a calibration measures. Uncertainties are standard (k = 1)."""

    front_loss: bool = option(
        True, "Measure the front loss", "The vacuum is released at each temperature, and switched on again."
    )
    temperatures_c: tuple[Temperature, ...] = option(
        (), "Temperatures", "Empty: three, from 25 to 70 °C or as near as the bench allows.", unit="°C", max_length=20
    )
    thermometer: bool = option(
        False, "Ask for a thermometer's readings", "Fix it to the plate's surface, at the edge of the sample."
    )
    surface: tuple[tuple[Temperature, Temperature], ...] = option(
        (), "Earlier readings", "Pairs of the plate's sensor and that thermometer.", unit="°C", max_length=100
    )
    thermometer_uncertainty_k: float = option(
        0.05, "Thermometer's uncertainty", "Of one reading.", unit="K", gt=0, le=2
    )
    certified_voc_ppm_per_k: float | None = option(
        None,
        "Certified Voc coefficient",
        "If the sample is a reference cell. -0.285 %/K is -2850.",
        unit="ppm/K",
        ge=-10_000,
        le=-300,
    )
    certified_uncertainty_ppm_per_k: float | None = option(
        None, "Its uncertainty", "Half of the certificate's 95 % figure.", unit="ppm/K", gt=0, le=1000
    )

    @property
    def needs_cell(self) -> bool:
        return self.front_loss or self.certified_voc_ppm_per_k is not None

    @model_validator(mode="after")
    def _can_give_a_result(self) -> Self:
        has_thermometer, is_certified = self.thermometer or bool(self.surface), self.certified_voc_ppm_per_k is not None
        if not (self.needs_cell or has_thermometer):
            raise ValueError("Nothing is left to calibrate. Choose the front loss, a thermometer or a reference cell")
        if has_thermometer and is_certified:
            raise ValueError("A thermometer and a reference cell both correct the sensor. Choose one of them")
        if is_certified != (self.certified_uncertainty_ppm_per_k is not None):
            raise ValueError("Give the certified Voc coefficient and its uncertainty together")
        readings_c = () if self.thermometer else [sensor_c for sensor_c, _ in self.surface]
        for key, values_c in (("temperatures_c", self.temperatures_c), ("surface", readings_c)):
            if values_c and max(values_c) - min(values_c) < LEAST_SPAN_K:
                raise ValueError(Advice(Setting(key), f" must span at least {LEAST_SPAN_K:g} K"))
        if far := [pair for pair in self.surface if abs(pair[1] - pair[0]) > FURTHEST_FROM_SENSOR_K]:
            seen = (
                f" has {far[0][1]:g} °C for a sensor at {far[0][0]:g} °C. Check that the thermometer touches the plate"
            )
            raise ValueError(Advice(Setting("surface"), seen))
        return self
