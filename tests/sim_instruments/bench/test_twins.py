"""The twins as a plain socket client meets them, with replies taken from the manuals."""

import socket
from contextlib import contextmanager
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvlab.instruments._plates.meerstetter import frame
from sim_instruments.bench import TWINS, VirtualBench
from sim_instruments.cells import make_cell
from sim_instruments.model.world import World
from sim_instruments.settings import Settings, SmuName

LIT = {"shutter": "none", "lamp": "manual", "lamp_noise": 0}


class Talker:
    def __init__(self, bench, link):
        self.state, self.link, self._lines = bench.state, link, link.makefile("rb")

    def tell(self, message):
        self.link.sendall(message.encode() + b"\n")

    def ask(self, message):
        self.tell(message)
        return self._lines.readline().decode().strip()

    def raw(self, message, count):
        self.link.sendall(message)
        return self._lines.read(count)


@contextmanager
def talk(role="smu", **settings):
    bench = VirtualBench(make_cell("perc"), Settings(**settings), seed=0, real_time=False, idle_speed=0)
    try:
        with socket.create_connection(("127.0.0.1", bench.server.port_numbers[role]), timeout=10) as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            yield Talker(bench, link)
    finally:
        bench.stop()
    assert bench.server.failure is None


@pytest.mark.parametrize(
    ("message", "code"),
    [
        (":SENS:VOLTS:PROT 2", -113),
        (":SENS:CURR:PROT 5", -222),
        (":READ?", 803),
        (":SENS:CURR:RANG 1", 824),
        (":SENS:CURR:PROT 1;:SENS:CURR:RANG 1;:SOUR:FUNC CURR;:SENS:CURR:PROT 0.0009", 822),
        (":SENS:VOLT:RANG 2", 823),
        (':SENS:FUNC "RES";:SENS:RES:MODE AUTO;:SENS:VOLT:PROT 2', 825),
        (":SENS:CURR:PROT 1;:SOUR:LIST:VOLT 30;:SOUR:VOLT:MODE LIST;:OUTP ON;:INIT", 826),
        (":OUTP ON;:SOUR:FUNC CURR;:READ?", 803),
        (":TRAC:POIN 2501", -222),
        (":TRAC:FEED:CONT NEXT;:TRAC:FEED SENS", 800),
        (":OUTP ON;:ARM:COUN 2;:TRIG:COUN 2000;:INIT", -221),
        (":SOUR:LIST:VOLT " + ",".join(["0.1"] * 101), -223),
    ],
    ids=lambda value: str(value)[:24],
)
def test_the_2400_refuses_in_silence_and_queues_the_error(message, code):
    with talk() as smu:
        smu.tell(message)
        assert int(smu.ask(":SYST:ERR?").split(",")[0]) == code
        assert smu.ask(":SYST:ERR?") == '0,"No error"'


def test_the_error_queue_is_ten_deep():
    with talk() as smu:
        smu.tell("\n".join([":NONSENSE"] * 12))
        assert [smu.ask("SYST:ERR?")[:4] for _ in range(11)] == ["-113"] * 9 + ["-350", '0,"N']


def test_scpi_forms_paths_and_compound_messages():
    with talk() as smu:
        assert (
            smu.ask(":*RST;sense1:current:dc:protection:level 0.25; lev?;:SENS:CURR:PROT?;\r")
            == "+2.500000E-01;+2.500000E-01"
        )
        smu.tell(":BAD;:SENS:CURR:PROT 0.5")
        assert smu.ask(":CURR:PROT?") == "+2.500000E-01"


def test_off_loads_a_lit_cell_unless_it_is_high_impedance():
    with talk(**LIT) as smu:
        assert smu.state().cell_loaded
        smu.tell(":OUTP:SMOD HIMP")
        assert not smu.state().cell_loaded


