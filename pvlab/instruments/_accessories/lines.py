"""A shutter, and a vacuum valve and switch, on the source meter's digital port."""

from typing import Any, Literal

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError
from pvlab.instruments._accessories.shutters import BuiltInShutter, ShutterOptions
from pvlab.instruments._base.driver import Unconfirmed
from pvlab.instruments._smus.base import SourceMeterDriver

Level = Literal["low", "high"]
_PUMP_DOWN_S, _PUMP_POLL_S = 10.0, 0.25


class LineShutterOptions(ShutterOptions):
    line: int = option(1, "Line", "The digital output that drives the shutter.", ge=1, le=14)
    opens_on: Level = option("low", "Opens on", "Wire it for low: lines go high when the SMU is reset.")


class LineVacuumOptions(Table):
    valve_line: int | None = option(None, "Valve line", "Its digital output. Empty: a hand valve.", ge=1, le=14)
    holds_on: Level = option("high", "Valve opens on", "Wire it for high: lines go high on a reset.")
    switch_line: int = option(3, "Switch line", "Its digital input. A 2400 always uses pin 8.", ge=1, le=14)
    switch_holds_on: Level = option("low", "Switch shows vacuum by", "A contact to ground gives low.")


class OnLines:
    """Something that has no link of its own."""

    title = ""
    Options: type[Table] = Table

    def __init__(self, smu: SourceMeterDriver, options: Any) -> None:
        self.smu, self.options = smu, options
        self.identity = f"{self.title} of {smu.identity}"

    @property
    def in_step(self) -> bool:
        return self.smu.in_step

    def _claim(self, line: int) -> None:
        if line > self.smu.line_count:
            raise BenchError(f"{self.smu.label} has {self.smu.line_count or 'no'} digital outputs, so no line {line}.")
        if line in self.smu.lines_in_use:
            raise BenchError(f"The shutter and the valve are both on line {line}. Give each its own.")
        if not self.smu.lines_in_use:
            self.smu.prepare_lines()
        self.smu.lines_in_use.add(line)

    def _drive(self, line: int, high: bool) -> None:
        def attempt() -> None:
            self.smu.write(self.smu.line_command(line, high))
            if self.smu.line_is_high(line) != high:
                raise Unconfirmed(f"its digital line {line} does not go {'high' if high else 'low'}")

        self.smu.retry(attempt)


class LineShutter(BuiltInShutter, OnLines):
    title = "Shutter on a digital line"
    Options = LineShutterOptions

    def __init__(self, smu: SourceMeterDriver, options: LineShutterOptions) -> None:
        super().__init__(smu, options)
        self._claim(options.line)
        self._open_is_high = options.opens_on == "high"

    def is_live(self) -> bool:
        return self.smu.line_is_high(self.options.line) == self._open_is_high

    def open(self) -> None:
        self._drive(self.options.line, self._open_is_high)
        self.smu.clock.sleep(self.options.travel_s)

    def close(self) -> None:
        self._drive(self.options.line, not self._open_is_high)
        self.smu.clock.sleep(self.options.travel_s)

    def make_safe(self) -> None:
        self.close()

    def shutdown(self) -> None:
        """PyMeasure's name for it."""
        self.close()

    def opening_command(self) -> str:
        """For an SMU that cannot switch a line while it reads: it goes in the message that starts them."""
        return self.smu.line_command(self.options.line, self._open_is_high)


class LineVacuum(OnLines):
    """A run only ever switches the vacuum on: releasing it could drop a hot sample."""

    title = "Vacuum on digital lines"
    Options = LineVacuumOptions

    def __init__(self, smu: SourceMeterDriver, options: LineVacuumOptions) -> None:
        super().__init__(smu, options)
        if options.valve_line is not None:
            self._claim(options.valve_line)

    def engage(self) -> None:
        """Open the valve, and give the vacuum time to build. `is_holding` tells whether it did."""
        if self.options.valve_line is not None:
            self._drive(self.options.valve_line, self.options.holds_on == "high")
        for _ in range(round(_PUMP_DOWN_S / _PUMP_POLL_S)):
            if self.is_holding():
                return
            self.smu.clock.sleep(_PUMP_POLL_S)

    @property
    def has_valve(self) -> bool:
        return self.options.valve_line is not None

    def release(self) -> None:
        """Shut the valve. Only the operator does this, by hand or by consent to a calibration."""
        if not self.has_valve:
            raise BenchError("The vacuum has no valve line, so it can be released only by hand.")
        self._drive(self.options.valve_line, self.options.holds_on != "high")

    def is_holding(self) -> bool:
        return self.smu.input_is_high(self.options.switch_line) == (self.options.switch_holds_on == "high")
