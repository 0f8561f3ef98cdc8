"""The PyMeasure adapter under every driver: whole messages over a wire, long ones in pieces."""

import contextlib
import math
from collections.abc import Callable, Mapping
from typing import Any

from pymeasure.adapters import Adapter

from pvlab.config.bench import Connection
from pvlab.errors import LinkError
from pvlab.instruments._transport import addresses
from pvlab.instruments._transport.wire import NoReply, Wire
from pvlab.instruments._transport.wiring import Wiring

LONGEST_REPLY = 4_000_000
_PIECE_S = 0.4  # Stop and the plate's watch get their turn this often
_LARGEST_PIECE, _SMALLEST_PIECE = 2048, 64  # the larger is 0.3 s of a 2400, and within what USB units are asked for
_SLOWEST_BUS_BYTES_PER_S = 3500  # half of what a real 2400 gave on GPIB
_BITS_PER_SERIAL_BYTE = 10
_SERIAL_ALLOWANCE = 1.7  # for parity, a second stop bit, and gaps between bytes
_QUIET_S = 0.05  # longer than a USB serial port holds bytes back
_MOST_STRAY_BYTES = 4096


class Link(Adapter):
    def __init__(self, role: str, settings: Connection, *, serial: Mapping[str, Any], wiring: Wiring) -> None:
        super().__init__()
        self.connection = None
        self.role, self.resource, self.timeout_s = role, settings.resource, settings.timeout_s
        self.write_end = self.read_end = "\n"
        self.serial = addresses.serial_settings(serial, settings)
        self.port = addresses.port_of(settings)
        self.is_behind_adapter = bool(settings.prologix)
        self.is_serial = addresses.is_serial(self.port) and not self.is_behind_adapter
        self.is_stream = addresses.is_stream(self.port) and not self.is_behind_adapter
        # A serial instrument may also sit behind a LAN converter.
        self.has_baud_rate = self.is_serial or (self.is_stream and settings.baud_rate is not None)
        self.between_pieces: Callable[[], None] = lambda: None
        self._wire: Wire = wiring.wire_for(role, settings, self.serial)

    @property
    def is_open(self) -> bool:
        return self._wire.is_open

    def open(self) -> None:
        self._wire.open(self.timeout_s)

    def close(self) -> None:
        if wire := getattr(self, "_wire", None):  # PyMeasure also closes an adapter that was never finished
            wire.close()

    def __del__(self) -> None:
        """Unlike PyMeasure's adapters this one stays open, for its wire may be shared."""

    def device_clear(self) -> None:
        """Make the instrument drop pending work and replies, where the bus can."""
        if not self.is_stream:
            with contextlib.suppress(LinkError):
                self._opened().clear()

    def line_s(self, byte_count: int) -> float:
        """The time that so many bytes need at this link's baud rate; 0 if it has none."""
        return byte_count * _BITS_PER_SERIAL_BYTE / self.serial.get("baud_rate", 9600) if self.has_baud_rate else 0.0

    def transfer_s(self, byte_count: int) -> float:
        """A generous time for that many bytes to cross this link."""
        return max(_SERIAL_ALLOWANCE * self.line_s(byte_count), byte_count / _SLOWEST_BUS_BYTES_PER_S)

    def read_to_line_end(self, timeout_s: float | None = None) -> str:
        """Read a line, learning on the way whether this instrument ends its lines with CR or LF."""
        if not self.is_stream or self.read_end not in ("\r", "\n"):
            return self._read(timeout_s)
        line = self._opened().read_line(timeout_s or self.timeout_s).decode("latin-1")
        if not line.endswith(("\r", "\n")):
            raise NoReply(f"it sent only {line[:24]!a}")
        self.read_end = line[-1]
        return line

    def flush_read_buffer(self) -> None:
        """Drop what has come in, until the line is quiet."""
        with contextlib.suppress(NoReply):
            for _ in range(_MOST_STRAY_BYTES if self.is_stream else 0):
                self._opened().read(1, self.read_end, _QUIET_S)

    def _write(self, command: str, **_: Any) -> None:
        self._write_bytes((command + self.write_end).encode("latin-1"))

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        self._opened().write(content, self.timeout_s + self.transfer_s(len(content)))

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **_: Any) -> bytes:
        if count < 0:
            return self._read().encode("latin-1")
        return self._opened().read(count, self.read_end if break_on_termchar else "", self.timeout_s)

    def _read(self, timeout_s: float | None = None, **_: Any) -> str:
        """One reply, with its terminator. `timeout_s` is for its beginning; each further piece has its own."""
        timeout_s = timeout_s or self.timeout_s
        # Stop is heard while a reply is awaited. On a bus that takes polling, which a short reply is spared.
        longest_deaf_s = _PIECE_S if self.is_stream or self.is_behind_adapter else self.timeout_s
        data = self._await_reply(timeout_s) if timeout_s > min(longest_deaf_s, self.timeout_s) else b""
        size, end = self._piece_bytes(), self.read_end.encode()
        if data.isspace() and data != end:  # the tail of the reply before
            data += self._await_reply(timeout_s)
        piece_timeout_s = self.timeout_s + self.transfer_s(size)
        while not (end and data.endswith(end)):
            if len(data) > LONGEST_REPLY:
                raise LinkError("a reply without end")
            if len(data) >= size:
                self.between_pieces()
            piece = self._opened().read(size, self.read_end, piece_timeout_s if data else timeout_s)
            data += piece
            if len(piece) < size and not self.is_stream:  # the bus marked the end
                break
        return data.decode("latin-1")

    def _await_reply(self, timeout_s: float) -> bytes:
        slice_s = min(_PIECE_S, self.timeout_s)
        for slices_before in range(math.ceil(timeout_s / slice_s)):
            if slices_before:
                self.between_pieces()
            with contextlib.suppress(NoReply):
                return self._opened().await_reply(self.read_end, slice_s)
        if self.is_stream or self.is_behind_adapter:
            raise NoReply("no reply in time")
        return b""  # its status byte may not tell, so a read has the last word

    def _piece_bytes(self) -> int:
        if not self.has_baud_rate:
            return _LARGEST_PIECE
        return min(_LARGEST_PIECE, max(_SMALLEST_PIECE, round(_PIECE_S / self.line_s(1))))

    def _opened(self) -> Wire:
        if not self.is_open:
            self.open()
        return self._wire
