"""What a run has learnt about its sample: how it follows the plate, and how Voc follows it."""

import math
from dataclasses import dataclass, field

import numpy as np

from pvlab.physics import technology, voc_slope
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2

# dVoc/dT over Voc for a cell of unknown kind, until two steps have measured it. The cooling loop converges
# if this is off by a factor of two, and most surely if it is too large.
_TYPICAL_VOC_COEFFICIENT_PER_K = -0.003
# An offset has jumped if it changes by this factor and this much more. The first rests on a guessed Voc slope.
_FIRST_JUMP_FACTOR, _JUMP_FACTOR, _JUMP_K = 2.2, 1.08, 0.07
_JUMP_SIGMAS = 4.0
QUICK_S = 2.5  # a wafer's time constant is less, even on a poor contact. That of a sample on glass is more
_LEAST_OFFSET_K = 0.1  # a ratio of smaller offsets is noise
_SCALABLE_OFFSET_K = 0.3  # a smaller one is too near the noise to scale to other light levels
_LEAST_SPAN_K, _FLATTEST_VOC_PER_K = 2.0, -2e-4  # for a measured slope to be believed
_PLAUSIBLE_SLOPES = (0.3, 2.0)  # times the typical one. Beyond that, the recipe's cell is not the one on the plate


@dataclass
class SampleModel:
    """A sample that follows the plate, and the light's heat, with one time constant."""

    technology: str | None = None
    cells_in_series: int = 1
    time_constant_s: float = 0.0
    offset_k_per_sun: float = 0.0  # the plate cooling that undoes the light's heat
    voc_drifts: bool = False  # once seen, it holds for the rest of the run
    voc_wander_v: float = 0.0  # the standard deviation of a steady Voc over seconds, which averaging does not remove
    flicker: float = 0.0  # of the lamp, as in `HeatingTest`
    lagged_plate_c: float = math.nan
    light_heat_k: float = 0.0  # what the light adds to the junction just now
    least_target_uncertainty_v: float = math.inf  # of the transients so far
    _has_matched: bool = False
    _last_plate_c: float = math.nan
    _voc_by_irradiance: dict[float, dict[float, float]] = field(default_factory=dict)

    @property
    def junction_c(self) -> float:
        """On the plate sensor's scale, before the room correction."""
        return self.lagged_plate_c + self.light_heat_k

    @property
    def is_quick(self) -> bool:
        return self.time_constant_s < QUICK_S

    @property
    def junctions(self) -> int:
        """In series."""
        return self.cells_in_series * (technology(self.technology).junctions if self.technology else 1)

    def offset_k(self, irradiance_w_m2: float) -> float:
        return self.offset_k_per_sun * irradiance_w_m2 / STANDARD_IRRADIANCE_W_M2

    def heat_to_come_k(self, irradiance_w_m2: float) -> float:
        """Under this light. In the dark it is negative, until the junction has cooled."""
        return self.offset_k(irradiance_w_m2) - self.light_heat_k

    def follow_plate(self, seconds: float, plate_c: float) -> None:
        """Take the plate to have moved evenly since its last reading."""
        if math.isnan(self.lagged_plate_c) or self.time_constant_s <= 0:
            self.lagged_plate_c = plate_c
        elif seconds > 0:
            ramp_lag_k = (plate_c - self._last_plate_c) / seconds * self.time_constant_s
            left_over_k = (self.lagged_plate_c - self._last_plate_c + ramp_lag_k) * self._remaining(seconds)
            self.lagged_plate_c = plate_c - ramp_lag_k + left_over_k
        self._last_plate_c = plate_c

    def follow_light(self, seconds: float, irradiance_w_m2: float) -> None:
        settled_k = self.offset_k(irradiance_w_m2)
        self.light_heat_k = settled_k + (self.light_heat_k - settled_k) * self._remaining(seconds)

    def learn_offset(
        self, offset_k: float, irradiance_w_m2: float, noise_k: float, *, is_by_slope: bool = False
    ) -> bool:
        """Carry a step's cooling offset forward. Returns whether it jumped, which means that the contact changed.

        One that was read off Voc, and not off the plate, is no better than Voc's slope.
        """
        before_k = self.offset_k(irradiance_w_m2)
        factor = _JUMP_FACTOR if self._has_matched else _FIRST_JUMP_FACTOR
        has_jumped = max(offset_k, before_k) > factor * min(offset_k, before_k) + _JUMP_K + _JUMP_SIGMAS * noise_k
        if has_jumped and before_k > _LEAST_OFFSET_K:
            # A worse contact slows the sample as much as it heats it.
            self.time_constant_s *= max(offset_k, _LEAST_OFFSET_K) / before_k
        if has_jumped or offset_k > _SCALABLE_OFFSET_K:
            self.offset_k_per_sun = max(0.0, offset_k) * STANDARD_IRRADIANCE_W_M2 / irradiance_w_m2
            self.light_heat_k += offset_k - before_k
            spans_k = [np.ptp(list(by_temperature)) for by_temperature in self._voc_by_irradiance.values()]
            self._has_matched = not is_by_slope or max(spans_k, default=0.0) > _LEAST_SPAN_K
        return has_jumped

    def learn_voc(self, irradiance_w_m2: float, temperature_c: float, v_oc: float) -> None:
        self._voc_by_irradiance.setdefault(irradiance_w_m2, {})[temperature_c] = v_oc

    def voc_slope(self, irradiance_w_m2: float, v_oc: float) -> float:
        """dVoc/dT [V/K]: measured at the nearest irradiance, or else from the band gap, or else typical."""
        for level in sorted(self._voc_by_irradiance, key=lambda g: abs(math.log(g / irradiance_w_m2))):
            temperature_c, voltage = np.transpose(list(self._voc_by_irradiance[level].items()))
            slope = float(np.polyfit(temperature_c, voltage, 1)[0]) if np.ptp(temperature_c) > _LEAST_SPAN_K else 0.0
            if slope < min(0.0, _FLATTEST_VOC_PER_K * v_oc):
                return slope
        if self.technology is not None:
            kind, junction_c = technology(self.technology), self.lagged_plate_c
            junctions = self.junctions
            gap_ev = kind.gap_intercept_ev / kind.junctions
            slope = junctions * float(voc_slope(v_oc / junctions, gap_ev, temperature_c=junction_c))
            if _PLAUSIBLE_SLOPES[0] < slope / (_TYPICAL_VOC_COEFFICIENT_PER_K * v_oc) < _PLAUSIBLE_SLOPES[1]:
                return slope
        return _TYPICAL_VOC_COEFFICIENT_PER_K * v_oc

    def _remaining(self, seconds: float) -> float:
        return math.exp(-seconds / self.time_constant_s) if self.time_constant_s > 0 else 0.0
