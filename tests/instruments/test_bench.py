import socket
import subprocess
import sys

import pytest

from pvlab.config._toml_files import save_toml
from pvlab.errors import BenchError, InputError, Stopped
from pvlab.instruments import connect
from pvlab.instruments._transport.addresses import canonical
from tests.instruments.exercise import exercise
from tests.instruments.rig import PLATES, QUICK_S, SMUS, changed, rig, simulate


def opened(bench_file, **options):
    return connect(bench_file, notice=lambda _: None, **options)


@pytest.mark.parametrize(("smu", "plate"), list(zip(SMUS * 2, PLATES, strict=True)))
def test_a_bench_found_live_is_made_safe_and_then_works(smu, plate):
    # The 2400 is also left with five reply fields and a trigger count of 10.
    with rig(smu=smu, plate=plate, start_live=True) as r:
        assert len([notice for notice in r.notices if "Making it safe" in notice]) == 3
        assert not r.sim.state().live and not r.sim.state().cell_loaded
        exercise(r)


@pytest.mark.parametrize("smu", SMUS)
def test_a_sweep_left_running_by_a_dead_program_is_ended_on_connecting(smu):
    with simulate(smu=smu, shutter="smu-line") as sim:
        with opened(sim.bench_file) as bench:
            bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
            bench.set_light(True)
            bench.smu._load_sweep([0.1] * 100, 1.0, 10.0, 0.5)
            bench.smu.start()
        assert sim.state().cell_loaded and sim.state().shutter_open
        with opened(sim.bench_file) as bench:
            assert not sim.state().live and bench.clock.now() < 5


def test_connecting_switches_nothing_on():
    with rig() as r:
        assert not r.sim.state().live and not r.sim.state().lamp_on and r.notices == []
        assert r.bench.simulated and set(r.bench.identities) == {"smu", "plate", "shutter", "lamp", "vacuum"}


def test_three_users_in_a_row_get_instruments_that_take_one_client():
    with simulate(one_client=True) as sim:
        for _ in range(3):
            with opened(sim.bench_file) as bench:
                assert bench.plate.temperature() == pytest.approx(23, abs=0.02)


def test_simulated_benches_leave_no_lock_files(tmp_path, monkeypatch):
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path))
    with rig():
        assert list((tmp_path / "locks").iterdir())
    assert not list((tmp_path / "locks").iterdir())


def test_a_mistyped_address_is_called_that():
    with (
        simulate() as sim,
        pytest.raises(InputError, match="not a VISA address"),
        opened(changed(sim.bench_file, "smu", resource="GPIB-24")),
    ):
        pass


def test_simulated_time_is_refused_with_a_real_instrument():
    with simulate() as sim:
        sim._bench.twins["smu"].identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1212298,C30"
        with pytest.raises(InputError, match=r"Remove \[clock\]"), opened(sim.bench_file):
            pass


def test_every_failed_connection_is_reported_at_once():
    with simulate(timeout_s=QUICK_S, start_live=True) as sim, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        nowhere = f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        file = changed(sim.bench_file, "plate", resource=nowhere)
        file = changed(file, "shutter", driver="sc11")
        file = changed(file, "lamp", options={"max_sun": 2})
        with pytest.raises(InputError) as raised, opened(file):
            pass
        for words in (nowhere, "power, cable and address", "sc10, uniblitz, serial, smu-line", "Did you mean max_suns"):
            assert words in str(raised.value)
        assert not sim.state().output_on


def test_an_instrument_with_another_terminator_is_named_with_what_to_check():
    with simulate(timeout_s=QUICK_S) as sim:
        # The SC10 waits for a CR that the lamp's driver never sends.
        file = changed(sim.bench_file, "lamp", resource=sim.bench_file.shutter.resource)
        with (
            pytest.raises(InputError, match=r"lamp \(Oriel VeraSol at TCPIP.*no reply.*Commands end in LF"),
            opened(file.model_copy(update={"shutter": None})),
        ):
            pass


def test_the_wrong_instrument_at_an_address_is_named():
    with (
        simulate() as sim,
        pytest.raises(InputError, match="calls itself 'KEITHLEY INSTRUMENTS"),
        opened(changed(sim.bench_file, "smu", driver="b2900")),
    ):
        pass


def test_two_bench_files_for_one_instrument_collide():
    with rig() as r:
        alias = r.sim.bench_file.smu.resource.replace("TCPIP0::127.0.0.1", "TCPIP::localhost")
        with (
            pytest.raises(InputError, match=r"in use.*holds the smu"),
            opened(changed(r.sim.bench_file, "smu", resource=alias)),
        ):
            pass
    assert canonical("COM3") == canonical("asrl3::instr") == canonical("ASRLCOM3::INSTR") != canonical("COM4")


