"""Whole runs over PyVISA, held against the simulator's truth."""

import json

import pytest

import pvlab
from tests.runs import codes, coefficient, curves, error_share, heating_k, recipe_of, simulate

THREE = (15, 45, 75)


@pytest.mark.parametrize("seed", [0, 7])
def test_the_default_run_finds_the_true_coefficients(cli, tmp_path, seed):
    done = cli("run", "--sim", "--json", "--seed", seed, "--out", tmp_path / "run.h5")
    output = json.loads(done.out)
    assert (done.status, output["status"], codes(output)) == (0, "finished", set())
    assert error_share(output, "v_oc") < 0.005
    assert error_share(output, "p_mp") < 0.01
    assert coefficient(output, "i_sc") == pytest.approx(output["simulation"]["true_ppm_per_k"]["i_sc"], abs=25)
    assert coefficient(output, "v_oc", "expanded_uncertainty_ppm_per_k") < 0.02 * -coefficient(output, "v_oc")
    assert heating_k(output) == pytest.approx([0] * 8, abs=0.05)
    assert [line for line in done.err.splitlines() if "saved sweep" in line] == [
        f"saved sweep {n}" for n in range(1, 9)
    ]
    assert json.loads(cli("analyze", tmp_path / "run.h5", "--json").out) == output


def test_poor_contact_and_a_slow_shutter_are_corrected_for(tmp_path):
    output = simulate(tmp_path, contact_w_m2k=300, shutter_open_s=0.2)
    assert error_share(output, "v_oc") < 0.015
    assert error_share(output, "p_mp") < 0.02
    assert heating_k(output) == pytest.approx([0] * 8, abs=0.1)
    assert "poor_thermal_contact" in codes(output)


def test_without_the_room_correction_that_contact_costs_four_percent(tmp_path):
    output = simulate(tmp_path, recipe_of(THREE, measurement__room_correction=False), contact_w_m2k=300)
    assert error_share(output, "v_oc") == pytest.approx(12 / 312, abs=0.003)


def test_the_plate_method_misses_by_three_kelvin_on_that_contact(tmp_path):
    output = simulate(tmp_path, recipe_of(THREE, measurement__method="plate"), contact_w_m2k=300)
    assert heating_k(output) == pytest.approx([900 / 312] * 3, abs=0.1)


def test_one_seed_gives_one_result(tmp_path):
    first, again, other = (simulate(tmp_path, recipe_of((25, 30)), seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert curves(first) != curves(other)


@pytest.mark.parametrize("cell", ["hjt", "gaas", "cdte", "cigs", "asi", "perovskite", "tandem", "tpv"])
def test_every_cell_ends_near_its_truth_or_inside_its_interval(tmp_path, cell):
    output = simulate(tmp_path, cell=cell)
    for name in ("v_oc", "p_mp"):
        truth = output["simulation"]["true_ppm_per_k"][name]
        allowed = max(0.02 * abs(truth), coefficient(output, name, "expanded_uncertainty_ppm_per_k"))
        assert coefficient(output, name) == pytest.approx(truth, abs=allowed)
    if cell == "tandem":
        assert "nonlinear" in codes(output)


@pytest.mark.parametrize(
    "instruments",
    [
        {"smu": "keithley2450", "plate": "keithley2510", "shutter": "uniblitz"},
        {"smu": "keithley2600", "plate": "meerstetter", "shutter": "smu-line"},
        {"smu": "b2900", "plate": "julabo", "shutter": "none"},
        {"smu": "keithley2460", "shutter": "smu-line", "shutter_opens_on": "high"},
        {"smu": "keithley2420", "shutter": "smu-line", "lamp": "manual", "vacuum": "manual"},
    ],
    ids=lambda instruments: "-".join(instruments.values()),
)
def test_a_peak_voc_run_passes_on_every_driver(tmp_path, instruments):
    output = simulate(tmp_path, recipe_of((20, 40)), **instruments)
    assert output["status"] == "finished"
    assert heating_k(output) == pytest.approx([0, 0], abs=0.05)
    assert error_share(output, "v_oc") < 0.005


def test_a_plate_that_cannot_cool_enough_flags_the_step_and_estimates_the_junction(tmp_path):
    output = simulate(tmp_path, recipe_of((-15, 5, 25)), contact_w_m2k=100, front_loss_w_m2k=10)
    assert [curve["flags"] for curve in curves(output)] == [["voc_not_matched"], [], []]
    truly_c = output["simulation"]["curves"][0]["sweep_junction_c"]
    assert heating_k(output)[0] > 3
    assert curves(output)[0]["temperature_c"] == pytest.approx(truly_c, abs=0.3)


def test_a_monitor_cell_takes_lamp_drift_out(tmp_path):
    recipe = recipe_of(THREE, measurement__drift_check=True)
    drifting = simulate(tmp_path, recipe, lamp_drift_per_h=0.2)
    monitored = simulate(tmp_path, recipe, lamp_drift_per_h=0.2, monitor="34401a")
    assert "lamp_drift" in codes(drifting) - codes(monitored)
    assert error_share(drifting, "i_sc") > 0.3
    assert error_share(monitored, "i_sc") < 0.06
    assert error_share(monitored, "v_oc") < 0.005


def test_four_wires_hide_the_leads(tmp_path):
    def fill_factor(four_wire, ohm):
        recipe = recipe_of((25,), sweep__four_wire=four_wire)
        output = simulate(tmp_path, recipe, lead_resistance_ohm=ohm)
        assert ("two_wire" in codes(output)) != four_wire
        return curves(output)[0]["ff"]

    assert fill_factor(True, 0.5) == pytest.approx(fill_factor(False, 0), abs=0.001)
    assert fill_factor(False, 0.5) < fill_factor(True, 0.5) - 0.05


def test_a_current_limit_below_isc_flags_the_bright_curves_and_keeps_the_dim_ones(tmp_path):
    recipe = recipe_of((25,), sweep__current_limit_a=0.105, measurement__irradiances_w_m2=(1000, 300))
    output = simulate(tmp_path, recipe)
    found = [("compliance" in curve["flags"], curve["i_sc"] is None, curve["ff"] is None) for curve in curves(output)]
    assert found == [(True, True, True), (False, False, False)]
    assert pvlab.analyze(next(tmp_path.glob("*.h5"))).to_json() == output


def test_a_slow_serial_link_costs_its_transfer_time_and_no_accuracy(tmp_path):
    output = simulate(tmp_path, recipe_of((25, 45)), smu_baud_rate=9600, contact_w_m2k=300)
    assert heating_k(output) == pytest.approx([0, 0], abs=0.05)
    assert output["bench_time_s"] < 600
