"""The Keithley 2400 family: 2400, 2401, 2410, 2420, 2425, 2430 and 2440."""

import re
from typing import Any, ClassVar

from pydantic import model_validator

from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments._base.interfaces import SourceLimits
from pvlab.instruments._base.scpi import AtLeast, Value
from pvlab.instruments._smus.base import with_bit
from pvlab.instruments._smus.loaded_run import Run
from pvlab.instruments._smus.scpi_smu import TerminalOptions, TraceSourceMeter
from pvlab.instruments._transport.wire import NoReply

_OLD_CLOCK_SCALE = 1000 / 1024  # firmware up to C17 counts 1024 ticks as 1.024 s
_CLEARED = "DCL"  # the answer to ^C on RS-232
_CLEARING_S = 0.5
_MOST_LINES_BEFORE_CLEARED = 20
_SLOW_IDENTITY_S = 0.06  # an identity needs 0.09 s at 9600 baud, and half of that at 19200
# A limit under 0.1 % of the stored range is refused (+822), so both come down in steps well inside that.
_LARGEST_LIMIT_STEP, _MOST_LIMIT_STEPS = 100, 8
_DELAY_DECIMALS = 5  # it keeps a delay in steps of 10 µs
# What a reset would put right. Older firmware lacks some of these, and then needs none.
_LEFT_OVERS = (
    ":SENS:RES:MODE MAN",
    ":SOUR:SWE:CAB NEV",
    ":SOUR:SWE:DIR UP",
    ":SOUR:LIST:VOLT:STAR 1",
    ":SOUR:VOLT:PROT NONE",
)


class Keithley2400Options(TerminalOptions):
    @model_validator(mode="before")
    @classmethod
    def _without_enable_line(cls, options: Any) -> Any:
        """Bench files may name pin 8. The driver finds its name out by itself."""
        return {k: v for k, v in options.items() if k != "enable_line"} if isinstance(options, dict) else options


