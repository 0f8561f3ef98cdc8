"""Outages, resets, pressed keys, changed digits and freezes: the run goes on rightly, or stops, and says why."""

import os
import select
import socket
import sys
import threading
import time

import numpy as np
import pytest

from pvlab.errors import BenchError, InputError, SettingsChanged, SwitchedOff
from pvlab.instruments import connect
from pvlab.procedures._events import Progress, Reading
from pvlab.running import manual_bench
from tests.instruments import rig as instruments
from tests.instruments.rig import changed, on_server, twin_of
from tests.runs import cause_of, on_phase, recipe_of, rig

SMUS = ["keithley2400", "keithley2450", "keithley2600", "b2900"]
PHASES = ["Measuring how", "Settling", "Catching", "Cooling", "Sweeping"]
needs_terminals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


class UsbAdapter:
    """A serial port that leads to a twin, and that can drop off the bus. Its name is a link, as udev makes them."""

    def __init__(self, link, resource):
        self.link, self._port = link, int(resource.split("::")[2])
        self.plug()

    def plug(self):
        import tty

        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.device = os.ttyname(self._ends[1])
        self.link.symlink_to(self.device)
        self._is_plugged = True
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def unplug(self):
        self._is_plugged = False
        self._thread.join()
        self.link.unlink()
        for end in self._ends:
            os.close(end)

    def _carry(self):
        with socket.create_connection(("127.0.0.1", self._port)) as twin:
            twin.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._is_plugged:
                for ready in select.select([self._ends[0], twin], [], [], 0.01)[0]:
                    if ready is twin:
                        os.write(self._ends[0], twin.recv(4096))
                    else:
                        twin.sendall(os.read(self._ends[0], 4096))


@needs_terminals
def test_a_usb_adapter_that_drops_off_the_bus_for_a_moment_costs_nothing(tmp_path):
    def drop_out():
        adapter.unplug()
        back_at_s.append(bench.simulator.state().time_s + 1.5)

    def replug_in_time():
        while not back_at_s or bench.simulator.state().time_s < back_at_s[0]:
            time.sleep(0.005)
        adapter.plug()

    back_at_s = []
    with rig(tmp_path) as bench:
        adapter = UsbAdapter(tmp_path / "usb-arroyo", bench.bench.plate.resource)
        bench.bench = changed(changed(bench.bench, "plate", resource=str(adapter.link)), "clock", speed=100)
        threading.Thread(target=replug_in_time, daemon=True).start()
        try:
            bench.assert_true(bench.run(recipe_of([25]), on_phase("Cooling", drop_out)), 1)
        finally:
            adapter.unplug()
    assert "waits up to 60 s" in bench.told() and "answers again" in bench.told()


@needs_terminals
def test_a_port_is_locked_under_each_of_its_names(tmp_path):
    with instruments.simulate() as first, instruments.simulate() as second:
        adapter = UsbAdapter(tmp_path / "usb-arroyo", first.bench_file.plate.resource)
        try:
            with connect(changed(first.bench_file, "plate", resource=adapter.device), notice=print) as bench:
                bench.plate.set_temperature(30)
                by_link = changed(second.bench_file, "plate", resource=f"ASRL{adapter.link}::INSTR")
                with pytest.raises(InputError, match="another pvlab holds the plate"), connect(by_link, notice=print):
                    pass
                assert first.state().plate_on
        finally:
            adapter.unplug()


@pytest.mark.parametrize("role", ["smu", "plate", "shutter", "lamp", "monitor"])
def test_an_outage_of_most_of_a_minute_is_ridden_out(tmp_path, role):
    with rig(tmp_path, timeout_s=0.05, outage_s=45, monitor="34401a") as bench:
        bench.assert_true(bench.run(recipe_of([25]), bench.strike("Cooling", "outage", role=role)), 1)
    assert "answers again" in bench.told()


def test_while_the_smu_is_away_it_is_dark_and_the_plate_is_watched(tmp_path):
    def fail():
        bench.simulator.inject("outage", role="smu")
        bench.simulator.inject("runaway", lasting=True)

    with rig(tmp_path, timeout_s=0.05, outage_s=50) as bench:
        results = bench.run(recipe_of([25]), on_phase("Cooling", fail))
        assert (cause_of(results), bench.live_parts()) == ("plate_runaway", set())
    assert not bench.heard(Reading)[-1].shutter_open and bench.heard(Reading)[-1].plate_c < 36


