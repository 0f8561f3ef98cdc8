"""Arroyo TECSource."""

from typing import ClassVar

from pvlab.config.fields import Table, option
from pvlab.instruments import replies
from pvlab.instruments._base.driver import Unconfirmed
from pvlab.instruments._plates.properties import BuiltInPlate

# A drive at its current or voltage limit, or out of tolerance, is merely on its way.
_ALARMS = {
    8: "it is above its upper temperature limit",
    16: "it is below its lower temperature limit",
    32: "its sensor is shorted",
    64: "its sensor is open",
    128: "its Peltier element is disconnected",
    4096: "it reports thermal runaway",
}


class ArroyoOptions(Table):
    channel: int | None = option(None, "Channel", "Of a unit that has several. Empty: it has one.", ge=1, le=8)


class Arroyo(BuiltInPlate):
    title = "Arroyo TECSource"
    Options = ArroyoOptions
    write_end = "\r\n"
    serial: ClassVar = {"baud_rate": 38400}
    baud_rates = (9600, 19200, 57600, 115200)  # USB is fixed, but RS-232 is set in its menu
    identity_pattern = "Arroyo"
    range_c = (-99.0, 250.0)
    off_command = "TEC:OUT 0"

    def prepare(self) -> None:
        def choose_channel() -> None:
            self.write(f"TEC:CHAN {self.options.channel}")
            if self.query("TEC:CHAN?", replies.integer) != self.options.channel:
                raise Unconfirmed(f"it has no channel {self.options.channel}")

        if self.options.channel:
            self.retry(choose_channel)

    def is_live(self) -> bool:
        return self.query("TEC:OUT?", replies.flag)

    def read_temperature(self) -> float:
        return self.query("TEC:T?", replies.decimal)

    def write_set_point(self, set_point_c: float) -> float:
        self.write(f"TEC:T {set_point_c:.2f}")
        return self.read_set_point()

    def read_set_point(self) -> float:
        return self.query("TEC:SET:T?", replies.number)  # TEC:T? would be the measured value

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        self.write(f"TEC:LIM:TLO {lowest_c:.2f}")
        self.write(f"TEC:LIM:THI {highest_c:.2f}")

    def read_limits(self) -> tuple[float, float]:
        return self.query("TEC:LIM:TLO?", replies.number), self.query("TEC:LIM:THI?", replies.number)

    def switch_on(self) -> None:
        self.write("TEC:MODE:T")
        self.write("TEC:OUT 1")

    def alarm(self) -> str:
        condition = self.query("TEC:COND?", replies.integer)
        # A limit that tripped in an earlier run must not block reading an idle plate.
        ignored = 0 if self.switched_on else 8 | 16
        return " and ".join(text for bit, text in _ALARMS.items() if condition & bit & ~ignored)

    def complaint(self) -> str:
        errors = self.query("ERRSTR?", str)
        return "" if errors.startswith("0") else ascii(errors)

    def free_panel(self) -> None:
        self.write_if_possible("LOCAL")
