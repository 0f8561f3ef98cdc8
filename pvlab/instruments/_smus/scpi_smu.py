"""What the SCPI source meters share."""

from typing import ClassVar, Literal

from pvlab.config.fields import Table, option
from pvlab.instruments import replies
from pvlab.instruments._base.interfaces import Readings
from pvlab.instruments._base.scpi import ScpiDriver
from pvlab.instruments._smus.loaded_run import Run
from pvlab.instruments._smus.properties import BuiltInSourceMeter

_LEVELS_PER_COMMAND = 16  # fits any input buffer


class TerminalOptions(Table):
    terminals: Literal["front", "rear"] = option("front", "Terminals", "Where the leads are plugged in.")

    @property
    def terminal_word(self) -> str:
        return self.terminals[:4].upper()


class ScpiSourceMeter(BuiltInSourceMeter, ScpiDriver):
    def is_live(self) -> bool:
        return self.query(":OUTP?", replies.flag)

    def _reset(self) -> None:
        """A reset moves the digital lines, so with a shutter or valve on them the settings are made one by one."""
        self.send("*CLS" if self.lines_in_use else "*RST;*CLS")
        self._open_relay()

    def _load_list(self, levels: list[float]) -> None:
        for start in range(0, len(levels), _LEVELS_PER_COMMAND):
            piece = ",".join(f"{level:.6g}" for level in levels[start : start + _LEVELS_PER_COMMAND])
            self.send(f":SOUR:LIST:VOLT{':APP' if start else ''} {piece}")
        self.verify({":SOUR:LIST:VOLT:POIN": len(levels)})


class TraceSourceMeter(ScpiSourceMeter):
    """Keeps a run in its trace buffer. Unlike :FETC?, that cannot hand back the run before."""

    limited_bits: ClassVar[int] = 0
    output_outlives_run = True
    fetches_repeatedly = True
    clock_scale = 1.0

    def _arm_buffer(self, count: int) -> None:
        self.send(":TRAC:FEED:CONT NEV", ":TRAC:CLE", ":TRAC:FEED SENS")
        self.apply({":TRAC:POIN": count, ":TRAC:FEED:CONT": "NEXT"})

    def _stored(self) -> int:
        return self.query(":TRAC:POIN:ACT?", replies.integer)

    def _fetch(self, run: Run) -> Readings:
        def parse(reply: str) -> Readings:
            # Fields come in the order voltage, current, time, status, whatever order was asked for.
            table = replies.readings(reply, run.count, run.columns)[:, [2, 0, 1, 3] if run.is_sweep else [1, 0]]
            table[:, 0] *= self.clock_scale
            return self._as_readings(run, table, self.limited_bits)

        self._require_count(run, self._stored())
        return self.query(":TRAC:DATA?", parse, reply_bytes=run.reply_bytes)
