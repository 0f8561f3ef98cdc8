import numpy as np
import pytest
from pvlib.pvsystem import singlediode
from pytest import approx

from pvlab import physics
from pvlab.physics import Gap, IdealCell

AT_300_K = 26.85
GAP = Gap(1.206 - 0.00027 * 298.15, -0.00027)


def papers_cell(ere, **more):
    return IdealCell(GAP, physics.spectrum("blackbody"), ere, **more)


def test_independently_computed_values_at_the_papers_mean_ere():
    point = papers_cell(6.99e-5).at(AT_300_K)
    assert point.j_sc_ma_cm2 == approx(62.04, abs=0.005)
    assert (point.v_oc, point.v_mp, point.gamma) == approx((0.6442, 0.5634, 0.7835), abs=1e-4)
    assert point.lambert_w == approx(22.792, abs=1e-3)
    assert [point.ppm_per_k[key] for key in ("v_oc", "v_mp", "i_mp")] == approx([-3011.9, -3617.2, -63.2], abs=0.1)


def test_vmpp_coefficient_spans_the_papers_range():
    assert [papers_cell(ere).at(AT_300_K).ppm_per_k["v_mp"] for ere in (3e-5, 15e-5)] == approx([-3874, -3400], abs=1)


@pytest.mark.parametrize("ere", [1.0, 1e-3, 1e-7])
@pytest.mark.parametrize("ere_slope", [0.0, -0.004])
def test_each_coefficient_is_the_numerical_derivative(ere, ere_slope):
    cell = papers_cell(ere, ere_coefficient_per_k=ere_slope)
    colder, here, warmer = (cell.at(50 + step) for step in (-0.01, 0, 0.01))
    names = {"i_sc": "j_sc_ma_cm2", "i_mp": "j_mp_ma_cm2", "p_mp": "p_mp_mw_cm2"}
    for key, ppm in here.ppm_per_k.items():
        name = names.get(key, key)
        assert ppm == approx(1e6 * np.log(getattr(warmer, name) / getattr(colder, name)) / 0.02, abs=0.01)


@pytest.mark.parametrize("n", [1.0, 1.6])
def test_lambert_w_finds_the_point_that_pvlib_finds(n):
    scale = n * physics.thermal_voltage(40)
    exact = singlediode(0.04, 0.04 / np.expm1(0.9 / scale), 0.0, np.inf, scale)
    assert physics.mpp_voltage(0.9, 40, n) == approx(exact["v_mp"], rel=1e-6)
    assert physics.mpp_current(0.04, 0.9, 40, n) == approx(exact["i_mp"], rel=1e-6)


def test_gamma_is_one_in_the_radiative_limit_with_a_constant_gap():
    assert IdealCell(Gap(1.3, 0.0), physics.spectrum("blackbody"), 1.0).at(25).gamma == approx(1)


def test_jmpp_peaks_where_its_coefficient_is_zero():
    cell = papers_cell(1e-3)
    peak_c = cell.jmpp_peak_c()
    assert peak_c + 273.15 == approx(296.5, abs=0.1)  # the paper prints 284 K, without its inputs
    assert cell.at(peak_c).ppm_per_k["i_mp"] == approx(0, abs=0.01)
    assert cell.jmpp_peak_c(40, 80) is None


@pytest.mark.parametrize(("ere", "t_c", "printed"), [(1.0, AT_300_K, (12, 0.5)), (1e-7, 69.85, (66, 10))])
def test_the_approximate_saturation_current_costs_what_the_paper_says(ere, t_c, printed):
    def with_full_j0(t):
        point, ratio = papers_cell(ere).at(t), physics.thermal_voltage(t) / GAP.at(t)
        v_oc = point.v_oc - physics.thermal_voltage(t) * np.log(1 + 2 * ratio + 2 * ratio**2)
        return np.log([physics.mpp_voltage(v_oc, t), physics.mpp_current(point.j_sc_ma_cm2, v_oc, t)])

    full = 1e6 * (with_full_j0(t_c + 0.01) - with_full_j0(t_c - 0.01)) / 0.02
    approximate = [papers_cell(ere).at(t_c).ppm_per_k[key] for key in ("v_mp", "i_mp")]
    assert approximate - full == approx(printed, abs=0.7)
