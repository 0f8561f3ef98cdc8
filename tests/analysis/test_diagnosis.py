"""Each warning is raised by its fault, and by nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from pvlab._model import Curve
from tests.analysis.made_up import CELL, TEMPERATURES, analysed, codes, curve_at, exact, message, noise, row, sweep

THERE_AND_BACK = (*TEMPERATURES, *TEMPERATURES[-2::-1])


def shaped(name, factor, temperatures=TEMPERATURES):
    random = np.random.default_rng(0)
    return [row(t, (jitter := noise(random, 1e-4)) | {name: jitter[name] * factor(t)}) for t in temperatures]


@pytest.mark.parametrize("size", [1e-5, 1e-3, 5e-3])
@pytest.mark.parametrize("temperatures", [(15, 35, 55, 75), TEMPERATURES, THERE_AND_BACK])
def test_noise_alone_seldom_warns(size, temperatures):
    random = np.random.default_rng(1)
    assert sum(bool(analysed(row(t, noise(random, size)) for t in temperatures).warnings) for _ in range(25)) <= 2


def test_a_slight_bend_is_quiet_however_clearly_it_is_measured():
    assert codes(analysed(shaped("ff", lambda t: 1 - 2e-6 * (t - 45) ** 2))) == set()


def test_a_strong_bend_warns_with_local_coefficients():
    device = analysed(shaped("ff", lambda t: 1 - 2.5e-5 * (t - 25) ** 2))
    assert codes(device) == {"nonlinear"}
    cold, hot = device.main_fit.coefficients["ff"].local
    assert [cold.relative_ppm_per_k, hot.relative_ppm_per_k] == pytest.approx([-1430, -2780], abs=60)


def test_a_bend_in_ff_that_leaves_pmp_straight_enough_is_a_note():
    device = analysed(shaped("ff", lambda t: 1 - 1e-5 * (t - 45) ** 2))
    assert codes(device) == set() and "FF is curved" in device.main_fit.diagnosis.notes[0]


def test_a_kink_is_found_and_placed():
    device = analysed(shaped("i_sc", lambda t: 1 - 1e-3 * max(t - 52, 0)))
    assert codes(device) == {"nonlinear"} and "Isc has a kink near 5" in message(device, "nonlinear")
    found = device.main_fit.coefficients["i_sc"]
    assert [part.relative_ppm_per_k for part in found.local] == pytest.approx([400, -620], abs=60)
    assert found.peak_c == pytest.approx(52, abs=2)


def test_a_peak_in_imp_is_a_note_and_no_warning():
    rows = [replace(r := row(t), stated={**r.stated, "i_mp": 0.15 * (1 - 4e-6 * (t - 40) ** 2)}) for t in TEMPERATURES]
    device = analysed(rows)
    assert device.warnings == ()
    assert device.main_fit.coefficients["i_mp"].peak_c == pytest.approx(40, abs=0.1)
    assert "Imp peaks near 40 °C" in device.main_fit.diagnosis.notes[0]


@pytest.mark.parametrize("where", [15, 45, 75])
def test_an_outlier_is_named_and_stays_in_the_fit(where):
    device = analysed(shaped("v_oc", lambda t: 0.98 if t == where else 1))
    assert codes(device) == {"outlier"} and f"at {where}.0 °C (Voc -2.0%" in message(device, "outlier")
    assert device.main_fit.coefficients["v_oc"].n_points == 7


@pytest.mark.parametrize(
    ("name", "factor", "cause"),
    [("ff", lambda n: 1 + 0.0015 * n, "the sample itself"), ("v_oc", lambda n: 1 - 0.006 * (n > 6), "lag")],
)
@pytest.mark.parametrize("is_labelled", [True, False])
def test_heating_against_cooling(name, factor, cause, is_labelled):
    legs = [("heating" if n < 7 else "cooling") if is_labelled else None for n in range(13)]
    device = analysed(row(t, {name: factor(n)}, leg=legs[n]) for n, t in enumerate(THERE_AND_BACK))
    assert codes(device) == {"hysteresis"} and cause in message(device, "hysteresis")


def test_a_weaker_return_branch_is_analysed_apart_and_the_difference_shown():
    weaker = (0.95 * CELL[0], *CELL[1:])
    device = analysed([Curve(*sweep(), direction="forward"), Curve(*sweep(weaker), direction="reverse")])
    assert [curve.ff for curve in device.curves] == pytest.approx([exact()["ff"], exact(weaker)["ff"]], rel=1e-4)
    assert "Isc by -5.0%" in message(device, "hysteresis")


@pytest.mark.parametrize(
    ("temperatures", "expected"),
    [((25, 30, 35, 40, 45), {"narrow_span"}), ((25, 45, 65), {"few_temperatures"}), ((15, 25, 35, 45), set())],
)
def test_thin_ranges(temperatures, expected):
    assert codes(analysed(map(row, temperatures))) == expected


def module(volts_per_k, v_oc=0.68, cells=1):
    return [Curve(stated={"v_oc": cells * (v_oc + volts_per_k * (t - 25))}, temperature_c=t) for t in TEMPERATURES]


@pytest.mark.parametrize(
    ("curves", "device", "is_implausible"),
    [
        (module(-1.95e-3), {"technology": "perc"}, False),
        (module(-1.3e-3, 0.55), {"technology": "perc"}, True),  # the junction did not follow the sensor
        (module(-4.2e-3, 0.55, 36), {"technology": "perc", "cells_in_series": 36}, True),
        (module(-4.2e-3, 0.55, 36), {"technology": "perc"}, True),
        (module(-1.8e-3, 0.73, 96), {"technology": "perc"}, False),
        (module(-1.95e-3, 0.68, 72), {"technology": "perc", "cells_in_series": 36}, True),
        (module(-1.8e-3, 0.76, 116), {"technology": "cdte", "cells_in_series": 116}, False),
        (module(-8.7e-3, 2.1, 11), {"technology": "asi", "cells_in_series": 11}, False),  # triple junctions
        (module(-1.95e-3, 0.68, 60), {}, False),
        (module(+1e-3), {}, True),
    ],
)
def test_the_voc_coefficient_is_held_against_the_gap(curves, device, is_implausible):
    assert codes(analysed(curves, **device)) == ({"implausible_voc_coefficient"} if is_implausible else set())


def test_an_ideal_diode_is_diagnosed_as_what_it_is():
    def ideal(t):
        ratio = (t + 273.15) / 298.15
        return (0.16, 4e-13 * ratio**3 * np.exp(1.206 / 0.025693 * (1 - 1 / ratio)), 0.0, 1e12, 0.025693 * ratio)

    rows = [Curve(stated=exact(ideal(t)), temperature_c=t, area_cm2=4.0) for t in (10, 20, 30, 40)]
    fit = analysed(rows, technology="perc").main_fit
    found = fit.diagnosis
    assert found.gamma == pytest.approx(3, abs=0.02)
    assert found.predicted_ppm_per_k == pytest.approx(
        {name: fit.coefficients[name].relative_ppm_per_k for name in ("ff", "v_mp", "i_mp")}, rel=0.05
    )
    assert found.p_mp_shares["v_oc"] == pytest.approx(0.77, abs=0.02)
    # Green: 720 mV takes 0.195 %, and each kT/q less divides that by e.
    assert found.radiative_efficiency == pytest.approx(0.00195 * np.exp((0.6864 - 0.72) / 0.025693), rel=0.15)
    assert found.published_ppm_per_k["p_mp"] == -3790


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"irradiance_w_m2": 100.0}, "implausible_efficiency"),  # meant as mW/cm²
        ({"irradiance_w_m2": 1e5}, "implausible_irradiance"),
        ({"irradiance_w_m2": -5.0}, "implausible_irradiance"),
        ({"area_cm2": 0.0}, "implausible_area"),
        ({"area_cm2": 400.0}, "implausible_efficiency"),  # meant as mm²
        ({"stated": {"v_oc": 0.66, "i_sc": 0.035}}, "stated_mismatch"),
        ({"illumination": "dark"}, "light_in_dark_curve"),
        ({"temperature_c": 298.0}, "implausible_temperature"),
    ],
)
def test_implausible_conditions_warn(fields, code):
    assert code in codes(analysed([replace(curve_at(25), **fields)]))


def test_the_files_own_values_and_a_concentrator_pass():
    assert codes(analysed([curve_at(25, stated={"v_oc": 0.66, "i_sc": -0.14})])) == {"one_temperature"}
    assert codes(analysed([curve_at(25, gain=250, irradiance_w_m2=2.5e5)])) == {"one_temperature"}


def test_a_table_whose_columns_disagree_warns():
    stated = {"i_mp": 0.15, "v_mp": 0.57, "p_mp": 85.5}
    assert "inconsistent_values" in codes(analysed([Curve(stated=stated, temperature_c=25.0)]))


@pytest.mark.parametrize(("illumination", "flag"), [(None, "dark"), ("dark", "dark"), ("light", "dead")])
def test_no_photocurrent_under_light_is_dead(illumination, flag):
    (found,) = analysed([Curve(*sweep((0.0, *CELL[1:])), illumination=illumination)]).curves
    assert (found.flags, dict(found.values)) == ((flag,), {})


def test_leakage_that_looks_like_a_cell_is_dead():
    voltage, current = sweep()
    (found,) = analysed([Curve(voltage, 1e-7 * current, "A/cm2")]).curves
    assert found.flags == ("dead",) and found.ff is None


def test_a_current_limit_hidden_in_coarse_noisy_readings_shows_in_the_fill_factor():
    voltage, current = sweep(points=38)
    random = np.random.default_rng(0)
    curves = [
        Curve(voltage, np.minimum(current, 0.105) + random.normal(0, 4e-4, 38), temperature_c=25.0) for _ in range(20)
    ]
    assert {(curve.flags, curve.ff, curve.i_sc) for curve in analysed(curves).curves} == {(("compliance",), None, None)}
