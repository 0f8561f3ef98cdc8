"""The contract that every source meter's driver keeps."""

import numpy as np
import pytest

from pvlab.errors import BenchError, Stopped
from pvlab.instruments import connect
from tests.instruments.exercise import exercise
from tests.instruments.rig import QUICK_S, SMU_MODELS, SMUS, changed, rig, simulate

every_smu = pytest.mark.parametrize("smu", SMU_MODELS)
every_driver = pytest.mark.parametrize("smu", SMUS)


def fill_factor(curve, v_oc):
    return np.max(-curve.voltage * curve.current) / (v_oc * -curve.current[0])


@every_smu
def test_a_sweep_and_voc_match_the_cell(smu):
    with rig(smu=smu, lamp_noise=0, contact_w_m2k=1e5) as r:
        r.light_up()
        truth = r.truth()
        assert r.bench.smu.read_voltage() == pytest.approx(truth["v_oc"], abs=1e-4)
        curve = r.sweep(points=139)
        assert curve.voltage == pytest.approx(np.linspace(0, 0.69, 139), abs=2e-4)
        assert -curve.current[0] == pytest.approx(truth["i_sc"], rel=3e-4)
        assert np.max(-curve.voltage * curve.current) == pytest.approx(truth["p_mp"], rel=1e-3)
        assert curve.time_s[0] == 0 and curve.time_s[-1] > 138 * (0.001 + 0.1 / 60)
        assert not curve.in_compliance.any()
        assert r.sim.state().output_on and not r.sim.state().cell_loaded
        assert len(r.sweep(points=1).voltage) == 1


@every_smu
def test_four_wire_sensing_removes_the_leads_from_the_fill_factor(smu):
    with rig(smu=smu, lead_resistance_ohm=0.5, lamp_noise=0) as r:
        found = {}
        for four_wire in (True, False):
            r.light_up(four_wire=four_wire)
            found[four_wire] = fill_factor(r.sweep(points=101), r.bench.smu.read_voltage())
        assert found[True] == pytest.approx(r.truth()["ff"], abs=0.002)
        assert found[False] < found[True] - 0.08


@every_smu
def test_the_limit_in_force_is_the_one_asked_for(smu):
    with rig(smu=smu) as r:
        r.light_up(current_limit_a=0.105)
        r.bench.smu.read_voltage()  # on a 2400, :MEAS? here would put the limit back to 105 µA
        curve = r.sweep()
        assert curve.in_compliance[:30].all() and not curve.in_compliance.all()
        assert curve.current[:30] == pytest.approx(-0.105, rel=1e-3)
        assert r.sweep(current_range_a=0.02).current[0] == pytest.approx(-0.02, rel=1e-3)
        assert r.sweep().current[0] == pytest.approx(-0.105, rel=1e-3)


@pytest.mark.parametrize(
    ("smu", "most_a"),
    [("keithley2400", 1.05), ("keithley2420", 3.15), ("keithley2440", 5.25), ("keithley2450", 1.05),
     ("keithley2460", 7.35), ("keithley2600", 3.0), ("b2900", 3.03), ("keithley2410", 1.05), ("keithley2425", 3.15),
     ("keithley2430", 3.15), ("keithley2461", 7.35), ("keithley2470", 1.05), ("keithley2651a", 20.0)],
)  # fmt: skip
def test_a_limit_beyond_the_model_is_refused_before_the_output_goes_on(smu, most_a):
    with rig(smu=smu) as r:
        with pytest.raises(BenchError, match=f"the most is {most_a:g} A"):
            r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=most_a + 0.1)
        assert not r.sim.state().output_on
        r.light_up(current_limit_a=most_a)
        assert not r.sweep(points=3).in_compliance.any()


@every_driver
@pytest.mark.parametrize("error_drops_message", [True, False])
def test_a_setting_that_the_instrument_rejects_is_reported(smu, error_drops_message):
    with rig(smu=smu, timeout_s=QUICK_S, error_drops_message=error_drops_message) as r:
        r.light_up()
        with pytest.raises(BenchError, match="out of range"):
            r.sweep(nplc=99)
        assert not r.sim.state().cell_loaded


@every_smu
def test_nothing_is_read_while_the_output_is_off(smu):
    with rig(smu=smu) as r:
        r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        before = r.sim.state()
        with pytest.raises(BenchError, match="output is off"):
            r.bench.smu.read_voltage()
        assert r.sim.state().commands == before.commands
        assert not before.output_on and not before.cell_loaded


@every_smu
def test_a_voltage_limit_below_voc_gives_no_number(smu):
    with rig(smu=smu) as r:
        r.light_up(voltage_limit_v=0.5)
        with pytest.raises(BenchError, match="limit is below Voc"):
            r.bench.smu.read_voltage()
        with pytest.raises(BenchError, match="passes the voltage limit"):
            r.sweep()


