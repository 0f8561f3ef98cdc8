"""One pass through everything that a procedure asks of a bench, checked against the simulator's truth."""

import numpy as np
import pytest

from pvlab.errors import LinkError


def exercise(rig):
    """Raises BenchError if a fault stops it, and AssertionError if it was handed a wrong number."""
    bench, sim = rig.bench, rig.sim
    if bench.vacuum:
        bench.vacuum.engage()
        assert bench.vacuum.is_holding()
    bench.smu.configure(four_wire=True, voltage_limit_v=2.0, current_limit_a=0.5)
    bench.smu.open_circuit()
    bench.plate.set_temperature(23.5)
    bench.clock.sleep(2)
    assert bench.plate.temperature() == pytest.approx(sim.state().plate_c, abs=0.06)
    bench.plate.check_alarms()
    assert (sim.state().plate_on, sim.state().set_point_c) == (True, 23.5)
    assert bench.smu.read_voltage() == pytest.approx(0, abs=1e-3)
    try:
        burst = bench.record_opening(0.1)
    except LinkError:  # a burst is never repeated by the driver
        bench.set_light(False)
        burst = bench.record_opening(0.1)
    assert burst.voltage[0] == pytest.approx(0, abs=2e-3)
    assert burst.voltage[-1] == pytest.approx(rig.truth()["v_oc"], abs=3e-3)
    assert bench.smu.read_voltage() == pytest.approx(rig.truth()["v_oc"], abs=5e-4)
    for levels in (np.linspace(0, 0.6, 20), np.linspace(0.6, 0, 20)):  # the second must not be the first again
        curve = bench.smu.sweep(levels, nplc=0.1, delay_s=0.001)
        assert curve.voltage == pytest.approx(levels, abs=5e-4)
        assert -curve.current[np.argmin(levels)] == pytest.approx(rig.truth()["i_sc"], rel=3e-3)
    if bench.monitor:
        assert bench.monitor.read() == pytest.approx(0.08, rel=3e-3)
    assert not sim.state().cell_loaded
