"""What the server needs of every twin."""

import re
from collections.abc import Generator

from sim_instruments.model.world import World

# A message is carried out by a generator. It yields the seconds that a part takes, or UNTIL_IDLE to
# wait for the end of a running measurement, and returns the reply without its terminator.
UNTIL_IDLE = -1.0
Work = Generator[float, None, str | None]
SERIAL_NUMBER = "SIMULATED"
_ENDINGS = {"cr": "\r", "lf": "\n", "crlf": "\r\n", "lfcr": "\n\r"}


class Twin:
    message_end = re.compile(rb"\r\n?|\n")
    usual_ending = "\n"
    ending_is_certain = True  # if not, the `reply_ending` setting may change it
    turnaround_s = 0.001  # for each message
    byte_s = 5e-6  # for each byte on the link
    number_s = 0.0  # to write one number of a reply as text
    is_on_gpib = False

    def __init__(self, world: World) -> None:
        self.world, self.settings = world, world.settings
        chosen = None if self.ending_is_certain else _ENDINGS.get(self.settings.reply_ending)
        self.ending = chosen or self.usual_ending

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        """The whole messages in `received`, and the rest."""
        *messages, rest = self.message_end.split(received)
        return [message for message in messages if message.strip()], rest

    def work(self, message: str) -> Work:
        yield from ()
        return self.answer(message)

    def answer(self, message: str) -> str | None:
        """For twins that never have to wait: carry out `message`."""
        raise NotImplementedError

    def idle_at(self) -> float:
        """When the running measurement ends."""
        return 0.0

    def expects_reply(self, message: str) -> bool:
        return "?" in message

    def overtakes(self, message: str, query_waits: bool) -> None:
        """Hear `message` as it arrives behind others that wait."""

    def is_device_clear(self, message: str) -> bool:
        """Whether `message` stands for a device clear on a link that has none. It is then carried out as well."""
        return False

    def clear_device(self) -> None:
        """Hear a device clear. Waiting messages and replies are dropped by the port."""

    def note_bus_error(self, code: int) -> None:
        """GPIB found a reply unread (-410), or asked for one when there was none (-420)."""

    def cut_power(self) -> None:
        """Be switched off and on again."""

    def press_output_key(self) -> None:
        """Somebody switches its output off at the panel."""


class PlateTwin(Twin):
    def cut_power(self) -> None:
        self.world.plate.switch(False)

    def press_output_key(self) -> None:
        self.world.plate.switch(False)
