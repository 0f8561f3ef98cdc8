"""A monitor cell, read as the voltage across its shunt by a 34401A or a meter like it."""

from typing import ClassVar

from pyvisa.constants import StopBits

from pvlab.config.fields import Table, option
from pvlab.instruments import replies
from pvlab.instruments._base.driver import Unconfirmed
from pvlab.instruments._base.scpi import ScpiDriver, Value


class MultimeterOptions(Table):
    range_v: float | None = option(None, "Range", "Of the meter. Empty: automatic.", unit="V", gt=0, le=1000)


class Multimeter(ScpiDriver):
    title = "34401A multimeter"
    Options = MultimeterOptions
    serial: ClassVar = {"baud_rate": 9600, "stop_bits": StopBits.two}
    baud_rates = (4800, 2400)
    identity_pattern = r"344\d\dA"
    _tells_function = False

    def wake(self) -> None:
        if self.link.is_stream:
            self.write(":SYST:REM")  # RS-232 needs it, perhaps even for the identity; other links queue an error

    def free_panel(self) -> None:
        if self.link.is_stream:
            self.write_if_possible(":SYST:LOC")

    def prepare(self) -> None:
        def attempt() -> None:
            self.wake()
            self.send("*CLS", f":CONF:VOLT:DC {self.options.range_v or ''}".strip())
            self.apply({":SENS:VOLT:DC:NPLC": 1.0})
            self.read()

        self.retry(attempt)
        self._tells_function = self.query_if_known(":SENS:FUNC?", str) is not None

    def changed_settings(self) -> list[str]:
        function: dict[str, Value] = {":SENS:FUNC": '"VOLT"'} if self._tells_function else {}
        return self.read_back(function | {":SENS:VOLT:DC:NPLC": 1.0})

    def read(self) -> float:
        def attempt() -> float:
            signal_v = float(self.query(":READ?", lambda reply: replies.readings(reply, 1, 1))[0, 0])
            if abs(signal_v) >= replies.OVERFLOW:
                raise Unconfirmed("its reading is over range; raise range_v")
            return abs(signal_v)  # either polarity will do

        return self.retry(attempt)

    voltage = property(read, doc="Measure the voltage across the monitor cell's shunt [V].")
