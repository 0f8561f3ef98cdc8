"""From a bench file to instruments that answer and are safe."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pvlab._model import NotSafe
from pvlab._system.folders import home_folder
from pvlab.config import BenchFile
from pvlab.config.bench import Connection
from pvlab.errors import BenchError, InputError, PvlabError
from pvlab.instruments._base.clocks import VirtualClock, WallClock
from pvlab.instruments._base.driver import Driver, DriverSetup, WrongInstrument
from pvlab.instruments._base.interfaces import Clock
from pvlab.instruments._bench.connected import SIMULATED, Bench
from pvlab.instruments._bench.registry import DRIVERS, MANUAL, MAY_BE_MANUAL, driver_for, find_driver
from pvlab.instruments._plates.base import PlateDriver
from pvlab.instruments._transport.addresses import canonical, is_loopback
from pvlab.instruments._transport.locks import lock_instruments
from pvlab.instruments._transport.visa import VisaWire
from pvlab.instruments._transport.wire import Log
from pvlab.instruments._transport.wire_log import Transcript, WireLog
from pvlab.instruments._transport.wiring import Wiring

_FOUND_LIVE = {
    "smu": "The SMU was found on",
    "plate": "The plate was found on",
    "shutter": "The shutter was found open",
}


@dataclass
class Opened:
    clock: Clock
    instruments: dict[str, Any] = field(default_factory=dict)  # those that answer, made safe
    problems: dict[str, str] = field(default_factory=dict)  # what is wrong with each of the others

    @property
    def identities(self) -> dict[str, str]:
        return {role: instrument.identity for role, instrument in self.instruments.items()}

    def as_bench(self, bench_file: BenchFile) -> Bench:
        """Its SMU or plate is None if that did not answer."""
        present: dict[str, Any] = {"smu": None, "plate": None, **self.instruments}
        return Bench(bench_file, self.clock, identities=self.identities, **present)


@contextmanager
def connect(bench_file: BenchFile, *, notice: Callable[[str], None], wire_log: Path | None = None) -> Iterator[Bench]:
    """Lock and open the bench, make it safe if it is live, and narrow the controller's limits to the file's.

    An exception in the block makes the bench safe. A block that ends well leaves it as it is.

    Parameters
    ----------
    bench_file
        From `load_bench`.
    notice
        Hears what is worth telling the operator.
    wire_log
        A file that records every byte.
    """
    with open_bench(bench_file, notice=notice, wire_log=wire_log) as bench:
        try:
            yield bench
        except BaseException as error:
            if doubts := bench.switch_off(patience_s=bench_file.limits.outage_s, notice=notice):
                error.add_note(str(NotSafe(doubts)))
                notice(str(NotSafe(doubts)))
            raise


@contextmanager
def open_bench(
    bench_file: BenchFile, *, notice: Callable[[str], None], wire_log: Path | None = None
) -> Iterator[Bench]:
    """As `connect`, for a caller that makes the bench safe itself."""
    with open_instruments(bench_file, notice=notice, wire_log=wire_log) as opened:
        if opened.problems:
            raise InputError("\n  ".join(opened.problems.values()))
        yield opened.as_bench(bench_file)


@contextmanager
def open_instruments(
    bench_file: BenchFile,
    *,
    notice: Callable[[str], None],
    wire_log: Path | None = None,
    transcript: Transcript | None = None,
    as_guardian: bool = False,
) -> Iterator[Opened]:
    """As `open_bench`, but an instrument that fails keeps none of the others from use."""
    with ExitStack() as stack:
        if not as_guardian:  # which has locks of its own
            stack.enter_context(lock_instruments(addressed_tables(bench_file), notice))
        clock: Clock = WallClock()
        if bench_file.clock:
            clock = virtual = VirtualClock(bench_file.clock.resource, bench_file.clock.speed)
            stack.callback(virtual.close)
        logs: list[Log] = []
        if wire_log:
            logs.append(log := WireLog(wire_log, notice))
            stack.callback(log.close)
        if transcript:
            transcript.begin(clock.now)
            logs.append(transcript)
        wiring = Wiring(lambda _, name, serial: VisaWire(name, serial, bench_file.visa_library), logs)
        yield stack.enter_context(open_on(wiring, clock, bench_file, notice, home_folder("borrowed")))


@contextmanager
def open_on(
    wiring: Wiring, clock: Clock, bench_file: BenchFile, notice: Callable[[str], None], notes_folder: Path | None
) -> Iterator[Opened]:
    opened = Opened(clock)
    driver: Any  # a class with a link of its own, or one on the SMU's lines
    with ExitStack() as stack:
        for role, table in _tables(bench_file).items():
            try:
                driver, options = find_driver(role, table)
                if issubclass(driver, Driver):
                    setup = DriverSetup(role, table, options, wiring, clock, notice, notes_folder)
                    instrument = driver(setup)
                    stack.callback(instrument.disconnect)
                    instrument.connect()
                    opened.instruments[role] = instrument
                elif "smu" in opened.instruments:
                    opened.instruments[role] = driver(opened.instruments["smu"], options)
            except WrongInstrument as error:
                opened.problems[role] = f"{error} {_driver_hint(role, error.identity)}".strip()
            except PvlabError as error:
                opened.problems[role] = str(error)
        _note_shared_bus(opened.instruments)
        for role, instrument in list(opened.instruments.items()):
            try:
                _take_over(bench_file, role, opened.instruments, notice)
                if bench_file.clock and role in ("smu", "plate") and not _is_twin(instrument):
                    raise BenchError(f"The {role} is real, so it cannot run on simulated time. Remove [clock].")
            except PvlabError as error:
                opened.problems[role] = str(error)
                del opened.instruments[role]
        yield opened


def _tables(bench_file: BenchFile) -> dict[str, Connection]:
    tables = {role: getattr(bench_file, role) for role in DRIVERS}
    return {
        role: table
        for role, table in tables.items()
        if table is not None and not (role in MAY_BE_MANUAL and table.driver.lower() == MANUAL)
    }


def addressed_tables(bench_file: BenchFile) -> dict[str, Connection]:
    """By role, the instruments that have a port."""
    return {role: table for role, table in _tables(bench_file).items() if _has_address(role, table)}


def _has_address(role: str, table: Connection) -> bool:
    return bool(table.resource.strip()) and issubclass(DRIVERS[role].get(table.driver.lower(), Driver), Driver)


def _driver_hint(role: str, identity: str) -> str:
    if not (fitting := driver_for(identity)):
        return ""
    return f'That model takes driver = "{fitting[1]}"' + ("." if fitting[0] == role else f" under [{fitting[0]}].")


def _note_shared_bus(instruments: Mapping[str, Any]) -> None:
    if "smu" in instruments and "plate" in instruments:
        smu, plate = instruments["smu"], instruments["plate"]
        smu.shares_bus_with_plate = canonical(smu.link.port) == canonical(plate.link.port)


def _is_twin(instrument: Driver) -> bool:
    return SIMULATED in instrument.identity if instrument.has_identity else is_loopback(instrument.link.port)


def _take_over(bench_file: BenchFile, role: str, instruments: Mapping[str, Any], notice: Callable[[str], None]) -> None:
    """Bring one instrument to a safe and known state."""
    instrument = instruments[role]
    if role in _FOUND_LIVE and instrument.is_live():
        notice(f"{_FOUND_LIVE[role]}. Making it safe first.")
        instrument.make_safe()
    if role == "lamp":
        if "shutter" not in instruments and instrument.is_on():
            notice("The lamp was found on. Making it safe first.")
            instrument.switch(False)
        instrument.set_irradiance(bench_file.lamp.irradiance_w_m2)
    if role == "plate":
        if isinstance(instrument, PlateDriver):
            instrument.secure_memory()
        instrument.set_limits(bench_file.limits.lowest_c, bench_file.limits.max_temperature_c)
