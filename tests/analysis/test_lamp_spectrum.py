"""What a fit says of the lamp's spectrum, on key points from the simulator's cell."""

import numpy as np
import pytest

from pvlab import physics
from pvlab._model import Curve
from pvlab._model.measured import BenchInput, SpectralCurve
from pvlab.storage.exporting import _tables
from sim_instruments.cells import make_cell
from tests.analysis.made_up import BENCH, TEMPERATURES, analysed, codes, ppm, results_of, row
from tests.report.test_report import terminal

NM = np.arange(300.0, 1400.0, 10.0)
OF_A_RUN = (
    BenchInput("front_loss", "Front loss", 15, 3, "", "assumed"),
    BenchInput("sensor_gain", "Gain", 0, 1, "", "assumed"),
)


def under(lamp, **device):
    cell = make_cell("perc", spectrum=lamp)
    rows = [Curve(stated=cell.key_points(t, 1000), temperature_c=t, irradiance_w_m2=1000.0) for t in TEMPERATURES]
    return analysed(rows, **{"technology": "perc", "uncertainty": BENCH} | device)


@pytest.mark.parametrize("lamp", ["xenon", "led", "halogen"])
def test_with_the_lamps_kind_alone_the_interval_reaches_the_coefficient_under_am15g(lamp):
    device = under(lamp, lamp_kind=lamp)
    isc = device.main_fit.coefficients["i_sc"]
    assert isc.largest_term.name == "spectrum"
    assert 0.3 < abs(isc.relative_ppm_per_k - ppm(under("am15g"), "i_sc")) / isc.expanded_uncertainty_ppm_per_k < 1
    assert ("spectrum_unknown" in codes(device)) == (lamp == "halogen")


@pytest.mark.parametrize("temperatures_c", [(15, 75), (25,)])
@pytest.mark.parametrize("lamp", ["xenon", "halogen"])
def test_with_the_quantum_efficiency_isc_is_corrected_point_by_point(lamp, temperatures_c):
    curves = tuple(SpectralCurve(NM, 100 * make_cell("perc").quantum_efficiency(NM, t), t) for t in temperatures_c)
    light = physics.spectrum(lamp)
    device = under(lamp, lamp_spectrum=SpectralCurve(light.wavelength_nm, light.irradiance), quantum_efficiency=curves)
    found, truth = device.main_fit.am15g["i_sc"], under("am15g").main_fit.coefficients["i_sc"]
    assert found.values / found.value_at_reference == pytest.approx(truth.values / truth.value_at_reference, abs=8e-4)
    assert "spectrum_unknown" not in codes(device)


@pytest.mark.parametrize("technology", ["perc", None])
def test_an_unnamed_halogen_lamp_shows_in_the_isc_coefficient(technology):
    warned = [codes(under(lamp, technology=technology, bench_inputs=OF_A_RUN)) for lamp in ("halogen", "xenon")]
    assert warned == [{"spectrum_unknown"}, set()]


def test_a_tandem_is_always_warned_of():
    assert "spectrum_unknown" in codes(analysed(map(row, TEMPERATURES), technology="tandem"))


def test_uncorrected_the_terminal_the_json_and_the_export_say_so():
    results = results_of(map(row, TEMPERATURES))
    texts = (terminal(results, 200), str(results.to_json()), str(list(_tables.coefficients(results).rows)))
    assert all("hold for this lamp alone" in text for text in texts)
