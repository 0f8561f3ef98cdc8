"""Driver and twin were written together, so each is also checked against something that was not."""

import os
import re
import select
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import pyvisa

from pvlab.errors import InputError
from pvlab.instruments import connect
from pvlab.instruments._plates import linkam, tc720
from pvlab.instruments._plates.meerstetter import frame
from tests.instruments.exercise import exercise
from tests.instruments.rig import Rig, changed, simulate

LIT = {"shutter": "none", "lamp": "manual", "lamp_noise": 0, "contact_w_m2k": 1e6, "lead_resistance_ohm": 0}


def port_of(table):
    return int(table.resource.split("::")[2])


@contextmanager
def qcodes_client(module, name, smu):
    drivers = pytest.importorskip(f"qcodes.instrument_drivers.{module}")
    with (
        simulate(smu=smu, **LIT) as sim,
        closing(getattr(drivers, name)("smu", sim.bench_file.smu.resource, visalib="@py")) as client,
    ):
        yield client, sim.true_key_points(23.0, 1000.0)


def test_qcodes_reads_voc_and_isc_from_the_2400():
    with qcodes_client("Keithley", "Keithley2400", "keithley2400") as (smu, truth):
        smu.mode("CURR")
        smu.curr(0)
        smu.output(True)
        assert smu.volt() == pytest.approx(truth["v_oc"], abs=1e-4)
        smu.compliancei(0.5)
        smu.mode("VOLT")
        smu.volt(0)
        smu.output(True)  # the change of function switched it off
        assert smu.curr() == pytest.approx(-truth["i_sc"], rel=1e-4)
        assert smu.ask(":SYST:ERR?").startswith("0,")


def test_qcodes_reads_voc_and_a_sweep_from_the_2450():
    with qcodes_client("Keithley", "Keithley2450", "keithley2450") as (smu, truth):
        smu.source.function("current")
        smu.source.current(0)
        smu.sense.function("voltage")
        smu.output_enabled(True)
        assert smu.sense.voltage() == pytest.approx(truth["v_oc"], abs=1e-4)
        smu.source.function("voltage")
        smu.source.limit(0.5)
        smu.sense.function("current")
        smu.source.sweep_setup(0, truth["v_mp"], 3)
        currents = smu.sense._measure_sweep()  # the public `sweep` fails QCoDeS's own shape check
        assert currents[[0, 2]] == pytest.approx([-truth["i_sc"], -truth["i_mp"]], rel=1e-3)
        assert smu.ask(":SYST:ERR?").startswith("0,")


def test_qcodes_reads_voc_and_isc_from_the_2600():
    with qcodes_client("Keithley", "Keithley2602B", "keithley2600") as (smu, truth):
        smu.smua.mode("current")
        smu.smua.curr(0)
        smu.smua.output("on")
        assert smu.smua.volt() == pytest.approx(truth["v_oc"], abs=1e-4)
        smu.smua.mode("voltage")
        smu.smua.volt(0)
        assert smu.smua.curr() == pytest.approx(-truth["i_sc"], rel=1e-4)
        assert float(smu.ask("errorqueue.count")) == 0


def test_qcodes_reads_voc_and_isc_from_the_b2900():
    with qcodes_client("Keysight", "KeysightB2962A", "b2900") as (smu, truth):
        smu.ch1.source_mode("current")
        smu.ch1.source_current(0)
        smu.ch1.enable("on")
        assert smu.ch1.voltage() == pytest.approx(truth["v_oc"], abs=1e-4)
        smu.ch1.current_limit(0.5)
        smu.ch1.source_mode("voltage")
        assert smu.ch1.current() == pytest.approx(-truth["i_sc"], rel=1e-4)


@contextmanager
def lewis_device(device, protocol):
    pytest.importorskip("lewis")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    adapter = f"{protocol}: {{bind_address: 127.0.0.1, port: {port}}}"
    command = [sys.executable, "-m", "lewis", device, "-p", adapter, "-e", "100", "-c", "0.02", "-o", "none"]
    with subprocess.Popen(command) as lewis:
        try:
            while lewis.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"TCPIP0::127.0.0.1::{port}::SOCKET"
        finally:
            lewis.kill()