def test_the_bench_file_says_how_long_an_outage_may_be_and_switching_off_is_tried_as_long_again(tmp_path):
    with rig(tmp_path, timeout_s=0.05, outage_s=8) as bench:
        bench.limit(outage_s=5)
        results = bench.run(recipe_of([25]), bench.strike("Cooling", "outage", role="plate"))
        assert (cause_of(results), results.failure_details.unconfirmed, bench.live_parts()) == ("link", (), set())


def test_a_link_that_fails_again_and_again_ends_the_run(tmp_path):
    def listen(event):
        if isinstance(event, Progress) and event.phase.startswith("Settling"):
            bench.simulator.inject("outage", role="plate")
        if len(bench.heard(Progress)) > 40:
            bench.control.stop()

    with rig(tmp_path, timeout_s=0.03) as bench:
        results = bench.run(recipe_of([25]), listen)
        assert (cause_of(results), bench.live_parts()) == ("link", set()) and "times in a row" in results.failure


@pytest.mark.parametrize(("smu", "phase"), [*zip(SMUS * 2, PHASES, strict=False), ("keithley2400", "Catching")])
def test_a_power_cycled_smu_is_set_up_again_and_the_step_repeated(tmp_path, smu, phase):
    with rig(tmp_path, smu=smu, timeout_s=0.05, outage_s=0, shutter="smu-line", vacuum_holds_on="low") as bench:
        results = bench.run(recipe_of([25]), bench.strike(phase, "power_cycle", role="smu"))
        bench.assert_true(results, 1)
    assert "The SMU" in bench.told() and "was reset" in bench.told() and "because" not in bench.told()


@pytest.mark.parametrize(("smu", "phase"), list(zip(SMUS * 2, PHASES, strict=False)))
def test_an_output_that_somebody_switches_off_stays_off(tmp_path, smu, phase):
    with rig(tmp_path, smu=smu, timeout_s=0.05) as bench:
        results = bench.run(recipe_of([25]), bench.strike(phase, "output_key", role="smu"))
        assert (cause_of(results), results.devices[0].curves, bench.live_parts()) == ("output_switched_off", (), set())


@pytest.mark.parametrize("smu", SMUS)
@pytest.mark.parametrize("after_s", [0, 0.5])
def test_settings_are_confirmed_before_and_after_each_sweep_and_burst(smu, after_s):
    def to_two_wires():
        twin = twin_of(r.sim, "smu")
        if smu == "keithley2600":
            twin.attributes["sense"] = 0
        else:
            twin.values.update({key: False for key in twin.values if key.startswith("four wire")})

    with instruments.rig(smu=smu) as r:
        for measure in (lambda: r.sweep(nplc=1), lambda: r.bench.record_opening(1.0)):
            r.light_up()
            began_s, world = r.sim.state().time_s, r.sim._bench.world
            on_server(r.sim, lambda: world.at(world.now + after_s, to_two_wires) or world.advance_to(world.now))  # noqa: B023
            with pytest.raises(SettingsChanged):
                measure()
            assert after_s or r.sim.state().time_s < began_s + 0.4
        r.light_up()
        r.sim.inject("output_key", role="smu", at_s=r.sim.state().time_s + after_s)
        with pytest.raises(SwitchedOff):
            r.sweep(nplc=1)
        assert not r.sim.state().output_on


@pytest.mark.parametrize(
    ("role", "phase"), [("lamp", "Settling"), ("lamp", "Cooling"), ("shutter", "Cooling"), ("monitor", "Settling")]
)
def test_another_reset_instrument_is_named_and_the_vacuum_is_not_blamed(tmp_path, role, phase):
    with rig(tmp_path, timeout_s=0.05, outage_s=0, monitor="34401a", meter_needs_remote=False) as bench:
        bench.assert_true(bench.run(recipe_of([25]), bench.strike(phase, "power_cycle", role=role)), 1)
    assert f"The {role}" in bench.told() and "was reset" in bench.told() and "vacuum" not in bench.told()


@pytest.mark.parametrize(
    ("name", "value", "words"), [("set_point_c", 58.0, "set point"), ("highest_c", 140.0, "limits")]
)
def test_a_controller_changed_at_its_panel_during_a_long_wait_is_put_right(tmp_path, name, value, words):
    def turn_the_knob(event):
        if isinstance(event, Reading) and event.set_point_c == 60 and not turned:
            turned.append(on_server(bench.simulator, lambda: setattr(bench.simulator._bench.world.plate, name, value)))
        if words in bench.told() and len(turned) == 1:
            turned.append(bench.heard(Reading)[-1].plate_c)

    turned = []
    with rig(tmp_path) as bench:
        bench.assert_true(bench.run(recipe_of([60]), turn_the_knob), 1)
    assert turned[1] < 30


