"""Serves every twin, and the virtual clock, on loopback from one thread: one seed gives one result.

The clock speaks lines. "TIME?" gives the bench time; "WAIT? seconds" lets that much pass first.
"""

import contextlib
import math
import selectors
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from sim_instruments.model.world import World
from sim_instruments.port import Port
from sim_instruments.prologix import Prologix
from sim_instruments.serial_cable import SerialCable

HOST = "127.0.0.1"
CLOCK = "clock"
LONGEST_MESSAGE = 1 << 20
LONGEST_WAIT_S = 3600.0
IDLE_POLL_S = 0.05
Result = TypeVar("Result")


class Client:
    """One accepted socket, or a cable. Sending never blocks, so a client that stops reading stalls nobody else."""

    def __init__(self, role: str, link: socket.socket | SerialCable, selector: selectors.BaseSelector) -> None:
        self.role, self.link, self._selector = role, link, selector
        self.received, self._unsent, self.closed = b"", b"", False
        selector.register(link, selectors.EVENT_READ, self)

    def send(self, data: bytes) -> None:
        if self.closed:
            return
        was_behind, self._unsent = bool(self._unsent), self._unsent + data
        try:
            self._unsent = self._unsent[self.link.send(self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent = b""  # the client has gone, but what it sent before must still be read
        if was_behind != bool(self._unsent):
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if self._unsent else 0)
            self._selector.modify(self.link, events, self)

    def read(self) -> None:
        try:
            data = self.link.recv(65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self.received += data
        if not data or len(self.received) > LONGEST_MESSAGE:
            self.close()

    def close(self) -> None:
        if isinstance(self.link, SerialCable):
            self.received = b""  # a cable stays plugged in
        elif not self.closed:
            self.closed = True
            self._selector.unregister(self.link)
            self.link.close()


class Server:
    def __init__(
        self,
        world: World,
        ports: Sequence[Port],
        ends: Mapping[str, Port | Prologix],
        cables: Mapping[str, SerialCable],
        *,
        real_time: bool,
        idle_speed: float,
    ) -> None:
        """Each of `ends` is reached through a socket of its own, or through its entry in `cables`.

        `idle_speed` is how fast virtual time flows, once in use, while no client holds the clock.
        """
        self._world, self._ports, self._ends = world, ports, ends
        self._real_time, self._idle_speed = real_time, idle_speed
        self._selector = selectors.DefaultSelector()
        self._cabled = [Client(role, cable, self._selector) for role, cable in cables.items()]
        self._clients = list(self._cabled)
        self._listeners: dict[str, socket.socket] = {}
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._bell, self._bell_push = socket.socketpair()
        self._selector.register(self._bell, selectors.EVENT_READ, partial(self._bell.recv, 4096))
        for role in (*(role for role in ends if role not in cables), *(() if real_time else (CLOCK,))):
            self._listeners[role] = listener = socket.create_server((HOST, 0))
            listener.setblocking(False)
            self._selector.register(listener, selectors.EVENT_READ, partial(self._accept, role))
        self.port_numbers = {role: link.getsockname()[1] for role, link in self._listeners.items()}
        self.started_at = self._looked_at = time.perf_counter()
        self.failure: Exception | None = None
        self._in_use = self._stopping = False
        self._thread = threading.Thread(target=self._serve, name="pvlab-simulator", daemon=True)
        self._thread.start()

    def call(self, action: Callable[[], Result]) -> Result:
        """Run `action` on the server's thread, after all that clients have sent so far."""
        future: Future[Result] = Future()
        self._calls.put((action, future))
        with contextlib.suppress(OSError):
            self._bell_push.send(b"!")
        while self._thread.is_alive():
            with contextlib.suppress(TimeoutError):
                return future.result(IDLE_POLL_S)
        return future.result() if future.done() else action()

    def stop(self) -> None:
        self.call(lambda: setattr(self, "_stopping", True))
        self._thread.join()
        self._bell_push.close()

    def _serve(self) -> None:
        try:
            while not self._stopping:
                self._poll(self._patience_s())
                asking = [c for c in self._clients if c.role == CLOCK and b"\n" in c.received]
                calls = [self._calls.get() for _ in range(self._calls.qsize())]
                if asking or calls:
                    self._catch_up()
                for client in asking:
                    self._tell_time(client)
                for action, future in calls:
                    try:
                        future.set_result(action())
                    except Exception as error:  # the caller's to see; the bench goes on
                        future.set_exception(error)
        except Exception as error:
            self.failure = error
        finally:
            for key in list(self._selector.get_map().values()):
                key.fileobj.close()  # type: ignore[union-attr]
            self._selector.close()

    def _catch_up(self) -> None:
        """What was sent before a request comes before it."""
        for client in self._cabled:  # a pseudo-terminal shows that it is ready only after a moment
            client.read()
            self._deliver(client)
        while self._poll(0):
            pass

    def _patience_s(self) -> float:
        if not self._calls.empty() or any(c.role == CLOCK and b"\n" in c.received for c in self._clients):
            return 0.0
        if not self._real_time:
            return IDLE_POLL_S
        due_s = min(port.due_s() for port in self._ports)
        return max(0.0, min(IDLE_POLL_S, due_s - (time.perf_counter() - self.started_at)))

    def _poll(self, timeout_s: float) -> bool:
        ready = self._selector.select(timeout_s)
        self._follow_wall()
        # Old clients come first, so that one that has just hung up makes room for its successor.
        for key, events in sorted(ready, key=lambda item: not isinstance(item[0].data, Client)):
            client = key.data
            if not isinstance(client, Client):
                key.data()
            elif events & selectors.EVENT_READ and not client.closed:
                client.read()
                self._deliver(client)
            else:
                client.send(b"")
        self._clients = [client for client in self._clients if not client.closed]
        return bool(ready)

    def _follow_wall(self) -> None:
        before, self._looked_at = self._looked_at, time.perf_counter()
        if self._real_time:
            self._advance_to(self._looked_at - self.started_at)
        elif self._idle_speed and self._in_use and not any(c.role == CLOCK for c in self._clients):
            # Capped, or a speed beyond this computer would make each round longer than the last.
            seconds = min((self._looked_at - before) * self._idle_speed, 100.0)
            self._advance_to(self._world.now + seconds)

    def _advance_to(self, time_s: float) -> None:
        while True:
            port = min(self._ports, key=Port.due_s)
            if port.due_s() > time_s:
                break
            self._world.advance_to(port.due_s())
            port.pump(jump=not self._real_time)
        self._world.advance_to(time_s)

    def _accept(self, role: str) -> None:
        try:
            link, _ = self._listeners[role].accept()
        except OSError:
            return
        if self._world.settings.one_client and any(c.role == role and not c.closed for c in self._clients):
            link.close()
            return
        link.setblocking(False)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.append(Client(role, link, self._selector))
        self._in_use = True

    def _deliver(self, client: Client) -> None:
        if client.role == CLOCK:
            return
        end = self._ends[client.role]
        messages, client.received = end.split(client.received)
        for message in messages:
            if not end.receive(client, message):
                break
            end.pump(jump=not self._real_time)

    def _tell_time(self, client: Client) -> None:
        request, _, client.received = client.received.partition(b"\n")
        command, _, argument = request.strip().partition(b" ")
        try:
            seconds = float(argument) if command == b"WAIT?" else 0.0 if command == b"TIME?" else math.nan
        except ValueError:
            seconds = math.nan
        if not 0 <= seconds <= LONGEST_WAIT_S:
            client.send(b"ERROR\n")
            return
        self._advance_to(self._world.now + seconds)
        client.send(f"{self._world.now!r}\n".encode())
