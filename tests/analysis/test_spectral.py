import numpy as np
import pytest
from pytest import approx

from pvlab import InputError, physics
from pvlab.analysis.spectral import QuantumEfficiency, spectral_mismatch
from pvlab.storage.spectra import read_quantum_efficiency, read_spectrum
from sim_instruments.cells import make_cell

TEMPERATURES = (15, 35, 55, 75)
NM = np.arange(300.0, 1351.0, 10.0)
HALOGEN = physics.spectrum("halogen")


def efficiencies(name="perc"):
    cell = make_cell(name)
    return [QuantumEfficiency(t, NM, cell.quantum_efficiency(NM, t)) for t in TEMPERATURES]


def true_ppm(name, lamp):
    cell = make_cell(name, spectrum=lamp)
    return 1e6 * np.divide(
        *np.polyfit(np.array(TEMPERATURES) - 25, [cell.current(0, t, 1000) for t in TEMPERATURES], 1)
    )


@pytest.mark.parametrize("lamp", ["xenon", "halogen", "longpass950"])
def test_the_correction_turns_a_lamps_coefficient_into_the_suns(lamp):
    result = spectral_mismatch(efficiencies(), physics.spectrum(lamp))
    assert true_ppm("perc", lamp) + result.correction_ppm_per_k == approx(true_ppm("perc", "am15g"), abs=10)


def test_a_reference_cell_sets_the_level_of_the_mismatch_but_not_its_slope():
    curves = efficiencies()
    alike, unlike = (
        spectral_mismatch(curves, HALOGEN, reference_cell=cell) for cell in (curves[0], efficiencies("gaas")[0])
    )
    assert alike.mismatch[0] == approx(1)
    assert unlike.mismatch[0] > 1.3  # silicon sees the lamp's infrared, and GaAs does not
    assert unlike.correction_ppm_per_k == alike.correction_ppm_per_k


def test_one_curve_moved_with_the_gap_serves_for_a_direct_gap():
    result = spectral_mismatch(efficiencies("cdte")[:1], HALOGEN, gap_slope_ev_k=-0.44e-3)
    assert result.correction_ppm_per_k == approx(true_ppm("cdte", "am15g") - true_ppm("cdte", "halogen"), rel=0.1)
    assert "moved with the gap" in result.notes[0]


def test_data_that_miss_the_red_edge_or_a_temperature_are_refused():
    curves = efficiencies()
    with pytest.raises(InputError, match="stops at 990 nm"):
        spectral_mismatch([QuantumEfficiency(c.temperature_c, NM[:70], c.efficiency[:70]) for c in curves], HALOGEN)
    with pytest.raises(InputError, match="runs from 280 to 1078"):
        spectral_mismatch(curves, physics.Spectrum(HALOGEN.wavelength_nm[:400], HALOGEN.irradiance[:400]))
    with pytest.raises(InputError, match="stated temperatures"):
        spectral_mismatch(curves[:1], HALOGEN)
    with pytest.raises(InputError, match="share one unit"):
        spectral_mismatch([curves[0], QuantumEfficiency(75, NM, 100 * curves[3].efficiency)], HALOGEN)


def write(path, header, columns, separator=",", decimal=".", encoding="utf-8"):
    rows = [separator.join(f"{x:.7g}".replace(".", decimal) for x in row) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([separator.join(header), *rows]), encoding=encoding)
    return path


@pytest.mark.parametrize(
    ("header", "axis", "scale", "style"),
    [
        (["Wavelength (nm)", "EQE 15 °C", "EQE 75 °C"], NM, 1, {}),
        (["Wellenlänge [µm]", "15°C", "75°C"], NM / 1e3, 1, {"separator": ";", "decimal": ",", "encoding": "cp1252"}),
        (["Energy (eV)", "QE_288.15K", "QE_348.15K"], 1239.842 / NM, 1, {"separator": "\t", "encoding": "utf-16"}),
        (["nm", "SR 15C (A/W)", "SR 75C (A/W)"], NM, NM / 1239.842, {}),
    ],
)
def test_efficiency_files_are_read_in_their_usual_forms(tmp_path, header, axis, scale, style):
    cold, *_, hot = efficiencies()
    path = write(tmp_path / "qe.csv", header, [axis, cold.efficiency * scale, hot.efficiency * scale], **style)
    for found, true in zip(read_quantum_efficiency(path), (cold, hot), strict=True):
        assert found.temperature_c == approx(true.temperature_c)
        assert found.wavelength_nm == approx(NM, rel=1e-5)
        assert found.efficiency == approx(true.efficiency, rel=1e-5)


def test_a_file_name_gives_the_temperature_and_other_columns_are_passed_over(tmp_path):
    curve = efficiencies()[0]
    columns = [np.arange(len(NM)), NM, NM * 0 + 0.1, curve.efficiency, curve.efficiency / 0.9]
    (found,) = read_quantum_efficiency(write(tmp_path / "a_45C.csv", ["No", "lambda", "R", "EQE", "IQE"], columns))
    assert (found.temperature_c, found.efficiency[30]) == approx((45, curve.efficiency[30]))


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        (["nm", "xenon", "halogen"], [NM, NM, NM], "--lamp-column"),
        (["nm", "counts"], [NM, NM], "calibrated"),
        (["x", "y"], [NM / 1e3, NM], "µm or eV"),
        (["Voltage (V)", "Current (A)"], [NM, NM], "holds voltages"),
        (["nm", "W/m2/nm"], [np.tile(NM, 2), np.tile(NM, 2)], "not one scan"),
    ],
)
def test_an_unclear_lamp_file_is_refused(tmp_path, header, columns, words):
    with pytest.raises(InputError, match=words):
        read_spectrum(write(tmp_path / "lamp.csv", header, columns))
