from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib.pvsystem import singlediode
from pytest import approx

from pvlab import physics
from sim_instruments.cells import CELL_NAMES, make_cell

TEMPERATURES = np.arange(15.0, 76.0, 10.0)
rested = cache(make_cell)


def ppm_per_k(cell, key):
    values = [cell.key_points(t, cell.usual_irradiance_w_m2)[key] for t in TEMPERATURES]
    return 1e6 * np.divide(*np.polyfit(TEMPERATURES - 25, values, 1))


def swept_power(cell, voltages, seconds, temperature_c=25.0):
    powers = []
    for voltage in voltages:
        cell.advance(seconds / len(voltages), temperature_c, 1000.0, voltage)
        powers.append(voltage * cell.current(voltage, temperature_c, 1000.0))
    return max(powers)


@pytest.mark.parametrize("name", CELL_NAMES)
def test_each_cell_is_near_its_published_figures(name):
    cell, kind = rested(name), physics.technology(name)
    points = cell.key_points(25, cell.usual_irradiance_w_m2)
    assert points["i_sc"] < 0.4
    assert 1e3 * points["i_sc"] / cell.area_cm2 == approx(kind.j_sc_ma_cm2, rel=0.02)
    assert points["v_oc"] == approx(0.63 if name == "cigs" else kind.v_oc, abs=1e-3)
    assert points["ff"] == approx(kind.ff, abs=0.025)
    # No diode gives the Pmp coefficient published for GaAs, and none is published for TPV: Green's model stands in.
    expected = {"gaas": {"v_oc": -1630, "p_mp": -1500, "i_sc": 800}, "tpv": {"v_oc": -4110}}
    for key, published in expected.get(name, kind.published_ppm_per_k).items():
        assert ppm_per_k(cell, key) == (approx(published, abs=100) if key == "i_sc" else approx(published, rel=0.05))


def test_with_one_diode_the_cell_is_pvlibs():
    cell = make_cell("perc", custom={"second_diode_share": 0, "area_cm2": 1})
    vt = physics.thermal_voltage(25)
    exact = singlediode(0.0405, (0.0405 - 0.68e-4) / np.expm1(0.68 / vt), 0.55, 1e4, vt, method="brentq")
    for key in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"):
        assert cell.key_points(25, 1000)[key] == approx(exact[key], rel=1e-6)
    assert cell.current(0.34, 25, 1000) == approx(exact["i_x"], rel=1e-9)


@settings(max_examples=400)
@given(
    st.sampled_from(CELL_NAMES),
    st.floats(-20, 20),
    st.floats(-60, 150),
    st.one_of(st.just(0.0), st.floats(0, 2), st.floats(0, 1e-6)),
)
def test_current_and_voltage_are_inverses_everywhere(name, voltage, temperature_c, suns):
    cell = rested(name)
    irradiance = suns * cell.usual_irradiance_w_m2
    current = cell.current(voltage, temperature_c, irradiance)
    assert cell.voltage(current, temperature_c, irradiance) == approx(voltage, abs=1e-6)
    assert cell.current(voltage + 0.01, temperature_c, irradiance) < current


@pytest.mark.parametrize("name", CELL_NAMES)
def test_any_forced_current_gives_a_finite_voltage(name):
    for temperature_c in (-300, -60, 150, 2000):
        volts = [rested(name).voltage(amps, temperature_c, 0.0) for amps in (-10, -1e-12, 0, 1e-12, 10)]
        assert np.isfinite(volts).all()
        assert volts == sorted(volts, reverse=True)
        assert volts[2] == 0


def test_the_isc_coefficient_depends_on_the_lamp_as_in_emerys_table_2():
    xenon, halogen, filtered = (
        ppm_per_k(make_cell("perc", spectrum=name), "i_sc") for name in ("xenon", "halogen", "longpass950")
    )
    assert 0 < xenon < halogen < filtered
    assert filtered > 4 * xenon


def test_amorphous_silicon_gains_fill_factor_and_perovskite_loses_current():
    assert ppm_per_k(rested("asi"), "ff") > 500
    assert ppm_per_k(rested("perovskite"), "i_sc") < 0


