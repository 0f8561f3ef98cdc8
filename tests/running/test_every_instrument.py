"""Whole runs on every instrument and link, held against the simulator's truth."""

import os

import numpy as np
import pytest

from pvlab.config import Recipe
from pvlab.procedures._events import Notice, Progress, Reading
from tests.instruments.rig import PLATES, SMU_MODELS
from tests.runs import codes, coefficient, curves, error_share, heating_k, recipe_of, rig, simulate

needs_pty = pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")


def assert_as_accurate_as_the_default_bench(output, junction_k=0.05):
    assert output["status"] == "finished"
    assert error_share(output, "v_oc") < 0.005 and error_share(output, "p_mp") < 0.01
    assert heating_k(output) == pytest.approx([0] * len(heating_k(output)), abs=junction_k)


@pytest.mark.parametrize(
    "link",
    [
        pytest.param({"smu_link": "serial", "smu_baud_rate": 9600}, marks=needs_pty),
        pytest.param({"smu_link": "serial", "smu_baud_rate": 57600, "reply_ending": "cr"}, marks=needs_pty),
        {"smu_link": "prologix"},
    ],
    ids=lambda link: "-".join(map(str, link.values())),
)
def test_the_default_run_on_a_2400_over_each_link(tmp_path, link):
    output = simulate(tmp_path, Recipe(), **link)
    assert_as_accurate_as_the_default_bench(output)
    assert coefficient(output, "i_sc") == pytest.approx(output["simulation"]["true_ppm_per_k"]["i_sc"], abs=25)
    assert codes(output) == set()


@pytest.mark.parametrize("smu", SMU_MODELS)
def test_a_pixel_with_dark_iv_on_every_smu(tmp_path, smu):
    recipe = recipe_of((15, 75), sample__area_cm2=0.01, measurement__dark_iv=True, peak_voc__record_s=0.5)
    output = simulate(tmp_path, recipe, smu=smu)
    assert [curve["flags"] for curve in curves(output)] == [[], ["dark"]] * 2
    assert output["status"] == "finished"
    assert error_share(output, "v_oc") < 0.005 and error_share(output, "p_mp") < 0.01


def test_a_full_size_wafer_on_the_2651a(tmp_path):
    output = simulate(tmp_path, recipe_of((15, 45, 75), sample__area_cm2=330), smu="keithley2651a")
    assert_as_accurate_as_the_default_bench(output)
    assert all(12 < curve["i_sc"] < 15 and not curve["flags"] for curve in curves(output))


@pytest.mark.parametrize("plate", [*PLATES[4:], "lakeshore335"])
def test_a_peak_voc_run_on_each_further_plate(tmp_path, plate):
    output = simulate(tmp_path, recipe_of((20, 60)), plate=plate, smu="keithley2600", shutter="serial")
    assert_as_accurate_as_the_default_bench(output)


def test_a_module_beyond_the_smus_power_envelope_stops_in_its_first_minute(tmp_path):
    module = {"base": "perc", "cells_in_series": 36}
    output = simulate(tmp_path, recipe_of((25, 50)), custom=module)
    assert (output["status"], output["bench_time_s"] < 60) == ("failed", True)
    assert "can take only 0.105 A" in output["failure"]


def test_the_plate_is_watched_through_a_long_sweep_and_a_runaway_ends_it(tmp_path):
    with rig(tmp_path, smu="keithley2600") as bench:
        sweeping = lambda e: isinstance(e, Progress) and e.phase.startswith("Sweeping")  # noqa: E731
        runaway = lambda e: sweeping(e) and bench.simulator.inject("runaway", lasting=True)  # noqa: E731
        results = bench.run(recipe_of((25,), sweep__delay_s=5), runaway)
        assert "running away" in results.failure and bench.live_parts() == set()
        assert bench.simulator.state().plate_c < 35
    assert np.diff([reading.time_s for reading in bench.heard(Reading)]).max() < 2


def test_a_run_waits_for_a_cold_lamp_so_that_its_drift_is_not_measured(tmp_path):
    with rig(tmp_path, smu="keithley2600", lamp_warm_up_s=600) as bench:
        output = bench.run(recipe_of((25, 75))).to_json()
        truth = bench.simulator.true_ppm_per_k((25, 75), 1000)
    assert "warming up" in bench.heard(Notice)[0].message
    assert coefficient(output, "i_sc") == pytest.approx(truth["i_sc"], abs=25)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fault": "hot_lamp@30s:lasting"}, "too hot"),
        ({"fault": "unplugged_lamp@0s:lasting"}, "not connected"),
        ({"lamp_warm_up_s": 5000}, "has not warmed up"),
    ],
)
def test_a_lamps_fault_ends_the_run_by_its_name(tmp_path, settings, words):
    with rig(tmp_path, smu="keithley2600", **settings) as bench:
        assert words in bench.run(recipe_of((25, 30))).failure
        assert bench.live_parts() == set() and not bench.simulator.state().lamp_on


def test_a_lamp_that_goes_cold_in_mid_step_has_that_step_repeated(tmp_path):
    def restart_lamp(event):
        if isinstance(event, Progress) and event.phase.startswith("Cooling") and not bench.heard(Notice):
            world = bench.simulator._bench.world
            world.light._settings = world.settings.model_copy(update={"lamp_warm_up_s": world.now + 100})

    with rig(tmp_path, smu="keithley2600") as bench:
        (curve,) = curves(bench.run(recipe_of((25,)), restart_lamp).to_json())
        assert curve["i_sc"] == pytest.approx(bench.simulator.true_key_points(25, 1000)["i_sc"], rel=5e-4)
    assert "warming up again" in bench.heard(Notice)[0].message


def test_a_vacuum_that_returns_just_as_the_shutter_opens_has_the_step_repeated(tmp_path):
    def lapse(event):
        # For 5 s, from when the plate has reached its band: that ends in the transient.
        if isinstance(event, Reading) and event.plate_c > 27.95 and not bench.simulator.state().faults_struck:
            bench.simulator.inject("lost_vacuum")

    with rig(tmp_path, smu="b2900", plate="keithley2510", vacuum="manual") as bench:
        curve = curves(bench.run(recipe_of((25, 28)), lapse).to_json())[1]
        truth = bench.simulator.true_key_points(curve["temperature_c"], 1000)
    assert curve["v_oc"] == pytest.approx(truth["v_oc"], abs=2e-4)
