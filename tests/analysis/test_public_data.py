"""Other laboratories' measurements, against their own answers."""

import csv
import json

import numpy as np
import pytest

import pvlab
from pvlab.analysis import extract_many
from tests.analysis.made_up import codes, ppm


def expected(shared, data_set, column):
    with (shared / "data/tables_expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == data_set and row[column]]
    return {(row["device"], row["quantity"]): float(row[column]) for row in rows}


@pytest.mark.parametrize("case", [1, 2])
def test_the_ivcurves_benchmark(shared, case):
    curves = json.loads((shared / f"data/curves/ivcurves_SYNTHETIC_case{case}.json").read_text("utf-8"))["IV Curves"]
    found = extract_many(*(np.array([curve[key] for curve in curves], float) for key in ("Voltages", "Currents")))
    for name in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"):
        assert getattr(found, name) == pytest.approx([float(curve[name]) for curve in curves], rel=2e-5)


def test_mpert_modules(shared):
    devices = {path.stem: pvlab.analyze([path]).devices[0] for path in (shared / "data/tables/mpert").iterdir()}
    answers = expected(shared, "mpert", "ols_ppm_per_k")
    assert len(answers) == 60
    assert {key: ppm(devices[key[0]], key[1]) for key in answers} == pytest.approx(answers, abs=0.1)


def test_cfv_modules_match_the_published_coefficients_and_are_quiet(shared):
    results = pvlab.analyze([shared / "data/tables/cfv2019_matrix_and_tempco.xlsx"], technology="perc")
    devices = {device.name[:9]: device for device in results.devices}
    assert len(devices) == 9
    for (name, quantity), published in expected(shared, "cfv", "published_ppm_per_k").items():
        assert ppm(devices[name], quantity) == pytest.approx(published, abs=200 if quantity == "p_mp" else 50)
        assert codes(devices[name]) == set()


def test_the_empa_cell_is_linear_only_when_warm(shared):
    folder = shared / "data/curves/empa_cigs"
    (warm,) = pvlab.analyze([folder], t_min=-31).devices
    assert [ppm(warm, name) for name in ("v_oc", "i_sc", "p_mp")] == pytest.approx([-2740, 283, -3402], abs=60)
    assert codes(warm) == set()
    assert codes(pvlab.analyze([folder]).devices[0]) == {"nonlinear"}


def test_eleven_light_levels_without_irradiances(shared):
    assert len(pvlab.analyze([shared / "data/tables/empa_cigs_jsc_voc_vs_T.txt"]).devices[0].fits) == 11


def test_chanders_scattered_coefficients_get_wide_intervals(shared):
    lines = [fit.coefficients["p_mp"] for fit in pvlab.analyze([shared / "papers/chander2015.csv"]).devices[0].fits]
    assert [line.relative_ppm_per_k for line in lines] == pytest.approx([-2835, -1624, -1507, -1996], abs=0.6)
    assert [line.expanded_uncertainty_ppm_per_k / 4.303 for line in lines] == pytest.approx([770, 447, 142, 496], abs=1)


def test_amars_voc_coefficient_is_implausible(shared):
    (device,) = pvlab.analyze([shared / "papers/amar2021.csv"], cells_in_series=36, technology="perc").devices
    assert "implausible_voc_coefficient" in codes(device)
    assert device.fits[-1].diagnosis.voc_intercept_v == pytest.approx(1.80, abs=0.01)
