"""Read the spectra that a recipe and a bench file name, so that the run file can hold them."""

from pvlab import physics
from pvlab._advice import Setting
from pvlab._model import records
from pvlab.analysis._spectrum.am15g import mismatch_for
from pvlab.config import BenchFile, Recipe
from pvlab.config.bench import Lamp
from pvlab.errors import InputError
from pvlab.physics import Spectrum
from pvlab.storage.spectra import read_quantum_efficiency, read_spectrum


def spectra_of(recipe: Recipe, bench: BenchFile) -> list[records.Record]:
    """Raises `InputError` now, and not after the run, if they cannot give the correction that is asked for."""
    lamp = bench.lamp
    measured = read_spectrum(lamp.spectrum_file) if lamp.spectrum_file else None
    stored: list[records.Record] = (
        [records.LampSpectrum(measured.wavelength_nm, measured.irradiance)] if measured else []
    )
    return stored + [
        curve for channel, own in recipe.cells.items() for curve in _efficiencies(own, channel, lamp, measured)
    ]


def _efficiencies(
    recipe: Recipe, channel: int | None, lamp: Lamp, measured: Spectrum | None
) -> list[records.Efficiency]:
    sample = recipe.sample
    if not sample.quantum_efficiency_file:
        return []
    curves = [
        records.Efficiency(curve.wavelength_nm, curve.efficiency, curve.temperature_c, channel)
        for curve in read_quantum_efficiency(sample.quantum_efficiency_file)
    ]
    if measured is None and lamp.kind is None:
        seen = "The quantum efficiency is of no use without the lamp's spectrum. In the bench file, give "
        raise InputError(seen, Setting("lamp.kind"), " or ", Setting("lamp.spectrum_file"), ".")
    light = measured or physics.spectrum(lamp.kind or "")
    mismatch_for(curves, light, sample.technology, recipe.measurement.reference_temperature_c)
    return curves
