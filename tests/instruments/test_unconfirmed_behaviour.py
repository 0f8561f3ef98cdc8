"""Where no manual confirms what an instrument does, its driver must work either way."""

import pytest

from sim_instruments.settings import Settings
from tests.instruments.exercise import exercise
from tests.instruments.rig import QUICK_S, rig

# Each switch, with a bench on which it matters. The other tests cover its default.
SWITCHES = [
    *(("reply_ending", ending, {"monitor": "34401a"}) for ending in ("cr", "lf", "crlf", "lfcr")),
    *(("reply_ending", "cr", {"plate": plate}) for plate in ("julabo", "keithley2510")),
    *(("plain_no_error", True, {"smu": smu}) for smu in ("keithley2400", "keithley2450", "keithley2600", "b2900")),
    ("run_ends_output_off", False, {"smu": "keithley2450"}),
    *(("lines_while_running", True, {"smu": smu, "shutter": "smu-line"}) for smu in ("keithley2450", "b2900")),
    *(("busy_flag_lags", False, {"smu": smu}) for smu in ("keithley2600", "b2900")),
    ("lines_start_inverted", False, {"smu": "b2900", "shutter": "smu-line"}),
    ("measure_switches_on", False, {"plate": "keithley2510"}),
    ("mecom_ack_repeats_crc", False, {"plate": "meerstetter"}),
    ("mecom_new_firmware", True, {"plate": "meerstetter"}),
    ("shutter_normally_open", True, {"shutter": "uniblitz"}),
    ("lamp_acknowledges", False, {"shutter": "none"}),
    ("meter_needs_remote", False, {"monitor": "34401a"}),
    ("mains_hz", 50, {}),
]


@pytest.mark.parametrize(("switch", "value", "twins"), SWITCHES, ids=str)
def test_the_drivers_work_with_the_switch_turned(switch, value, twins):
    assert Settings.model_fields[switch].default != value
    with rig(**twins, **{switch: value}) as r:
        exercise(r)
        assert r.bench.make_safe() == [] and r.notices == []
        assert not r.sim.state().live


def test_a_circulator_that_takes_no_limits_says_so():
    with rig(plate="julabo", julabo_takes_limits=False, timeout_s=QUICK_S) as r:
        assert "Set -20 and 100 °C on its panel" in r.notices[0]
        exercise(r)


@pytest.mark.parametrize("abort_overtakes_query", [True, False])
def test_a_running_2400_is_made_safe_even_while_a_question_waits(abort_overtakes_query):
    with rig(speed=1, abort_overtakes_query=abort_overtakes_query) as r:
        smu = r.bench.smu
        smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        smu.load_burst(100)
        smu.start()
        smu.write("*OPC?")
        smu.in_step = False
        assert r.bench.make_safe() == [] and r.notices == []
        assert not r.sim.state().output_on
