import json

import numpy as np
import pytest
from pytest import approx

from sim_instruments.cells import make_cell

CELL = make_cell("perc")
STANDARD = CELL.key_points(25, 1000)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    lines = ["temperature (°C),irradiance (W/m2),voltage (V),current (A)"]
    for t, g in [(t, g) for t in (25, 50, 75) for g in (600, 800, 1000)]:
        lines += [
            f"{t},{g},{v:.5f},{CELL.current(v, t, g):.7f}" for v in np.arange(-0.02, CELL.voltage(-0.05, t, g), 0.008)
        ]
    path = tmp_path_factory.mktemp("data") / "cell.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def result(cli, *arguments):
    outcome = cli("translate", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize(("value", "coefficient"), [(86, "-0.4%/K"), (-86, "-4000 ppm/°C")])
def test_a_value_by_emerys_equation(cli, value, coefficient):
    found = result(cli, "value", value, "--coefficient", coefficient, "--from-temperature", 60)
    assert found["value"] == approx(value / 0.86)


def test_one_curve_of_a_file_is_translated_and_compared(cli, grid):
    (device,) = result(cli, grid, "--from-temperature", 50, "--from-irradiance", 800)["devices"]
    (curve,) = device["curves"]
    assert curve["p_mp"] == approx(STANDARD["p_mp"], rel=0.005)
    assert curve["p_mp_deviation"] == approx(curve["p_mp"] / STANDARD["p_mp"] - 1, abs=2e-4)


def test_the_written_curve_reads_back_and_is_never_overwritten(cli, grid, tmp_path):
    out, plot = tmp_path / "stc.csv", tmp_path / "stc.svg"
    outcome = cli("translate", "curve", grid, "--curve", 5, "--out", out, "--plot", plot)
    assert (outcome.status, "κ" in outcome.out, plot.exists()) == (0, True, True)
    (curve,) = json.loads(cli("analyze", out, "--json").out)["devices"][0]["curves"]
    assert (curve["temperature_c"], curve["irradiance_w_m2"]) == (25, 1000)
    assert curve["p_mp"] == approx(STANDARD["p_mp"], rel=0.005)
    before = out.read_bytes()
    assert cli("translate", grid, "--out", out).status == 2
    assert out.read_bytes() == before


def test_cell_temperature_from_data_or_from_a_data_sheet(cli, grid):
    found = result(cli, "ect", grid, "--voc", CELL.voltage(0, 61, 700), "--at-irradiance", 700)
    assert found["temperature_c"] == approx(61, abs=0.2)
    assert result(cli, "ect", "--voc", 36.4, "--voc-stc", 40, "--beta", -0.3)["temperature_c"] == approx(55)


def test_a_measured_isc_coefficient_is_corrected_for_the_lamp(cli, tmp_path):
    nm, paths = np.arange(300.0, 1351.0, 10.0), [tmp_path / "qe_15C.txt", tmp_path / "qe_75C.txt"]
    for path, t in zip(paths, (15, 75), strict=True):
        np.savetxt(path, np.column_stack([nm, CELL.quantum_efficiency(nm, t)]))
    cold, hot = (make_cell("perc", spectrum="halogen").current(0, t, 1000) for t in (15, 75))
    measured = 1e6 * (hot - cold) / 60 / (cold + (hot - cold) / 6)
    found = result(cli, "spectral", *paths, "--lamp", "halogen", "--measured", measured)
    assert found["corrected_ppm_per_k"]["i_sc"] == approx(377, abs=10)
    assert "do not explain" not in " ".join(found["notes"])
    assert "do not explain" in result(cli, "spectral", *paths, "--lamp", "xenon", "--measured", measured)["notes"][-1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("value 86 --coefficient -0.4 --from-temperature 60", "a unit"),
        ("value 86 --coefficient -0,4%/K --from-temperature 60", "with a point"),
        ("value 86 --coefficient -4%/K --from-temperature 60", "through zero"),
        ("value nan --coefficient -0.4%/K --from-temperature 60", "finite"),
        ("ect --voc 0.6", "--voc-stc"),
        ("ect --voc 0.6 --voc-stc 0.68 --beta -0.3 --at-irradiance 500", "B1"),
        ("ect GRID --voc 36", "would mean"),
        ("GRID --from-temperature 40", "no light curve at those"),
        ("GRID --sample other", "Choose from"),
        ("GRID --out curves.txt", ".csv"),
        ("GRID --beta -2848", "%/K"),
        ("spectral GRID --lamp xenon", "holds voltages"),
    ],
)
def test_bad_input_is_refused_in_words(cli, grid, words, message):
    outcome = cli("translate", *(grid if word == "GRID" else word for word in words.split()))
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
