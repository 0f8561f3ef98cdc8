"""Keithley 2450 and 2460, in their own SCPI."""

import re
from typing import ClassVar

from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments.interfaces import Readings, SourceLimits
from pvlab.instruments.scpi import AtLeast, Value
from pvlab.instruments.smus.base import Run
from pvlab.instruments.smus.scpi_smu import ScpiSourceMeter, TerminalOptions

_BUFFER = '"defbuffer1"'
_LIMITED = 32
_SHORTEST_DELAY_S = 50e-6  # besides none


class Keithley2450(ScpiSourceMeter):
    title = "Keithley 2450"
    Options = TerminalOptions
    identity_pattern = "KEITHLEY.*MODEL 24[56]0"
    models: ClassVar = {"MODEL 2450": SourceLimits(210.0, 1.05, 2500), "MODEL 2460": SourceLimits(105.0, 7.35, 2500)}
    reading_overhead_s = 0.00016

    def prepare(self) -> None:
        language = self.query("*LANG?", lambda reply: replies.one_of(reply, "SCPI", "TSP", "SCPI2400"))
        if language != "SCPI":
            raise BenchError(f"{self.label} is set to {language}. Choose SCPI under System, Settings, and restart it.")
        super().prepare()
        self.line_count = 6

    def _open_relay(self) -> None:
        self.apply({":OUTP:CURR:SMOD": "HIMP", ":OUTP:VOLT:SMOD": "HIMP"})

    def _set_up(self) -> None:
        self._reset()
        settings: dict[str, Value] = {
            ":ROUT:TERM": self.options.terminals[:4].upper(),
            ":FORM:DATA": "ASC",
            ":SOUR:VOLT:ILIM": self.current_limit_a,
            ":SOUR:CURR:VLIM": self.voltage_limit_v,
            ":SOUR:VOLT:READ:BACK": True,
            ":SOUR:CURR:READ:BACK": False,
        }
        for function in ("VOLT", "CURR"):  # each keeps its own
            settings |= {
                f":SENS:{function}:RSEN": self.four_wire,
                f":SENS:{function}:AVER": False,
                f":SENS:{function}:REL:STAT": False,
                f":CALC:{function}:MATH:STAT": False,
                f":SOUR:{function}:RANG:AUTO": True,
                f":SOUR:{function}:DEL": 0.0,
            }
        self.apply(settings)

    def _source_no_current(self) -> None:
        self.apply(
            {
                ":SOUR:CURR": 0.0,
                ":SENS:FUNC": '"VOLT"',
                ":SOUR:FUNC": "CURR",
                ":SOUR:CURR:VLIM": self.voltage_limit_v,
                ":SENS:VOLT:RANG": AtLeast(self.voltage_limit_v),
                ":SENS:VOLT:NPLC": 1.0,
                ":SENS:VOLT:AZER": True,
                ":SENS:COUN": 1,
            }
        )
        self.apply({":OUTP": True})

    def _read_once(self) -> float:
        return float(self.query(":READ?;*OPC?", lambda reply: replies.sealed_numbers(reply, 1, 1))[0, 0])

    def _load_sweep(self, levels: list[float], nplc: float, delay_s: float, limit_a: float) -> None:
        self._load_list(levels)
        self.send(f":SOUR:VOLT {levels[0]:.6g}")
        self.apply({":SOUR:VOLT:ILIM": limit_a, ":SENS:CURR:NPLC": nplc})
        self.apply({":SENS:FUNC": '"CURR"', ":SOUR:FUNC": "VOLT", ":SENS:CURR:RANG": AtLeast(limit_a)})
        delay_s = max(delay_s, _SHORTEST_DELAY_S) if delay_s else 0.0
        # OFF: by default a sweep ends at the first point that meets the limit.
        self._load_run("CURR", f":SOUR:SWE:VOLT:LIST 1,{delay_s:.6g},1,OFF,{_BUFFER}")

    def _load_burst(self, count: int, nplc: float) -> None:
        self._source_no_current()
        self.apply({":SENS:VOLT:NPLC": nplc})
        self._load_run("VOLT", f':TRIG:LOAD "SimpleLoop",{count}')

    def _load_run(self, measured: str, trigger_model: str) -> None:
        self.send(":SENS:AZER:ONCE", trigger_model, f":TRAC:CLE {_BUFFER}")
        self.apply({f":SENS:{measured}:AZER": False})

    def _grace_s(self, run: Run) -> float:
        return super()._grace_s(run) + run.seconds  # reading the source back doubles a sweep

    def _has_ended(self, run: Run) -> bool:
        def parse(reply: str) -> bool:
            if not re.fullmatch(r"[A-Z]+;[A-Z]+;\d+", reply):
                raise ValueError("not a trigger state")
            return not reply.startswith(("RUNNING", "WAITING", "BUILDING", "ABORTING"))

        return self.query(":TRIG:STAT?", parse)

    def _fetch(self, run: Run) -> Readings:
        def parse(reply: str) -> Readings:
            return self._as_readings(run, replies.sealed_numbers(reply, run.count, run.columns), _LIMITED)

        self._require_count(run, self.query(f":TRAC:ACT? {_BUFFER}", replies.integer))
        elements = "REL,SOUR,READ,SOURSTAT" if run.is_sweep else "REL,READ"
        return self.query(f":TRAC:DATA? 1,{run.count},{_BUFFER},{elements};*OPC?", parse, reply_bytes=run.reply_bytes)

    def line_command(self, line: int, high: bool) -> str:
        command = f":DIG:LINE{line}:STAT {high:d}"
        # Becoming an output pulls a line low, so that is done once, and in one message with its level.
        is_output = not self.read_back({f":DIG:LINE{line}:MODE": "DIG,OUT"})
        return command if is_output else f":DIG:LINE{line}:MODE DIG,OUT;{command}"

    def line_is_high(self, line: int) -> bool:
        return self.query(f":DIG:LINE{line}:STAT?", replies.flag)
