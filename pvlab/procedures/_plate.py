"""The plate method."""

from collections.abc import Sequence

from pvlab.procedures._plan.order import Step
from pvlab.procedures._series import TemperatureSeries
from pvlab.procedures._steps import light
from pvlab.procedures._steps.settling import poll_lit


class PlateProcedure(TemperatureSeries):
    """Hold the plate at the temperature under light, and take it for the junction's."""

    _method = "plate"

    def _measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        watched = self._watched
        self._settle(step)
        v_oc = light.light_on(watched)
        self._sweeper.current_range_a()  # may short the cell once, so it comes before any waiting
        for direction in directions:
            self._progress.phase(f"Settling under light at {step.temperature_c:g} °C")
            self._hold(step.temperature_c)
            v_oc = light.light_on(watched)
            self._save(self._steady_sweep(step, direction, poll_lit(watched, v_oc).v_oc))
        light.light_off(watched, v_oc)
