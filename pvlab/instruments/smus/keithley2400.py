"""Keithley 2400, 2401, 2420 and 2440."""

import re
import time
from typing import ClassVar, Literal

from pvlab.config.fields import option
from pvlab.instruments import replies
from pvlab.instruments.interfaces import SourceLimits
from pvlab.instruments.link import NoReply
from pvlab.instruments.scpi import AtLeast
from pvlab.instruments.smus.base import Run, with_bit
from pvlab.instruments.smus.scpi_smu import TerminalOptions, TraceSourceMeter

_OLD_CLOCK_SCALE = 1000 / 1024  # firmware up to C17 counts 1024 ticks as 1.024 s
_LISTEN_S = 0.25


class Keithley2400Options(TerminalOptions):
    enable_line: Literal["output-enable", "interlock"] = option(
        "output-enable", "Name of pin 8", "As this unit's manual calls it. Only a vacuum switch uses it."
    )


class Keithley2400(TraceSourceMeter):
    title = "Keithley 2400"
    Options = Keithley2400Options
    write_end = "\r\n"  # RS-232 needs the CR, and GPIB the LF
    identity_pattern = r"KEITHLEY.*MODEL 24(00|01|20|40)"
    models: ClassVar = {
        "MODEL 2400": SourceLimits(210.0, 1.05, 2500),
        "MODEL 2401": SourceLimits(21.0, 1.05, 2500),
        "MODEL 2420": SourceLimits(63.0, 3.15, 2500),
        "MODEL 2440": SourceLimits(42.0, 5.25, 2500),
    }
    reading_overhead_s = 0.0003
    buffer_outlives_settings = True
    limited_bits = 1 << 3 | 1 << 16  # at the programmed limit, or at the range's

    def prepare(self) -> None:
        super().prepare()
        self.line_count = 0 if "MODEL 2401" in self.identity else 4
        firmware = re.search(r",C(\d+)", self.identity)
        if firmware and int(firmware[1]) <= 17:
            self.clock_scale = _OLD_CLOCK_SCALE

    def wake(self) -> None:
        if self.link.is_stream:
            self.write_bytes(b"\x03")  # what stands for a device clear on RS-232
        super().wake()

    def _open_relay(self) -> None:
        self.apply({":OUTP:SMOD": "HIMP"})

    def _set_up(self) -> None:
        self._reset()
        self.apply(
            {
                ":SYST:RSEN": self.four_wire,
                ":ROUT:TERM": self.options.terminals[:4].upper(),
                ":FORM:DATA": "ASC",
                ":SENS:AVER:STAT": False,
                ":SOUR:CLE:AUTO": False,
                ":SOUR:SWE:RANG": "BEST",
                ":SOUR:VOLT:RANG:AUTO": True,
                ":ARM:SOUR": "IMM",
                ":ARM:COUN": 1,
                ":TRIG:SOUR": "IMM",
                ":TRIG:DEL": 0.0,
                ":TRAC:TST:FORM": "ABS",
                ":SENS:CURR:PROT": self.current_limit_a,
                ":SENS:VOLT:PROT": self.voltage_limit_v,
            }
        )

    def _source_no_current(self) -> None:
        self.send(":SOUR:CURR:RANG MIN")
        self.apply(
            {
                ":SOUR:CURR:MODE": "FIX",
                ":SOUR:CURR:LEV": 0.0,
                ":SENS:VOLT:PROT": self.voltage_limit_v,
                ":SOUR:FUNC": "CURR",
                ":SENS:FUNC:CONC": False,
                ":SENS:FUNC": '"VOLT"',
                ":SENS:VOLT:RANG": AtLeast(self.voltage_limit_v),
                ":SENS:VOLT:NPLC": 1.0,
                ":SYST:AZER:STAT": True,
                ":SOUR:DEL": 0.0,
                ":TRIG:COUN": 1,
                ":FORM:ELEM": "VOLT,CURR,TIME,STAT",
                ":TRAC:FEED:CONT": "NEV",
                ":DISP:ENAB": True,
            }
        )
        self.apply({":OUTP": True})

    def _load_sweep(self, levels: list[float], nplc: float, delay_s: float, limit_a: float) -> None:
        self._load_list(levels)
        self._load_fast_run(len(levels), nplc)
        # The range can be set only once current is no longer sourced, so the cell leaves open circuit
        # here, at the last moment, and for the sweep's first level.
        self.apply(
            {
                ":SOUR:DEL": delay_s,
                ":SENS:FUNC:CONC": True,
                ":SENS:FUNC": '"VOLT","CURR"',
                ":SENS:CURR:PROT": limit_a,
                ":SOUR:VOLT:MODE": "LIST",
            }
        )
        self.send(f":SOUR:VOLT:LEV {levels[0]:.6g}")
        self.apply({":SOUR:FUNC": "VOLT", ":SENS:CURR:RANG": AtLeast(limit_a), ":OUTP": True})

    def _load_burst(self, count: int, nplc: float) -> None:
        self._source_no_current()
        self.apply({":FORM:ELEM": "VOLT,TIME"})  # halves the fetch
        self._load_fast_run(count, nplc)

    def _load_fast_run(self, count: int, nplc: float) -> None:
        self.apply({":SENS:VOLT:NPLC": nplc, ":TRIG:COUN": count})
        self.send(":SYST:AZER:STAT ONCE")
        self.apply({":SYST:AZER:STAT": False, ":DISP:ENAB": False})
        self._arm_buffer(count)

    def _read_once(self) -> float:
        # Never :MEAS?, which resets the limits and switches the output on.
        return float(self.query(":READ?", lambda reply: replies.readings(reply, 1, 4))[0, 0])

    def _await_end(self, run: Run) -> None:
        """A running 2400 cannot be polled: the answer to any question comes when it has finished."""

        def listen() -> str:
            deadline_s = time.monotonic() + self._grace_s(run)
            while time.monotonic() < deadline_s:
                try:
                    return self.read_reply(_LISTEN_S)
                except NoReply:
                    self.clock.sleep(0)  # lets Stop act
            raise NoReply

        self.exchange("*OPC?", replies.flag, listen)

    def _lines(self) -> int:
        # Asked twice: "15" cut to "1" would release whatever hangs on the other lines.
        return self.query(":SOUR2:TTL:ACT?;:SOUR2:TTL:ACT?", replies.twice)

    def line_command(self, line: int, high: bool) -> str:
        return f":SOUR2:TTL {with_bit(self._lines(), line, high)}"

    def line_is_high(self, line: int) -> bool:
        return bool(self._lines() >> (line - 1) & 1)

    def input_is_high(self, line: int) -> bool:
        """The only input is the output-enable pin, whatever `line` says. It is read while it is in force."""
        node = ":OUTP:ENAB" if self.options.enable_line == "output-enable" else ":OUTP:INT"
        low = self.query(f"{node}:STAT ON;{node}:TRIP?;{node}:STAT OFF", replies.flag)
        if self.at_open_circuit and not self.is_live():  # a high pin switches the output off
            self.apply({":OUTP": True})
        return not low
