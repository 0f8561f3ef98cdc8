"""Run a model at the conditions that were measured, and say how far it is off."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from pvlab._model import LABELS, PPM, Floats, in_percent, listed
from pvlab.analysis._grid.points import GridPoints

Model = Callable[[Floats, Floats], Mapping[str, Floats]]  # from °C and W/m² to key points

_COMPARED = ("p_mp", "v_oc", "i_sc")
_SHARES_OF_VOC = np.linspace(0.45, 0.97, 105)[:, None]
_UNSEEN_PPM_PER_K = 10.0  # less is lost in any measurement


@dataclass(frozen=True)
class Misfit:
    """Of one pvlib model against the data."""

    ppm_per_k: Mapping[str, float] = field(default_factory=dict)  # its relative coefficients, less the measured ones
    p_mp_rms: float | None = None  # this and the next are shares of the power, over a grid
    p_mp_worst: float | None = None


@dataclass(frozen=True, eq=False)
class Measured:
    """The lines at 1000 W/m², with their values at 25 °C, and the grid if there is one."""

    value: Mapping[str, float]
    slope: Mapping[str, float]
    temperatures_c: Floats
    grid: GridPoints | None = None

    def ppm_per_k(self, name: str) -> float:
        return PPM * self.slope[name] / self.value[name]

    def coefficient_misses(self, model: Model) -> dict[str, float]:
        t = self.temperatures_c
        found = model(t, np.full(len(t), 1000.0)) if self.value else {}
        lines = {name: np.polyfit(t - 25, found[name], 1) for name in _COMPARED if name in found and name in self.value}
        return {name: float(PPM * slope / value) - self.ppm_per_k(name) for name, (slope, value) in lines.items()}

    def power_misses(self, model: Model) -> Floats:
        if (grid := self.grid) is None:
            return np.zeros(1)
        return model(grid.temperature_c, grid.irradiance_w_m2)["p_mp"] / grid.values["p_mp"] - 1

    def misfit(self, model: Model) -> Misfit:
        if self.grid is None:
            return Misfit(self.coefficient_misses(model))
        misses = self.power_misses(model)
        return Misfit(self.coefficient_misses(model), rms(misses), float(misses[np.abs(misses).argmax()]))

    def sentence(self, name: str, misfit: Misfit) -> str:
        off = {key: miss for key, miss in misfit.ppm_per_k.items() if abs(miss) > _UNSEEN_PPM_PER_K}
        parts = []
        if right := [LABELS[key] for key in misfit.ppm_per_k if key not in off]:
            parts.append(f"has the measured {listed(right)} coefficient{'s' * (len(right) > 1)}")
        for key, miss in off.items():
            measured = self.ppm_per_k(key)
            parts.append(
                f"gives {LABELS[key]} {in_percent(measured + miss)} %/K for the measured {in_percent(measured)}"
            )
        if misfit.p_mp_rms is not None:
            parts.append(
                f"misses the grid's power by {misfit.p_mp_rms:.2%} (rms), and {misfit.p_mp_worst:+.1%} at worst"
            )
        return f"{name} {'; '.join(parts)}."


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def of_diode(five_parameters: Callable[[Floats, Floats], tuple[Floats, ...]]) -> Model:
    """The model that one of pvlib's calcparams functions stands for. It takes irradiance first, as they do."""

    def model(temperature_c: Floats, irradiance_w_m2: Floats) -> dict[str, Floats]:
        from pvlib import pvsystem

        diode = np.broadcast_arrays(*five_parameters(irradiance_w_m2, temperature_c))
        v_oc = pvsystem.v_from_i(0.0, *diode)
        # On a parabola through the best of a fine row of voltages: as exact as pvlib's search, and five times as quick.
        power = (voltage := _SHARES_OF_VOC * v_oc) * pvsystem.i_from_v(voltage, *diode)
        best = power.argmax(axis=0).clip(1, len(power) - 2)
        before, top, after = (power[best + step, np.arange(len(best))] for step in (-1, 0, 1))
        p_mp = top - (after - before) ** 2 / (8 * (after - 2 * top + before))
        return {"i_sc": pvsystem.i_from_v(0.0, *diode), "v_oc": v_oc, "p_mp": p_mp}

    return model
