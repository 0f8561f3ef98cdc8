"""Each line of the budget against its size worked out by hand, for a Voc of -2850 ppm/K from 15 to 75 °C."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pvlab.analysis._fitting import budget, terms
from pvlab.analysis._fitting.lamp_noise import LampNoise
from pvlab.analysis._fitting.regression import fit_line
from pvlab.analysis._thermal.junction import estimate_junctions
from pvlab.config.bench import Uncertainty, load_uncertainty
from pvlab.errors import InputError
from tests.analysis.made_up import BENCH, TEMPERATURES, analysed, junction, ppm, row
from tests.analysis.test_junction import STILL_AIR, estimates, step, sweep, true_dark_c
from tests.promises import V1

X = np.subtract(TEMPERATURES, 25.0)
SPREAD = np.sqrt(np.sum((X - X.mean()) ** 2))  # a slope's error is that of one point over this [K]
BETA = 2850.0


def lines_of(rows, name="v_oc", options=None):
    found = analysed(rows, options, uncertainty=BENCH).main_fit.coefficients[name]
    return {line.name: line.standard_ppm_per_k for line in found.budget}


def rows_with(shifts=lambda t: {}):
    return [row(t, junction=junction(t, **shifts(t)), time_s=t) for t in TEMPERATURES]


@pytest.mark.parametrize(
    ("name", "shifts", "expected"),
    [
        ("sensor_gain", lambda t: {}, 0.003 * BETA),
        ("sensor_offset", lambda t: {}, 0.2 * BETA**2 * 1e-6),
        ("meter", lambda t: {}, 50 / 60),
        ("lamp_drift", lambda t: {}, 0.05 * 1000 / 60),
        ("voc_match", lambda t: {"match_uncertainty_k": 0.1}, 0.1 * BETA / SPREAD),
        ("room_correction", lambda t: {"room_loss_shift_k": 0.01 * (25 - t)}, 0.01 * BETA),
        ("room_correction", lambda t: {"room_temperature_shift_k": 0.5}, 0.5 * BETA**2 * 1e-6),
        ("method", lambda t: {"method_shift_k": 1.0}, BETA**2 * 1e-6),
    ],
)
def test_a_line_has_the_size_that_its_error_gives(name, shifts, expected):
    # The value at 25 °C, by which the slope is divided, moves too. That is what the tolerance is for.
    assert lines_of(rows_with(shifts))[name] == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("noise", [None, LampNoise(1e-9, np.zeros(7), np.zeros((7, 7)), np.zeros((7, 7)))])
def test_scatter_is_that_of_one_point_over_the_spread_of_temperatures(noise):
    line = fit_line(X, 1 - 1e-6 * BETA * X + 1e-5 * (-1) ** np.arange(7), np.zeros(7), z_uncertainty=0.001)
    (scatter, *_) = budget.combine(line, [terms.scatter_term(line, "v_oc", noise)]).lines
    assert scatter.standard_ppm_per_k == pytest.approx(1000 / SPREAD, rel=0.1)


def test_a_doubt_about_the_spectrum_goes_into_the_slope_and_the_value():
    line = fit_line(X, 2 * (1 + 400e-6 * X), np.zeros(7), z_uncertainty=0.001)
    term = terms.spectrum_term(line, "i_sc", terms.SpectrumDoubt(30, "made up", value_share=0.01))
    assert budget.combine(line, [term]).standard_ppm_per_k == pytest.approx(30, rel=0.02)
    assert np.sqrt(term.covariance[0, 0]) == pytest.approx(0.02, rel=0.02)


def test_a_drift_seen_at_the_repeated_step_goes_into_the_slope():
    repeat = row(15, {"i_sc": 1.01}, junction=junction(15), time_s=135.0, is_drift_check=True)
    assert lines_of([*rows_with(), repeat], "i_sc")["lamp_drift"] == pytest.approx(1e4 / 120, rel=0.1)


def test_light_that_rises_with_temperature_is_allowed_for_in_voc():
    rows = [row(t, irradiance_w_m2=1000 * (1 + 2e-4 * (t - 45))) for t in TEMPERATURES]
    assert lines_of(rows, options={"irradiance_min": 900, "irradiance_max": 1100})["irradiance"] == pytest.approx(
        0.05 * 200, rel=0.2
    )


def test_the_room_corrections_uncertainty_covers_a_front_loss_that_is_that_much_higher():
    ((_, found),) = estimates([step(75, 300)])
    loss = 10 + np.hypot(5, 10 * 0.05 / 0.9)  # as that bench file has it
    with_more_loss_c = (300 * 75 + loss * 23) / (300 + loss)
    assert abs(found.room_loss_shift_k) == pytest.approx(true_dark_c(75, 300) - with_more_loss_c, rel=0.01)
    assert abs(found.room_temperature_shift_k) == pytest.approx(2 * 10 / 310, rel=0.01)


def test_a_contact_that_was_not_measured_is_its_own_uncertainty():
    ((_, found),) = estimate_junctions([sweep(75, 75, 0.58)], None, [STILL_AIR])
    assert abs(found.room_loss_shift_k) == pytest.approx(75 - true_dark_c(75, 300), rel=0.01)  # 3 K at one sun


def test_an_uncertain_target_is_an_uncertain_temperature():
    conditions, _ = step(45, 1000)
    ((_, found),) = estimate_junctions([replace(conditions, target_uncertainty_v=4e-4)], None, [STILL_AIR])
    assert found.match_uncertainty_k == pytest.approx(0.2, rel=0.02)


def test_the_isc_coefficient_that_normalises_power_passes_its_uncertainty_on():
    rows, options = rows_with(), {"normalize_isc": True, "isc_coefficient_ppm_per_k": 400}
    found = analysed(rows, options, uncertainty=BENCH).main_fit.coefficients["p_mp"]
    line = next(line for line in found.budget if line.name == "isc_coefficient")
    stated = float(line.basis.split()[2])  # "+400 ± 50 ppm/K"
    assert line.standard_ppm_per_k == pytest.approx(stated, rel=0.25)


def test_without_a_voc_match_a_tenth_of_the_self_heating_may_differ_from_step_to_step():
    ((_, found),) = estimate_junctions([sweep(45, 45, 0.64)], None, [STILL_AIR])
    assert found.match_uncertainty_k == pytest.approx(0.3, rel=0.02)  # of the 3 K that are assumed


@pytest.mark.parametrize(
    ("name", "stated", "expected"),
    [
        ("surface", {"surface_shortfall": 0.01}, 0.01 * BETA),
        ("uniformity", {"plate_uniformity": 0.004}, 0.004 * BETA),
        ("own: scatter", {"own_lines": {"scatter": {"v_oc": 30, "i_sc": 999, "share": 40 / BETA}}}, 50),
    ],
)
def test_imported_data_takes_the_lines_that_the_user_states(name, stated, expected):
    found = analysed(map(row, TEMPERATURES), {"uncertainty": Uncertainty(**stated)}).main_fit.coefficients["v_oc"]
    lines = {line.name: line.standard_ppm_per_k for line in found.budget}
    assert (lines[name], lines["sensor_gain"]) == pytest.approx((expected, 0.003 * BETA), rel=0.02)
    assert lines["method"] is None and found.expanded_uncertainty_ppm_per_k > 1.95 * expected


def test_a_file_of_uncertainties_replaces_only_the_keys_that_it_sets(cli, tmp_path):
    (given := tmp_path / "lab.toml").write_text(
        '[uncertainty]\nsensor_gain = 0.01\nown_lines = {"=Probes" = {p_mp = 20}}'
    )
    device = json.loads(cli("analyze", V1 / "run.h5", "--uncertainty", given, "--json").out)["devices"][0]
    found = device["fits"][0]["coefficients"]["p_mp"]
    lines = {line["label"]: line["standard_ppm_per_k"] for line in found["budget"]}
    assert (lines["Sensor gain"], lines["=Probes"]) == pytest.approx(
        (-0.01 * found["relative_ppm_per_k"], 20), rel=0.02
    )
    inputs = {one["name"]: (one["standard_uncertainty"], one["source"]) for one in device["bench_inputs"]}
    assert (inputs["sensor_gain"], inputs["front_loss"]) == ((0.01, "assumed"), (5, "assumed"))
    assert cli("analyze", V1 / "run.h5", "--uncertainty", V1 / "bench.toml").status == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [("own_lines = {Probes = {pmp = 20}}", "'p_mp'"), ("[uncertanty.own_lines]", "Did you mean uncertainty")],
)
def test_a_mistyped_line_of_ones_own_is_not_passed_over(tmp_path, text, words):
    (given := tmp_path / "lab.toml").write_text(f"[uncertainty]\n{text}")
    with pytest.raises(InputError, match=words):
        load_uncertainty(given)


def test_a_value_has_the_interval_of_the_calibrations_that_cancel_in_its_coefficient():
    stated = Uncertainty(irradiance=0.02, area=0.015, meter_gain=0, sensor_offset_k=1, surface_shortfall=0)
    found = analysed([row(t, area_cm2=4.0) for t in TEMPERATURES], {"uncertainty": stated}).main_fit.coefficients
    shares = {name: one.value_uncertainty / one.value_at_reference / 1.96 for name, one in found.items()}
    assert (shares["i_sc"], shares["v_oc"]) == pytest.approx((0.02, np.hypot(0.001, 1e-6 * BETA)), rel=0.02)
    assert shares["efficiency"] == pytest.approx(np.linalg.norm([0.02, 0.015, 0.0037]), rel=0.02)


def test_the_gap_between_the_sweep_directions_is_a_line():
    rows = [
        row(t, {"ff": 1 + sign * 1e-4 * (t - 15)}, direction=direction, junction=junction(t), time_s=t + (sign + 1) / 9)
        for t in TEMPERATURES
        for sign, direction in ((-1, "forward"), (1, "reverse"))
    ]
    assert lines_of(rows, "ff")["hysteresis"] == pytest.approx(100 / np.sqrt(3), rel=0.1)


@pytest.mark.parametrize("has_repeat", [True, False])
def test_under_flicker_and_warm_up_the_isc_interval_is_as_wide_as_the_errors(has_repeat):
    random, times_s = np.random.default_rng(0), np.array([100.0, 200, 300, 400, 500, 600, 700, 930])
    steps, errors, intervals = list(zip([*TEMPERATURES, 15.0], times_s, strict=True))[: 7 + has_repeat], [], []
    for _ in range(60):
        hz = 10 ** random.uniform(-4, 0, 200)  # 9.2 factors e, each of 0.05 % rms
        waves = np.sinc(20 * hz) * np.sin(2 * np.pi * np.outer(times_s, hz) + random.uniform(0, 6.3, 200))
        light = 1 + 5e-4 * np.sqrt(2 * 9.2 / 200) * waves.sum(axis=1) + random.normal(0, 0.001) * times_s / 830
        rows = [
            replace(one, stated={"i_sc": one.stated["i_sc"] * light[n]}, is_drift_check=n == 7)
            for n, (t, time_s) in enumerate(steps)
            for one in [row(t, junction=junction(t), time_s=time_s, flicker=5e-4, averaged_s=20.0)]
        ]
        found = analysed(rows, uncertainty=BENCH).main_fit.coefficients["i_sc"]
        errors.append(found.relative_ppm_per_k - 400)
        intervals.append(found.expanded_uncertainty_ppm_per_k)
    assert np.median(intervals) / 2 == pytest.approx(np.std(errors), rel=0.25)


def test_under_flicker_a_steady_drift_of_the_lamp_is_taken_out():
    steps = zip([*TEMPERATURES, 15.0], [100, 200, 300, 400, 500, 600, 700, 930], strict=True)
    rows = [
        row(
            t,
            {"i_sc": 1 - 6e-6 * s},
            junction=junction(t),
            time_s=s,
            flicker=3e-4,
            averaged_s=20,
            is_drift_check=s > 900,
        )
        for t, s in steps
    ]
    assert ppm(analysed(rows[:-1], uncertainty=BENCH), "i_sc") == pytest.approx(340, abs=3)
    assert ppm(analysed(rows, uncertainty=BENCH), "i_sc") == pytest.approx(400, abs=10)


def test_the_bend_of_a_drift_that_is_taken_out_stays_in_the_budget():
    temperatures, course = [15.0, 35.0, 55.0, 75.0, 15.0], np.array([0, 0.2, 0.4, 0.6, 1])
    lamp = {"flicker": 1e-5, "averaged_s": 20}
    rows = [
        row(t, {"i_sc": 1 - 0.01 * c}, junction=junction(t), time_s=100 + 800 * c, is_drift_check=c == 1, **lamp)
        for t, c in zip(temperatures, course, strict=True)
    ]
    bow = 0.002 * 4 * course * (1 - course)  # a fifth of the drift, at its middle
    expected = 1e6 * np.polyfit(temperatures[:4], bow[:4], 1)[0]
    assert lines_of(rows, "i_sc")["lamp_drift"] == pytest.approx(expected, rel=0.1)
