"""Emery's ways to know the junction's temperature under light, one procedure each."""

from collections.abc import Sequence

from pvlab.errors import Cause
from pvlab.physics import technology
from pvlab.procedures import opening
from pvlab.procedures.events import TransientSaved
from pvlab.procedures.matching import Match, Target, match_voc
from pvlab.procedures.plan import Step
from pvlab.procedures.series import TemperatureSeries
from pvlab.procedures.settling import POLL_PERIOD_S, poll_lit
from pvlab.procedures.station import Disturbed, VocScale
from pvlab.storage.runs.records import VocBurst, utc_now

# A transient that fits this much worse than the sample's best was not heating on one contact.
_ODD_TRANSIENT_FACTOR, _NOTICEABLE_K = 10.0, 0.05


class PeakVocProcedure(TemperatureSeries):
    """Catch Voc as the shutter opens, then cool the plate until Voc is back at that value."""

    _repeated_step: int | None = None

    def measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        station, model = self.station, self.station.model
        self.settle(step)
        target, last_v = self._catch_target(step)
        self.sweeper.current_range_a()  # may short the cell once, so it comes before any waiting
        for direction in directions:
            match = self._match(step, target, last_v)
            last_v = station.last.v_oc if station.last else match.v_oc
            self.sweep(
                step,
                direction,
                match.v_oc,
                dark_plate_c=target.scale.target_c,
                target_v=target.scale.target_v,
                target_uncertainty_v=target.uncertainty_v,
                matched=match.is_matched,
                voc_drifts=model.voc_drifts,
            )
        opening.light_off(station, last_v)

    def check_after_sweep(self, step: Step, v_oc: float) -> None:
        """A sweep only cools the junction. If it is warmer, and stays so, the sample has come loose."""
        station, scale = self.station, self.station.voc_scale
        if scale is None or station.last is None or self._repeated_step == step.number:
            return
        before_k, noise_k = scale.excess_k(station.last.v_oc), station.last.v_oc_noise / -scale.slope_v_per_k
        if scale.excess_k(v_oc) > before_k + 0.08 + 6 * noise_k:
            station.wait(2.0)
            if scale.excess_k(station.read_voc()) > before_k + 0.3 + 6 * noise_k:
                self._contact_changed(step)

    def _contact_changed(self, step: Step) -> None:
        """The dark and lit junction sat on different contacts, so the step is repeated, though only once."""
        if self._repeated_step != step.number:
            self._repeated_step = step.number
            raise Disturbed("the sample's thermal contact changed. Check the vacuum", cause=Cause.VACUUM)

    def _catch_target(self, step: Step) -> tuple[Target, float]:
        station, model, sample = self.station, self.station.model, self.recipe.sample
        dark_c = model.junction_c
        self.progress.phase(f"Catching Voc as the shutter opens at {step.temperature_c:g} °C")
        caught = opening.catch_voc(station, step.temperature_c, self.record_s)
        usual_v = _ODD_TRANSIENT_FACTOR * model.least_target_uncertainty_v
        noticeable_v = _NOTICEABLE_K * -model.voc_slope(step.irradiance_w_m2, caught.target_v)
        if not model.voc_drifts and caught.target_uncertainty_v > max(usual_v, noticeable_v):
            self._contact_changed(step)
        monitor = station.read_monitor()
        station.save(
            VocBurst(
                step.number,
                station.now(),
                utc_now(),
                step.temperature_c,
                step.irradiance_w_m2,
                caught.edge_s,
                caught.peak_v,
                caught.target_v,
                caught.target_uncertainty_v,
                caught.time_s,
                caught.voltage,
                caught.fit_time_s,
                caught.fit_voltage,
                caught.fitted_v,
            )
        )
        station.emit(TransientSaved(caught))
        model.learn_voc(step.irradiance_w_m2, dark_c, caught.target_v)
        scale = VocScale(caught.target_v, dark_c, model.voc_slope(step.irradiance_w_m2, caught.target_v))
        junctions = sample.cells_in_series * (technology(sample.technology).junctions if sample.technology else 1)
        return Target(scale, caught.target_uncertainty_v, monitor, junctions), opening.last_voltage(caught)

    def _match(self, step: Step, target: Target, last_v: float) -> Match:
        station = self.station
        if not station.model.voc_drifts:
            self.progress.phase(f"Cooling the plate until Voc is back at {target.scale.target_v:.4f} V")
            match = match_voc(station, target, last_v, band_k=self.match_band_k, deadline_s=self.match_deadline_s)
            if match.contact_changed:
                self._contact_changed(step)
            if not match.voc_drifts:
                if not match.is_matched:
                    self.notice(
                        f"At {step.temperature_c:g} °C the plate could not bring Voc back. The junction is about "
                        f"{target.scale.excess_k(match.v_oc):+.1f} K off, and the curve is flagged."
                    )
                return match
            self.notice("Voc rises under light, so it cannot serve as a thermometer. The plate's sensor is used.")
            station.model.voc_drifts, station.voc_scale, last_v = True, None, match.v_oc
        self.progress.phase(f"Settling under light at {step.temperature_c:g} °C")
        self.hold(step.temperature_c)
        return Match(poll_lit(station, last_v).v_oc, is_matched=False, voc_drifts=True)


class PlateProcedure(TemperatureSeries):
    """Hold the plate at the temperature under light, and take it for the junction's."""

    def measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        station = self.station
        self.settle(step)
        v_oc = opening.light_on(station)
        self.sweeper.current_range_a()  # may short the cell once, so it comes before any waiting
        for direction in directions:
            self.progress.phase(f"Settling under light at {step.temperature_c:g} °C")
            self.hold(step.temperature_c)
            v_oc = opening.light_on(station)
            self.sweep(step, direction, poll_lit(station, v_oc).v_oc)
        opening.light_off(station, v_oc)


class PulseProcedure(TemperatureSeries):
    """Light the sample only while it is swept, so that it has little time to heat."""

    def measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        for direction in directions:
            self.settle(step)
            self.flash(step, direction)

    def flash(self, step: Step, direction: str) -> None:
        v_oc = opening.light_on(self.station)
        self.sweep(step, direction, v_oc)
        opening.light_off(self.station, v_oc)


class FreeCoolingProcedure(PulseProcedure):
    """Heat the sample, switch the plate off, and sweep as it cools past each temperature."""

    def measure_lit(self, step: Step, directions: Sequence[str]) -> None:
        station, model = self.station, self.station.model
        station.poll()
        # Several irradiances at one temperature are swept on the way down, without heating again.
        if station.set_point_c is not None or model.lagged_plate_c < step.temperature_c - 3.0:
            self.settle(step)
            station.plate_off()
        self.progress.phase(f"Cooling freely to {step.temperature_c:g} °C")
        deadline_s = station.now() + self.settling_deadline_s
        while model.lagged_plate_c > step.temperature_c + self.band_k:
            if station.now() > deadline_s:
                self.skip(f"the sample did not cool to it within {self.settling_deadline_s:g} s")
            station.sleep(2 * POLL_PERIOD_S)
            station.poll()
        for direction in directions:
            station.poll()
            self.flash(step, direction)


PROCEDURES: dict[str, type[TemperatureSeries]] = {
    "peak-voc": PeakVocProcedure,
    "plate": PlateProcedure,
    "pulse": PulseProcedure,
    "free-cooling": FreeCoolingProcedure,
}
