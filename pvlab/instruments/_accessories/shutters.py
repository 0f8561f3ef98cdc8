"""Shutters with a controller of their own: Thorlabs SC10 and Uniblitz VCM-D1."""

import re

from pvlab.config.fields import Table, option
from pvlab.errors import Cause, LinkError
from pvlab.instruments import replies
from pvlab.instruments._base.driver import Driver, DriverSetup, Unconfirmed
from pvlab.instruments._base.interfaces import Shutter

_BETWEEN_BYTES_S = 0.005  # whether a Uniblitz needs a gap is not known


class ShutterOptions(Table):
    travel_s: float = option(0.05, "Travel time", "From the command until the blade is at rest.", unit="s", ge=0, le=10)


class BuiltInShutter:
    """The property of every built-in shutter."""

    @property
    def shutter_open(self: Shutter) -> bool:
        """Control whether the shutter is open."""
        return self.is_live()

    @shutter_open.setter
    def shutter_open(self: Shutter, is_open: bool) -> None:
        self.open() if is_open else self.close()


class SC10(BuiltInShutter, Driver):
    title = "Thorlabs SC10"
    Options = ShutterOptions
    reports_blade = True
    write_end = "\r"
    read_end = ">"  # the prompt; the space behind it is stripped from the next reply
    baud_rates = (115200,)
    identity_query = "id?"
    identity_pattern = "SC10"

    def read_identity(self) -> str:
        return self.receive().strip(" >\r\n").removeprefix(self.identity_query).strip()

    def is_live(self) -> bool:
        return self._ask("ens?") or not self._ask("closed?")

    def open(self) -> None:
        self.retry(lambda: self._move(to_open=True))

    def close(self) -> None:
        self.retry(lambda: self._move(to_open=False))

    def make_safe(self) -> None:
        self.close()

    def prepare(self) -> None:
        self._tell("mode=1")  # manual: in the timed modes the blade would move by itself
        self.query("trig=0", lambda reply: _after_echo("trig=0", reply))  # and so it might on an external trigger

    def _move(self, *, to_open: bool) -> None:
        if self._ask("ens?") != to_open:  # `ens` toggles, so it is never sent on trust
            self._tell("ens")
            self.clock.sleep(self.options.travel_s)
        if self._ask("closed?") == to_open:
            cause = "its interlock has tripped" if self._ask("interlock?") else "the blade may be stuck"
            raise Unconfirmed(f"it does not {'open' if to_open else 'close'}; {cause}", cause=Cause.SHUTTER)

    def _ask(self, command: str) -> bool:
        return self.query(command, lambda reply: replies.flag(_after_echo(command, reply)))

    def _tell(self, command: str) -> None:
        if refusal := self.query(command, lambda reply: _after_echo(command, reply)):
            raise LinkError(f"it answers {command} with {refusal!a}")


def _after_echo(command: str, reply: str) -> str:
    found = re.fullmatch(rf"{re.escape(command)}\r(?:(.*)\r)?>", reply)
    if not found:
        raise ValueError("no echo and prompt")
    return found[1] or ""


class UniblitzOptions(ShutterOptions):
    address: int | None = option(None, "Address", "Of a controller in a chain. Empty: any.", ge=0, le=7)
    normally_open: bool = option(False, "Normally open", "The controller's N.O./N.C. switch is at N.O.")


class Uniblitz(BuiltInShutter, Driver):
    """It never answers, so its state is what was last sent. Only the cell shows that it really moves."""

    title = "Uniblitz VCM-D1"
    Options = UniblitzOptions
    write_end = ""

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self._open = False

    def identify(self) -> str:
        self.link.open()
        return f"{self.title} (gives no identity)"

    def prepare(self) -> None:
        self.close()  # nobody can tell how it was left

    def reach(self) -> None:
        self.link.open()
        self.close()

    def is_live(self) -> bool:
        return self._open

    def open(self) -> None:
        self._open = True
        self.retry(lambda: self._send(to_open=True))

    def close(self) -> None:
        self.retry(lambda: self._send(to_open=False))
        self._open = False

    def make_safe(self) -> None:
        self.close()

    def _send(self, *, to_open: bool) -> None:
        first = 64 if self.options.address is None else 128 + 16 * self.options.address
        command = bytes([first + (to_open == self.options.normally_open)])
        # Repeating is harmless, and covers a lost byte. A dropped socket shows only at a later write.
        for pause_s in (_BETWEEN_BYTES_S, _BETWEEN_BYTES_S, self.options.travel_s):
            self.write_bytes(command)
            self.clock.sleep(pause_s)
