"""Voc of the lit, open cell: quickly, for the thousands of nearly equal readings in a burst."""

import math

from sim_instruments.cells import Cell

# Within these of the last exact solution, its tangent is good to about a microvolt.
_NEAR_K, _NEAR_LIGHT, _NEAR_S = 0.1, 0.005, 0.02


class OpenCircuit:
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._time_s, self._temperature_c, self._irradiance_w_m2, self._voltage = -math.inf, 0.0, 1.0, 0.0
        self._slopes: tuple[float, float] | None = None

    def voltage(self, time_s: float, temperature_c: float, irradiance_w_m2: float) -> float:
        warmer_k, brighter = temperature_c - self._temperature_c, math.log(irradiance_w_m2 / self._irradiance_w_m2)
        if time_s - self._time_s < _NEAR_S and abs(warmer_k) < _NEAR_K and abs(brighter) < _NEAR_LIGHT:
            per_k, per_light = self._slopes = self._slopes or self._tangent()
            return self._voltage + per_k * warmer_k + per_light * brighter
        self._time_s, self._temperature_c, self._irradiance_w_m2 = time_s, temperature_c, irradiance_w_m2
        self._voltage, self._slopes = self._cell.voltage(0.0, temperature_c, irradiance_w_m2), None
        return self._voltage

    def _tangent(self) -> tuple[float, float]:
        at, temperature_c, irradiance_w_m2 = self._cell.voltage, self._temperature_c, self._irradiance_w_m2
        here = at(0.0, temperature_c, irradiance_w_m2)
        return (
            (at(0.0, temperature_c + _NEAR_K, irradiance_w_m2) - here) / _NEAR_K,
            (at(0.0, temperature_c, irradiance_w_m2 * math.exp(_NEAR_LIGHT)) - here) / _NEAR_LIGHT,
        )
