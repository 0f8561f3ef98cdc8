import pytest

from pvlab.analysis._thermal.flicker import NOTICEABLE_FLICKER
from pvlab.procedures._steps import first_look
from pvlab.procedures._watch.push import Push
from pvlab.running import events
from tests.runs import codes, curves, error_share, heating_k, recipe_of, simulate


def set_points_c(heard):
    return [event.set_point_c for event in heard if isinstance(event, events.Reading) and event.set_point_c]


def test_voc_offset_states_the_warm_junction_and_never_cools(tmp_path):
    heard = []
    output = simulate(
        tmp_path, recipe_of([20, 30, 40], measurement__method="voc-offset"), heard.append, contact_w_m2k=400
    )
    true_c = [curve["sweep_junction_c"] for curve in output["simulation"]["curves"]]
    assert min(heating_k(output)) > 2
    assert [curve["temperature_c"] for curve in curves(output)] == pytest.approx(true_c, abs=0.15)
    assert error_share(output, "v_oc") < 0.01 and "rise_uncertain" not in codes(output)
    assert not any(isinstance(event, events.Progress) and event.phase.startswith("Cooling") for event in heard)


def test_a_first_guess_of_the_slope_is_not_taken_for_a_change_of_contact(tmp_path):
    heard = []
    recipe = recipe_of([23, 33], measurement__method="voc-offset", sample__technology="cdte")
    simulate(tmp_path, recipe, heard.append, contact_w_m2k=280)
    assert [event for event in heard if isinstance(event, events.Notice)] == []


def test_voc_offset_at_one_temperature_says_that_it_has_no_slope(tmp_path):
    assert "rise_uncertain" in codes(simulate(tmp_path, recipe_of([23], measurement__method="voc-offset")))


def test_the_plate_is_pushed_but_never_above_the_recipe_and_the_order_stays(tmp_path):
    heard = []
    output = simulate(tmp_path, recipe_of([35, 42, 29]), heard.append)
    assert [curve["set_point_c"] for curve in curves(output)] == [35, 42, 29]
    assert any(35.2 < value < 38 for value in set_points_c(heard)) and max(set_points_c(heard)) == 42
    assert heating_k(output) == pytest.approx([0] * 3, abs=0.05)


def test_a_wafer_is_swept_as_voc_passes_its_target_unless_the_sweep_is_slow(tmp_path):
    quick, slow = (simulate(tmp_path, recipe_of([28], sweep__nplc=nplc), seed=1) for nplc in (0.1, 4))
    sweep_s = 101 * 4 / 60
    assert heating_k(quick) + heating_k(slow) == pytest.approx([0, 0], abs=0.05)
    assert quick["bench_time_s"] + sweep_s + 2 < slow["bench_time_s"]


def pushed(readings_c, aim_c=30.0, range_c=(0.0, 80.0)):
    """The set points for a plate that is read once a second."""
    push = Push()
    push.range_c = range_c
    push.begin(0, readings_c[0])
    found = []
    for second, plate_c in enumerate(readings_c[1:], 1):
        push.follow(second, plate_c)
        found.append(push.set_point_c(aim_c, 0.0))
    return found


RAMP_C = [24 + 0.4 * second for second in range(12)]


def test_a_plate_that_answers_late_is_not_pushed():
    assert max(pushed([24, *RAMP_C])) > 30.2
    assert set(pushed([24] * 4 + RAMP_C)) == {30}


def test_the_push_ends_by_itself_and_after_an_overshoot():
    short = pushed(RAMP_C + [29.5] * 30)
    assert short[20] > 30.2 and set(short[-5:]) == {30}
    assert set(pushed([*RAMP_C, 29.5, 30.6, 30.2, 29.5, 29.5])[-3:]) == {30}


def test_the_push_keeps_above_the_benchs_lowest():
    falling_c = [60 - value for value in RAMP_C]
    assert min(pushed(falling_c)) < 29.8 <= min(pushed(falling_c, range_c=(29.8, 80.0)))


@pytest.mark.parametrize(("looks", "is_flicker"), [((2.2e-4, 1.3e-4, 1.4e-4), False), ((2.2e-4, 3e-4, 3e-4), True)])
def test_a_flicker_that_may_be_chance_is_looked_at_again(monkeypatch, looks, is_flicker):
    seen = iter(looks)
    monkeypatch.setattr(first_look, "_look_at_light", lambda _: (-0.1, next(seen)))
    assert (first_look.watch_light(None)[1] > NOTICEABLE_FLICKER) == is_flicker
