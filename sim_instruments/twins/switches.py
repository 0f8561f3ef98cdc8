"""A Keithley 2700 or DAQ6510 with a 7700 card in slot 1, and a home-made board of relays."""

import re

from sim_instruments.model.world import World
from sim_instruments.settings import CARD_CHANNELS
from sim_instruments.twins.scpi import Refused, ScpiTwin
from sim_instruments.twins.twin import SERIAL_NUMBER, Twin

# On the card, channels 1 to 10 pair with 11 to 20. Relay 23 parts the two banks, and 24 and 25 join the meter to them.
FIRST_RELAY, LAST_RELAY, FOUR_POLE_RELAY, METER_INPUT_RELAY = 101, 125, 123, 125
RELAY_S = 0.003
BOARD_RATED_A = 2.0


class _Mainframe(ScpiTwin):
    ending_is_certain = False
    command_s = RELAY_S

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.closed: set[int] = set()
        self.on(":ROUTe:OPEN:ALL", lambda _: self._move(set()))
        self.on(":ROUTe[:CHANnel]:MULTiple:CLOSe", lambda listed: self._move(self.closed | _relays(listed)))
        self.on(":ROUTe[:CHANnel]:MULTiple:OPEN", lambda listed: self._move(self.closed - _relays(listed)))
        # For its own meter: one channel, two wires, and the others opened.
        self.on(":ROUTe[:CHANnel]:CLOSe", lambda listed: self._move(_relays(listed) | {METER_INPUT_RELAY}))

    def reset(self) -> None:
        super().reset()
        self._move(set())

    def _list(self, highest: int) -> str:
        return f"(@{','.join(str(relay) for relay in sorted(self.closed) if relay <= highest)})"

    def _move(self, closed: set[int]) -> None:
        self.closed = closed
        places = [relay - FIRST_RELAY for relay in closed if relay < FIRST_RELAY + 2 * CARD_CHANNELS]
        channels = {place % CARD_CHANNELS + 1 for place in places}
        self.world.switch_to(channels, senses_at_cell=FOUR_POLE_RELAY in closed and len(places) == 2 * len(channels))


class Keithley2700(_Mainframe):
    identity = f"KEITHLEY INSTRUMENTS INC.,MODEL 2700,{SERIAL_NUMBER},B09  /A02"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.on("*OPT?", lambda _: "7700,NONE")
        self.on(":ROUTe:MULTiple:CLOSe?", lambda _: self._list(LAST_RELAY))
        self.on(":ROUTe:CLOSe?", lambda _: self._list(FOUR_POLE_RELAY - 1))


class DAQ6510(_Mainframe):
    identity = f"KEITHLEY INSTRUMENTS,MODEL DAQ6510,{SERIAL_NUMBER},1.7.12b"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.on("*LANG?", lambda _: "SCPI")
        self.on(":SYSTem:CARD1:IDN?", lambda _: f"7700,20Ch Mux w/CJC,0.0.0a,{SERIAL_NUMBER}")
        self.on(":SYSTem:CARD2:IDN?", lambda _: "Empty Slot")
        lists_all = self.settings.daq_lists_all_relays
        self.on(":ROUTe[:CHANnel]:CLOSe?", lambda _: self._list(LAST_RELAY if lists_all else FOUR_POLE_RELAY - 1))


def _relays(arguments: list[str]) -> set[int]:
    """From a list such as (@101,111:113)."""
    if not (found := re.fullmatch(r"\(@\s*(\d+(?:[,:]\d+)*)\)", ",".join(arguments))):
        raise Refused(-104)
    ends = [[int(end) for end in part.split(":")] for part in found[1].split(",")]
    if not all(FIRST_RELAY <= end <= LAST_RELAY for part in ends for end in part):
        raise Refused(-222)
    return {relay for part in ends for relay in range(part[0], part[-1] + 1)}


class RelayBank(Twin):
    """No standard exists. Like many, this one closes a relay without opening the others."""

    usual_ending = "\r\n"
    byte_s = 10 / 9600

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.closed: set[int] = set()

    def answer(self, message: str) -> str:
        found = re.fullmatch(r"cell (\d+) (on|off)", message)
        if message == "cell?" and self.settings.relays_report:
            return "cell " + (" ".join(map(str, sorted(self.closed))) or "none")
        if message == "all off":
            self.closed = set()
        elif found and 1 <= int(found[1]) <= self.settings.channels:
            (self.closed.add if found[2] == "on" else self.closed.discard)(int(found[1]))
        else:
            return "what?"
        self.world.switch_to(self.closed)
        return "ok"

    def cut_power(self) -> None:
        self.answer("all off")
