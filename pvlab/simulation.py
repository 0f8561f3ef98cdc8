"""Starts the simulated bench. No other module of pvlab knows the simulator, or its true values."""

import bisect
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from random import Random
from statistics import fmean
from typing import Any

import numpy as np

from pvlab._advice import Option
from pvlab.config import BenchFile
from pvlab.errors import BenchError, InputError
from pvlab.physics import spectrum
from sim_instruments.bench import TrueState, VirtualBench
from sim_instruments.bench_file import BENCH_NAME as BENCH_NAME
from sim_instruments.bench_file import bench_tables
from sim_instruments.cells import Cell, make_cell, sibling
from sim_instruments.faults import FAULT_KINDS, LINK_FAULTS, Fault
from sim_instruments.faults import LINKED_ROLES as LINKED_ROLES
from sim_instruments.settings import CARD_CHANNELS, CELL_KEYS, MOST_CHANNELS, Settings, parse_settings

__all__ = [
    "FAULT_KINDS",
    "LINK_FAULTS",
    "SimulatedBench",
    "SimulationSettings",
    "TrueState",
    "parse_overrides",
    "simulated_bench",
    "simulated_bench_file",
]


@dataclass(frozen=True)
class SimulationSettings:
    """The simulated cell and bench. One seed gives one result."""

    cell: str = "perc"
    seed: int = 0
    speed: float | None = None  # bench seconds to a wall second. None: as fast as it can go
    overrides: dict[str, str] = field(default_factory=dict)  # the --sim-set pairs
    custom_cell: dict[str, Any] | None = None
    area_cm2: float | None = None
    # For several cells: each one's "channel", and its "technology", "area_cm2" and "cells_in_series" if those differ.
    samples: list[dict[str, Any]] | None = None


def parse_overrides(pairs: Sequence[str]) -> dict[str, str]:
    """Check KEY=VALUE pairs. Repeated faults add up; of any other key the last value holds.

    Parameters
    ----------
    pairs
        Such as "contact_w_m2k=300".

    Returns
    -------
    dict[str, str]
        For `SimulationSettings.overrides`.
    """
    overrides: dict[str, str] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(Option("sim_set"), f" {pair!r} must read KEY=VALUE, such as contact_w_m2k=300.")
        overrides[key] = f"{overrides[key]},{value}" if key == "fault" and key in overrides else value
    _checked(
        {"switch": "relays", "channels": str(MOST_CHANNELS)} | overrides if _names_channels(overrides) else overrides
    )
    return overrides


def _names_channels(overrides: dict[str, str]) -> bool:
    """Only the recipe can tell whether those exist."""
    return "switch" not in overrides and any(key.endswith("_channels") for key in overrides)


class SimulatedBench:
    """A running simulated bench: the file that leads to it, and the truth about it."""

    def __init__(self, bench: VirtualBench, speed: float | None) -> None:
        self._bench, self._cells = bench, {channel: site.cell for channel, site in bench.world.sites.items()}
        self._clock_offset_s = bench.server.started_at if speed == 1 else 0.0
        tables = bench_tables(bench.world.settings, list(self._cells.values()), bench.addresses, speed)
        self.bench_file = BenchFile.model_validate(tables)
        self.samples: dict[int, dict[str, Any]] = {
            channel: {name: getattr(cell, name) for name in ("area_cm2", "technology", "cells_in_series")}
            for channel, cell in self._cells.items()
        }
        self.sample = self.samples[1]

    def true_key_points(self, temperature_c: float, irradiance_w_m2: float, channel: int = 1) -> dict[str, float]:
        """The model cell's exact i_sc, v_oc, i_mp, v_mp, p_mp and ff."""
        return self._bench.server.call(lambda: self._cells[channel].key_points(temperature_c, irradiance_w_m2))

    def true_ppm_per_k(
        self,
        temperatures_c: Sequence[float],
        irradiance_w_m2: float,
        reference_c: float = 25.0,
        *,
        under_am15g: bool = False,
        channel: int = 1,
    ) -> dict[str, float | None]:
        """Relative slopes of straight lines through the exact values; None from a single temperature."""
        distinct = sorted(set(temperatures_c))
        cell = self._cells[channel].under(spectrum("am15g")) if under_am15g else self._cells[channel]
        points = self._bench.server.call(lambda: [cell.key_points(one_c, irradiance_w_m2) for one_c in distinct])
        truth: dict[str, float | None] = dict.fromkeys(("v_oc", "i_sc", "i_mp", "v_mp", "p_mp", "ff"))
        if len(distinct) > 1:
            for name in truth:
                slope, value = np.polyfit(np.subtract(distinct, reference_c), [p[name] for p in points], 1)
                truth[name] = float(1e6 * slope / value)
        return truth

    def sweep_truth(self, clock_time_s: float, *more_s: float) -> dict[str, float | None]:
        """The junction's true temperatures for the last sweep begun by then; None if there was none.

        With more times it is the mean, as for a curve that is the mean of those sweeps.
        """
        sweeps = self._bench.world.sweeps  # only ever appended to, so safe to read from here
        times_s = [time_s - self._clock_offset_s for time_s in (clock_time_s, *more_s)]
        counts = [bisect.bisect_right(sweeps, time_s, key=lambda s: s.time_s) for time_s in times_s]
        names = ("dark_junction_c", "sweep_junction_c")
        return {name: fmean(getattr(sweeps[n - 1], name) for n in counts) if all(counts) else None for name in names}

    def change_filter(self, irradiance_w_m2: float) -> None:
        """Do what an operator does to a lamp that is set by hand."""
        self._bench.server.call(lambda: setattr(self._bench.world.light, "level_w_m2", irradiance_w_m2))

    def turn_valve(self, to_hold: bool) -> None:
        """Do what an operator does to a vacuum valve that is worked by hand."""
        self._bench.server.call(lambda: self._bench.world.turn_valve(to_hold))

    def lift_probes(self, channel: int) -> None:
        """From now on one of several cells has no electrical contact."""
        self._bench.server.call(lambda: self._bench.world.lift_probes(channel))

    def weld(self, channel: int) -> None:
        """From now on this channel's relays are closed, whatever the switch is told."""
        self._bench.server.call(lambda: self._bench.world.weld(channel))

    def loosen(self, channel: int) -> None:
        """From now on one of several cells does not lie flat on the plate."""
        self._bench.server.call(lambda: self._bench.world.loosen(channel))

    def surface_c(self) -> float:
        """What a perfect thermometer reads on the plate, where the sample lies [°C]."""
        return self._bench.server.call(self._bench.world.plate.surface)[0]

    def state(self) -> TrueState:
        """The bench as it is, whatever its instruments say."""
        return self._bench.state()

    def inject(
        self,
        kind: str,
        *,
        lasting: bool = False,
        role: str | None = None,
        at_s: float | None = None,
        at_command: int | None = None,
    ) -> None:
        """Add a fault: at a bench time, at the Nth command to any instrument, or else at once."""
        fault = Fault(kind, at_s=at_s, at_command=at_command, lasting=lasting, role=role)
        self._bench.server.call(lambda: self._bench.injector.add(fault))

    def repair(self) -> None:
        """End every fault."""
        self._bench.server.call(self._bench.injector.repair)

    def check_running(self) -> None:
        """Raise if the simulator itself has broken down."""
        if failure := self._bench.server.failure:
            raise BenchError(f"The simulator broke down: {failure!r}.") from failure


