"""Makes faults strike: on the links as messages pass, and in the physical model."""

import math
from collections.abc import Callable

from sim_instruments.faults import PHYSICAL_FAULTS, Fault
from sim_instruments.model.world import World

_LINE_NOISE = b"#%&@~\x00\x7f\xb5\xff"
_DIGITS = b"0123456789"
_AT_ANY_MOMENT = ("outage", "power_cycle", "output_key")  # these need no message to strike


class Injector:
    def __init__(self, world: World) -> None:
        self.commands = 0
        self.struck: list[Fault] = []
        self.broken_links: dict[str, str] = {}  # role: the kind of its lasting fault
        self.mishap_of: dict[str, Callable[[str], None]] = {}  # role: what tells its twin of one
        self._world = world
        self._away_until_s: dict[str, float] = {}
        self._random = world.random("faults")
        self._counting: list[Fault] = []
        self._armed: list[Fault] = []

    def add(self, fault: Fault) -> None:
        if fault.at_command is not None:
            self._counting.append(fault)
        elif fault.at_s is not None and fault.at_s > self._world.now:
            self._world.at(fault.at_s, lambda: self._arm(fault))
        else:
            self._arm(fault)

    def repair(self) -> None:
        """End every fault, and forget those that are still to come."""
        for faults in (self.broken_links, self._away_until_s, self._counting, self._armed):
            faults.clear()
        for kind in PHYSICAL_FAULTS:
            self._world.set_fault(kind, False)

    def on_message(self, role: str) -> str | None:
        """Count a message. Say whether it meets "silence" or a "dropped" link."""
        self.commands += 1
        for fault in [fault for fault in self._counting if (fault.at_command or 0) <= self.commands]:
            self._counting.remove(fault)
            self._arm(fault)
        for fault in [fault for fault in self._armed if fault.kind in _AT_ANY_MOMENT]:
            self._armed.remove(fault)
            self._befall(role, fault)
        return "dropped" if self.is_away(role) else self._take(role, ("silence", "dropped"))

    def is_away(self, role: str) -> bool:
        return self._world.now < self._away_until_s.get(role, -math.inf)

    def on_reply(self, role: str) -> str | None:
        """Say whether this reply is "late", "garbled" or "cut", or has a "changed_digit"."""
        return self._take(role, ("late", "garbled", "cut", "changed_digit"))

    def change_digit(self, body: bytes) -> bytes:
        if not (places := [place for place, byte in enumerate(body) if byte in _DIGITS]):
            return body
        place = self._random.choice(places)
        other = self._random.choice([digit for digit in _DIGITS if digit != body[place]])
        return body[:place] + bytes([other]) + body[place + 1 :]

    def garble(self, body: bytes) -> bytes:
        spoiled = bytearray(body or b" ")
        for _ in range(self._random.randint(1, 3)):
            spoiled[self._random.randrange(len(spoiled))] = self._random.choice(_LINE_NOISE)
        return bytes(spoiled)

    def cut(self, body: bytes, ending: bytes) -> bytes:
        """Lose the tail. Half of the time the terminator survives, so that the stump looks whole."""
        return body[: self._random.randrange(len(body) or 1)] + self._random.choice((b"", ending))

    def _take(self, role: str, kinds: tuple[str, ...]) -> str | None:
        for fault in self._armed:
            if fault.kind in kinds and fault.role in (None, role):
                self._armed.remove(fault)
                self.struck.append(fault)
                if fault.lasting:
                    self.broken_links[role] = fault.kind
                return fault.kind
        lasting = self.broken_links.get(role)
        return lasting if lasting in kinds else None

    def _befall(self, role: str, fault: Fault) -> None:
        self.struck.append(fault)
        if fault.kind != "output_key":
            self._away_until_s[role] = self._world.now + (math.inf if fault.lasting else self._world.settings.outage_s)
        if role in self.mishap_of:
            self.mishap_of[role](fault.kind)

    def _arm(self, fault: Fault) -> None:
        if fault.kind in _AT_ANY_MOMENT and fault.role is not None:
            self._befall(fault.role, fault)
            return
        if fault.kind not in PHYSICAL_FAULTS:
            self._armed.append(fault)
            return
        self.struck.append(fault)
        world = self._world
        if fault.lasting:
            world.set_fault(fault.kind, True)
        elif fault.kind == "stuck_shutter":
            # A blade at rest cannot show that it sticks, so the fault waits for the next movement.
            world.light.next_move_late_s = PHYSICAL_FAULTS[fault.kind]
        elif fault.kind not in world.faults:
            world.set_fault(fault.kind, True)
            world.at(world.now + PHYSICAL_FAULTS[fault.kind], lambda: self._end_passing(fault.kind))

    def _end_passing(self, kind: str) -> None:
        if not any(fault.lasting and fault.kind == kind for fault in self.struck):
            self._world.set_fault(kind, False)
