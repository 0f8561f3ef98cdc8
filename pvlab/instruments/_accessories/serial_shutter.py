"""Any shutter or relay on a serial port, with its commands in the bench file."""

from typing import Self

from pydantic import model_validator

from pvlab.config.fields import option
from pvlab.errors import Cause
from pvlab.instruments._accessories.serial_board import Ending, SerialBoard, encoded, require_sendable
from pvlab.instruments._accessories.shutters import BuiltInShutter, ShutterOptions
from pvlab.instruments._base.driver import DriverSetup, Unconfirmed


class SerialShutterOptions(ShutterOptions):
    open_command: str = option(..., "Command to open", "Sending it twice must do no harm.", min_length=1)
    close_command: str = option(..., "Command to close", "Sending it twice must do no harm.", min_length=1)
    ending: Ending = option("lf", "Ending", "Sent behind each command, unless in hex.")
    hex: bool = option(False, "Commands in hex", "The commands are bytes, such as A0 01 01 A2.")
    start_up_s: float = option(
        2.0, "Start-up time", "An Arduino restarts when its port is opened, and is deaf.", unit="s", ge=0, le=30
    )
    state_command: str | None = option(None, "Command for its state", "Empty: it cannot be asked.", min_length=1)
    open_reply: str | None = option(None, "Reply when open", "The line that answers it.", min_length=1)
    closed_reply: str | None = option(None, "Reply when closed", "The line that answers it.", min_length=1)

    def encoded(self, command: str) -> bytes:
        return encoded(command, self.ending, is_hex=self.hex)

    @model_validator(mode="after")
    def _commands_make_sense(self) -> Self:
        for key in ("open_command", "close_command", "state_command"):
            require_sendable(key, getattr(self, key) or "", is_hex=self.hex)
        if self.encoded(self.open_command) == self.encoded(self.close_command):
            raise ValueError("open_command and close_command must differ: a toggle could leave the light on")
        if self.state_command and not (self.open_reply and self.closed_reply and self.open_reply != self.closed_reply):
            raise ValueError("state_command needs an open_reply and a closed_reply that differ")
        return self


class SerialShutter(BuiltInShutter, SerialBoard):
    """Unless it can be asked, its state is what was last sent. Only the cell shows that it really moves."""

    title = "Serial shutter or relay"
    Options = SerialShutterOptions

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self._open = False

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

    def _move(self, *, to_open: bool) -> None:
        self._send(self.options.open_command if to_open else self.options.close_command)
        self.clock.sleep(self.options.travel_s)
        if self.options.state_command:
            if self._ask() != to_open:
                raise Unconfirmed(
                    f"it does not {'open' if to_open else 'close'}; check its commands", cause=Cause.SHUTTER
                )
        elif not to_open:
            self._drop_answers()

    def _ask(self) -> bool:
        if (state := self._state((self.options.open_reply, self.options.closed_reply))) is None:
            raise Unconfirmed("it gives neither open_reply nor closed_reply")
        return bool(state == self.options.open_reply)
