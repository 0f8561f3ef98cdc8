"""Other labs' measurements, against the answers of their own software and publications."""

import csv
import json
from collections import defaultdict

import pytest

import pvlab

REFUSED = {"tfsc_one_line_per_run.IV": "no column is labelled", "not_pv_labview_decimal_comma.lvm": "Excitation"}


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def at_one_sun(device):
    (fit,) = [fit for fit in device.fits if fit.irradiance_w_m2 == pytest.approx(1000)]
    return fit.coefficients


def misses_of(curve, row):
    if row["kind"] != "light":
        return [] if {"dark", "dead", "shunted"} & set(curve.flags) and curve.ff is None else ["not flagged"]
    power = curve.p_mp if row["pmp_unit"] == "W" else curve.p_mp_mw_cm2
    loose = 0.03 if row["file"] == "tfsc_outdoor_module.txt" else 0.01
    checks = [("voc_v", curve.v_oc, 0.005), ("isc_a", curve.i_sc, 0.005), ("jsc_ma_cm2", curve.j_sc_ma_cm2, 0.005)]
    checks += [("ff", curve.ff, loose), ("pmp", power, loose)]
    return [
        f"{key} {value} for {row[key]} {curve.flags}"
        for key, value, tolerance in checks
        if row[key] and value != pytest.approx(float(row[key]), rel=tolerance)
    ]


def test_every_dialect_gives_its_labs_numbers(shared):
    expected = defaultdict(list)
    for row in rows_of(shared / "data/dialects_expected.csv"):
        expected[row["file"]].append(row)
    misses = []
    for name, rows in expected.items():
        if name in REFUSED or not rows[0]["curve_index"]:
            continue
        curves = [curve for device in pvlab.analyze(shared / "data/dialects" / name).devices for curve in device.curves]
        assert len(curves) == len(rows), name
        for curve, row in zip(curves, rows, strict=True):
            misses += [f"{name} {row['curve_index']}: {miss}" for miss in misses_of(curve, row)]
    assert not misses, "\n".join(misses)


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_is_refused_with_the_cause(shared, name):
    with pytest.raises(pvlab.InputError, match=REFUSED[name]):
        pvlab.analyze(shared / "data/dialects" / name)


@pytest.mark.parametrize(
    ("path", "name", "column", "count"),
    [("cfv2019_matrix_and_tempco.xlsx", "cfv", "published_ppm_per_k", 9), ("mpert", "mpert", "ols_ppm_per_k", 10)],
)
def test_module_tables_give_the_known_coefficients(shared, path, name, column, count):
    devices = {device.name: device for device in pvlab.analyze(shared / "data/tables" / path).devices}
    assert len(devices) == count
    for row in rows_of(shared / "data/tables_expected.csv"):
        if row["set"] == name:
            found = at_one_sun(devices[row["device"]])[row["quantity"]]
            tolerance = 5 if name == "mpert" else 200 if row["quantity"] == "p_mp" else 50
            assert found.relative_ppm_per_k == pytest.approx(float(row[column]), abs=tolerance), row
            assert found.n_points == int(row["n_points"])


def test_a_folder_of_light_and_dark_curves_is_one_series(shared):
    (device,) = pvlab.analyze(shared / "data/curves/empa_cigs", t_min=-31).devices
    assert sum("dark" in curve.flags for curve in device.curves) == 10
    (fit,) = device.fits
    found = [fit.coefficients[name].relative_ppm_per_k for name in ("v_oc", "i_sc", "p_mp")]
    assert found == pytest.approx([-2740, 283, -3402], abs=60)


@pytest.mark.parametrize("case", [1, 2])
def test_computed_curves_give_their_exact_power(shared, case):
    path = shared / f"data/curves/ivcurves_SYNTHETIC_case{case}.json"
    exact = [float(curve["p_mp"]) for curve in json.loads(path.read_text(encoding="utf-8"))["IV Curves"]]
    (device,) = pvlab.analyze(path).devices
    assert [curve.p_mp for curve in device.curves] == pytest.approx(exact, rel=2e-4)


def test_cells_at_one_temperature_give_no_fit(shared):
    devices = pvlab.analyze(shared / "data/tables/empa_summary_one_row_per_cell.txt").devices
    assert len(devices) > 20
    assert not any(device.fits for device in devices)


def test_the_papers_tables_are_read(shared):
    (cell,) = pvlab.analyze(shared / "papers/chander2015.csv").devices
    found = {fit.irradiance_w_m2: fit.coefficients["p_mp"].relative_ppm_per_k for fit in cell.fits}
    assert found == pytest.approx({215: -1996, 280: -1507, 400: -1624, 515: -2835}, abs=1)
    (module,) = pvlab.analyze(shared / "papers/amar2021.csv", cells_in_series=36, technology="perc").devices
    assert "implausible_voc_coefficient" in {finding.code for finding in module.warnings}
