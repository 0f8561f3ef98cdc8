"""Keysight B2901, B2902, B2911 and B2912, on channel 1."""

from typing import ClassVar

from pvlab.instruments import replies
from pvlab.instruments._base.interfaces import SourceLimits
from pvlab.instruments._base.scpi import AtLeast, Value
from pvlab.instruments._smus.base import with_bit
from pvlab.instruments._smus.loaded_run import Run
from pvlab.instruments._smus.scpi_smu import TraceSourceMeter

_IDLE = 1 << 1 | 1 << 4


class B2900(TraceSourceMeter):
    title = "Keysight B2900"
    identity_pattern = "B29[01][012]"
    models: ClassVar = {
        "B29[01][012][BC]L": SourceLimits(21.0, 1.5, 2500, 1e-6),
        "B29": SourceLimits(210.0, 3.03, 2500, 1e-7, ((6.0, 1.515), (21.0, 0.105))),
    }
    reading_overhead_s = 20e-6
    limited_bits = 6

    def prepare(self) -> None:
        super().prepare()
        self.line_count = 14

    def _open_relay(self) -> None:
        self.apply({":OUTP:OFF:MODE": "HIZ"})

    def _set_up(self) -> None:
        self._reset()
        self.send(":ARM:COUN 1")
        if self.lines_in_use:  # so there was no reset. A trigger would force its own level into the cell
            self.send(":SOUR:CURR:TRIG 0", ":ARM:SOUR AINT", ":TRIG:TRAN:DEL 0", ":OUTP:PROT OFF")
        self.apply(
            {
                ":OUTP:ON:AUTO": False,  # or a reading would switch the output on
                ":OUTP:OFF:AUTO": False,
                ":SENS:REM": self.four_wire,
                ":FORM:DATA": "ASC",
                ":SOUR:FUNC:SHAP": "DC",
                ":SOUR:SWE:RANG": "BEST",
                ":SOUR:VOLT:RANG:AUTO": True,
                ":SOUR:CURR:RANG:AUTO": True,
                ":TRAC:TST:FORM": "ABS",
                ":SOUR:VOLT": 0.0,
                ":SENS:CURR:RANG:AUTO": True,  # a fixed range may bound its limit
                ":SENS:VOLT:RANG:AUTO": True,
                ":SENS:CURR:PROT": self.current_limit_a,
                ":SENS:VOLT:PROT": self.voltage_limit_v,
            }
        )

    def changed_settings(self) -> list[str]:
        lasting: dict[str, Value] = {":SENS:REM": self.four_wire, ":OUTP:OFF:MODE": "HIZ"}
        idle: dict[str, Value] = {":SOUR:FUNC:MODE": "CURR", ":SOUR:CURR": 0.0, ":SENS:VOLT:PROT": self.voltage_limit_v}
        return self.read_back(lasting | idle if self.at_open_circuit else lasting)

    def _source_no_current(self) -> None:
        self.send(":SENS:FUNC:OFF:ALL", ':SENS:FUNC "VOLT"')
        self.apply(
            {
                ":SOUR:CURR:MODE": "FIX",
                ":SOUR:CURR": 0.0,
                ":SENS:VOLT:PROT": self.voltage_limit_v,
                ":SOUR:FUNC:MODE": "CURR",
                ":SENS:VOLT:RANG:AUTO": False,
                ":SENS:VOLT:RANG": AtLeast(self.voltage_limit_v),
                ":SENS:VOLT:NPLC": 1.0,
                ":TRIG:ACQ:DEL": 0.0,
                ":TRAC:FEED:CONT": "NEV",
            }
        )
        self.apply({":OUTP": True})

    def _read_once(self) -> float:
        return float(self.query(":MEAS:VOLT? (@1)", lambda reply: replies.readings(reply, 1, 1))[0, 0])

    def _load_sweep(self, levels: list[float], nplc: float, delay_s: float, limit_a: float) -> None:
        self._load_list(levels)
        self.send(":TRIG:SOUR AINT", ':SENS:FUNC "VOLT","CURR"', f":SOUR:VOLT {self._resting_level(levels[0]):.6g}")
        self._load_run(len(levels), nplc, "VOLT,CURR,TIME,STAT")
        self.apply({":TRIG:ACQ:DEL": delay_s, ":SOUR:VOLT:MODE": "LIST"})
        self._source_voltage(levels[0], limit_a)

    def _hold_voltage(self, level: float, limit_a: float) -> None:
        self.send(':SENS:FUNC "VOLT","CURR"', f":SOUR:VOLT {self._resting_level(level):.6g}")
        self.apply({":SOUR:VOLT:MODE": "FIX", ":FORM:ELEM:SENS": "VOLT,CURR"})
        self._source_voltage(level, limit_a)

    def _read_held(self, level: float) -> tuple[float, float]:
        reading = self.query(f":SOUR:VOLT {level:.6g};:MEAS? (@1)", lambda reply: replies.readings(reply, 1, 2))[0]
        return float(reading[0]), float(reading[1])

    def _source_voltage(self, level: float, limit_a: float) -> None:
        self.apply({":SENS:CURR:RANG:AUTO": True, ":SENS:CURR:PROT": limit_a})
        self.apply({":SENS:CURR:RANG:AUTO": False, ":SENS:CURR:RANG": AtLeast(limit_a)})
        self.send(f":SOUR:VOLT {level:.6g}")
        self.apply({":SOUR:FUNC:MODE": "VOLT", ":OUTP": True})

    def _load_burst(self, count: int, nplc: float) -> None:
        self._source_no_current()
        self.send(":TRIG:SOUR TIM", f":TRIG:TIM {self._reading_s(nplc):.6g}")
        self._load_run(count, nplc, "VOLT,TIME")

    def _load_run(self, count: int, nplc: float, elements: str) -> None:
        self.send(f":TRIG:COUN {count}")  # sets the source's count and the meter's; only these can be asked for
        self.verify({":TRIG:ACQ:COUN": count})
        self.apply({":SENS:VOLT:NPLC": nplc, ":FORM:ELEM:SENS": elements})
        self._arm_buffer(count)

    def _has_ended(self, run: Run) -> bool:
        # It may still look idle just after the start, so the readings are counted too.
        idle = self.query(":STAT:OPER:COND?", replies.integer) & _IDLE == _IDLE
        return idle and self._stored() == run.count

    def _data(self) -> int:
        return self.query(":SOUR:DIG:DATA?;:SOUR:DIG:DATA?", replies.twice)

    def _is_inverted(self, line: int) -> bool:
        """The polarity is read, not set: setting it would flip the line for a moment."""
        return self.query(f":SOUR:DIG:EXT{line}:POL?", lambda reply: replies.one_of(reply, "POS", "NEG")) == "NEG"

    def line_command(self, line: int, high: bool) -> str:
        data = with_bit(self._data(), line, high != self._is_inverted(line))
        return f":SOUR:DIG:DATA {data};:SOUR:DIG:EXT{line}:FUNC DIO"

    def line_is_high(self, line: int) -> bool:
        return bool(self._data() >> (line - 1) & 1) != self._is_inverted(line)
