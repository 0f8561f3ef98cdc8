import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pvlab._model import Curve
from pvlab.analysis._diode.dark import analyze_dark
from pvlab.analysis._diode.light import fit_single_diode
from pvlab.physics import thermal_voltage
from sim_instruments.cells import make_cell


def dark_curve(cell, temperature_c, irradiance=0.0):
    lit = cell.key_points(temperature_c, cell.usual_irradiance_w_m2)
    voltage = np.linspace(-0.02, 1.03 * lit["v_oc"], 101)
    current = np.array([cell.current(v, temperature_c, irradiance) for v in voltage])
    noise = np.random.default_rng(int(temperature_c)).normal(0, 3e-5 * lit["i_sc"], 101)
    return Curve(voltage, current + noise, temperature_c=temperature_c)


@pytest.mark.parametrize("name", ["perc", "gaas", "cigs", "perovskite"])
def test_the_activation_energy_is_the_gaps_intercept(name):
    cell = make_cell(name)
    design = cell.design
    result = analyze_dark([dark_curve(cell, t) for t in range(15, 76, 10)])
    expected = design.gap_ev - 0.29815 * design.gap_slope_mev_k + design.gamma * thermal_voltage(45)
    assert result.activation_energy_ev == approx(expected, abs=0.01)
    assert result.apparent_activation_energy_ev == approx(expected / design.ideality, rel=0.06)
    fit = result.fits[1]
    assert fit.ideality == approx(design.ideality, rel=0.05)
    assert fit.series_resistance * cell.area_cm2 == approx(design.series_ohm_cm2, rel=0.06)
    assert fit.shunt_resistance * cell.area_cm2 == approx(design.shunt_ohm_cm2, rel=0.06)


@pytest.mark.parametrize(("volts", "amps"), [(1, -1), (-1, 1), (-1, -1)])
def test_sign_conventions_and_a_compliance_plateau_change_nothing(volts, amps):
    curve = dark_curve(make_cell("perc"), 25)
    turned = Curve(volts * curve.voltage, amps * np.maximum(curve.current, -0.08), temperature_c=25)
    assert analyze_dark([turned]).fits[0].ideality == approx(1.0, rel=0.03)


def test_what_is_no_dark_diode_gets_a_reason_and_no_number():
    voltage, cell = np.linspace(0, 0.7, 101), make_cell("perc")
    noise = np.random.default_rng(0).normal(0, 1e-6, 101)
    curves = [
        Curve(voltage, voltage / 50 + noise, temperature_c=15),
        Curve(voltage, noise, temperature_c=25),
        dark_curve(cell, 35, irradiance=20.0),
        dark_curve(make_cell("perc", custom={"cells_in_series": 12}), 45),
        Curve(voltage, np.exp(voltage * 30)),
        Curve(temperature_c=55),
    ]
    result = analyze_dark(curves)
    assert [(fit.ideality, bool(fit.reason)) for fit in result.fits] == [(None, True)] * 6
    assert "cells in series" in result.fits[3].reason
    assert result.activation_energy_ev is None
    assert "three temperatures" in analyze_dark([dark_curve(cell, t) for t in (25, 25, 60)]).reason


@given(st.lists(st.tuples(st.floats(-2, 2), st.floats(-1e3, 1e3) | st.just(np.nan)), min_size=0, max_size=60))
def test_arbitrary_points_never_raise(points):
    voltage, current = np.array(points).reshape(-1, 2).T
    curve = Curve(voltage, current, temperature_c=25)
    for fit in (analyze_dark([curve]).fits[0], fit_single_diode(curve)):
        assert (fit.reason is None) == (fit.ideality is not None)


def test_empas_dark_series_agrees_with_its_light_series(shared):
    curves = []
    for path in sorted((shared / "data/curves/empa_cigs").glob("dark_*")):
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        voltage, current = np.loadtxt([line for line in lines if re.match(r"-?\d", line)]).T
        curves.append(Curve(voltage, current / 1e3, "A/cm2", temperature_c=int(path.stem[5:8]) - 273.15))
    result = analyze_dark(curves)
    # The light curves' own headers put Voc's 0 K intercept at 0.644 V × (1 + 2740e-6 × 298.15).
    assert result.activation_energy_ev == approx(1.17, abs=0.03)
    assert result.temperature_range_c[0] > -100  # colder, a contact barrier takes over
    assert result.fits[0].reason is not None
