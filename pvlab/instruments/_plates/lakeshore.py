"""Lake Shore 335 and 336. They only heat, so the plate needs a cold sink."""

import math
from typing import Any, ClassVar

from pyvisa.constants import Parity

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.driver import DriverSetup
from pvlab.instruments._plates.properties import BuiltInPlate
from pvlab.physics._constants import ZERO_CELSIUS_K

_BETWEEN_MESSAGES_S = 0.05  # it takes at most 20 a second
_CLOSED_LOOP = 1
_INPUTS = {1: "A", 2: "B", 3: "C", 4: "D"}
_ZERO_C_IN_UNITS = {1: ZERO_CELSIUS_K, 2: 0.0}  # by an input's preferred units, in which set points are given
_HEATER_FAULTS = {1: "its heater is disconnected", 2: "its heater is shorted"}


class LakeShoreOptions(Table):
    output: int = option(1, "Output", "The heater output that warms the plate.", ge=1, le=2)
    heater_range: int = option(3, "Heater range", "1 low, 2 medium, 3 high.", ge=1, le=3)


class LakeShore(BuiltInPlate):
    """The sensor is the input that the heater's loop follows."""

    title = "Lake Shore 335/336"
    Options = LakeShoreOptions
    serial: ClassVar = {"baud_rate": 57600, "data_bits": 7, "parity": Parity.odd}
    identity_pattern = "MODEL ?33[56]"
    range_c = (-100.0, 250.0)

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self._output = self.options.output
        self.off_command = f"RANGE {self._output},0"
        self._input, self._zero_c, self._heater_fault = "", 0.0, ""

    def write(self, command: str, **kwargs: Any) -> None:
        with uninterrupted(self.clock):
            self.clock.sleep(_BETWEEN_MESSAGES_S)
        super().write(command, **kwargs)

    def prepare(self) -> None:
        mode, input_number, _ = self._output_mode()
        if mode != _CLOSED_LOOP or input_number not in _INPUTS:
            raise BenchError(
                f"{self.label}: output {self._output} is not in closed-loop control of an input. "
                "Choose that under Output Setup, or name the other output under [plate.options]."
            )
        self._input = _INPUTS[input_number]
        units = self.query(f"INTYPE? {self._input}", lambda reply: replies.integers(reply, 5))[-1]
        if units not in _ZERO_C_IN_UNITS:
            raise BenchError(
                f"{self.label}: input {self._input} is in sensor units. Choose kelvin or Celsius under Input Setup."
            )
        self._zero_c = _ZERO_C_IN_UNITS[units]

    def _output_mode(self) -> list[int]:
        """The loop's mode, its input, and whether the heater comes back on after a power cut."""
        return self.query(f"OUTMODE? {self._output}", lambda reply: replies.integers(reply, 3))

    def secure_memory(self) -> None:
        mode, input_number, _ = self._output_mode()

        def write(comes_back_on: float) -> None:
            self.write(f"OUTMODE {self._output},{mode},{input_number},{comes_back_on:.0f}")

        self.borrow("power-up setting", lambda: self._output_mode()[2], write, 0)

    def is_live(self) -> bool:
        return self.query(f"RANGE? {self._output}", replies.integer) > 0

    def read_temperature(self) -> float:
        def parse(reply: str) -> float:
            kelvin, status = reply.split(";")
            return math.nan if replies.integer(status) else replies.decimal(kelvin) - ZERO_CELSIUS_K

        return self.query(f"KRDG? {self._input};RDGST? {self._input}", parse)

    def write_set_point(self, set_point_c: float) -> float:
        self.write(f"SETP {self._output},{set_point_c + self._zero_c:.2f}")
        found_c = self.read_set_point()
        return set_point_c if found_c is None else found_c

    def read_set_point(self) -> float | None:
        def parse(reply: str) -> float | None:
            found, is_ramping = reply.split(";")
            # While a ramp of the lab's is under way, it tells only how far the set point has come.
            return None if replies.flag(is_ramping) else replies.number(found) - self._zero_c

        return self.query(f"SETP? {self._output};RAMPST? {self._output}", parse)

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        # Always in kelvin, and 0 is none. Rounded down, since it keeps one decimal.
        limit_k = math.floor(10 * (highest_c + ZERO_CELSIUS_K) + 1e-6) / 10 if math.isfinite(highest_c) else 0
        self.write(f"TLIMIT {self._input},{limit_k:g}")

    def read_limits(self) -> tuple[float, float]:
        limit_k = self.query(f"TLIMIT? {self._input}", replies.number)
        return -math.inf, limit_k - ZERO_CELSIUS_K if limit_k else math.inf

    def switch_on(self) -> None:
        self._heater_fault = ""
        self.write(f"RANGE {self._output},{self.options.heater_range}")

    def alarm(self) -> str:
        # Asking clears the fault, so it is kept here until the heater is next switched on.
        if fault := self.query(f"HTRST? {self._output}", replies.integer):
            self._heater_fault = _HEATER_FAULTS.get(fault, f"its heater reports fault {fault}")
        return self._heater_fault