@contextmanager
def simulated_bench(
    settings: SimulationSettings | None = None, *, free_running: bool = False
) -> Iterator[SimulatedBench]:
    """Serve a simulated bench on loopback, until the block ends.

    Parameters
    ----------
    settings
        By default a PERC cell on the default bench.
    free_running
        Let its time pass while no run holds its clock.
    """
    settings = settings or SimulationSettings()
    speed, bench_settings = settings.speed, _bench_for(settings)
    if speed is not None and not (math.isfinite(speed) and speed > 0):
        raise InputError(Option("speed"), f" is {speed:g}, but must be above 0: bench seconds to a wall second.")
    cells, idle_speed = _make_cells(settings, bench_settings), (speed or 1.0) if free_running else 0.0
    try:
        bench = VirtualBench(cells, bench_settings, seed=settings.seed, real_time=speed == 1, idle_speed=idle_speed)
    except ValueError as error:
        raise InputError(Option("sim_set"), f": {error}") from error
    try:
        simulated = SimulatedBench(bench, speed)
        yield simulated
    finally:
        bench.stop()
    simulated.check_running()


def simulated_bench_file(settings: SimulationSettings) -> BenchFile:
    """The file that such a bench would have, without starting it: its addresses lead nowhere.

    Parameters
    ----------
    settings
        The cell, and the changes to the default bench.
    """
    bench_settings = _bench_for(settings)
    return BenchFile.model_validate(bench_tables(bench_settings, _make_cells(settings, bench_settings), {}, None))


def _bench_for(settings: SimulationSettings) -> Settings:
    """Several cells bring a switch that has room for them."""
    last = max((sample["channel"] for sample in settings.samples or ()), default=0)
    needed = {"switch": "keithley2700" if last <= CARD_CHANNELS else "relays", "channels": str(last)} if last else {}
    return _checked(needed | settings.overrides, settings.seed)


def _checked(overrides: dict[str, str], seed: int = 0) -> Settings:
    try:
        return parse_settings(overrides, seed)
    except ValueError as error:
        raise InputError(Option("sim_set"), f": {error}") from error


def _make_cells(settings: SimulationSettings, bench: Settings) -> list[Cell]:
    custom = (settings.custom_cell or {}) | {key: value for key in CELL_KEYS if (value := getattr(bench, key))}
    wanted = {sample["channel"]: sample for sample in settings.samples or ()}
    lab_seed = settings.seed if bench.lab_seed is None else bench.lab_seed  # a resumed run finds the same cells

    def on_channel(channel: int) -> Cell:
        own = wanted.get(channel, {})
        name, area_cm2 = own.get("technology") or settings.cell, own.get("area_cm2") or settings.area_cm2
        in_series = {"cells_in_series": count} if (count := own.get("cells_in_series", 1)) > 1 else {}
        cell = make_cell(name, area_cm2=area_cm2, spectrum=bench.spectrum, custom=in_series | custom)
        return sibling(cell, Random(f"{lab_seed}:cell:{channel}")) if bench.cells > 1 else cell

    try:
        return [on_channel(channel) for channel in range(1, bench.cells + 1)]
    except ValueError as error:
        raise InputError(str(error)) from error