def test_measure_switches_the_output_on_and_restores_the_limit():
    with talk(**LIT) as smu:
        _, current, resistance, _, status = map(float, smu.ask(":SENS:CURR:PROT 0.5;:MEAS:CURR?").split(","))
        assert smu.state().output_on and current == pytest.approx(-105e-6, rel=1e-3)
        assert resistance == 9.91e37 and int(status) & 8


def test_a_range_below_voc_draws_current_and_fields_keep_their_order():
    with talk(**LIT) as smu:
        setup = ':SOUR:FUNC CURR;:SENS:FUNC "VOLT";:SENS:VOLT:RANG 0.2;:FORM:ELEM STAT, CURR, VOLT;:OUTP ON'
        voltage, current, status = map(float, smu.ask(f"{setup};:READ?").split(","))
        assert voltage == pytest.approx(0.21, abs=1e-4) and current < -0.1 and int(status) >> 16 & 1


def test_a_running_2400_holds_back_all_but_abort():
    with talk(shutter="smu-line") as smu:
        smu.tell(":OUTP ON;:TRIG:COUN 1000;:INIT\n:OUTP OFF\n:SOUR2:TTL 14")
        assert smu.state().output_on
        assert smu.ask(":ABOR\n:OUTP?") == "0" and smu.state().time_s < 1
        assert smu.ask(":OUTP ON;:INIT\n*STB?") == "0" and smu.state().time_s > 50


@pytest.mark.parametrize(("nplc", "fixed", "stepped"), [(0.01, 2081, 1551), (0.1, 510, 470), (1, 59, 58)])
def test_the_2400_reads_at_its_data_sheets_rates(nplc, fixed, stepped):
    with talk() as smu:
        smu.tell(f":SYST:AZER OFF;:SOUR:DEL 0;:SENS:CURR:NPLC {nplc};:FORM:ELEM TIME;:TRIG:COUN 300;:OUTP ON")
        for mode, rate in (("FIX", fixed), ("SWE", stepped)):
            times = [float(field) for field in smu.ask(f":SOUR:VOLT:MODE {mode};:READ?").split(",")]
            assert 299 / (times[-1] - times[0]) == pytest.approx(rate, rel=0.02)


def test_the_2400_answers_a_clear_and_loses_what_follows_it_at_once():
    with talk() as smu:
        assert smu.raw(b"\x03:SOUR:VOLT 1\n", 5) == b"DCL\x11\n"
        assert float(smu.ask(":SOUR:VOLT?")) == 0


def test_the_2400_takes_22_s_to_send_2100_readings_of_five_fields():
    with talk() as smu:
        smu.ask(":SYST:AZER OFF;:SENS:CURR:NPLC 0.01;:TRIG:COUN 2100;:OUTP ON;:INIT;*OPC?")
        began_s = smu.state().time_s
        assert smu.ask(":FETC?").count(",") == 5 * 2100 - 1
        assert smu.state().time_s - began_s == pytest.approx(22, rel=0.1)


def test_a_2450_list_keeps_the_limit_that_it_was_made_under():
    with talk(smu="keithley2450", **LIT) as smu:
        smu.tell(":SOUR:VOLT:ILIM 0.001;:SOUR:LIST:VOLT 0,0;:SOUR:VOLT:ILIM 0.5;:SOUR:SWE:VOLT:LIST 1,0,1,OFF")
        assert float(smu.ask(":SOUR:VOLT:ILIM?")) == 0.5
        assert float(smu.ask(':INIT;*WAI;:TRAC:DATA? 1,1,"defbuffer1"')) == pytest.approx(-0.001, rel=1e-3)


def test_the_prologix_starts_by_reading_after_every_command():
    with talk("prologix", smu_link="prologix") as adapter:
        assert adapter.ask("++addr 24\n:OUTP OFF\n:SYST:ERR?").startswith("-420")


def test_the_tc720_answers_the_manuals_frames():
    with talk("plate", plate="tc720") as plate:
        assert plate.raw(b"*1c09c494\r", 8) == b"*09c400^"
        assert plate.raw(b"*1c09c495\r", 8) == b"*XXXX60^"


