"""Spectral mismatch against temperature: the Isc coefficient that AM1.5G would give.

Warming moves a cell's red edge, so its Isc coefficient depends on how much of the lamp's light lies there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab.analysis._diode.trend import fit_trend
from pvlab.errors import InputError
from pvlab.physics import Spectrum, spectrum
from pvlab.physics._constants import PHOTON_EV_NM

__all__ = ["QuantumEfficiency", "SpectralMismatch", "spectral_mismatch"]

LEAST_SPAN_K = 10.0
EDGE_REACHED = 0.1  # of the peak: the efficiency must have fallen this far by its longest wavelength
MOST_UNCOVERED = 0.01  # of the current under AM1.5G, at wavelengths that the lamp's file lacks


@dataclass(frozen=True, eq=False)
class QuantumEfficiency:
    """External quantum efficiency against rising wavelength. All curves of a series share one scale."""

    temperature_c: float | None
    wavelength_nm: Floats
    efficiency: Floats

    def current(self, light: Spectrum) -> float:
        """Jsc, in mA/cm² if the efficiency is a fraction."""
        # On both grids at once, so that neither a lamp's lines nor a sharp edge falls between points.
        nm = np.union1d(self.wavelength_nm, light.wavelength_nm)
        nm = nm[(nm >= self.wavelength_nm[0]) & (nm <= self.wavelength_nm[-1])]
        fine = Spectrum(nm, np.interp(nm, light.wavelength_nm, light.irradiance, left=0, right=0))
        return float(fine.current(np.interp(nm, self.wavelength_nm, self.efficiency)))

    def warmed(self, temperature_c: float, gap_slope_ev_k: float) -> "QuantumEfficiency":
        """An estimate for another temperature, in which the red side moves with the gap."""
        shift_ev = gap_slope_ev_k * (temperature_c - (25.0 if self.temperature_c is None else self.temperature_c))
        red = np.arange(len(self.efficiency)) > np.argmax(self.efficiency)
        moved = np.where(red, PHOTON_EV_NM / (PHOTON_EV_NM / self.wavelength_nm + shift_ev), self.wavelength_nm)
        keep = ~red | (moved > self.wavelength_nm[~red][-1])
        return QuantumEfficiency(temperature_c, moved[keep], self.efficiency[keep])


@dataclass(frozen=True)
class SpectralMismatch:
    """Coefficients are in ppm/K, from straight lines and relative to the reference temperature."""

    reference_temperature_c: float
    temperatures_c: tuple[float, ...]
    # M at each temperature: Isc under the lamp divided by M is Isc under AM1.5G. Without a reference
    # cell's curve it is 1 at the reference temperature; the coefficients are the same either way.
    mismatch: tuple[float, ...]
    lamp_ppm_per_k: float  # the Isc coefficient that the efficiencies give under the lamp
    am15g_ppm_per_k: float  # and under AM1.5G
    correction_ppm_per_k: float  # add this to an Isc coefficient measured under the lamp. Pmp's needs less
    notes: tuple[str, ...] = ()


def spectral_mismatch(
    efficiencies: Sequence[QuantumEfficiency],
    lamp: Spectrum,
    *,
    reference_cell: QuantumEfficiency | None = None,
    gap_slope_ev_k: float | None = None,
    reference_temperature_c: float = 25.0,
) -> SpectralMismatch:
    """The mismatch factor of IEC 60904-7 at each temperature. One curve is enough with `gap_slope_ev_k`.

    Parameters
    ----------
    efficiencies
        The cell's quantum efficiency, at temperatures that lie well apart.
    lamp
        The lamp's spectrum, on any scale.
    reference_cell
        The efficiency of the cell with which the lamp was set.
    gap_slope_ev_k
        dEg/dT [eV/K], negative for most cells.
    reference_temperature_c
        What the coefficients are relative to [°C].

    Returns
    -------
    SpectralMismatch
        Add its `correction_ppm_per_k` to an Isc coefficient that was measured under the lamp.

    References
    ----------
    IEC 60904-7, as open sources describe it.
    """
    sun, notes = spectrum("am15g"), []
    for curve in (*efficiencies, *([reference_cell] if reference_cell else [])):
        _check_coverage(curve, lamp, sun)
    if len(efficiencies) == 1 and gap_slope_ev_k is not None:
        efficiencies = [efficiencies[0].warmed(t, gap_slope_ev_k) for t in range(15, 76, 10)]
        notes.append(
            "The one efficiency curve was moved with the gap. That leaves out any change in absorption or collection, "
            "so for silicon the true correction may be up to twice this."
        )
    temperatures = [curve.temperature_c for curve in efficiencies if curve.temperature_c is not None]
    if len(temperatures) < max(len(efficiencies), 2) or np.ptp(temperatures) < LEAST_SPAN_K:
        raise InputError(
            f"Quantum efficiency is needed at stated temperatures at least {LEAST_SPAN_K:g} K apart. Put each "
            "temperature in its column's or file's name, as in 45C; or give one curve and the technology."
        )
    warming = np.array(temperatures) - reference_temperature_c
    under_lamp, under_sun = (np.array([curve.current(light) for curve in efficiencies]) for light in (lamp, sun))
    lamp_line, sun_line = fit_trend(warming, under_lamp), fit_trend(warming, under_sun)
    if min(lamp_line.value, sun_line.value) <= 0 or under_sun.max() > 1.5 * under_sun.min():
        raise InputError("The efficiency curves differ too much to be one cell's. Check that they share one unit.")
    scale = sun_line.value / lamp_line.value
    if reference_cell:
        scale = reference_cell.current(sun) / reference_cell.current(lamp)
    of_lamp, of_sun = (1e6 * line.slope / line.value for line in (lamp_line, sun_line))
    mismatch = tuple((scale * under_lamp / under_sun).tolist())
    return SpectralMismatch(
        reference_temperature_c, tuple(temperatures), mismatch, of_lamp, of_sun, of_sun - of_lamp, tuple(notes)
    )


def _check_coverage(curve: QuantumEfficiency, lamp: Spectrum, sun: Spectrum) -> None:
    first_nm, last_nm = lamp.wavelength_nm[[0, -1]]
    if curve.current(sun) <= 0 or curve.current(lamp) <= 0:
        raise InputError("The cell gets no current from this light. Check the wavelengths' unit in each file.")
    if curve.efficiency[-1] > EDGE_REACHED * curve.efficiency.max():
        raise InputError(
            f"A quantum efficiency stops at {curve.wavelength_nm[-1]:.0f} nm, before its red edge has fallen. "
            "The edge is what moves with temperature, so measure further."
        )
    covered = (sun.wavelength_nm >= first_nm) & (sun.wavelength_nm <= last_nm)
    missed = curve.current(Spectrum(sun.wavelength_nm, sun.irradiance * ~covered)) / curve.current(sun)
    edge_nm = curve.wavelength_nm[curve.efficiency > EDGE_REACHED * curve.efficiency.max()][-1]
    if missed > MOST_UNCOVERED or last_nm < edge_nm:
        raise InputError(
            f"The lamp's spectrum runs from {first_nm:.0f} to {last_nm:.0f} nm, but the cell responds from "
            f"{curve.wavelength_nm[0]:.0f} to {edge_nm:.0f} nm. Extend the spectrum, with zeros if need be."
        )
