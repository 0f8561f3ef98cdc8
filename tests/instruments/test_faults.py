"""A passing fault is retried and told. A lasting one raises, and whatever can be reached ends safe."""

import random

import pytest

from pvlab.errors import BenchError, LinkError
from pvlab.simulation import LINK_FAULTS
from tests.instruments.exercise import exercise
from tests.instruments.rig import QUICK_S, rig

BENCHES = [
    {"monitor": "34401a"},
    {"smu": "keithley2450", "plate": "keithley2510", "shutter": "smu-line"},
    {"smu": "keithley2600", "plate": "meerstetter", "shutter": "uniblitz"},
    {"smu": "b2900", "plate": "julabo", "shutter": "none"},
    {"smu": "keithley2410", "smu_link": "prologix", "plate": "tc720", "shutter": "serial"},
    {"smu": "keithley2651a", "plate": "linkam"},
    {"smu": "keithley2470", "plate": "lakeshore336", "smu_link": "prologix", "plate_link": "prologix"},
    {"smu": "keithley2461", "plate": "pymeasure"},
]


@pytest.mark.parametrize("kind", LINK_FAULTS)
@pytest.mark.parametrize("twins", BENCHES, ids=lambda twins: twins.get("smu", "keithley2400"))
def test_a_passing_link_fault_at_a_random_command_changes_no_result(twins, kind):
    command = random.Random(f"{twins}{kind}").randint(1, 110)
    with rig(**twins, timeout_s=QUICK_S, fault=f"{kind}@{command}cmd") as r:
        exercise(r)
        assert r.bench.make_safe() == []
        assert r.sim.state().faults_struck == (kind,)
        assert not r.sim.state().live


@pytest.mark.parametrize("kind", LINK_FAULTS)
def test_a_passing_fault_is_told_and_a_lasting_one_names_what_is_unconfirmed(kind):
    with rig(timeout_s=QUICK_S) as r:
        r.light_up()
        r.bench.plate.set_temperature(24)
        r.sim.inject(kind, role="smu")
        assert r.bench.smu.read_voltage() == pytest.approx(r.truth()["v_oc"], abs=3e-4)
        assert "The SMU" in r.notices[0]
        r.bench.smu.link.timeout_s = 0.02  # from here on every wait runs out
        r.sim.inject(kind, role="smu", lasting=True)
        with pytest.raises(LinkError, match="failed 3 times"):
            r.bench.smu.read_voltage()
        (doubt,) = r.bench.make_safe()
        assert "the SMU's output is off" in doubt
        # Where only the replies fail, the command to switch off still gets through.
        assert r.sim.state().live == ({"smu"} if kind in ("silence", "dropped") else set())
        assert r.sim.state().unreachable == {"smu"}


@pytest.mark.parametrize("kind", LINK_FAULTS)
def test_a_toggle_is_not_undone_by_its_retry(kind):
    with rig(timeout_s=QUICK_S) as r:
        r.bench.shutter.close()
        r.sim.inject(kind, at_command=r.sim.state().commands + 2)  # the `ens` behind `ens?`
        r.bench.shutter.open()
        assert r.sim.state().shutter_open and r.notices


def test_a_stuck_shutter_is_waited_for_once_and_else_the_lamp_gives_darkness():
    with rig() as r:
        r.sim.inject("stuck_shutter")
        r.bench.set_light(True)
        assert r.sim.state().irradiance_w_m2 == 1000 and "stuck" in r.notices[0]
        r.sim.inject("stuck_shutter", lasting=True)
        (doubt,) = r.bench.make_safe()
        assert "the shutter is closed" in doubt
        assert r.sim.state().shutter_open and r.sim.state().irradiance_w_m2 == 0


def test_a_burst_that_never_started_is_reported_as_lost_and_not_taken_in_the_light():
    with rig(timeout_s=QUICK_S) as r:
        r.light_up()
        r.bench.set_light(False)
        r.bench.record_opening(0.1)  # leaves readings that must not come back as the next burst's
        r.bench.set_light(False)
        r.bench.smu.start = lambda first="": None
        with pytest.raises(LinkError, match="transient was lost"):
            r.bench.record_opening(0.1)


def test_a_lifted_probe_gives_no_voltage_and_no_current():
    with rig() as r:
        r.light_up()
        r.sim.inject("lifted_probe", lasting=True)
        with pytest.raises(BenchError, match="probe has lifted"):
            r.bench.smu.read_voltage()
        assert abs(r.sweep().current).max() < 1e-4


def test_a_failed_lamp_darkens_cell_and_monitor():
    with rig(monitor="34401a", fault="failed_lamp@10s:lasting") as r:
        r.light_up()
        assert r.bench.monitor.read() > 0.07
        r.bench.clock.sleep(10)
        assert r.bench.monitor.read() < 1e-4 and abs(r.bench.smu.read_voltage()) < 1e-3
