"""Without the cell's quantum efficiency: how far the coefficients may be from those under AM1.5G."""

import math

import numpy as np

from pvlab import physics
from pvlab._advice import Advice, Setting
from pvlab._model import PPM, Device, Finding, Fit
from pvlab.analysis._fitting.terms import SpectrumDoubt
from pvlab.physics import Gap, Spectrum
from pvlab.physics._spectra import soft_step

LAMP_ALONE = "Isc and Pmp, and their coefficients, hold for this lamp alone: they are not corrected to AM1.5G."
WITHIN_A_KIND_PPM_PER_K = 40.0  # lamps of one kind differ in their filters and their age
_EDGE_WIDTH_EV = 0.03  # silicon's. A sharper edge would follow each line of the lamp and of the air
_OTHER_JUNCTION_PPM_PER_K = 700.0  # half the way from a tandem's top junction limiting to its bottom one
_RED_LAMP_PPM_PER_K = 250.0  # a halogen lamp moves silicon's coefficient by more, a xenon or LED lamp by less
_ABOVE_PUBLISHED_PPM_PER_K = 400.0  # cells of one kind differ by less in sunlight
_MOST_IN_SUNLIGHT_PPM_PER_K = 850.0  # of a cell of unknown kind. Only amorphous silicon has more


def lamp_of(device: Device) -> Spectrum | None:
    if measured := device.lamp_spectrum:
        return Spectrum(measured.wavelength_nm, measured.values)
    return physics.spectrum(device.lamp_kind) if device.lamp_kind else None


def spectrum_doubt(device: Device) -> SpectrumDoubt | None:
    """From the lamp and the technology. A TPV cell is not meant for sunlight."""
    if (lamp := lamp_of(device)) is None or device.technology in (None, "tpv"):
        return None
    kind = physics.technology(device.technology or "")
    shift = max(abs(_edge_ppm_per_k(gap, lamp) - _edge_ppm_per_k(gap, physics.spectrum("am15g"))) for gap in kind.gaps)
    standard = math.hypot(shift, WITHIN_A_KIND_PPM_PER_K, _OTHER_JUNCTION_PPM_PER_K * (kind.junctions > 1))
    name = "the lamp's spectrum" if device.lamp_spectrum else f"a typical {device.lamp_kind} lamp"
    return SpectrumDoubt(standard, f"the edge of {kind.label} under {name}, against AM1.5G; assumed")


def spectrum_warnings(device: Device, fit: Fit | None) -> list[Finding]:
    """For a fit that is not corrected."""
    if fit is None or fit.am15g or device.technology == "tpv":
        return []
    doubt = spectrum_doubt(device)
    if device.technology == "tandem":
        seen = "The lamp's spectrum decides which junction of a tandem limits its current, so under AM1.5G the Isc"
        remedy = "Match both junctions' currents to those under AM1.5G with a lamp that can be tuned."
        return [Finding("spectrum_unknown", f"{seen} coefficient may even change sign. {remedy}")]
    if device.lamp_kind == "halogen" or (doubt and doubt.standard_ppm_per_k > _RED_LAMP_PPM_PER_K):
        seen = (
            "The lamp is a halogen lamp."
            if device.lamp_kind == "halogen"
            else "The lamp's spectrum is far from AM1.5G."
        )
    elif lamp_of(device) is None and device.bench_inputs and _is_steeper_than_in_sunlight(device, fit):
        seen = "Isc rises faster with temperature than sunlight would make it, as it does under a halogen lamp."
    else:
        return []
    effect = "Under AM1.5G the Isc and Pmp coefficients may differ by 0.06 %/K. To correct them, give "
    keys = Advice(Setting("sample.quantum_efficiency_file"), " in the recipe, and ", Setting("lamp.spectrum_file"))
    return [Finding("spectrum_unknown", Advice(f"{seen} {effect}", keys, " in the bench file."))]


def _is_steeper_than_in_sunlight(device: Device, fit: Fit) -> bool:
    if (isc := fit.coefficients.get("i_sc")) is None or isc.expanded_uncertainty_ppm_per_k is None:
        return False
    published = physics.technology(device.technology).published_ppm_per_k.get("i_sc") if device.technology else None
    most = _MOST_IN_SUNLIGHT_PPM_PER_K if published is None else published + _ABOVE_PUBLISHED_PPM_PER_K
    return isc.relative_ppm_per_k - isc.expanded_uncertainty_ppm_per_k > most


def _edge_ppm_per_k(gap: Gap, light: Spectrum) -> float:
    """The photocurrent's coefficient, of an ideal cell whose soft edge moves with its gap."""
    temperatures_c = np.array([[15.0], [75.0]])
    cold, hot = light.current(soft_step((light.energy_ev - gap.at(temperatures_c)) / _EDGE_WIDTH_EV))
    return float(PPM * (hot - cold) / np.ptp(temperatures_c) / max(cold, 1e-300))
