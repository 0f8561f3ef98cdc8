"""What the SCPI source meters share."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, ScpiTwin, boolean, number
from sim_instruments.twins.source_unit import Model, Reading, SourceUnit

QUANTITIES = {"VOLT": "VOLTage", "CURR": "CURRent"}
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
OVERFLOW, NOT_MEASURED = 9.9e37, 9.91e37
LONGEST_LIST = 2500


class ScpiSourceMeter(ScpiTwin):
    list_values_per_command = 100
    left_over: ClassVar[dict[str, Any]] = {}  # what another program may leave behind

    def __init__(self, world: World, model: Model) -> None:
        super().__init__(world)
        self.model, self.unit = model, SourceUnit(world, model)
        self.on(":OUTPut#[:STATe]", lambda arguments: self.switch(boolean(arguments)))
        self.on(":OUTPut#[:STATe]?", lambda _: self.show(self.unit.output_on))
        self.on(":ABORt", lambda _: self.unit.abort())
        self.on(":SYSTem:LFRequency?", lambda _: str(round(self.settings.mains_hz)))
        for quantity in QUANTITIES:
            self._declare(quantity)

    def _declare(self, quantity: str) -> None:
        most, form = self.model.most(quantity), QUANTITIES[quantity]
        source, sense = f"[:SOURce#]:{form}", f"[:SENSe#]:{form}[:DC]"
        self.quantity(f"{source}[:LEVel][:IMMediate][:AMPLitude]", f"level {quantity}", 0.0, -most, most)
        for node, key in ((source, f"source range {quantity}"), (sense, f"range {quantity}")):
            self._declare_range(node, key, quantity)

        def values(arguments: list[str], before: tuple[float, ...] = ()) -> tuple[float, ...]:
            if len(arguments) > self.list_values_per_command or len(before) + len(arguments) > LONGEST_LIST:
                raise Refused(-223)
            levels = before + tuple(number([text], -most, most) for text in arguments)
            if not before:
                self.list_made(quantity)
            return levels

        key, node = f"list {quantity}", f"[:SOURce#]:LIST:{form}"
        self.setting(node, key, (), values)
        self.on(f"{node}?", lambda _: ",".join(map(self.show, self.values[key])))
        self.on(f"{node}:APPend", lambda more: self.values.update({key: values(more, self.values[key])}))
        self.on(f"{node}:POINts?", lambda _: str(len(self.values[key])))

    def _declare_range(self, node: str, key: str, quantity: str) -> None:
        def parse(arguments: list[str]) -> float:
            size = self.model.range_for(quantity, number(arguments, 0.0, self.model.most(quantity)))
            self.check_range(key, quantity, size)
            self.values[f"auto {key}"] = False
            return size

        self.setting(f"{node}:RANGe[:UPPer]", key, self.model.ranges[quantity][-1], parse)
        self.flag(f"{node}:RANGe:AUTO", f"auto {key}", True)

    def check_range(self, key: str, quantity: str, size: float) -> None:
        """Refuse a range that this model would refuse."""

    def list_made(self, quantity: str) -> None:
        """Hear that a new source list was begun."""

    def check_power(self, levels: Sequence[float] | None, limit: float) -> None:
        """Refuse a voltage sweep that would leave the power envelope."""
        if levels and self.values["function"] == "VOLT" and not self.model.can_give(max(map(abs, levels)), limit):
            raise Refused(826)

    def fixed_range(self, quantity: str) -> float | None:
        return None if self.values[f"auto range {quantity}"] else self.values[f"range {quantity}"]

    def program(self, *, limit: float, four_wire: bool, off_limit_a: float | None) -> None:
        function = self.values["function"]
        self.unit.fixed_range = {quantity: self.fixed_range(quantity) for quantity in QUANTITIES}
        level = self.values[f"level {function}"]
        self.unit.program(function=function, level=level, limit=limit, four_wire=four_wire, off_limit_a=off_limit_a)

    def power_up(self) -> None:
        if self.settings.smu_left_over:
            self.values.update(self.left_over)
        if self.settings.start_live:
            self.values.update({"level VOLT": 0.3, "limit CURR": 0.5})
            self.unit.switch(True)
        self.after_command()

    def switch(self, on: bool) -> None:
        self.unit.switch(on)

    def reset(self) -> None:
        self.unit.abort()
        self.unit.switch(False)
        super().reset()

    def press_output_key(self) -> None:
        self.unit.abort()
        self.unit.switch(False)
        self.after_command()

    def idle_at(self) -> float:
        return self.unit.idle_at

    def measured(self, reading: Reading, quantity: str) -> float:
        value = reading.voltage if quantity == "VOLT" else reading.current
        return value if math.isfinite(value) else OVERFLOW


def staircase(start: float, stop: float, points: int) -> list[float]:
    return [start + (stop - start) * index / max(points - 1, 1) for index in range(points)]
