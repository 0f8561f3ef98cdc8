"""Keithley 2600A and 2600B series and the 2651A, in TSP."""

import re
from collections.abc import Mapping
from typing import ClassVar, Literal

from pvlab.config.fields import Table, option
from pvlab.errors import BenchError
from pvlab.instruments import replies
from pvlab.instruments._base.interfaces import Readings, SourceLimits
from pvlab.instruments._base.scpi import AtLeast, ScpiDriver, Value, agrees, spell
from pvlab.instruments._smus.loaded_run import Run
from pvlab.instruments._smus.properties import BuiltInSourceMeter

_LIMITED = 0x40
_ONE_CHANNEL = r"Model 26(01|11|35|51)"


class Keithley2600Options(Table):
    channel: Literal["a", "b"] = option("a", "Channel", "The channel that the sample is on.")


class Keithley2600(BuiltInSourceMeter, ScpiDriver):
    """Commands here are written for channel A; `write` turns them to channel B where that is wanted."""

    title = "Keithley 2600B"
    Options = Keithley2600Options
    baud_rates = (115200, 57600, 38400, 19200, 4800)
    identity_pattern = r"Keithley.*Model 26([013]\d[AB]|51A)"
    identity_remedy = "Check the address and the driver. A 2600 without A or B in its name lacks the sweep commands."
    models: ClassVar = {
        "Model 260": SourceLimits(40.0, 3.0, 2500, 1e-7, ((6.06, 1.0),)),
        "Model 26[13]": SourceLimits(200.0, 1.5, 2500, 1e-7, ((20.2, 0.1),)),
        "Model 2651A": SourceLimits(40.0, 20.0, 2500, 1e-7, ((10.1, 10.0), (20.2, 5.0))),
    }
    reading_overhead_s = 30e-6
    lines_while_running = True
    buffer_outlives_settings = True
    output_outlives_run = True
    fetches_repeatedly = True
    error_query = "print(errorqueue.next())"
    mains_query = "print(localnode.linefreq)"
    start_command = "smua.trigger.initiate()"
    abort_command = "smua.abort()"
    off_command = "smua.abort();smua.source.output = smua.OUTPUT_OFF"

    def prepare(self) -> None:
        super().prepare()
        if self.options.channel == "b" and re.search(_ONE_CHANNEL, self.identity, re.IGNORECASE):
            raise BenchError(f'{self.label} has one channel. Put channel = "a" under [smu.options].')
        self.line_count = 0 if any(model in self.identity for model in (" 2604", " 2614", " 2634")) else 14

    def write(self, command: str, **kwargs: object) -> None:
        super().write(command.replace("smua.", f"smu{self.options.channel}."), **kwargs)

    def assignment(self, header: str, value: Value) -> str:
        return f"{header} = {spell(value)}"

    def read_back(self, settings: Mapping[str, Value]) -> list[str]:
        def disagreements(reply: str) -> list[str]:
            return [
                f"{name} is not {spell(wanted)}"
                for (name, wanted), found in zip(settings.items(), reply.split("\t"), strict=True)
                if not (replies.flag(found) if isinstance(wanted, str) else agrees(wanted, found))
            ]

        # The instrument itself compares with its named constants.
        asked = (f"{name} == {wanted}" if isinstance(wanted, str) else name for name, wanted in settings.items())
        return self.query(f"print({', '.join(asked)})", disagreements)

    def _number(self, expression: str) -> float:
        return float(self.query(f"print({expression})", lambda reply: replies.readings(reply, 1, 1))[0, 0])

    def is_live(self) -> bool:
        return self._number("smua.source.output") == 1

    def _open_relay(self) -> None:
        self.apply({"smua.source.offmode": "smua.OUTPUT_HIGH_Z"})

    def _set_up(self) -> None:
        # Resetting the channel leaves the digital lines alone.
        self.send("errorqueue.clear()", "smua.reset()", "smua.source.offmode = smua.OUTPUT_HIGH_Z")
        self.apply(
            {
                "format.data": "format.ASCII",  # the instrument's, so the channel's reset leaves it
                "format.asciiprecision": 7,
                "smua.source.offmode": "smua.OUTPUT_HIGH_Z",
                "smua.sense": self._sense_mode(),
                "smua.source.limiti": self.current_limit_a,
                "smua.source.limitv": self.voltage_limit_v,
            }
        )
        if " 2651" in self.identity:
            self.send_if_known("smua.source.sink = smua.ENABLE")  # or its limit is less exact on a lit cell

    def _sense_mode(self) -> str:
        return "smua.SENSE_REMOTE" if self.four_wire else "smua.SENSE_LOCAL"

    def changed_settings(self) -> list[str]:
        lasting: dict[str, Value] = {"smua.sense": self._sense_mode(), "smua.source.offmode": "smua.OUTPUT_HIGH_Z"}
        idle: dict[str, Value] = {
            "smua.source.func": "smua.OUTPUT_DCAMPS",
            "smua.source.leveli": 0.0,
            "smua.source.limitv": self.voltage_limit_v,
        }
        return self.read_back(lasting | idle if self.at_open_circuit else lasting)

    def _source_no_current(self) -> None:
        self.apply(
            {
                "smua.source.leveli": 0.0,
                "smua.source.limitv": self.voltage_limit_v,
                "smua.source.func": "smua.OUTPUT_DCAMPS",
                "smua.measure.rangev": AtLeast(self.voltage_limit_v),
                "smua.measure.nplc": 1.0,
                "smua.measure.autozero": "smua.AUTOZERO_AUTO",
                "smua.measure.count": 1,
                "smua.measure.delay": 0.0,
            }
        )
        self.apply({"smua.source.output": "smua.OUTPUT_ON"})

    def _read_once(self) -> float:
        return self._number("smua.measure.v()")

    def _load_sweep(self, levels: list[float], nplc: float, delay_s: float, limit_a: float) -> None:
        # The list is built piece by piece, because a line must stay short.
        self.send("pvlab = {}", *(f"pvlab[{index}]={level:.6g}" for index, level in enumerate(levels, 1)))
        self.send("smua.trigger.source.listv(pvlab)", "smua.trigger.measure.iv(smua.nvbuffer1, smua.nvbuffer2)")
        self._load_run(nplc)
        self.apply(
            {
                "smua.source.levelv": self._resting_level(levels[0]),
                "smua.measure.count": 1,
                "smua.measure.delay": delay_s,
                "smua.trigger.count": len(levels),
                "smua.trigger.source.limiti": limit_a,
                "smua.trigger.source.action": "smua.ENABLE",
                "smua.trigger.measure.action": "smua.ENABLE",
                "smua.trigger.endpulse.action": "smua.SOURCE_HOLD",
                "smua.source.limiti": limit_a,
            }
        )
        self._source_voltage(levels[0], limit_a)
        self.start_command = "smua.trigger.initiate()"

    def _hold_voltage(self, level: float, limit_a: float) -> None:
        self.apply({"smua.source.levelv": self._resting_level(level), "smua.source.limiti": limit_a})
        self._source_voltage(level, limit_a)

    def _read_held(self, level: float) -> tuple[float, float]:
        command = f"smua.source.levelv = {level:.6g};print(smua.measure.iv())"
        current, voltage = self.query(command, lambda reply: replies.readings(reply, 1, 2))[0]
        return float(voltage), float(current)

    def _source_voltage(self, level: float, limit_a: float) -> None:
        self.apply(
            {
                "smua.source.levelv": level,
                "smua.source.func": "smua.OUTPUT_DCVOLTS",
                "smua.measure.rangei": AtLeast(limit_a),
                "smua.source.output": "smua.OUTPUT_ON",
            }
        )

    def _load_burst(self, count: int, nplc: float) -> None:
        self._source_no_current()
        self._load_run(nplc)
        self.apply({"smua.measure.count": count, "smua.measure.interval": self._reading_s(nplc)})
        self.start_command = "smua.measure.overlappedv(smua.nvbuffer2)"

    def _load_run(self, nplc: float) -> None:
        self.send(*(f"smua.nvbuffer{number}.{clear}()" for number in (1, 2) for clear in ("clear", "clearcache")))
        self.apply({"smua.nvbuffer2.collecttimestamps": 1, "smua.measure.nplc": nplc})
        self.send("smua.measure.autozero = smua.AUTOZERO_ONCE")

    def _has_ended(self, run: Run) -> bool:
        # The status registers may still be clear just after the start; the count cannot mislead.
        if self._number("smua.nvbuffer2.n") != run.count:
            return False
        self.send("waitcomplete()")  # it may take no settings just after its last reading
        return True

    def _fetch(self, run: Run) -> Readings:
        def parse(reply: str) -> Readings:
            return self._as_readings(run, replies.readings(reply, run.count, run.columns), _LIMITED)

        columns = ("2.timestamps", "2.readings", "1.readings", "1.statuses")[: run.columns]
        command = f"printbuffer(1, {run.count}, {', '.join(f'smua.nvbuffer{column}' for column in columns)})"
        return self.query(command, parse, reply_bytes=run.reply_bytes)

    def line_command(self, line: int, high: bool) -> str:
        return f"digio.writebit({line}, {high:d})"

    def line_is_high(self, line: int) -> bool:
        return self._number(f"digio.readbit({line})") == 1
