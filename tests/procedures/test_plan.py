from itertools import pairwise

from pvlab.config import BenchFile
from pvlab.procedures._plan.order import plan_steps
from pvlab.running import recipe_problems
from tests.runs import recipe_of


def bench_of(**tables):
    return BenchFile.model_validate({"smu": {"driver": "keithley2400"}, "plate": {"driver": "arroyo"}} | tables)


LAMP = bench_of(lamp={"driver": "verasol"})
FILTERS = bench_of(shutter={"driver": "sc10"})
GRID = recipe_of((50, 25, 60, 40), measurement__irradiances_w_m2=(215, 515, 400, 280))


def travel_k(steps):
    return sum(abs(b.temperature_c - a.temperature_c) for a, b in pairwise(steps))


def test_the_default_plan_repeats_its_first_step_as_a_drift_check():
    steps = plan_steps(recipe_of(), FILTERS)
    assert [step.temperature_c for step in steps] == [15, 25, 35, 45, 55, 65, 75, 15]
    assert [step.is_drift_check for step in steps] == [False] * 7 + [True]


def test_with_a_programmable_lamp_the_plate_crosses_its_span_once():
    steps = plan_steps(GRID, LAMP)
    assert (len({(s.temperature_c, s.irradiance_w_m2) for s in steps}), travel_k(steps)) == (16, 35)


def test_with_filters_each_goes_in_once_and_the_plate_never_returns_empty():
    steps = plan_steps(GRID, FILTERS)
    assert sum(a.irradiance_w_m2 != b.irradiance_w_m2 for a, b in pairwise(steps)) == 3
    assert (len(steps), travel_k(steps)) == (16, 4 * 35)


def test_both_ways_names_the_legs_and_measures_extras_once():
    steps = plan_steps(recipe_of((20, 40, 60), measurement__both_ways=True, measurement__dark_iv=True), LAMP)
    assert [(s.temperature_c, s.leg, "dark" in s.parts) for s in steps] == [
        (20, "heating", True),
        (40, "heating", True),
        (60, "heating", True),
        (40, "cooling", False),
        (20, "cooling", False),
    ]


def test_omitted_points_are_left_out():
    recipe = recipe_of((25, 50), measurement__irradiances_w_m2=(100, 1000), measurement__omit=((50, 100),))
    assert [(s.temperature_c, s.irradiance_w_m2) for s in plan_steps(recipe, LAMP)] == [
        (25, 1000),
        (25, 100),
        (50, 1000),
    ]


def test_the_dew_point_and_a_missing_shutter_rule_recipes_out():
    humid = bench_of(shutter={"driver": "sc10"}, limits={"dew_point_c": 14})
    assert "dew point of 14" in recipe_problems(recipe_of(), humid)["measurement.temperatures_c"]
    assert "no shutter" in recipe_problems(recipe_of(), bench_of())["measurement.method"]
    assert recipe_problems(recipe_of(measurement__method="plate"), bench_of()) == {}
