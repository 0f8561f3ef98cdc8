"""A Prologix GPIB adapter, with twins on its bus. They speak only when the adapter addresses them to talk."""

import math
import re
from collections.abc import Mapping

from sim_instruments.model.world import World
from sim_instruments.port import Peer, Port

ADAPTER = "prologix"
GPIB_ADDRESSES = {"smu": 24, "plate": 12}
VERSION = b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"
# As an earlier user may have left them: the adapter keeps its settings without power.
_SAVED = {"mode": 1, "auto": 1, "addr": 5, "eos": 0, "eoi": 1, "eot_enable": 0, "read_tmo_ms": 500, "savecfg": 1}
_APPENDED = (b"\r\n", b"\r", b"\n", b"")  # by the setting `eos`
_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)
_ESCAPED_OR_PLUS = re.compile(rb"\x1b(.)|\+", re.DOTALL)
QUERY_INTERRUPTED, QUERY_UNTERMINATED = -410, -420


class _Output:
    """An instrument's output queue."""

    def __init__(self, world: World) -> None:
        self.waiting = b""
        self.listener: Peer | None = None
        self.patience_s = 0.0
        self.listens_until_s = -math.inf
        self._world = world

    def send(self, data: bytes) -> None:
        self.waiting += data
        if self.listener and self.waiting and self._world.now <= self.listens_until_s:
            message, end, self.waiting = self.waiting.partition(b"\n")
            self.listener.send(message + end)
            self.listens_until_s = -math.inf if end else self._world.now + self.patience_s

    def close(self) -> None:
        """A bus has no connection to drop, so such a fault only loses the message."""


class Prologix:
    def __init__(self, world: World, ports: Mapping[str, Port]) -> None:
        self.settings = dict(_SAVED)
        self.saves = 0  # to its memory, which wears out
        self._world = world
        self._bus = {GPIB_ADDRESSES[role]: (port, _Output(world)) for role, port in ports.items()}
        for port in ports.values():
            port.twin.is_on_gpib, port.twin.ending = True, "\n"

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        lines, offset = [], 0
        while found := _LINE.match(received, offset):
            lines.append(found[1])
            offset = found.end()
        return [line for line in lines if line], received[offset:]

    def receive(self, peer: Peer, data: bytes) -> bool:
        for _, output in self._bus.values():
            output.listener = None  # anything from the computer ends a read
        if data.startswith(b"++"):
            self._obey(peer, *data[2:].decode("latin-1").split())
        elif self.settings["mode"] == 1:
            self._pass_on(_ESCAPED_OR_PLUS.sub(lambda found: found[1] or b"", data))
            if self.settings["auto"]:
                self._read(peer)
        return True

    def pump(self, *, jump: bool) -> None:
        for port, _ in self._bus.values():
            port.pump(jump=jump)

    def _obey(self, peer: Peer, command: str = "", argument: str = "", *_: str) -> None:
        if command in self.settings and argument.isdecimal():
            self.settings[command] = int(argument)
            self.saves += self.settings["savecfg"]
        elif command in self.settings:
            peer.send(f"{self.settings[command]}\r\n".encode())
        elif command == "ver":
            peer.send(VERSION)
        elif command == "read":
            self._read(peer)
        elif command == "clr":
            if addressed := self._addressed():
                addressed[0].clear_device()
                addressed[1].waiting = b""
        elif command != "loc":
            peer.send(b"Unrecognized command\r\n")

    def _addressed(self) -> tuple[Port, _Output] | None:
        return self._bus.get(self.settings["addr"])

    def _pass_on(self, data: bytes) -> None:
        if not (addressed := self._addressed()):
            return
        port, output = addressed
        if output.waiting:
            output.waiting = b""
            port.twin.note_bus_error(QUERY_INTERRUPTED)
        end = b"\r\n" if self.settings["eoi"] else b""
        for message in port.split(data + _APPENDED[self.settings["eos"] % 4] + end)[0]:
            port.receive(output, message)

    def _read(self, peer: Peer) -> None:
        if not (addressed := self._addressed()):
            return
        port, output = addressed
        if not (output.waiting or port.query_waits()):
            port.twin.note_bus_error(QUERY_UNTERMINATED)
        output.listener, output.patience_s = peer, self.settings["read_tmo_ms"] / 1000
        output.listens_until_s = self._world.now + output.patience_s
        output.send(b"")
