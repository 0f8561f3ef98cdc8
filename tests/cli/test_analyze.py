"""`pvlab analyze` and `pvlab.analyze` on run files, folders and batches."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import pvlab
from pvlab._batch import pool
from pvlab.analysis.evaluate import evaluate
from pvlab.cli.main import main
from pvlab.storage import review
from pvlab.storage.runs import load_run
from tests.storage.importing.samples import lines, write


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    assert main(["run", "--sim", "--temperatures", "15,35,55", "--out", str(path), "--json"]) == 0
    return path


@pytest.fixture
def series(tmp_path):
    for temperature_c in (15, 25, 45, 65):
        write(tmp_path, "V (V),I (A)\n" + lines("{v},{smu}", temperature_c), f"data/cell_{temperature_c}C.csv")
    return tmp_path / "data"


def test_a_run_file_gives_exactly_what_evaluating_it_gives(run_file, cli):
    expected = evaluate(load_run(run_file)).to_json()
    assert pvlab.analyze(run_file).to_json() == expected
    assert json.loads(cli("analyze", run_file, "--json").out) == expected


def test_options_and_review_reach_a_run(run_file, tmp_path):
    path = shutil.copy(run_file, tmp_path)
    review.exclude(path, 1, "bubble")
    (device,) = pvlab.analyze(path, area=2, reference_temperature=40, room_correction=False).devices
    assert device.curves[0].j_sc_ma_cm2 == pytest.approx(device.curves[0].i_sc * 500)
    assert device.curves[0].temperature_c == device.curves[0].curve.junction.uncorrected_c
    assert (device.fits[0].reference_temperature_c, device.fits[0].coefficients["v_oc"].n_points) == (40, 2)
    assert (tmp_path / "run.h5").read_bytes() == run_file.read_bytes()


def test_a_folder_gives_the_cells_coefficients(series, cli):
    outcome = cli("analyze", series, "--json", "--t-min", 20, "--area", 4, "--irradiance", 1000, "--technology", "perc")
    document = json.loads(outcome.out)
    (device,) = document["devices"]
    found = device["fits"][0]["coefficients"]
    assert (outcome.status, outcome.err, document["status"], found["v_oc"]["n_points"]) == (0, "", "imported", 3)
    assert found["v_oc"]["relative_ppm_per_k"] == pytest.approx(-0.002 / 0.66 * 1e6, rel=0.01)
    assert found["i_sc"]["relative_ppm_per_k"] == pytest.approx(400, abs=1)
    assert device["curves"][1]["j_sc_ma_cm2"] == pytest.approx(35, rel=1e-3)
    assert device["curves"][1]["temperature_source"] == "file name"
    assert "file name" in cli("analyze", series).out


def test_a_bad_file_is_reported_and_the_rest_go_on(series, cli):
    write(series, "lamp changed today", "a_note.txt")
    for name in (".hidden", "~$book.xlsx", "report.html", "recipe.toml", ".git/config", "x.csv.review.json"):
        write(series, "no data", name)
    outcome = cli("analyze", series, series / "cell_25C.csv", series / "gone.csv", "--json")
    document = json.loads(outcome.out)
    assert (outcome.status, len(document["devices"][0]["curves"])) == (0, 4)
    assert [error["file"] for error in document["errors"]] == [str(series / "a_note.txt"), str(series / "gone.csv")]
    assert outcome.err.count("skipped") == 2


def test_patterns_work_where_the_shell_leaves_them(series):
    assert len(pvlab.analyze(series / "cell_?5C.csv").devices[0].curves) == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.csv"], "no such file"),
        (["empty"], "holds no data files"),
        (["note.txt"], "no I-V data"),
        (["note.txt", "missing.csv"], "None of the 2 files"),
        (["data", "--area", "0"], "--area"),
        (["data", "--area", "nan"], "--area"),
        (["data", "--cells-in-series", "0"], "--cells-in-series"),
        (["data", "--technology", "steam"], "perc, hjt"),
        (["data", "--t-min", "50", "--t-max", "20"], "Swap"),
        (["data", "--current-unit", "V"], "not a unit of current"),
        (["data", "--column", "volts=1"], "not a role"),
        (["data/cell_25C.csv", "--column", "voltage=U"], "no column 'U'"),
        (["data", "--profile", "missing.toml"], "no import profile"),
        (["data", "--save-profile", "note.txt"], "exists already"),
        (["note.txt", "--explain", "--encoding", "klingon"], "not a known encoding"),
    ],
)
def test_bad_input_is_one_clear_message(arguments, cause, series, cli, monkeypatch):
    monkeypatch.chdir(series.parent)
    (series.parent / "empty").mkdir()
    write(series.parent, "lamp changed today", "note.txt")
    outcome = cli("analyze", *arguments, "--json")
    assert (outcome.status, outcome.out, outcome.err.count("error:")) == (2, "", 1)
    assert cause in outcome.err


def test_choices_are_explained_saved_and_used_again(tmp_path, cli):
    path, profile = write(tmp_path, "Y X\n" + lines("{ma} {mv}")), tmp_path / "lab.toml"
    choices = ("--column", "voltage=X", "--column", "current=1", "--voltage-unit", "mV", "--current-unit", "mA")
    assert "X: voltage in mV" in cli("analyze", path, "--explain", *choices, "--save-profile", profile).out
    (device,) = json.loads(cli("analyze", path, "--profile", profile, "--json").out)["devices"]
    assert device["curves"][0]["i_sc"] == pytest.approx(0.14, rel=1e-3)
    assert "unit_assumed" not in {warning["code"] for warning in device["warnings"]}


def test_a_long_batch_is_printed_as_it_goes_and_its_runs_stay_apart(run_file, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("pvlab.cli._commands.analyze._HELD_BACK", 2)
    monkeypatch.setattr("pvlab.cli._terminal.reading_progress._QUIET_S", 0)
    for name in "abc":
        shutil.copy(run_file, tmp_path / f"{name}.h5")
    write(tmp_path, "no data", "b.txt")
    outcome = cli("analyze", tmp_path, "--json")
    document = json.loads(outcome.out)
    assert document == pvlab.analyze(tmp_path).to_json()
    assert (document["status"], document["simulated"], len(document["errors"])) == ("finished", True, 1)
    assert len({device["name"] for device in document["devices"]}) == 3
    assert "read 4 of 4 files" in outcome.err


def test_workers_give_the_same_result_from_a_script_without_a_main_guard(run_file, series, tmp_path):
    script = (
        "import json, pvlab, pvlab._batch.files as module\n"
        "print('started')\n"
        "module.load_run = module.read_file = None  # only the workers can still read\n"
        f"print(json.dumps(pvlab.analyze([{str(run_file)!r}, {str(series)!r}], workers=2).to_json()))\n"
    )
    done = subprocess.run(
        [sys.executable, write(tmp_path, script, "lab.py")], capture_output=True, text=True, check=True
    )
    started, printed = done.stdout.splitlines()
    assert (started, json.loads(printed)) == ("started", pvlab.analyze([run_file, series]).to_json())


def test_a_batch_survives_workers_that_die():
    def die_in_a_worker(number):
        return abs(number) if os.getpid() == caller or number < -15 else os._exit(1)

    caller = os.getpid()
    assert list(pool.map_in_order(die_in_a_worker, range(-20, 0), workers=2)) == list(range(20, 0, -1))
