"""Instruments that the bench file describes: a serial shutter, and any PyMeasure temperature controller."""

import sys

import pytest

from pvlab.errors import BenchError, InputError
from pvlab.instruments import connect
from pvlab.running import resume
from tests import runs
from tests.instruments.exercise import exercise
from tests.instruments.rig import QUICK_S, Rig, changed, refusal, simulate

RELAY = {"open_command": "relay on", "close_command": "relay off", "start_up_s": 0}
ASKED = {"state_command": "relay?", "open_reply": "on", "closed_reply": "off"}
IN_HEX = {"open_command": b"relay on\n".hex(" "), "close_command": b"relay off\n".hex(), "hex": True}
KEITHLEY_2510 = {
    "instrument": "pymeasure.instruments.keithley:Keithley2510",
    "output": "source_enabled",
    "lowest_limit": "temperature_protection_low",
    "highest_limit": "temperature_protection_high",
    "first_commands": [":FORM:ELEM TEMP"],
}
BATH = """
from pymeasure.instruments import Instrument

class Bath(Instrument):
    def __init__(self, adapter, name="Bath", **kwargs):
        super().__init__(adapter, name, includeSCPI=False, write_termination="\\n", asrl={"baud_rate": 2400}, **kwargs)

    temperature = Instrument.measurement("TEC:T?", "Measure it.")
    temperature_setpoint = Instrument.control("TEC:SET:T?", "TEC:T %g", "Control it.")

    def run(self):
        self.write("TEC:OUT 1")

    def stop(self):
        self.write("TEC:OUT 0")
"""


@pytest.mark.parametrize("options", [RELAY, RELAY | ASKED, RELAY | IN_HEX, RELAY | {"ending": "cr"}], ids=len)
def test_a_serial_shutter_is_closed_first_and_then_works(options):
    with (
        simulate(shutter="serial", start_live=True) as sim,
        connect(changed(sim.bench_file, "shutter", options=options), notice=print) as bench,
    ):
        assert not sim.state().shutter_open
        exercise(Rig(sim, bench, []))
        assert bench.make_safe() == [] and not sim.state().live


def test_a_serial_shutter_that_can_be_asked_shows_a_wrong_command():
    with simulate(shutter="serial") as sim:
        file = changed(sim.bench_file, "shutter", options=RELAY | ASKED | {"open_command": "relay 1"})
        with connect(file, notice=print) as bench, pytest.raises(BenchError, match="does not open"):
            bench.set_light(True)


def test_one_lost_command_does_not_leave_a_serial_shutter_open():
    with simulate(shutter="serial") as sim, connect(sim.bench_file, notice=print) as bench:
        bench.shutter.open()
        sim.inject("silence", role="shutter")
        bench.shutter.close()
        assert not sim.state().shutter_open and sim.state().faults_struck


def test_pymeasures_2510_is_a_plate_with_limits_and_reading_leaves_it_off():
    with simulate(plate="keithley2510", controller_highest_c=70) as sim:
        file = changed(sim.bench_file, "plate", driver="pymeasure", options=KEITHLEY_2510)
        with connect(file, notice=print) as bench:
            bench.plate.temperature()
            assert not sim.state().plate_on and sim.state().plate_limits_c == (-20, 70)
            exercise(Rig(sim, bench, []))
            assert bench.make_safe() == [] and not sim.state().plate_on
        assert sim.state().plate_limits_c == (-50, 70)


@pytest.fixture
def bath(tmp_path, monkeypatch):
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers" / "labs_bath.py").write_text(BATH, encoding="utf-8")
    return lambda sim, **options: changed(
        sim.bench_file, "plate", driver="pymeasure", options={"instrument": "labs_bath:Bath", **options}
    )


def test_a_class_brings_its_own_link_settings_and_may_be_switched_by_methods(bath):
    with (
        simulate(start_live=True) as sim,
        connect(bath(sim, on_method="run", off_method="stop"), notice=print) as bench,
    ):
        assert not sim.state().plate_on
        assert (bench.plate.link.write_end, bench.plate.link.serial) == ("\n", {"baud_rate": 2400})
        exercise(Rig(sim, bench, []))
        assert bench.make_safe() == [] and not sim.state().plate_on


def test_a_controller_without_a_switch_is_sent_to_its_idle_temperature(bath):
    with simulate(start_live=True) as sim, connect(bath(sim, idle_c=22), notice=print) as bench:
        assert sim.state().set_point_c == 22
        bench.plate.set_temperature(50)
        bench.plate.check_alarms()
        assert sim.state().set_point_c == 50
        assert bench.make_safe() == [] and sim.state().set_point_c == 22


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"instrument": "pathlib:Path"}, "is not a PyMeasure instrument"),
        ({"instrument": "pymeasure.instruments.keithley:Keithley251"}, "cannot be loaded"),
        ({"instrument": "Keithley2510"}, "module:Class"),
        ({"set_point": "setpoint"}, "set_point is 'setpoint', but Keithley2510 has nothing of that name"),
        ({"temperature": "input_A.kelvin"}, "has nothing of that name"),
        ({"temperature": "__class__"}, "a name"),
        ({"output": None}, "one way to switch it off"),
        ({"first_commands": []}, "not one number"),
    ],
)
def test_a_wrong_name_is_refused(options, words):
    with simulate(plate="keithley2510", measure_switches_on=False, timeout_s=QUICK_S) as sim:
        assert words in refusal(changed(sim.bench_file, "plate", driver="pymeasure", options=KEITHLEY_2510 | options))
        assert not sim.state().live


def test_a_class_that_cannot_be_used_does_not_leave_its_controller_on():
    with simulate(plate="keithley2510", timeout_s=QUICK_S) as sim:  # reading switches it on
        options = KEITHLEY_2510 | {"first_commands": []}
        assert "not one number" in refusal(changed(sim.bench_file, "plate", driver="pymeasure", options=options))
        assert not sim.state().live


@pytest.mark.parametrize("settings", [{"plate": "pymeasure"}, {"shutter": "serial"}])
def test_a_run_file_alone_loads_no_class_and_sends_no_commands_of_its_own_over_a_network(tmp_path, settings):
    with runs.rig(tmp_path, **settings) as bench:
        bench.run(runs.recipe_of((25,)), lambda _: bench.control.stop())
        with pytest.raises(InputError, match="Name the bench file"):
            resume(bench.path)
