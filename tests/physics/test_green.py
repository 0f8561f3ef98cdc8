import subprocess
import sys

import numpy as np
import pytest
from pvlib.pvsystem import singlediode
from pytest import approx
from scipy import constants

from pvlab import physics
from pvlab.physics import Gap

AT_300_K = 26.85


def slope(function, at, step=0.01):
    return (function(at + step) - function(at - step)) / (2 * step)


def diode_voc(t_c, *, n, m, gamma, gap_ev, v_oc):
    """Green's Eq. 24 and 25, solved for Voc."""
    t, k = t_c + 273.15, constants.k / constants.e
    log_i0_over_il = -v_oc / (n * k * 298.15) + gamma * np.log(t / 298.15) - gap_ev / (m * k) * (1 / t - 1 / 298.15)
    return -n * k * t * log_i0_over_il


def test_eq_21_gives_the_papers_silicon_figures():
    assert 1.1242 - physics.radiative_voc(43.0, 1.1242, AT_300_K) == approx(0.2429, abs=5e-5)
    assert physics.radiative_efficiency(0.720, 43.0, 1.1242, AT_300_K) == approx(0.002, abs=1e-4)


def test_eq_21_gives_the_papers_gaas_figures():
    assert 1.424 - physics.radiative_voc(30.5, 1.424, AT_300_K) == approx(0.264, abs=5e-5)
    assert physics.radiative_efficiency(1.022, 30.5, 1.424, AT_300_K) == approx(0.0048, abs=2e-5)


def test_eq_20_stays_below_the_gap_with_its_sign_mended():
    assert physics.radiative_voc(43.0, 1.1242, AT_300_K) == approx(0.8813, abs=1e-4)


@pytest.mark.parametrize("n", [1.0, 1.5, 2.0])
def test_eq_15_is_the_derivative_of_a_diode_of_any_ideality(n):
    exact = slope(lambda t: diode_voc(t, n=n, m=n, gamma=3 / n, gap_ev=1.206, v_oc=0.68), 25)
    assert physics.voc_slope(0.68, 1.206) == approx(exact, rel=1e-7)
    assert physics.gamma_from_voc_slope(0.68, exact, 1.206) == approx(3, rel=1e-6)
    assert physics.voc_intercept(0.68, exact) == approx(1.283, abs=1e-3)


@pytest.mark.parametrize(
    ("gap_ev", "v_oc", "faulty", "mended"), [(1.454, 0.839, -1465, -3170), (1.469, 0.834, -1543, -3279)]
)
def test_eq_26_gives_the_papers_cdte_figures(gap_ev, v_oc, faulty, mended):
    # The paper omits gap and Voc. These were solved from its figures, so this shows only that a likely pair exists.
    assert 1e6 * physics.generic_voc_slope(v_oc, gap_ev, n=1.5, m=2, gamma=3) / v_oc == approx(faulty, rel=0.005)
    assert 1e6 * physics.generic_voc_slope(v_oc, gap_ev, n=1.5, m=1.5 / 1.07, gamma=2) / v_oc == approx(
        mended, rel=0.005
    )


def test_eq_26_is_the_derivative_of_eq_24_and_25():
    exact = slope(lambda t: diode_voc(t, n=1.5, m=2, gamma=3, gap_ev=1.45, v_oc=0.84), 25)
    assert physics.generic_voc_slope(0.84, 1.45, n=1.5, m=2, gamma=3) == approx(exact, rel=1e-7)


@pytest.mark.parametrize(("gap", "ppm"), [(Gap(1.1247, -0.273e-3), 255), (Gap(1.4247, -0.39e-3), 503)])
def test_eq_22_is_the_derivative_of_the_current_above_the_gap(gap, ppm):
    sun = physics.spectrum("AM1.5G")
    exact = slope(lambda t: np.log(sun.current_above(gap.at(t))), AT_300_K, 1e-4)
    assert physics.isc_coefficient(gap, sun, AT_300_K) == approx(exact, rel=1e-4)
    assert 1e6 * exact == approx(ppm, rel=0.02)  # the paper's 167 and 550 came from an older spectrum
    assert physics.isc_coefficient(gap, sun, AT_300_K, 1e-4) == approx(exact + 1e-4, rel=1e-4)


@pytest.mark.parametrize("v_oc", [0.45, 0.7, 1.1])
@pytest.mark.parametrize("n", [1.0, 1.5, 2.0])
def test_eq_23_is_within_about_5_percent_of_the_exact_derivative(v_oc, n):
    def exact_ff(t):
        scale, volts = n * physics.thermal_voltage(t), v_oc * (1 - 0.003 * (t - 25))
        return singlediode(1.0, 1 / np.expm1(volts / scale), 0.0, np.inf, scale)["p_mp"] / volts

    assert physics.ideal_fill_factor(v_oc, 25, n) == approx(exact_ff(25), abs=1e-3)
    assert physics.ff_coefficient(v_oc, -0.003, 25, n) == approx(slope(exact_ff, 25, 0.5) / exact_ff(25), rel=0.06)


def test_the_standard_spectrum_is_pvlibs():
    from pvlib.spectrum import get_reference_spectra

    sun = physics.spectrum("am15g")
    assert sun.irradiance == approx(get_reference_spectra()["global"].to_numpy())
    assert sun.total_w_m2 == approx(1000.4, abs=0.1)
    assert sun.current_above(1.1242) == approx(43.64, abs=0.03)


def test_a_black_body_obeys_stefan_and_boltzmann():
    assert physics.black_body(6000, 1.0).total_w_m2 == approx(constants.sigma * 6000**4, rel=2e-4)


def test_emerys_coefficients_add_up_to_that_of_the_power():
    for row in physics.EMERY_TABLE_1.values():
        assert row["v_oc"] + row["i_sc"] + row["ff"] == approx(row["p_mp"], abs=260)


def test_unknown_names_list_the_choices():
    with pytest.raises(ValueError, match="perc, hjt"):
        physics.technology("topcon")
    with pytest.raises(ValueError, match="xenon"):
        physics.spectrum("candle")


def test_physics_and_the_cells_load_neither_pvlib_nor_pandas():
    code = (
        "import sys, sim_instruments.cells as cells; cells.make_cell('perc');"
        "sys.exit(bool({'pvlib', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
