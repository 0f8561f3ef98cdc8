from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem
from pvlib.ivtools.sdm import fit_desoto
from pytest import approx

from pvlab._model import Curve
from pvlab.analysis._diode.light import analyze_diode, fit_single_diode
from pvlab.analysis._pvlib.parameters import pvlib_parameters
from pvlab.physics import thermal_voltage
from sim_instruments.cells import make_cell

TEMPERATURES = np.arange(15.0, 76.0, 10.0)
KEYS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")


@given(st.floats(1, 2), st.floats(0.02, 0.6), st.floats(60, 3000), st.sampled_from([1, -1]))
def test_pvlibs_curve_gives_back_its_parameters(n, series, shunt, sign):
    scale = n * thermal_voltage(40)
    true = (0.14, 0.14 * np.exp(-0.66 / scale), series, shunt, scale)
    voltage = np.linspace(-0.02, 0.68, 101)
    fit = fit_single_diode(Curve(voltage, sign * pvsystem.i_from_v(voltage, *true), temperature_c=40))
    found = (fit.photocurrent, fit.saturation_current, fit.resistance_series, fit.resistance_shunt, fit.nNsVth)
    assert found == approx(true, rel=1e-3)
    assert fit.ideality == approx(n, rel=1e-4)


def test_noisy_two_diode_curves_give_parameters_that_pvlib_turns_back_into_them():
    cell, noise, curves = make_cell("perc"), np.random.default_rng(0), []
    for t in TEMPERATURES:
        voltage = np.linspace(-0.02, 1.03 * cell.voltage(0, t, 1000), 101)
        current = np.array([cell.current(v, t, noise.normal(1000, 0.5)) for v in voltage])
        curves.append(Curve(voltage, current, temperature_c=t))
    for t, fit in zip(TEMPERATURES, analyze_diode(curves), strict=True):
        assert pvsystem.singlediode(**fit.pvlib_arguments())["p_mp"] == approx(
            cell.key_points(t, 1000)["p_mp"], rel=2e-3
        )
        assert fit.resistance_series == approx(0.55 / 4 * np.exp(0.006 * (t - 25)), rel=0.1)


VOLTS = np.linspace(0, 0.7, 101)


@pytest.mark.parametrize(
    "current",
    [
        0.1 - VOLTS / 6,
        0.1 / (1 + np.exp((VOLTS - 0.4) / 0.04)) - 1e-11 * np.exp(VOLTS / 0.03),
        0.1 - 1e-14 * np.exp(VOLTS / 0.03),
        -1e-11 * np.exp(VOLTS / 0.03),
    ],
    ids=["resistor", "s-shaped", "stops short", "dark"],
)
def test_a_curve_that_is_no_lit_diode_gets_a_reason(current):
    fit = fit_single_diode(Curve(VOLTS, current, temperature_c=25))
    assert fit.reason
    assert (fit.ideality, fit.pvlib_arguments()) == (None, {})


def lines(cell, reference_c=25):
    points = [cell.key_points(t, 1000) for t in TEMPERATURES]
    fitted = {key: np.polyfit(TEMPERATURES - reference_c, [p[key] for p in points], 1) for key in KEYS}
    return {key: SimpleNamespace(slope_per_k=b, value_at_reference=a) for key, (b, a) in fitted.items()}


@pytest.mark.parametrize(("name", "v_oc_tolerance"), [("perc", 0.002), ("cdte", 0.04)])
def test_pvlibs_models_fed_with_the_coefficients_predict_the_hot_module(name, v_oc_tolerance):
    cell = make_cell(name, custom={"cells_in_series": 60, "area_cm2": 9000})
    hot = cell.key_points(65, 1000)
    found = pvlib_parameters(lines(cell, 40), irradiance_w_m2=1000, reference_temperature_c=40, cells_in_series=60)

    assert pvsystem.pvwatts_dc(1000, 65, **found.pvwatts_dc) == approx(hot["p_mp"], rel=0.005)
    sandia = pvsystem.sapm(1000.0, 65.0, found.sapm)
    assert [sandia[key] for key in KEYS] == approx([hot[key] for key in KEYS], rel=0.005)
    desoto = pvsystem.singlediode(*pvsystem.calcparams_desoto(1000, 65, **found.calcparams_desoto))
    assert (desoto["i_sc"], desoto["v_oc"]) == approx((hot["i_sc"], hot["v_oc"]), rel=v_oc_tolerance)
    assert desoto["p_mp"] == approx(hot["p_mp"], rel=0.01)
    assert found.fit_cec_sam["gamma_pmp"] == approx(100 * found.pvwatts_dc["gamma_pdc"])


def test_pvlibs_own_fit_takes_the_data_sheet():
    cell = make_cell("perc", custom={"cells_in_series": 60, "area_cm2": 14_000, "shunt_ohm_cm2": 1500})
    sheet = pvlib_parameters(lines(cell), irradiance_w_m2=1000, cells_in_series=60).fit_desoto
    fitted, _ = fit_desoto(**sheet, root_kwargs={"method": "lm"})
    hot = pvsystem.singlediode(*pvsystem.calcparams_desoto(1000, 65, **fitted))
    assert hot["v_oc"] == approx(cell.key_points(65, 1000)["v_oc"], rel=0.005)


def test_pvlib_gets_nothing_that_was_not_measured():
    measured = lines(make_cell("perc"))
    assert pvlib_parameters(measured, irradiance_w_m2=200).pvwatts_dc == {}
    assert pvlib_parameters(measured, irradiance_w_m2=1000).calcparams_desoto == {}
    only_power = pvlib_parameters({"p_mp": measured["p_mp"]}, irradiance_w_m2=1000)
    assert (bool(only_power.pvwatts_dc), only_power.sapm) == (True, {})
