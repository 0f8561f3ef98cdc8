"""One twin's end of its link: messages wait their turn, take their time, and may meet a fault."""

import math
from collections import deque
from typing import Protocol

from sim_instruments.injector import Injector
from sim_instruments.twins.twin import UNTIL_IDLE, Twin, Work

_PIECE_BYTES = 512  # a long reply leaves bit by bit, as it does on a wire


class Peer(Protocol):
    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Port:
    def __init__(self, role: str, twin: Twin, injector: Injector) -> None:
        self.role, self.twin, self._injector = role, twin, injector
        self._world = twin.world
        self._queue: deque[tuple[Peer, str]] = deque()  # the first is the one in work
        self._work: Work | None = None
        self._wake_s = 0.0
        self._power_cycles = 0
        self._withheld: tuple[Peer, bytes] | None = None
        injector.mishap_of[role] = self._suffer

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        return self.twin.split(received)

    def receive(self, peer: Peer, data: bytes) -> bool:
        """Take one message. False if the link dropped."""
        message = data.decode("latin-1")
        if self._withheld:
            # A late reply comes when the client has given up and spoken again, whatever its time-out.
            self._withheld[0].send(self._withheld[1])
            self._withheld = None
        fault = self._injector.on_message(self.role)
        if fault == "dropped":
            peer.close()
        elif fault is None:
            if self.twin.is_device_clear(message):
                self.clear_device()
            if self._queue:
                self.twin.overtakes(message, self.query_waits())
            self._queue.append((peer, message))
        return fault != "dropped"

    def clear_device(self) -> None:
        self._queue.clear()
        self._work = None
        self.twin.clear_device()

    def _suffer(self, mishap: str) -> None:
        if mishap == "power_cycle":
            self._power_cycles += 1
            self.twin.cut_power()
        elif mishap == "output_key":
            self.twin.press_output_key()

    def due_s(self) -> float:
        """The bench time at which there is more to do."""
        if self._work is None:
            return math.inf
        return self.twin.idle_at() if self._wake_s == UNTIL_IDLE else self._wake_s

    def pump(self, *, jump: bool) -> None:
        """Do all that is due. With `jump`, time leaps over whatever a client would have to wait for."""
        world = self._world
        while self._queue:
            if self._work is None:
                self._work, self._wake_s = self._carry_out(*self._queue[0]), world.now
            if self.due_s() > world.now:
                # Nobody waits for a held command that has no reply, so it must not move time.
                if not jump or (self._wake_s == UNTIL_IDLE and not self.query_waits()):
                    return
                world.advance_to(self.due_s())
            try:
                seconds = next(self._work)
                self._wake_s = UNTIL_IDLE if seconds == UNTIL_IDLE else world.now + seconds
            except StopIteration:
                self._work = None
                self._queue.popleft()

    def query_waits(self) -> bool:
        return any(self.twin.expects_reply(message) for _, message in self._queue)

    def _carry_out(self, peer: Peer, message: str) -> Work:
        twin, injector = self.twin, self._injector
        power_cycles = self._power_cycles
        yield twin.turnaround_s + (len(message) + 1) * twin.byte_s
        if power_cycles != self._power_cycles:
            return None
        reply = yield from twin.work(message)
        if reply is None:
            return None
        body, ending = reply.encode("latin-1"), twin.ending.encode()
        # Writing the numbers and sending them overlap, so the slower of the two sets the pace.
        byte_s = max(twin.byte_s, twin.number_s * (reply.count(",") + 1) / (len(reply) + 1))
        fault = injector.on_reply(self.role)
        if fault == "late":
            yield len(body + ending) * byte_s
            self._withheld = (peer, body + ending)
            return None
        if fault == "cut":
            data = injector.cut(body, ending)
        elif fault == "changed_digit":
            data = injector.change_digit(body) + ending
        else:
            data = (injector.garble(body) if fault == "garbled" else body) + ending
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            yield len(piece) * byte_s
            if power_cycles != self._power_cycles or injector.is_away(self.role):
                break
            peer.send(piece)
        return None
