"""GPIB through a Prologix adapter, which several instruments may share."""

import re

from pvlab.errors import LinkError
from pvlab.instruments._transport.wire import CannotOpen, NoReply, Wire

SERIAL_SETTINGS = {"baud_rate": 115200}  # a Prologix takes any rate, and copies of it want this one
_SET_UP = (
    "savecfg 0",  # first, or each change of address would wear its memory out
    "mode 1",  # it is the controller of the bus
    "auto 0",  # an instrument that is asked to talk after a plain command reports error -420
    "eos 3",  # add no terminator,
    "eoi 1",  # but mark the last byte
    "eot_enable 0",
)
_LONGEST_PATIENCE_S = 0.4  # of the adapter, for one byte. Stop is heard between its tries
_MARGIN_S = 0.1  # so that it has given up before it is asked again
_SPECIAL = re.compile(rb"[\r\n\x1b+]")
_VERSION = re.compile(rb"Prologix|GPIB", re.IGNORECASE)
_MOST_STALE_PIECES, _PIECE_BYTES = 100, 4096


class PrologixAdapter:
    def __init__(self, wire: Wire, address: str) -> None:
        self.wire, self._address = wire, address
        self.patience_s = _LONGEST_PATIENCE_S
        self.is_reading = False  # a reply is on its way through the adapter
        self._selected: int | None = None

    def open(self, timeout_s: float) -> None:
        self.wire.open(timeout_s)
        self.patience_s, self._selected = min(_LONGEST_PATIENCE_S, timeout_s), None
        for command in (*_SET_UP, f"read_tmo_ms {max(1, round(1000 * self.patience_s))}"):
            self.tell(command, timeout_s)
        try:
            self._skip_to_version(timeout_s)
        except LinkError as error:
            self.wire.close()
            raise CannotOpen(f"no Prologix adapter answers at {self._address}") from error

    def tell(self, command: str, timeout_s: float) -> None:
        self.wire.write(f"++{command}\n".encode(), timeout_s)

    def select(self, gpib_address: int, timeout_s: float) -> None:
        """Turn to one instrument, and drop what is left of a reply that nobody read to its end."""
        if self.is_reading:
            self._skip_to_version(timeout_s)
        if self._selected != gpib_address:
            self.tell(f"addr {gpib_address}", timeout_s)
            self._selected = gpib_address

    def _skip_to_version(self, timeout_s: float) -> None:
        self.is_reading = False
        self.tell("ver", timeout_s)
        seen = b""
        for _ in range(_MOST_STALE_PIECES):
            seen += self.wire.read(_PIECE_BYTES, "\n", timeout_s)
            if seen.endswith(b"\n") and _VERSION.search(seen):
                return
        raise LinkError("the Prologix adapter's replies make no sense")


class PrologixWire:
    """One instrument on the adapter's bus."""

    def __init__(self, adapter: PrologixAdapter, gpib_address: int, timeout_s: float) -> None:
        self._adapter, self._gpib_address, self._timeout_s = adapter, gpib_address, timeout_s

    @property
    def is_open(self) -> bool:
        return self._adapter.wire.is_open

    def open(self, timeout_s: float) -> None:
        self._adapter.open(timeout_s)

    def close(self) -> None:
        self._adapter.wire.close()  # whoever needs it next opens it again

    def write(self, data: bytes, timeout_s: float) -> None:
        self._adapter.select(self._gpib_address, timeout_s)
        self._adapter.wire.write(_SPECIAL.sub(b"\x1b\\g<0>", data.rstrip(b"\r\n")) + b"\n", timeout_s)

    def read(self, count: int, terminator: str, timeout_s: float) -> bytes:
        adapter = self._adapter
        data = b"" if adapter.is_reading else self.await_reply(terminator, timeout_s)
        if adapter.is_reading and len(data) < count:
            data += adapter.wire.read(count - len(data), "\n", timeout_s)
            adapter.is_reading = not data.endswith(b"\n")
        return data

    def read_line(self, timeout_s: float) -> bytes:
        return self.read(_PIECE_BYTES, "\n", timeout_s)

    def await_reply(self, terminator: str, timeout_s: float) -> bytes:
        """The adapter soon gives up on an instrument that is busy, so it is asked again and again."""
        adapter = self._adapter
        adapter.select(self._gpib_address, self._timeout_s)
        for _ in range(max(1, round(timeout_s / (adapter.patience_s + _MARGIN_S)))):
            adapter.tell("read eoi", self._timeout_s)
            try:
                first = adapter.wire.await_reply("\n", adapter.patience_s + _MARGIN_S)
            except NoReply:
                continue
            adapter.is_reading = not first.endswith(b"\n")
            return first
        raise NoReply("no reply in time")

    def clear(self) -> None:
        self._adapter.select(self._gpib_address, self._timeout_s)
        self._adapter.tell("clr", self._timeout_s)
