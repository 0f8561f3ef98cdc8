import sys
import threading

import pytest

import pvlab
from pvlab.gui._measure import status
from tests.gui.user import cell
from tests.runs import recipe_of, rig

ENDLESS = {"settling__dwell_s": 30_000, "settling__deadline_s": 80_000}
MARKUP = '<img src="x"><b>A&amp;B</b>'


@pytest.fixture(scope="session")
def _io_watch():
    watch = {"is_on": False, "seen": []}

    def hear(event, arguments):
        is_io = event == "open" or event.startswith(("socket.", "os.listdir", "os.scandir", "os.mkdir", "os.rename"))
        if watch["is_on"] and is_io and threading.current_thread() is threading.main_thread():
            watch["seen"].append((event, arguments[0]))

    sys.addaudithook(hear)
    return watch


def test_a_whole_run_ends_with_the_true_coefficients_and_no_io_on_the_gui_thread(open_window, tmp_path, _io_watch):
    user = open_window()
    assert user.sees("SIMULATED BENCH")
    user.type("Sample", MARKUP)
    user.type("Temperatures", "15, 45, 75")
    user.until_jobs_done()
    _io_watch["is_on"] = True
    try:
        user.click("Start")
        outcome = user.until_idle()
        user.window.grab()
        assert user.phase.startswith("Finished") and user.sees(str(outcome.path)) and user.sees(MARKUP)
        shown = user.live.results.table.rows
        plots = {card.title.text(): card.figure for card in (user.live.temperatures, user.live.transient)}
        user.click("Review and report")
        user.until_jobs_done()
        user.window.grab()
    finally:
        _io_watch["is_on"] = False
    assert _io_watch["seen"] == []

    saved = pvlab.analyze(outcome.path)
    assert saved.simulated and saved.devices[0].name == MARKUP and outcome.path.parent == tmp_path
    true_percent = saved.simulation["true_ppm_per_k"]["v_oc"] / 1e4
    assert cell(shown, "Voc", "%/K") == pytest.approx(true_percent, rel=0.01)
    assert user.review.panel.table.rows == shown
    assert [line.name for line in plots["Temperatures"].series] == ["Set point", "Plate", "Junction"]
    assert [line.name for line in plots["Voc as the shutter opens"].series] == ["Voc", "Fit", "Target", "Peak"]
    family = user.live.family
    assert [line.style for line in family.figure.series].count("line") == 3 and family.figure.y_label == "J (mA/cm²)"
    family.switch.setCurrentText("P-V")
    best_mw_cm2 = max(curve.p_mp_mw_cm2 for curve in saved.devices[0].curves)
    assert family.figure.y_range[1] == pytest.approx(best_mw_cm2, rel=0.01)
    assert {"band", "line", "dots"} == {line.style for line in user.live.trend.figure.series}


def test_stop_cuts_a_long_wait_short_and_a_new_run_can_start_at_once(open_window, bench):
    user = open_window(recipe_of([25, 35], **ENDLESS), bench=bench.bench)
    user.click("Start")
    user.until_phase("Settling in the dark")  # the heating test before it has no long wait
    user.until(lambda: user.tile("Output") == "On")
    assert "smu" in bench.live_parts()
    user.click("Stop")
    pressed_s = bench.simulator.state().time_s
    first = user.until_idle()
    assert bench.simulator.state().time_s - pressed_s < 1.0
    assert (user.phase, first.results.status, bench.live_parts()) == ("Stopped", "aborted", set())

    user.setup.show_recipe(recipe_of([25]))
    user.click("Start")
    second = user.until_idle()
    assert second.results.status == "finished" and second.path != first.path


def test_closing_during_a_run_asks_and_then_makes_the_bench_safe(open_window, bench):
    user = open_window(recipe_of([25, 35], **ENDLESS), bench=bench.bench, start=True)
    user.until(lambda: user.tile("Output") == "On")
    user.window.close()
    assert not user.dialog().isModal()
    user.click("Keep running")
    assert user.window.isVisible() and not user.activity.control.stop_requested

    user.window.close()
    user.click("Stop the run and close")
    user.until(lambda: not user.window.isVisible())
    assert bench.live_parts() == set()
    assert pvlab.analyze(user.activity.last_outcome.path).status == "aborted"


def test_a_bench_that_cannot_be_made_safe_keeps_the_window_open_and_says_so(open_window, tmp_path):
    with rig(tmp_path, timeout_s=0.2) as bench:
        user = open_window(recipe_of([25, 35], **ENDLESS), bench=bench.bench, start=True)
        user.until(lambda: "plate" in bench.live_parts() and user.tile("Output") == "On")
        user.window.close()
        bench.simulator.inject("silence", lasting=True, role="plate")
        user.click("Stop the run and close")
        outcome = user.until_idle()
    assert user.window.isVisible() and user.tile("Plate") == "Check"
    assert "CHECK THE BENCH BY HAND. Could not confirm that the plate is off" in user.live.banner.headline.text()
    assert user.sees(str(outcome.path))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot move a folder that is in use")
