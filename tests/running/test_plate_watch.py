"""A plate that leaves its limits, runs away, stalls or levels off; and the other guards of a step."""

import math
import time
from dataclasses import replace

import pytest

from pvlab.errors import BenchError
from pvlab.procedures._events import Notice, Progress, Reading, SweepSaved
from pvlab.running import manual_bench
from tests.instruments.rig import on_server
from tests.runs import cause_of, codes, curves, on_phase, recipe_of, rig


def change_world(bench, change):
    return on_server(bench.simulator, lambda: change(bench.simulator._bench.world))


def seconds_after(bench, results, phase):
    return results.bench_time_s - next(p.time_s for p in bench.heard(Progress) if p.phase.startswith(phase))


def test_pvlab_keeps_the_limits_of_a_controller_that_has_none(tmp_path):
    with rig(tmp_path, plate="linkam") as bench:
        bench.limit(max_temperature_c=28)
        results = bench.run(recipe_of([25]), bench.strike("Settling", "runaway", lasting=True))
        assert (cause_of(results), bench.live_parts()) == ("plate_limit", set())
        assert bench.simulator.state().plate_c < 29


def test_a_runaway_ends_the_run_long_before_the_limit(tmp_path):
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([25]), bench.strike("Settling", "runaway", lasting=True))
        assert (cause_of(results), bench.live_parts()) == ("plate_runaway", set())
        assert bench.simulator.state().plate_c < 35


@pytest.mark.parametrize("at_s", [50, 55])
def test_a_controller_that_goes_off_is_noticed_in_seconds_and_left_off(tmp_path, at_s):
    with rig(tmp_path, fault=f"output_key@{at_s}s:plate") as bench:
        results = bench.run(recipe_of([60]))
        assert (cause_of(results), bench.live_parts()) == ("output_switched_off", set())
    assert results.bench_time_s < at_s + 3.5


@pytest.mark.parametrize("kind", ["loose_sensor", "stuck_sensor"])
@pytest.mark.parametrize(("set_point_c", "settings"), [(35, {}), (15, {}), (35, {"shutter": "none", "lamp": "manual"})])
def test_a_sensor_that_does_not_follow_is_found_out_by_the_cell(tmp_path, kind, set_point_c, settings):
    recipe = recipe_of([set_point_c], measurement__method="plate")
    with rig(tmp_path, **settings) as bench:
        results = bench.run(recipe, bench.strike("Settling", kind, lasting=True))
        assert (cause_of(results), bench.live_parts()) == ("plate_sensor", set())
        assert 0 < bench.simulator.state().plate_c < 50
    assert seconds_after(bench, results, "Settling") < 70
    assert "do not touch" in results.failure


def test_a_sensor_that_sticks_at_the_set_point_gives_no_curve(tmp_path):
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([30]), bench.strike("Catching", "stuck_sensor", lasting=True))
    assert (cause_of(results), results.devices[0].curves) == ("plate_sensor", ())


def test_a_sensor_that_sticks_just_below_the_first_set_point_is_not_taken_for_a_slow_sample(tmp_path):
    with rig(tmp_path, plate="lakeshore336", sensor_offset_k=-0.02, fault="stuck_sensor@0s:lasting") as bench:
        results = bench.run(recipe_of([25]))
        assert cause_of(results) == "plate_sensor" and bench.simulator.state().plate_c < 65
    assert not any(progress.phase.startswith("Settling") for progress in bench.heard(Progress))


def test_a_plate_that_heats_unseen_through_a_long_soak_is_switched_off(tmp_path):
    def fail():
        bench.simulator.inject("stuck_sensor", lasting=True)
        bench.simulator.inject("runaway", lasting=True)

    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([23], light_soak__duration_s=1000), on_phase("Light soaking", fail))
        assert cause_of(results) == "plate_sensor" and bench.simulator.state().plate_c < 90


def test_in_manual_control_a_stall_switches_the_plate_off_within_minutes(tmp_path):
    with rig(tmp_path, fault="loose_sensor@0s:lasting") as bench:
        with pytest.raises(BenchError) as raised, manual_bench(recipe_of(), bench=bench.bench) as manual:
            with pytest.raises(BenchError, match="beyond this bench"):
                manual.set_plate(bench.bench.limits.max_temperature_c)
            manual.set_plate(40)
            for _ in range(300):
                manual.wait(1)
                assert not manual.read().shutter_open
        state = bench.simulator.state()
    assert (raised.value.cause, state.live) == ("plate_stalled", set()) and state.time_s < 140


def test_in_a_pause_a_stall_switches_the_plate_off_and_opens_no_shutter(tmp_path, monkeypatch):
    def listen(event):
        if isinstance(event, SweepSaved):
            bench.control.pause()
            bench.simulator.inject("loose_sensor", lasting=True)
        elif isinstance(event, Reading) and bench.control.paused and (event.set_point_c is None or event.time_s > 400):
            bench.control.stop()

    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([27, 30]), listen)
    paused_s = bench.heard(Progress)[-1].time_s
    waited = [reading for reading in bench.heard(Reading) if reading.time_s > paused_s]
    assert not any(reading.shutter_open for reading in waited) and waited[-1].set_point_c is None
    assert results.status == "aborted" and "switched off until the run goes on" in bench.told()


