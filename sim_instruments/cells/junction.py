"""One junction: photocurrent from its absorption edge, and recombination that follows Green 2003.

Everything is per cm², in A and V. The simulator calls this many thousand times in a run, so the
solver works on plain floats.
"""

from math import exp, expm1, log, log1p

import numpy as np

from pvlab.physics import Gap, Spectrum
from pvlab.physics._constants import BOLTZMANN_EV_K, Values, kelvin
from pvlab.physics._spectra import soft_step
from sim_instruments.cells.design import JunctionDesign

REFERENCE_K = kelvin(25.0)
COLDEST_C, HOTTEST_C, TABLE_STEP_K = -150.0, 400.0, 2.5
FIELD_SCALE_V = 0.3  # the field loss grows e-fold with this much bias
ULTRAVIOLET_EDGE_EV = 3.6  # above it, window layers take the light
SECOND_IDEALITY = 2.0


class Recombination:
    """A junction at one temperature and irradiance: its photocurrent, and what it loses at each voltage."""

    __slots__ = ("diodes", "photocurrent", "shunt_s")

    def __init__(self, photocurrent: float, diodes: list[tuple[float, float]], shunt_s: float) -> None:
        self.photocurrent = photocurrent
        self.diodes = diodes  # pairs of saturation current and voltage scale
        self.shunt_s = shunt_s

    def loss(self, voltage: float) -> tuple[float, float]:
        """The current lost at a junction voltage, and its derivative."""
        lost, slope = voltage * self.shunt_s, self.shunt_s
        for saturation, scale in self.diodes:
            current = saturation * expm1(voltage / scale)
            lost += current
            slope += (current + saturation) / scale
        return lost, slope

    def voltage_losing(self, current: float, extra_s: float = 0.0) -> float:
        """The voltage at which the junction, with a conductance beside it, takes `current`."""
        # The loss is convex, so Newton's method falls straight to the root from any start above it.
        # No path can take more than the whole current, which gives such a start.
        voltage = 0.0
        if current > 0:
            voltage = current / (self.shunt_s + extra_s)
            for saturation, scale in self.diodes:
                voltage = min(voltage, scale * log1p(current / saturation))
        for _ in range(100):
            lost, slope = self.loss(voltage)
            step = (lost + voltage * extra_s - current) / (slope + extra_s)
            voltage -= step
            if step < 1e-8:  # the error left is about step²/Vt
                break
        return voltage


def edge(design: JunctionDesign, energy_ev: Values, temperature_c: Values) -> Values:
    """The share of photons that the absorber takes, from 0 below its gap to 1 above."""
    gap_ev = Gap(design.gap_ev, design.gap_slope_mev_k * 1e-3).at(temperature_c)
    phonons = design.absorption_exponent * np.log(kelvin(temperature_c) / REFERENCE_K)
    return soft_step((energy_ev - gap_ev) / design.edge_width_ev + phonons)


class Junction:
    """A design made ready to solve. `usual` is the light that its Jsc and Voc are stated under."""

    def __init__(
        self, design: JunctionDesign, usual: Spectrum, lamp: Spectrum, above: JunctionDesign | None = None
    ) -> None:
        self._design = design
        self._above = above
        self._plateau = 1.0
        most_ma_cm2 = float(usual.current(self.quantum_efficiency(usual.energy_ev, 25.0)))
        if design.j_sc_ma_cm2 > most_ma_cm2:
            raise ValueError(
                f"j_sc_ma_cm2 is {design.j_sc_ma_cm2:g}, but a gap of {design.gap_ev:g} eV gets only "
                f"{most_ma_cm2:.3g} mA/cm² from this light. Lower j_sc_ma_cm2 or gap_ev."
            )
        self._plateau = design.j_sc_ma_cm2 / most_ma_cm2
        temperatures = np.arange(COLDEST_C, HOTTEST_C + 2 * TABLE_STEP_K, TABLE_STEP_K)[:, None]
        milliamps = lamp.current(self.quantum_efficiency(lamp.energy_ev, temperatures))
        self._amps_per_w_m2: list[float] = (1e-3 * milliamps / lamp.total_w_m2).tolist()

        self._intercept_ev = Gap(design.gap_ev, design.gap_slope_mev_k * 1e-3).intercept_ev
        self._field_share = design.field_loss / expm1(design.v_oc / FIELD_SCALE_V)
        self._diodes = _diodes_giving_voc(design)

    def quantum_efficiency(self, energy_ev: Values, temperature_c: Values) -> Values:
        """External quantum efficiency at short circuit."""
        share = edge(self._design, energy_ev, temperature_c) * soft_step((ULTRAVIOLET_EDGE_EV - energy_ev) / 0.1)
        if self._above:
            share = share * (1 - edge(self._above, energy_ev, temperature_c))
        return self._plateau * share * np.exp(1e-6 * self._design.collection_ppm_k * (temperature_c - 25))

    def at(self, temperature_c: float, irradiance_w_m2: float, voc_shift_v: float = 0.0) -> Recombination:
        """The junction under these conditions. Beyond -150 and 400 °C it stays as it is there."""
        temperature_c = min(max(temperature_c, COLDEST_C), HOTTEST_C)
        row, part = divmod((temperature_c - COLDEST_C) / TABLE_STEP_K, 1.0)
        colder, warmer = self._amps_per_w_m2[int(row)], self._amps_per_w_m2[int(row) + 1]
        photocurrent = max(irradiance_w_m2, 0.0) * (colder + part * (warmer - colder))

        t = kelvin(temperature_c)
        vt = BOLTZMANN_EV_K * t
        warming = 1 / (BOLTZMANN_EV_K * REFERENCE_K) - 1 / vt
        # J0 goes as (T^γ·exp(-Eg0/kT))^(1/n), which gives Green's Eq. 15 whatever the ideality n.
        growth = self._design.gamma * log(t / REFERENCE_K) + self._intercept_ev * warming - voc_shift_v / vt
        diodes = [(saturation * exp(growth / n), n * vt) for saturation, n in self._diodes]
        field_loss = photocurrent * self._field_share * exp(-self._design.field_loss_activation_ev * warming)
        if field_loss > 1e-30:
            diodes.append((field_loss, FIELD_SCALE_V))
        return Recombination(photocurrent, diodes, 1 / self._design.shunt_ohm_cm2)


def _diodes_giving_voc(design: JunctionDesign) -> list[tuple[float, float]]:
    """Saturation current at 25 °C and ideality of each diode."""
    if design.v_oc >= design.gap_ev:
        raise ValueError(f"v_oc is {design.v_oc:g} V, but must be below gap_ev, {design.gap_ev:g} eV.")
    recombining = 1e-3 * design.j_sc_ma_cm2 * (1 - design.field_loss) - design.v_oc / design.shunt_ohm_cm2
    if recombining <= 0:
        raise ValueError(
            f"shunt_ohm_cm2 is {design.shunt_ohm_cm2:g}, which takes all the photocurrent before "
            f"{design.v_oc:g} V. Raise shunt_ohm_cm2 or lower v_oc."
        )
    shares = ((1 - design.second_diode_share, design.ideality), (design.second_diode_share, SECOND_IDEALITY))
    vt = BOLTZMANN_EV_K * REFERENCE_K
    return [(share * recombining / expm1(design.v_oc / (n * vt)), n) for share, n in shares if share > 1e-12]
