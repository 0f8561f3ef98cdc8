"""NREL's peak-Voc method (Emery et al. 1996)."""

from collections.abc import Sequence
from dataclasses import replace

from pvlab._model.records import TransientRecord, utc_now
from pvlab.errors import Cause
from pvlab.procedures._events import TransientSaved
from pvlab.procedures._plan.order import Step
from pvlab.procedures._series import TemperatureSeries
from pvlab.procedures._steps import light
from pvlab.procedures._steps.matching import Match, VocTarget, match_voc
from pvlab.procedures._steps.settling import poll_lit
from pvlab.procedures._watch.watched_bench import Disturbed, VocScale

# A transient that fits this much worse than the sample's best was not heating on one contact.
_ODD_TRANSIENT_FACTOR, _NOTICEABLE_K = 10.0, 0.05
# A junction that is warmer after its sweep by the first is looked at again after a wait. By the second, it is loose.
_SUSPECT_K, _LOOSE_K, _SECOND_LOOK_S = 0.08, 0.3, 2.0
_WARMER_SIGMAS = 6.0  # every sweep is tested, and a false alarm costs a whole step


class PeakVocProcedure(TemperatureSeries):
    """Catch Voc as the shutter opens, then cool the plate until Voc is back at that value."""

    _method = "peak-voc"
    _repeated_step: int | None = None

    def _measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        watched, model = self._watched, self._watched.model
        self._settle(step)
        target, last_v = self._catch_target(step)
        self._sweeper.current_range_a()  # may short the cell once, so it comes before any waiting
        for direction in directions:
            match = self._match(step, target, last_v)
            last_v = watched.last.v_oc if watched.last else match.v_oc
            record = replace(
                self._steady_sweep(step, direction, match.v_oc, match.light_shift_v),
                dark_plate_c=target.scale.target_c,
                target_v=target.scale.target_v,
                target_uncertainty_v=target.uncertainty_v,
                matched=match.is_matched,
                voc_drifts=model.voc_drifts,
            )
            self._save(record)
        light.light_off(watched, last_v)

    def _check_after_sweep(self, step: Step, v_oc: float) -> None:
        """A sweep only cools the junction. If it is warmer, and stays so, the sample has come loose."""
        watched, scale = self._watched, self._watched.voc_scale
        if scale is None or watched.last is None or self._repeated_step == step.number:
            return
        noise_k = max(watched.last.v_oc_noise, watched.model.voc_wander_v) / -scale.slope_v_per_k
        before_k = scale.excess_k(watched.last.v_oc) + _WARMER_SIGMAS * noise_k
        if scale.excess_k(v_oc) > before_k + _SUSPECT_K:
            watched.wait(_SECOND_LOOK_S)
            if scale.excess_k(watched.read_voc()) > before_k + _LOOSE_K:
                self._contact_changed(step)

    def _contact_changed(self, step: Step) -> None:
        """The dark and lit junction sat on different contacts, so the step is repeated, though only once."""
        if self._repeated_step != step.number:
            self._repeated_step = step.number
            raise Disturbed("the sample's thermal contact changed. Check the vacuum", cause=Cause.VACUUM)

    def _catch_target(self, step: Step) -> tuple[VocTarget, float]:
        watched, model = self._watched, self._watched.model
        dark_c = model.junction_c
        self._progress.phase(f"Catching Voc as the shutter opens at {step.temperature_c:g} °C")
        caught = light.catch_voc(watched, step.temperature_c, self._recipe.peak_voc.record_s)
        usual_v = _ODD_TRANSIENT_FACTOR * model.least_target_uncertainty_v
        noticeable_v = _NOTICEABLE_K * -model.voc_slope(step.irradiance_w_m2, caught.target_v)
        if not model.voc_drifts and caught.target_uncertainty_v > max(
            usual_v, noticeable_v + _WARMER_SIGMAS * model.voc_wander_v
        ):
            self._contact_changed(step)
        monitor = watched.read_monitor()
        watched.save(TransientRecord(step.number, watched.now(), utc_now(), caught))
        watched.emit(TransientSaved(caught))
        model.learn_voc(step.irradiance_w_m2, dark_c, caught.target_v)
        scale = VocScale(caught.target_v, dark_c, model.voc_slope(step.irradiance_w_m2, caught.target_v))
        return VocTarget(scale, caught.target_uncertainty_v, monitor, model.junctions), light.last_voltage(caught)

    def _match(self, step: Step, target: VocTarget, last_v: float) -> Match:
        watched, rules = self._watched, self._recipe.peak_voc
        if not watched.model.voc_drifts:
            self._progress.phase(f"Cooling the plate until Voc is back at {target.scale.target_v:.4f} V")
            match = match_voc(watched, target, last_v, band_k=rules.match_band_k, deadline_s=rules.deadline_s)
            if match.contact_changed:
                self._contact_changed(step)
            if not match.voc_drifts:
                if not match.is_matched:
                    self._notice(
                        f"At {step.temperature_c:g} °C the plate could not bring Voc back. The junction is about "
                        f"{target.scale.excess_k(match.v_oc):+.1f} K off, and the curve is flagged."
                    )
                return match
            self._notice("Voc rises under light, so it does not show the temperature. The plate's sensor is used.")
            watched.model.voc_drifts, watched.voc_scale, last_v = True, None, match.v_oc
        self._progress.phase(f"Settling under light at {step.temperature_c:g} °C")
        self._hold(step.temperature_c)
        return Match(poll_lit(watched, last_v).v_oc, is_matched=False, voc_drifts=True)