def test_what_the_plate_cannot_reach_is_left_out_and_the_rest_is_measured(tmp_path):
    with rig(tmp_path, plate="lakeshore336") as bench:  # a heater on a block at 5 °C
        results = bench.run(recipe_of([0, -5, 25]))
        bench.assert_true(results, 1)
    assert "steps_skipped" in codes(results.to_json())
    assert "0 °C is left out: the plate cools too slowly to get there" in bench.told()
    assert "-5 °C is left out: it is beyond" in bench.told() and results.bench_time_s < 1200


def test_a_plate_that_is_still_on_its_way_at_the_deadline_costs_only_that_step(tmp_path):
    with rig(tmp_path, plate_slew_k_s=0.03) as bench:
        bench.assert_true(bench.run(recipe_of([25, 60], settling__deadline_s=300)), 1)
    assert "60 °C is left out" in bench.told()


def test_a_plate_that_levels_off_just_short_is_measured_where_it_is(tmp_path):
    with rig(tmp_path, fault="weak_plate@0s:lasting") as bench:
        results = bench.run(recipe_of([26.5]))
        bench.assert_true(results, 1)
    assert "is measured there" in bench.told() and curves(results.to_json())[0]["temperature_c"] < 26.1


def test_a_controller_that_always_stays_a_little_short_has_every_step_measured(tmp_path):
    def remove_integral(world):
        world.plate.dynamics = replace(world.plate.dynamics, integral_s=math.inf, loss_s=100.0)

    with rig(tmp_path) as bench:
        change_world(bench, remove_integral)
        results = bench.run(recipe_of([35, 45], measurement__method="pulse"))
    assert [round(curve["temperature_c"]) for curve in curves(results.to_json())] == [35, 44]


def test_a_run_whose_plate_reaches_nothing_is_not_finished(tmp_path):
    with rig(tmp_path, fault="weak_plate@0s:lasting") as bench:
        results = bench.run(recipe_of([40, 50]))
    assert (results.status, cause_of(results)) == ("failed", "plate_stalled")


def test_a_plate_that_arrives_but_does_not_settle_is_told_apart(tmp_path):
    with rig(tmp_path, sensor_noise_k=0.05) as bench:
        results = bench.run(recipe_of([25], settling__band_k=0.005, settling__deadline_s=60))
    assert cause_of(results) == "plate_unsettled"


@pytest.mark.parametrize(
    ("phase", "kind", "cause", "words"),
    [
        ("Settling", "lost_vacuum", "vacuum", "vacuum is lost"),
        ("Settling", "hot_lamp", "lamp", "too hot"),
        ("Catching", "failed_lamp", "sample", "lamp is on"),
        ("Cooling", "failed_lamp", "sample", "because Voc jumped"),
    ],
)
def test_a_lasting_fault_is_named_within_seconds(tmp_path, phase, kind, cause, words):
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([45]), bench.strike(phase, kind, lasting=True))
        assert (cause_of(results), bench.live_parts()) == (cause, set())
    assert words in f"{bench.told()} {results.failure}"
    began = next(n for n, e in enumerate(bench.events) if isinstance(e, Progress) and e.phase.startswith(phase))
    noticed = next((n for n, e in enumerate(bench.events) if isinstance(e, Notice)), len(bench.events))
    assert sum(isinstance(event, Reading) for event in bench.events[began:noticed]) < 15


@pytest.mark.parametrize(
    ("changes", "settings", "words"),
    [
        ({"measurement__method": "plate"}, {"shutter": "none", "lamp": "manual"}, "Voc is "),
        ({"measurement__method": "pulse"}, {}, "in the dark to"),
        ({}, {"monitor": "34401a"}, "monitor cell sees no steady light"),
    ],
)
def test_each_method_sees_that_the_light_has_gone(tmp_path, changes, settings, words):
    def fail():
        if "monitor" in settings:  # it is knocked out of the beam
            change_world(bench, lambda world: setattr(world.cell, "usual_irradiance_w_m2", 1e15))
        else:
            bench.simulator.inject("failed_lamp", lasting=True)

    with rig(tmp_path, **settings) as bench:
        results = bench.run(recipe_of([25], **changes), on_phase("Settling", fail))
    assert cause_of(results) == "sample" and words in results.failure


def test_a_voltage_limit_below_voc_is_named(tmp_path):
    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([25], sweep__voltage_limit_v=0.5))
    assert cause_of(results) == "sample" and "voltage_limit_v" in results.failure


def test_a_lamp_that_goes_cold_again_has_the_step_repeated(tmp_path):
    def chill(world):
        world.light.is_warm = lambda time_s, until_s=world.now + 20: time_s > until_s

    with rig(tmp_path, lamp_warm_up_s=0.001) as bench:
        bench.assert_true(bench.run(recipe_of([45]), on_phase("Settling", lambda: change_world(bench, chill))), 1)
    assert "warming up again" in bench.told()


def test_a_mute_shutter_that_sticks_open_ends_the_run(tmp_path):
    with rig(tmp_path, shutter="uniblitz") as bench:
        results = bench.run(recipe_of([25, 30]), bench.strike("Sweeping", "stuck_shutter", lasting=True))
    assert (cause_of(results), len(results.devices[0].curves)) == ("shutter", 1)
    assert results.failure_details.unconfirmed == ("shutter",)
