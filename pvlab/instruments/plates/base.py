"""What every plate controller does, in terms of a few steps that each spells in its own language."""

import math

from pvlab.errors import BenchError
from pvlab.instruments.driver import Driver, Setup, Unconfirmed

_SAME_K = 0.02  # a reading this near the last one needs no second opinion
_AGREE_K = 0.3
_PLAUSIBLE_C = (-150.0, 400.0)


class PlateDriver(Driver):
    range_c: tuple[float, float] = (-50.0, 150.0)
    resolution_k: float = 0.01
    off_command = ""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.limits_c = self.range_c
        self.switched_on = False
        self._last_c = math.inf

    def set_limits(self, lowest_c: float, highest_c: float) -> None:
        # Limits beyond the controller's range are narrowed to it; set points there are refused all the same.
        limits_c = (max(lowest_c, self.range_c[0]), min(highest_c, self.range_c[1]))
        if not limits_c[0] < limits_c[1]:
            raise BenchError(f"{self.label} cannot work between {lowest_c:g} and {highest_c:g} °C.")
        self.retry(lambda: self.write_limits(*limits_c))
        self.limits_c = limits_c

    def set_temperature(self, set_point_c: float) -> None:
        lowest_c, highest_c = self.limits_c
        if not lowest_c <= set_point_c <= highest_c:
            raise BenchError(
                f"{self.label} may not go to {set_point_c:g} °C: its limits are {lowest_c:g} to {highest_c:g} °C."
            )
        if self.switched_on:
            self.check_alarms()  # a controller that tripped must not be switched on again unnoticed
        rounded_c = round(round(set_point_c / self.resolution_k) * self.resolution_k, 4)

        def attempt() -> None:
            self.confirm("set point", min(max(rounded_c, lowest_c), highest_c), self.write_set_point(rounded_c))
            if not self.switched_on:
                self.switch_on()
                if not self.is_live():
                    raise Unconfirmed(self.alarm() or "its output does not switch on")

        self.retry(attempt)
        self.switched_on = True

    def switch_off(self) -> None:
        self.switched_on = False
        self.switch_off_first(self.off_command, self.is_live, "its output")

    def make_safe(self) -> None:
        self.switch_off()

    def temperature(self) -> float:
        def attempt() -> float:
            # A bare number that lost a digit still looks like one, so a change is read twice.
            reading_c = self._sound_reading()
            if abs(reading_c - self._last_c) > _SAME_K:
                first_c, reading_c = reading_c, self._sound_reading()
                if abs(reading_c - first_c) > _AGREE_K:
                    raise Unconfirmed(f"it read {first_c:g} °C and then {reading_c:g} °C; check its sensor")
            return reading_c

        self._last_c = self.retry(attempt)
        return self._last_c

    def check_alarms(self) -> None:
        def attempt() -> None:
            if alarm := self.alarm():
                raise Unconfirmed(alarm)
            if self.switched_on and not self.is_live():
                raise Unconfirmed("it has switched itself off; look at its display")

        self.retry(attempt)

    def confirm(self, what: str, wanted_c: float, found_c: float) -> None:
        if not abs(found_c - wanted_c) <= 0.51 * self.resolution_k:
            raise Unconfirmed(f"its {what} reads {found_c:g} °C, not {wanted_c:g} °C")

    def _sound_reading(self) -> float:
        reading_c = self.read_temperature()
        if not _PLAUSIBLE_C[0] < reading_c < _PLAUSIBLE_C[1]:
            raise Unconfirmed("its sensor is open or shorted; check the sensor's leads")
        return reading_c

    # What each controller supplies.

    def is_live(self) -> bool:
        raise NotImplementedError

    def read_temperature(self) -> float:
        raise NotImplementedError

    def write_set_point(self, set_point_c: float) -> float:
        """Send the set point, and return it as read back."""
        raise NotImplementedError

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        raise NotImplementedError

    def switch_on(self) -> None:
        raise NotImplementedError

    def alarm(self) -> str:
        """The controller's fault in words; empty if it has none."""
        return ""