@every_smu
def test_stop_ends_a_long_sweep_within_a_second(smu):
    with rig(smu=smu) as r:
        r.light_up()
        clock = r.bench.clock
        stop_s = clock.now() + 5

        def interrupt():
            if clock.now() > stop_s:
                raise Stopped

        clock.interrupt = interrupt
        with pytest.raises(Stopped):
            r.sweep(delay_s=10)
        assert not r.sim.state().cell_loaded
        assert r.bench.make_safe() == []
        assert clock.now() < stop_s + 1
        assert not r.sim.state().live


@every_driver
@pytest.mark.parametrize("shutter", ["sc10", "smu-line"])
def test_a_burst_shows_the_light_arriving_and_the_cell_warming(smu, shutter):
    with rig(smu=smu, shutter=shutter) as r:
        r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        r.bench.smu.open_circuit()
        dark_v_oc = r.truth()["v_oc"]
        burst = r.bench.record_opening(0.5)
        lit = burst.voltage > 0.3
        assert np.argmax(lit) > 5 and burst.time_s[-1] - burst.time_s[lit][0] > 0.5
        assert len(burst.time_s) / burst.time_s[-1] > 1900
        assert burst.voltage.max() == pytest.approx(dark_v_oc, abs=4e-4)
        assert burst.voltage[-50:].mean() < dark_v_oc - 1e-3
        assert r.sim.state().shutter_open and not r.sim.state().cell_loaded


def test_a_long_burst_fits_the_buffer():
    with rig() as r:
        r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        burst = r.bench.record_opening(10)
        assert burst.time_s[-1] > 10 and 2000 < len(burst.time_s) <= 2500


@every_smu
def test_each_sweep_runs_under_its_own_limit_however_far_that_is_from_the_last(smu):
    with rig(smu=smu) as r:
        r.light_up()
        for limit_a in (0.5, 2e-5, 0.05, 0.5, 1e-4):
            expected_a = min(limit_a, r.truth()["i_sc"])
            assert -r.sweep(points=3, current_range_a=limit_a).current[0] == pytest.approx(expected_a, rel=0.01)


@pytest.mark.parametrize(("smu", "finest_a"), [("keithley2400", 1e-6), ("keithley2420", 1e-5), ("keithley2460", 1e-6)])
def test_a_limit_below_the_finest_range_is_raised_to_it(smu, finest_a):
    with rig(smu=smu) as r:
        r.light_up()
        assert -r.sweep(points=3, current_range_a=1e-10).current[0] == pytest.approx(finest_a, rel=0.01)


@every_driver
def test_settings_between_an_instruments_steps_are_taken(smu):
    with rig(smu=smu) as r:
        r.light_up()
        assert len(r.sweep(delay_s=0.000125, nplc=0.025).voltage) == 41


@pytest.mark.parametrize("smu", [*SMUS, "keithley2430", "keithley2651a"])
def test_what_another_program_left_behind_changes_no_result(smu):
    with rig(smu=smu, smu_left_over=True) as r:  # the vacuum is on its lines, so it is not reset
        exercise(r)
        assert r.sweep(current_range_a=0.02).in_compliance[:30].all() and r.notices == []


def test_a_small_limit_is_reached_from_a_large_range_that_was_left():
    with rig(smu_left_over=True) as r:
        r.light_up(current_limit_a=2e-4)
        assert -r.sweep(points=3).current[0] == pytest.approx(2e-4, rel=0.01)


@pytest.mark.parametrize("settings", [{"smu_mode": "old-firmware"}, {"smu_mode": "emulation", "shutter": "smu-line"}])
def test_an_old_2400_and_a_2450_that_poses_as_one_work_their_lines(settings):
    with rig(**settings) as r:
        exercise(r)
        assert ["emulation" in notice for notice in r.notices] == [True] * (settings["smu_mode"] == "emulation")


def test_a_bench_file_that_names_pin_8_still_loads():
    with simulate(smu_mode="old-firmware") as sim:
        file = changed(sim.bench_file, "smu", options={"enable_line": "output-enable", "terminals": "rear"})
        with connect(file, notice=print) as bench:
            assert bench.vacuum.is_holding() and bench.smu.options.terminals == "rear"


@pytest.mark.parametrize(("smu", "most_a"), [("keithley2400", 0.105), ("keithley2450", 0.105), ("b2900", 0.105)])
def test_the_limit_stays_inside_the_power_envelope(smu, most_a):
    with rig(smu=smu) as r:
        r.light_up(voltage_limit_v=30)
        curve = r.bench.smu.sweep(np.array([25.0, 0.0]), nplc=0.1, delay_s=0.001)
        assert curve.current == pytest.approx([most_a, -most_a], rel=0.01)
        assert not r.sweep(points=3).in_compliance.any()
