"""A controller's own safety set-up is respected, and is as the lab left it afterwards."""

import pytest

from pvlab.config._toml_files import with_changes
from pvlab.errors import BenchError, InputError
from pvlab.instruments import check_bench, connect
from tests import runs
from tests.instruments.rig import PLATES_WITH_LIMITS, QUICK_S, changed, on_server, refusal, rig, simulate, twin_of

with_limits = pytest.mark.parametrize("plate", PLATES_WITH_LIMITS)


def die(bench):
    """As a killed program: nothing more is sent."""
    bench.plate.disconnect = bench.plate._give_back = lambda: None


@with_limits
def test_limits_are_only_narrowed_and_are_put_back(plate):
    notices = []
    with simulate(plate=plate, controller_lowest_c=-40, controller_highest_c=50) as sim:
        own_c = sim.state().plate_limits_c
        with connect(sim.bench_file, notice=notices.append) as bench:  # its file allows -20 to 100 °C
            lowest_c, highest_c = sim.state().plate_limits_c
            assert highest_c == pytest.approx(50, abs=0.1) and lowest_c in (-20, -273.15)
            with pytest.raises(BenchError, match="may not go to 60"):
                bench.plate.set_temperature(60)
        assert sim.state().plate_limits_c == pytest.approx(own_c, abs=0.06)
    assert "tighter limits of its own" in notices[0]


def test_a_recipe_beyond_the_controllers_own_limits_is_refused_before_anything_is_on(tmp_path):
    with runs.rig(tmp_path, controller_highest_c=50) as bench:
        with pytest.raises(InputError, match=r"cannot reach 49.5 °C: its controller's own limits.* -19 to 49 °C"):
            bench.run(runs.recipe_of((25, 49.5)))
        assert bench.live_parts() == set()


@with_limits
def test_after_a_kill_the_next_connection_puts_the_labs_limits_back(plate):
    with simulate(plate=plate) as sim:
        own_c = sim.state().plate_limits_c
        with connect(sim.bench_file, notice=print) as bench:
            bench.plate.set_temperature(30)
            die(bench)
        assert sim.state().plate_limits_c[1] == pytest.approx(100, abs=0.1)
        check_bench(sim.bench_file)
        assert sim.state().plate_limits_c == pytest.approx(own_c, abs=0.06)


def test_a_limit_that_the_lab_changed_after_a_kill_is_the_labs():
    with simulate() as sim:
        with connect(sim.bench_file, notice=print) as bench:
            die(bench)
        on_server(sim, lambda: setattr(twin_of(sim, "plate").plate, "highest_c", 45.0))
        check_bench(sim.bench_file)
        assert sim.state().plate_limits_c[1] == 45


def test_a_plate_that_is_left_on_keeps_the_narrow_limits():
    with rig() as r:
        r.bench.plate.set_temperature(30)
        r.bench.plate.disconnect()
        assert r.sim.state().plate_limits_c == (-20, 100) and "keeps pvlab's settings" in r.notices[0]


def test_a_2510s_protection_is_switched_on_and_then_off_again():
    with simulate(plate="keithley2510", controller_highest_c=50) as sim:
        values = twin_of(sim, "plate").values
        values["protected"] = False
        with connect(sim.bench_file, notice=print):
            assert (sim.state().plate_limits_c, values["protected"]) == ((-20, 100), True)
        assert (sim.state().plate_limits_c, values["protected"]) == ((-50, 50), False)


@pytest.mark.parametrize("plate", ["arroyo", "julabo", "tc720"])
def test_a_controller_may_keep_its_limits_in_whole_degrees(plate):
    with simulate(plate=plate, whole_degree_limits=True) as sim:
        file = with_changes(sim.bench_file, {"limits.dew_point_c": 9.3}, source="test")
        with connect(file, notice=print) as bench:
            assert sim.state().plate_limits_c[0] in (11, 12) and bench.plate_limits_c[0] >= 11.3


@pytest.mark.parametrize(
    "settings",
    [
        {"plate": "meerstetter"},
        {"plate": "meerstetter", "mecom_new_firmware": True},
        {"plate": "meerstetter", "plate_mode": "live-enable"},
        {"plate": "tc720"},
        {"plate": "lakeshore336"},
    ],
    ids=str,
)
@pytest.mark.parametrize("moment", ["heating", "afterwards"])
def test_a_power_cut_never_brings_the_output_back_on(settings, moment):
    with simulate(start_live=True, **settings) as sim:  # last saved as on
        with connect(sim.bench_file, notice=print) as bench:
            bench.plate.set_temperature(40)
            bench.clock.sleep(5)
            assert sim.state().plate_on
            if moment == "heating":
                on_server(sim, twin_of(sim, "plate").cut_power)
                assert not sim.state().plate_on
            assert bench.make_safe() == []
        on_server(sim, twin_of(sim, "plate").cut_power)
        assert not sim.state().plate_on


def test_a_meerstetter_found_off_but_saved_as_on_is_saved_as_off():
    with simulate(plate="meerstetter") as sim:
        twin = twin_of(sim, "plate")
        twin.flash[2010], twin.saves_to_flash = 1, False
        with connect(sim.bench_file, notice=print):
            pass
        on_server(sim, twin.cut_power)
        assert not sim.state().plate_on and not twin.saves_to_flash


