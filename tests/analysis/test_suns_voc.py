from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from pvlab._model.measured import SunsVocSeries
from pvlab.analysis._diode.suns_voc import analyze_suns_voc
from pvlab.config.recipe import Measurement
from sim_instruments.cells import make_cell

TEMPERATURES = np.arange(15.0, 76.0, 10.0)
FRACTIONS = Measurement().suns_voc_fractions


def series(cell, temperature_c, fractions=FRACTIONS, noise_v=3e-5):
    levels = cell.usual_irradiance_w_m2 * np.array(fractions)
    i_sc = np.array([cell.current(0, temperature_c, level) for level in levels])
    v_oc = np.array([cell.voltage(0, temperature_c, level) for level in levels])
    noise = np.random.default_rng(int(temperature_c)).normal(0, noise_v, len(levels))
    return SunsVocSeries(temperature_c, levels, i_sc, v_oc + noise)


def measured(cell, temperature_c):
    irradiance = cell.usual_irradiance_w_m2
    points = cell.key_points(temperature_c, irradiance)
    return SimpleNamespace(temperature_c=temperature_c, irradiance_w_m2=irradiance, **points)


@pytest.mark.parametrize("name", ["perc", "gaas", "cigs", "tpv"])
def test_the_pseudo_curve_is_the_cell_without_series_resistance(name):
    cell, free = make_cell(name), make_cell(name, custom={"series_ohm_cm2": 1e-4})
    result = analyze_suns_voc([series(cell, t) for t in TEMPERATURES], [measured(cell, t) for t in TEMPERATURES])
    assert result.notes == ()
    assert result.curves[1].series_resistance_ohm == approx(cell.design.series_ohm_cm2 / cell.area_cm2, rel=0.02)
    for key in ("v_mp", "i_mp", "p_mp", "ff"):
        truth = [getattr(measured(free, t), key) for t in TEMPERATURES]
        assert [getattr(curve, key) for curve in result.curves] == approx(truth, rel=1e-3)
        true_ppm = 1e6 * np.divide(*np.polyfit(TEMPERATURES - 25, truth, 1))
        assert result.coefficients[key].relative_ppm_per_k == approx(true_ppm, abs=15)


def test_an_ideal_diode_gives_its_ideality_and_agrees_with_garcia():
    ideal = {"ideality": 1.3, "second_diode_share": 0, "shunt_ohm_cm2": 1e10, "cells_in_series": 4}
    cell = make_cell("perc", custom=ideal)
    result = analyze_suns_voc([series(cell, t, noise_v=0) for t in TEMPERATURES], cells_in_series=4)
    assert result.curves[0].ideality == approx(1.3, rel=1e-4)
    for key, ppm in result.garcia_ppm_per_k.items():
        assert result.coefficients[key].relative_ppm_per_k == approx(ppm, abs=5)  # a line is not a tangent
    assert set(result.garcia_ppm_per_k) == {"v_mp", "i_mp"}


def test_levels_that_stop_above_the_maximum_power_point_give_none():
    cell = make_cell("perc")
    result = analyze_suns_voc([series(cell, t, (1, 0.7, 0.4, 0.2, 0.1)) for t in (25, 50)])
    assert result.curves[0].p_mp is None
    assert "Add levels" in result.notes[0]
    assert set(result.coefficients) == {"i_sc", "v_oc"}


@pytest.mark.parametrize(
    ("i_sc", "v_oc", "words"),
    [
        ([], [], "different light levels"),
        ([0.1] * 6, [0.6] * 6, "different light levels"),
        ([1, 0.5, 0.2, np.nan, -1], [0.6] * 5, "different light levels"),
        ([1, 0.5, 0.2, 0.1, 0.02], [0.6, 0.61, 0.62, 0.6, 0.5], "does not rise"),
    ],
)
def test_unusable_series_are_refused_with_a_reason(i_sc, v_oc, words):
    result = analyze_suns_voc([SunsVocSeries(25, np.ones(len(i_sc)), np.array(i_sc), np.array(v_oc))])
    assert (result.curves, result.coefficients) == ((), {})
    assert words in result.notes[0]