def test_the_linkam_hears_nothing_before_its_first_t():
    with talk("plate", plate="linkam", sensor_noise_k=0) as plate:
        assert plate.raw(b"S\rT\r", 11) == b"\x01\x80\x80\x80\x80\x8000E6\r"


def test_a_2450_sweep_ends_at_the_limit_by_default_and_senses_per_function():
    with talk(smu="keithley2450", **LIT) as smu:
        assert smu.ask(":SOUR:SWE:VOLT:LIN 0,0.7,11;:INIT;*WAI;:TRAC:ACT?") == "1"
        assert smu.ask(':SENS:VOLT:RSEN ON;:SENS:CURR:RSEN?;:SENS:FUNC "VOLT";:TRAC:ACT?') == "0;0"


def test_the_2600_prints_floats_with_tabs_and_queues_lua_errors():
    with talk(smu="keithley2600") as smu:
        assert (
            smu.ask("smua.measure.count = 5 print(smua.measure.count, smua.source.compliance)") == "5.00000e+00\tfalse"
        )
        smu.tell("smua.nonsense()\n:OUTP ON")
        assert [float(smu.ask("print(errorqueue.next())").split("\t")[0]) for _ in range(3)] == [-286, -285, 0]


def test_the_sc10_echoes_and_prompts():
    with talk("shutter") as shutter:
        assert shutter.raw(b"ens?\r", 9) == b"ens?\r0\r> "
        assert shutter.raw(b"ens\rens\rens?\r", 21) == b"ens\r> ens\r> ens?\r0\r> "
        assert shutter.raw(b"ENS\r", 36) == b"ENS\rCommand error CMD_NOT_DEFINED\r> "


def test_the_arroyo_refuses_a_set_point_beyond_its_limits():
    with talk("plate") as plate:
        assert plate.ask("TEC:LIM:THI 50\r\nTEC:T 60\r\nTEC:SET:T?") == "25.000"
        assert plate.ask("ERRSTR?") != "0" == plate.ask("ERRSTR?")
        assert plate.ask("TEC:WHAT?\r\nERRSTR?").startswith("123")


def test_the_meerstetter_ignores_a_bad_checksum_and_another_address():
    with talk("plate", plate="meerstetter", sensor_noise_k=0, room_temperature_c=25) as plate:
        asked = f"#029ABC?VR03E8010000\r#019ABC?VR03E8012CFA\r{frame(2, 7, '?VR03E801')}\r"
        assert plate.raw(asked.encode(), 20).startswith(b"!02000741C80000")


WORDS = [
    ":SOUR:VOLT",
    ":INIT",
    ":READ?",
    ":TRAC:DATA?",
    ":OUTP",
    "print(",
    "smua.source.levelv",
    "TEC:T",
    "OUT_SP_00",
    "AMPL",
    "SETP 1",
    "OUTMODE 1",
    "T",
    "L1",
    "*01000021",
    ":SOUR:SWE:VOLT:LIST",
    "printbuffer(",
    "format.asciiprecision",
    "smua.measure.overlappedv(",
    " ",
    ";",
    ",",
    "=",
    ")",
    "{",
    "}",
    "1",
    "-1",
    "1e999",
    "nan",
    "ON",
    "\xa0",
]


@given(
    st.lists(st.lists(st.sampled_from(WORDS) | st.characters(max_codepoint=255), max_size=6).map("".join), max_size=8)
)
def test_no_message_breaks_a_twin(messages):
    cell = make_cell("perc")
    for name, twin_class in TWINS.items():
        twin = twin_class(World(cell, Settings(smu=name) if name in get_args(SmuName) else Settings(), seed=0))
        for message in twin.split("\r".join([*messages, ""]).encode("latin-1"))[0]:
            assert all(isinstance(seconds, float) for seconds in twin.work(message.decode("latin-1")))
            twin.world.advance_to(twin.world.now + 0.1)
