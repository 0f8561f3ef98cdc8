"""Keithley 2510 TEC SourceMeter."""

from pvlab.instruments import replies
from pvlab.instruments.plates.base import PlateDriver
from pvlab.instruments.scpi import ScpiDriver


class Keithley2510(PlateDriver, ScpiDriver):
    title = "Keithley 2510"
    write_end = "\r\n"
    identity_pattern = "KEITHLEY.*2510"
    range_c = (-50.0, 225.0)
    resolution_k = 0.001
    off_command = ":OUTP OFF"

    def prepare(self) -> None:
        # No reset, which would lose the sensor's constants and the loop's tuning.
        self.send(":FORM:ELEM TEMP", ":UNIT:TEMP CEL")

    def is_live(self) -> bool:
        return self.query(":OUTP?", replies.flag)

    def read_temperature(self) -> float:
        # :MEAS? may switch the output on, so one that is off, or has tripped, is put off again at once.
        command = ":MEAS:TEMP?" if self.switched_on and self.is_live() else ":MEAS:TEMP?;:OUTP OFF"
        return float(self.query(command, lambda reply: replies.readings(reply, 1, 1))[0, 0])

    def write_set_point(self, set_point_c: float) -> float:
        self.send(f":SOUR:TEMP {set_point_c:.3f}")
        return self.query(":SOUR:TEMP?", replies.number)

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        node = ":SOUR:TEMP:PROT"
        self.apply({f"{node}:LOW": float(lowest_c), f"{node}:HIGH": float(highest_c), f"{node}:STAT": True})

    def switch_on(self) -> None:
        self.send(":SOUR:FUNC TEMP", ":OUTP ON")

    def alarm(self) -> str:
        for side, words in (("HIGH", "above its upper"), ("LOW", "below its lower")):
            if self.switched_on and self.query(f":SOUR:TEMP:PROT:{side}:TRIP?", replies.flag):
                return f"it went {words} temperature limit"
        return ""
