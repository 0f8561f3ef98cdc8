"""Statistics for data from elsewhere. The fixtures' module has Voc -3500, Isc +397 and Pmp -4400 ppm/K at one sun."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pvlab
from pvlab._model import Curve, Finding
from pvlab.analysis.evaluate import evaluate_curve
from pvlab.storage.exporting import export
from sim_instruments.cells import make_cell
from tests.analysis.made_up import PPM_PER_K, TEMPERATURES, analysed, codes, message, noise, ppm, results_of, row

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "fixtures" / "cases" / "fitting"
TRUTH = {"v_oc": -3500, "i_sc": 397, "p_mp": -4400}


def case(name, **options):
    return pvlab.analyze(CASES / f"{name}.csv", technology="perc", cells_in_series=60, **options).devices[0]


def holds(device, name, truth):
    line = device.main_fit.coefficients[name]
    return abs(line.relative_ppm_per_k - truth) <= (line.expanded_uncertainty_ppm_per_k or 0)


def swept(cell, voltage, temperature_c):
    return np.array([cell.current(volts, temperature_c, 1000) for volts in voltage])


def test_ten_rows_at_a_set_point_give_the_interval_of_their_means():
    line = case("repeated_sweeps").main_fit.coefficients["v_oc"]
    assert (line.relative_ppm_per_k, line.expanded_uncertainty_ppm_per_k) == approx((-3531, 44), abs=1)


@pytest.mark.parametrize("counts", [(1,) * 4, (3,) * 4, (10,) * 4, (20, 1, 3, 1, 8)])
def test_intervals_hold_however_many_rows_share_a_set_point(counts):
    random, held, bent = np.random.default_rng(sum(counts)), 0, 0
    for _ in range(100):
        rows = []
        for set_c, count in zip((25, 40, 55, 70, 85), counts, strict=False):
            true_c = set_c + random.normal(0, 0.4)
            stated = (row(true_c, noise(random, 1e-4)).stated for _ in range(count))
            rows += [
                Curve(stated={"v_oc": one["v_oc"]}, temperature_c=set_c + random.normal(0, 0.03)) for one in stated
            ]
        device = analysed(rows)
        held, bent = held + holds(device, "v_oc", PPM_PER_K["v_oc"]), bent + ("nonlinear" in codes(device))
    assert held >= 90
    assert bent <= 3


def test_a_closing_repeat_is_a_drift_check():
    device = case("degrading_with_repeat")
    assert (codes(device), device.curves[-1].curve.is_drift_check) == ({"sample_drift"}, True)
    assert holds(device, "p_mp", -4400)


@pytest.mark.parametrize("order", [(25, 50, 75, 50, 25), (25, 45, 65, 45), (25, 50, 25), (45, 25, 65, 35, 55)])
def test_a_way_back_or_a_shuffled_order_is_no_drift_check(order):
    assert analysed([row(t) for t in order]).main_fit.coefficients["v_oc"].n_points == len(order)


def test_outdoor_data_are_fitted_on_light_and_temperature():
    device = case("outdoor_window", irradiance_min=700, irradiance_max=1100)
    assert (device.main_fit.irradiance_w_m2, ppm(device, "v_oc")) == (900, approx(-3528, abs=3))
    assert device.main_fit.coefficients["v_oc"].expanded_uncertainty_ppm_per_k < 20
    assert all(holds(case("outdoor_window"), name, truth) for name, truth in TRUTH.items() if name != "i_sc")


@pytest.mark.parametrize("count", [15, 40, 300])
def test_intervals_hold_when_the_sun_also_heats_the_module(count):
    random, held = np.random.default_rng(count), 0
    for _ in range(40):
        light = random.uniform(200, 1100, count)
        rows = [
            Curve(stated={"v_oc": v_oc}, temperature_c=t, irradiance_w_m2=g)
            for g, t in zip(light, 0.03 * light + random.uniform(5, 30, count), strict=True)
            for v_oc in [0.68 - 0.002 * (t - 25) + 9e-5 * (t + 273) * np.log(g / 1000) + random.normal(0, 0.001)]
        ]
        device = analysed(rows)
        shift_v = 9e-5 * np.log(device.main_fit.irradiance_w_m2 / 1000)
        held += holds(device, "v_oc", 1e6 * (shift_v - 0.002) / (0.68 + 298 * shift_v))
    assert held >= 35


def test_light_that_was_not_logged_is_taken_from_isc():
    device = case("outdoor_no_irradiance")
    assert "--column irradiance" in message(device, "light_varies")
    assert "i_sc" not in device.main_fit.coefficients
    assert holds(device, "p_mp", -4400)
    assert ppm(device, "v_oc") == approx(-3500, abs=25)


def test_one_morning_without_irradiance_is_not_one_level():
    def morning(names):
        rows = [row(t, {"i_sc": t / 75}, irradiance_w_m2=None).stated for t in TEMPERATURES]
        rows = [one | {"p_mp": one["i_sc"] * one["v_oc"] * one["ff"]} for one in rows]
        pairs = zip(rows, TEMPERATURES, strict=True)
        return analysed([Curve(stated={name: one[name] for name in names}, temperature_c=t) for one, t in pairs])

    assert all("light_varies" in codes(morning(names)) for names in (("i_sc", "v_oc"), ("p_mp",)))
    one_bad_row = [row(t, {"i_sc": 0.8 if t == 45 else 1}, irradiance_w_m2=None) for t in TEMPERATURES]
    assert "light_varies" not in codes(analysed(one_bad_row))


@pytest.mark.parametrize(
    ("name", "per_k", "technology", "expected"),
    [
        ("i_sc", 0.004, None, {"isc"}),
        ("i_sc", 0.0025, "perc", {"isc", "pmp"}),
        ("ff", -0.005, "perc", {"ff", "pmp"}),
        ("i_sc", 0.0006, "perc", set()),
        ("ff", 0.003, "asi", set()),
    ],
)
def test_other_coefficients_are_held_against_physics(name, per_k, technology, expected):
    device = analysed([row(t, {name: 1 + per_k * (t - 25)}) for t in TEMPERATURES], technology=technology)
    assert {part for part in ("isc", "ff", "pmp") if f"implausible_{part}_coefficient" in codes(device)} == expected


def test_a_value_far_outside_the_measured_range_says_so():
    hot = [row(t) for t in (55, 65, 75, 85)]
    assert "30 K outside" in message(analysed(hot), "extrapolated")
    assert "extrapolated" not in codes(analysed(hot, {"reference_temperature_c": 50}))


def test_a_stated_sensor_uncertainty_covers_what_the_data_cannot_show(tmp_path):
    (tmp_path / "lab.toml").write_text("[uncertainty]\nsurface_shortfall = 0.1\n")
    assert not holds(case("sensor_gradient"), "v_oc", -3500)
    assert holds(case("sensor_gradient", uncertainty=tmp_path / "lab.toml"), "v_oc", -3500)


def test_the_spectral_correction_of_pmp_is_made_point_by_point(cli):
    files = (ROOT / "examples" / "quantum-efficiency.csv", "--data", CASES / "halogen_perc.csv")
    found = json.loads(cli("translate", "spectral", *files, "--lamp", "halogen", "--json").out)
    assert found["corrected_ppm_per_k"]["p_mp"] == approx(-3722, abs=15)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_an_export_reads_back_with_its_warnings_flags_and_drift(tmp_path, ending):
    rows = [row(t, flags=("voc_not_matched",) * (t == 15)) for t in TEMPERATURES]
    rows.append(row(25, {"ff": 0.97}, is_drift_check=True))
    before = results_of(rows, warnings=(Finding("two_wire", "The sweeps were two-wire."),))
    (after,) = pvlab.analyze(export(before, tmp_path / f"out.{ending}")).devices
    assert codes(after) == codes(before.devices[0]) == {"two_wire", "voc_not_matched", "sample_drift"}
    assert ppm(after, "ff") == approx(ppm(before.devices[0], "ff"))


@pytest.mark.parametrize("technology", ["perc", "gaas", "cdte", "cigs", "asi", "perovskite"])
def test_a_coarse_curves_values_lie_within_their_sampling_uncertainty(technology):
    cell, random, misses = make_cell(technology, custom={"soak_series_ohm_cm2": 0}), np.random.default_rng(4), []
    truth = cell.key_points(25, 1000)
    for _ in range(25):
        step = random.uniform(0.06, 0.2)
        voltage = truth["v_oc"] * np.arange(-random.uniform(0, step), 1 + step, step)
        current = swept(cell, voltage, 25) + random.choice([0, 0.002]) * random.normal(0, truth["i_sc"], len(voltage))
        found = evaluate_curve(Curve(voltage, current))
        misses += [
            abs(found.values[key] / truth[key] - 1) / found.sampling[key] for key in truth.keys() & found.sampling
        ]
    assert len(misses) > 30
    assert np.mean(np.less(misses, 2)) > 0.9


def test_coarse_steps_are_a_line_of_the_budget():
    cell, voltage = make_cell("perc"), np.arange(0, 0.76, 0.05)
    device = analysed([Curve(voltage, swept(cell, voltage, t), temperature_c=t) for t in TEMPERATURES])
    slope, value = np.polyfit(
        np.subtract(TEMPERATURES, 25), [cell.key_points(t, 1000)["p_mp"] for t in TEMPERATURES], 1
    )
    assert "coarse" in codes(device)
    assert device.main_fit.coefficients["p_mp"].largest_term.name == "sampling"
    assert holds(device, "p_mp", 1e6 * slope / value)


def test_an_infrared_lamp_explains_a_steep_isc():
    rows = [row(t, {"i_sc": 1 + 0.002 * (t - 25)}) for t in TEMPERATURES]
    assert "implausible_isc_coefficient" not in codes(analysed(rows, technology="perc", lamp_kind="longpass950"))


def test_twilight_is_left_out_of_outdoor_fits_and_of_their_grid():
    random = np.random.default_rng(1)
    light = np.exp(random.uniform(0, 7, 300))
    device = analysed([row(random.uniform(10, 60), {"i_sc": max(g, 30) / 1000}, irradiance_w_m2=g) for g in light])
    assert all(one.not_fitted.startswith("too dim") for one in device.curves if one.irradiance_w_m2 < 40)
    assert min(fit.irradiance_w_m2 for fit in device.fits) > 40
    assert device.pvlib.misfits["pvefficiency_adr"].p_mp_rms < 0.02
