"""Any board of relays on a serial port, with its commands in the bench file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pvlab.config.fields import Table, option
from pvlab.config.recipe import MOST_CHANNELS
from pvlab.instruments._accessories.serial_board import Ending, SerialBoard, require_sendable
from pvlab.instruments._base.driver import DriverSetup, Unconfirmed

Texts = tuple[Annotated[str, Field(min_length=1)], ...]


class SerialSwitchOptions(Table):
    connect_commands: Texts = option(
        ...,
        "Commands to connect",
        "One for each channel, in order. Each closes all four wires of its cell.",
        min_length=1,
        max_length=MOST_CHANNELS,
    )
    disconnect_commands: Texts = option(
        ..., "Commands to disconnect", "All are sent, and must leave every relay open.", min_length=1
    )
    max_current_a: float = option(..., "Rated current", "Of the relays, from their data sheet.", unit="A", gt=0, le=100)
    ending: Ending = option("lf", "Ending", "Sent behind each command, unless in hex.")
    hex: bool = option(False, "Commands in hex", "The commands are bytes, such as A0 01 01 A2.")
    settle_s: float = option(0.05, "Settling time", "For a relay to move, and stop bouncing.", unit="s", ge=0.005, le=5)
    start_up_s: float = option(
        2.0, "Start-up time", "An Arduino restarts when its port is opened, and is deaf.", unit="s", ge=0, le=30
    )
    state_command: str | None = option(None, "Command for its state", "Empty: it cannot be asked.", min_length=1)
    none_reply: str | None = option(None, "Reply when all are open", "The line that answers it.", min_length=1)
    channel_replies: Texts = option((), "Replies when one is closed", "One for each channel, in order.")

    @model_validator(mode="after")
    def _commands_make_sense(self) -> Self:
        for key in ("connect_commands", "disconnect_commands"):
            for command in getattr(self, key):
                require_sendable(key, command, is_hex=self.hex)
        require_sendable("state_command", self.state_command or "", is_hex=self.hex)
        commands = (*self.connect_commands, *set(self.disconnect_commands))
        if len(set(commands)) < len(commands):
            raise ValueError("each of connect_commands must differ from all other commands: a toggle could join cells")
        replies = {self.none_reply, *self.channel_replies} - {None}
        if self.state_command and not len(replies) - 1 == len(self.channel_replies) == len(self.connect_commands):
            raise ValueError("state_command needs a none_reply, and channel_replies for every channel, that all differ")
        return self


class SerialSwitch(SerialBoard):
    title = "Serial relay board"
    Options = SerialSwitchOptions

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self.channels, self.max_current_a = len(self.options.connect_commands), self.options.max_current_a
        self.reports = bool(self.options.state_command)
        self._wanted: int | None = None  # 0: all open. None: not known

    def reach(self) -> None:
        self._open_link()
        if self.reports:
            self._closed()

    def disconnect_all(self) -> None:
        self._move(0, self.options.disconnect_commands)

    def connect_channel(self, channel: int) -> None:
        self._move(channel, [self.options.connect_commands[channel - 1]])

    def changed_settings(self) -> list[str]:
        is_changed = self.reports and self._wanted and self.retry(self._closed) != self._wanted
        return [f"channel {self._wanted} is no longer closed"] if is_changed else []

    def set_up_again(self) -> None:
        self._wanted = None

    def _move(self, channel: int, commands: list[str]) -> None:
        def attempt() -> None:
            for _ in range(1 if self.reports else 2):  # again, to cover a lost command
                for command in commands:
                    self._send(command)
                self.clock.sleep(self.options.settle_s)
            if not self.reports:
                self._drop_answers()
            elif self._closed() != channel:
                raise Unconfirmed(
                    f"it does not {f'close channel {channel}' if channel else 'open'}; check its commands"
                )

        self._wanted = None
        self.retry(attempt)
        self._wanted = channel

    def _closed(self) -> int:
        states = [self.options.none_reply, *self.options.channel_replies]
        if (state := self._state(states)) is None:
            raise Unconfirmed("it gives neither none_reply nor one of channel_replies")
        return states.index(state)
