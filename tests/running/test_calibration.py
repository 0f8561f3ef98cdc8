"""`calibrate` on simulated benches: what it finds, whom it asks, and how it leaves the vacuum."""

import io
import json
from datetime import date
from random import Random

import pytest

from benchmarks.labs import operator
from pvlab._model import NotSafe
from pvlab.config import CalibrationPlan, load_bench
from pvlab.errors import BenchError, InputError, Stopped
from pvlab.running import calibrate, events
from tests.runs import coefficient, curves, recipe_of, rig

QUICK = recipe_of(peak_voc__record_s=0.3, settling__dwell_s=1)
TWO = CalibrationPlan(temperatures_c=(25, 50))


def calibrate_on(bench, plan=TWO, on_event=lambda event: None, unattended=False):
    answer = operator(bench.simulator, bench.control, Random(0))

    def listen(event):
        bench.events.append(event)
        on_event(event)
        answer(event)

    return calibrate(
        bench.bench, bench.folder / "new.toml", plan, bench.control, listen, recipe=QUICK, unattended=unattended
    )


def when_loose(bench, action):
    waiting = [action]

    def listen(event):
        if isinstance(event, events.Reading) and waiting and not bench.simulator.state().vacuum_holds:
            waiting.pop()()

    return listen


def test_a_draughty_lab_is_right_once_it_is_calibrated(cli, tmp_path):
    draught = {"front_loss_w_m2k": 30, "front_loss_rises": True, "room_temperature_c": 30, "contact_w_m2k": 400}
    with rig(tmp_path, plate_slew_k_s=2, **draught) as bench:
        old = bench.write_file()
        old.write_text(f"# Room 214\n{old.read_text()}")
        done = cli("calibrate", "--bench", old, "--out", tmp_path / "new.toml", "--unattended", "--json")
        state, bench.bench = bench.simulator.state(), load_bench(tmp_path / "new.toml")
        assert (done.status, state.vacuum_releases, state.vacuum_holds, state.live) == (0, 3, True, set())
        output, truth = bench.run(recipe_of((15, 45, 75))).to_json(), bench.simulator.true_ppm_per_k((15, 45, 75), 1000)
    room = json.loads(done.out)["room"]
    assert (room["front_loss_w_m2k"], room["temperature_c"]) == pytest.approx((30, 30), abs=1)
    assert (tmp_path / "new.toml").read_text().startswith("# Room 214")
    assert coefficient(output, "v_oc") == pytest.approx(truth["v_oc"], rel=0.003)
    assert curves(output)[-1]["temperature_c"] == pytest.approx(75 - 45 * 30 / 430, abs=0.15)
    sources = {one["name"]: (one["source"], one["measured_on"]) for one in output["devices"][0]["bench_inputs"]}
    assert (sources["front_loss"], sources["surface"]) == (("measured", str(date.today())), ("assumed", None))


def test_a_hand_valve_and_a_thermometer_are_asked_for_and_the_sensor_is_corrected(tmp_path):
    with rig(tmp_path, vacuum="manual", surface_shortfall=0.02, sensor_offset_k=0.5, plate_slew_k_s=2) as bench:
        found = calibrate_on(bench, TWO.model_copy(update={"thermometer": True}))
        assert bench.simulator.state().vacuum_holds
        bench.bench = found.bench
        bench.assert_true(bench.run(recipe_of([50])), 1)  # which the sensor alone would put 1 K too high
    asked = [question.vacuum for question in bench.heard(events.Question) if not question.wants_reading]
    assert asked == [True, False, True, False, True]
    assert found.bench.room.front_loss_w_m2k == pytest.approx(12, abs=1.5)


def test_the_vacuum_is_not_released_without_consent(tmp_path):
    with rig(tmp_path) as bench, pytest.raises(Stopped):
        try:
            listener = lambda event: isinstance(event, events.Question) and bench.control.stop()  # noqa: E731
            calibrate(bench.bench, tmp_path / "new.toml", None, bench.control, listener)
        finally:
            assert bench.simulator.state().vacuum_releases == 0