def test_the_julabo_driver_runs_lewiss_circulator():
    notices = []
    with lewis_device("julabo", "julabo-version-1") as resource, simulate(speed=1) as sim:
        file = changed(sim.bench_file, "plate", driver="julabo", resource=resource, options={"commands": "older"})
        with connect(file, notice=notices.append) as bench:
            assert "JULABO FP50" in bench.identities["plate"] and "on its panel" in notices[-1]
            assert bench.plate.temperature() == 24.0
            bench.plate.set_temperature(25.5)
            bench.clock.sleep(0.5)
            bench.plate.check_alarms()
            assert bench.plate.is_live() and bench.plate.temperature() == pytest.approx(25.5, abs=0.01)
            assert bench.make_safe() == [] and not bench.plate.is_live()


def test_the_linkam_driver_runs_lewiss_stage():
    with lewis_device("linkam_t95", "stream") as resource, simulate(speed=1) as sim:
        file = changed(sim.bench_file, "plate", driver="linkam", resource=resource)
        for _ in range(2):  # the second time, after a stop
            with connect(file, notice=print) as bench:
                for set_point_c in (30.5, 21.0):  # cooling, its status begins with a space
                    bench.plate.set_temperature(set_point_c)
                    readings_c = (bench.clock.sleep(0.05) or bench.plate.temperature() for _ in range(400))
                    assert set_point_c in readings_c
                    bench.plate.check_alarms()
                assert bench.make_safe() == []
                bench.clock.sleep(0.2)
                assert not bench.plate.is_live()


def test_qcodes_reads_and_sets_the_lake_shore():
    drivers = pytest.importorskip("qcodes.instrument_drivers.Lakeshore")
    with (
        simulate(plate="lakeshore336", sensor_noise_k=0) as sim,
        closing(drivers.LakeshoreModel336("plate", sim.bench_file.plate.resource, visalib="@py")) as client,
    ):
        assert client.A.temperature() == pytest.approx(273.15 + sim.state().plate_c, abs=0.01)
        assert (client.A.sensor_status(), client.A.units(), client.output_1.mode()) == ("OK", "kelvin", "closed_loop")
        client.output_1.setpoint(310)
        client.output_1.output_range("high")
        assert (sim.state().set_point_c, sim.state().plate_on) == (36.85, True)


def test_pyvisa_pys_own_prologix_client_reads_through_the_adapter():
    with simulate(smu_link="prologix") as sim:
        manager, port = pyvisa.ResourceManager("@py"), sim.bench_file.smu.prologix.split("::")[2]
        with (
            closing(manager.open_resource(f"PRLGX-TCPIP0::127.0.0.1::{port}::INTFC")),
            closing(manager.open_resource("GPIB0::24::INSTR")) as smu,
        ):
            smu.write(":SOUR:VOLT +1.5E-1")
            assert float(smu.query(":SOUR:VOLT?")) == 0.15
            assert smu.query(":SYST:ERR?").startswith("0,")


def test_tc720_frames_have_the_manuals_bytes():
    assert [tc720.frame("01"), tc720.frame("1c", 2500), tc720.frame("1c", -150)] == [
        "*01000021",
        "*1c09c494",
        "*1cff6af7",
    ]
    assert tc720.parse_reply("*09c400^") == 2500


def test_linkam_temperatures_have_the_manuals_digits():
    assert [linkam.parse_status(f"\x01\x80\x80\x80\x80\x80{text}\r").temperature_c for text in ("F858", "3A98")] == [
        -196,
        1500,
    ]


def test_a_mecom_frame_has_the_bytes_that_pymecom_sends():
    assert frame(1, 0x9ABC, "?VR03E801") == "#019ABC?VR03E8012CFA"


def test_what_the_drivers_send_has_the_manuals_bytes(tmp_path):
    with (
        simulate(plate="meerstetter", shutter="uniblitz") as sim,
        connect(sim.bench_file, notice=print, wire_log=tmp_path / "log") as bench,
    ):
        bench.plate.set_temperature(25.0)
        bench.set_light(True)
    log = (tmp_path / "log").read_text(encoding="ascii")
    assert re.search(r"plate\t>\t#00....VS0BB80141C80000....\\r\n", log)
    assert re.search(r"plate\t>\t#00....VS006C0100000001", log)  # no more saving to flash
    assert "shutter\t>\tA\n" in log and "shutter\t>\t@\n" in log and "lamp\t>\tOUTPUT ON\\n\n" in log


