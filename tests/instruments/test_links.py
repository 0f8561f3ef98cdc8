"""Addresses, serial settings, GPIB adapters, and replies that take long."""

import os
from types import SimpleNamespace

import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits

from pvlab.config.bench import Connection
from pvlab.errors import BenchError, Stopped
from pvlab.instruments import connect
from pvlab.instruments._plates.julabo import Julabo
from pvlab.instruments._transport import addresses
from pvlab.instruments._transport.link import Link
from pvlab.instruments._transport.visa import VisaWire
from pvlab.instruments._transport.wire_log import WireEntry
from pvlab.instruments._transport.wiring import Wiring
from tests.instruments.exercise import exercise
from tests.instruments.rig import QUICK_S, changed, rig, simulate, twin_of

needs_pty = pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")


@pytest.mark.parametrize(
    ("written", "name"),
    [
        *(
            (port, "ASRL3::INSTR")
            for port in ("COM3", " com3 ", "ASRLCOM3::INSTR", "COM3::INSTR", r"\\.\COM3", "COM3:")
        ),
        ("/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"),
        ("GPIB0::24::INSTR", "GPIB0::24::INSTR"),
        ("COMPUTER", "COMPUTER"),
    ],
)
def test_ports_are_written_as_people_know_them(written, name):
    assert addresses.visa_name(written) == name


@pytest.mark.parametrize(
    ("written", "name"),
    [
        *((port, "ASRL5::INSTR") for port in ("COM5", "ASRL5::INSTR", "PRLGX-ASRL::5::INTFC")),
        ("PRLGX-ASRL0::/dev/ttyUSB0::INTFC", "ASRL/dev/ttyUSB0::INSTR"),
        *((host, "TCPIP0::localhost::1234::SOCKET") for host in ("localhost", "PRLGX-TCPIP::localhost::INTFC")),
        ("127.0.0.1:4000", "TCPIP0::127.0.0.1::4000::SOCKET"),
    ],
)
def test_so_are_prologix_adapters(written, name):
    assert addresses.adapter_name(written) == name


@given(st.binary(max_size=40), st.sampled_from("<>!"))
def test_any_bytes_come_back_from_a_line_of_the_wire_log(data, direction):
    entry = WireEntry(1.5, "smu", direction, data)
    assert WireEntry.from_line(entry.to_line()) == entry and "\n" not in entry.to_line()


def test_the_bench_file_changes_only_the_serial_settings_that_it_names():
    stated = Connection(driver="julabo", stop_bits=2, handshake="none")
    assert addresses.serial_settings(Julabo.serial, stated) == {
        "baud_rate": 4800,
        "data_bits": 7,
        "parity": Parity.even,
        "stop_bits": StopBits.two,
        "flow_control": ControlFlow.none,
    }


@needs_pty
def test_serial_settings_reach_the_port():
    import termios

    with simulate(smu_link="serial", smu_baud_rate=57600, reply_ending="cr") as sim:
        device = sim._bench.cables["smu"].device
        file = changed(sim.bench_file, "smu", resource=device, stop_bits=2, handshake="xon-xoff", parity="none")
        with connect(file, notice=print), open(device, "rb", buffering=0) as port:  # noqa: PTH123
            input_flags, _, control_flags, _, speed, *_ = termios.tcgetattr(port)
        assert (speed, bool(control_flags & termios.CSTOPB), bool(input_flags & termios.IXON)) == (
            termios.B57600,
            True,
            True,
        )


def test_two_instruments_share_a_prologix_without_bus_errors_or_wear():
    with rig(smu_link="prologix", plate_link="prologix", plate="keithley2510") as r:
        exercise(r)
        assert r.bench.make_safe() == [] and r.notices == []
        assert r.sim._bench.ends["prologix"].saves == 0
        assert not twin_of(r.sim, "smu").errors and not twin_of(r.sim, "plate").errors


def test_a_prologix_is_asked_again_while_a_2400_runs_on():
    with rig(speed=1, smu_link="prologix", smu_slowness=3) as r:
        r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        assert len(r.sweep(points=5, delay_s=0.1).voltage) == 5 and r.notices == []


