"""Keithley 2450, 2460, 2461 and 2470, in their own SCPI."""

import re
from collections.abc import Callable
from typing import ClassVar

from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments._base.driver import Result
from pvlab.instruments._base.interfaces import Readings, SourceLimits
from pvlab.instruments._base.scpi import AtLeast, Value
from pvlab.instruments._smus.loaded_run import Run
from pvlab.instruments._smus.scpi_smu import ScpiSourceMeter, TerminalOptions

_BUFFER = '"defbuffer1"'
_LIMITED = 32
_FINEST_SOURCE_RANGE_V = 0.2  # that every model has
_HOLDING_ROOM = 2.0  # times the first voltage, which is more than half of Voc
_SHORTEST_DELAY_S = 50e-6  # besides none
_OPEN_CIRCUIT_RANGE_A = 1e-6  # every model has it, and finer ones follow the light's edge slowly


class Keithley2450(ScpiSourceMeter):
    title = "Keithley 2450"
    Options = TerminalOptions
    identity_pattern = "KEITHLEY.*MODEL 24(50|60|61|70)"
    identity_remedy = (
        "Check the address and the driver. A 2450 in 2400 emulation calls itself a 2400: choose SCPI under "
        "System, Settings, and restart it."
    )
    models: ClassVar = {
        "MODEL 2450": SourceLimits(210.0, 1.05, 2500, 1e-8, ((21.0, 0.105),)),
        "MODEL 246[01]": SourceLimits(105.0, 7.35, 2500, 1e-6, ((7.35, 5.25), (10.5, 4.2), (21.0, 1.05))),
        "MODEL 2470": SourceLimits(1050.0, 1.05, 2500, 1e-8, ((21.0, 0.105), (210.0, 0.0105))),
    }
    reading_overhead_s = 0.00016
    fetches_repeatedly = True
    _speaks_scpi = False

    def prepare(self) -> None:
        language = self.query("*LANG?", lambda reply: replies.one_of(reply, "SCPI", "TSP", "SCPI2400"))
        if language != "SCPI":
            raise BenchError(f"{self.label} is set to {language}. Choose SCPI under System, Settings, and restart it.")
        self._speaks_scpi = True
        self.complaint()
        if not self.send_if_known(':ABOR;:TRIG:LOAD "SimpleLoop",1'):
            raise BenchError(f"{self.label} has firmware that is too old for its trigger commands. Update it to 1.7.")
        super().prepare()
        self.line_count = 6

    def complaint(self) -> str:
        return super().complaint() if self._speaks_scpi else ""  # in TSP the question would go unanswered

    def _open_relay(self) -> None:
        self.apply({":OUTP:CURR:SMOD": "HIMP", ":OUTP:VOLT:SMOD": "HIMP"})

    def _set_up(self) -> None:
        self._reset()
        settings: dict[str, Value] = {
            ":ROUT:TERM": self.options.terminal_word,
            ":FORM:DATA": "ASC",
            ":SOUR:VOLT": 0.0,
            ":SOUR:CURR": 0.0,
            **dict.fromkeys((":SOUR:VOLT:RANG:AUTO", ":SOUR:CURR:RANG:AUTO"), True),
            **dict.fromkeys((":SENS:VOLT:RANG:AUTO", ":SENS:CURR:RANG:AUTO"), True),  # a fixed range bounds its limit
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
                f":SOUR:{function}:DEL": 0.0,
            }
        self.apply(settings)

    def changed_settings(self) -> list[str]:
        lasting: dict[str, Value] = {
            ":SENS:VOLT:RSEN": self.four_wire,
            ":SENS:CURR:RSEN": self.four_wire,
            ":ROUT:TERM": self.options.terminal_word,
            ":OUTP:CURR:SMOD": "HIMP",
        }
        idle: dict[str, Value] = {
            ":SOUR:FUNC": "CURR",
            ":SOUR:CURR": 0.0,
            ":SENS:FUNC": '"VOLT"',
            ":SOUR:CURR:VLIM": self.voltage_limit_v,
        }
        return self.read_back(lasting | idle if self.at_open_circuit else lasting)

    def _source_no_current(self) -> None:
        self.apply(
            {
                ":SOUR:CURR": 0.0,
                ":SENS:FUNC": '"VOLT"',
                ":SOUR:FUNC": "CURR",
                ":SOUR:CURR:RANG": AtLeast(_OPEN_CIRCUIT_RANGE_A),
                ":SENS:VOLT:RANG": AtLeast(self.voltage_limit_v),
                ":SENS:VOLT:NPLC": 1.0,
                ":SENS:VOLT:AZER": True,
                ":SENS:COUN": 1,
            }
        )
        self.apply({":OUTP": True})

    def _read_once(self) -> float:
        return float(self._query_sealed(":READ?", lambda reply: replies.sealed_numbers(reply, 1, 1))[0, 0])

    def _query_sealed(self, command: str, parse: Callable[[str], Result], reply_bytes: int = 0) -> Result:
        """Ask with *OPC? behind, whose answer shows that the reply is whole. It may come as a message of its own."""

        def read() -> str:
            reply = self.read_reply(self.link.timeout_s + self.link.transfer_s(reply_bytes))
            return reply if ";" in reply else f"{reply};{self.read_reply()}"

        return self.retry(lambda: self.exchange(f"{command};*OPC?", parse, read))

    def _load_sweep(self, levels: list[float], nplc: float, delay_s: float, limit_a: float) -> None:
        # Each point of the list keeps the function, range and limit of this moment, so they come first.
        self._source_voltage(levels[0], max(map(abs, levels)), nplc, limit_a)
        self._load_list(levels)
        delay_s = max(delay_s, _SHORTEST_DELAY_S) if delay_s else 0.0
        # OFF: by default a sweep ends at the first point that meets the limit.
        self._load_run("CURR", f":SOUR:SWE:VOLT:LIST 1,{delay_s:.6g},1,OFF,{_BUFFER}")
        self.apply({":OUTP": True})

    def _hold_voltage(self, level: float, limit_a: float) -> None:
        self._source_voltage(level, min(self.voltage_limit_v, _HOLDING_ROOM * level), 1.0, limit_a)
        self.apply({":SENS:CURR:AZER": True, ":OUTP": True})

    def _read_held(self, level: float) -> tuple[float, float]:
        command = f":SOUR:VOLT {level:.6g};:READ? {_BUFFER},SOUR,READ"
        voltage, current = self._query_sealed(command, lambda reply: replies.sealed_numbers(reply, 1, 2))[0]
        return float(voltage), float(current)

    def _source_voltage(self, level: float, highest_v: float, nplc: float, limit_a: float) -> None:
        """With the output off."""
        self.apply(
            {
                ":OUTP": False,
                ":SENS:FUNC": '"CURR"',
                ":SOUR:FUNC": "VOLT",
                ":SOUR:VOLT:RANG:AUTO": True,
                ":SOUR:VOLT": 0.0,
                ":SENS:CURR:RANG:AUTO": True,
            }
        )
        self.apply(
            {
                ":SOUR:VOLT:ILIM": limit_a,
                ":SENS:CURR:RANG": AtLeast(limit_a),
                ":SENS:CURR:NPLC": nplc,
                ":SOUR:VOLT:RANG": AtLeast(max(_FINEST_SOURCE_RANGE_V, highest_v)),
            }
        )
        self.send(f":SOUR:VOLT {level:.6g}")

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

        stored = self.query(f":TRAC:ACT? {_BUFFER}", replies.integer)
        if 0 < stored < run.count and self.query(":TRIG:STAT?", str).startswith("ABORTED"):
            self._require_output_on()  # its output key ends a run
        self._require_count(run, stored)
        elements = "REL,SOUR,READ,SOURSTAT" if run.is_sweep else "REL,READ"
        return self._query_sealed(f":TRAC:DATA? 1,{run.count},{_BUFFER},{elements}", parse, run.reply_bytes)

    def line_command(self, line: int, high: bool) -> str:
        command = f":DIG:LINE{line}:STAT {high:d}"
        # Becoming an output pulls a line low, so that is done once, and in one message with its level.
        is_output = self.query(f":DIG:LINE{line}:MODE?", _is_digital_output)
        return command if is_output else f":DIG:LINE{line}:MODE DIG,OUT;{command}"

    def line_is_high(self, line: int) -> bool:
        return self.query(f":DIG:LINE{line}:STAT?", replies.flag)


def _is_digital_output(mode: str) -> bool:
    """From a line's mode, in short or long words."""
    found = re.fullmatch(r"\W*(DIG|TRIG|SYNC)[A-Z]*\W+(IN|OUT|OPEN|ACC|MAST)[A-Z]*\W*", mode.upper())
    if not found:
        raise ValueError("not the mode of a line")
    return found.groups() == ("DIG", "OUT")