def test_the_tandems_current_has_a_kink_in_mid_range():
    steps = np.diff(np.log([rested("tandem").key_points(t, 1000)["i_sc"] for t in TEMPERATURES])) / 10
    assert (steps[:2] > 900e-6).all()
    assert (steps[3:] < -400e-6).all()


@pytest.mark.parametrize("light_s", [60, 180])
def test_cdte_shows_a_loop_in_fill_factor_but_not_in_voc(light_s):
    cell, power, v_oc = make_cell("cdte"), [], []
    for temperature_c in [*TEMPERATURES, *TEMPERATURES[-2::-1]]:
        cell.advance(90, temperature_c, 0.0, 0.0)
        cell.advance(light_s, temperature_c, 1000.0, 0.8)
        v_oc.append(cell.voltage(0.0, temperature_c, 1000.0))
        power.append(swept_power(cell, np.linspace(0.5, 0.8, 100), 0.3, temperature_c))
    assert v_oc == approx(v_oc[::-1], abs=1e-9)
    assert power[-1] / power[0] > 1.01
    assert power[-4] / power[3] > 1.005


@pytest.mark.parametrize("seconds", [0.3, 1, 10])
def test_perovskite_gives_more_power_on_the_way_back(seconds):
    cell, voltages = make_cell("perovskite"), np.linspace(0, 1.17, 101)
    cell.advance(300, 25, 1000, 1.15)
    forward = swept_power(cell, voltages, seconds)
    assert swept_power(cell, voltages[::-1], seconds) > 1.01 * forward
    assert cell.key_points(25, 1000) == rested("perovskite").key_points(25, 1000)


def test_voc_creeps_up_in_the_light_and_relaxes_in_the_dark():
    cell = make_cell("perc", custom={"voc_creep_mv": 5, "voc_creep_time_s": 60})
    assert cell.voltage(0, 25, 1000) == approx(0.675, abs=1e-5)
    cell.advance(60, 25, 1000, 0.68)
    assert cell.voltage(0, 25, 1000) == approx(0.68 - 0.005 / np.e, abs=1e-5)
    cell.advance(1e4, 25, 0, 0)
    assert cell.voltage(0, 25, 1000) == approx(0.675, abs=1e-5)


def test_a_recipe_can_make_a_module_or_change_a_tandems_bottom_junction():
    module, cell = make_cell("gaas", custom={"base": "perc", "cells_in_series": 6}), rested("perc")
    assert (module.technology, module.area_cm2) == ("perc", 24)
    assert module.current(3.3, 40, 800) == approx(cell.current(0.55, 40, 800))
    assert module.key_points(40, 800)["p_mp"] == approx(6 * cell.key_points(40, 800)["p_mp"])
    assert make_cell("tandem", custom={"bottom": {"v_oc": 0.65}}).key_points(25, 1000)["v_oc"] == approx(1.85)


@pytest.mark.parametrize(
    ("custom", "words"),
    [
        ({"base": "topcon"}, "Choose from perc"),
        ({"base": [1]}, "Choose from perc"),
        ({"gap": 1.2}, "Did you mean gap_ev"),
        ({"v_oc": "0,7"}, r"v_oc: is '0,7', but must be a valid number"),
        ({"v_oc": float("nan")}, "v_oc: is nan"),
        ({"glass_mm": -1}, "must be from 0 to 20"),
        ({"bottom": {"ideality": 9}}, "bottom.ideality: is 9, but must be from 0.5 to 4"),
        ({"bottom": 3}, "must be a table"),
        ({"v_oc": 1.2}, "below gap_ev"),
        ({"gap_ev": 1.7}, "Lower j_sc_ma_cm2"),
        ({"shunt_ohm_cm2": 5}, "Raise shunt_ohm_cm2"),
        ({"spectrum": "candle"}, "Choose from am15g"),
    ],
)
def test_a_bad_custom_cell_is_refused_in_words(custom, words):
    with pytest.raises(ValueError, match=words):
        make_cell("perc", custom=custom)
