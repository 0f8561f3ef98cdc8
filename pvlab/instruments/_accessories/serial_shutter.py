"""Any shutter or relay on a serial port, with its commands in the bench file."""

from typing import Literal, Self

from pydantic import model_validator

from pvlab.config.fields import option
from pvlab.errors import Cause
from pvlab.instruments._accessories.shutters import BuiltInShutter, ShutterOptions
from pvlab.instruments._base.driver import Driver, DriverSetup, Unconfirmed

_ENDINGS = {"lf": b"\n", "cr": b"\r", "crlf": b"\r\n", "none": b""}
_MOST_LINES_BEFORE_STATE = 20
_MOST_UNREAD_COMMANDS = 20  # so that their answers never fill a buffer


class SerialShutterOptions(ShutterOptions):
    open_command: str = option(..., "Command to open", "Sending it twice must do no harm.", min_length=1)
    close_command: str = option(..., "Command to close", "Sending it twice must do no harm.", min_length=1)
    ending: Literal["lf", "cr", "crlf", "none"] = option("lf", "Ending", "Sent behind each command, unless in hex.")
    hex: bool = option(False, "Commands in hex", "The commands are bytes, such as A0 01 01 A2.")
    start_up_s: float = option(
        2.0, "Start-up time", "An Arduino restarts when its port is opened, and is deaf.", unit="s", ge=0, le=30
    )
    state_command: str | None = option(None, "Command for its state", "Empty: it cannot be asked.", min_length=1)
    open_reply: str | None = option(None, "Reply when open", "The line that answers it.", min_length=1)
    closed_reply: str | None = option(None, "Reply when closed", "The line that answers it.", min_length=1)

    def encoded(self, command: str) -> bytes:
        return bytes.fromhex(command) if self.hex else command.encode("latin-1") + _ENDINGS[self.ending]

    @model_validator(mode="after")
    def _commands_make_sense(self) -> Self:
        for key in ("open_command", "close_command", "state_command"):
            try:
                self.encoded(getattr(self, key) or "")
            except ValueError:
                form = "pairs of hex digits, such as A0 01 01 A2" if self.hex else "plain text, or set hex = true"
                raise ValueError(f"{key} must be {form}") from None
        if self.encoded(self.open_command) == self.encoded(self.close_command):
            raise ValueError("open_command and close_command must differ: a toggle could leave the light on")
        if self.state_command and not (self.open_reply and self.closed_reply and self.open_reply != self.closed_reply):
            raise ValueError("state_command needs an open_reply and a closed_reply that differ")
        return self


class SerialShutter(BuiltInShutter, Driver):
    """Unless it can be asked, its state is what was last sent. Only the cell shows that it really moves."""

    title = "Serial shutter or relay"
    Options = SerialShutterOptions
    write_end = ""

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self._open, self._unread = False, 0

    def identify(self) -> str:
        self._open_link()
        return f"{self.title} (gives no identity)"

    def prepare(self) -> None:
        if not self.options.state_command:
            self.close()  # nobody can tell how it was left

    def reach(self) -> None:
        self._open_link()
        self.close()

    def is_live(self) -> bool:
        return self.retry(self._ask) if self.options.state_command else self._open

    def open(self) -> None:
        self._open = True
        self.retry(lambda: self._move(to_open=True))

    def close(self) -> None:
        self.retry(lambda: self._move(to_open=False))
        if not self.options.state_command:  # again, to cover a lost command. A dropped link shows only now
            self.retry(lambda: self._move(to_open=False))
        self._open = False

    def make_safe(self) -> None:
        self.close()

    def _open_link(self) -> None:
        self.link.open()
        self.clock.sleep(self.options.start_up_s)

    def _send(self, command: str) -> None:
        if not self.link.is_open:
            self._open_link()
        self.write_bytes(self.options.encoded(command))
        self._unread += 1

    def _move(self, *, to_open: bool) -> None:
        self._send(self.options.open_command if to_open else self.options.close_command)
        self.clock.sleep(self.options.travel_s)
        if self.options.state_command:
            if self._ask() != to_open:
                raise Unconfirmed(
                    f"it does not {'open' if to_open else 'close'}; check its commands", cause=Cause.SHUTTER
                )
        elif not to_open and self._unread > _MOST_UNREAD_COMMANDS:
            self.link.flush_read_buffer()
            self._unread = 0

    def _ask(self) -> bool:
        options = self.options
        if not self.in_step:
            self.link.flush_read_buffer()
        self.in_step = False
        self._send(options.state_command)
        for _ in range(_MOST_LINES_BEFORE_STATE):  # echoes and acknowledgements come first
            line = self.link.read_to_line_end().strip()
            if line in (options.open_reply, options.closed_reply):
                self.in_step = True
                return bool(line == options.open_reply)
        raise Unconfirmed("it gives neither open_reply nor closed_reply")
