"""Kills, torn files, full disks and lost shares."""

import errno
import random
import re
import shutil
from pathlib import Path

import h5py
import pytest

import pvlab
from benchmarks import kills
from pvlab.errors import InputError
from pvlab.procedures._events import Notice, Progress, SweepSaved
from pvlab.running import RunControl, RunRequest, resume, run
from pvlab.storage.runs import _hdf5_writer as hdf5_writer
from pvlab.storage.runs import _journal as journal
from pvlab.storage.runs._journal import journal_path
from tests.runs import codes, curves, recipe_of, rig, settings_of

RECIPE = recipe_of((25, 27, 29))


def after_sweep(number, action):
    return lambda event: event == SweepSaved(number) and action()


@pytest.fixture(scope="module")
def cut_off(tmp_path_factory):
    """The files of a run as they stood just after its second sweep."""
    folder, kept = tmp_path_factory.mktemp("live"), tmp_path_factory.mktemp("kept") / "files"
    request = RunRequest(RECIPE, folder / "run.h5", simulation=settings_of())
    run(request, None, after_sweep(2, lambda: shutil.copytree(folder, kept)), live=False)
    return kept


@pytest.fixture
def path(cut_off, tmp_path):
    return shutil.copytree(cut_off, tmp_path / "copy") / "run.h5"


def test_a_killed_process_keeps_what_it_announced_and_resumes(tmp_path):
    assert kills.trial(0, tmp_path).problems == []


def test_a_cut_off_file_opens_with_plain_h5py_even_without_its_journal(path):
    journal_path(path).unlink()
    with h5py.File(path) as file:
        assert (len(file["entry/sweeps"]), file["entry"].attrs["status"]) == (2, "incomplete")
    assert len(curves(resume(path).to_json())) == 3


@pytest.mark.parametrize("how", kills.TEARS)
def test_a_torn_file_is_rebuilt_and_finished_without_repeats(path, how):
    kills.tear(path, how, random.Random(1))
    before = pvlab.analyze(path).to_json()
    assert (before["status"], len(curves(before))) == ("incomplete", 2)
    heard = []
    after = resume(path, None, heard.append).to_json()
    assert [event.number for event in heard if isinstance(event, SweepSaved)] == [3]
    assert [c["v_oc"] for c in curves(after)[:2]] == [c["v_oc"] for c in curves(before)]
    assert (after["status"], journal_path(path).exists()) == ("finished", False)
    assert pvlab.analyze(path).to_json() == after


