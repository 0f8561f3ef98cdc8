"""What a power cut would leave of the journal: only what was synced, and perhaps damaged."""

import os
import stat
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvlab._model.records import Header, Message
from pvlab.storage.runs import _journal as journal
from pvlab.storage.runs._recorder import Recorder

HEADER = Header("0" * 32, "2026-01-01T00:00:00+00:00", "0.1.0", "cell", "")


def message(text):
    return Message(1.0, HEADER.utc, text)


def texts(path):
    return [getattr(record, "text", "header") for record in journal.read_journal(path)[0]]


@pytest.fixture
def synced(monkeypatch):
    """For each sync, the length that the file then had, or "folder"."""
    lengths = []

    def sync(descriptor):
        status = os.fstat(descriptor)
        lengths.append("folder" if stat.S_ISDIR(status.st_mode) else status.st_size)

    monkeypatch.setattr(os, "fsync", sync)
    return lengths


@pytest.mark.skipif(sys.platform == "win32", reason="Windows syncs no folders")
def test_every_record_and_the_files_name_are_synced_before_saving_returns(tmp_path, synced):
    path = journal.journal_path(tmp_path / "run.h5")
    recorder = Recorder(tmp_path / "run.h5", [HEADER], print)
    recorder.create()
    assert synced == [path.stat().st_size, "folder"] and texts(path) == ["header"]
    recorder.add(message("one"))
    assert synced[-1] == path.stat().st_size and texts(path) == ["header", "one"]
    recorder._close_files()

    synced.clear()
    recorder = Recorder(tmp_path / "run.h5", recorder.records, print)
    recorder.reopen()
    recorder._close_files()
    assert synced[:2] == [path.stat().st_size, "folder"] and texts(path) == ["header", "one"]


@given(st.integers(0, 8), st.integers(1, 9))
def test_a_changed_digit_costs_its_line_and_is_never_believed(tmp_path_factory, place, by):
    path, digits = tmp_path_factory.mktemp("journal") / "run.h5.journal", "314159265"
    with path.open("wb") as file:
        journal.append(file, [HEADER, message(digits), message("last")])
    spoilt = f"{digits[:place]}{(int(digits[place]) + by) % 10}{digits[place + 1 :]}"
    path.write_bytes(path.read_bytes().replace(digits.encode(), spoilt.encode()))
    assert texts(path) == ["header", "last"] and not journal.read_journal(path)[1]


def test_a_record_added_after_a_kill_is_not_lost_in_a_torn_line(tmp_path):
    path = tmp_path / "run.h5.journal"
    with path.open("wb") as file:
        journal.append(file, [HEADER, message("torn")])
    path.write_bytes(path.read_bytes()[:-20])
    journal.append_after_kill(path, message("guardian"))
    assert texts(path) == ["header", "guardian"]
