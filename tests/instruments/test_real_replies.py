"""Replies that real instruments gave, as their owners published them, put in place of the twins' own."""

import pytest

from pvlab.instruments import connect, replies
from pvlab.instruments._base.scpi import AtLeast, agrees
from sim_instruments.twins import keithley2400
from tests.instruments.exercise import exercise
from tests.instruments.rig import Rig, rig, simulate, twin_of

IDENTITIES = [
    ("keithley2400", "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0824046,C21   Nov  7 2000 12:51:38/A02  /H/H", 1.05, 4),
    ("keithley2401", "KEITHLEY INSTRUMENTS INC.,MODEL 2401,4612957,B02 Jan 20 2021 10:19:49/B01  /W/N", 1.05, 0),
    ("keithley2401", "KEITHLEY INSTRUMENTS INC.,MODEL 2401,4072483,A01 Aug 25 2011 12:57:43/A02  /T/K", 1.05, 0),
    ("keithley2450", "KEITHLEY INSTRUMENTS,MODEL 2450,04507059,1.7.5b", 1.05, 6),
    ("b2900", "Keysight Technologies,B2901BL,MY61390645,5.0.2029.1911", 1.5, 14),
    ("b2900", "Keysight Technologies,B2901A,MY51141631,3.4.2011", 3.03, 14),
    ("keithley2600", "Keithley Instruments Inc., Model 2611A, 1314733, 2.2.2", 1.5, 14),
    ("keithley2600", "Keithley Instruments Inc., Model 2635B, 4126721, 3.2.2", 1.5, 14),
    ("keithley2600", "KEITHLEY INSTRUMENTS INC., MODEL 2635B, 4126721, 3.2.2", 1.5, 14),  # capitals: only in mocks
]


@pytest.mark.parametrize(("smu", "identity", "most_a", "lines"), IDENTITIES)
def test_a_real_identity_gives_its_models_limits(smu, identity, most_a, lines):
    with simulate(smu=smu, speed=1, vacuum="manual") as sim:
        twin_of(sim, "smu").identity = identity
        with connect(sim.bench_file, notice=print) as bench:
            assert (bench.smu.identity, bench.smu.limits.max_current_a, bench.smu.line_count) == (
                identity,
                most_a,
                lines,
            )


@pytest.mark.parametrize(("cleared", "ending"), [("\x13DCL\x11", "crlf"), ("DCL\x11", "cr"), ("DCL\x11", "lfcr")])
def test_a_2400s_answer_to_a_clear_is_passed_over(monkeypatch, cleared, ending):
    monkeypatch.setattr(keithley2400, "_CLEARED", cleared)
    with rig(reply_ending=ending) as r:
        exercise(r)
        assert r.bench.make_safe() == [] and r.notices == []


def test_a_2400s_reading_and_limits():
    reading = "-2.000000E+00,-1.470096E-08,+9.910000E+37,+6.860023E+03,+2.151000E+04\r"
    assert replies.readings(reading.strip(), 1, 5).tolist() == [[-2, -1.470096e-8, 9.91e37, 6860.023, 21510]]
    assert agrees(1e-6, "1.000000E-06") and agrees(AtLeast(1e-4), "1.050000E-04") and not agrees(1e-4, "1.050000E-04")


def test_a_2450s_settings_and_reading():
    assert agrees(0.01291057, "0.0129106") and agrees('"CURR"', '"CURR:DC"') and not agrees('"VOLT"', '"CURR:DC"')
    assert replies.sealed_numbers("-1.950789E-08;1", 1, 1) == -1.950789e-8


def test_a_2450s_idle_state():
    with simulate(smu="keithley2450") as sim, connect(sim.bench_file, notice=print) as bench:
        twin = twin_of(sim, "smu")
        twin.on(":TRIGger:STATe?", lambda _: "RUNNING;RUNNING;3" if twin.unit.running else "IDLE;IDLE;6")
        exercise(Rig(sim, bench, []))
