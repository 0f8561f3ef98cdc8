"""The connected bench: its instruments, and what takes more than one of them."""

from dataclasses import dataclass, field

from pvlab.config.bench import BenchFile
from pvlab.errors import BenchError
from pvlab.instruments.clocks import uninterrupted
from pvlab.instruments.interfaces import Clock, Lamp, LampState, MonitorCell, Plate, Readings, Shutter, Vacuum
from pvlab.instruments.lines import LineShutter
from pvlab.instruments.plates.base import PlateDriver
from pvlab.instruments.smus.base import SourceMeterDriver

DARK_BASELINE_S = 0.05
_COMMAND_ALLOWANCE_S = 0.04  # for the commands that bring the light
_SAFE_STATES = {
    "smu": "the SMU's output is off",
    "shutter": "the shutter is closed",
    "lamp": "the lamp is off",
    "plate": "the plate is off",
}
SIMULATED = "SIMULATED"  # every twin's serial number
# A controller's watchdog must outlast the longest silence of a sound run: another instrument's time-outs.
_WATCHDOG_S, _WATCHDOG_TIME_OUTS = 60.0, 10


@dataclass
class Bench:
    file: BenchFile
    clock: Clock
    smu: SourceMeterDriver
    plate: Plate
    shutter: Shutter | None = None
    lamp: Lamp | None = None  # None: the operator sets the light
    vacuum: Vacuum | None = None  # None: the operator confirms it
    monitor: MonitorCell | None = None
    identities: dict[str, str] = field(default_factory=dict)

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

    def arm_watchdog(self) -> None:
        """From now on the plate must be read often, or a controller with a watchdog switches off."""
        if isinstance(self.plate, PlateDriver):
            self.plate.arm_watchdog(_WATCHDOG_S + _WATCHDOG_TIME_OUTS * self.file.smu.timeout_s)

    def lamp_state(self) -> LampState:
        """READY also where the lamp cannot tell."""
        read_state = getattr(self.lamp, "state", None)
        state = read_state() if callable(read_state) else None
        return state if isinstance(state, LampState) else LampState.READY

    def set_light(self, on: bool) -> None:
        """Light or darken the sample. Behind a shutter the lamp stays on, and so stays steady."""
        self._require_switch()
        if self.lamp and (on or not self.shutter):
            self.lamp.switch(on)
        if self.shutter:
            (self.shutter.open if on else self.shutter.close)()

    def record_opening(self, duration_s: float) -> Readings:
        """Read Voc at full speed while the light comes on, and for `duration_s` after.

        It ends lit and at open circuit. A `LinkError` means that the record is lost: the cell has warmed,
        so it must settle in the dark again before another try.
        """
        self._require_switch()
        smu, shutter = self.smu, self.shutter
        if self.lamp and shutter:
            self.lamp.switch(True)
        travel_s = getattr(getattr(shutter, "options", None), "travel_s", 0.0)
        with smu.aborting_on_error():
            if isinstance(shutter, LineShutter) and not smu.lines_while_running:
                run = smu.load_burst(travel_s + duration_s)
                smu.start(first=shutter.opening_command())
                began_s = self.clock.now()
            else:
                run = smu.load_burst(DARK_BASELINE_S + _COMMAND_ALLOWANCE_S + travel_s + duration_s)
                smu.start()
                began_s = self.clock.now()
                self.clock.sleep(DARK_BASELINE_S)
                if shutter:
                    shutter.open()
                else:
                    self.set_light(True)
            smu.wait(began_s + run.seconds - self.clock.now())
            return smu.finish_burst(run)

    def make_safe(self) -> list[str]:
        """Output off, dark, plate off, each whatever the others do. Returns what is not confirmed."""
        # The SMU comes first, for while it runs its digital lines may be deaf. But an instrument that has
        # just failed goes last, so that its time-outs do not keep the others live.
        present = [role for role in _SAFE_STATES if getattr(self, role) is not None]
        unconfirmed = []
        with uninterrupted(self.clock):
            for role in sorted(present, key=lambda role: not getattr(self, role).in_step):
                instrument = getattr(self, role)
                try:
                    if role == "lamp":
                        instrument.switch(False)
                    else:
                        instrument.make_safe()
                except (Exception, KeyboardInterrupt) as error:  # nothing may keep the rest from their turn
                    unconfirmed.append(f"Could not confirm that {_SAFE_STATES[role]}. {error}".strip())
        return unconfirmed

    def _require_switch(self) -> None:
        if not self.can_switch_light:
            raise BenchError("This bench cannot switch the light: it has no shutter and no lamp driver.")
