"""A wrong mode, model, baud rate or address gets one message that names it, before anything is switched on."""

import os

import pytest

from tests.instruments.rig import QUICK_S, changed, refusal, simulate, twin_of

needs_pty = pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
RELAY = {"open_command": "on", "close_command": "off"}
MISTAKES = [
    ({"smu_mode": "488.1", "smu_link": "prologix"}, "smu", {}, "488.1 protocol. Choose SCPI"),
    ({"smu": "keithley2450", "smu_mode": "tsp"}, "smu", {}, "set to TSP. Choose SCPI"),
    ({"smu": "keithley2450", "smu_mode": "old-firmware"}, "smu", {}, "firmware that is too old"),
    ({"smu_mode": "emulation"}, "smu", {"driver": "keithley2450"}, "2450 in 2400 emulation"),
    ({"smu": "keithley2461"}, "smu", {"driver": "keithley2400"}, 'That model takes driver = "keithley2450".'),
    ({"smu": "keithley2651a"}, "smu", {"driver": "b2900"}, 'That model takes driver = "keithley2600".'),
    ({"smu": "keithley2651a"}, "smu", {"options": {"channel": "b"}}, "has one channel"),
    ({"plate": "lakeshore336"}, "plate", {"driver": "arroyo"}, 'That model takes driver = "lakeshore".'),
    ({"plate": "julabo", "plate_mode": "keypad"}, "plate", {}, "under keypad control"),
    ({"plate": "julabo", "plate_mode": "second-set-point"}, "plate", {}, "follows its set point 2"),
    ({"plate": "julabo", "plate_mode": "external"}, "plate", {}, 'sensor = "external"'),
    ({"plate": "meerstetter", "plate_mode": "open-loop"}, "plate", {}, "not set to control temperature"),
    ({"plate": "meerstetter", "plate_mode": "open-loop", "mecom_new_firmware": 1}, "plate", {}, "not set to control"),
    ({"plate": "lakeshore335", "plate_mode": "open-loop"}, "plate", {}, "not in closed-loop control"),
    ({"plate": "tc720", "plate_mode": "open-loop"}, "plate", {}, "not set to hold one temperature"),
    ({}, "plate", {"options": {"channel": 2}}, "has no channel 2"),
    ({"smu_link": "prologix"}, "smu", {"resource": "GPIB0::23::INSTR"}, "set to GPIB with this address"),
    ({"smu_link": "prologix"}, "smu", {"resource": "COM3"}, "must be a GPIB address"),
    ({}, "plate", {"resource": "/dev/no-such-port"}, "The serial ports of this computer"),
    ({"shutter": "serial"}, "shutter", {"options": RELAY | {"close_command": "on"}}, "must differ"),
    ({"shutter": "serial"}, "shutter", {"options": RELAY | {"hex": True}}, "pairs of hex digits"),
    ({"shutter": "serial"}, "shutter", {"options": RELAY | {"state_command": "?"}}, "needs an open_reply"),
    pytest.param({"smu_link": "serial", "smu_baud_rate": 57600}, "smu", {"baud_rate": None},
                 "set to 57600 baud, not 9600. Put baud_rate = 57600 under [smu]", marks=needs_pty),
    pytest.param({"smu_link": "serial"}, "smu", {"baud_rate": 19200}, "set to 9600 baud, not 19200", marks=needs_pty),
]  # fmt: skip


@pytest.mark.parametrize(("settings", "role", "keys", "words"), MISTAKES, ids=lambda value: str(value)[:40])
def test_one_message_names_the_mistake(settings, role, keys, words):
    with simulate(timeout_s=QUICK_S, **settings) as sim:
        message = refusal(changed(sim.bench_file, role, **keys))
        state = sim.state()
    assert words in message and "\n" not in message
    assert not (state.live or state.lamp_on)


def test_a_port_with_no_prologix_behind_it_says_so():
    with simulate(smu_link="prologix", shutter="uniblitz", timeout_s=QUICK_S) as sim:
        file = changed(sim.bench_file, "smu", prologix=sim.bench_file.shutter.resource)
        assert "no Prologix adapter answers" in refusal(file.model_copy(update={"shutter": None}))


def test_two_roles_at_one_gpib_address_are_refused():
    with simulate(smu_link="prologix", plate_link="prologix") as sim:
        assert "[smu] and [plate] both name 24" in refusal(changed(sim.bench_file, "plate", resource="24"))


def test_a_2600_without_a_letter_is_refused():
    with simulate(smu="keithley2600") as sim:
        twin_of(sim, "smu").identity = "Keithley Instruments Inc., Model 2602, SIMULATED, 1.4.2"
        assert "without A or B" in refusal(sim.bench_file)
