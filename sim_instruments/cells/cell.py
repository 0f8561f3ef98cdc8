"""A simulated cell or module: one or two junctions, a series resistance, and slow internal states."""

from math import exp, expm1, hypot, pi

import numpy as np

from pvlab.physics import Spectrum
from pvlab.physics._constants import BOLTZMANN_EV_K, PHOTON_EV_NM, Values, kelvin
from sim_instruments.cells.design import CellDesign
from sim_instruments.cells.junction import COLDEST_C, HOTTEST_C, REFERENCE_K, Junction, Recombination

# Ions move on many time scales: these multiples of `ion_time_s` count equally.
ION_TIME_SPREAD = (0.1, 0.45, 2.2, 10.0)
SOAK_HALF_LIGHT = 0.05  # the share of the usual irradiance at which soaking is half saturated
# Traps that fill at many rates, two to a decade, make a creep that goes as the logarithm of time.
TRAP_TIMES_S, TRAPS_PER_DECADE = tuple(10 ** (half / 2) for half in range(9)), 2
TRAP_EMPTYING = 30.0  # times as slow as their filling
LOSS_STATED_AT_C = 85.0  # as in the usual tests of stability


class Cell:
    """Currents are in A, generated current positive; temperatures are the junction's.

    `current` and `voltage` depend on the cell's history, which `advance` moves on. A new cell has
    rested in the dark.
    """

    def __init__(self, technology: str, design: CellDesign, usual: Spectrum, lamp: Spectrum) -> None:
        self.technology = technology
        self.design = design
        self.area_cm2 = design.area_cm2
        self.cells_in_series = design.cells_in_series
        self.absorptance = design.absorptance
        self.heat_capacity_j_m2k = design.heat_capacity_j_m2k
        self.glass_mm = design.glass_mm
        self.usual_irradiance_w_m2 = float(round(usual.total_w_m2))

        self._usual, self._lamp = usual, lamp
        self._cell_area_cm2 = design.area_cm2 / design.cells_in_series
        self._top = Junction(design, usual, lamp)
        self._bottom = Junction(design.bottom, usual, lamp, above=design) if design.bottom else None
        self._soaked = 0.0  # from 0, rested, to 1
        self._crept = 0.0  # likewise
        self._ion_voltages = [0.0] * len(ION_TIME_SPREAD)  # the voltage that each kind has adjusted to
        self._ion_factor = 1.0
        self._traps = [0.0] * len(TRAP_TIMES_S)  # each from 0, empty, to 1
        self.stores_charge = bool(design.capacitance_uf_cm2 or design.carrier_lifetime_ms)
        self.remembers_voltage = bool(design.ion_strength_per_v)
        self._kept = 1.0  # the share of its photocurrent that heat and light have left
        self._charge = self._charge_before = 0.0  # C/cm², now and as the last step began
        self._step_s = 1.0

    def under(self, lamp: Spectrum) -> "Cell":
        """A rested twin, under another light."""
        return Cell(self.technology, self.design, self._usual, lamp)

    def redesigned(self, design: CellDesign) -> "Cell":
        return Cell(self.technology, design, self._usual, self._lamp)

    def current(self, voltage: float, temperature_c: float, irradiance_w_m2: float) -> float:
        """The current at a terminal voltage."""
        junctions, series = self._now(temperature_c, irradiance_w_m2)
        return self._cell_area_cm2 * _current_density(junctions, series, voltage / self.cells_in_series)

    def voltage(self, current: float, temperature_c: float, irradiance_w_m2: float) -> float:
        """The terminal voltage at a current. There is no reverse breakdown."""
        junctions, series = self._now(temperature_c, irradiance_w_m2)
        return self.cells_in_series * _voltage(junctions, series, current / self._cell_area_cm2)

    def share_past_capacitance(self, frequency_hz: float) -> float:
        """Of an alternating current into the dark cell."""
        return 1 / hypot(1, 2e-6 * pi * frequency_hz * self.design.capacitance_uf_cm2 * self.design.shunt_ohm_cm2)

    def begin_step(self, seconds: float) -> None:
        """From now on `current` and `voltage` hold for the end of a step of this length, charging included."""
        self._charge_before, self._step_s = self._charge, max(seconds, 1e-9)

    def advance(
        self, seconds: float, temperature_c: float, irradiance_w_m2: float, voltage: float, current: float = 0.0
    ) -> None:
        """Let time pass under steady conditions. A step may be of any length."""
        design = self.design
        light = max(irradiance_w_m2, 0.0) / self.usual_irradiance_w_m2
        if self.stores_charge:
            self._store_charge(temperature_c, irradiance_w_m2, current / self._cell_area_cm2)
        if design.creep_mv_per_decade:
            filled, slower = (1.0, 1.0) if light > SOAK_HALF_LIGHT else (0.0, TRAP_EMPTYING)
            self._traps = [
                filled + (trap - filled) * exp(-seconds / (slower * time_s))
                for trap, time_s in zip(self._traps, TRAP_TIMES_S, strict=True)
            ]
        if design.soak_series_ohm_cm2:
            filling = light / design.soak_time_s
            rate = filling + (0.0 if light > SOAK_HALF_LIGHT else 1 / design.soak_recovery_s)
            self._soaked -= (filling / rate - self._soaked) * expm1(-seconds * rate)
        if design.voc_creep_mv:
            settled = light * (1 + SOAK_HALF_LIGHT) / (light + SOAK_HALF_LIGHT)
            self._crept -= (settled - self._crept) * expm1(-seconds / design.voc_creep_time_s)
        if design.loss_percent_per_h and light:
            cooling = 1 / kelvin(max(temperature_c, COLDEST_C)) - 1 / kelvin(LOSS_STATED_AT_C)
            per_s = design.loss_percent_per_h / 360_000 * exp(-design.loss_activation_ev * cooling / BOLTZMANN_EV_K)
            self._kept *= exp(-per_s * light * seconds)
        if design.ion_strength_per_v:
            self._move_ions(seconds, temperature_c, voltage / self.cells_in_series)

    def key_points(self, temperature_c: float, irradiance_w_m2: float) -> dict[str, float]:
        """Exact i_sc, v_oc, i_mp, v_mp, p_mp and ff of the new, fully soaked cell, swept infinitely slowly."""
        junctions, series = self._junctions(temperature_c, irradiance_w_m2), self._series(temperature_c)
        if irradiance_w_m2 <= 0:
            return dict.fromkeys(("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff"), 0.0)
        j_sc = _current_density(junctions, series, 0.0)
        v_oc = _voltage(junctions, series, 0.0)
        j_mp = _best_current_density(junctions, series, j_sc)
        v_mp = _voltage(junctions, series, j_mp)
        return {
            "i_sc": j_sc * self._cell_area_cm2,
            "v_oc": v_oc * self.cells_in_series,
            "i_mp": j_mp * self._cell_area_cm2,
            "v_mp": v_mp * self.cells_in_series,
            "p_mp": j_mp * v_mp * self.area_cm2,
            "ff": j_mp * v_mp / (j_sc * v_oc),
        }

    def quantum_efficiency(self, wavelength_nm: Values, temperature_c: float) -> Values:
        """External quantum efficiency of the top or only junction."""
        return self._top.quantum_efficiency(PHOTON_EV_NM / np.asarray(wavelength_nm), temperature_c)

    def _junctions(self, temperature_c: float, irradiance_w_m2: float, shift_v: float = 0.0) -> list[Recombination]:
        top = self._top.at(temperature_c, irradiance_w_m2, shift_v)
        return [top, self._bottom.at(temperature_c, irradiance_w_m2)] if self._bottom else [top]

    def _series(self, temperature_c: float) -> float:
        warming_k = min(max(temperature_c, COLDEST_C), HOTTEST_C) - 25
        return self.design.series_ohm_cm2 * exp(1e-6 * self.design.series_ppm_k * warming_k)

    def _now(self, temperature_c: float, irradiance_w_m2: float) -> tuple[list[Recombination], float]:
        shift_v = 1e-3 * self.design.voc_creep_mv * (self._crept - 1)
        shift_v += 1e-3 * self.design.creep_mv_per_decade * (sum(self._traps) - len(self._traps)) / TRAPS_PER_DECADE
        unsoaked = self.design.soak_series_ohm_cm2 * (1 - self._soaked)
        series = self._series(temperature_c) * self._ion_factor + unsoaked
        junctions = self._junctions(temperature_c, irradiance_w_m2, shift_v)
        junctions[0].photocurrent *= self._kept
        if self.stores_charge:  # over one implicit step, the charge is a stronger diode, a shunt and a source
            top, (saturation, scale) = junctions[0], junctions[0].diodes[0]
            top.diodes[0] = (saturation * (1 + 1e-3 * self.design.carrier_lifetime_ms / self._step_s), scale)
            top.shunt_s += 1e-6 * self.design.capacitance_uf_cm2 / self._step_s
            top.photocurrent += self._charge_before / self._step_s
        return junctions, series

    def _store_charge(self, temperature_c: float, irradiance_w_m2: float, density: float) -> None:
        top = self._now(temperature_c, irradiance_w_m2)[0][0]
        inner_v, (saturation, scale) = top.voltage_losing(top.photocurrent - density), top.diodes[0]
        lifetime_s = 1e-3 * self.design.carrier_lifetime_ms
        carriers = lifetime_s * saturation / (1 + lifetime_s / self._step_s) * expm1(inner_v / scale)
        self._charge = carriers + 1e-6 * self.design.capacitance_uf_cm2 * inner_v

    def _move_ions(self, seconds: float, temperature_c: float, voltage: float) -> None:
        cooling = 1 / kelvin(max(temperature_c, COLDEST_C)) - 1 / REFERENCE_K
        time_s = self.design.ion_time_s * exp(self.design.ion_activation_ev * cooling / BOLTZMANN_EV_K)
        self._ion_voltages = [
            voltage + (adjusted - voltage) * exp(-seconds / (time_s * multiple))
            for adjusted, multiple in zip(self._ion_voltages, ION_TIME_SPREAD, strict=True)
        ]
        # Ions left behind by a rising voltage screen the field that extracts carriers.
        lag_v = voltage - sum(self._ion_voltages) / len(ION_TIME_SPREAD)
        self._ion_factor = exp(self.design.ion_strength_per_v * min(max(lag_v, -1.0), 1.0))


