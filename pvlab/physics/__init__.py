"""Formulas for cells, spectra and temperature coefficients. Importing this needs only NumPy."""

from pvlab.physics._constants import kelvin, thermal_voltage
from pvlab.physics._garcia import IdealCell, IdealPoint, garcia_gamma, mpp_coefficients, mpp_current, mpp_voltage
from pvlab.physics._green import (
    ff_coefficient,
    gamma_from_voc_slope,
    generic_voc_slope,
    ideal_fill_factor,
    isc_coefficient,
    radiative_efficiency,
    radiative_voc,
    voc_intercept,
    voc_slope,
)
from pvlab.physics._module import AmarModule, Datasheet, Module, SingleDiode
from pvlab.physics._predictions import CellPrediction, ModulePrediction, predict_cell, predict_module
from pvlab.physics._spectra import SPECTRUM_NAMES, Spectrum, black_body, spectrum
from pvlab.physics._technologies import EMERY_TABLE_1, TECHNOLOGIES, Gap, Technology, technology

__all__ = [
    "EMERY_TABLE_1",
    "SPECTRUM_NAMES",
    "TECHNOLOGIES",
    "AmarModule",
    "CellPrediction",
    "Datasheet",
    "Gap",
    "IdealCell",
    "IdealPoint",
    "Module",
    "ModulePrediction",
    "SingleDiode",
    "Spectrum",
    "Technology",
    "black_body",
    "ff_coefficient",
    "gamma_from_voc_slope",
    "garcia_gamma",
    "generic_voc_slope",
    "ideal_fill_factor",
    "isc_coefficient",
    "kelvin",
    "mpp_coefficients",
    "mpp_current",
    "mpp_voltage",
    "predict_cell",
    "predict_module",
    "radiative_efficiency",
    "radiative_voc",
    "spectrum",
    "technology",
    "thermal_voltage",
    "voc_intercept",
    "voc_slope",
]
