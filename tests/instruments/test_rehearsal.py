"""The rehearsal sends what a run sends, shows a mismatch, and can be saved and replayed."""

import json
import os
import re
from pathlib import Path

import pytest

from pvlab.errors import InputError
from pvlab.instruments import check_bench, replay_check
from pvlab.instruments._smus.keithley2450 import Keithley2450
from pvlab.instruments._transport.wire_log import WireEntry
from pvlab.running import RunRequest, run
from sim_instruments.twins.scpi import Refused
from tests.instruments.rig import PLATES, QUICK_S, SMUS, simulate, twin_of
from tests.runs import recipe_of

PARTS = ["mains", "transient", "sweeps", "current ranges", "holding", "dark ranges", "lamp level", "plate step"]
SHUTTERS = ("sc10", "uniblitz", "smu-line", "none", "serial", "sc10", "smu-line", "sc10")
STORED = Path(__file__).parents[1] / "fixtures" / "v1" / "support.json"


def faults_in(findings):
    return {finding.subject: finding.message for finding in findings if finding.verdict == "fault"}


def kinds_of_command(wire_log):
    """Each command that was sent, without its values."""
    entries = [WireEntry.from_line(line) for line in wire_log.read_text(encoding="ascii").splitlines()[1:]]
    kinds = set()
    for entry in (entry for entry in entries if entry.direction == ">"):
        text = entry.data.decode("latin-1").strip()
        if framed := re.match(r"#.{6}(\?IF|SP|\?VR....|VS....)|\*([0-9a-f]{2})[0-9a-f]{6}$", text):
            kinds.add((entry.role, framed[1] or framed[2]))
        else:
            commands = (re.sub(r"(?<![A-Za-z_\d])[-+]?\d[\d.,eE+-]*|(?<=^L1).*", "", part) for part in text.split(";"))
            kinds |= {(entry.role, command) for command in commands}
    return kinds


@pytest.mark.parametrize(("smu", "plate", "shutter"), list(zip(SMUS * 2, PLATES, SHUTTERS, strict=True)))
def test_a_run_sends_no_kind_of_command_that_the_rehearsal_has_not(tmp_path, smu, plate, shutter):
    recipe = recipe_of((25,), measurement__dark_iv=True, sweep__direction="both", tracking__duration_s=5)
    with simulate(smu=smu, plate=plate, shutter=shutter, monitor="34401a") as sim:
        findings = check_bench(sim.bench_file, rehearse=True, wire_log=tmp_path / "check.log")
        assert not sim.state().live and sim.state().time_s < 120
        request = RunRequest(recipe, tmp_path / "r.h5", sim.bench_file, wire_log=tmp_path / "run.log")
        assert run(request).status == "finished"
    assert [(f.subject, f.verdict) for f in findings[-len(PARTS) :]] == [(part, "ok") for part in PARTS]
    assert faults_in(findings) == {}
    assert kinds_of_command(tmp_path / "run.log") - kinds_of_command(tmp_path / "check.log") == set()


def test_without_the_rehearsal_the_plate_stays_off():
    with simulate() as sim:
        subjects = [finding.subject for finding in check_bench(sim.bench_file)]
        assert not set(PARTS) & set(subjects) and sim.state().set_point_c == 25


def test_at_9600_baud_it_takes_under_two_minutes():
    with simulate(smu_baud_rate=9600) as sim:
        assert faults_in(check_bench(sim.bench_file, rehearse=True)) == {}
        assert sim.state().time_s < 120


def refuse(_):
    raise Refused(-113)


def test_it_goes_on_past_a_command_that_the_instrument_lacks():
    with simulate(smu="b2900", timeout_s=QUICK_S) as sim:
        twin_of(sim, "smu").on(":TRIGger#[:ALL]:TIMer", refuse)
        findings = check_bench(sim.bench_file, rehearse=True)
        assert not sim.state().live
    assert list(faults_in(findings)) == ["transient"] and "Undefined header" in faults_in(findings)["transient"]
    assert findings[-1].subject == "plate step"


def test_it_sees_a_sweep_that_runs_under_another_limit():
    with simulate(smu="keithley2450") as sim:
        twin = twin_of(sim, "smu")
        twin.list_made = lambda quantity: twin._list_limits.update({quantity: 0.5})
        assert list(faults_in(check_bench(sim.bench_file, rehearse=True))) == ["current ranges", "dark ranges"]


