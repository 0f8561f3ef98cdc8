"""The PyMeasure adapter under every driver: a VISA session that can be opened again, and is logged."""

import contextlib
import os
import socket
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyvisa
from pymeasure.adapters import Adapter
from pyvisa.constants import StatusCode

from pvlab.config.bench import Connection
from pvlab.errors import LinkError
from pvlab.instruments.wire_log import WireLog

LONGEST_REPLY = 4_000_000
_SERIAL_PIECE = 400
_LONGEST_IDENTITY = 2**18  # room for a stale buffer ahead of it
_SLOWEST_BUS_BYTES_PER_S = 20_000
_BITS_PER_SERIAL_BYTE = 11


class NoReply(LinkError):
    """The time-out passed."""


class CannotOpen(LinkError):
    """There is nothing to talk to at the address."""


class Link(Adapter):
    def __init__(
        self,
        role: str,
        settings: Connection,
        *,
        visa_library: str,
        serial: Mapping[str, Any],
        wire_log: WireLog | None,
    ) -> None:
        super().__init__()
        self.connection: Any = None
        self.role, self.resource, self.timeout_s = role, settings.resource, settings.timeout_s
        self.write_end = self.read_end = "\n"
        self.serial = {**serial, **({"baud_rate": settings.baud_rate} if settings.baud_rate else {})}
        self.is_serial = self.resource.upper().startswith(("ASRL", "COM"))
        # Streams have no end-of-message signal and no device clear; GPIB, USB and VXI-11 have both.
        self.is_stream = self.is_serial or self.resource.upper().endswith("SOCKET")
        self._visa_library, self._wire_log = visa_library, wire_log
        self._has_baud_rate = settings.baud_rate is not None
        self.between_pieces: Callable[[], None] = lambda: None
        self._applied: dict[str, Any] = {}

    def open(self) -> None:
        self.close()
        self._applied.clear()
        with self._translated("open"):
            manager = pyvisa.ResourceManager(self._visa_library)
            self.connection = manager.open_resource(
                self.resource, open_timeout=round(1000 * self.timeout_s), **(self.serial if self.is_serial else {})
            )
            # Without this a write and the next query wait 40 ms for an acknowledgement. pyvisa-py 0.8
            # has an attribute for it, but setting that raises.
            session = getattr(manager.visalib, "sessions", {}).get(self.connection.session)
            if isinstance(link := getattr(session, "interface", None), socket.socket):
                if code := link.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    raise OSError(code, os.strerror(code))  # pyvisa-py reports a refused connection as open
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._record("!", f"opened {self.resource}".encode())

    def close(self) -> None:
        connection, self.connection = self.connection, None
        if connection is not None:
            with contextlib.suppress(Exception):  # a dead link may fail even to close
                connection.close()

    def device_clear(self) -> None:
        """Make the instrument drop pending work and replies, where the bus can."""
        if not self.is_stream:
            with contextlib.suppress(LinkError), self._translated("clear"):
                self._session(self.timeout_s).clear()
                self._record("!", b"device clear")

    def transfer_s(self, byte_count: int) -> float:
        """A generous time for that many bytes to cross this link."""
        if self.is_serial or self._has_baud_rate:  # the second: a serial port behind a LAN converter
            return 1.5 * byte_count * _BITS_PER_SERIAL_BYTE / self.serial.get("baud_rate", 9600)
        return byte_count / _SLOWEST_BUS_BYTES_PER_S

    def read_to_line_end(self) -> str:
        """Read a line, learning on the way whether this instrument ends its lines with CR or LF."""
        if not self.is_stream or self.read_end not in "\r\n":
            return self._read()
        line = bytearray()
        try:
            while not (line.strip() and line[-1] in b"\r\n"):
                with self._translated("read"):
                    line += self._session(self.timeout_s).read_bytes(1)
                if len(line) > _LONGEST_IDENTITY:
                    raise LinkError("a reply without end")
        finally:
            if line:
                self._record("<", bytes(line))
        self.read_end = chr(line[-1])
        return line.decode("latin-1")

    def _write(self, command: str, **_: Any) -> None:
        self._write_bytes((command + self.write_end).encode("latin-1"))

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        with self._translated("write"):
            session = self._session(self.timeout_s + self.transfer_s(len(content)))
            self._record(">", content)
            session.write_raw(content)

    def _read(self, timeout_s: float | None = None, **_: Any) -> str:
        """One reply, with its terminator."""
        # A full buffer takes minutes on a serial line, so there it is read in pieces between which Stop can act.
        size, data = _SERIAL_PIECE if self.is_serial else LONGEST_REPLY, b""
        while len(data) < LONGEST_REPLY:
            with self._translated("read"):
                piece = self._session(timeout_s or self.timeout_s).read_bytes(size, size, break_on_termchar=True)
            self._record("<", piece)
            data += piece
            if len(piece) < size or piece.endswith(self.read_end.encode()):
                return data.decode("latin-1")
            self.between_pieces()
        raise LinkError("a reply without end")

    def _session(self, timeout_s: float) -> Any:
        if self.connection is None:
            self.open()
        for name, value in (("timeout", round(1000 * timeout_s)), ("read_termination", self.read_end)):
            if self._applied.get(name) != value:
                setattr(self.connection, name, value)
                self._applied[name] = value
        return self.connection

    @contextlib.contextmanager
    def _translated(self, action: str) -> Iterator[None]:
        try:
            yield
        except LinkError:
            raise
        except Exception as error:  # VISA back ends raise anything, down to a bare Exception
            if isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout:
                self._record("!", b"time-out")
                raise NoReply("no reply in time") from error
            cause = " ".join(str(getattr(error, "strerror", None) or error).split())
            if getattr(error, "error_code", None) == StatusCode.error_invalid_resource_name:
                cause = "that is no VISA address; write ASRL3::INSTR, GPIB0::24::INSTR or TCPIP0::host::port::SOCKET"
            self._record("!", f"cannot {action}: {cause}".encode())
            self.close()
            raise (CannotOpen if action == "open" else LinkError)(f"cannot {action} the link ({cause})") from error

    def _record(self, direction: str, data: bytes) -> None:
        if self._wire_log:
            self._wire_log.record(self.role, direction, data)
