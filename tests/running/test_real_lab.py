"""Runs on benches with a real lab's imperfections, held against the simulator's truth."""

import json
import shutil
from pathlib import Path

import pytest

import pvlab
from pvlab._model import records
from pvlab.config import load_recipe
from pvlab.errors import InputError
from pvlab.procedures._steps.forecast import CoolingForecast
from pvlab.running import RunControl, RunRequest, events, resume, run
from pvlab.storage.runs._reading import read_records
from tests.runs import codes, coefficient, curves, heating_k, on_phase, recipe_of, rig, settings_of, simulate

EXAMPLES = Path(__file__).parents[2] / "examples"
THREE = (15, 45, 75)


def stored(folder, kind):
    return records.of_kind(read_records(next(folder.glob("*.h5"))), kind)


def errors_k(output):
    pairs = zip(curves(output), output["simulation"]["curves"], strict=True)
    return [curve["temperature_c"] - truth["sweep_junction_c"] for curve, truth in pairs]


def test_a_typical_lab_ends_inside_its_intervals_without_a_warning(tmp_path):
    output = simulate(tmp_path, lab="typical", seed=1)
    assert (output["status"], codes(output)) == ("finished", set())
    for name in ("v_oc", "i_sc", "p_mp"):
        interval = coefficient(output, name, "expanded_uncertainty_ppm_per_k")
        assert coefficient(output, name) == pytest.approx(output["simulation"]["true_ppm_per_k"][name], abs=interval)
    lines = {line["name"]: line["standard_ppm_per_k"] for line in coefficient(output, "i_sc", "budget")}
    assert 5 < lines["lamp_noise"] < 25
    assert all(len(sweep.repeat_time) > 2 for sweep in stored(tmp_path, records.SweepRecord))
    assert pvlab.analyze(next(tmp_path.glob("*.h5"))).to_json() == output


@pytest.mark.parametrize(
    "lab",
    [
        {"hum_mv": 2, "hum_na": 300, "custom": {"area_cm2": 0.1, "shunt_ohm_cm2": 1e6}, "mains_hz": 50},
        {"shutter_bounce": 0.4},
        {"lamp_flicker": 0.006},
    ],
    ids=lambda lab: next(iter(lab)),
)
def test_hum_bounce_and_flicker_pass_without_a_retry_or_a_false_verdict(tmp_path, lab):
    heard = []
    output = simulate(tmp_path, recipe_of((25,), sweep__average_s=0), heard.append, **lab)
    assert (codes(output), [event for event in heard if isinstance(event, events.Notice)]) == ({"one_temperature"}, [])
    assert heating_k(output) == pytest.approx([0], abs=0.25 if "lamp_flicker" in lab else 0.06)


def test_glass_on_a_hunting_plate_settles_and_its_temperature_is_right(tmp_path):
    output = simulate(tmp_path, recipe_of((25,), peak_voc__record_s=0.3), plate_hunting_k=0.3, glass_mm=2)
    assert (curves(output)[0]["flags"], errors_k(output)) == ([], pytest.approx([0], abs=0.15))
    assert output["bench_time_s"] < 500


def test_a_heater_alone_gives_up_early_and_repeats_a_step_that_it_can_reach(tmp_path):
    recipe = recipe_of((25, 60, 65), measurement__drift_check=True, peak_voc__record_s=0.3)
    output = simulate(tmp_path, recipe, heater_only=True, plate_loss_s=600)
    found = [(curve["set_point_c"], curve["flags"]) for curve in curves(output)]
    assert found == [(25, ["voc_not_matched"]), (60, []), (65, []), (60, [])]
    assert errors_k(output) == pytest.approx([0] * 4, abs=0.2) and output["bench_time_s"] < 800


def test_a_plate_that_cools_but_crawls_is_not_waited_for(tmp_path):
    output = simulate(tmp_path, recipe_of((35,)), heater_only=True, plate_loss_s=1000, contact_w_m2k=300)
    assert curves(output)[0]["flags"] == ["voc_not_matched"] and output["bench_time_s"] < 330


@pytest.mark.parametrize(
    ("plate_c", "is_hopeless"),
    [
        (lambda t: 23 + 52 * 2.718 ** (-t / 900), True),  # a heater, in a warm room
        (lambda t: 10 + 65 * 2.718 ** (-t / 4000), True),  # it would get there, but after the deadline
        (lambda t: 5 + 70 * 2.718 ** (-t / 900), False),
        (lambda t: 75 - 0.03 * max(0, t - 90), False),  # a circulator
    ],
)
def test_a_plate_that_will_not_cool_to_15_degrees_within_the_hour_is_known_in_minutes(plate_c, is_hopeless):
    forecast = CoolingForecast(15, 3600)
    assert any(forecast.is_hopeless(t, plate_c(t)) for t in range(400)) == is_hopeless


def test_a_module_is_not_taken_for_a_creeping_cell_nor_hurried_by_a_deadline(tmp_path):
    recipe = recipe_of((25,), settling__deadline_s=60)
    output = simulate(tmp_path, recipe, cover_mm=3.2, backing_w_m2k=90)
    assert "light_soaking" not in codes(output) and errors_k(output) == pytest.approx([0], abs=0.15)
    assert stored(tmp_path, records.HeatingTest)[0].time_constant_s == pytest.approx(77, rel=0.1)