class Keithley2400(TraceSourceMeter):
    title = "Keithley 2400"
    Options = Keithley2400Options
    write_end = "\r\n"  # RS-232 needs the CR, and GPIB the LF
    baud_rates = (57600, 38400, 19200, 4800, 2400)
    identity_pattern = r"KEITHLEY.*MODEL 24(00|01|10|20|25|30|40)"
    unasked_replies = (_CLEARED,)
    models: ClassVar = {
        "MODEL 2400": SourceLimits(210.0, 1.05, 2500, 1e-6, ((21.0, 0.105),)),
        "MODEL 2401": SourceLimits(21.0, 1.05, 2500, 1e-6),
        "MODEL 2410": SourceLimits(1100.0, 1.05, 2500, 1e-6, ((21.0, 0.021),)),
        "MODEL 2420": SourceLimits(63.0, 3.15, 2500, 1e-5, ((21.0, 1.05),)),
        "MODEL 24(25|30)": SourceLimits(105.0, 3.15, 2500, 1e-5, ((21.0, 1.05),)),
        "MODEL 2440": SourceLimits(42.0, 5.25, 2500, 1e-5, ((10.5, 1.05),)),
    }
    reading_overhead_s = 0.0003
    number_s = 0.002
    buffer_outlives_settings = True
    limited_bits = 1 << 3 | 1 << 16  # at the programmed limit, or at the range's
    _pin_8 = ""

    def prepare(self) -> None:
        self._require_scpi_protocol()
        super().prepare()
        self.line_count = 0 if "MODEL 2401" in self.identity.upper() else 4
        firmware = re.search(r",C(\d+)", self.identity)
        if firmware and int(firmware[1]) <= 17:
            self.clock_scale = _OLD_CLOCK_SCALE
        if self.link.is_stream and not self.link.has_baud_rate and self._identity_s() > _SLOW_IDENTITY_S:
            self.link.has_baud_rate = True
            self.notice(f"{self.label} is as slow as 9600 baud. Put its baud_rate in the bench file.")

    def _require_scpi_protocol(self) -> None:
        """With the 488.1 protocol it takes no query behind a command, and every setting is made that way."""
        is_answered = self.query_if_known("*CLS;*OPC?", replies.flag)
        if not is_answered and self.query_if_known(":SYST:MEP:STAT?", replies.flag) is False:
            raise BenchError(f"{self.label} is set to the 488.1 protocol. Choose SCPI under MENU, COMMUNICATION, GPIB.")

    def _identity_s(self) -> float:
        """How long its identity takes, which shows a slow serial line behind a LAN converter."""
        times_s = []
        for _ in range(3):
            began_s = self.clock.now()
            self.retry(self._skip_to_identity)
            times_s.append(self.clock.now() - began_s)
        return min(times_s)

    def wake(self) -> None:
        if self.link.is_stream:
            self.write_bytes(b"\x03")  # what stands for a device clear on RS-232
            if not self._is_cleared():
                self.write("")  # a 2450 in emulation may take ^C for the start of a command
                self.in_step = False
        super().wake()

    def _is_cleared(self) -> bool:
        """Wait for the answer to ^C. Until then the serial port is being set up afresh, and loses commands."""
        read = self.receive if self.identity else self.link.read_to_line_end
        try:
            timeout_s = min(_CLEARING_S, self.link.timeout_s)
            return any(_CLEARED in read(timeout_s) for _ in range(_MOST_LINES_BEFORE_CLEARED))
        except NoReply:
            return False

    def _open_relay(self) -> None:
        self.apply({":OUTP:SMOD": "HIMP"})

    def _set_up(self) -> None:
        self._reset()
        for command in _LEFT_OVERS if self.lines_in_use else ():
            self.send_if_known(command)
        if "MODEL 2430" in self.identity.upper():
            self.apply({":SOUR:FUNC:SHAP": "DC"})  # it can also pulse
        self.apply(
            {
                ":SYST:RSEN": self.four_wire,
                ":ROUT:TERM": self.options.terminal_word,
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
                ":SOUR:VOLT:LEV": 0.0,
                ":SOUR:CURR:LEV": 0.0,
                ":SOUR:FUNC": "VOLT",
            }
        )
        self._set_limit("CURR", self.current_limit_a)
        self.send(":SOUR:CURR:RANG MIN", ":SOUR:FUNC CURR")
        self._set_limit("VOLT", self.voltage_limit_v)

    def changed_settings(self) -> list[str]:
        lasting: dict[str, Value] = {
            ":SYST:RSEN": self.four_wire,
            ":ROUT:TERM": self.options.terminal_word,
            ":OUTP:SMOD": "HIMP",
        }
        idle: dict[str, Value] = {":SOUR:FUNC": "CURR", ":SOUR:CURR:LEV": 0.0, ":SENS:VOLT:PROT": self.voltage_limit_v}
        return self.read_back(lasting | idle if self.at_open_circuit else lasting)

    def _set_limit(self, quantity: str, limit: float) -> None:
        """Set a limit and the range that fits it. That is refused while the quantity itself is sourced."""
        for _ in range(_MOST_LIMIT_STEPS):
            step = max(limit, self.query(f":SENS:{quantity}:RANG?", replies.number) / _LARGEST_LIMIT_STEP)
            self.apply({f":SENS:{quantity}:PROT": step, f":SENS:{quantity}:RANG": AtLeast(step)})
            if step == limit:
                return
        raise BenchError(f"{self.label} does not lower its range to {limit:g}. Switch it off and on again.")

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
        self.apply(
            {
                ":SOUR:DEL": round(delay_s, _DELAY_DECIMALS),
                ":SENS:FUNC:CONC": True,
                ":SENS:FUNC": '"VOLT","CURR"',
                ":SOUR:VOLT:MODE": "LIST",
            }
        )
        self.send(f":SOUR:VOLT:LEV {self._resting_level(levels[0]):.6g}")
        self.apply({":SOUR:FUNC": "VOLT"})  # this switches the output off, so the cell stays at open circuit
        self._set_limit("CURR", limit_a)
        self.send(f":SOUR:VOLT:LEV {levels[0]:.6g}")
        self.apply({":OUTP": True})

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

    def _hold_voltage(self, level: float, limit_a: float) -> None:
        self.apply({":SENS:FUNC:CONC": True, ":SENS:FUNC": '"VOLT","CURR"', ":SOUR:VOLT:MODE": "FIX"})
        self.send(f":SOUR:VOLT:LEV {self._resting_level(level):.6g}")
        self.apply({":SOUR:FUNC": "VOLT"})
        self._set_limit("CURR", limit_a)
        self.send(f":SOUR:VOLT:LEV {level:.6g}")
        self.apply({":OUTP": True})

    def _read_held(self, level: float) -> tuple[float, float]:
        reading = self.query(f":SOUR:VOLT:LEV {level:.6g};:READ?", lambda reply: replies.readings(reply, 1, 4))[0]
        return float(reading[0]), float(reading[1])

    def _await_end(self, run: Run) -> None:
        """A running 2400 cannot be polled: the answer to any question comes when it has finished."""
        self.exchange("*OPC?", replies.flag, lambda: self.read_reply(self._grace_s(run)))

    def prepare_lines(self) -> None:
        """A 2450 in emulation calls itself a 2400. It shows no display text, and its lines must be made outputs."""
        display = self.query_if_known("*OPC?;:DISP:WIND:DATA?", lambda reply: reply.partition(";")[2].strip('"'))
        if not self.complaint() and display == "" and self.send_if_known(":SYST:TLIN 0"):
            self.notice(f"{self.label} is a 2450 in 2400 emulation. It is better set to SCPI, with its own driver.")

    def _lines(self) -> int:
        # Asked twice: "15" cut to "1" would release whatever hangs on the other lines.
        return self.query(":SOUR2:TTL:ACT?;:SOUR2:TTL:ACT?", replies.twice)

    def line_command(self, line: int, high: bool) -> str:
        return f":SOUR2:TTL {with_bit(self._lines(), line, high)}"

    def line_is_high(self, line: int) -> bool:
        return bool(self._lines() >> (line - 1) & 1)

    def input_is_high(self, line: int) -> bool:
        """The only input is the output-enable pin, whatever `line` says. It is read while it is in force."""
        if not self._pin_8:  # every firmware of the 2400 knows the first name; the 2401's is not known
            self._pin_8 = ":OUTP:INT" if self.send_if_known(":OUTP:INT:STAT OFF") else ":OUTP:ENAB"
        node = self._pin_8
        if self.at_open_circuit:
            self._require_output_on()  # so that only an output which the pin switched off is switched on again
        low = self.query(f"{node}:STAT ON;{node}:TRIP?;{node}:STAT OFF", replies.flag)
        if self.at_open_circuit and not low:  # a high pin switches the output off
            self.apply({":OUTP": True})
        return not low