def test_a_torn_journal_is_made_good_from_the_hdf5_file(path):
    text = journal_path(path).read_bytes()
    journal_path(path).write_bytes(text[: len(text) // 2])
    assert len(curves(pvlab.analyze(path).to_json())) == 2


def test_another_runs_journal_is_not_believed(path, tmp_path):
    run(RunRequest(recipe_of((25,)), tmp_path / "other.h5", simulation=settings_of()))
    shutil.copy(tmp_path / "other.h5", path)
    assert len(curves(pvlab.analyze(path).to_json())) == 1


def test_a_run_in_progress_can_be_analysed_and_viewed(tmp_path):
    def look():
        with h5py.File(bench.path) as viewer:
            seen.append((pvlab.analyze(bench.path).status, len(viewer["entry/sweeps"])))

    seen = []
    with rig(tmp_path) as bench:
        assert bench.run(RECIPE, after_sweep(2, look)).status == "finished"
    assert seen == [("incomplete", 2)]


def test_a_viewer_that_locks_the_file_costs_nothing(tmp_path, monkeypatch):
    def lock():
        monkeypatch.setattr(hdf5_writer._QuietFile, "error", PermissionError(errno.EACCES, "locked"))

    def operate(event):
        after_sweep(1, lock)(event)
        after_sweep(3, monkeypatch.undo)(event)

    with rig(tmp_path) as bench:
        assert bench.run(RECIPE, operate).status == "finished"
    assert "locked" in bench.heard(Notice)[0].message
    with h5py.File(bench.path) as file:
        assert len(file["entry/sweeps"]) == 3


def test_a_lost_share_makes_the_bench_safe_and_says_where_the_data_is(tmp_path):
    share = tmp_path / "share"
    share.mkdir()
    with rig(share) as bench:
        results = bench.run(RECIPE, after_sweep(2, lambda: share.rename(tmp_path / "gone")))
        assert (results.status, bench.live_parts()) == ("failed", set())
        rescued = re.search(r"measured is in (.+?\.h5)", results.failure)[1]
        assert len(curves(pvlab.analyze(rescued).to_json())) == 2
        assert len(curves(resume(rescued, unattended=True).to_json())) == 3


def test_when_every_disk_is_full_the_journal_still_holds_what_was_announced(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disks():
        monkeypatch.setattr(journal, "append", fail)
        monkeypatch.setattr(hdf5_writer._QuietFile, "error", OSError(errno.ENOSPC, "No space left on device"))

    with rig(tmp_path) as bench:
        results = bench.run(RECIPE, after_sweep(2, fill_the_disks))
        assert (results.status, bench.live_parts()) == ("failed", set())
    assert "No space left" in results.failure
    assert str(journal_path(bench.path)) in results.failure
    assert len(curves(pvlab.analyze(bench.path).to_json())) == 2


def test_a_step_stopped_between_its_sweeps_resumes_with_the_missing_one(tmp_path):
    control, path = RunControl(), tmp_path / "run.h5"
    request = RunRequest(recipe_of((25,), sweep__direction="both"), path, simulation=settings_of())
    assert run(request, control, after_sweep(1, control.stop)).status == "aborted"
    assert [curve.direction for curve in resume(path).devices[0].device.curves] == ["forward", "reverse"]
    before, heard = path.read_bytes(), []
    assert resume(path, None, heard.append).status == "finished"
    assert (path.read_bytes(), [event for event in heard if isinstance(event, Progress)]) == (before, [])


def test_resume_loads_no_driver_on_a_files_word(tmp_path):
    with rig(tmp_path) as bench:
        named = bench.bench.shutter.model_copy(update={"driver": "pvlab.instruments._accessories.shutters:SC10"})
        bench.bench = bench.bench.model_copy(update={"shutter": named})
        bench.run(RECIPE, after_sweep(1, bench.control.stop))
        with pytest.raises(InputError, match="--bench"):
            resume(bench.path)
        assert resume(bench.path, bench=bench.bench).status == "finished"


def stopped_after(folder, sweeps, recipe):
    with rig(folder) as bench:
        return bench.run(recipe, after_sweep(sweeps, bench.control.stop)).to_json(), bench.path


def test_resuming_in_another_room_leaves_saved_temperatures_alone(tmp_path):
    before, path = stopped_after(tmp_path, 1, recipe_of((25, 27)))
    with rig(tmp_path, room_temperature_c=33) as bench:
        after = resume(path, bench=bench.bench).to_json()
    assert curves(after)[0]["temperature_c"] == pytest.approx(curves(before)[0]["temperature_c"], abs=0.005)


def test_resuming_on_another_sample_adds_nothing(tmp_path):
    _, path = stopped_after(tmp_path, 1, recipe_of((25, 27)))
    with rig(tmp_path, cell="hjt") as bench:
        results = resume(path, bench=bench.bench)
    assert (results.status, len(curves(results.to_json()))) == ("failed", 1)
    assert "does not look like the sample" in results.failure


def test_a_lamp_relit_brighter_is_warned_of(tmp_path):
    _, path = stopped_after(tmp_path, 2, recipe_of((20, 25, 30, 35), measurement__drift_check=True))
    with rig(tmp_path, custom={"base": "perc", "area_cm2": 4.08}) as bench:
        assert "lamp_drift" in codes(resume(path, bench=bench.bench).to_json())


def test_a_journal_that_another_program_holds_is_named_and_the_run_file_is_whole(tmp_path, monkeypatch):
    def unlink(path, missing_ok=False):
        if path.suffix == ".journal":
            raise PermissionError(13, "in use")
        really_unlink(path, missing_ok)

    really_unlink, heard = Path.unlink, []
    monkeypatch.setattr(Path, "unlink", unlink)
    assert run(RunRequest(recipe_of((25,)), tmp_path / "r.h5", simulation=settings_of()), None, heard.append)
    assert "r.h5 is whole, but r.h5.journal stays, because another program" in heard[-2].message
