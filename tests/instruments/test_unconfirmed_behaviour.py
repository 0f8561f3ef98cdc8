"""Where no manual confirms what an instrument does, its driver must work either way."""

import pytest

from pvlab.analysis._thermal.transient import fit_transient
from sim_instruments.settings import Settings
from tests.instruments.exercise import exercise
from tests.instruments.rig import QUICK_S, SMUS, rig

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
    ("meter_silent_in_local", True, {"monitor": "34401a"}),
    ("mains_hz", 50, {}),
    *(("smu_slowness", 2, {"smu": smu}) for smu in SMUS),
    ("answers_clear", False, {}),
    *(("limit_tied_to_range", False, {"smu": smu}) for smu in ("keithley2450", "b2900")),
    ("opc_comes_apart", True, {"smu": "keithley2450"}),
    ("long_line_modes", True, {"smu": "keithley2450", "shutter": "smu-line"}),
    ("measure_needs_output", True, {"plate": "keithley2510", "timeout_s": QUICK_S}),
    ("julabo_needs_lf", True, {"plate": "julabo", "timeout_s": QUICK_S}),
    ("lamp_says_ready", True, {"shutter": "none"}),
    ("lamp_delay_s", 0.06, {"shutter": "none"}),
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


@pytest.mark.parametrize("needs_start", [False, True])
def test_a_linkam_that_holds_follows_a_new_set_point(needs_start):
    with rig(plate="linkam", linkam_needs_start=needs_start) as r:
        for set_point_c in (25, 24.8):
            r.bench.plate.set_temperature(set_point_c)
            r.bench.clock.sleep(100)
            assert r.sim.state().plate_c == pytest.approx(set_point_c, abs=0.02)


def test_a_lamp_that_lights_late_gives_a_transient_all_the_same():
    with rig(shutter="none", lamp_delay_s=0.4) as r:
        r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        dark_v_oc, burst = r.truth()["v_oc"], r.bench.record_opening(1.0)
        transient = fit_transient(burst.time_s, burst.voltage, set_point_c=23, irradiance_w_m2=1000)
        assert transient.edge_s > 0.4 and transient.target_v == pytest.approx(dark_v_oc, abs=5e-5)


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
