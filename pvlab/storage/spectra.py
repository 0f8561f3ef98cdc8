"""Read quantum efficiencies and lamp spectra from text or xlsx files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pvlab._advice import Option
from pvlab._model import Floats
from pvlab.analysis.spectral import QuantumEfficiency
from pvlab.errors import InputError
from pvlab.physics import Spectrum
from pvlab.physics._constants import PHOTON_EV_NM
from pvlab.storage.importing import NumericColumn, numeric_columns
from pvlab.storage.importing._words.labels import read_label

__all__ = ["read_quantum_efficiency", "read_spectrum"]

FEWEST_POINTS = 10
_AXIS = re.compile(r"wave|welle|longueur|lambda|λ|energ|^\W*(wl|wvl\w*|nm|[µμu]m|ev)(\b|_)", re.IGNORECASE)
_ENERGY = re.compile(r"energ|(?<![a-z])ev\b", re.IGNORECASE)
_RESPONSIVITY = re.compile(r"A\s*/\s*W|A\s?W\^?-1|respons(?!e)|spectral.response|(?<![a-z])SR(?![a-z])", re.IGNORECASE)
_EFFICIENCY = re.compile(r"(?<![a-z])(e?qe|ipce)|quantum", re.IGNORECASE)
_NOT_A_RESPONSE = re.compile(
    r"iqe|internal|reflect|transm|error|uncert|std|sigma|index|time|integr|cumul|^\W*(no|nr|n|row|point)?\W*$", re.I
)


def read_quantum_efficiency(path: str | Path) -> list[QuantumEfficiency]:
    """The curves in a file: a wavelength column, then a column for each temperature.

    A temperature is read from the column's name, or from the file's if it holds one curve. A column in
    A/W is converted. Wavelengths may be in nm or µm, or be energies in eV.

    Parameters
    ----------
    path
        A text or xlsx file.
    """
    pairs = _against_wavelength(path)
    named = [pair for pair in pairs if _EFFICIENCY.search(pair[1].name)]
    pairs = named or [pair for pair in pairs if _RESPONSIVITY.search(pair[1].name)] or pairs
    curves = []
    for axis, column in pairs:
        wavelength_nm, values = _sorted_by_wavelength(path, axis, column)
        if _RESPONSIVITY.search(column.name) and not named:
            values = values * PHOTON_EV_NM / wavelength_nm
        stated = read_label(column.name).temperatures_c
        if not stated and len(pairs) == 1:
            stated = read_label(Path(path).stem).temperatures_c
        curves.append(QuantumEfficiency(stated[0] if len(stated) == 1 else None, wavelength_nm, values))
    return curves


def read_spectrum(path: str | Path, column: str | None = None) -> Spectrum:
    """A lamp's spectral irradiance for each unit of wavelength, on any scale. `column` is part of a name.

    Parameters
    ----------
    path
        A text or xlsx file.
    column
        Part of the name of the column to take, if there are several.
    """
    pairs = _against_wavelength(path)
    chosen = [pair for pair in pairs if (column or "").lower() in pair[1].name.lower()]
    if len(chosen) != 1:
        names = ", ".join(repr(values.name) for _, values in pairs[:12])
        raise InputError(f"{path} has the columns {names}. Name the lamp's with ", Option("lamp_column"), ".")
    axis, values = chosen[0]
    if _ENERGY.search(axis.name) or re.search(r"photon|count", values.name, re.IGNORECASE):
        raise InputError(f"{path} is not in power against wavelength. Give a calibrated spectrum, as in W/(m²·nm).")
    return Spectrum(*_sorted_by_wavelength(path, axis, values))


def _against_wavelength(path: str | Path) -> list[tuple[NumericColumn, NumericColumn]]:
    """Each column of values, with the nearest wavelength column to its left."""
    columns = numeric_columns(path)
    axes = [column for column in columns if _AXIS.search(column.name)]
    if not axes and any(re.search(r"volt|\(m?V\)", column.name, re.IGNORECASE) for column in columns):
        raise InputError(f"{path} holds voltages, not a spectrum. Give a file with a wavelength column.")
    axes = axes or [column for column in columns if not _counts_rows(column)][:1]
    pairs, axis = [], axes[0] if axes else None
    for column in columns:
        if any(column is other for other in axes):
            axis = column
        elif axis and not _counts_rows(column) and not (column.name and _NOT_A_RESPONSE.search(column.name)):
            pairs.append((axis, column))
    if not pairs:
        raise InputError(f"{path} needs a wavelength column and a column of values beside it.")
    return pairs


def _counts_rows(column: NumericColumn) -> bool:
    return bool(column.values[0] in (0, 1) and np.all(np.diff(column.values) == 1))


def _sorted_by_wavelength(path: str | Path, axis: NumericColumn, column: NumericColumn) -> Sequence[Floats]:
    known = np.isfinite(axis.values) & np.isfinite(column.values)
    position, values = axis.values[known], column.values[known]
    if len(position) < FEWEST_POINTS or position.min() <= 0:
        raise InputError(f"{path} needs at least {FEWEST_POINTS} rows, each with a positive wavelength and a value.")
    if _ENERGY.search(axis.name):
        position = PHOTON_EV_NM / position
    elif position.max() < 30:
        if not re.search(r"[µμu]m|micro|wave|lambda|λ", axis.name, re.IGNORECASE):
            raise InputError(f"{path}: its first column could be µm or eV. Name it 'wavelength' or 'energy'.")
        position = 1000 * position
    steps = np.diff(position)
    if not 100 <= position.min() <= 1500 or np.count_nonzero(steps * np.median(steps) < 0):
        raise InputError(
            f"{path}: its wavelengths, {position.min():.4g} to {position.max():.4g} nm, are not one scan through "
            "light that a cell uses. Give them in nm, with each temperature in a column or file of its own."
        )
    position, first = np.unique(position, return_index=True)
    return position, values[first]
