"""The peak-Voc method without its cooling."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pvlab._model.records import SweepRecord
from pvlab.procedures._by_voc import VocSeries
from pvlab.procedures._plan.order import Step
from pvlab.procedures._steps import light
from pvlab.procedures._steps.averaging import averaged, averaging_s
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.matching import VocTarget, read_rise


class VocOffsetProcedure(VocSeries):
    """Catch Voc as the shutter opens, and sweep without cooling: the fall of Voc gives the junction's rise."""

    _method = "voc-offset"

    def _measure_lit(self, step: Step, cells: Sequence[Cell]) -> None:
        self._settle(step)
        targets = self._catch_targets(step, cells)
        # The lamp is the same for all, so cells that are averaged take turns within one stretch of time.
        seconds = {cell: averaging_s(cell, step.temperature_c) for cell in cells}
        for direction in ("forward", "reverse"):
            due = [cell for cell in cells if seconds[cell] and direction in cell.directions(step.number)]
            if due:
                sweep_each = partial(self._sweep_each, step, {cell: targets[cell] for cell in due}, direction)
                for cell, record in zip(due, averaged(self._watched, seconds[due[0]], sweep_each), strict=True):
                    self._save_with_target(cell, record, targets[cell], matched=None)
        for cell in cells:
            for direction in cell.directions(step.number):
                (record,) = self._sweep_each(step, {cell: targets[cell]}, direction, False)
                self._save_with_target(cell, record, targets[cell], matched=None)
            if cell.missing[step.number].count("track"):
                cell.connect()
                self._track(step, cell)
        light.light_off(self._watched, self._batch.connected.last_v)

    def _sweep_each(
        self, step: Step, targets: dict[Cell, VocTarget], direction: str, is_repeat: bool
    ) -> list[SweepRecord]:
        swept = []
        for cell, target in targets.items():
            cell.connect()
            if not is_repeat:
                self._say_sweeping(step, cell)
            cell.sweeper.current_range_a()  # may short the cell once, so it comes before any waiting
            rise = read_rise(self._watched, target, cell.last_v)
            if rise.contact_changed:
                self._contact_changed(step, cell)
            if rise.voc_drifts:
                self._distrust_voc(cell)
            record = self._sweep_once(step, cell, direction, rise.v_oc + rise.light_shift_v)
            swept.append(replace(record, v_oc=rise.v_oc))
        return swept
