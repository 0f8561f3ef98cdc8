"""What boards on a serial port share, whose commands stand in the bench file."""

from collections.abc import Collection
from typing import Literal

from pvlab.instruments._base.driver import Driver, DriverSetup
from pvlab.instruments._transport.wire import NoReply

Ending = Literal["lf", "cr", "crlf", "none"]
_ENDINGS = {"lf": b"\n", "cr": b"\r", "crlf": b"\r\n", "none": b""}
_MOST_LINES_BEFORE_STATE = 80  # the answers to all unread commands, and their echoes
_MOST_UNREAD_COMMANDS = 20  # so that their answers never fill a buffer


def encoded(command: str, ending: Ending, *, is_hex: bool) -> bytes:
    return bytes.fromhex(command) if is_hex else command.encode("latin-1") + _ENDINGS[ending]


def require_sendable(key: str, command: str, *, is_hex: bool) -> None:
    try:
        encoded(command, "none", is_hex=is_hex)
    except ValueError:
        form = "pairs of hex digits, such as A0 01 01 A2" if is_hex else "plain text, or set hex = true"
        raise ValueError(f"{key} must be {form}") from None


class SerialBoard(Driver):
    """Its options have `ending`, `hex`, `start_up_s` and `state_command`."""

    write_end = ""

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self._unread = 0

    def identify(self) -> str:
        self._open_link()
        return f"{self.title} (gives no identity)"

    def _open_link(self) -> None:
        self.link.open()
        self.clock.sleep(self.options.start_up_s)

    def _send(self, command: str) -> None:
        if not self.link.is_open:
            self._open_link()
        self.write_bytes(encoded(command, self.options.ending, is_hex=self.options.hex))
        self._unread += 1

    def _drop_answers(self) -> None:
        if self._unread > _MOST_UNREAD_COMMANDS:
            self.link.flush_read_buffer()
            self._unread = 0

    def _state(self, known: Collection[str]) -> str | None:
        """Its answer to `state_command`. None if it speaks, but says nothing that is `known`."""
        if not self.in_step:
            self.link.flush_read_buffer()
        self.in_step = False
        self._send(self.options.state_command)
        for lines_before in range(_MOST_LINES_BEFORE_STATE):  # echoes and acknowledgements come first
            try:
                line = str(self.link.read_to_line_end().strip())
            except NoReply:
                if lines_before:  # its cable is sound, so the bench file may be wrong
                    return None
                raise
            if line in known:
                self.in_step = True
                return line
        return None
