"""A Keithley 2700 or DAQ6510, whose multiplexer card joins the SMU to one cell. Its own meter is not used."""

import re
from abc import abstractmethod
from typing import ClassVar, NamedTuple

from pvlab.config.fields import Table, option
from pvlab.config.recipe import MOST_CHANNELS
from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments._base.driver import Unconfirmed
from pvlab.instruments._base.scpi import ScpiDriver

_SETTLE_S = 0.01  # three times what a 7700's relay needs


class _Card(NamedTuple):
    pairs: int  # channel n carries the current, and n + pairs senses
    four_pole_relay: int  # which parts those two banks while it is closed
    max_current_a: float


_CARDS = {"7700": _Card(10, 23, 1.0)}


class CardOptions(Table):
    slot: int = option(1, "Slot", "Where the card is.", ge=1, le=5)
    channels: int | None = option(
        None, "Channels in use", "Counted from 1. Empty: all that the card has.", ge=1, le=MOST_CHANNELS
    )
    pairs: int | None = option(None, "Four-pole channels", "Of a card other than the 7700.", ge=1, le=MOST_CHANNELS)
    four_pole_relay: int | None = option(None, "Four-pole relay", "Of a card other than the 7700.", ge=1, le=99)
    max_current_a: float | None = option(
        None, "Rated current", "Of another card, or of thinner wires. Empty: the 7700's 1 A.", unit="A", gt=0, le=10
    )


class _Mainframe(ScpiDriver):
    Options = CardOptions
    closed_query: ClassVar[str]
    reports = True
    _wanted: set[int] | None = None

    def prepare(self) -> None:
        self._wanted = None
        self.complaint()
        options, name = self.options, self._card_name()
        if not (found := re.match(r"\d{4}", name)) or "pseudo" in name.lower():
            raise BenchError(f"{self.label} has no card in slot {options.slot}. Check slot under [switch.options].")
        if (card := _CARDS.get(found[0])) is None:
            if not (options.pairs and options.four_pole_relay and options.max_current_a):
                raise BenchError(
                    f"{self.label} has a {found[0]} card, which pvlab does not know. From its manual, give pairs, "
                    "four_pole_relay and max_current_a under [switch.options]."
                )
            card = _Card(options.pairs, options.four_pole_relay, options.max_current_a)
        if (options.channels or 0) > card.pairs:
            raise BenchError(f"{self.label} has room for {card.pairs} cells. Lower channels under [switch.options].")
        self._card, self.channels = card, options.channels or card.pairs
        self.max_current_a = min(card.max_current_a, options.max_current_a or card.max_current_a)

    def disconnect_all(self) -> None:
        self._move(":ROUT:OPEN:ALL", set())

    def connect_channel(self, channel: int) -> None:
        # A plain :ROUT:CLOS would close two wires only, and join the mainframe's own meter to them.
        relays = [self._relay(n) for n in (self._card.four_pole_relay, channel, channel + self._card.pairs)]
        self._move(f":ROUT:MULT:CLOS (@{','.join(map(str, relays))})", set(relays))

    def changed_settings(self) -> list[str]:
        return self._misfit(self._wanted) if self._wanted else []

    def _move(self, command: str, wanted: set[int]) -> None:
        def attempt() -> None:
            self.send(command)
            self.clock.sleep(_SETTLE_S)
            if misfit := self._misfit(wanted):
                raise Unconfirmed(misfit[0])

        self._wanted = None
        self.retry(attempt)
        self._wanted = wanted

    def _misfit(self, wanted: set[int]) -> list[str]:
        found = self.query(self.closed_query, _channel_list)
        if found == wanted or found == wanted - self._unlisted():
            return []
        return [f"its closed relays are {sorted(found) or 'none'}, not {sorted(wanted) or 'none'}"]

    def _relay(self, number: int) -> int:
        return int(100 * self.options.slot + number)

    def _unlisted(self) -> set[int]:
        """Relays that `closed_query` may leave out."""
        return set()

    @abstractmethod
    def _card_name(self) -> str: ...


class Keithley2700(_Mainframe):
    title = "Keithley 2700"
    write_end = "\r\n"  # RS-232 needs the CR, and GPIB the LF
    baud_rates = (4800, 19200, 2400)
    identity_pattern = "KEITHLEY.*MODEL 27(00|01|50)"
    closed_query = ":ROUT:MULT:CLOS?"

    def _card_name(self) -> str:
        cards = self.query("*OPT?", _card_names)
        return cards[self.options.slot - 1] if self.options.slot <= len(cards) else ""


class DAQ6510(_Mainframe):
    title = "Keithley DAQ6510"
    identity_pattern = "KEITHLEY.*MODEL DAQ6510"
    closed_query = ":ROUT:CLOS?"
    _speaks_scpi = False

    def prepare(self) -> None:
        language = self.query("*LANG?", lambda reply: replies.one_of(reply, "SCPI", "TSP", "SCPI2700", "SCPI2701"))
        if language != "SCPI":
            raise BenchError(f"{self.label} is set to {language}. Choose SCPI under System, Settings, and restart it.")
        self._speaks_scpi = True
        super().prepare()

    def complaint(self) -> str:
        return super().complaint() if self._speaks_scpi else ""  # in TSP the question would go unanswered

    def _card_name(self) -> str:
        return self.query_if_known(f":SYST:CARD{self.options.slot}:IDN?", _card_identity) or ""

    def _unlisted(self) -> set[int]:
        return {self._relay(self._card.four_pole_relay)}


def _channel_list(reply: str) -> set[int]:
    """From a list such as (@101,111:113)."""
    if not (found := re.fullmatch(r"\(@\s*((?:\d{3}[,:;]\s*)*\d{3})?\s*\)", reply, re.ASCII)):
        raise ValueError("not a list of channels")
    ends = [[int(end) for end in part.split(":")] for part in re.split("[,;]", found[1])] if found[1] else []
    return {relay for part in ends for relay in range(part[0], part[-1] + 1)}


def _card_names(reply: str) -> list[str]:
    if not re.fullmatch(r"(\w{4,5})(,\s*\w{4,5})+", reply, re.ASCII):
        raise ValueError("not a list of cards")
    return [name.strip() for name in reply.split(",")]


def _card_identity(reply: str) -> str:
    if not re.fullmatch(r"\d{4},[ -~]+|[A-Za-z ]+", reply):
        raise ValueError("not a card's identity")
    return reply