@contextmanager
def pseudo_terminal(port):
    """A serial port whose far end is a twin."""
    pty, tty = pytest.importorskip("pty"), pytest.importorskip("tty")
    near, far = pty.openpty()
    tty.setraw(far)
    done = threading.Event()

    def carry():
        with socket.create_connection(("127.0.0.1", port)) as twin:
            twin.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not done.is_set():
                ready, _, _ = select.select([near, twin], [], [], 0.02)
                if near in ready:
                    twin.sendall(os.read(near, 4096))
                if twin in ready:
                    os.write(near, twin.recv(1024))

    thread = threading.Thread(target=carry, name="pvlab-serial-cable")
    thread.start()
    try:
        yield f"ASRL{os.ttyname(far)}::INSTR", far
    finally:
        done.set()
        thread.join()
        os.close(near)
        os.close(far)


def test_the_shutter_works_through_a_serial_port():
    termios = pytest.importorskip("termios")
    with simulate() as sim, pseudo_terminal(port_of(sim.bench_file.shutter)) as (resource, port):
        notices = []
        with connect(changed(sim.bench_file, "shutter", resource=resource), notice=notices.append) as bench:
            assert termios.tcgetattr(port)[4] == termios.B9600
            exercise(Rig(sim, bench, notices))
            assert notices == []


def test_a_silent_serial_port_names_its_settings():
    with (
        simulate(fault="silence@0s:plate:lasting") as sim,
        pseudo_terminal(port_of(sim.bench_file.plate)) as (resource, _),
    ):
        file = changed(sim.bench_file, "plate", resource=resource, timeout_s=0.05)
        with pytest.raises(InputError, match=r"plate.*ASRL.*baud_rate 38400.*CR LF"), connect(file, notice=print):
            pass


class LakeShore(socketserver.StreamRequestHandler):
    def handle(self):
        state = self.server.state
        for line in self.rfile:
            header, _, argument = line.decode().strip().partition(" ")
            if header.endswith("?"):
                self.wfile.write(f"{state[header[:-1]]}\r\n".encode())
            else:
                state[header] = argument.split(",")[-1]


def test_the_manuals_own_driver_controls_a_plate(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "how-to" / "own-driver.md").read_text(encoding="utf-8")
    source = re.search(r"```python\n(# my_lab\.py.*?)```", manual, re.DOTALL)[1]
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers" / "my_lab.py").write_text(source, encoding="utf-8")
    with socketserver.TCPServer(("127.0.0.1", 0), LakeShore) as server, simulate(speed=1) as sim:
        server.state = {"*IDN": "LSCI,MODEL336,1,2.9", "RANGE": "0", "KRDG": "+298.150", "INTYPE": "2,1,3,1,1"}
        threading.Thread(target=server.handle_request, name="pvlab-lake-shore", daemon=True).start()
        resource = f"TCPIP0::127.0.0.1::{server.server_address[1]}::SOCKET"
        table = {"driver": "my_lab:LakeShore336", "resource": resource, "options": {"heater_range": 2}}
        with connect(changed(sim.bench_file, "plate", **table), notice=print) as bench:
            bench.plate.set_temperature(40)
            assert bench.plate.temperature() == pytest.approx(25)
            assert (server.state["SETP"], server.state["RANGE"], server.state["TLIMIT"]) == ("313.15", "2", "373.15")
            assert bench.make_safe() == [] and server.state["RANGE"] == "0"


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        ("no_such_module:X", "cannot be loaded"),
        ("pathlib:Path", "must be a subclass"),
        ("pvlab.instruments:Driver", "lacks is_live"),
    ],
)
def test_a_class_that_is_no_driver_is_refused(driver, words):
    with (
        simulate() as sim,
        pytest.raises(InputError, match=words),
        connect(changed(sim.bench_file, "plate", driver=driver), notice=print),
    ):
        pass
