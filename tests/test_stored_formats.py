"""Files that a release stored must open, whole, in every later one. Never change the files in fixtures/."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import pvlab
from pvlab.config import load_bench, load_recipe
from pvlab.running import resume
from pvlab.storage.runs import load_run

V1 = Path(__file__).parent / "fixtures" / "v1"


@pytest.mark.parametrize(("name", "load"), [("recipe.toml", load_recipe), ("bench.toml", load_bench)])
def test_version_1_settings_keep_every_value(name, load):
    loaded = load(V1 / name).model_dump(mode="json")
    for key, stored in tomllib.loads((V1 / name).read_text(encoding="utf-8")).items():
        assert stored.items() <= loaded[key].items() if isinstance(stored, dict) else stored == loaded[key]


def test_a_version_1_run_gives_the_simulators_truth():
    output = pvlab.analyze(V1 / "run.h5").to_json()
    device, truth = output["devices"][0], output["simulation"]["true_ppm_per_k"]
    assert (output["status"], len(device["curves"]), len(load_run(V1 / "run.h5").devices[0].transients)) == (
        "finished",
        8,
        8,
    )
    for name in ("v_oc", "p_mp"):
        assert device["fits"][0]["coefficients"][name]["relative_ppm_per_k"] == pytest.approx(truth[name], rel=0.005)


def test_a_version_1_journal_is_read_whole_and_resumes(tmp_path):
    journal = shutil.copy(V1 / "cut-off.h5.journal", tmp_path)
    kinds = {json.loads(line[9:])["kind"] for line in Path(journal).read_bytes().splitlines()}
    assert {"probes", "transients", "sweeps", "suns_voc", "log_parts", "messages", "skips"} <= kinds
    device = load_run(tmp_path / "cut-off.h5").devices[0]
    assert ([curve.illumination for curve in device.curves], len(device.suns_voc)) == (["light", "dark"], 1)
    assert len(resume(tmp_path / "cut-off.h5").devices[0].curves) == 4
