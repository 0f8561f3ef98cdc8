"""Fits, their grouping, and their uncertainty."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pvlab import InputError
from pvlab._model import BenchUncertainty, Curve, Device
from pvlab.analysis._fitting import budget, terms
from pvlab.analysis._fitting.regression import fit_line
from pvlab.analysis.evaluate import AnalysisOptions
from tests.analysis.made_up import (
    BENCH,
    CELL,
    PPM_PER_K,
    TEMPERATURES,
    analysed,
    cell_at,
    codes,
    curve_at,
    exact,
    junction,
    message,
    noise,
    ppm,
    row,
    sweep,
)


def lines_of(device, name="v_oc"):
    return {line.name: line.standard_ppm_per_k for line in device.main_fit.coefficients[name].budget}


def step(temperature_c, time_s, times=None, **fields):
    return row(temperature_c, times, **{"junction": junction(temperature_c), "time_s": time_s} | fields)


def test_curves_give_the_line_through_their_exact_key_points():
    device = analysed(curve_at(t) for t in TEMPERATURES)
    for name in exact():
        slope, value = np.polyfit(np.subtract(TEMPERATURES, 25), [exact(cell_at(t))[name] for t in TEMPERATURES], 1)
        assert ppm(device, name) == pytest.approx(1e6 * slope / value, abs=0.5)
    assert device.curves[1].efficiency == pytest.approx(exact()["p_mp"] / 0.4, rel=1e-4)
    assert device.warnings == ()


@given(st.integers(0, 999), st.integers(3, 35), st.floats(-40, 60))
def test_imported_data_gets_ordinary_least_squares_and_students_t(seed, count, reference_c):
    random = np.random.default_rng(seed)
    rows = [row(t, noise(random, 0.003)) for t in np.linspace(10, 80, count)]
    found = analysed(rows, {"reference_temperature_c": reference_c}).main_fit.coefficients["v_oc"]
    line = stats.linregress([r.temperature_c - reference_c for r in rows], [r.stated["v_oc"] for r in rows])
    t = stats.t.ppf(0.975, count - 2)
    assert found.relative_ppm_per_k == pytest.approx(1e6 * line.slope / line.intercept)
    assert found.slope_uncertainty_per_k == pytest.approx(t * line.stderr)
    assert found.band(reference_c)[1] - found.line(reference_c) == pytest.approx(t * line.intercept_stderr)
    assert [line.name for line in found.budget if line.standard_ppm_per_k is not None] == ["scatter"]


def test_the_worked_budget_gives_25_7_ppm_per_k_as_monte_carlo_does():
    x = np.subtract(TEMPERATURES, 25)
    line = fit_line(x, 1 - 3500e-6 * x, np.full(7, 0.1), z_uncertainty=0.001)
    device = Device("cell", (), uncertainty=BenchUncertainty(0.005, 0.2, 0, 0))
    found = budget.combine(line, [terms.scatter_term(line, "v_oc", None), *terms.sensor_terms(line, device)])
    scatter, match, gain, offset = (entry.standard_ppm_per_k for entry in found.lines)
    assert [np.hypot(scatter, match), gain, offset] == pytest.approx([18.7, 17.5, 2.5], abs=0.1)
    assert found.standard_ppm_per_k == pytest.approx(25.7, abs=0.06)

    normal = np.random.default_rng(1).normal
    true_x = x[:, None] * (1 + normal(0, 0.005, 40_000)) + normal(0, 0.2, 40_000) + normal(0, 0.1, (7, 40_000))
    slope, value = np.polyfit(x, 1 - 3500e-6 * true_x + normal(0, 0.001, true_x.shape), 1)
    assert found.standard_ppm_per_k == pytest.approx(1e6 * np.std(slope / value), rel=0.01)


def test_the_coverage_factor_follows_welch_and_satterthwaite():
    random = np.random.default_rng(3)
    device = analysed([step(t, t, noise(random, 0.001)) for t in (15, 35, 55, 75)], uncertainty=BENCH)
    found, lines = device.main_fit.coefficients["v_oc"], lines_of(device)
    combined = np.linalg.norm(list(lines.values()))
    factor = stats.t.ppf(0.975, 2 * (combined / lines["scatter"]) ** 4)
    assert 2.1 < factor < 4.3
    assert found.expanded_uncertainty_ppm_per_k == pytest.approx(factor * combined)


def test_the_room_correction_is_in_the_budget_and_can_be_undone():
    def corrected(set_c):  # the room pulls the cell 2 % of the way to 23 °C, known to within 1 %
        pull_k = 0.02 * (23 - set_c)
        return step(set_c + pull_k, set_c, junction=junction(set_c, room_loss_shift_k=pull_k / 2))

    curves = [corrected(t) for t in TEMPERATURES]
    device = analysed(curves, uncertainty=BENCH)
    found = device.main_fit.coefficients["v_oc"]
    assert found.relative_ppm_per_k == pytest.approx(-2850)
    assert found.uncorrected_ppm_per_k == pytest.approx(-2850 * 0.98, rel=1e-3)
    assert lines_of(device)["room_correction"] == pytest.approx(28.5, rel=0.05)
    assert found.largest_term.name == "room_correction"
    plain = analysed(curves, {"room_correction": False}, uncertainty=BENCH)
    assert ppm(plain, "v_oc") == pytest.approx(found.uncorrected_ppm_per_k)
    assert lines_of(plain)["room_correction"] > 57


@pytest.mark.parametrize(("drift", "warns"), [(0.0005, False), (0.006, True)])
def test_the_repeated_step_measures_drift_and_is_not_fitted(drift, warns):
    steps = [step(t, 100 * n, {"i_sc": 1 + drift * n / 7}) for n, t in enumerate(TEMPERATURES)]
    device = analysed([*steps, step(15, 700, {"i_sc": 1 + drift}, is_drift_check=True)], uncertainty=BENCH)
    assert device.main_fit.coefficients["i_sc"].n_points == 7 and device.curves[7].not_fitted
    assert lines_of(device, "i_sc")["lamp_drift"] == pytest.approx(ppm(device, "i_sc") - 400, rel=0.03)
    assert codes(device) == ({"lamp_drift"} if warns else set())


def test_a_sample_that_changed_during_the_run_is_told_from_the_lamp():
    steps = [step(t, 100 * n) for n, t in enumerate(TEMPERATURES)]
    assert codes(analysed([*steps, step(15, 700, {"ff": 1.01}, is_drift_check=True)])) == {"sample_drift"}


def test_forward_and_reverse_sweeps_make_one_point():
    random = np.random.default_rng(0)
    single = [row(t, noise(random, 0.002)) for t in TEMPERATURES]
    double = [replace(curve, direction=way) for curve in single for way in ("forward", "reverse")]
    one, two = (analysed(curves).main_fit.coefficients["v_oc"] for curves in (single, double))
    assert (two.n_points, two.point_curves[1]) == (7, (2, 3))
    assert two.expanded_uncertainty_ppm_per_k == pytest.approx(one.expanded_uncertainty_ppm_per_k)


@pytest.mark.parametrize(("unmatched", "points"), [(1, 6), (5, 7)])
def test_unmatched_steps_are_fitted_only_if_they_are_needed(unmatched, points):
    curves = [step(t, t, flags=("voc_not_matched",) * (n < unmatched)) for n, t in enumerate(TEMPERATURES)]
    device = analysed(curves, uncertainty=BENCH)
    assert device.main_fit.coefficients["v_oc"].n_points == points
    assert device.curves[0].v_oc and device.curves[0].temperature_c == 15
    assert ("left out" if points == 6 else "larger uncertainty") in message(device, "voc_not_matched")


def test_a_step_whose_temperature_is_less_sure_weighs_less():
    curves = [step(t, t, junction=junction(t, match_uncertainty_k=0.02)) for t in TEMPERATURES[1:]]
    doubtful = replace(row(16), temperature_c=15.0, junction=junction(15, match_uncertainty_k=1.0), time_s=0.0)
    assert ppm(analysed([doubtful, *curves], uncertainty=BENCH), "v_oc") == pytest.approx(-2850, abs=0.5)


def test_spoiled_values_and_excluded_curves_stay_out():
    clipped = curve_at(75)
    clipped = replace(clipped, current=np.minimum(clipped.current, 0.105))
    curves = [curve_at(15, stop=0.62), *map(curve_at, (25, 35, 45, 55)), curve_at(65, excluded_reason="probe"), clipped]
    device = analysed([*curves, Curve(*sweep((0.0, *CELL[1:])), illumination="dark", temperature_c=25.0)])
    assert [device.main_fit.coefficients[name].n_points for name in ("v_oc", "i_sc", "ff")] == [4, 5, 4]
    assert [curve.flags for curve in device.curves if curve.flags] == [("voc_not_reached",), ("compliance",), ("dark",)]
    assert device.curves[5].p_mp and device.curves[5].not_fitted == "excluded: probe"
    assert codes(device) == {"voc_not_reached", "compliance"}


def test_a_temperature_window_keeps_the_step_that_was_set_to_its_edge():
    curves = [step(t - 0.03, t, junction=junction(t)) for t in TEMPERATURES]
    found = analysed(curves, {"t_min": 25, "t_max": 55}).main_fit.coefficients["v_oc"]
    assert found.temperatures_c.round().tolist() == [25, 35, 45, 55]


@pytest.mark.parametrize(
    ("curves", "code"),
    [
        ([], "no_usable_curves"),
        ([row(25)], "one_temperature"),
        ([row(24.9), row(25.0), row(25.2)], "one_temperature"),
        ([row(25), row(50, irradiance_w_m2=200.0)], "one_temperature"),
        ([replace(row(25), temperature_c=None)] * 3, "no_usable_curves"),
        ([curve_at(t, illumination="dark") for t in (25, 50, 75)], "no_usable_curves"),
    ],
)
def test_one_temperature_or_none_gives_a_message_and_no_fit(curves, code):
    device = analysed(curves)
    assert device.fits == () and "no coefficient can be fitted" in message(device, code)


def test_two_temperatures_give_a_slope_but_no_interval():
    device = analysed([row(25), row(25.1), row(65)], uncertainty=BENCH)
    found = device.main_fit.coefficients["v_oc"]
    assert found.relative_ppm_per_k == pytest.approx(-2850)
    assert (found.expanded_uncertainty_ppm_per_k, found.band(25), codes(device)) == (None, None, {"few_temperatures"})


@pytest.mark.parametrize("scatter", [0, 0.006])
def test_each_irradiance_has_its_own_fit_with_currents_scaled_to_it(scatter):
    random, rows = np.random.default_rng(0), []
    for level in (200, 1000, 1100):
        for t in TEMPERATURES:
            light = level * (1 + scatter * random.normal())
            rows.append(row(t, {"i_sc": light / 1000}, irradiance_w_m2=light))
    device = analysed(rows)
    assert [fit.irradiance_w_m2 for fit in device.fits] == [1100, 1000, 200]
    assert device.main_fit is device.fits[1]
    for fit in device.fits:
        assert fit.coefficients["i_sc"].relative_ppm_per_k == pytest.approx(400)
        assert fit.coefficients["i_sc"].value_at_reference == pytest.approx(0.16e-3 * fit.irradiance_w_m2)


def test_without_irradiances_isc_tells_light_levels_apart():
    rows = [row(t, {"i_sc": suns}, irradiance_w_m2=None) for t in TEMPERATURES for suns in (0.3, 0.4, 1)]
    assert [fit.coefficients["i_sc"].value_at_reference for fit in analysed(rows).fits] == pytest.approx(
        [0.16, 0.064, 0.048]
    )
    fading = [row(t, {"i_sc": 0.8 ** max(0, 3 - n)}, irradiance_w_m2=None) for n, t in enumerate(TEMPERATURES)]
    assert analysed(fading).main_fit.coefficients["i_sc"].n_points == 7


def outdoors():
    """The pyranometer is off by 2 % at random, which moves Isc and Pmp together."""
    random = np.random.default_rng(5)
    light, temperatures = random.uniform(300, 1150, 300), random.uniform(20, 65, 300)
    return [
        row(t, {"i_sc": g / 1000 * random.normal(1, 0.02)}, irradiance_w_m2=g)
        for g, t in zip(light, temperatures, strict=True)
    ]


def test_sunlight_is_sorted_into_bands_or_kept_to_a_window():
    assert [fit.irradiance_w_m2 for fit in analysed(outdoors()).fits] == [1000, 600, 400]
    (fit,) = analysed(outdoors(), {"irradiance_min": 900, "irradiance_max": 1100}).fits
    assert fit.irradiance_w_m2 == 1000
    assert fit.coefficients["v_oc"].n_points == sum(900 <= r.irradiance_w_m2 <= 1100 for r in outdoors())


def test_normalising_by_isc_removes_the_error_that_pmp_shares_with_it():
    window = {"irradiance_min": 900, "irradiance_max": 1100}
    clean = [row(r.temperature_c) for r in outdoors() if 900 <= r.irradiance_w_m2 <= 1100]
    plain, typical, given = (
        analysed(outdoors(), window | options, technology="perc").main_fit.coefficients["p_mp"]
        for options in ({}, {"normalize_isc": True}, {"normalize_isc": True, "isc_coefficient_ppm_per_k": 400})
    )
    assert given.relative_ppm_per_k == pytest.approx(ppm(analysed(clean), "p_mp"), abs=1)
    assert np.std(typical.residuals) < 0.1 * np.std(plain.residuals)
    assert 80 < given.expanded_uncertainty_ppm_per_k < 0.4 * plain.expanded_uncertainty_ppm_per_k


def test_a_table_may_hold_only_some_quantities():
    rows = [Curve(stated={"p_mp": 0.09 * (1 - 0.004 * (t - 25))}, temperature_c=t) for t in TEMPERATURES]
    assert {name: line.relative_ppm_per_k for name, line in analysed(rows).main_fit.coefficients.items()} == {
        "p_mp": pytest.approx(-4000)
    }
    assert {name: ppm(analysed(map(row, TEMPERATURES)), name) for name in PPM_PER_K} == pytest.approx(PPM_PER_K)


def test_a_tpv_cells_level_is_its_current_density():
    rows = [row(t, {"i_sc": suns}, irradiance_w_m2=1e3 * suns, area_cm2=0.16) for t in TEMPERATURES for suns in (1, 2)]
    assert [fit.label for fit in analysed(rows, technology="tpv").fits] == ["Jsc 2000 mA/cm²", "Jsc 1000 mA/cm²"]


@pytest.mark.parametrize(
    "options",
    [
        {"t_min": 60, "t_max": 20},
        {"irradiance_min": 9, "irradiance_max": 1},
        {"t_min": float("nan")},
        {"reference_temperature_c": -300},
    ],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError):
        AnalysisOptions(**options)
