"""Physical constants (exact in the SI since 2019) and standard test conditions."""

from typing import Any

# A float or a NumPy array: the formulas of this package take either and return the same.
Values = Any

CHARGE_C = 1.602176634e-19
BOLTZMANN_J_K = 1.380649e-23
PLANCK_J_S = 6.62607015e-34
LIGHT_SPEED_M_S = 299_792_458.0

BOLTZMANN_EV_K = BOLTZMANN_J_K / CHARGE_C
PHOTON_EV_NM = PLANCK_J_S * LIGHT_SPEED_M_S / CHARGE_C * 1e9  # energy times wavelength
ZERO_CELSIUS_K = 273.15

STANDARD_TEMPERATURE_C = 25.0
STANDARD_IRRADIANCE_W_M2 = 1000.0


def kelvin(temperature_c: Values) -> Values:
    """Absolute temperature [K].

    Parameters
    ----------
    temperature_c
        [°C]
    """
    return temperature_c + ZERO_CELSIUS_K


def thermal_voltage(temperature_c: Values) -> Values:
    """kT/q [V]: 25.693 mV at 25 °C.

    Parameters
    ----------
    temperature_c
        [°C]
    """
    return BOLTZMANN_EV_K * (temperature_c + ZERO_CELSIUS_K)