@pytest.mark.parametrize("baud_rate_is_stated", [True, False])
def test_at_9600_baud_a_transient_keeps_the_cell_lit_for_under_20_s(baud_rate_is_stated):
    with simulate(smu_baud_rate=9600) as sim:
        file = sim.bench_file if baud_rate_is_stated else changed(sim.bench_file, "smu", baud_rate=None)
        with connect(file, notice=print) as bench:
            bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
            began_s, burst = bench.clock.now(), bench.record_opening(1.0)
            assert bench.clock.now() - began_s < 20 and burst.time_s[-1] > 1.0


def test_the_watch_goes_on_while_a_reply_takes_many_time_outs_to_arrive():
    with rig(speed=1, timeout_s=0.5) as r:
        r.bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        turns = []
        r.bench.smu.watch = lambda: turns.append(r.bench.smu.in_step)
        burst = r.bench.record_opening(0.15)  # over 2 s of numbers
        assert len(burst.time_s) > 500 and turns.count(False) >= 6 and r.notices == []


@pytest.mark.parametrize("link", ["socket", "prologix", pytest.param("serial", marks=needs_pty)])
@pytest.mark.parametrize("error", [Stopped(), BenchError("The plate is running away.")], ids=type)
def test_stop_or_the_watch_ends_a_fetch_half_way_and_the_next_reply_is_right(link, error):
    with rig(speed=1, smu_link=link, smu_baud_rate=115200 if link == "serial" else 1_000_000) as r:
        smu, turns = r.bench.smu, []
        smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)

        def watch():
            turns.append(smu.in_step)
            if turns.count(False) == 2:  # in the middle of a reply
                raise error

        smu.watch = watch
        with pytest.raises(type(error)) as raised:
            r.bench.record_opening(0.5)
        assert raised.value is error
        assert smu.read_voltage() == pytest.approx(r.truth()["v_oc"], abs=3e-4)
        assert r.bench.make_safe() == []


class Bus:
    """A VISA session on GPIB or USB, whose messages end without a terminator."""

    def __init__(self, reply, *, has_status=True):
        self.reply, self.has_status, self.session = reply, has_status, 1
        self.asked_for, self.polls, self.is_closed = [], 0, False

    def read_bytes(self, count, chunk_size, break_on_termchar):
        self.asked_for.append(count)
        piece, self.reply = self.reply[:count], self.reply[count:]
        return piece

    def read_stb(self):
        self._unless_plain()
        self.polls += 1
        return 16 * (self.polls > 3)

    def clear(self):
        self._unless_plain()

    def close(self):
        self.is_closed = True

    def _unless_plain(self):
        if not self.has_status:
            raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)


@pytest.fixture
def link_to(monkeypatch):
    def make(bus, resource):
        manager = SimpleNamespace(open_resource=lambda *_, **__: bus, visalib=None)
        monkeypatch.setattr(pyvisa, "ResourceManager", lambda _: manager)
        wiring = Wiring(lambda _, name, serial: VisaWire(name, serial, "@py"))
        return Link("smu", Connection(driver="any", resource=resource, timeout_s=QUICK_S), serial={}, wiring=wiring)

    return make


@pytest.mark.parametrize("has_status", [True, False])
def test_on_a_bus_the_status_byte_is_polled_and_a_long_reply_is_read_in_small_pieces(link_to, has_status):
    bus = Bus(b"1," * 10_000, has_status=has_status)
    assert link_to(bus, "GPIB0::24::INSTR").read(timeout_s=5) == "1," * 10_000
    assert max(bus.asked_for) <= 4096 and bus.polls == 4 * has_status


def test_a_usb_link_without_a_device_clear_stays_open(link_to):
    bus = Bus(b"", has_status=False)
    link = link_to(bus, "USB0::0x05E6::0x2450::1::INSTR")
    link.device_clear()
    assert link.is_open and not bus.is_closed


def test_usb_works_in_the_default_install():
    import libusb_package
    from pyvisa_py.sessions import Session

    assert libusb_package.get_library_path() is not None
    assert Session.get_session_class(pyvisa.constants.InterfaceType.usb, "INSTR").__name__ == "USBInstrSession"
