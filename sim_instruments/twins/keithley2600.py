"""Channel A of a Keithley 2602B or 2651A, which speaks Lua. Only `print` and `printbuffer` reply."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sim_instruments.model.world import World
from sim_instruments.twins.lua import Parser
from sim_instruments.twins.scpi import ERROR_TEXTS, Refused
from sim_instruments.twins.scpi_smu import NOT_MEASURED, staircase
from sim_instruments.twins.source_unit import Model, Reading, SourceUnit, decades
from sim_instruments.twins.twin import SERIAL_NUMBER, UNTIL_IDLE, Twin, Work

MODELS = {
    "keithley2600": Model(
        "2602B", {"VOLT": (0.1, 1.0, 6.0, 40.0), "CURR": (*decades(1e-7, 1), 3.0)}, 1.01, envelope=((6.06, 1.01),)
    ),
    "keithley2651a": Model(
        "2651A",
        {"VOLT": (0.1, 1.0, 10.0, 20.0, 40.0), "CURR": (*decades(1e-7, 1), 5.0, 10.0, 20.0)},
        1.01,
        envelope=((10.1, 10.1), (20.2, 5.05)),
    ),
}
_ASCII, _REAL32 = 1, 2
_CURRENT = math.inf  # in the table below: the model's largest current
CONVERSION_S = 33e-6  # 20,000 readings a second at 0.001 mains cycles
BUFFER_SIZE, LONGEST_LINE = 60_000, 1024
SYNTAX_ERROR, RUNTIME_ERROR = -285, -286
_ERROR_TEXTS = {**ERROR_TEXTS, SYNTAX_ERROR: "TSP Syntax error", RUNTIME_ERROR: "TSP Runtime error"}
_QUANTITIES = {"v": "VOLT", "i": "CURR"}
_CONSTANTS = {
    **dict.fromkeys(("OUTPUT_DCAMPS", "OUTPUT_OFF", "OUTPUT_NORMAL", "SENSE_LOCAL", "AUTOZERO_OFF", "DISABLE"), 0),
    **dict.fromkeys(("OUTPUT_DCVOLTS", "OUTPUT_ON", "OUTPUT_ZERO", "SENSE_REMOTE", "AUTOZERO_ONCE", "ENABLE"), 1),
    **{"OUTPUT_HIGH_Z": 2, "AUTOZERO_AUTO": 2, "SOURCE_IDLE": 0, "SOURCE_HOLD": 1},
}
# Attributes of smua: default, lowest, highest.
_ATTRIBUTES: dict[str, tuple[float, float, float]] = {
    "sense": (0, 0, 1),
    "source.func": (1, 0, 1),
    "source.output": (0, 0, 1),
    "source.offmode": (0, 0, 2),
    "source.levelv": (0, -40.4, 40.4),
    "source.sink": (0, 0, 1),
    "source.leveli": (0, -_CURRENT, _CURRENT),
    "source.limitv": (40, 0.01, 40.4),
    "source.limiti": (1, 1e-8, _CURRENT),
    "source.rangev": (0.1, 0, 40.4),
    "source.rangei": (1e-7, 0, _CURRENT),
    "measure.rangev": (0.1, 0, 40.4),
    "measure.rangei": (0.1, 0, _CURRENT),
    **{f"{node}.autorange{letter}": (1, 0, 1) for node in ("source", "measure") for letter in "vi"},
    "measure.nplc": (1, 0.001, 25),
    "measure.autozero": (2, 0, 2),
    "measure.delay": (0, 0, 4294),
    "measure.interval": (0, 0, 1),
    "measure.count": (1, 1, BUFFER_SIZE),
    "trigger.count": (1, 1, BUFFER_SIZE),
    "trigger.source.limiti": (0, 0, _CURRENT),
    "trigger.source.action": (0, 0, 1),
    "trigger.measure.action": (0, 0, 1),
    "trigger.endpulse.action": (1, 0, 1),
    **{f"nvbuffer{number}.collecttimestamps": (0, 0, 1) for number in (1, 2)},
}
_GLOBALS = {"format.asciiprecision": 6, "format.ASCII": _ASCII, "format.REAL32": _REAL32, "format.data": _ASCII}
_LINES_AT_REST = 2**14 - 1  # open drain
Buffer = list[dict[str, float]]


class Keithley2600(Twin):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.model = MODELS[world.settings.smu]
        self.identity = f"Keithley Instruments Inc., Model {self.model.name}, {SERIAL_NUMBER}, 3.3.5"
        self.unit = SourceUnit(world, self.model)
        self.errors: deque[int] = deque(maxlen=100)
        self.attributes: dict[str, float] = {}
        self.buffers: dict[str, Buffer] = {"smua.nvbuffer1": [], "smua.nvbuffer2": []}
        self.globals: dict[str, Any] = dict(_GLOBALS)
        self.globals["format.data"] = _REAL32 if self.settings.smu_left_over else _ASCII  # as QCoDeS leaves it
        self._lines = _LINES_AT_REST  # a reset of the channel leaves them alone
        self._levels: Sequence[float] = ()
        self._sweep_buffers: Sequence[Buffer] = ()
        self._printed: list[str] = []
        self._activity, self._began_s, self._blocking_s = "", -math.inf, 0.0
        self._functions = self._declare_functions()
        self._reset()
        if self.settings.start_live:
            self.attributes.update({"source.levelv": 0.3, "source.output": 1})
        self._follow()
        world.drive_lines(self._lines)

    def _declare_functions(self) -> dict[str, Callable[..., Any]]:
        functions: dict[str, Callable[..., Any]] = {
            "print": lambda *values: self._printed.append("\t".join(map(self._show, values))),
            "printbuffer": self._print_buffer,
            "reset": self._reset,
            "smua.reset": self._reset,
            "smua.abort": self.unit.abort,
            "waitcomplete": lambda: setattr(self, "_blocking_s", UNTIL_IDLE),
            "errorqueue.clear": self.errors.clear,
            "errorqueue.next": self._next_error,
            "digio.writebit": self._write_bit,
            "digio.readbit": lambda line: self.world.read_lines(self._lines) >> (int(line) - 1) & 1,
            "smua.measure.v": lambda: self._spot()[1],
            "smua.measure.i": lambda: self._spot()[0],
            "smua.measure.iv": self._spot,
            "smua.measure.overlappedv": self._burst,
            "smua.trigger.source.listv": lambda table: self._plan([table[n + 1] for n in range(len(table))]),
            "smua.trigger.source.linearv": lambda start, stop, points: self._plan(staircase(start, stop, int(points))),
            "smua.trigger.measure.iv": lambda *buffers: setattr(self, "_sweep_buffers", buffers),
            "smua.trigger.initiate": self._sweep,
        }
        for name, buffer in self.buffers.items():
            functions |= {f"{name}.clear": buffer.clear, f"{name}.clearcache": lambda: None}
        return functions

    def work(self, message: str) -> Work:
        if message.strip().upper() == "*IDN?":
            return self.identity
        self._printed = []
        try:
            if len(message) > LONGEST_LINE:
                raise Refused(-223)
            for statement in Parser(message, self).statements():
                self._blocking_s = 0.0
                statement()
                self._follow()
                yield self._blocking_s
        except Refused as refusal:
            self.errors.append(refusal.code)
        except (SyntaxError, RecursionError):
            self.errors.append(SYNTAX_ERROR)
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
            self.errors.append(RUNTIME_ERROR)
        return "\n".join(self._printed) if self._printed else None

    def expects_reply(self, message: str) -> bool:
        return "print" in message or "?" in message

    def note_bus_error(self, code: int) -> None:
        self.errors.append(code)

    def idle_at(self) -> float:
        return self.unit.idle_at

    def get(self, name: str) -> Any:
        attribute = name.removeprefix("smua.")
        if name.startswith("smua.") and attribute in (known := _CONSTANTS | self.attributes):
            return known[attribute]
        owner, _, field = name.rpartition(".")
        if owner in self.buffers:
            return self._column(owner, field)
        if name == "smua.source.compliance":
            return self.unit.is_limited()
        if name == "status.measurement.instrument.smua.condition":  # 1 at the voltage limit, 2 at the current's
            return self.unit.is_limited() * (1 + self.attributes["source.func"])
        if name.startswith("status.operation.") and field == "condition":
            hidden = self.settings.busy_flag_lags and self.world.now < self._began_s + 0.01
            return 2 * (self.unit.running and not hidden and owner.endswith(self._activity))
        fixed = {"localnode.model": self.model.name, "localnode.linefreq": self.settings.mains_hz}
        return (self.globals | self.buffers | fixed | {"errorqueue.count": len(self.errors)}).get(name)

    def set(self, name: str, value: Any) -> None:
        if not name.startswith("smu"):
            self.globals[name] = value
            return
        attribute = name.removeprefix("smua.")
        _, lowest, highest = _ATTRIBUTES[attribute]
        if not lowest <= value <= highest or (highest == _CURRENT and abs(value) > self.model.most("CURR")):
            self.errors.append(-222)
            return
        if ".range" in attribute:
            value = self.model.range_for(_QUANTITIES[attribute[-1]], value)
            self.attributes[attribute.replace(".range", ".autorange")] = 0
        self.attributes[attribute] = 0 if attribute == "measure.autozero" and value == 1 else value

    def call(self, name: str, arguments: list[Any]) -> Any:
        return self._functions[name](*arguments)

    def _show(self, value: Any) -> str:
        if value is None or isinstance(value, bool | str):
            return {None: "nil", True: "true", False: "false"}.get(value, str(value))  # type: ignore[arg-type]
        digits = int(self.globals["format.asciiprecision"]) - 1
        return f"{value if math.isfinite(value) else NOT_MEASURED:.{digits}e}"

    def _column(self, buffer_name: str, field: str) -> Any:
        buffer = self.buffers[buffer_name]
        if field == "n":
            return len(buffer)
        if field == "timestamps":
            collected = self.attributes[f"{buffer_name.removeprefix('smua.')}.collecttimestamps"]
            return [row[field] - buffer[0][field] for row in buffer] if collected else None
        return [row[field] for row in buffer]

    def _print_buffer(self, first: float, last: float, *columns: list[float]) -> None:
        values = [column[index - 1] for index in range(int(first), int(last) + 1) for column in columns]
        if self.globals["format.data"] == _ASCII:
            self._printed.append(", ".join(map(self._show, values)))
        else:
            self._printed.append("#0" + np.array(values, dtype="<f4").tobytes().decode("latin-1"))

    def _next_error(self) -> tuple[float, str, float, float]:
        if not self.errors:
            return 0, "No error" if self.settings.plain_no_error else "Queue Is Empty", 0, 1
        code = self.errors.popleft()
        return code, _ERROR_TEXTS[code], 20, 1

    def cut_power(self) -> None:
        self.errors.clear()
        self._reset()
        self._follow()
        for buffer in self.buffers.values():
            buffer.clear()
        self.globals = dict(_GLOBALS)
        self._lines = _LINES_AT_REST
        self.world.drive_lines(self._lines)

    def press_output_key(self) -> None:
        self.attributes["source.output"] = 0  # a sweep goes on, with nothing connected
        self._follow()

    def _reset(self) -> None:
        self.unit.abort()
        self.attributes.update({name: default for name, (default, _, _) in _ATTRIBUTES.items()})

    def _write_bit(self, line: float, level: float) -> None:
        bit = 1 << (int(line) - 1)
        self._lines = self._lines | bit if level else self._lines & ~bit
        self.world.drive_lines(self._lines)

    def _follow(self, limit_a: float = 0.0) -> None:
        """Let the hardware follow the attributes."""
        values = self.attributes
        forces_voltage = values["source.func"] == 1
        for letter, quantity in _QUANTITIES.items():
            automatic = values[f"measure.autorange{letter}"]
            self.unit.fixed_range[quantity] = None if automatic else values[f"measure.range{letter}"]
        self.unit.program(
            function="VOLT" if forces_voltage else "CURR",
            level=values["source.levelv" if forces_voltage else "source.leveli"],
            limit=limit_a or values["source.limiti" if forces_voltage else "source.limitv"],
            four_wire=values["sense"] == 1,
            off_limit_a=None if values["source.offmode"] == 2 else 1e-3,
        )
        self.unit.switch(values["source.output"] == 1)

    def _reading_s(self) -> float:
        conversions = 3 if self.attributes["measure.autozero"] else 1
        integration_s = self.attributes["measure.nplc"] / self.settings.mains_hz
        return conversions * integration_s + CONVERSION_S + self.attributes["measure.delay"]

    def _spot(self) -> tuple[float, float]:
        self._blocking_s = self._reading_s()
        reading = self.unit.read(self.attributes["measure.nplc"])
        return reading.current, reading.voltage

    def _plan(self, levels: Sequence[float]) -> None:
        if max(map(abs, levels)) > self.model.most("VOLT"):
            raise Refused(-222)
        self._levels = levels

    def _burst(self, buffer: Buffer) -> None:
        period_s = max(self._reading_s(), self.attributes["measure.interval"])
        self._start("measuring", None, self.attributes["measure.count"], period_s, [], buffer)

    def _sweep(self) -> None:
        values = self.attributes
        limit_a = values["trigger.source.limiti"] or values["source.limiti"]
        if not self.model.can_give(max(map(abs, self._levels), default=0.0), limit_a):
            raise Refused(826)
        self._follow(limit_a)
        # Current goes to the first buffer, and voltage to the second.
        currents, voltages = self._sweep_buffers if values["trigger.measure.action"] else ([], [])
        levels = self._levels if values["trigger.source.action"] else None
        self._start("sweeping", levels, values["trigger.count"], self._reading_s(), currents, voltages)

    def _start(
        self,
        activity: str,
        levels: Sequence[float] | None,
        count: float,
        period_s: float,
        currents: Buffer,
        voltages: Buffer,
    ) -> None:
        def store(reading: Reading) -> None:
            status = 0x40 * reading.limited + 0x10 * self.attributes["sense"]
            for buffer, value in ((currents, reading.current), (voltages, reading.voltage)):
                if len(buffer) < BUFFER_SIZE:
                    buffer.append({"readings": value, "timestamps": reading.time_s, "statuses": status})

        if self.unit.running:
            raise Refused(-221)
        self._activity, self._began_s = activity, self.world.now
        nplc = self.attributes["measure.nplc"]
        self.unit.start(levels, count=int(count), period_s=period_s, nplc=nplc, store=store, done=self._follow)
