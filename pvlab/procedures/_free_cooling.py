"""The free-cooling method."""

from collections.abc import Sequence

from pvlab.procedures._plan.order import Step
from pvlab.procedures._pulse import PulseProcedure
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.settling import POLL_PERIOD_S

_REHEAT_BELOW_K = 3.0  # several irradiances are swept on the way down, until the sample is this much too cold


class FreeCoolingProcedure(PulseProcedure):
    """Heat the sample, switch the plate off, and sweep as it cools past each temperature."""

    _method = "free-cooling"

    def _measure_lit(self, step: Step, cells: Sequence[Cell]) -> None:
        watched, model, rules = self._watched, self._watched.model, self._recipe.settling
        watched.poll()
        if watched.set_point_c is not None or model.lagged_plate_c < step.temperature_c - _REHEAT_BELOW_K:
            self._settle(step)
            watched.plate_off()
        self._progress.phase(f"Cooling freely to {step.temperature_c:g} °C")
        deadline_s = watched.now() + rules.deadline_s
        while model.lagged_plate_c > step.temperature_c + rules.band_k:
            if watched.now() > deadline_s:
                self._skip(f"the sample did not cool to it within {rules.deadline_s:g} s")
            watched.sleep(2 * POLL_PERIOD_S)
            watched.poll()
        for cell in cells:
            cell.connect()
            for direction in cell.directions(step.number):
                watched.poll()
                self._flash(step, cell, direction)
