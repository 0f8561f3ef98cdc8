import random
import shutil
import tomllib

import h5py
import numpy as np
import pytest

from pvlab.errors import InputError
from pvlab.running import RunRequest, run
from pvlab.storage.runs import is_run_file, load_run
from tests.runs import recipe_of, settings_of


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    run(RunRequest(recipe_of((25, 30), sample__name="Zelle \0 №7"), path, simulation=settings_of()), live=False)
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "copy.h5")


def test_plain_h5py_finds_the_readings_their_units_and_their_origin(original):
    with h5py.File(original) as file:
        entry = file["entry"]
        assert (file.attrs["format_version"], entry.attrs["status"], entry.attrs["simulated"]) == (2, "finished", True)
        assert tomllib.loads(entry["header"].attrs["recipe"])["measurement"]["temperatures_c"] == [25, 30]
        assert tomllib.loads(entry["starts/0001"].attrs["bench"])["smu"]["driver"] == "keithley2400"
        assert "MODEL 2400" in entry["instrument"].attrs["smu"]
        assert entry["sweeps/0002"].attrs["utc"].endswith("+00:00")
        assert (len(entry["sweeps"]), len(entry["transients"])) == (2, 2)
        assert entry["sweeps/0001/current"][2] < 0
        assert np.all(np.diff(entry["log/time"]) > 0)
        arrays = []
        file.visititems(lambda name, item: arrays.append(item) if getattr(item, "dtype", None) == np.float64 else None)
        assert [array.name for array in arrays if "units" not in array.attrs] == []


def test_the_default_attributes_lead_a_viewer_to_an_iv_curve(original):
    with h5py.File(original) as file:
        entry = file[file.attrs["default"]]
        data = entry[entry.attrs["default"]]
        assert (entry.attrs["NX_class"], data.attrs["NX_class"]) == ("NXentry", "NXdata")
        assert data[data.attrs["signal"]].shape == data[data.attrs["axes"]].shape == (101,)


def test_a_newer_format_is_refused_by_name(path):
    with h5py.File(path, "r+") as file:
        file["entry/header"].attrs["format_version"] = 3
    with pytest.raises(InputError, match="newer pvlab"):
        load_run(path)


@pytest.mark.parametrize("member", ["entry/sweeps", "entry/sweeps/0001/current", "entry"])
def test_external_links_are_not_followed(original, path, member):
    with h5py.File(path, "r+") as file:
        del file[member]
        file[member] = h5py.ExternalLink(str(original), member)
    with pytest.raises(InputError, match="does not follow"):
        load_run(path)


def test_a_small_file_that_unpacks_to_gigabytes_is_refused(path):
    with h5py.File(path, "r+") as file:
        del file["entry/sweeps/0001/current"]
        file["entry/sweeps/0001"].create_dataset("current", (10**10,), "f8", chunks=(10**5,), compression="gzip")
    with pytest.raises(InputError, match="unpacks"):
        load_run(path)


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_file_without_a_journal_gets_a_message(path, seed):
    data = path.read_bytes()
    path.write_bytes(data[: random.Random(seed).randrange(len(data))])
    with pytest.raises(InputError, match="damaged"):
        load_run(path)


def test_other_files_are_not_taken_for_runs(original, tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    assert [is_run_file(p) for p in (original, tmp_path / "other.h5", tmp_path, tmp_path / "x")] == [True] + [False] * 3
