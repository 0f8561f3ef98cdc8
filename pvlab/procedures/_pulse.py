"""The pulse method."""

from collections.abc import Sequence
from typing import ClassVar

from pvlab.config.recipe import Method
from pvlab.procedures._plan.order import Step
from pvlab.procedures._series import TemperatureSeries
from pvlab.procedures._steps import light
from pvlab.procedures._steps.cell import Cell


class PulseProcedure(TemperatureSeries):
    """Light the sample only while it is swept, so that it has little time to heat."""

    _method: ClassVar[Method] = "pulse"

    def _measure_lit(self, step: Step, cells: Sequence[Cell]) -> None:
        for cell in cells:
            cell.connect()
            for direction in cell.directions(step.number):
                self._settle(step)
                self._flash(step, cell, direction)

    def _flash(self, step: Step, cell: Cell, direction: str) -> None:
        v_oc = light.light_on(self._watched)
        self._save(cell, self._sweep(step, cell, direction, v_oc))
        light.light_off(self._watched, v_oc)
