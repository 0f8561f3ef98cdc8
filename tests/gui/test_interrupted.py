"""The window after a run that was cut off, and a plate that is off but hot."""

import pytest

from pvlab.config import load_bench
from pvlab.config._toml_files import save_toml
from pvlab.procedures._events import SweepSaved
from pvlab.procedures._keeping import keeper
from tests.instruments.rig import on_server
from tests.runs import recipe_of


class PowerCut(Exception):
    """Leaves a run as a power cut does: with its journal, and without an end."""


@pytest.fixture
def cut_off(bench, tmp_path, monkeypatch):
    def cut(run, error, doubts):
        run._recorder._close_files()
        raise PowerCut

    monkeypatch.setenv("PVLAB_HOME", str(tmp_path / ".home"))
    bench.bench = load_bench(bench.write_file())
    with monkeypatch.context() as patch, pytest.raises(PowerCut):
        patch.setattr(keeper.RunKeeper, "_end", cut)
        bench.run(
            recipe_of([50, 70, 55], sample__name="<b>A7"), lambda e: isinstance(e, SweepSaved) and bench.control.stop()
        )
    on_server(bench.simulator, lambda: bench.simulator._bench.world.plate.switch(True))
    return bench


def test_on_starting_the_window_shows_the_run_checks_its_bench_and_resumes(open_window, cut_off, tmp_path):
    user = open_window()
    user.window.controller.look_for_interrupted_run()
    user.until(lambda: user.sees("The run on “<b>A7” was cut off"))
    assert cut_off.live_parts() == set()
    assert user.sees("1 curve saved") and user.sees("plate was found on") and user.sees("Off, but hot")

    cut_off.limit(max_temperature_c=60)
    save_toml(tmp_path / "bench.toml", cut_off.bench)
    user.click("Resume")
    user.click("Resume without 70 °C")
    outcome = user.until_idle()
    assert (outcome.results.status, len(outcome.results.devices[0].curves)) == ("finished", 2)
    assert user.sees("still hot: 54 °C")


def test_a_run_that_was_put_off_is_not_shown_again(open_window, cut_off):
    user = open_window()
    user.window.controller.look_for_interrupted_run()
    user.click("Not now")
    user.window.controller.look_for_interrupted_run()
    assert user.activity.mode == "idle" and not user.sees("was cut off")


def test_a_bench_that_does_not_answer_is_not_called_safe(open_window, cut_off):
    cut_off.simulator.inject("dropped", lasting=True, role="plate")
    cut_off.bench = cut_off.bench.model_copy(
        update={"plate": cut_off.bench.plate.model_copy(update={"timeout_s": 0.1})}
    )
    cut_off.write_file()
    user = open_window()
    user.window.controller.look_for_interrupted_run()
    user.until(lambda: user.sees("CHECK THE BENCH BY HAND. Could not confirm that the plate is off."))


def test_an_outage_calls_the_technician_until_it_is_over(open_window):
    user = open_window(
        recipe_of([25]), speed=40, overrides={"fault": "outage@20s:plate", "outage_s": "30", "timeout_s": "0.05"}
    )
    user.click("Start")
    user.until(lambda: user.sees("Go to the bench"))
    user.until(lambda: not user.sees("Go to the bench"))
    assert user.activity.mode == "run"
