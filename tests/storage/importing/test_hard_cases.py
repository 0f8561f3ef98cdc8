"""Files that are easy to read wrongly. Those in the fixtures are made from diode models, whose values are listed."""

import csv
import gzip
import json
import pickle
import re
import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import pvlab
from pvlab.errors import InputError
from pvlab.storage.importing._formats.pandas_tables import _listed_in
from pvlab.storage.importing._words.labels import read_label
from pvlab.storage.importing._words.names import classify
from tests.analysis.made_up import codes, exact, message, ppm, sweep

FIXTURES = Path(__file__).parents[2] / "fixtures"
CASES = FIXTURES / "cases" / "reading"
EXPECTED = list(csv.DictReader((FIXTURES / "cases" / "expected_reading.csv").read_text().splitlines()))
VOLTS, AMPERES = sweep(points=76)


def only_device(path, **options):
    (device,) = pvlab.analyze(path, **options).devices
    return device


def written(folder, text, name="data.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def table(header, *columns):
    return "\n".join([header, *(",".join(f"{value:.6g}" for value in row) for row in zip(*columns, strict=True)), ""])


@pytest.mark.parametrize("case", [case for case in EXPECTED if case["n_curves"] != "0"], ids=lambda case: case["file"])
def test_each_case_gives_its_models_values(case):
    device = only_device(CASES / case["file"])
    curve, fit = device.curves[0], device.main_fit
    if case["file"] == "exponent_suns":
        curve = next(one for one in device.curves if (one.irradiance_w_m2, one.temperature_c) == (100, 25))
        fit = device.fits[-1]
    found = {"voc_v": curve.v_oc, "isc_a": curve.i_sc, "jsc_ma_cm2": curve.j_sc_ma_cm2, "ff": curve.ff}
    found |= {"n_curves": len(device.curves), "temperature_c": curve.temperature_c}
    for key, value in found.items():
        assert not case[key] or value == approx(float(case[key]), rel=0.007 if key in ("ff", "isc_a") else 0.001)
    if case["file"] == "outdoor_no_irradiance.csv":
        assert "light_varies" in codes(device)
        assert "i_sc" not in fit.coefficients
    elif case["voc_tc_ppm_per_k"]:
        assert fit.coefficients["v_oc"].relative_ppm_per_k == approx(float(case["voc_tc_ppm_per_k"]), abs=3)


def test_what_the_list_of_values_cannot_show():
    assert only_device(CASES / "instrument_serial_25C.csv").name == "instrument_serial"
    assert only_device(CASES / "row_tag_25C.csv").name == "row_tag"
    assert only_device(CASES / "s_shape_direction.txt").curves[0].curve.direction == "forward"
    assert only_device(CASES / "current_named_by_light_level.csv").curves[0].irradiance_w_m2 == 500
    assert only_device(CASES / "thousands_as_text.xlsx").main_fit.irradiance_w_m2 == 1000
    with pytest.raises(InputError, match=r"key = value.*does not read"):
        pvlab.analyze(CASES / "long_array_line.mfr")


def test_a_modules_serial_number_still_names_it(tmp_path):
    text = "Manufacturer: Acme\nModel: M60\nSerial number: 0815X\n" + table("V (V),I (A)", VOLTS, AMPERES)
    assert only_device(written(tmp_path, text)).name == "0815X"


@pytest.mark.parametrize(
    ("text", "w_m2"),
    [("a_2.5E+00suns", 2500), ("a_1e-2sun", 10), ("a 1/4 sun", 250), ("a_10pct_sun", 100), ("1.0e+03Wm2", 1000)],
)
def test_a_light_level_in_a_name(text, w_m2):
    assert read_label(text).irradiance_w_m2 == w_m2


@pytest.mark.parametrize(
    ("name", "role"),
    [
        *((name, "temperature") for name in ("Zellentemperatur", "Prüftemperatur (°C)", "celltemp")),
        *((name, "other") for name in ("Raumtemperatur", "Umgebungstemperatur (°C)", "Rated Pmax (W)")),
        ("Leerlaufspannung", "v_oc"),
        ("DARKJ", "current"),
    ],
)
def test_compound_words_and_ratings(name, role):
    assert classify(name).role == role


def test_columns_of_unknown_name_are_known_by_their_numbers(tmp_path):
    random = np.random.default_rng(2)
    g, t, other = random.uniform(600, 1100, 40), random.uniform(20, 60, 40), random.uniform(10, 60, 40)
    v_oc, i_sc = 40 * (1 - 0.003 * (t - 25) + 0.04 * np.log(g / 1000)), g / 110
    device = only_device(
        written(tmp_path, table("ch1,ch2,ch3,ch4,Voc (V),Isc (A)", other, 15 * other, g, t, v_oc, i_sc))
    )
    assert (device.main_fit.irradiance_w_m2, ppm(device, "v_oc")) == (1000, approx(-3000, abs=2))
    assert sum("was taken as the" in one.message for one in device.warnings) == 2
    # Neither a power nor a column that explains nothing is taken.
    device = only_device(written(tmp_path, table("ch1,ch2,Voc (V),Isc (A)", other, 1.6 * v_oc * i_sc, v_oc, 2 * i_sc)))
    assert (device.curves[0].irradiance_w_m2, device.curves[0].temperature_c) == (None, None)


def test_results_that_never_change_are_a_rating_whatever_their_name(tmp_path):
    t = np.arange(25.0, 66, 10)
    text = table("Sticker Voc (V),Tester Voc (V),T (C)", 0 * t + 41, 40 - 0.12 * (t - 25), t)
    assert ppm(only_device(written(tmp_path, text)), "v_oc") == approx(-3000)


@pytest.mark.parametrize(
    ("header", "scale"),
    [("Eff: {eff:.2f}\nArea (cm2): 4\n", 1e3), ("Eff: {eff:.2f}\n", 250), ("Jsc: 35.0\nArea: 4\n", 1e6)],
)
def test_a_stated_efficiency_or_jsc_settles_the_unit(tmp_path, header, scale):
    text = header.format(eff=100 * exact()["p_mp"] / 0.4) + table("Voltage (V),Current", VOLTS, scale * AMPERES)
    assert only_device(written(tmp_path, text)).curves[0].j_sc_ma_cm2 == approx(35, rel=0.001)


@pytest.mark.parametrize("stated", ["Jsc: 28.0", "Efficiency (%): 12.0"])
def test_a_conflict_with_what_the_file_states_is_reported(tmp_path, stated):
    text = f"{stated}\nArea (cm2): 4\nIrradiance (W/m2): 1000\n" + table("V (V),I (A)", VOLTS, AMPERES)
    assert "in the file" in message(only_device(written(tmp_path, text)), "stated_mismatch")


@pytest.mark.parametrize(
    "text",
    [table("alpha,beta,gamma", 3 + 0 * VOLTS, AMPERES, VOLTS), table("V (V),I (A)", VOLTS, AMPERES).replace(",", "~")],
)
def test_the_remedy_in_a_refusal_works(tmp_path, cli, text):
    refused = cli("analyze", path := written(tmp_path, text))
    words = " ".join(refused.err.split())
    remedy = re.findall(r"--column|\w+=\d", words) or ["--separator", re.search(r"parted by '(.)'", words)[1]]
    assert (refused.status, "0.1399" in (out := cli("analyze", path, *remedy, "--json").out)) == (2, True), out


def test_no_remedy_is_offered_for_prose_or_for_rows(tmp_path):
    with pytest.raises(InputError, match=r"Voc, Isc or Pmax\.$"):
        pvlab.analyze(written(tmp_path, "Dear reader,\nnothing here.\n"))
    noise = np.random.default_rng(0).random((40, 3))
    with pytest.raises(InputError, match="start each row with Voltage"):
        pvlab.analyze(written(tmp_path, table("", *noise)))


@pytest.mark.parametrize("name", ["results.xls", "results.ods", "fixed.h5.gz", "levels.h5", "table.h5"])
def test_one_table_as_libreoffice_and_pandas_save_it(tmp_path, monkeypatch, name):
    raw = (FIXTURES / "tables" / name).read_bytes()
    (path := tmp_path / name.removesuffix(".gz")).write_bytes(gzip.decompress(raw) if name.endswith(".gz") else raw)
    monkeypatch.delattr(pickle, "loads")
    found = [(one.name, ppm(one, "v_oc"), ppm(one, "i_sc")) for one in pvlab.analyze(path).devices]
    assert found == [("A 7", approx(-2000 / 0.68), approx(500)), ("Bü", approx(-2000), approx(500))]


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_in_a_table_is_never_run(tmp_path):
    path = shutil.copy(FIXTURES / "tables" / "table.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file["results/table"].attrs["values_block_1_kind"] = np.bytes_(pickle.dumps([Toucher(tmp_path / "ran")], 0))
    with pytest.raises(InputError, match="Python objects"):
        pvlab.analyze(path)
    assert not (tmp_path / "ran").exists()


@given(st.lists(st.text(max_size=5) | st.integers(-(2**40), 2**40) | st.none(), max_size=9), st.sampled_from([0, 2, 5]))
def test_the_items_of_a_pickled_list_are_read_without_loading_it(items, protocol):
    expected = ["" if item is None else str(item).strip() for item in items * 2]
    assert _listed_in(pickle.dumps(items * 2, protocol)) == expected


def test_a_small_ods_that_unfolds_to_billions_of_cells_is_refused(tmp_path):
    with zipfile.ZipFile(FIXTURES / "tables" / "results.ods") as old, zipfile.ZipFile(tmp_path / "a.ods", "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<table:table-row ", b'<table:table-row table:number-rows-repeated="90000" ')
            new.writestr(name, part)
    with pytest.raises(InputError, match=r"limit|too large"):
        pvlab.analyze(tmp_path / "a.ods")


def test_too_many_devices_are_refused_before_any_is_fitted_and_many_are_printed_one_by_one(tmp_path, cli, monkeypatch):
    rows = "".join(f"c{n},{t},{0.7 - 0.002 * t}\n" for n in range(25) for t in (25, 50))
    path = written(tmp_path, "Sample,T (C),Voc (V)\n" + rows)
    assert json.loads(cli("analyze", path, "--json").out) == pvlab.analyze(path).to_json()
    monkeypatch.setattr("pvlab.storage.importing._formats.limits.DEVICES", 24)
    monkeypatch.delattr("pvlab.storage.importing._reading.assemble")
    with pytest.raises(InputError, match="limit of 24 devices"):
        pvlab.analyze(path)


def test_one_wild_fill_factor_does_not_turn_the_others_into_percent(tmp_path):
    text = "Voc (V),Isc (A),Pmp (W),FF\n0.6,0.1,0.048,0.8\n0.6,0.1,0.045,0.75\n0.01,0.001,0.0004,40\n"
    assert [row.ff for row in only_device(written(tmp_path, text)).curves[:2]] == approx([0.8, 0.75])


@pytest.mark.parametrize(
    ("cells", "expected"), [(("1,000", "800"), [1000, 800]), (("1,250", "523,100"), [1.25, 523.1])]
)
def test_a_thousand_watts_beside_decimal_commas(tmp_path, cells, expected):
    text = "T (C);G (W/m2);Voc (V)\n" + "".join(f"25,5;{cell};0,68\n" for cell in cells)
    assert [row.irradiance_w_m2 for row in only_device(written(tmp_path, text)).curves] == expected


def test_a_missing_number_in_a_row_of_voltages_loses_no_curve(tmp_path):
    text = (CASES / "unnamed_row_triplets.csv").read_text().replace(",0.844,", ",n/a,")
    assert [one.temperature_c for one in only_device(written(tmp_path, text)).curves] == [25, 40, 55, 70]
