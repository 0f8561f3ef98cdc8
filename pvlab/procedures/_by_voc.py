"""What the methods share that read the junction's temperature off Voc."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pvlab._model.records import SweepRecord, TransientRecord, utc_now
from pvlab.errors import Cause
from pvlab.procedures._events import TransientSaved
from pvlab.procedures._plan.order import Step
from pvlab.procedures._series import TemperatureSeries
from pvlab.procedures._steps import light
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.matching import VocTarget
from pvlab.procedures._steps.settling import await_dark_temperature
from pvlab.procedures._watch.watched_bench import Disturbed, VocScale

# A transient that fits this much worse than the sample's best was not heating on one contact.
_ODD_TRANSIENT_FACTOR, _NOTICEABLE_K = 10.0, 0.05
# A junction that is warmer after its sweep by the first is looked at again after a wait. By the second, it is loose.
_SUSPECT_K, _LOOSE_K, _SECOND_LOOK_S = 0.08, 0.3, 2.0
_WARMER_SIGMAS = 6.0  # every sweep is tested, and a false alarm costs a whole step


class VocSeries(TemperatureSeries):
    def _catch_targets(
        self, step: Step, cells: Sequence[Cell], after_the_last: Callable[[], None] = lambda: None
    ) -> dict[Cell, VocTarget]:
        """Catch each cell's Voc at its dark temperature. The light stays on after the last."""
        targets = {}
        for cell in cells:
            cell.connect()
            if cell is not cells[0]:
                await_dark_temperature(self._watched, self._recipe.settling.band_k)
            targets[cell] = self._catch_target(step, cell, after_the_last if cell is cells[-1] else None)
        return targets

    def _catch_target(self, step: Step, cell: Cell, stay_lit_and: Callable[[], None] | None) -> VocTarget:
        watched, model = self._watched, cell.model
        dark_c, monitors = model.junction_c, []

        def at_its_end() -> None:
            monitors.append(watched.read_monitor())
            if stay_lit_and:
                stay_lit_and()

        self._progress.phase(f"Catching Voc as the shutter opens at {step.temperature_c:g} °C{cell.named}")
        record_s = self._recipe.peak_voc.record_s
        caught = light.catch_voc(
            watched,
            step.temperature_c,
            record_s,
            is_brief=model.is_quick,
            ends_dark=not stay_lit_and,
            at_its_end=at_its_end,
        )
        usual_v = _ODD_TRANSIENT_FACTOR * model.least_target_uncertainty_v
        noticeable_v = _NOTICEABLE_K * -model.voc_slope(step.irradiance_w_m2, caught.target_v)
        odd_v = max(usual_v, noticeable_v + _WARMER_SIGMAS * model.voc_wander_v)
        if not model.voc_drifts and caught.target_uncertainty_v > odd_v:
            self._contact_changed(step, cell)
        watched.save(TransientRecord(step.number, watched.now(), utc_now(), caught, cell.channel))
        watched.emit(TransientSaved(caught, cell.channel))
        model.learn_voc(step.irradiance_w_m2, dark_c, caught.target_v)
        scale = VocScale(caught.target_v, dark_c, model.voc_slope(step.irradiance_w_m2, caught.target_v))
        cell.last_v, cell.scale = light.last_voltage(caught), None if model.voc_drifts else scale
        return VocTarget(scale, caught.target_uncertainty_v, monitors[0], model.junctions)

    def _save_with_target(self, cell: Cell, record: SweepRecord, target: VocTarget, matched: bool | None) -> None:
        record = replace(
            record,
            dark_plate_c=target.scale.target_c,
            target_v=target.scale.target_v,
            target_uncertainty_v=target.uncertainty_v,
            matched=matched,
            voc_drifts=cell.model.voc_drifts,
        )
        self._save(cell, record)

    def _check_after_sweep(self, step: Step, cell: Cell) -> None:
        """A sweep only cools the junction. If it is warmer, and stays so, the sample has come loose."""
        watched, scale = self._watched, self._watched.voc_scale
        if scale is None or watched.last is None or cell.repeated_step == step.number:
            return
        noise_k = max(watched.last.v_oc_noise, watched.model.voc_wander_v) / -scale.slope_v_per_k
        before_k = scale.excess_k(watched.last.v_oc) + _WARMER_SIGMAS * noise_k
        if scale.excess_k(cell.last_v) > before_k + _SUSPECT_K:
            watched.wait(_SECOND_LOOK_S)
            if scale.excess_k(watched.read_voc()) > before_k + _LOOSE_K:
                self._contact_changed(step, cell)

    def _contact_changed(self, step: Step, cell: Cell) -> None:
        """The dark and lit junction sat on different contacts, so the step is repeated, though only once."""
        if cell.repeated_step != step.number:
            cell.repeated_step = step.number
            raise Disturbed(f"the sample's thermal contact changed{cell.named}. Check the vacuum", cause=Cause.VACUUM)

    def _distrust_voc(self, cell: Cell) -> None:
        self._notice(
            f"Voc rises under light{cell.named}, so it does not show the temperature. The plate's sensor is used."
        )
        cell.model.voc_drifts, cell.scale, self._watched.voc_scale = True, None, None
