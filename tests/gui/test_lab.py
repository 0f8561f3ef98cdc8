"""History, the lab profile, the check standard, messages and Help."""

import re
import shutil
import threading
from datetime import date, timedelta
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, QUrl
from PySide6.QtWidgets import QApplication

import pvlab
from pvlab._lab.messages import save_address, saved_address
from pvlab.config import load_lab
from pvlab.errors import InputError
from pvlab.gui._help import read_page
from pvlab.gui._remembered import Telling
from pvlab.gui._review.sheet import Section
from pvlab.storage.exporting import export
from tests.gui.test_review import rows_of
from tests.listener import SECRET, listening
from tests.runs import recipe_of, rig

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
QUICK = recipe_of([25], measurement__method="plate", sample__name="<b>A&B</b>")


def test_history_filters_shows_a_damaged_file_and_renames_on_record(open_window, tmp_path):
    path = Path(shutil.copy(V1 / "run.h5", tmp_path))
    (tmp_path / "torn.h5").write_bytes(path.read_bytes()[:5000])
    user = open_window()
    user.type("Operator", "late shift")
    user.go_to("History")
    runs = user.window.history.runs
    user.until(lambda: len(runs.runs) == 2)
    user.click_row(runs.table, 0)
    user.until(lambda: user.sees("torn.h5 is damaged"))
    assert not runs.open.isEnabled()
    runs.filters.choices["status"].setCurrentText("finished")
    user.until(lambda: [run.file for run in runs.runs] == [path])

    user.click_row(runs.table, 0)
    user.click("Rename…")
    user.type("New name", "right name")
    user.type("Reason", "wrong label")
    user.click("Rename")
    user.until(lambda: runs.runs[0].sample == "right name")
    (entry,) = [one for one in pvlab.analyze(path).devices[0].device.log if one.kind.name == "RENAMING"]
    assert entry.who == "late shift" and path.read_bytes() == (V1 / "run.h5").read_bytes()
    user.type("From", "2999-01-01")
    user.until(lambda: not runs.runs)


def test_compare_marks_an_unfinished_run_and_leaves_out_an_export(open_window, bench, measured_run, tmp_path):
    from pvlab.procedures._events import SweepSaved

    recipe = recipe_of([25, 35, 45], measurement__method="plate", sample__name="half")
    bench.run(recipe, lambda event: isinstance(event, SweepSaved) and event.number == 2 and bench.control.stop())
    export(pvlab.analyze(measured_run), tmp_path / "copy.xlsx")
    user = open_window()
    user.drop(measured_run)
    user.review.compare_with([bench.path, tmp_path / "copy.xlsx"])
    user.until_jobs_done()
    sheet = user.sheet("Compare")
    names = [row[0] for row in rows_of(sheet, "Coefficients").rows]
    assert len(names) == 2 and "STOPPED" in names[1] and "STOPPED" not in names[0]
    assert any("a copy or an export" in part.text for part in sheet if isinstance(part, Section))


def test_the_profile_is_filled_in_once_and_set_up_tells_of_an_overdue_calibration(open_window, tmp_path):
    user = open_window()
    user.until(lambda: user.window.lab.bench_name)
    user.choose("Lab", "Lab profile…")
    profile = user.dialog()
    user.type("Laboratory", "North & South")
    user.type("Logo", str(tmp_path / "none.png"))
    user.go_to("Certificates")
    user.click("Add a certificate…")
    user.type("Certificate", "C-17")
    user.type("Calibrated on", "2020-01-01")
    user.type("Due on", "2019-01-01")
    user.click("Add")
    assert user.sees("must not be before")
    user.type("Due on", str(date.today() - timedelta(1)))
    user.click("Add")
    user.click("Save")
    user.until(lambda: user.sees("none.png cannot be used"))
    profile.laboratory.entries["logo_file"].widget.clear()
    user.click("Save")
    user.until(lambda: user.sees("The calibration of the source meter is overdue"))
    assert load_lab().laboratory.name == "North & South"


