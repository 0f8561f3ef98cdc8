"""One twin's end of its link: messages wait their turn, take their time, and may meet a fault."""

import math
from collections import deque
from typing import Protocol

from sim_instruments.injector import Injector
from sim_instruments.twins.twin import UNTIL_IDLE, Twin, Work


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
        self._withheld: tuple[Peer, bytes] | None = None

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
        elif fault is None and self.twin.is_device_clear(message):
            self._queue.clear()
            self._work = None
        elif fault is None:
            if self._queue:
                self.twin.overtakes(message, self._query_waits())
            self._queue.append((peer, message))
        return fault != "dropped"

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
                if not jump or (self._wake_s == UNTIL_IDLE and not self._query_waits()):
                    return
                world.advance_to(self.due_s())
            try:
                seconds = next(self._work)
                self._wake_s = UNTIL_IDLE if seconds == UNTIL_IDLE else world.now + seconds
            except StopIteration:
                self._work = None
                self._queue.popleft()

    def _query_waits(self) -> bool:
        return any(self.twin.expects_reply(message) for _, message in self._queue)

    def _carry_out(self, peer: Peer, message: str) -> Work:
        twin, injector = self.twin, self._injector
        yield twin.turnaround_s + (len(message) + 1) * twin.byte_s
        reply = yield from twin.work(message)
        if reply is None:
            return None
        yield (len(reply) + 1) * twin.byte_s
        body, ending = reply.encode("latin-1"), twin.ending.encode()
        fault = injector.on_reply(self.role)
        if fault == "late":
            self._withheld = (peer, body + ending)
        elif fault == "cut":
            peer.send(injector.cut(body, ending))
        else:
            peer.send((injector.garble(body) if fault == "garbled" else body) + ending)
        return None
