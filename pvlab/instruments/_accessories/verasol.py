"""Oriel VeraSol LSS-7120 LED solar simulator."""

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError, Cause
from pvlab.instruments import replies
from pvlab.instruments._base.driver import Driver, DriverSetup, Unconfirmed
from pvlab.instruments._base.interfaces import LampState

SUN_W_M2 = 1000.0
_SAME_SUNS = 0.0006  # just over half a step of its display
_STATUS_BITS = {1 << 2: LampState.UNPLUGGED, 1 << 4: LampState.TOO_HOT, 1 << 3: LampState.COLD}  # worst first


class VeraSolOptions(Table):
    min_suns: float = option(0.1, "Lowest level", "That the lamp can hold.", unit="suns", gt=0, le=2000)
    max_suns: float = option(1.0, "Highest level", "That the lamp can hold.", unit="suns", gt=0, le=2000)


class VeraSol(Driver):
    """It acknowledges each write with an empty reply, or with Ready; reading passes over those."""

    title = "Oriel VeraSol"
    Options = VeraSolOptions
    identity_pattern = "LSS-7120"
    unasked_replies = ("Ready",)

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        if not (self.link.is_stream or self.link.is_behind_adapter):
            self.link.read_end = ""  # an acknowledgement has no terminator, and NI-VISA would wait for one
        self._has_status, self._decimals = True, 4
        self._irradiance_w_m2: float | None = None
        self._should_be_on = False
        self.range_w_m2 = (round(self.options.min_suns * SUN_W_M2, 6), round(self.options.max_suns * SUN_W_M2, 6))

    def prepare(self) -> None:
        self._has_status = self.query_if_known("STATUS?", replies.integer) is not None
        if not self._has_status:
            self.notice(f"{self.label} does not tell its state. See on its display that it has warmed up.")

    def state(self) -> LampState:
        def read() -> LampState:
            status = self.query("STATUS?", replies.integer)
            return next((state for bit, state in _STATUS_BITS.items() if status & bit), LampState.READY)

        # A fault is read again, so that one damaged reply ends no run.
        return LampState.READY if not self._has_status or read() is LampState.READY else read()

    def set_irradiance(self, irradiance_w_m2: float) -> None:
        lowest, highest = self.range_w_m2
        if not lowest <= round(irradiance_w_m2, 6) <= highest:
            raise BenchError(
                f"{self.label} cannot give {irradiance_w_m2:g} W/m²: its range is {lowest:g} to {highest:g}."
            )
        suns = irradiance_w_m2 / SUN_W_M2

        def attempt() -> None:
            self.write(
                f"AMPLITUDE {suns:.3f}" if round(suns, self._decimals) == round(suns, 3) else f"AMPLITUDE {suns:.4f}"
            )
            found = self.query("AMPLITUDE?", replies.decimal)
            if abs(found - suns) > _SAME_SUNS:
                self._decimals = 3  # it may take no fourth
                raise Unconfirmed(f"its level reads {found:g} suns, not {suns:g}")

        self._irradiance_w_m2 = None
        self.retry(attempt)
        self._irradiance_w_m2 = irradiance_w_m2

    def changed_settings(self) -> list[str]:
        changes = ["it is off"] if self._should_be_on and not self.is_on() else []
        if self._irradiance_w_m2 is not None:
            found, suns = self.query("AMPLITUDE?", replies.decimal), self._irradiance_w_m2 / SUN_W_M2
            if abs(found - suns) > _SAME_SUNS:
                changes.append(f"its level reads {found:g} suns, not {suns:g}")
        return changes

    def set_up_again(self) -> None:
        self._should_be_on = False
        if self._irradiance_w_m2 is not None:
            self.set_irradiance(self._irradiance_w_m2)

    def is_on(self) -> bool:
        return self.query("OUTPUT?", replies.flag)

    def switch(self, on: bool) -> None:
        def attempt() -> None:
            self.write("OUTPUT ON")
            if not self.is_on():
                raise Unconfirmed("it does not light; check its head and its display", cause=Cause.LAMP)

        if on:
            if self._should_be_on:
                self.confirm_settings()  # a lamp that was reset must not come on again unnoticed
            self.retry(attempt)
            self._should_be_on = True
        else:
            self._should_be_on = False
            self.switch_off_first("OUTPUT OFF", self.is_on, "the light")

    output_enabled = property(is_on, switch, doc="Control whether the lamp is on.")
    irradiance = property(lambda self: self._irradiance_w_m2, set_irradiance, doc="Control the irradiance [W/m²].")
