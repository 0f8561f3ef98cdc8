from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import pvlab
from pvlab import InputError
from pvlab._model import Curve, Dataset, Device
from pvlab.analysis.evaluate import evaluate
from pvlab.analysis.translation import (
    TranslationParameters,
    equivalent_cell_temperature,
    find_parameters,
    translate,
    translate_value,
)
from sim_instruments.cells import make_cell

cell_named = cache(make_cell)
GRID = tuple((t, g) for t in (15, 25, 45, 65, 75) for g in (400, 600, 1000))
ONE_SUN = tuple((t, 1000) for t in (15, 35, 55, 75))


@cache
def measured(conditions, name="perc", technology=None):
    """Noisy curves from just below 0 V to just past Voc, analysed."""
    cell, noise, curves = cell_named(name), np.random.default_rng(1), []
    for t, g in conditions:
        voltage = np.linspace(-0.02, 1.03 * cell.voltage(0, t, g), 101)
        current = np.array([cell.current(v, t, g * noise.normal(1, 5e-4)) for v in voltage])
        curves.append(Curve(voltage, current, temperature_c=t, irradiance_w_m2=g))
    return evaluate(Dataset((Device(name, tuple(curves), technology),))).devices[0]


def test_emerys_eq_2_keeps_its_denominator():
    assert translate_value(86, -4000, 60, 25) == approx(100)


@given(st.floats(-6000, 3000), st.floats(-40, 90), st.floats(-40, 90), st.floats(0, 60))
def test_emerys_eq_2_is_exact_for_a_straight_line(ppm, from_c, to_c, reference_c):
    def line(t):
        return 7.0 * (1 + 1e-6 * ppm * (t - reference_c))

    assert translate_value(line(from_c), ppm, from_c, to_c, reference_c) == approx(line(to_c))


@pytest.mark.parametrize("name", ["perc", "hjt", "gaas", "cigs"])
@pytest.mark.parametrize("procedure", [1, 2])
def test_50_c_and_800_w_reach_standard_conditions_within_half_a_percent(name, procedure):
    result = translate(measured(((50, 800),), name), procedure=procedure, parameters_from=measured(GRID, name))
    found, truth = result.curves[0].values, cell_named(name).key_points(25, 1000)
    assert found["p_mp"] == approx(truth["p_mp"], rel=0.005)
    assert found["i_sc"] == approx(truth["i_sc"], rel=0.001)
    if procedure == 2:
        assert found["v_oc"] == approx(truth["v_oc"], rel=0.001)


def test_the_parameters_are_the_cells():
    found = find_parameters(measured(GRID), procedure=1)
    assert (found.values.alpha_per_k, found.values.beta_per_k) == approx((377e-6, -2848e-6), abs=15e-6)
    assert found.values.series_resistance == approx(0.55 / 4, rel=0.1)
    assert found.values.b1 == approx(1.03 * 0.025693 / 0.68, rel=0.03)
    assert max(found.p_mp_spread.values()) < 0.005


@pytest.mark.parametrize("procedure", [1, 2])
def test_a_run_at_one_irradiance_takes_rs_from_the_shape_of_its_curves(procedure):
    result = translate(measured(ONE_SUN), 50, 800, procedure=procedure)
    assert "shape" in result.origins["series_resistance"]
    truth = cell_named("perc").key_points(50, 800)["p_mp"]
    assert [curve.values["p_mp"] for curve in result.curves] == approx([truth] * 4, rel=0.005)

    dim = translate(measured(tuple((t, 800) for t in (20, 35, 50, 65))), procedure=procedure, curves=[2])
    assert dim.curves[0].values["p_mp"] == approx(cell_named("perc").key_points(25, 1000)["p_mp"], rel=0.005)


@pytest.mark.parametrize(
    ("conditions", "target", "count"),
    [(ONE_SUN, (42, 1000), 2), (GRID, (50, 800), 3), (((15, 1000), (65, 600)), (40, 800), 2)],
)
def test_procedure_3_mixes_curves_with_no_coefficient(conditions, target, count):
    (curve,) = translate(measured(conditions), *target, procedure=3).curves
    assert (len(curve.sources), curve.temperature_c, curve.irradiance_w_m2) == approx((count, *target))
    assert curve.values["p_mp"] == approx(cell_named("perc").key_points(*target)["p_mp"], rel=0.005)


