import logging
import stat
import sys

import pytest

from pvlab._lab import messages
from tests.listener import SECRET, listening

NAME = "<!channel> [x](y) @all"


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pvlab"), "handlers", [])  # --debug gives it one
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path / "home"))


def test_a_failed_run_is_told_and_the_address_is_in_no_file_or_log(cli, tmp_path, monkeypatch):
    (data := tmp_path / "data").mkdir()
    with listening(status=500) as server:
        monkeypatch.setenv("PVLAB_NOTIFY", server.address)
        options = ("--sample", NAME, "--temperatures", 25, "--sim-set", "fault=stuck_shutter@0s:lasting")
        done = cli("run", "--sim", "--notify", "--debug", "--out", data / "a.h5", "--wire-log", data / "wire", *options)
    assert done.status == 1 and "was not delivered" in done.err
    assert server.messages[0]["title"].endswith(f"pvlab: {NAME} failed")
    assert cli("report", data / "a.h5", "--out", data / "a.html").status == 0
    files = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(SECRET.encode() in content for content in (*files, done.out.encode(), done.err.encode()))


def test_a_chat_service_gets_no_markup_and_an_unknown_address_is_named():
    with listening() as server:
        sending = [messages.begin_sending(to, NAME, NAME) for to in (f"{server.address}?format=markdown", "no address")]
        assert list(map(messages.wait_for, sending)) == [messages.Delivery.SENT, messages.Delivery.BAD_ADDRESS]
    (message,) = server.messages
    assert "channel" in message["message"] and not set("<>[]@") & set(message["message"] + message["title"])


def test_without_an_address_nothing_is_started(cli, tmp_path):
    refused = cli("run", "--sim", "--notify", "--out", tmp_path / "a.h5")
    assert refused.status == 2 and "needs an address" in refused.err and not (tmp_path / "a.h5").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="there the account's own folder protects it")
def test_only_this_account_may_read_the_address(tmp_path):
    messages.save_address(SECRET)
    (path,) = (tmp_path / "home" / "messages").iterdir()
    assert (stat.S_IMODE(path.stat().st_mode), messages.saved_address()) == (0o600, SECRET)
