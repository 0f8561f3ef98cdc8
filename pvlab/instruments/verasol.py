"""Oriel VeraSol LSS-7120 LED solar simulator."""

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments.driver import Driver, Setup, Unconfirmed

SUN_W_M2 = 1000.0
_DISPLAY_STEP_SUNS = 0.001


class VeraSolOptions(Table):
    min_suns: float = option(0.1, "Lowest level", "That the lamp can hold.", unit="suns", gt=0, le=2000)
    max_suns: float = option(1.0, "Highest level", "That the lamp can hold.", unit="suns", gt=0, le=2000)


class VeraSol(Driver):
    """Some units acknowledge each write with an empty reply; reading passes over those."""

    title = "Oriel VeraSol"
    Options = VeraSolOptions
    identity_pattern = "LSS-7120"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.range_w_m2 = (
            round(self.options.min_suns * SUN_W_M2, 6),
            round(self.options.max_suns * SUN_W_M2, 6),
        )

    def set_irradiance(self, irradiance_w_m2: float) -> None:
        lowest, highest = self.range_w_m2
        if not lowest <= round(irradiance_w_m2, 6) <= highest:
            raise BenchError(
                f"{self.label} cannot give {irradiance_w_m2:g} W/m²: its range is {lowest:g} to {highest:g}."
            )
        suns = irradiance_w_m2 / SUN_W_M2

        def attempt() -> None:
            self.write(f"AMPLITUDE {suns:.4f}")
            found = self.query("AMPLITUDE?", replies.decimal)
            if abs(found - suns) > 0.6 * _DISPLAY_STEP_SUNS:
                raise Unconfirmed(f"its level reads {found:g} suns, not {suns:g}")

        self.retry(attempt)

    def is_on(self) -> bool:
        return self.query("OUTPUT?", replies.flag)

    def switch(self, on: bool) -> None:
        def attempt() -> None:
            self.write("OUTPUT ON")
            if not self.is_on():
                raise Unconfirmed("it does not light; check its head and its display")

        if on:
            self.retry(attempt)
        else:
            self.switch_off_first("OUTPUT OFF", self.is_on, "the light")
