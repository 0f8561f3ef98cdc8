"""Power, and the other key points, anywhere in a grid."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvlab._model import SCALE_WITH_CURRENT, Floats
from pvlab.analysis._grid.points import GridPoints
from pvlab.analysis._grid.surface import Surface

_K = 2.1  # for 95 %: the mixture of choices has longer tails than one normal distribution


@dataclass(frozen=True, eq=False)
class GridModel:
    """pvlib's ADR model, and a smooth surface through what it misses."""

    points: GridPoints
    nominal_power: float  # the model's, at 25 °C and 1000 W/m²
    adr: Mapping[str, float]  # for the efficiency over that at the nominal power

    def by_adr(self, temperature_c: Floats, irradiance_w_m2: Floats) -> Floats:
        from pvlib.pvarray import pvefficiency_adr

        efficiency = pvefficiency_adr(irradiance_w_m2, temperature_c, **self.adr)
        return self.nominal_power * irradiance_w_m2 / 1000 * np.maximum(efficiency, 0.0)

    @cached_property
    def _surface(self) -> Surface:
        t, g = self.points.temperature_c, self.points.irradiance_w_m2
        return Surface(t, g, np.log(self.points.values["p_mp"] / self.by_adr(t, g)))

    def power(self, temperature_c: Floats, irradiance_w_m2: Floats) -> tuple[Floats, Floats]:
        """With half its 95 % interval, as a share. Outside the grid only ADR goes on, and the interval is too small."""
        t, g = self.points.temperature_c, self.points.irradiance_w_m2
        nearest = np.clip(temperature_c, t.min(), t.max()), np.clip(irradiance_w_m2, g.min(), g.max())
        departure, deviation = self._surface.at(*nearest)
        return self.by_adr(temperature_c, irradiance_w_m2) * np.exp(departure), _K * deviation

    def key_points(self, temperature_c: float, irradiance_w_m2: float) -> dict[str, float]:
        t, g = np.array([temperature_c]), np.array([irradiance_w_m2])
        found = {name: float(other.at(t, g)[0]) for name, other in self._others.items()}
        found["p_mp"] = float(self.power(t, g)[0][0])
        if "v_mp" in found:
            found["i_mp"] = found["p_mp"] / found["v_mp"]
        if "i_sc" in found and "v_oc" in found:
            found["ff"] = found["p_mp"] / (found["i_sc"] * found["v_oc"])
        return found

    @cached_property
    def _others(self) -> dict[str, "_KeyPoint"]:
        return {name: _KeyPoint(self.points, name) for name in ("i_sc", "v_oc", "v_mp") if name in self.points.values}


class _KeyPoint:
    """Voltages, and currents for each sun, are nearly planes in temperature and ln G."""

    def __init__(self, points: GridPoints, name: str) -> None:
        t, g = points.temperature_c, points.irradiance_w_m2
        self._power_of_light = int(name in SCALE_WITH_CURRENT)
        values = points.values[name] / g**self._power_of_light
        self._plane, self._size = np.linalg.lstsq(_columns(t, g), values)[0], values.mean()
        self._surface = Surface(t, g, (values - _columns(t, g) @ self._plane) / self._size)

    def at(self, t: Floats, g: Floats) -> Floats:
        return (_columns(t, g) @ self._plane + self._size * self._surface.at(t, g)[0]) * g**self._power_of_light


def _columns(temperature_c: Floats, irradiance_w_m2: Floats) -> Floats:
    return np.column_stack([np.ones(len(temperature_c)), temperature_c, np.log(irradiance_w_m2)])


def fit_grid(points: GridPoints) -> GridModel | None:
    """None if pvlib's fitter finds no model that gives power at every point."""
    from pvlib.pvarray import fit_pvefficiency_adr

    per_sun = points.values["p_mp"] / points.suns
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # that it has no covariance, which is not used
            found = fit_pvefficiency_adr(points.irradiance_w_m2, points.temperature_c, per_sun / per_sun.max())
    except (RuntimeError, ValueError):
        return None
    adr = {name: float(value) for name, value in found.items()}
    model = GridModel(points, adr["k_a"] * float(per_sun.max()), adr | {"k_a": 1.0})
    with np.errstate(all="ignore"):
        powers = model.by_adr(points.temperature_c, points.irradiance_w_m2)
    return model if np.all((powers > 0) & np.isfinite(powers)) else None