def test_procedure_4_needs_only_one_silicon_curve():
    result = translate(measured(((50, 800),)), procedure=4)
    assert result.curves[0].values["p_mp"] == approx(cell_named("perc").key_points(25, 1000)["p_mp"], rel=0.01)
    assert "assumed" in result.origins["alpha_per_k"]


def test_given_parameters_are_kept_and_a_measured_curve_is_compared():
    result = translate(measured(GRID), curves=[11], given=TranslationParameters(kappa=0.0))
    assert (result.parameters.kappa, result.origins["kappa"]) == (0.0, "given")
    assert result.deviation(result.curves[0]) < -0.015  # without κ the hot curve keeps its low fill factor


def test_emerys_procedure_moves_each_key_point():
    truth = cell_named("perc").key_points(25, 1000)
    for curve in translate(measured(ONE_SUN), procedure="emery").curves:
        assert curve.values == approx(truth, rel=0.002)


@pytest.mark.parametrize(("t", "g"), [(60, 400), (20, 900), (50, 1100)])
def test_equivalent_cell_temperature_is_the_junctions(t, g):
    v_oc = cell_named("perc").voltage(0, t, g)
    assert equivalent_cell_temperature(v_oc, g, find_parameters(measured(GRID)).values) == approx(t, abs=0.25)


@pytest.mark.parametrize(
    ("device", "arguments", "words"),
    [
        ((((50, 800),),), {}, "--alpha, --beta, --kappa"),
        ((ONE_SUN,), {"procedure": 3, "irradiance_w_m2": 500}, "two or three curves"),
        ((ONE_SUN,), {"procedure": 3, "temperature_c": 200}, "two or three curves"),
        ((ONE_SUN, "gaas"), {"procedure": 4}, "crystalline silicon"),
        ((ONE_SUN, "cigs", "cigs"), {"procedure": 4}, "crystalline silicon"),
        ((ONE_SUN,), {"procedure": "emery", "irradiance_w_m2": 500}, "only the temperature"),
        ((ONE_SUN,), {"procedure": 5}, "Choose from"),
        ((ONE_SUN,), {"curves": [9]}, "no light curve 10"),
        ((ONE_SUN,), {"temperature_c": float("nan")}, "in °C"),
    ],
)
def test_what_the_data_cannot_do_is_refused(device, arguments, words):
    with pytest.raises(InputError, match=words):
        translate(measured(*device), **arguments)


def test_a_far_target_and_a_curve_that_stops_short_are_noted():
    assert "25 K beyond" in " ".join(translate(measured(ONE_SUN), 100).notes)
    result = translate(measured(GRID), procedure=1, curves=[0])
    assert "v_oc" not in result.curves[0].values
    assert "stop short" in " ".join(result.notes)


def test_curves_far_from_the_translation_do_not_set_its_parameters():
    result = translate(measured(((-60, 1000), *ONE_SUN)), curves=[2])
    assert result.origins["beta_per_k"] == "4 curves from 15 to 75 °C"


@pytest.mark.parametrize("procedure", [1, 2, 3])
def test_empas_283_k_curve_predicts_its_303_k_curve(shared, procedure):
    folder = shared / "data/curves/empa_cigs"
    device = pvlab.analyze([folder / f"light_{t}K.txt" for t in (243, 264, 283)]).devices[0]
    warmest = max(range(3), key=lambda index: device.curves[index].temperature_c)
    result = translate(device, 303 - 273.15, procedure=procedure, curves=None if procedure == 3 else [warmest])
    header = (folder / "light_303K.txt").read_text(encoding="utf-8-sig").splitlines()
    stated_mw_cm2 = next(float(line.split()[-1]) for line in header if line.startswith("Pmpp"))
    assert 1e3 * result.curves[0].values["p_mp"] / 0.518 == approx(stated_mw_cm2, rel=0.01)
