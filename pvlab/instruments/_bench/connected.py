"""The connected bench: its instruments, and what takes more than one of them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pvlab._model import SAFE_STATES, Doubt
from pvlab.config import BenchFile
from pvlab.errors import BenchError, SettingsChanged
from pvlab.instruments._accessories.lines import LineShutter
from pvlab.instruments._base import interfaces
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.driver import Driver
from pvlab.instruments._bench.safe_ending import LightSeen, switch_off
from pvlab.instruments._plates.base import PlateDriver
from pvlab.instruments._smus.base import SourceMeterDriver

DARK_BASELINE_S = 0.05
_COMMAND_ALLOWANCE_S = 0.04  # for the commands that bring the light
SIMULATED = "SIMULATED"  # every twin's serial number
# A controller's watchdog must outlast the longest silence of a sound run: another instrument's time-outs.
_WATCHDOG_S, _WATCHDOG_TIME_OUTS = 60.0, 10
_LEAST_UNWATCHED_S, _UNWATCHED_TIME_OUTS = 30.0, 12  # three attempts can take nine time-outs
_QUICK_TRAVEL_S = 0.06  # behind a slower shutter the fit must reach far back, and needs every reading
STRAY_SHARE = 0.001  # of the range: far above a meter's offset, and too little to move a coefficient


@dataclass
class Bench:
    """The connected instruments. Those that the bench lacks are None."""

    file: BenchFile
    clock: interfaces.Clock
    smu: SourceMeterDriver
    plate: interfaces.Plate
    shutter: interfaces.Shutter | None = None
    lamp: interfaces.LampControl | None = None  # None: the operator sets the light
    vacuum: interfaces.VacuumControl | None = None  # None: the operator confirms it
    monitor: interfaces.MonitorCell | None = None
    identities: dict[str, str] = field(default_factory=dict)
    switch: interfaces.Switch | None = None
    channel: int | None = field(default=None, init=False)  # that the switch has connected; None if none, or in doubt
    light_seen: LightSeen = field(default_factory=LightSeen, init=False)
    _is_open: bool | None = field(default=None, init=False)  # the shutter, as last set here; None if in doubt
    _shutter_tells_open: bool = field(default=False, init=False)
    _has_watchdog: bool = field(default=False, init=False)

    @property
    def drivers(self) -> list[Driver]:
        """The instruments that have a link of their own."""
        instruments = (self.plate, self.smu, self.shutter, self.lamp, self.vacuum, self.monitor, self.switch)
        return [instrument for instrument in instruments if isinstance(instrument, Driver)]

    @property
    def longest_unwatched_s(self) -> float:
        """No sound run leaves the plate unread for longer, even while another instrument times out."""
        timeouts_s = [driver.link.timeout_s for driver in self.drivers]
        return max(_LEAST_UNWATCHED_S, _UNWATCHED_TIME_OUTS * max(timeouts_s, default=0.0))

    @property
    def simulated(self) -> bool:
        return any(SIMULATED in identity for identity in self.identities.values())

    @property
    def can_switch_light(self) -> bool:
        return self.shutter is not None or self.lamp is not None

    @property
    def plate_limits_c(self) -> tuple[float, float]:
        """The limits in force: the bench file's, or the controller's own where those are tighter."""
        limits = self.file.limits
        lowest_c, highest_c = getattr(self.plate, "limits_c", self.plate.range_c)
        return max(limits.lowest_c, lowest_c), min(limits.max_temperature_c, highest_c)

    @property
    def max_current_a(self) -> float:
        """The most that bench file, SMU and switch all allow."""
        by_switch = [self.switch.max_current_a] if self.switch else []
        return min(self.file.limits.max_current_a, self.smu.limits.max_current_a, *by_switch)

    def select(self, channel: int | None) -> None:
        """Connect the SMU to the cell on this channel alone, or to none. It ends with the output off."""
        if self.switch is None or not 1 <= (1 if channel is None else channel) <= self.switch.channels:
            raise BenchError(f"This bench has no channel {channel}. Check [switch] in the bench file.")
        self.smu.stand_by()
        self.channel = None
        self.switch.disconnect_all()
        if channel is not None:
            self.switch.connect_channel(channel)
        self.channel = channel

    def stray_current_a(self, range_a: float) -> float:
        """What flows at 0 V [A]. It is for open wires, so the output is off again at once."""
        readings = self.smu.sweep(np.zeros(3), nplc=1.0, delay_s=0.002, current_range_a=range_a)
        self.smu.stand_by()
        return abs(float(np.median(readings.current)))

    def arm_watchdog(self) -> None:
        """From now on the plate must be read often, or a controller with a watchdog switches off."""
        self._has_watchdog = True
        if isinstance(self.plate, PlateDriver):
            self.plate.arm_watchdog(_WATCHDOG_S + _WATCHDOG_TIME_OUTS * self.file.smu.timeout_s)

    def lamp_state(self) -> interfaces.LampState:
        """READY also where the lamp cannot tell."""
        read_state = getattr(self.lamp, "state", None)
        state = read_state() if callable(read_state) else None
        return state if isinstance(state, interfaces.LampState) else interfaces.LampState.READY

    def set_light(self, on: bool) -> None:
        """Light or darken the sample. Behind a shutter the lamp stays on, and so stays steady."""
        self._require_switch()
        if self.lamp and (on or not self.shutter):
            self.lamp.switch(on)
        if self.shutter:
            self._is_open = None
            self.light_seen.may_be_lit |= on
            (self.shutter.open if on else self.shutter.close)()
            self._is_open = on

    def record_opening(
        self, duration_s: float, then: Callable[[], None] = lambda: None, *, is_brief: bool = False
    ) -> interfaces.Readings:
        """Read Voc at full speed while the light comes on, and for `duration_s` after.

        It ends lit and at open circuit. A `LinkError` means that the record is lost: the cell has warmed,
        so it must settle in the dark again before another try.

        Parameters
        ----------
        duration_s
            [s]
        then
            Called between the last reading and their transfer, perhaps twice. It may darken the cell.
        is_brief
            Take fewer and longer readings, if their transfer would be slow and the shutter is quick.
        """
        self._require_switch()
        smu, shutter = self.smu, self.shutter
        if self.lamp and shutter:
            self.lamp.switch(True)
        self.confirm_settings()
        self._is_open, self.light_seen.may_be_lit = None, True
        travel_s = getattr(getattr(shutter, "options", None), "travel_s", 0.0)
        is_brief &= travel_s <= _QUICK_TRAVEL_S
        with smu.aborting_on_error():
            if isinstance(shutter, LineShutter) and not smu.lines_while_running:
                run = smu.load_burst(travel_s + duration_s, is_brief=is_brief)
                smu.start(first=shutter.opening_command())
                began_s = self.clock.now()
            else:
                run = smu.load_burst(DARK_BASELINE_S + _COMMAND_ALLOWANCE_S + travel_s + duration_s, is_brief=is_brief)
                smu.start()
                began_s = self.clock.now()
                self.clock.sleep(DARK_BASELINE_S)
                if shutter:
                    shutter.open()
                else:
                    self.set_light(True)
            smu.wait(began_s + run.seconds - self.clock.now())
            self._is_open = True
            readings = smu.finish_burst(run, then)
        self.confirm_settings()
        return readings

    def confirm_settings(self) -> None:
        """Raise `SettingsChanged` if an instrument was reset or changed by hand, and `SwitchedOff` if an output was."""
        for driver in self.drivers:
            driver.confirm_settings()
        if self.shutter is None or self._is_open is None:
            return
        is_open = self.shutter.is_live()
        self._shutter_tells_open |= is_open  # a lab's driver for a mute one may always say "closed"
        if self._shutter_tells_open and self._is_open != is_open == self.shutter.is_live():
            raise SettingsChanged(f"The shutter was reset, or moved by hand: it is {'open' if is_open else 'closed'}.")

    def set_up_again(self, *, everything: bool = False) -> None:
        """Give each instrument that has lost its settings the same ones again. It ends in the dark."""
        self.channel = None
        for driver in self.drivers:
            if everything or driver.changed_settings():
                driver.set_up_again()
        if self.can_switch_light:
            self.set_light(False)
        if self._has_watchdog:
            self.arm_watchdog()

    def make_safe(self) -> list[str]:
        """Plate off, output off, dark, each whatever the others do. Returns what is not confirmed, in words."""
        return [doubt.message for doubt in self.switch_off()]

    def switch_off(self, *, patience_s: float = 0.0, notice: Callable[[str], None] = lambda _: None) -> list[Doubt]:
        """As `make_safe`. An instrument that cannot be reached is tried again for `patience_s`."""
        self._is_open = None
        instruments = {role: getattr(self, role) for role in SAFE_STATES if getattr(self, role) is not None}
        doubts = switch_off(instruments, self.clock, self.light_seen, patience_s, notice, self._connect_witness)
        if isinstance(self.switch, Driver) and self.smu is not None and all(doubt.role != "smu" for doubt in doubts):
            # With the output off a closed relay does no harm, so a failure here is no doubt.
            with uninterrupted(self.clock), self.switch.once(hurried=True), suppress(BenchError):
                self.channel = None
                self.switch.disconnect_all()
        return doubts

    def _connect_witness(self) -> None:
        """Only a cell that was seen to give a voltage can show that it is dark."""
        if self.file.switch is not None:
            self.select(self.light_seen.channel or 1)

    def note_lit(self, v_oc: float) -> None:
        self.light_seen.lit_v, self.light_seen.channel = v_oc, self.channel

    def _require_switch(self) -> None:
        if not self.can_switch_light:
            raise BenchError("This bench cannot switch the light: it has no shutter and no lamp driver.")
