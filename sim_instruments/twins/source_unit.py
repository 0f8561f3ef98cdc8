"""The analogue half of every source meter: source, meter, and a timed run of readings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sim_instruments.model.circuit import Source
from sim_instruments.model.world import World

OVER_RANGE = 1.05  # a range reads this far past its name
# Noise of a reading over one mains cycle, as a share of the range.
VOLTAGE_NOISE, CURRENT_NOISE = 3e-6, 2e-6


@dataclass(frozen=True)
class Model:
    name: str
    ranges: dict[str, tuple[float, ...]]  # for "VOLT" and "CURR"
    over_range: float = OVER_RANGE
    # Beyond each voltage, the most current [V, A]: the steps of the power envelope.
    envelope: tuple[tuple[float, float], ...] = ()

    def can_give(self, voltage: float, current: float) -> bool:
        return all(abs(voltage) <= beyond_v or abs(current) <= most_a for beyond_v, most_a in self.envelope)

    def most(self, quantity: str) -> float:
        return round(self.ranges[quantity][-1] * self.over_range, 6)

    def range_for(self, quantity: str, value: float) -> float:
        """The lowest range that holds `value`."""
        ranges = self.ranges[quantity]
        return next((size for size in ranges if abs(value) <= size * self.over_range * 1.000001), ranges[-1])


class Reading(NamedTuple):
    time_s: float
    voltage: float  # infinite when over range
    current: float
    level: float  # as programmed
    limited: bool


def decades(lowest: float, highest: float) -> tuple[float, ...]:
    count = round(math.log10(highest / lowest)) + 1
    return tuple(float(f"{lowest * 10**step:.3g}") for step in range(count))


class SourceUnit:
    def __init__(self, world: World, model: Model) -> None:
        self.world, self.model = world, model
        self.output_on = False
        self.idle_at = 0.0
        self.fixed_range: dict[str, float | None] = {"VOLT": None, "CURR": None}
        self._wanted = Source(True, 0.0, 1e-4, 0.0)
        self._off_limit_a: float | None = None
        self._run = 0
        self._random = world.random("meter")

    @property
    def running(self) -> bool:
        return self.idle_at > self.world.now

    def program(self, *, function: str, level: float, limit: float, four_wire: bool, off_limit_a: float | None) -> None:
        """Set the source. With the output off it is 0 V limited to `off_limit_a`, or open for None."""
        lead_ohm = 0.0 if four_wire else self.world.settings.lead_resistance_ohm
        self._off_limit_a = off_limit_a
        if not self.running:
            self._wanted = Source(function == "VOLT", level, limit, lead_ohm)
        self._connect()

    def switch(self, on: bool) -> None:
        self.output_on = on
        self._connect()

    def start(
        self,
        levels: Sequence[float] | None,
        *,
        count: int,
        period_s: float,
        nplc: float,
        store: Callable[[Reading], None],
        done: Callable[[], None],
    ) -> None:
        """Take `count` readings, stepping through `levels` if there are any."""
        world, began_s = self.world, self.world.now
        period_s *= world.settings.smu_slowness
        self._run += 1
        run, self.idle_at = self._run, began_s + count * period_s
        if levels and self._wanted.forces_voltage:
            world.note_sweep()
        elif count > 1:
            world.note_burst()

        def step(index: int) -> None:
            if run == self._run and index > 0:
                store(self.read(nplc))
            if run != self._run:  # aborted, perhaps by that very reading
                return
            if index == count:
                done()
                return
            if levels:
                wanted, level = self._wanted, levels[index % len(levels)]
                self._wanted = Source(wanted.forces_voltage, level, wanted.limit, wanted.lead_ohm)
                self._connect()
            world.at(began_s + (index + 1) * period_s, lambda: step(index + 1))

        step(0)

    def abort(self) -> None:
        self._run += 1
        self.idle_at = 0.0

    def is_limited(self) -> bool:
        return self.output_on and self.world.measure(self._wanted).limited

    def _connect(self) -> None:
        if self.output_on:
            self.world.source = self._wanted
        elif self._off_limit_a is None:
            self.world.source = None
        else:
            self.world.source = Source(True, 0.0, self._off_limit_a, self.world.settings.lead_resistance_ohm)

    def read(self, nplc: float) -> Reading:
        source = self.world.source
        voltage, current, limited = self.world.measure(source, nplc) if source else (0.0, 0.0, False)
        spread = self.world.settings.meter_noise / math.sqrt(nplc)
        return Reading(
            self.world.now,
            self._digitise("VOLT", voltage, VOLTAGE_NOISE * spread),
            self._digitise("CURR", current, CURRENT_NOISE * spread),
            self._wanted.level,
            limited,
        )

    def _digitise(self, quantity: str, value: float, noise: float) -> float:
        sourced = self._wanted.forces_voltage == (quantity == "VOLT")
        size = (None if sourced else self.fixed_range[quantity]) or self.model.range_for(quantity, value)
        if abs(value) > size * self.model.over_range * 1.001:
            return math.inf
        return value + self._random.gauss(0.0, noise * size)
