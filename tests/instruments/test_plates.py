"""The contract that every plate controller's driver keeps."""

import pytest

from pvlab.errors import BenchError
from tests.instruments.rig import HEATERS, PLATES, PLATES_WITH_LIMITS, QUICK_S, rig

every_plate = pytest.mark.parametrize("plate", PLATES)


@every_plate
@pytest.mark.parametrize("target_c", [30.0, 0.0, -10.0])
def test_the_plate_reaches_its_set_point_and_reports_what_it_measures(plate, target_c):
    target_c += 20 * (plate in HEATERS)  # above their block
    with rig(plate=plate, plate_slew_k_s=0.5) as r:
        r.bench.plate.set_temperature(target_c)
        assert r.bench.plate.temperature() == pytest.approx(23, abs=0.5)
        r.bench.clock.sleep(900 if plate in ("julabo", *HEATERS) else 150)
        assert r.bench.plate.temperature() == pytest.approx(target_c, abs=0.05)
        r.bench.plate.check_alarms()


@every_plate
def test_the_sensor_reads_without_switching_the_plate_on(plate):
    with rig(plate=plate) as r:
        r.bench.plate.set_temperature(24)
        r.bench.plate.switch_off()
        assert r.bench.plate.temperature() == pytest.approx(r.sim.state().plate_c, abs=0.06)
        r.bench.plate.check_alarms()
        assert not r.sim.state().plate_on and not r.bench.plate.is_live()


@pytest.mark.parametrize("plate", PLATES_WITH_LIMITS)
def test_limits_are_written_into_the_controller_and_stop_a_runaway_without_the_pc(plate):
    with rig(plate=plate) as r:
        assert r.sim.state().plate_limits_c == pytest.approx((-273.15 if plate in HEATERS else -20, 100), abs=0.1)
        r.bench.plate.set_limits(10, 26)
        with pytest.raises(BenchError, match=r"limits are 10 to 2(6|5\.9)"):
            r.bench.plate.set_temperature(26.5)
        r.bench.plate.set_temperature(24)
        r.sim.inject("runaway", lasting=True)
        r.bench.clock.sleep(120)
        assert not r.sim.state().plate_on and r.sim.state().plate_c < 26.5
        r.bench.plate.temperature()
        with pytest.raises(BenchError):
            r.bench.plate.check_alarms()
        with pytest.raises(BenchError):
            r.bench.plate.set_temperature(24)
        assert not r.sim.state().plate_on


@every_plate
def test_an_open_sensor_is_waited_out_once_and_never_read_as_a_number(plate):
    with rig(plate=plate) as r:
        r.sim.inject("open_sensor")
        assert r.bench.plate.temperature() == pytest.approx(r.sim.state().plate_c, abs=0.02)
        assert "sensor is open" in r.notices[-1]
        r.sim.inject("open_sensor", lasting=True)
        with pytest.raises(BenchError, match="sensor is open"):
            r.bench.plate.temperature()


@every_plate
def test_a_late_reply_is_never_taken_for_the_next_answer(plate):
    with rig(plate=plate, plate_slew_k_s=1, timeout_s=QUICK_S) as r:
        r.bench.plate.set_temperature(80)
        r.bench.clock.sleep(10)
        r.sim.inject("late", role="plate")
        for _ in range(3):
            assert r.bench.plate.temperature() == pytest.approx(r.sim.state().plate_c, abs=0.07)
            r.bench.clock.sleep(3)
        assert "Trying again" in r.notices[-1]


@every_plate
@pytest.mark.parametrize("kind", ["garbled", "cut"])
def test_off_gets_through_even_when_no_reply_does(plate, kind):
    with rig(plate=plate) as r:
        r.bench.plate.set_temperature(30)
        r.bench.plate.link.timeout_s = 0.02  # from here on every wait runs out
        r.sim.inject(kind, role="plate", lasting=True)
        r.bench.make_safe()
        assert not r.sim.state().plate_on
