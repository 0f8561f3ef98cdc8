"""A VISA session that can be opened again, and whose errors are pvlab's."""

import contextlib
import os
import socket
import time
from collections.abc import Iterator, Mapping
from typing import Any

import pyvisa
from pyvisa.constants import StatusCode

from pvlab.errors import LinkError
from pvlab.instruments._transport.addresses import is_serial, is_stream
from pvlab.instruments._transport.wire import CannotOpen, NoReply

_LONGEST_LINE = 2**18  # room for a stale buffer ahead of an identity
_MESSAGE_AVAILABLE = 16  # in the status byte of IEEE 488.2
_STATUS_POLL_S = 0.01


class VisaWire:
    def __init__(self, name: str, serial: Mapping[str, Any], visa_library: str) -> None:
        """`serial` is read at each opening."""
        self._name, self._serial, self._visa_library = name, serial, visa_library
        self._session: Any = None
        self._applied: dict[str, Any] = {}

    @property
    def is_open(self) -> bool:
        return self._session is not None

    def open(self, timeout_s: float) -> None:
        self.close()
        self._applied.clear()
        with self._translated("open"):
            manager = pyvisa.ResourceManager(self._visa_library)
            self._session = manager.open_resource(self._name, open_timeout=round(1000 * timeout_s))
            for setting, value in self._serial.items() if is_serial(self._name) else ():
                setattr(self._session, setting, value)
            # Without this a write and the next query wait 40 ms for an acknowledgement. pyvisa-py 0.8
            # has an attribute for it, but setting that raises.
            session = getattr(manager.visalib, "sessions", {}).get(self._session.session)
            if isinstance(link := getattr(session, "interface", None), socket.socket):
                if code := link.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    raise OSError(code, os.strerror(code))  # pyvisa-py reports a refused connection as open
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            with contextlib.suppress(Exception):  # a dead link may fail even to close
                session.close()

    def write(self, data: bytes, timeout_s: float) -> None:
        with self._translated("write"):
            self._set(timeout=round(1000 * timeout_s))
            self._session.write_raw(data)

    def read(self, count: int, terminator: str, timeout_s: float) -> bytes:
        with self._translated("read"):
            self._set(timeout=round(1000 * timeout_s), read_termination=terminator)
            if not terminator and is_stream(self._name):  # a serial port would still stop at LF
                return bytes(self._session.read_bytes(count))
            return bytes(self._session.read_bytes(count, count, break_on_termchar=True))

    def read_line(self, timeout_s: float) -> bytes:
        line = bytearray()
        while not (line[-1:] in (b"\r", b"\n") and line.strip()):
            try:
                line += self.read(1, "\n", timeout_s)
            except NoReply:
                if line.strip():
                    return bytes(line)  # noise from a wrong baud rate is worth showing
                raise
            if len(line) > _LONGEST_LINE:
                raise LinkError("a reply without end")
        return bytes(line)

    def await_reply(self, terminator: str, timeout_s: float) -> bytes:
        if is_stream(self._name):
            return self.read(1, terminator, timeout_s)
        # A read that times out may disturb an instrument on a bus. Its status byte tells without one.
        deadline_s = time.monotonic() + timeout_s
        with self._translated("poll"), _unless_unsupported():
            while not self._session.read_stb() & _MESSAGE_AVAILABLE:
                if time.monotonic() > deadline_s:
                    raise NoReply("no reply in time")
                time.sleep(_STATUS_POLL_S)
        return b""

    def clear(self) -> None:
        with self._translated("clear"), _unless_unsupported():
            self._session.clear()

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            if self._applied.get(name) != value:
                setattr(self._session, name, value)
                self._applied[name] = value

    @contextlib.contextmanager
    def _translated(self, action: str) -> Iterator[None]:
        try:
            yield
        except LinkError:
            raise
        except Exception as error:  # VISA back ends raise anything, down to a bare Exception
            code = getattr(error, "error_code", None)
            if code == StatusCode.error_timeout:
                raise NoReply("no reply in time") from error
            cause = " ".join(str(getattr(error, "strerror", None) or error).split())
            if code == StatusCode.error_invalid_resource_name:
                cause = "that is not a VISA address; write COM3, GPIB0::24::INSTR or TCPIP0::host::port::SOCKET"
            self.close()
            raise (CannotOpen if action == "open" else LinkError)(f"cannot {action} the link ({cause})") from error


@contextlib.contextmanager
def _unless_unsupported() -> Iterator[None]:
    """pyvisa-py has no device clear and no status byte for USB. The link is sound all the same."""
    try:
        yield
    except NotImplementedError:
        pass
    except pyvisa.VisaIOError as error:
        if error.error_code != StatusCode.error_nonsupported_operation:
            raise
