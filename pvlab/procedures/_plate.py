"""The plate method."""

from collections.abc import Sequence

from pvlab.procedures._plan.order import Step
from pvlab.procedures._series import TemperatureSeries
from pvlab.procedures._steps import light
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.settling import poll_lit


class PlateProcedure(TemperatureSeries):
    """Hold the plate at the temperature under light, and take it for the junction's."""

    _method = "plate"

    def _measure_lit(self, step: Step, cells: Sequence[Cell]) -> None:
        watched = self._watched
        self._settle(step)
        for cell in cells:
            cell.connect()
            v_oc = light.light_on(watched)
            cell.sweeper.current_range_a()  # may short the cell once, so it comes before any waiting
            for direction in cell.directions(step.number):
                self._settle_lit(step)
                v_oc = light.light_on(watched)
                self._save(cell, self._steady_sweep(step, cell, direction, poll_lit(watched, v_oc).v_oc))
            self._track(step, cell)
        light.light_off(watched, v_oc)
