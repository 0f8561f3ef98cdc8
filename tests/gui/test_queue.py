"""The queue: its order, the prompt to mount, and what is left of it after closing or a crash."""

from dataclasses import replace

import pytest
from PySide6.QtWidgets import QApplication

import pvlab
from pvlab.gui._launch import prepare
from pvlab.gui._queue_file import Queued, claim_queue
from tests.runs import recipe_of

QUICK = recipe_of([25], measurement__method="plate")
ENDLESS = {"settling__dwell_s": 30_000, "settling__deadline_s": 80_000}


def enqueue(user, *names):
    for name in names:
        user.type("Sample", name)
        user.click("Add to queue")


def states(user):
    return [(row[1], row[3]) for row in user.window.queue.table.rows.rows]


def test_it_runs_in_order_and_its_prompt_to_mount_outlasts_manual_control(open_window, bench, tmp_path):
    user = open_window(QUICK, bench=bench.bench)
    enqueue(user, "second", "first", "first", "never")
    user.go_to("Queue")
    for place, action in ((3, "Remove"), (1, "Move up"), (2, "Move up")):
        user.click_row(user.window.queue.table, place)
        user.click(action)
    user.click("Start queue (3)")
    user.click("It is mounted: start")
    user.until(lambda: user.sees("Mount “second”"))
    assert [pvlab.analyze(path).devices[0].name for path in tmp_path.glob("*.h5")] == ["first", "first"]

    user.click("Manual control")
    user.until_phase("Manual control")
    assert user.sees("Mount “second”")
    user.click("End manual control")
    user.until_idle()
    user.click("Manual control")
    user.click("It is mounted: start")
    user.until(lambda: user.sees("The queue has ended"))
    assert states(user) == [("first", "finished"), ("first", "finished"), ("second", "finished")]


def test_the_prompt_follows_the_queue_when_its_first_sample_is_removed(open_window, bench):
    user = open_window(QUICK, bench=bench.bench)
    enqueue(user, "broken", "whole")
    user.click("Start queue (2)")
    user.setup.queue.remove([0])
    assert user.sees("Mount “whole”") and not user.sees("broken")


def test_start_on_live_asks_before_it_measures_another_sample_than_the_one_shown(open_window, bench):
    bench.control.stop()
    bench.run(recipe_of([25], measurement__method="plate", sample__name="B"))
    user = open_window(recipe_of([25], sample__name="A"), bench=bench.bench)
    user.window.controller.resume(bench.path)
    user.until_idle()
    assert (user.live.status.sample.text(), user.window.bar.sample.text()) == ("B", "Next: A")
    user.click("Start")
    assert user.activity.mode == "idle" and user.sees("Mount “A”")


def test_set_up_follows_the_run(open_window):
    user = open_window(recipe_of([25, 35], sample__name="A", **ENDLESS), start=True)
    user.until(lambda: user.activity.mode == "run" and user.window.controller.sample)
    user.go_to("Set-up")
    user.until(lambda: user.sees("The bench is busy"))
    user.click("Stop")
    user.until(lambda: user.sees("“A”: Stopped") and not user.sees("The bench is busy"))


def test_the_queue_and_the_choices_are_on_disk_while_a_run_goes_on(open_window, bench, tmp_path):
    file = claim_queue()
    launch = replace(prepare(bench=bench.write_file()), queue=file)
    launch.choices.folder, launch.choices.recipe = tmp_path, recipe_of([25], **ENDLESS)
    user = open_window(launch=launch)
    enqueue(user, "cut", "later")
    user.click("Start queue (2)")
    user.click("It is mounted: start")
    user.until(lambda: user.setup.queue.running.path)
    user.until_jobs_done()
    assert claim_queue().entries == ()  # a second window does not take the first one's queue

    file.lock.release()  # as a crash does
    again = open_window(launch=replace(prepare(), queue=claim_queue()))
    assert states(again) == [("cut", "CUT OFF"), ("later", "waiting")]
    assert not again.setup.bench.is_simulated and again.setup.sample_name == "later"
    assert again.activity.mode == "idle"


def test_a_stop_holds_the_queue_and_resuming_takes_it_up_again(open_window):
    user = open_window(recipe_of([25, 30], measurement__method="plate"), speed=30)
    enqueue(user, "one", "two")
    user.click("Start queue (2)")
    user.until(lambda: user.setup.queue.running.path)
    user.click("Stop")
    user.until_idle()
    assert states(user) == [("one", "STOPPED"), ("two", "waiting")]
    user.setup.bench.simulator.entries["speed"].widget.clear()
    user.click("Resume")
    user.until(lambda: user.sees("The queue has ended"))
    assert states(user) == [("one", "finished"), ("two", "finished")]


@pytest.mark.parametrize("stored", [b'{"entries": [{"rec', b'{"format_version": 2}'])
def test_a_queue_that_cannot_be_read_is_kept_and_told_of(open_window, stored):
    (file := claim_queue()).save([Queued(recipe=QUICK)])
    file.path.write_bytes(stored)
    file.lock.release()
    user = open_window(queue=claim_queue())
    assert user.sees("The last queue cannot be read")
    assert [path.read_bytes() for path in file.path.parent.glob("*.unread")] == [stored]


def test_a_pasted_list_with_a_fault_adds_nothing(open_window):
    user = open_window()
    QApplication.clipboard().setText("A\t4\nB\t1,000\n")
    user.click("Paste samples…")
    assert user.sees("Line 2, column 2") and user.sees("two ways") and not user.dialog().confirm.isEnabled()


def test_a_queue_from_an_earlier_window_does_not_follow_another_run_by_itself(open_window):
    (file := claim_queue()).save([Queued(recipe=QUICK)])
    file.lock.release()
    user = open_window(QUICK, queue=claim_queue(), start=True)
    user.until(lambda: user.phase.startswith("Finished") and user.activity.mode == "idle")
    assert states(user) == [("sample", "waiting")]
