"""The Thorlabs SC10, the Uniblitz VCM-D1, and a home-made relay board."""

import re

from sim_instruments.model.world import World
from sim_instruments.twins.twin import SERIAL_NUMBER, Twin


class _ShutterTwin(Twin):
    def cut_power(self) -> None:
        self.world.move_shutter(False)


class SC10(_ShutterTwin):
    """Echoes each command, adds any value, and ends with a prompt."""

    message_end = re.compile(rb"\r")
    usual_ending = "> "
    byte_s = 10 / 9600

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.mode = 1
        self.external_trigger = False

    def answer(self, message: str) -> str:
        light = self.world.light
        values = {
            "id?": f"THORLABS SC10 VERSION 1.07 {SERIAL_NUMBER}",
            "ens?": f"{light.wanted_open:d}",
            "closed?": f"{light.position == 0:d}",
            "interlock?": "0",
            "mode?": str(self.mode),
        }
        if message in values:
            return f"{message}\r{values[message]}\r"
        if message == "ens":
            self.world.move_shutter(not light.wanted_open)
        elif re.fullmatch("mode=[1-5]", message):
            self.mode = int(message[-1])
        elif re.fullmatch("trig=[01]", message):
            self.external_trigger = message.endswith("1")
        else:
            cause = "CMD_ARG_INVALID" if message.startswith("mode=") else "CMD_NOT_DEFINED"
            return f"{message}\rCommand error {cause}\r"
        return f"{message}\r"


class Uniblitz(_ShutterTwin):
    """Takes single bytes and never answers."""

    byte_s = 10 / 9600

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        return [bytes([byte]) for byte in received], b""

    def answer(self, message: str) -> None:
        inverted = self.settings.shutter_normally_open
        action = ord(message) - (128 if ord(message) >= 128 else 64)  # address 0, or any controller
        if action in (0, 1, 3):
            self.world.move_shutter((action == 0) != inverted)
        elif action == 2:
            self.world.move_shutter(not self.world.light.wanted_open)


class RelayBoard(_ShutterTwin):
    """A microcontroller with a relay. No standard exists; like many, this one acknowledges each line."""

    usual_ending = "\r\n"
    byte_s = 10 / 9600

    def answer(self, message: str) -> str:
        if message == "relay?":
            return "on" if self.world.light.wanted_open else "off"
        if message not in ("relay on", "relay off"):
            return "what?"
        self.world.move_shutter(message == "relay on")
        return "ok"
