"""Half of a forward and reverse pair never stands in for their mean."""

from dataclasses import replace

import pytest

from tests.analysis.made_up import results_of, row

TEMPERATURES = (15, 25, 35, 45, 55, 65)
TRUE_PPM_PER_K = -2000


def sweep(temperature_c, direction, **more):
    """The two directions lie 3 % to either side of the truth."""
    power = 0.02 * (1 + TRUE_PPM_PER_K / 1e6 * (temperature_c - 25)) * (1.03 if direction == "reverse" else 0.97)
    return replace(row(temperature_c), stated={"p_mp": power, "i_sc": 0.025}, direction=direction, **more)


def pairs():
    return [sweep(t, way) for t in TEMPERATURES for way in ("forward", "reverse")]


def fitted(curves):
    (device,) = results_of(curves).devices
    line = device.main_fit.coefficients["p_mp"]
    assert line.relative_ppm_per_k == pytest.approx(TRUE_PPM_PER_K, abs=1)
    return line.n_points, " ".join(warning.message for warning in device.warnings), device


@pytest.mark.parametrize("last", [{"excluded_reason": "dust"}, {"stated": {"i_sc": 0.025}}, {"stated": {}}, None])
def test_a_step_that_lacks_one_direction_is_left_out(last):
    *curves, reverse = pairs()
    count, said, _ = fitted(curves if last is None else [*curves, replace(reverse, **last)])
    assert count == 5 and "the mean of the two" in said


def test_if_most_steps_have_one_direction_that_one_is_fitted_and_the_warning_says_so():
    count, said, _ = fitted([*(sweep(t, "forward") for t in TEMPERATURES), sweep(65, "reverse")])
    assert count == 6 and "Fits use one direction" in said


def test_half_of_the_closing_repeat_is_no_drift():
    timed = [replace(curve, time_s=float(n)) for n, curve in enumerate(pairs())]
    *_, device = fitted([*timed, sweep(15, "forward", is_drift_check=True, time_s=99.0)])
    drift = next(term for term in device.main_fit.coefficients["p_mp"].budget if term.name == "lamp_drift")
    assert drift.standard_ppm_per_k is None
