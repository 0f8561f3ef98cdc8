"""The pulse method."""

from collections.abc import Sequence
from typing import ClassVar

from pvlab.config.recipe import Method
from pvlab.procedures._plan.order import Step
from pvlab.procedures._series import TemperatureSeries
from pvlab.procedures._steps import light


class PulseProcedure(TemperatureSeries):
    """Light the sample only while it is swept, so that it has little time to heat."""

    _method: ClassVar[Method] = "pulse"

    def _measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        for direction in directions:
            self._settle(step)
            self._flash(step, direction)

    def _flash(self, step: Step, direction: str) -> None:
        v_oc = light.light_on(self._watched)
        self._save(self._sweep(step, direction, v_oc))
        light.light_off(self._watched, v_oc)