@pytest.mark.parametrize(
    ("plate", "count", "switch"),
    [("meerstetter", "saves", "saves_to_flash"), ("tc720", "eeprom_writes", "writes_eeprom")],
)
def test_set_points_do_not_wear_the_memory_and_saving_is_on_again_afterwards(plate, count, switch):
    with simulate(plate=plate) as sim:
        twin = twin_of(sim, "plate")
        with connect(sim.bench_file, notice=print) as bench:
            before = getattr(twin, count)
            for step in range(10):
                bench.plate.set_temperature(24 + step / 10)
                bench.clock.sleep(1)
            bench.make_safe()
            assert getattr(twin, count) == before
        assert on_server(sim, lambda: getattr(twin, switch))


@pytest.mark.parametrize(("mode", "enable"), [("wired-enable", 3), ("live-enable", 2)])
def test_a_meerstetters_way_of_being_enabled_stays(mode, enable):
    with simulate(plate="meerstetter", plate_mode=mode) as sim:
        faults = [f.message for f in check_bench(sim.bench_file, rehearse=True) if f.verdict == "fault"]
        assert twin_of(sim, "plate").enable == enable
    assert ["enable pin" in fault for fault in faults] == [True] * (mode == "wired-enable")


@pytest.mark.parametrize(("own_s", "off_within_s"), [(0.0, 91), (20.0, 21)])
def test_a_meerstetters_watchdog_switches_it_off_when_the_computer_dies(own_s, off_within_s):
    with rig(plate="meerstetter") as r:
        twin_of(r.sim, "plate").watchdog_s = own_s
        r.bench.arm_watchdog()
        r.bench.plate.set_temperature(60)
        r.bench.clock.sleep(off_within_s - 2)
        assert r.sim.state().plate_on
        r.bench.clock.sleep(2)
        assert not r.sim.state().plate_on
        with pytest.raises(BenchError, match="watchdog"):
            r.bench.plate.check_alarms()


def test_a_run_arms_the_watchdog_and_disarms_it(tmp_path):
    with runs.rig(tmp_path, plate="meerstetter") as bench:
        twin, seen = twin_of(bench.simulator, "plate"), set()
        results = bench.run(runs.recipe_of((25,)), lambda _: seen.add((twin.plate.on, twin.watchdog_s > 0)))
        assert results.status == "finished" and (True, True) in seen and (True, False) not in seen
        assert twin.watchdog_s == 0


@pytest.mark.parametrize(
    "status",
    [
        "-20 WARNING: CLEAN CONDENSOR OR CHECK COOLING WATER CIRCUIT OF REFRIGERATOR",
        "-21 WARNING: COMPRESSOR STAGE 1 DOES NOT WORK",
        "-26 WARNING: STAND-BY PLUG IS MISSING",
        "-40 NIVEAU LEVEL WARNUNG",
    ],
)
def test_a_circulators_warning_is_told_once_and_it_runs_on(status):
    with rig(plate="julabo", julabo_status=status) as r:
        r.bench.plate.set_temperature(30)
        for _ in range(3):
            r.bench.plate.check_alarms()
        assert [status in notice for notice in r.notices] == [True]


@pytest.mark.parametrize(
    "status", ["-01 LOW LEVEL ALARM", "-12 TEMPERATURE MEASUREMENT ALARM", "-14 EXCESS TEMPERATURE PROTECTOR ALARM"]
)
def test_a_circulators_alarm_is_named(status):
    with rig(plate="julabo", julabo_status=status) as r, pytest.raises(BenchError, match=f"alarm {status}"):
        r.bench.plate.check_alarms()


def test_a_circulators_complaint_about_one_command_is_no_alarm():
    with rig(plate="julabo", julabo_status="-13 WARNING : VALUE EXCEEDS TEMPERATURE LIMITS") as r:
        r.bench.plate.check_alarms()
        assert r.notices == []


def test_an_older_circulators_heating_power_is_never_taken_for_a_temperature():
    with simulate(plate="julabo", julabo_older_commands=True, controller_highest_c=70, timeout_s=QUICK_S) as sim:
        assert 'commands = "usual" or "older"' in refusal(
            changed(sim.bench_file, "plate", options={"sensor": "external"})
        )
        file = changed(sim.bench_file, "plate", options={"sensor": "external", "commands": "older"})
        with connect(file, notice=print) as bench:
            assert bench.plate.temperature() == pytest.approx(23, abs=0.02) and bench.plate_limits_c == (-20, 70)


@pytest.mark.parametrize("mode", ["usual", "celsius", "ramp"])
def test_a_lake_shore_gets_its_set_point_in_its_own_units(mode):
    with rig(plate="lakeshore335", plate_mode=mode) as r:
        for set_point_c in (35, 30):
            r.bench.plate.set_temperature(set_point_c)
            r.bench.clock.sleep(5)
        r.bench.clock.sleep(200)
        assert r.sim.state().plate_c == pytest.approx(30, abs=0.05) and r.notices == []


@pytest.mark.parametrize(
    ("plate", "attribute", "value", "words"),
    [("lakeshore336", "heater_fault", 1, "heater is disconnected"), ("linkam", "errors", 4, "overload")],
)
def test_a_heaters_fault_is_named(plate, attribute, value, words):
    with rig(plate=plate) as r:
        r.bench.plate.set_temperature(30)
        setattr(twin_of(r.sim, "plate"), attribute, value)
        with pytest.raises(BenchError, match=words):
            r.bench.plate.check_alarms()


def test_panels_are_freed_on_leaving():
    with simulate(monitor="34401a") as sim:
        with connect(sim.bench_file, notice=print):
            assert twin_of(sim, "monitor").is_remote
        assert not on_server(sim, lambda: twin_of(sim, "monitor").is_remote)
