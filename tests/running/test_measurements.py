"""Grids, soaks, Suns-Voc, dark curves and the methods without a shutter."""

from pathlib import Path

import pytest

from pvlab.config import load_recipe
from pvlab.procedures._events import Progress, Question, Reading
from pvlab.running import RunRequest, recipe_problems, run
from pvlab.simulation import simulated_bench_file
from tests.runs import codes, curves, error_share, heating_k, recipe_of, rig, settings_of, simulate

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))
CREEPING = {"base": "perc", "voc_creep_mv": 5, "voc_creep_time_s": 60}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_recipe_suits_the_simulated_bench(path):
    recipe = load_recipe(path)
    settings = settings_of(recipe.sample.technology or "perc", switch="relays" if recipe.samples else "none")
    assert recipe_problems(recipe, simulated_bench_file(settings)) == {}


def test_a_grid_gives_a_fit_at_each_irradiance(tmp_path):
    output = simulate(tmp_path, recipe_of((20, 35, 50), measurement__irradiances_w_m2=(200, 1000)))
    slopes = {f["irradiance_w_m2"]: f["coefficients"]["v_oc"]["slope_per_k"] for f in output["devices"][0]["fits"]}
    # Green's Eq. 15: a fifth of the light adds (k/q)·ln 5 to the slope, for an ideality near 1.
    assert slopes[1000] - slopes[200] == pytest.approx(8.617e-5 * 1.609, rel=0.25)
    assert heating_k(output) == pytest.approx([0] * 6, abs=0.05)


def test_an_operator_is_asked_for_the_vacuum_and_again_for_a_forgotten_filter(tmp_path):
    def answer(event):
        if isinstance(event, Question):
            if len(bench.heard(Question)) == 3:
                bench.simulator.change_filter(event.irradiance_w_m2)
            bench.control.confirm()

    with rig(tmp_path, lamp="manual", vacuum="manual") as bench:
        results = bench.run(recipe_of((25,), measurement__irradiances_w_m2=(1000, 800)), answer, unattended=False)
    assert [question.irradiance_w_m2 for question in bench.heard(Question)] == [None, 800, 800]
    bright, dim = curves(results.to_json())
    assert dim["i_sc"] / bright["i_sc"] == pytest.approx(0.8, abs=0.002)


def test_a_lamp_that_misses_its_level_is_warned_of(tmp_path):
    def miss(event):
        if isinstance(event, Progress) and event.steps_done == 1 and event.phase.startswith("Settling"):
            bench.simulator.change_filter(600)

    with rig(tmp_path) as bench:
        results = bench.run(recipe_of((25,), measurement__irradiances_w_m2=(1000, 500)), miss)
    assert "irradiance_mismatch" in codes(results.to_json())


def test_without_a_shutter_glass_is_waited_for_and_the_unknown_contact_is_named(tmp_path):
    recipe = recipe_of((15, 45), measurement__method="plate")
    output = simulate(tmp_path, recipe, shutter="none", lamp="manual", glass_mm=6)
    through_w_m2k = 1 / (1 / 1000 + 0.006)
    steady_c = [(through_w_m2k * t + 12 * 23 + 900) / (through_w_m2k + 12) for t in (15, 45)]
    assert [curve["sweep_junction_c"] for curve in output["simulation"]["curves"]] == pytest.approx(steady_c, abs=0.3)
    assert "self_heating_unknown" in codes(output)


@pytest.mark.parametrize("noise", [{"sensor_noise_k": 0.08}, {"lamp_noise": 0.02}])
def test_noise_is_not_taken_for_light_soaking(tmp_path, noise):
    output = simulate(tmp_path, recipe_of((25,), settling__band_k=0.3), **noise)
    assert (output["status"], "light_soaking" in codes(output)) == ("finished", False)


def test_cdte_shows_a_loop_in_fill_factor_and_none_in_voc(tmp_path):
    output = simulate(tmp_path, recipe_of((15, 35, 55, 75), measurement__both_ways=True), cell="cdte")
    first, last = curves(output)[0], curves(output)[-1]
    assert abs(last["ff"] / first["ff"] - 1) > 0.005
    assert abs(last["v_oc"] / first["v_oc"] - 1) < 0.001
    assert "hysteresis" in codes(output)


@pytest.mark.parametrize("cell", [CREEPING, {"base": "cdte", "voc_creep_mv": 8, "voc_creep_time_s": 200}])
def test_a_creeping_voc_is_named_and_not_chased(tmp_path, cell):
    with rig(tmp_path, custom=cell) as bench:
        results = bench.run(recipe_of((25, 55)))
    output = results.to_json()
    assert "light_soaking" in codes(output)
    assert [curve["flags"] for curve in curves(output)] == [["voc_not_matched"]] * 2
    lit = [event.set_point_c for event in bench.heard(Reading) if event.shutter_open and event.set_point_c]
    assert all(min(abs(value - step) for step in (23, 25, 55)) < 0.2 for value in lit)


def test_a_soak_until_steady_makes_voc_a_thermometer_again(tmp_path):
    recipe = recipe_of((25, 55), light_soak__duration_s=900, light_soak__until_steady=True)
    output = simulate(tmp_path, recipe, custom=CREEPING)
    assert "light_soaking" not in codes(output)
    assert output["bench_time_s"] < 900
    assert error_share(output, "v_oc") < 0.005


@pytest.mark.parametrize(
    ("method", "bench"), [("pulse", {}), ("free-cooling", {}), ("free-cooling", {"shutter": "none", "lamp": "manual"})]
)
def test_pulses_and_free_cooling_find_the_voc_coefficient(tmp_path, method, bench):
    output = simulate(tmp_path, recipe_of((35, 50, 65), measurement__method=method), **bench)
    assert (output["status"], len(curves(output))) == ("finished", 3)
    assert error_share(output, "v_oc") < 0.015


def test_suns_voc_and_dark_curves_are_stored_at_the_dark_temperature(tmp_path):
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of((25,), measurement__suns_voc=True, measurement__dark_iv=True))
        device = results.devices[0].device
        series, dark = device.suns_voc[0], device.curves[1]
        truth = [bench.simulator.true_key_points(series.temperature_c, level) for level in series.irradiance_w_m2]
    assert series.v_oc == pytest.approx([point["v_oc"] for point in truth], abs=1e-4)
    assert series.i_sc == pytest.approx([point["i_sc"] for point in truth], rel=0.002)
    assert [curve["flags"] for curve in curves(results.to_json())] == [[], ["dark"]]
    assert dark.current.max() > 1e4 * abs(dark.current).min()


def test_a_recipe_can_define_its_own_simulated_cell(tmp_path):
    recipe = load_recipe(next(path for path in EXAMPLES if path.stem == "own-cell"))
    output = run(RunRequest(recipe, tmp_path / "module.h5", simulation=settings_of()), live=False).to_json()
    assert curves(output)[1]["v_oc"] == pytest.approx(4 * 0.67, rel=0.01)
    assert error_share(output, "v_oc") < 0.005
