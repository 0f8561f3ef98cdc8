"""A Linkam T95. It ramps to its set point, works in tenths of a degree, and has no limits to set."""

import math
import re

from sim_instruments.model.world import World
from sim_instruments.twins.twin import PlateTwin

STOPPED, HEATING, COOLING, HOLDING = 0x01, 0x10, 0x20, 0x30
NO_ERROR, OPEN_CIRCUIT = 0x80, 0x02
UNUSED = "\x80"


class Linkam(PlateTwin):
    message_end = re.compile(rb"\r")
    usual_ending = "\r"
    turnaround_s = 0.008
    byte_s = 10 / 19200

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.plate = world.plate
        self.plate.lowest_c, self.plate.highest_c = -math.inf, math.inf
        self.plate.ramp_k_s = 5 / 60
        self.errors = 0
        self._limit_c = self.plate.set_point_c  # Linkam's word for the set point
        self._is_listening = False

    def answer(self, message: str) -> str | None:
        plate = self.plate
        if message == "T":
            self._is_listening = True
            return self._status()
        if not self._is_listening:  # the first command must be T
            return None
        if found := re.fullmatch(r"R1([0-9]{1,5})", message):
            plate.ramp_k_s = int(found[1]) / 100 / 60
        elif found := re.fullmatch(r"L1(-?[0-9]{1,5})", message):
            self._limit_c = int(found[1]) / 10
            if not (self.settings.linkam_needs_start and self._state() == HOLDING):
                plate.set_point_c = self._limit_c
        elif message == "S":
            plate.set_point_c = self._limit_c
            plate.switch(True)
        elif message == "E":
            plate.switch(False)
        else:
            return None
        return ""

    def _state(self) -> int:
        plate = self.plate
        if not plate.on:
            return STOPPED
        if plate.aim_c == plate.set_point_c:
            return HOLDING
        return HEATING if plate.aim_c < plate.set_point_c else COOLING

    def _status(self) -> str:
        reading_c = self.plate.read_c()
        errors = NO_ERROR | self.errors | OPEN_CIRCUIT * (reading_c is None)
        tenths = round(10 * (reading_c or 0.0))
        return f"{self._state():c}{errors:c}{4 * UNUSED}{tenths & 0xFFFF:04X}"