def test_the_lock_dies_with_its_process(tmp_path):
    script = (
        "import sys; from pvlab.config.bench import load_bench; from pvlab.instruments import connect\n"
        "with connect(load_bench(sys.argv[1]), notice=print): print('held', flush=True); input()"
    )
    with simulate() as sim:
        save_toml(tmp_path / "bench.toml", sim.bench_file)
        command = [sys.executable, "-c", script, tmp_path / "bench.toml"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
            assert holder.stdout.readline() == "held\n"
            with pytest.raises(InputError, match="in use"), opened(sim.bench_file):
                pass
            holder.kill()
        with opened(sim.bench_file) as bench:
            assert bench.make_safe() == []


def test_making_safe_is_deaf_to_stop():
    def interrupt():
        raise Stopped

    with rig(plate="julabo") as r:
        r.light_up()
        r.bench.plate.set_temperature(30)
        r.bench.clock.interrupt = interrupt
        assert r.bench.make_safe() == []
        assert not r.sim.state().live and r.bench.clock.interrupt is interrupt


@pytest.mark.parametrize("smu", SMUS)
@pytest.mark.parametrize(("opens_on", "holds_on"), [("low", "high"), ("high", "low")])
def test_setting_up_never_opens_a_shutter_or_releases_a_vacuum_on_the_lines(smu, opens_on, holds_on):
    with rig(smu=smu, shutter="smu-line", shutter_opens_on=opens_on, vacuum_holds_on=holds_on) as r:
        r.bench.vacuum.engage()
        r.bench.lamp.switch(True)
        r.bench.clock.sleep(1)
        before = r.sim.state()
        r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        assert r.sim.state().junction_c == pytest.approx(before.junction_c, abs=1e-3)
        exercise(r)
        assert r.bench.make_safe() == []
        after = r.sim.state()
        assert after.vacuum_holds and after.vacuum_releases == before.vacuum_releases and not after.live


@pytest.mark.parametrize("smu", SMUS)
def test_the_vacuum_switch_shows_a_lost_vacuum(smu):
    with rig(smu=smu) as r:
        r.light_up()
        r.sim.inject("lost_vacuum")
        assert not r.bench.vacuum.is_holding()
        r.bench.clock.sleep(4)
        assert r.sim.state().junction_c > 28
        r.bench.vacuum.engage()
        assert r.bench.vacuum.is_holding() and r.bench.smu.read_voltage() > 0.6


def test_a_model_without_digital_outputs_cannot_take_a_shutter():
    with pytest.raises(InputError, match="no digital outputs"), rig(smu="keithley2401", shutter="smu-line"):
        pass


def test_the_lamp_holds_its_level_and_refuses_what_it_cannot_give():
    with rig(shutter="none") as r:
        r.bench.lamp.set_irradiance(215)
        assert r.sim.state().irradiance_w_m2 == 0
        r.bench.set_light(True)
        assert r.sim.state().irradiance_w_m2 == pytest.approx(215)
        with pytest.raises(BenchError, match="range is 10 to 1200"):
            r.bench.lamp.set_irradiance(1300)
        r.bench.lamp.range_w_m2 = (10, 5000)  # a bench file that promises too much
        with pytest.raises(BenchError, match=r"reads 0\.215 suns, not 2"):
            r.bench.lamp.set_irradiance(2000)


def test_a_bench_with_neither_shutter_nor_lamp_driver_says_so():
    with rig(shutter="none", lamp="manual", vacuum="manual") as r:
        assert not r.bench.can_switch_light and r.bench.vacuum is None
        with pytest.raises(BenchError, match="cannot switch the light"):
            r.bench.set_light(False)


def test_the_wire_log_holds_every_byte_and_spares_other_files(tmp_path):
    with simulate() as sim:
        with opened(sim.bench_file, wire_log=tmp_path / "wire.log") as bench:
            bench.shutter.is_live()
        lines = [line.split("\t") for line in (tmp_path / "wire.log").read_text(encoding="ascii").splitlines()[1:]]
        assert [line[1:] for line in lines if line[1] == "shutter"][-2:] == [
            ["shutter", ">", r"closed?\r"],
            ["shutter", "<", r" closed?\r1\r>"],
        ]
        assert [float(line[0]) for line in lines] == sorted(float(line[0]) for line in lines)
        (tmp_path / "notes.txt").write_text("mine", encoding="ascii")
        with pytest.raises(InputError, match="not a wire log"), opened(sim.bench_file, wire_log=tmp_path / "notes.txt"):
            pass


def test_a_stale_simulated_bench_file_says_what_to_do():
    with simulate() as sim:
        pass
    with pytest.raises(InputError, match="pvlab sim"), opened(sim.bench_file):
        pass