def test_a_check_that_fails_is_told_on_live_on_set_up_and_in_the_chart(open_window):
    user = open_window(recipe_of([25], sample__name="REF"))
    user.until(lambda: user.window.lab.bench_name)
    user.click("Choose a reference cell…")
    user.click("Save")
    user.click("Daily check")
    user.until_phase("The check passed")
    user.setup.bench._overrides = {"sensor_offset_k": "3"}
    user.go_to("Set-up")
    user.click("Daily check")
    user.until_phase("The check FAILED")
    user.go_to("Set-up")
    assert user.sees("The last check of the bench") and user.sees("Voc is")
    user.click("Chart")
    charts = user.window.history.chart.sheet[1]
    assert {line.name: len(line.x) for line in charts["Voc"].series if line.style == "dots"} == {
        "Inside": 1,
        "Outside": 1,
    }


def test_nobody_is_told_until_that_is_switched_on(open_window, monkeypatch):
    beeps = []
    monkeypatch.setattr(QApplication, "beep", lambda: beeps.append(1))
    with listening() as server:
        save_address(server.address)
        user = open_window(QUICK, start=True)
        user.until(lambda: user.activity.last_outcome)
        user.until_idle()
        assert not (beeps or user.window.notifier.is_sending)

        user.choose("Lab", "Notifications…")
        user.tick("Play a sound")
        user.tick("Show a notice on the desktop")
        user.tick("Send a message to this address")
        user.click("Save")
        user.until_jobs_done()
        user.click("Start")
        user.until(lambda: server.messages)
    assert beeps == [1] and server.messages[0]["title"] == "pvlab: <b>A&B</b> finished"
    assert saved_address() == server.address and SECRET not in user.window.choices().model_dump_json()


def test_a_server_that_hangs_does_not_delay_the_safe_end(open_window, tmp_path):
    release = threading.Event()
    with listening(on_message=lambda: release.wait(60)) as server, rig(tmp_path, vacuum="manual") as bench:
        save_address(server.address)
        user = open_window(QUICK, bench=bench.bench)
        user.window.notifier.ways = Telling(message=True)
        user.click("Start")
        user.until(lambda: server.messages)
        assert "needs a hand" in server.messages[0]["title"] and "vacuum" in server.messages[0]["message"]
        user.click("Done, go on")
        user.until(lambda: "plate" in bench.live_parts() or user.activity.mode == "idle")
        user.window.sequencer.stop()
        user.until_idle()
        assert bench.live_parts() == set() and user.window.notifier.is_sending
        release.set()
        user.until(lambda: not user.window.notifier.is_sending)


def test_help_opens_at_the_heading_for_each_page_and_follows_links(open_window):
    user = open_window()
    for page, heading in {
        "Set-up": "Measure a cell",
        "Live": "Watch a run",
        "Review": "Review",
        "Queue": "Measure a batch",
        "History": "Find a run",
    }.items():
        user.go_to(page)
        user.click("Help")
        user.until_jobs_done()
        view = user.dialog().page
        assert view.cursorForPosition(QPoint(40, 12)).block().text() == heading
    view.anchorClicked.emit(QUrl("../reference/glossary.md"))
    view.anchorClicked.emit(QUrl("https://example.invalid/page.md"))
    user.until_jobs_done()
    assert view.toPlainText().startswith("Glossary")
    with pytest.raises(InputError, match="no page"):
        read_page("../README.md")


def test_every_topic_of_help_is_a_heading_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(pvlab.__file__).parent.glob("gui/**/*.py"))
    topics = set(re.findall(r'"(\w[\w-]+/[\w-]+\.md)#?([\w-]*)"', source))
    assert len(topics) > 12
    for name, anchor in topics:
        headings = re.findall(r"^#+ (.*)", read_page(name)[0], re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w\- ]", "", one).lower().replace(" ", "-") for one in headings]
