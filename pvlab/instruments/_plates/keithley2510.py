"""Keithley 2510 TEC SourceMeter."""

from pvlab.instruments import replies
from pvlab.instruments._base.scpi import ScpiDriver
from pvlab.instruments._plates.properties import BuiltInPlate

_PROTECTION = ":SOUR:TEMP:PROT"


class Keithley2510(BuiltInPlate, ScpiDriver):
    title = "Keithley 2510"
    write_end = "\r\n"
    baud_rates = (57600, 38400, 19200, 4800, 2400)
    identity_pattern = "KEITHLEY.*2510"
    range_c = (-50.0, 225.0)
    resolution_k = 0.001
    off_command = ":OUTP OFF"
    _question_while_off = ""

    def prepare(self) -> None:
        # No reset, which would lose the sensor's constants and the loop's tuning.
        self.send(":FORM:ELEM TEMP", ":UNIT:TEMP CEL")

    def is_live(self) -> bool:
        return self.query(":OUTP?", replies.flag)

    def read_temperature(self) -> float:
        if self.switched_on and self.is_live():
            return self.query(":MEAS:TEMP?", replies.decimal)
        # Reading may switch the output on, or need it on. So one that is off, or has tripped, is put off again at once.
        if not self._question_while_off:
            question = ":MEAS:TEMP?;:OUTP OFF"
            is_answered = self.query_if_known(question, replies.decimal) is not None
            self._question_while_off = question if is_answered else f":OUTP ON;{question}"
        return self.query(self._question_while_off, replies.decimal)

    def write_set_point(self, set_point_c: float) -> float:
        self.send(f":SOUR:TEMP {set_point_c:.3f}")
        return self.read_set_point()

    def read_set_point(self) -> float:
        return self.query(":SOUR:TEMP?", replies.number)

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        self.send(f"{_PROTECTION}:LOW {lowest_c:.3f}", f"{_PROTECTION}:HIGH {highest_c:.3f}")

    def read_limits(self) -> tuple[float, float]:
        return self.query(f"{_PROTECTION}:LOW?", replies.number), self.query(f"{_PROTECTION}:HIGH?", replies.number)

    def enforce_limits(self) -> bool:
        def switch(on: float) -> None:
            self.send(f"{_PROTECTION}:STAT {on:.0f}")

        return bool(self.borrow("protection", lambda: self.query(f"{_PROTECTION}:STAT?", replies.flag), switch, 1))

    def switch_on(self) -> None:
        self.send(":SOUR:FUNC:MODE TEMP", ":OUTP ON")

    def alarm(self) -> str:
        for side, words in (("HIGH", "above its upper"), ("LOW", "below its lower")):
            if self.switched_on and self.query(f"{_PROTECTION}:{side}:TRIP?", replies.flag):
                return f"it went {words} temperature limit"
        return ""
