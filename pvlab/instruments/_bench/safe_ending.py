"""Switch a bench off: what answers at once, what is silent again and again. The cell confirms a mute shutter."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from pvlab._model import Doubt
from pvlab.analysis._thermal.transient import DARK_FRACTION
from pvlab.errors import BenchError, LinkError
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.driver import Driver, make_safe
from pvlab.instruments._base.interfaces import Clock
from pvlab.instruments._bench.outages import pauses

Manner = Callable[[Driver], AbstractContextManager[None]]
_SURELY_DARK_V = 0.15  # below the Voc of any lit cell
_DARKENING_S, _DARKENING_POLL_S = 3.0, 0.2  # a cell keeps its voltage for a moment


@dataclass
class LightSeen:
    """What is known of the light at the cell."""

    may_be_lit: bool = False  # the shutter was opened, and the cell has not been seen dark since
    lit_v: float | None = None  # its last Voc under light
    channel: int | None = None  # of that cell, on a bench with a switch


def switch_off(
    instruments: Mapping[str, Any],
    clock: Clock,
    light: LightSeen,
    patience_s: float,
    notice: Callable[[str], None],
    connect_cell: Callable[[], None],
) -> list[Doubt]:
    """`instruments` come in the order of `SAFE_STATES`: while the SMU runs, a shutter on its lines may be deaf."""
    ending = _Ending(instruments, clock, light, connect_cell)
    with uninterrupted(clock):
        # A quick try of each comes first, so that a silent one does not keep the others live.
        ending.try_each(lambda driver: driver.once(hurried=True), silent_ones_last=True)
        ending.try_each(lambda driver: nullcontext())
        if patience_s and ending.is_worth_waiting():
            doubts = " ".join(doubt.message for doubt in ending.doubts())
            notice(f"{doubts} pvlab keeps trying for {patience_s:g} s. Switch it off by hand if you can.")
            with suppress(LinkError):  # a simulated bench's clock can fail too
                for pause_s in pauses(clock, patience_s):
                    clock.sleep(pause_s)
                    ending.try_each(lambda driver: driver.once())
                    if not ending.is_worth_waiting():
                        break
    return ending.doubts()


class _Ending:
    def __init__(
        self, instruments: Mapping[str, Any], clock: Clock, light: LightSeen, connect_cell: Callable[[], None]
    ) -> None:
        self._instruments, self._clock, self._light, self._connect_cell = instruments, clock, light, connect_cell
        self._left = {role: Doubt(role, "") for role in instruments}
        self._is_seen_lit = False

    def doubts(self) -> list[Doubt]:
        return list(self._left.values())

    def is_worth_waiting(self) -> bool:
        return any(doubt.is_out_of_reach for doubt in self._left.values())

    def try_each(self, manner: Manner, *, silent_ones_last: bool = False) -> None:
        roles = [role for role in self._instruments if role in self._left]
        for role in sorted(roles, key=lambda role: silent_ones_last and not self._instruments[role].in_step):
            instrument = self._instruments[role]
            try:
                with manner(getattr(instrument, "smu", instrument)):
                    make_safe(role, instrument)
                if role == "shutter" and self._needs_the_cell():
                    if "smu" not in self._instruments:
                        raise LinkError("It cannot report, and the SMU does not answer.")
                    with manner(self._instruments["smu"]):
                        self._ask_the_cell()
                del self._left[role]
            except (Exception, KeyboardInterrupt) as error:  # nothing may keep the rest from their turn
                self._left[role] = Doubt(role, str(error), isinstance(error, LinkError))

    def _needs_the_cell(self) -> bool:
        """A shutter that reports only a command or a relay may have died open."""
        if getattr(self._instruments["shutter"], "reports_blade", False) or not self._light.may_be_lit:
            return False
        # Once a lamp is off the cell is dark, whatever the shutter does.
        return self._is_seen_lit or "lamp" not in self._instruments or "lamp" in self._left

    def _ask_the_cell(self) -> None:
        smu = self._instruments["smu"]
        if "smu" in self._left or not smu.may_switch_on:
            error = LinkError if self._left.get("smu", Doubt("smu", "")).is_out_of_reach else BenchError
            raise error("It cannot report, and the cell cannot be read. Look at it.")
        if self._is_seen_lit and "lamp" in self._instruments and "lamp" not in self._left:
            raise BenchError("The cell stayed lit until the lamp was switched off.")
        self._left["smu"] = Doubt("smu", "", is_out_of_reach=True)
        try:
            if smu.changed_settings():
                smu.set_up_again()
            self._connect_cell()
            smu.open_circuit()
            voltage = self._voltage_in_the_dark()
        finally:
            smu.make_safe()
            del self._left["smu"]
        self._is_seen_lit = voltage > self._dark_v()
        if self._is_seen_lit:
            raise LinkError(f"The cell is still lit: its Voc is {voltage:.3f} V.")  # its commands may have been lost
        self._light.may_be_lit = False

    def _dark_v(self) -> float:
        return max(DARK_FRACTION * (self._light.lit_v or 0.0), _SURELY_DARK_V)

    def _voltage_in_the_dark(self) -> float:
        smu, deadline_s = self._instruments["smu"], self._clock.now() + _DARKENING_S
        while True:
            voltage = max(abs(smu.read_voltage()) for _ in range(2))  # one damaged reply must not pass for darkness
            if voltage <= self._dark_v() or self._clock.now() > deadline_s:
                return float(voltage)
            self._clock.sleep(_DARKENING_POLL_S)
