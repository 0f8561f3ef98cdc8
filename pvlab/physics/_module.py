"""A single-diode module made from its data sheet, and the model of Amar et al. 2021 beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab.errors import InputError
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2, kelvin, thermal_voltage
from pvlab.physics._green import gamma_from_voc_slope
from pvlab.physics._technologies import SILICON, Gap

LOWEST_IDEALITY = 0.5


@dataclass(frozen=True)
class Datasheet:
    """One string of cells at 25 °C and 1000 W/m², in A and V. The defaults are Amar's DS-100M."""

    i_sc: float = 6.11
    v_oc: float = 21.6
    i_mp: float = 5.55
    v_mp: float = 18.0
    cells_in_series: int = 36
    alpha_sc: float = 0.002  # A/K
    beta_voc: float | None = None  # V/K; None leaves it to Green's Eq. 15 with γ = 3

    def __post_init__(self) -> None:
        if not (0 < self.i_mp < self.i_sc < np.inf and 0 < self.v_mp < self.v_oc < np.inf):
            raise InputError("A data sheet needs 0 < Imp < Isc and 0 < Vmp < Voc. Check the four values.")
        if self.cells_in_series < 1:
            raise InputError("A module needs at least one cell in series.")


@dataclass(frozen=True)
class SingleDiode:
    """The five parameters, under the names that `pvlib.pvsystem.singlediode` takes. In A, Ω and V."""

    photocurrent: float
    saturation_current: float
    resistance_series: float
    resistance_shunt: float
    nNsVth: float

    def current(self, voltage: Floats) -> Floats:
        """Generated current is positive."""
        from pvlib.pvsystem import i_from_v

        return np.asarray(i_from_v(voltage, **vars(self)))

    def key_points(self) -> dict[str, float]:
        """i_sc, v_oc, i_mp, v_mp, p_mp and ff."""
        from pvlib.pvsystem import singlediode

        with np.errstate(all="ignore"):
            solved = singlediode(**vars(self))
        points = {key: float(solved[key]) for key in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")}
        if not all(0 < value < np.inf for value in points.values()):
            raise InputError("The module gives no power at one of the conditions. Check them, and its coefficients.")
        return points | {"ff": points["p_mp"] / (points["i_sc"] * points["v_oc"])}

    def in_parallel(self, strings: int) -> "SingleDiode":
        return SingleDiode(
            self.photocurrent * strings,
            self.saturation_current * strings,
            self.resistance_series / strings,
            self.resistance_shunt / strings,
            self.nNsVth,
        )


def diode_through(sheet: Datasheet, ideality: float = 1.2) -> SingleDiode:
    """The diode at 25 °C that has the sheet's Isc, Voc and maximum-power point.

    Those fix four parameters, so the ideality is a choice. It is lowered where the fill factor is too
    high for it.
    """
    for lowered in np.arange(ideality, LOWEST_IDEALITY, -0.025):
        if diode := _diode_with_scale(sheet, float(lowered) * sheet.cells_in_series * thermal_voltage(25.0)):
            return diode
    raise InputError(
        f"No diode has a fill factor of {sheet.i_mp * sheet.v_mp / (sheet.i_sc * sheet.v_oc):.3f} with this "
        f"maximum-power point at {sheet.v_oc / sheet.cells_in_series:.3g} V a cell. "
        "Check the four values and the number of cells in series."
    )


def _diode_with_scale(sheet: Datasheet, scale_v: float) -> SingleDiode | None:
    from scipy.optimize import brentq

    if sheet.v_oc > 300 * scale_v:
        return None
    voltage, current = np.array([0, sheet.v_mp, sheet.v_oc]), np.array([sheet.i_sc, sheet.i_mp, 0])

    def through_points(series: float) -> tuple[float, float, float, float]:
        inner = voltage + current * series
        rise = np.exp((inner - sheet.v_oc) / scale_v)
        terms = np.column_stack([np.ones(3), np.exp(-sheet.v_oc / scale_v) - rise, -inner])
        photocurrent, at_voc, shunt_s = np.linalg.solve(terms, current)
        conductance = at_voc * rise[1] / scale_v + shunt_s
        power_slope = sheet.i_mp - sheet.v_mp * conductance / (1 + series * conductance)
        return power_slope, photocurrent, at_voc, shunt_s

    most = 0.99 * min((sheet.v_oc - sheet.v_mp) / sheet.i_mp, sheet.v_mp / sheet.i_sc)
    if through_points(0.0)[0] * through_points(most)[0] > 0:
        return None
    series = brentq(lambda trial: through_points(trial)[0], 0.0, most, xtol=1e-12 * most)
    _, photocurrent, at_voc, shunt_s = map(float, through_points(series))
    if at_voc <= 0 or shunt_s <= 0:
        return None
    return SingleDiode(photocurrent, at_voc * float(np.exp(-sheet.v_oc / scale_v)), series, 1 / shunt_s, scale_v)


class Module:
    """A module whose saturation current follows Green 2003, with the ideality dividing gap and γ alike.

    As in De Soto's model the series resistance is steady, and the shunt's conductance goes with the light.
    """

    def __init__(
        self, sheet: Datasheet, *, strings: int = 1, ideality: float = 1.2, gaps: Sequence[Gap] = (SILICON,)
    ) -> None:
        gap = Gap(sum(g.ev for g in gaps), sum(g.slope_ev_k for g in gaps))  # a tandem's junctions add
        per_cell_v = sheet.v_oc / sheet.cells_in_series
        if per_cell_v >= gap.ev:
            raise InputError(
                f"Voc is {per_cell_v:.3g} V a cell, which is above the gap of {gap.ev:.3g} eV. "
                "Check the number of cells in series and the technology."
            )
        self.sheet, self.strings, self.gap = sheet, strings, gap
        self.reference = diode_through(sheet, ideality * len(gaps))
        self.ideality = self.reference.nNsVth / (sheet.cells_in_series * thermal_voltage(25.0))
        self.gamma = 3.0 * len(gaps)
        if sheet.beta_voc is not None:
            intercept_v = sheet.cells_in_series * gap.intercept_ev
            slope = sheet.beta_voc - voc_slope_at_fixed_saturation(self.reference, sheet)
            self.gamma = gamma_from_voc_slope(sheet.v_oc, slope, intercept_v) / sheet.cells_in_series

    def at(self, temperature_c: float, irradiance_w_m2: float = STANDARD_IRRADIANCE_W_M2) -> SingleDiode:
        """The module's five parameters under these conditions."""
        suns, warmth = irradiance_w_m2 / STANDARD_IRRADIANCE_W_M2, kelvin(temperature_c) / kelvin(25.0)
        growth = self.gamma * np.log(warmth) + self.gap.intercept_ev / thermal_voltage(25.0) * (1 - 1 / warmth)
        return SingleDiode(
            suns * (self.reference.photocurrent + self.sheet.alpha_sc * (temperature_c - 25)),
            self.reference.saturation_current * float(np.exp(growth / self.ideality)),
            self.reference.resistance_series,
            self.reference.resistance_shunt / suns,
            self.reference.nNsVth * warmth,
        ).in_parallel(self.strings)

    def key_points(self, temperature_c: float, irradiance_w_m2: float = STANDARD_IRRADIANCE_W_M2) -> dict[str, float]:
        """i_sc, v_oc, i_mp, v_mp, p_mp and ff."""
        return self.at(temperature_c, irradiance_w_m2).key_points()


def voc_slope_at_fixed_saturation(diode: SingleDiode, sheet: Datasheet) -> float:
    """The small part of dVoc/dT [V/K] that Green's Eq. 15 leaves out: photocurrent and shunt."""
    shunted = sheet.v_oc / diode.resistance_shunt
    beta = sheet.beta_voc or 0.0
    return diode.nNsVth * (sheet.alpha_sc - beta / diode.resistance_shunt) / (diode.photocurrent - shunted)


class AmarModule:
    """The model that reproduces Tables 2 to 6 of Amar et al. 2021, with the sign in its Eq. 4 mended.

    It is not physical: its Eq. 3 takes the operating temperature, so Eq. 4 counts that a second time and
    Voc falls 1.7 times too fast. Its resistances are fixed, so Imp and Vmp of the sheet play no part.
    """

    ideality = 1.2
    GAP_EV, SERIES_OHM, SHUNT_OHM = 1.1, 1e-4, 1000.0  # for one cell
    VOLTS_PER_KELVIN = 1.38e-23 / 1.602e-19
    STEPS_TO_VOC = 360  # 0.06 V for the DS-100M

    def __init__(self, sheet: Datasheet, *, strings: int = 1) -> None:
        self.sheet, self.strings = sheet, strings

    def at(self, temperature_c: float, irradiance_w_m2: float = STANDARD_IRRADIANCE_W_M2) -> SingleDiode:
        """The module's five parameters under these conditions."""
        sheet, cells, t = self.sheet, self.sheet.cells_in_series, temperature_c + 273
        scale_v = self.ideality * self.VOLTS_PER_KELVIN * t
        reverse = sheet.i_sc / np.expm1(sheet.v_oc / cells / scale_v)
        return SingleDiode(
            (sheet.i_sc + sheet.alpha_sc * (t - 298)) * irradiance_w_m2 / 1000,
            float(reverse * (t / 298) ** 3 * np.exp(self.GAP_EV / scale_v * (t / 298 - 1))),
            self.SERIES_OHM * cells,
            self.SHUNT_OHM * cells,
            scale_v * cells,
        ).in_parallel(self.strings)

    def key_points(self, temperature_c: float, irradiance_w_m2: float = STANDARD_IRRADIANCE_W_M2) -> dict[str, float]:
        """Key points as the paper reads them: the last step with positive current, and the best step."""
        diode = self.at(temperature_c, irradiance_w_m2)
        voltage = np.arange(0, diode.key_points()["v_oc"], self.sheet.v_oc / self.STEPS_TO_VOC)
        current = diode.current(voltage)
        best = int(np.argmax(voltage * current))
        if best == 0:
            raise InputError(f"Amar's model has no voltage left at {temperature_c:g} °C. Choose a lower temperature.")
        points = {"i_sc": current[0], "v_oc": voltage[-1], "i_mp": current[best], "v_mp": voltage[best]}
        points["p_mp"] = current[best] * voltage[best]
        points["ff"] = points["p_mp"] / (current[0] * voltage[-1])
        return {key: float(value) for key, value in points.items()}
