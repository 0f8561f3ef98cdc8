"""The connected bench: its instruments, and what takes more than one of them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pvlab.config.bench import BenchFile, Connection
from pvlab.errors import BenchError, InputError, PvlabError
from pvlab.instruments.clocks import VirtualClock, WallClock, uninterrupted
from pvlab.instruments.driver import Driver, Setup
from pvlab.instruments.interfaces import Clock, Lamp, MonitorCell, Plate, Readings, Shutter, Vacuum
from pvlab.instruments.lines import LineShutter
from pvlab.instruments.locks import lock_instruments
from pvlab.instruments.registry import DRIVERS, MANUAL, MAY_BE_MANUAL, find_driver
from pvlab.instruments.smus.base import SourceMeterDriver
from pvlab.instruments.wire_log import WireLog

DARK_BASELINE_S = 0.05
_COMMAND_ALLOWANCE_S = 0.04  # for the commands that bring the light
_SAFE_STATES = {
    "smu": "the SMU's output is off",
    "shutter": "the shutter is closed",
    "lamp": "the lamp is off",
    "plate": "the plate is off",
}
_FOUND_LIVE = {
    "smu": "The SMU was found on",
    "plate": "The plate was found on",
    "shutter": "The shutter was found open",
}
_SIMULATED = "SIMULATED"  # every twin's serial number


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
        return any(_SIMULATED in identity for identity in self.identities.values())

    @property
    def can_switch_light(self) -> bool:
        return self.shutter is not None or self.lamp is not None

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
            self.clock.sleep(began_s + run.seconds - self.clock.now())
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


@contextmanager
def connect(bench_file: BenchFile, *, notice: Callable[[str], None], wire_log: Path | None = None) -> Iterator[Bench]:
    """Lock and open the bench, make it safe if it is live, and write its limits into the controller."""
    with open_instruments(bench_file, notice=notice, wire_log=wire_log) as (clock, instruments, problems):
        if problems:
            raise InputError("\n  ".join(problems.values()))
        identities = {role: instrument.identity for role, instrument in instruments.items()}
        yield Bench(bench_file, clock, identities=identities, **instruments)


@contextmanager
def open_instruments(
    bench_file: BenchFile, *, notice: Callable[[str], None], wire_log: Path | None = None
) -> Iterator[tuple[Clock, dict[str, Any], dict[str, str]]]:
    """The clock, the instruments that answer (made safe), and what is wrong with each of the others."""
    tables = _tables(bench_file)
    instruments: dict[str, Any] = {}
    drivers: dict[str, tuple[Any, Any]] = {}
    problems = {}
    for role, table in tables.items():
        try:
            drivers[role] = find_driver(role, table)
        except InputError as error:
            problems[role] = str(error)
    with ExitStack() as stack:
        linked = [role for role, (driver, _) in drivers.items() if issubclass(driver, Driver)]
        stack.enter_context(lock_instruments({role: tables[role].resource for role in linked}))
        clock: Clock = WallClock()
        if bench_file.clock:
            clock = virtual = VirtualClock(bench_file.clock.resource, bench_file.clock.speed)
            stack.callback(virtual.close)
        log = WireLog(wire_log, notice) if wire_log else None
        if log:
            stack.callback(log.close)
        for role, (driver, options) in drivers.items():
            try:
                if issubclass(driver, Driver):
                    setup = Setup(role, tables[role], options, bench_file.visa_library, clock, notice, log)
                    instrument = driver(setup)
                    stack.callback(instrument.disconnect)
                    instrument.connect()
                    instruments[role] = instrument
                elif "smu" in instruments:
                    instruments[role] = driver(instruments["smu"], options)
            except PvlabError as error:
                problems[role] = str(error)
        _take_over(bench_file, instruments, problems, notice)
        yield clock, instruments, problems


def _tables(bench_file: BenchFile) -> dict[str, Connection]:
    tables = {role: getattr(bench_file, role) for role in DRIVERS}
    return {
        role: table
        for role, table in tables.items()
        if table is not None and not (role in MAY_BE_MANUAL and table.driver.lower() == MANUAL)
    }


def _take_over(
    bench_file: BenchFile,
    instruments: dict[str, Any],
    problems: dict[str, str],
    notice: Callable[[str], None],
) -> None:
    """Bring each instrument to a safe and known state. One that fails moves to `problems`."""
    limits = bench_file.limits
    for role, instrument in list(instruments.items()):
        try:
            if role in _FOUND_LIVE and instrument.is_live():
                notice(f"{_FOUND_LIVE[role]}. Making it safe first.")
                instrument.make_safe()
            if role == "lamp" and "shutter" not in instruments and instrument.is_on():
                notice("The lamp was found on. Making it safe first.")
                instrument.switch(False)
            if role == "lamp":
                instrument.set_irradiance(bench_file.lamp.irradiance_w_m2)
            if role == "plate":
                instrument.set_limits(limits.lowest_c, limits.max_temperature_c)
            if bench_file.clock and role in ("smu", "plate") and _SIMULATED not in instrument.identity:
                raise BenchError(f"The {role} is real, so it cannot run on simulated time. Remove [clock].")
        except PvlabError as error:
            problems[role] = str(error)
            del instruments[role]