def test_it_sees_a_sweep_that_misses_its_voltages():
    with simulate() as sim:
        twin_of(sim, "smu").on(":SOURce#:SWEep:DIRection", lambda _: None)
        twin_of(sim, "smu").values["direction"] = "DOW"
        assert "sweeps" in faults_in(check_bench(sim.bench_file, rehearse=True))


def test_it_sees_readings_that_begin_only_after_the_light():
    with simulate(smu="keithley2600") as sim:
        twin = twin_of(sim, "smu")
        twin._functions["smua.measure.overlappedv"] = lambda buffer: twin.world.at(
            twin.world.now + 0.3, lambda: twin._burst(buffer)
        )
        assert "already lit" in faults_in(check_bench(sim.bench_file, rehearse=True))["transient"]


def test_a_plate_that_does_not_move_is_a_fault_and_ends_off():
    with simulate(plate_slew_k_s=0.001) as sim:
        assert list(faults_in(check_bench(sim.bench_file, rehearse=True))) == ["plate step"]
        assert not sim.state().live


def test_a_plate_with_a_doubtful_sensor_is_never_switched_on():
    with simulate(sensor_noise_k=0.5) as sim:
        assert check_bench(sim.bench_file, rehearse=True)[-1].verdict == "skipped"
        assert sim.state().set_point_c == 25


def test_without_a_cell_the_commands_are_still_tried():
    with simulate(reversed_leads=True) as sim:
        findings = check_bench(sim.bench_file, rehearse=True)
    assert list(faults_in(findings)) == ["polarity"] and [f.subject for f in findings[-len(PARTS) :]] == PARTS


def test_stop_ends_it_with_the_bench_safe():
    with simulate(plate="julabo") as sim:
        findings = check_bench(sim.bench_file, rehearse=True, should_stop=lambda: sim.state().plate_on)
        assert not sim.state().live
    assert (findings[-2].subject, findings[-1].message) == ("lamp level", "The check was stopped.")


@pytest.mark.parametrize(
    "settings",
    [
        {"smu": "keithley2450", "plate": "meerstetter", "shutter": "smu-line", "monitor": "34401a"},
        {"smu_link": "prologix", "plate_link": "prologix", "plate": "lakeshore336", "reversed_leads": True},
        {"smu": "keithley2600", "plate": "linkam", "fault": "garbled@150cmd,dropped@200cmd,silence@250cmd"},
        {"smu": "keithley2450", "smu_mode": "tsp", "fault": "silence@0s:plate:lasting"},
        pytest.param({"smu_link": "serial"}, marks=pytest.mark.skipif(os.name == "nt", reason="no pseudo-terminals")),
    ],
    ids=lambda settings: "-".join(map(str, settings.values()))[:40],
)
def test_a_saved_check_replays_to_the_same_findings_with_the_bench_gone(tmp_path, settings):
    with simulate(timeout_s=0.3, **settings) as sim:
        findings = check_bench(sim.bench_file, rehearse=True, save=tmp_path / "support.json")
    replay = replay_check(tmp_path / "support.json")
    assert replay.findings == replay.recorded == findings and replay.unanswered == []


def test_a_replay_shows_what_a_changed_driver_sends_and_makes_of_the_replies(tmp_path, monkeypatch):
    with simulate(smu="keithley2450") as sim:
        check_bench(sim.bench_file, save=tmp_path / "support.json")
    monkeypatch.setattr(Keithley2450, "mains_query", ":SYST:MAINS?")
    replay = replay_check(tmp_path / "support.json")
    assert replay.unanswered[0] == r"smu: b':SYST:MAINS?\n'" and "smu" in faults_in(replay.findings)


def test_a_version_1_support_file_opens_and_its_instruments_are_known():
    replay = replay_check(STORED)
    assert [finding.verdict for finding in replay.recorded[:2]] == ["ok", "ok"]
    assert replay.findings[1] == replay.recorded[1]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data["bench"]["plate"].update(driver="this:s"), "bench file that you trust"),
        (lambda data: data.update(format_version=2), "newer pvlab"),
        (lambda data: data.update(kind="other"), "not a support file"),
        (lambda data: data["wire_log"].insert(2, "1.0\tsmu\t<\t\\N{oops"), "line 3 of its wire log"),
        (lambda data: data.pop("findings"), "findings: is missing"),
    ],
)
def test_a_spoilt_support_file_is_refused_in_words(tmp_path, spoil, words):
    data = json.loads(STORED.read_bytes())
    spoil(data)
    (tmp_path / "s.json").write_text(json.dumps(data), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        replay_check(tmp_path / "s.json")
