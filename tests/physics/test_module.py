import csv
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pvlab import InputError, physics
from pvlab.physics import AmarModule, Datasheet, Module, SingleDiode
from pvlab.physics._module import diode_through


def test_amars_model_gives_the_corners_of_its_tables():
    module = AmarModule(Datasheet())
    for conditions, printed in {(25, 200): (19.8, 1.222, 19.1658), (60, 500): (15.66, 3.09, 35.6985)}.items():
        points = module.key_points(*conditions)
        assert (points["v_oc"], points["i_sc"], points["p_mp"]) == approx(printed, abs=1e-4)


def test_amars_model_gives_all_of_tables_2_to_6(shared):
    with (shared / "papers" / "amar2021.csv").open(encoding="utf-8") as file:
        rows = [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]
    assert len(rows) == 16
    for row in rows:
        points = AmarModule(Datasheet()).key_points(row["temperature_C"], row["irradiance_W_m2"])
        efficiency = 100 * points["p_mp"] / (row["irradiance_W_m2"] * 1.1 * 0.665)
        ours = [points["v_oc"], points["i_sc"], points["p_mp"], points["ff"], efficiency]
        printed = [row[key] for key in ("voc_V", "isc_A", "pmax_W", "ff_fraction", "efficiency_percent")]
        assert ours == approx(printed, abs=1.5e-4)

    # The printed coefficients are divided by the mean of the end values, and cut off after four decimals.
    matches = 0
    for row in rows[::4]:
        cold, hot = (AmarModule(Datasheet()).key_points(t, row["irradiance_W_m2"]) for t in (25, 60))
        for name, key in {"voc": "v_oc", "isc": "i_sc", "pmax": "p_mp", "ff": "ff", "efficiency": "p_mp"}.items():
            per_k = (hot[key] - cold[key]) / 35 / ((hot[key] + cold[key]) / 2)
            assert per_k == approx(row[f"printed_tc_{name}_per_K"], abs=1.1e-4)
            matches += int(1e4 * per_k) == round(1e4 * row[f"printed_tc_{name}_per_K"])
    assert matches == 19


def volts_per_kelvin(module, irradiance):
    return (module.at(26, irradiance).key_points()["v_oc"] - module.at(24, irradiance).key_points()["v_oc"]) / 2


def test_the_default_model_obeys_green_and_amars_does_not():
    by_green = 36 * physics.voc_slope(0.55, 1.206)
    assert volts_per_kelvin(Module(Datasheet()), 200) == approx(by_green, rel=0.01)
    assert volts_per_kelvin(AmarModule(Datasheet()), 200) == approx(36 * -4.19e-3, rel=0.01)


def test_a_stated_voc_coefficient_is_kept():
    assert volts_per_kelvin(Module(Datasheet(beta_voc=-0.075)), 1000) == approx(-0.075, rel=1e-3)


def test_parallel_strings_multiply_the_current_alone():
    points = Module(Datasheet(), strings=3).at(25).key_points()
    assert [points[key] for key in ("i_sc", "v_oc", "i_mp", "v_mp")] == approx([18.33, 21.6, 16.65, 18.0], rel=1e-6)


@given(st.floats(1.0, 1.8), st.floats(0.01, 0.8), st.floats(80, 5000))
def test_a_diode_is_recovered_from_its_data_sheet(n, series, shunt):
    scale = 60 * n * physics.thermal_voltage(25)
    true = SingleDiode(9.0, 9.0 * 2.718281828 ** (-39 / scale), series, shunt, scale)
    points = true.key_points()
    sheet = Datasheet(points["i_sc"], points["v_oc"], points["i_mp"], points["v_mp"], 60)
    assert vars(diode_through(sheet, n)) == approx(vars(true), rel=2e-3)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"i_mp": 7}, "Imp < Isc"), ({"cells_in_series": 1}, "above the gap"), ({"i_mp": 6.1, "v_mp": 21.5}, "No diode")],
)
def test_an_impossible_data_sheet_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        Module(replace(Datasheet(), **change))
