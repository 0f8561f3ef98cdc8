"""A plate's everyday settings as PyMeasure properties. Each goes through the driver's limits and read-back."""

from pvlab.instruments._plates.base import PlateDriver


# Not on the base class, where a lab's driver may have attributes of these names.
class BuiltInPlate(PlateDriver):
    """The properties of every built-in plate controller."""

    @property
    def plate_temperature(self) -> float:
        """Measure the plate's temperature [°C]."""
        return self.temperature()

    @property
    def temperature_setpoint(self) -> float:
        """Control the set point [°C], within the bench's limits. Setting it switches the plate on."""
        found_c = self.read_set_point()
        return self._set_point_c if found_c is None else found_c

    @temperature_setpoint.setter
    def temperature_setpoint(self, set_point_c: float) -> None:
        self.set_temperature(set_point_c)

    @property
    def output_enabled(self) -> bool:
        """Control whether the plate heats and cools."""
        return self.is_live()

    @output_enabled.setter
    def output_enabled(self, on: bool) -> None:
        self.set_temperature(self.temperature_setpoint) if on else self.switch_off()