def _voltage(junctions: list[Recombination], series: float, density: float) -> float:
    voltage = -density * series
    for junction in junctions:
        voltage += junction.voltage_losing(junction.photocurrent - density)
    return voltage


def _current_density(junctions: list[Recombination], series: float, voltage: float) -> float:
    if len(junctions) == 1:
        return _single_current_density(junctions[0], series, voltage)[0]
    # The weaker junction takes up whatever voltage the stronger one leaves. The stronger one's voltage
    # lies between those at the weaker one's currents, so a bracket keeps Newton's method safe.
    weak, strong = sorted(junctions, key=lambda junction: junction.photocurrent)
    low, high = min(voltage, 0.0) - 1.0, max(voltage, 0.0) + 3.0
    share = strong.voltage_losing(strong.photocurrent - weak.photocurrent / 2)
    for _ in range(200):
        density, conductance = _single_current_density(weak, series, voltage - share)
        wanted = strong.voltage_losing(strong.photocurrent - density)
        miss = share - wanted
        if abs(miss) < 1e-10 or high - low < 1e-13:
            break
        low, high = (max(low, wanted), share) if miss > 0 else (share, min(high, wanted))
        share -= miss / (1 + conductance / strong.loss(wanted)[1])
        if not low <= share <= high:
            share = (low + high) / 2
    return density


def _single_current_density(junction: Recombination, series: float, voltage: float) -> tuple[float, float]:
    """The current density of a junction behind a resistance, and the conductance of the two."""
    inner = junction.voltage_losing(junction.photocurrent + voltage / series, 1 / series)
    lost, slope = junction.loss(inner)
    return junction.photocurrent - lost, slope / (1 + slope * series)


def _best_current_density(junctions: list[Recombination], series: float, j_sc: float) -> float:
    """Power is concave in the current, so bisect on the sign of its derivative."""
    low, high = 0.0, j_sc
    for _ in range(48):
        density = (low + high) / 2
        gain = -2 * density * series
        for junction in junctions:
            inner = junction.voltage_losing(junction.photocurrent - density)
            gain += inner - density / junction.loss(inner)[1]
        low, high = (density, high) if gain > 0 else (low, density)
    return density