@pytest.mark.parametrize(
    "creep", [{"creep_mv_per_decade": -1.5}, {"creep_mv_per_decade": 1.5}, {"custom": {"voc_creep_mv": -5.0}}]
)
def test_creep_of_either_sign_is_named_and_the_heating_is_still_added(tmp_path, creep):
    output = simulate(tmp_path, recipe_of((25,)), cell="cigs", **creep)
    assert codes(output) == {"light_soaking", "voc_not_matched", "one_temperature"}
    doubt_k = pvlab.analyze(next(tmp_path.glob("*.h5"))).devices[0].curves[0].curve.junction.method_shift_k
    assert abs(errors_k(output)[0]) < min(2 * doubt_k, 0.6 * heating_k(output)[0])


def test_creep_is_not_forgotten_when_a_run_is_resumed_with_the_cell_soaked(tmp_path):
    with rig(tmp_path, creep_mv_per_decade=2) as bench:
        bench.run(recipe_of((25, 28)), on_phase("Settling in the dark at 28", bench.control.stop))
    with rig(tmp_path) as soaked:
        results = resume(bench.path, bench=soaked.bench, unattended=True)
    assert [curve.flags for curve in results.devices[0].curves] == [("voc_not_matched",)] * 2


def test_a_resumed_run_is_in_the_same_typical_lab(tmp_path):
    control = RunControl()
    recipe = recipe_of((25, 25), sweep__average_s=0, peak_voc__record_s=0.3)
    simulate(
        tmp_path, recipe, lambda event: isinstance(event, events.SweepSaved) and control.stop(), control, lab="typical"
    )
    first, again = resume(next(tmp_path.glob("*.h5")), unattended=True).devices[0].curves
    assert again.v_oc == pytest.approx(first.v_oc, abs=4e-4) and again.curve.junction.plate_c == pytest.approx(
        first.curve.junction.plate_c, abs=0.3
    )


@pytest.mark.parametrize(
    ("lab", "changes", "words"),
    [
        ({"custom": {"area_cm2": 244.0}}, {"sample__area_cm2": 1}, "photocurrent is beyond the limit"),
        (
            {"shutter": "none", "lamp": "manual"},
            {"sweep__current_limit_a": 0.1, "measurement__method": "plate"},
            "beyond the limit",
        ),
        ({"custom": {"shunt_ohm_cm2": 16.9}}, {}, "straight line"),
        ({"fault": "failed_lamp@0s:lasting"}, {}, "Check that the lamp is on"),
        ({"reversed_leads": True}, {}, "leads are reversed"),
    ],
)
def test_a_run_that_can_give_no_curve_stops_in_its_first_minute(tmp_path, lab, changes, words):
    output = simulate(tmp_path, recipe_of(**changes), **lab)
    assert output["status"] == "failed" and words in output["failure"] and output["bench_time_s"] < 60


def test_under_halogen_the_run_file_alone_gives_the_coefficients_under_am15g(cli, tmp_path):
    shutil.copy(EXAMPLES / "quantum-efficiency.csv", tmp_path / "qe.csv")
    (tmp_path / "recipe.toml").write_text(
        'sample.quantum_efficiency_file = "qe.csv"\nmeasurement.temperatures_c = [15, 45, 75]'
    )
    settings = settings_of(spectrum="halogen", plate_slew_k_s=2)
    run(RunRequest(load_recipe(tmp_path / "recipe.toml"), tmp_path / "run.h5", simulation=settings), live=False)
    (tmp_path / "qe.csv").unlink()
    output = json.loads(cli("analyze", tmp_path / "run.h5", "--json").out)
    found, truth = output["devices"][0]["fits"][0]["am15g"], output["simulation"]["true_am15g_ppm_per_k"]
    assert coefficient(output, "i_sc") > 950 and truth["i_sc"] == pytest.approx(377, abs=2)
    assert found["i_sc"]["relative_ppm_per_k"] == pytest.approx(truth["i_sc"], abs=25)
    assert found["p_mp"]["relative_ppm_per_k"] == pytest.approx(truth["p_mp"], rel=0.01)
    assert "spectrum_unknown" not in codes(output)
    assert cli("report", tmp_path / "run.h5", "--out", tmp_path / "r.html").status == 0
    for text in (cli("analyze", tmp_path / "run.h5").out, (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert "The same under AM1.5G" in text


@pytest.mark.parametrize(("lab", "words"), [({}, "lamp.kind"), ({"cell": "tandem", "spectrum": "xenon"}, "tandem")])
def test_a_quantum_efficiency_that_cannot_be_used_is_refused_before_the_run(tmp_path, lab, words):
    with pytest.raises(InputError, match=words):
        simulate(tmp_path, recipe_of(sample__quantum_efficiency_file=str(EXAMPLES / "quantum-efficiency.csv")), **lab)
    assert not list(tmp_path.glob("*.h5"))
