"""Julabo circulators."""

import math
import re
from typing import Any, ClassVar, Literal

from pyvisa.constants import ControlFlow, Parity

from pvlab.config.fields import Table, option
from pvlab.errors import LinkError
from pvlab.instruments import replies
from pvlab.instruments.clocks import uninterrupted
from pvlab.instruments.driver import Setup
from pvlab.instruments.plates.base import PlateDriver

# The manual's pauses: a command that comes sooner may be missed.
_AFTER_COMMAND_S, _AFTER_REPLY_S = 0.25, 0.01
_COMMAND_REFUSED = range(8, 14)  # status codes that concern only the last command
_PAST_A_LIMIT = (3, 4)


class JulaboOptions(Table):
    sensor: Literal["bath", "external"] = option(
        "bath", "Sensor", "external: a Pt100 in the plate, which the circulator must be set to control by."
    )
    resolution_k: float = option(0.01, "Resolution", "Of the set point.", unit="K", ge=0.01, le=1)


class Julabo(PlateDriver):
    title = "Julabo circulator"
    Options = JulaboOptions
    write_end = "\r"
    serial: ClassVar = {"baud_rate": 4800, "data_bits": 7, "parity": Parity.even, "flow_control": ControlFlow.rts_cts}
    identity_query = "VERSION"
    identity_pattern = r"JULABO|V(ERSION)? ?\d"
    range_c = (-50.0, 200.0)
    off_command = "OUT_MODE_05 0"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.resolution_k = self.options.resolution_k

    def write(self, command: str, **kwargs: Any) -> None:
        with uninterrupted(self.clock):
            self.clock.sleep(_AFTER_REPLY_S)
            super().write(command, **kwargs)
            if command.startswith("OUT_"):
                self.clock.sleep(_AFTER_COMMAND_S)

    def is_live(self) -> bool:
        return self.query("IN_MODE_05", replies.flag)

    def read_temperature(self) -> float:
        command = "IN_PV_00" if self.options.sensor == "bath" else "IN_PV_02"
        return self.query(command, lambda reply: math.nan if reply.startswith("--") else replies.decimal(reply))

    def write_set_point(self, set_point_c: float) -> float:
        self.write(f"OUT_SP_00 {set_point_c:.2f}")
        return self.query("IN_SP_00", replies.number)

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        if not (self._has_limits() or self._has_limits()):  # twice, lest one lost reply decide it
            self.notice(
                f"{self.label} takes no limits from the PC. Set {lowest_c:g} and {highest_c:g} °C on its panel."
            )
            return
        for parameter, limit_c in (("SP_04", lowest_c), ("SP_03", highest_c)):
            self.write(f"OUT_{parameter} {limit_c:.2f}")
            self.confirm("limit", limit_c, self.query(f"IN_{parameter}", replies.number))

    def _has_limits(self) -> bool:
        self.get_in_step()  # a dead link raises here; only silence about this one question is an answer
        try:
            self.exchange("IN_SP_03", replies.number, self.read_reply)
        except LinkError:
            return False
        return True

    def switch_on(self) -> None:
        self.write("OUT_MODE_05 1")

    def alarm(self) -> str:
        status = self.query("STATUS", _plain_text)
        if "MANUAL" in status:
            return "it is under keypad control; switch it to remote"
        found = re.match(r"-(\d+)", status)
        if not found or int(found[1]) in _COMMAND_REFUSED or (int(found[1]) in _PAST_A_LIMIT and not self.switched_on):
            return ""
        return f"it reports {status}"


def _plain_text(reply: str) -> str:
    if not re.fullmatch(r"[-\w .,/]+", reply, re.ASCII):
        raise ValueError("not a status")
    return reply
