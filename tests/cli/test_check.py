import json

import pytest

from pvlab.config._toml_files import save_toml
from tests.instruments.rig import QUICK_S, simulate


@pytest.mark.parametrize(
    ("settings", "status", "words"),
    [
        ({}, 0, "The bench is ready."),
        ({"reversed_leads": True}, 1, "FAULT polarity"),
        ({"fault": "silence@0s:smu:lasting", "timeout_s": QUICK_S}, 2, "FAULT smu"),
    ],
)
def test_the_exit_status_says_how_the_check_went(cli, tmp_path, settings, status, words):
    with simulate(**settings) as sim:
        save_toml(tmp_path / "bench.toml", sim.bench_file)
        outcome = cli("check", "--bench", tmp_path / "bench.toml")
        assert outcome.status == status and words in outcome.out
        assert json.loads(cli("check", "--bench", tmp_path / "bench.toml", "--json").out)["ok"] == (status == 0)


def test_a_missing_file_is_bad_input(cli, tmp_path):
    outcome = cli("check", "--bench", tmp_path / "none.toml")
    assert outcome.status == 2 and "Cannot read" in outcome.err


def test_one_file_holds_all_that_is_needed_to_help_and_never_replaces_another(cli, tmp_path):
    with simulate(reversed_leads=True) as sim:
        save_toml(bench := tmp_path / "bench.toml", sim.bench_file)
        for refused, words in ((bench, "not a support file"), (tmp_path / "none" / "s.json", "Cannot write")):
            outcome = cli("check", "--bench", bench, "--save", refused)
            assert (outcome.status, words in outcome.err, sim.state().commands) == (2, True, 0)
        for _ in range(2):
            assert cli("check", "--bench", bench, "--save", tmp_path / "s.json").status == 1
    saved = json.loads((tmp_path / "s.json").read_bytes())
    assert {"pvlab", "python", "system", "pyvisa"} <= set(saved["versions"]) and "2400" in saved["identities"]["smu"]
    assert [finding["subject"] for finding in saved["findings"] if finding["verdict"] == "fault"] == ["polarity"]
    assert any(line.endswith("plate\t>\tTEC:OUT 1\\r\\n") for line in saved["wire_log"])


def test_the_rehearsal_can_be_left_out(cli, tmp_path):
    with simulate() as sim:
        save_toml(tmp_path / "bench.toml", sim.bench_file)
        outcome = cli("check", "--bench", tmp_path / "bench.toml", "--no-rehearse")
    assert outcome.status == 0 and "contact" in outcome.out and "plate step" not in outcome.out
