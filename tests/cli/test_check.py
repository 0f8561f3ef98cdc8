import json

import pytest

from pvlab.config.toml_files import save_toml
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
