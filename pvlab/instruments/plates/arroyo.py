"""Arroyo TECSource."""

from typing import ClassVar

from pvlab.instruments import replies
from pvlab.instruments.plates.base import PlateDriver

# A drive at its current or voltage limit, or out of tolerance, is merely on its way.
_ALARMS = {
    8: "it is above its upper temperature limit",
    16: "it is below its lower temperature limit",
    32: "its sensor is shorted",
    64: "its sensor is open",
    128: "its Peltier element is disconnected",
    4096: "it reports thermal runaway",
}


class Arroyo(PlateDriver):
    title = "Arroyo TECSource"
    write_end = "\r\n"
    serial: ClassVar = {"baud_rate": 38400}
    identity_pattern = "Arroyo"
    range_c = (-99.0, 250.0)
    off_command = "TEC:OUT 0"

    def is_live(self) -> bool:
        return self.query("TEC:OUT?", replies.flag)

    def read_temperature(self) -> float:
        return self.query("TEC:T?", replies.decimal)

    def write_set_point(self, set_point_c: float) -> float:
        self.write(f"TEC:T {set_point_c:.2f}")
        return self.query("TEC:SET:T?", replies.number)  # TEC:T? would be the measured value

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        for header, limit_c in (("TEC:LIM:TLO", lowest_c), ("TEC:LIM:THI", highest_c)):
            self.write(f"{header} {limit_c:.2f}")
            self.confirm("limit", limit_c, self.query(f"{header}?", replies.number))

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

    def disconnect(self) -> None:
        if self.identity:
            self.write_if_possible("LOCAL")
        super().disconnect()