@pytest.mark.parametrize("seed", range(4))
def test_a_changed_digit_never_reaches_a_sweep_or_a_transient(seed):
    def spoil_next_long_reply():
        injector = r.sim._bench.injector
        twin, work, spoilt = twin_of(r.sim, "smu"), twin_of(r.sim, "smu").work, []

        def spoiling(message):
            reply = yield from work(message)
            if reply and len(reply) > 1000 and not spoilt:
                fields = reply.split(",")
                at = 4 * injector._random.randrange(len(fields) // 8, len(fields) // 4)
                fields[at] = fields[at][:3] + str((int(fields[at][3]) + 1) % 10) + fields[at][4:]  # by 10 mV
                spoilt.append(reply := ",".join(fields))
            return reply

        twin.work = spoiling

    with instruments.rig(seed=seed) as r:
        r.light_up()
        spoil_next_long_reply()
        assert r.sweep().voltage == pytest.approx(np.linspace(0, 0.69, 41), abs=1e-3)
        r.bench.set_light(False)
        spoil_next_long_reply()
        burst = r.bench.record_opening(0.5)
        assert np.abs(np.diff(burst.voltage[burst.time_s > 0.2])).max() < 1e-3


def test_a_changed_digit_in_one_reading_of_voc_disturbs_nothing(tmp_path):
    def spoil_every_ninth():
        twin, work, readings = twin_of(bench.simulator, "smu"), twin_of(bench.simulator, "smu").work, []

        def spoiling(message):
            reply = yield from work(message)
            if message.startswith(":READ?"):
                readings.append(reply)
                return reply[:1] + "7" + reply[2:] if len(readings) % 9 == 0 else reply
            return reply

        twin.work = spoiling

    with rig(tmp_path) as bench:
        bench.assert_true(bench.run(recipe_of([25]), on_phase("Cooling", spoil_every_ninth)), 1)
    assert bench.told() == ""


@pytest.mark.parametrize("plate", ["arroyo", "meerstetter"])
def test_after_an_hours_freeze_that_is_what_is_said(tmp_path, plate):
    def freeze():
        world = bench.simulator._bench.world
        on_server(bench.simulator, lambda: world.advance_to(world.now + 3700))

    with rig(tmp_path, plate=plate) as bench:
        results = bench.run(recipe_of([45]), on_phase("Settling", freeze))
        if plate == "arroyo":
            bench.assert_true(results, 1)
        else:  # a controller that has tripped stays off
            assert "watchdog" in results.failure and bench.live_parts() == set()
    assert "stood still for 370" in bench.told()


def test_a_limit_that_tripped_during_a_freeze_is_not_overridden(tmp_path):
    def freeze():
        world = bench.simulator._bench.world
        for is_running_away in (True, False):
            on_server(bench.simulator, lambda on=is_running_away: world.set_fault("runaway", on))
            on_server(bench.simulator, lambda: world.advance_to(world.now + 2000))

    with rig(tmp_path) as bench:
        results = bench.run(recipe_of([25]), on_phase("Cooling", freeze))
    assert "upper temperature limit" in results.failure


def test_manual_control_rides_out_an_outage_and_stops_for_an_output_key(tmp_path):
    notices = []
    with rig(tmp_path, timeout_s=0.05) as bench:
        with (
            pytest.raises(BenchError) as raised,
            manual_bench(recipe_of(), bench=bench.bench, notice=notices.append) as hand,
        ):
            hand.set_plate(30)
            bench.simulator.inject("outage", role="plate")
            assert hand.read().set_point_c == 30
            bench.simulator.inject("output_key", role="smu")
            hand.read()
        assert (raised.value.cause, bench.live_parts()) == ("output_switched_off", set())
    assert any("answers again" in notice for notice in notices)


def test_a_bench_without_shutter_or_lamp_refuses_to_switch_the_light():
    with instruments.rig(shutter="none", lamp="manual") as r, pytest.raises(BenchError, match="cannot switch"):
        r.bench.set_light(False)


def test_a_listener_that_waits_an_hour_for_its_user_is_no_freeze_and_no_fault_of_the_plate(tmp_path, monkeypatch):
    def wait_once_the_plate_heats(event):
        if isinstance(event, Reading) and event.set_point_c == 45 and not waited_s:
            world = bench.simulator._bench.world
            on_server(bench.simulator, lambda: world.advance_to(world.now + 3700))
            waited_s.append(3700)

    waited_s, calendar = [], time.time
    monkeypatch.setattr(time, "time", lambda: calendar() + sum(waited_s))
    with rig(tmp_path) as bench:
        bench.assert_true(bench.run(recipe_of([45]), wait_once_the_plate_heats), 1)
    assert bench.told() == ""