def test_a_lost_folder_ends_the_run_and_the_window_leads_to_the_rescued_data(open_window, tmp_path):
    (share := tmp_path / "share").mkdir()
    user = open_window(recipe_of([25, 35], **ENDLESS), out=share / "run.h5", start=True)
    user.until(lambda: user.tile("Output") == "On")
    share.rename(tmp_path / "gone")
    outcome = user.until_idle()
    assert user.sees("The run failed") and user.sees(f"is in {outcome.path}") and outcome.path.parent.name == "rescued"
    assert pvlab.analyze(outcome.path).status == "failed"


def test_the_operator_is_asked_for_vacuum_and_filter_while_stop_stays_usable(open_window, tmp_path):
    with rig(tmp_path, vacuum="manual", lamp="manual") as bench:
        recipe = recipe_of([25], measurement__irradiances_w_m2=[500], measurement__method="plate")
        user = open_window(recipe, bench=bench.bench, start=True)
        user.until(lambda: user.sees("Switch the vacuum on"))
        assert user.phase == "Waiting for you" and bench.live_parts() == set()
        user.click("Done, go on")
        user.until(lambda: user.sees("500 W/m²"))
        user.click("Stop")
        assert user.until_idle().results.status == "aborted" and bench.live_parts() == set()
    assert not user.sees("500 W/m²")


def test_pause_skip_continue_stop_and_resume(open_window):
    # With no shutter the run goes straight to its first step, and there waits for as long as the test needs.
    recipe = recipe_of([90, 30], measurement__method="plate", **ENDLESS)
    user = open_window(recipe, overrides={"shutter": "none", "lamp": "manual"}, start=True)
    user.until_phase("90 °C")
    user.click("Pause")
    assert user.phase.endswith("then pausing")
    user.click("Skip temperature")
    user.until_phase("Paused")
    assert user.sees("90 °C is left out") and not user.live.status.skip.isEnabled()
    user.click("Continue")
    user.until_phase("30 °C")
    user.click("Stop")
    first = user.until_idle()
    user.click("Resume")
    user.until_phase("°C")
    assert "30 °C" in user.phase
    user.click("Stop")
    assert user.until_idle().path == first.path


def test_a_refused_run_keeps_its_place_in_the_queue_and_spares_the_file(open_window, tmp_path):
    (taken := tmp_path / "taken.h5").write_text("precious")
    user = open_window(out=taken)
    user.click("Add to queue")
    user.click("Start queue (1)")
    user.until_idle()
    assert user.sees("Nothing was started") and user.sees("exists already")
    assert taken.read_text() == "precious" and len(user.setup.queue.waiting) == 1


def test_manual_control_works_plate_and_shutter_and_closing_makes_them_safe(open_window, bench):
    user = open_window(bench=bench.bench)
    user.window.show_page(user.live)
    user.click("Manual control")
    user.until_phase("Manual control")
    user.type("Plate set point", "400")
    user.click("Set plate")
    assert user.sees("Choose") and "plate" not in bench.live_parts()
    user.type("Plate set point", "30,5")
    user.click("Set plate")
    user.click("Vacuum off")
    user.click("Vacuum on")
    user.click("Lamp on")
    user.click("Open shutter")
    user.until(lambda: user.tile("Shutter") == "Open")
    user.click("Lamp off")
    user.until(lambda: user.tile("Shutter") == "Closed" and "lamp" not in bench.live_parts())
    user.click("Open shutter")
    user.until(lambda: user.tile("Shutter") == "Open" and user.tile("Plate").startswith("30.5"))
    user.click("Sweep once")
    user.until(lambda: user.sees("Pmp") and user.live.family.figure.series)
    assert bench.live_parts() == {"smu", "shutter", "plate"}

    user.window.close()
    user.until(lambda: not user.window.isVisible())
    assert bench.live_parts() == set()


def test_the_check_names_a_fault_before_any_run(open_window):
    user = open_window(overrides={"fault": "stuck_shutter@0s:lasting"})
    user.window.show_page(user.live)
    user.click("Check bench and cell")
    assert "fault" in user.dialog().text.text() and "No fault" not in user.dialog().text.text()
    user.until_idle()


def test_a_run_can_be_rehearsed(open_window, bench):
    user = open_window(bench=bench.bench)
    user.window.show_page(user.live)
    user.click("Rehearse a run")
    assert "No fault" in user.dialog().text.text()
    user.until_idle()
    assert bench.simulator.state().set_point_c != 25 and bench.live_parts() == set()


def test_an_old_reading_looks_stale(qtbot, monkeypatch):
    from pvlab.procedures._events import Reading

    panel = status.StatusPanel()
    qtbot.addWidget(panel)
    plate, reading = panel.tiles["Plate"], Reading(1.0, 25.0, 25.0, None, None, None, False, False)
    panel.show_reading(reading)
    panel.check_age()
    assert not plate.value.property("tone")
    later_s = status.time.monotonic() + 30
    with monkeypatch.context() as patch:
        patch.setattr(status.time, "monotonic", lambda: later_s)
        panel.check_age()
    assert plate.value.property("tone") == "stale" and plate.note.text() == "read 30 s ago"
    panel.show_reading(reading)
    assert not plate.value.property("tone")
