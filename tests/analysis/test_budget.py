"""Each line of the budget against its size worked out by hand, for a Voc of -2850 ppm/K from 15 to 75 °C."""

from dataclasses import replace

import numpy as np
import pytest

from pvlab.analysis._fitting import budget
from pvlab.analysis._fitting.regression import fit_line
from pvlab.analysis._thermal.junction import estimate_junctions
from tests.analysis.made_up import BENCH, TEMPERATURES, analysed, junction, row
from tests.analysis.test_junction import STILL_AIR, estimates, step, sweep, true_dark_c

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


def test_scatter_is_that_of_one_point_over_the_spread_of_temperatures():
    line = fit_line(X, 1 - 1e-6 * BETA * X, np.zeros(7), z_uncertainty=0.001)
    (scatter, *_) = budget.combine(line, [budget.scatter_term(line, "v_oc", None)]).lines
    assert scatter.standard_ppm_per_k == pytest.approx(1000 / SPREAD, rel=0.1)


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