@pytest.mark.parametrize(
    ("mishap", "ending"),
    [
        (lambda bench: bench.control.stop(), Stopped),
        (lambda bench: bench.simulator.inject("open_sensor", lasting=True), BenchError),
        (lambda bench: 1 / 0, ZeroDivisionError),
    ],
)
def test_however_it_ends_the_vacuum_is_on_again_and_no_file_is_written(tmp_path, mishap, ending):
    with rig(tmp_path) as bench:
        with pytest.raises(ending):
            calibrate_on(bench, on_event=when_loose(bench, lambda: mishap(bench)), unattended=True)
        state = bench.simulator.state()
    assert (state.vacuum_releases, state.vacuum_holds, state.live) == (1, True, set())
    assert not (tmp_path / "new.toml").exists()


def test_a_vacuum_that_does_not_come_back_is_not_called_safe(tmp_path):
    def burst_hose():
        bench.simulator.inject("lost_vacuum", lasting=True)
        bench.control.stop()

    with rig(tmp_path) as bench, pytest.raises(NotSafe, match="the vacuum is on again"):
        calibrate_on(bench, on_event=when_loose(bench, burst_hose), unattended=True)


def test_a_stop_with_the_hand_valve_shut_calls_the_operator(tmp_path):
    with rig(tmp_path, vacuum="manual") as bench, pytest.raises(Stopped):
        calibrate_on(bench, on_event=when_loose(bench, bench.control.stop))
    assert ["by hand" in one.message for one in bench.heard(events.Notice) if one.is_urgent] == [True]


def test_a_valve_that_lets_no_air_in_is_named(tmp_path):
    with rig(tmp_path, smu="keithley2401") as bench, pytest.raises(BenchError, match="still holds"):
        listener = lambda event: isinstance(event, events.Question) and bench.control.confirm()  # noqa: E731
        calibrate(bench.bench, tmp_path / "new.toml", TWO, bench.control, listener, recipe=QUICK)


def test_a_vacuum_that_comes_back_by_itself_costs_a_repeat(tmp_path):
    with rig(tmp_path, smu="keithley2401", plate_slew_k_s=2) as bench:  # which has a switch, but no valve line
        slips = [True]

        def valve_reopens(event):
            if isinstance(event, events.TransientSaved) and slips and not bench.simulator.state().vacuum_holds:
                bench.simulator.turn_valve(slips.pop())

        found = calibrate_on(bench, on_event=valve_reopens)
    assert "came back by itself" in bench.told()
    assert found.bench.room.front_loss_w_m2k == pytest.approx(12, abs=1.5)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"loose_contact_w_m2k": 900}, "hardly changed the contact"), ({"creep_mv_per_decade": 2}, "Voc creeps")],
)
def test_a_sample_that_cannot_show_the_front_loss_is_named(tmp_path, settings, words):
    with rig(tmp_path, **settings) as bench, pytest.raises(BenchError, match=words):
        calibrate_on(bench, unattended=True)


@pytest.mark.parametrize(
    ("settings", "plan", "words"),
    [
        ({"vacuum": "manual"}, {}, "worked by hand"),
        ({"shutter": "none", "lamp": "manual"}, {}, "needs a shutter"),
        ({}, {"thermometer": True}, "must read the thermometer"),
        ({}, {"temperatures_c": (25, 120)}, "within this bench's"),
    ],
)
def test_what_the_bench_cannot_do_is_refused_before_anything_is_switched_on(tmp_path, settings, plan, words):
    with rig(tmp_path, **settings) as bench, pytest.raises(InputError, match=words):
        calibrate_on(bench, CalibrationPlan(**plan), unattended=True)
    assert not bench.heard(events.Reading)


def test_readings_are_typed_with_either_decimal_sign_and_a_wrong_one_is_asked_again(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("warm\n24,9\n122\n49.6\n"))
    with rig(tmp_path, plate_slew_k_s=2) as bench:
        options = ("--bench", bench.write_file(), "--no-front-loss", "--out", tmp_path / "new.toml")
        done = cli("calibrate", *options, "--thermometer", "--temperatures", "25,50")
    assert (done.status, done.err.count("That is no reading")) == (0, 2) and "measured on" in done.out
    assert load_bench(tmp_path / "new.toml").sensor.surface_c(50) == pytest.approx(49.6, abs=0.02)
    before = (tmp_path / "new.toml").read_text()
    again = cli("calibrate", *options, "--surface", "25=25,70=70")
    assert (again.status, (tmp_path / "new.toml").read_text()) == (2, before)
