"""The index follows the files, and never the other way round."""

import json
import os
import shutil
import sqlite3
from datetime import timedelta
from pathlib import Path

import h5py
import pytest

from pvlab._lab import reading
from pvlab._lab.index import Search, list_runs
from pvlab.storage import review
from tests.runs import recipe_of, simulate

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
ODD = "50%_'; DROP TABLE runs; -- <b>Ü"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    simulate(folder, recipe_of([25, 30], measurement__method="plate", sample__name=ODD, sample__operator="Night shift"))
    next(folder.glob("*.h5")).rename(folder / "odd.h5")
    shutil.copy(V1 / "run.h5", folder)
    shutil.copy(V1 / "cut-off.h5.journal", folder)
    return folder


@pytest.fixture
def folder(measured, tmp_path, monkeypatch):
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path / "home"))
    return Path(shutil.copytree(measured, tmp_path / "data"))


@pytest.fixture
def reads(monkeypatch):
    seen, read = [], reading.read_entry
    monkeypatch.setattr(reading, "read_entry", lambda path: seen.append(path.name) or read(path))
    return seen


def names(folder, **wanted):
    return sorted(run.file.name for run in list_runs(folder, Search(**wanted)))


def test_each_field_finds_its_runs_and_typed_text_is_only_text(folder):
    day = next(run for run in list_runs(folder) if run.sample == ODD).local_time.date()
    assert names(folder) == ["cut-off.h5", "odd.h5", "run.h5"]
    for wanted in (
        {"sample": "'; drop"},
        {"sample": "%_"},
        {"sample": "<B>ü"},
        {"operator": "NIGHT"},
        {"warning": "narrow range"},
    ):
        assert names(folder, **wanted) == ["odd.h5"], wanted
    assert "odd.h5" in names(folder, warning="narrow_span", bench="simul", since=day, until=day)
    assert "odd.h5" not in names(folder, since=day + timedelta(1)) + names(folder, until=day - timedelta(1))
    assert names(folder, status="incomplete") == ["cut-off.h5"] and names(folder, sample="5%") == []


def test_only_files_that_are_new_or_changed_are_read(folder, reads):
    list_runs(folder)
    reads.clear()
    (folder / "week 1").mkdir()
    (folder / "run.h5").rename(folder / "week 1" / "moved.h5")
    (folder / "cut-off.h5.journal").unlink()
    assert (names(folder), reads) == (["moved.h5", "odd.h5"], [])

    review.rename(folder / "odd.h5", "even", "a slip")
    shutil.copy(V1 / "run.h5", folder / "added.h5")
    assert names(folder, sample="even") == names(folder, sample="drop") == ["odd.h5"]
    assert sorted(reads) == ["added.h5", "odd.h5"]
    assert names(folder / "week 1") == ["moved.h5"]


def test_a_folder_with_a_longer_name_is_another_folder(folder):
    list_runs(Path(shutil.copytree(folder, folder.with_name("data 2"))))
    assert len(names(folder)) == 3


def test_a_damaged_file_is_listed_as_such_even_with_its_old_size_and_time(folder):
    list_runs(folder)
    before = (path := folder / "run.h5").stat()
    path.write_bytes(bytes(before.st_size))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with h5py.File(folder / "theirs.h5", "w") as other:
        other["x"] = [1]
    (damaged,) = list_runs(folder, Search(status="damaged"))
    assert damaged.file == path and "damaged" in damaged.problem and "theirs.h5" not in names(folder)


@pytest.mark.parametrize("harm", ["deleted", "overwritten", "one row"])
def test_a_lost_index_is_built_again(folder, tmp_path, harm):
    before = list_runs(folder)
    (index,) = (tmp_path / "home" / "index").glob("*.sqlite")
    if harm == "one row":
        with sqlite3.connect(index) as opened:
            opened.execute("UPDATE runs SET entry = '{' WHERE status = 'incomplete'")
        opened.close()
    else:
        index.unlink() if harm == "deleted" else index.write_bytes(b"torn" * 5000)
    assert list_runs(folder) == before and len(before) == 3


def test_the_command_prints_json_or_a_table_and_names_a_wrong_option(folder, cli):
    (run,) = json.loads(cli("list", folder, "--sample", "drop", "--json").out)["runs"]
    assert (run["file"], run["sample"], run["operator"], run["status"]) == (
        str(folder / "odd.h5"),
        ODD,
        "Night shift",
        "finished",
    )
    assert run["started"].endswith("+00:00") and run["simulated"] and "narrow_span" in run["warnings"]
    assert json.loads(cli("list", folder, "--sample", "nothing", "--json").out)["runs"] == []
    assert ODD in cli("list", folder).out
    for wrong, remedy in (((folder, "--status", "done"), "finished"), ((folder / "no",), "Check the path")):
        assert (refused := cli("list", *wrong)).status == 2 and remedy in refused.err
