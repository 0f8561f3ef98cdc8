"""Spectra of the sun and of lamps, and the current that their photons can give."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pvlab._model import Floats
from pvlab.errors import InputError
from pvlab.physics import _constants as constants

MA_CM2_PER_A_M2 = 0.1
SUN_DILUTION = 1 / 46200  # the share of the sky that the sun fills


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Spectral irradiance [W/(m²·nm)] against rising wavelength [nm]."""

    wavelength_nm: Floats
    irradiance: Floats

    @property
    def total_w_m2(self) -> float:
        return float(np.trapezoid(self.irradiance, self.wavelength_nm))

    @property
    def energy_ev(self) -> Floats:
        return constants.PHOTON_EV_NM / self.wavelength_nm

    def scaled_to(self, total_w_m2: float) -> "Spectrum":
        """The same shape at another total irradiance."""
        return Spectrum(self.wavelength_nm, self.irradiance * total_w_m2 / self.total_w_m2)

    def current(self, quantum_efficiency: constants.Values) -> constants.Values:
        """Current density [mA/cm²] for a quantum efficiency given at this spectrum's wavelengths."""
        return np.trapezoid(self._current_per_nm * quantum_efficiency, self.wavelength_nm)

    def current_above(self, gap_ev: constants.Values) -> constants.Values:
        """Current density [mA/cm²] of all photons above a gap."""
        edge_nm = np.clip(constants.PHOTON_EV_NM / gap_ev, self.wavelength_nm[0], self.wavelength_nm[-1])
        before = np.searchsorted(self.wavelength_nm, edge_nm, side="right") - 1
        # The last, partial trapezoid makes `current_per_ev` the exact derivative of this.
        mean = (self._current_per_nm[before] + np.interp(edge_nm, self.wavelength_nm, self._current_per_nm)) / 2
        return self._cumulative_current[before] + mean * (edge_nm - self.wavelength_nm[before])

    def current_per_ev(self, energy_ev: constants.Values) -> constants.Values:
        """Current density of the photons at an energy [mA/(cm²·eV)]."""
        at_nm = constants.PHOTON_EV_NM / energy_ev
        return np.interp(at_nm, self.wavelength_nm, self._current_per_nm, left=0, right=0) * at_nm / energy_ev

    @cached_property
    def _current_per_nm(self) -> Floats:
        return MA_CM2_PER_A_M2 * self.irradiance / self.energy_ev

    @cached_property
    def _cumulative_current(self) -> Floats:
        strips = np.diff(self.wavelength_nm) * (self._current_per_nm[1:] + self._current_per_nm[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(strips)])


def black_body(temperature_k: float, dilution: float = SUN_DILUTION) -> Spectrum:
    """Planck's law from 100 nm to 20 µm. At 6000 K and the sun's dilution it holds 1590 W/m².

    Parameters
    ----------
    temperature_k
        Of the emitter [K].
    dilution
        The share of the sky that it fills, weighted by the cosine.
    """
    wavelength_nm = np.geomspace(100, 20_000, 8000)
    return Spectrum(wavelength_nm, dilution * _planck(wavelength_nm, temperature_k))


def soft_step(x: constants.Values) -> constants.Values:
    """The logistic function, written so that it cannot overflow."""
    return 0.5 + 0.5 * np.tanh(x / 2)


def _planck(wavelength_nm: Floats, temperature_k: float) -> Floats:
    x = constants.PHOTON_EV_NM / wavelength_nm / (constants.BOLTZMANN_EV_K * temperature_k)
    occupation = np.exp(-x) / -np.expm1(-x)
    return (
        2
        * np.pi
        * constants.PLANCK_J_S
        * constants.LIGHT_SPEED_M_S**2
        / (wavelength_nm * 1e-9) ** 5
        * occupation
        * 1e-9
    )


def _am15g() -> Spectrum:
    # pvlib's copy of ASTM G173. Reading the file spares the second or two that importing pvlib takes.
    package = find_spec("pvlib")
    assert package is not None and package.origin is not None
    table = Path(package.origin).parent / "data" / "ASTMG173.csv"
    columns = np.loadtxt(table, delimiter=",", skiprows=2, usecols=(0, 2), encoding="utf-8")
    return Spectrum(columns[:, 0], columns[:, 1])


def _lamp(shape: Callable[[Floats], Floats]) -> Callable[[], Spectrum]:
    wavelength_nm = np.arange(280.0, 4001.0, 2.0)
    return lambda: Spectrum(wavelength_nm, shape(wavelength_nm)).scaled_to(constants.STANDARD_IRRADIANCE_W_M2)


def _xenon(nm: Floats) -> Floats:
    # A filtered arc: a hot continuum, and what the filter leaves of xenon's lines in the near infrared.
    lines = {823: 0.9, 882: 1.1, 905: 0.6, 916: 0.6, 980: 0.8, 992: 0.7}
    peaks = sum(height * np.exp(-0.5 * ((nm - centre) / 5) ** 2) for centre, height in lines.items())
    return _planck(nm, 5600) * (1 + peaks) * soft_step((nm - 350) / 15) * soft_step((2200 - nm) / 150)


def _led(nm: Floats) -> Floats:
    # Sixteen colours from 400 to 1050 nm, mixed to follow the sun. There is little light at silicon's edge.
    centres = np.linspace(400, 1050, 16)[:, None]
    return np.sum(_planck(centres, 5600) * np.exp(-0.5 * ((nm - centres) / (0.03 * centres)) ** 2) / centres, axis=0)


def _emitter(nm: Floats) -> Floats:
    # A thermophotovoltaic emitter behind a filter that sends back photons under 0.6 eV.
    return _planck(nm, 1300) * soft_step((constants.PHOTON_EV_NM / nm - 0.6) / 0.015)


_SPECTRA: dict[str, Callable[[], Spectrum]] = {
    "am15g": _am15g,
    "xenon": _lamp(_xenon),
    "led": _lamp(_led),
    "halogen": _lamp(lambda nm: _planck(nm, 3200)),
    "longpass950": _lamp(lambda nm: _xenon(nm) * soft_step((nm - 950) / 4)),
    "emitter": _lamp(_emitter),
    "blackbody": lambda: black_body(6000),
}
SPECTRUM_NAMES = tuple(_SPECTRA)


def spectrum_name(name: str) -> str:
    """So that AM1.5G is am15g."""
    return "".join(letter for letter in name.lower() if letter.isalnum())


@cache
def spectrum(name: str) -> Spectrum:
    """A named spectrum. `am15g` is ASTM G173 and `blackbody` the 6000 K sun of Garcia et al.

    The lamps, at 1000 W/m², are typical shapes and no measurement of any real lamp.
    """
    key = spectrum_name(name)
    if key not in _SPECTRA:
        raise InputError(f"Unknown spectrum {name!r}. Choose from {', '.join(SPECTRUM_NAMES)}.")
    return _SPECTRA[key]()
