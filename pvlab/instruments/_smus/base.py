"""What every source meter does, in terms of a few steps that each model spells in its own language."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from pvlab._model import Floats
from pvlab.errors import BenchError, Cause, LinkError, SettingsChanged, Stopped, SwitchedOff
from pvlab.instruments import replies
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.driver import Driver, DriverSetup, Result, Unconfirmed, WrongInstrument
from pvlab.instruments._base.interfaces import Readings, SourceLimits
from pvlab.instruments._smus import loaded_run
from pvlab.instruments._smus.changed_digits import are_same, has_outlier

WATCH_PERIOD_S = 1.0
POLL_S = 0.02
_AT_LIMIT = 0.99  # an SMU in compliance reads a little under its limit
_GRACE_SHARE, _GRACE_S_A_POINT = 0.5, 0.002  # by which auto-zero and range changes slow a run


class _WatchFailed(Exception):
    """Carries another instrument's failure past this driver's retries."""

    def __init__(self, error: BenchError) -> None:
        self.error = error


def _elsewhere(work: Callable[[], None]) -> None:
    """Use another instrument in the middle of a run."""
    try:
        work()
    except BenchError as error:
        raise _WatchFailed(error) from error


class SourceMeterDriver(Driver):
    """The base of every SMU's driver. A value out of range is refused, never clipped."""

    models: ClassVar[dict[str, SourceLimits]] = {}  # by a pattern that the identity contains
    reading_overhead_s: ClassVar[float] = 0.0  # beyond the integration time
    number_s: ClassVar[float] = 0.0  # that it needs to write one number of a reply
    mains_query: ClassVar[str] = ":SYST:LFR?"
    start_command = ":INIT"
    abort_command: ClassVar[str] = ":ABOR"
    off_command: ClassVar[str] = ":ABOR;:OUTP OFF"
    lines_while_running: ClassVar[bool] = False
    buffer_outlives_settings: ClassVar[bool] = False
    output_outlives_run: ClassVar[bool] = False
    fetches_repeatedly: ClassVar[bool] = False  # its buffer can be read again

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self.limits = SourceLimits(0.0, 0.0, 0)
        self.line_count = 0
        # Digital outputs with a shutter or valve on them, which a reset would disturb.
        self.lines_in_use: set[int] = set()
        self.mains_hz = 60.0
        self.four_wire = True
        self.voltage_limit_v = self.current_limit_a = 0.0
        self.at_open_circuit = False
        self._was_switched_off = False  # by somebody else
        # Called at least once a second while a sweep or burst runs, or is fetched. It must leave the SMU alone.
        self.watch: Callable[[], None] | None = None
        self.shares_bus_with_plate = False
        self.sweep_loading_s = 0.0  # how long after it was asked for the last sweep began
        self._is_measuring = False
        self.link.between_pieces = self._between_pieces

    def prepare(self) -> None:
        known = [limits for model, limits in self.models.items() if re.search(model, self.identity, re.IGNORECASE)]
        if not known:
            raise WrongInstrument(self.label, self.identity, "This driver does not know that model's limits.")
        self.limits = known[0]
        self.mains_hz = self.query(self.mains_query, replies.mains_hz)

    def exchange(self, command: str, parse: Callable[[str], Result], read: Callable[[], str]) -> Result:
        self._keep_watch()  # on a slow link, setting up a sweep takes seconds
        return super().exchange(command, parse, read)

    def configure(self, *, four_wire: bool, voltage_limit_v: float, current_limit_a: float) -> None:
        """Bring it to a known state with these limits [V, A]. The output is off, and an open circuit."""
        self._require("voltage limit", voltage_limit_v, self.limits.max_voltage_v, "V")
        self._require("current limit", current_limit_a, self.limits.max_current_a, "A")
        self.make_safe()
        self.four_wire, self._was_switched_off = four_wire, False
        self.voltage_limit_v, self.current_limit_a = float(voltage_limit_v), float(current_limit_a)
        self.retry(self._set_up)

    @property
    def may_switch_on(self) -> bool:
        """Whether it has its limits, and nobody has switched it off by hand."""
        return bool(self.voltage_limit_v) and not self._was_switched_off

    def open_circuit(self) -> None:
        """Switch on, sourcing 0 A."""
        if not self.voltage_limit_v:
            raise BenchError(f"{self.label} must be configured before it is switched on.")
        self.at_open_circuit = False
        self.retry(self._source_no_current)
        self.at_open_circuit = True

    def stand_by(self) -> None:
        """Switch off for a moment, in a way that does not hide a press of its output key."""
        if self.at_open_circuit:
            self._require_output_on()
        self.at_open_circuit = False
        self.switch_off_first(self.off_command, self.is_live, "the output")
        if not self.voltage_limit_v:  # `configure` has done this otherwise
            self._open_relay()

    def set_up_again(self) -> None:
        self.at_open_circuit = False
        if not self.voltage_limit_v:
            return
        self.complaint()
        if self.lines_in_use:
            self.prepare_lines()
        self.configure(
            four_wire=self.four_wire, voltage_limit_v=self.voltage_limit_v, current_limit_a=self.current_limit_a
        )

    def confirm_settings(self) -> None:
        if self.voltage_limit_v:
            super().confirm_settings()
        if self.at_open_circuit:
            self._require_output_on()

    def _require_output_on(self) -> None:
        if not (self.is_live() or self.is_live()):  # twice, lest a damaged reply decide it
            self.at_open_circuit = False
            super().confirm_settings()  # a reset switches it off too
            self._was_switched_off = True
            raise SwitchedOff(
                f"{self.label} had its output switched off, at its panel or by its interlock. "
                "pvlab leaves it off. Go on when nobody is at work on the bench."
            )

    def read_voltage(self) -> float:
        """One reading at open circuit, over one mains cycle [V]. Never an overflow code."""
        self._require_open_circuit()

        def attempt() -> float:
            voltage = self._read_once()
            if abs(voltage) >= _AT_LIMIT * self.voltage_limit_v:  # so is an overflow code
                raise Unconfirmed(
                    f"the voltage is at its limit of {self.voltage_limit_v:g} V, so either a probe has lifted "
                    "or the limit is below Voc",
                    cause=Cause.SAMPLE,
                )
            return voltage

        return self.retry(attempt)

    def sweep(self, voltages: Floats, *, nplc: float, delay_s: float, current_range_a: float | None = None) -> Readings:
        """Run a buffered sweep, then return to open circuit. If the wait is interrupted, the sweep is aborted first.

        Parameters
        ----------
        voltages : array
            In this order [V]. One point is allowed.
        nplc, delay_s : float
            Each point's integration time [mains cycles], and the wait before it [s].
        current_range_a : float, optional
            Lowers limit and range for this sweep [A], though not below the finest range.

        Returns
        -------
        Readings
            With the SMU's sign: a lit cell's current is negative.
        """
        levels = [float(voltage) for voltage in voltages]
        limit_a = self.current_limit_a if current_range_a is None else float(current_range_a)
        self._require("number of points", len(levels), self.limits.max_sweep_points, "points")
        self._require("current range", limit_a, self.current_limit_a, "A")
        if not all(abs(level) <= self.voltage_limit_v for level in levels):
            raise BenchError(f"The sweep passes the voltage limit of {self.voltage_limit_v:g} V.")
        envelope_a = self.limits.current_at(max(levels, key=abs))
        limit_a = min(max(limit_a, self.limits.least_current_a), self.current_limit_a, envelope_a)
        nplc = round(nplc, 2)  # the finest that every model is sure to keep
        run = loaded_run.Run(len(levels), len(levels) * (self._reading_s(nplc) + delay_s), is_sweep=True)

        def attempt() -> Readings:
            self.write(self.abort_command)  # an earlier attempt may have left it running
            self._load_sweep(levels, float(nplc), float(delay_s), limit_a)
            self.start()
            self.sweep_loading_s = self.clock.now() - asked_s
            self.wait(run.seconds)
            self._end_run(run)
            if self.buffer_outlives_settings:
                self._source_no_current()  # before the fetch, which takes minutes on a slow link
                return self._fetch_undamaged(run)
            readings = self._fetch_with_output_on(run)
            self._source_no_current()
            return readings

        asked_s = self.clock.now()
        self.confirm_settings()
        with self.aborting_on_error():
            readings = self.retry(attempt)
        self.at_open_circuit = True
        self.confirm_settings()
        return readings

    @property
    def can_hold(self) -> bool:
        """Whether it has `holding`. A lab's own driver may not."""
        return type(self)._hold_voltage is not SourceMeterDriver._hold_voltage

    @contextlib.contextmanager
    def holding(self, voltage: float, current_range_a: float) -> Iterator[Callable[[float], tuple[float, float]]]:
        """Keep the cell at a voltage until the block ends, and then return to open circuit.

        Yields
        ------
        callable
            Moves to a voltage, and reads voltage and current there over one mains cycle [V, A], with the SMU's sign.
        """
        self._require("voltage", voltage, self.voltage_limit_v, "V")
        self._require("current range", current_range_a, self.current_limit_a, "A")
        limit_a = min(max(current_range_a, self.limits.least_current_a), self.limits.current_at(voltage))

        def read_at(level: float) -> tuple[float, float]:
            self._require("voltage", level, self.voltage_limit_v, "V")
            self._require_output_on()
            return self.retry(lambda: self._read_held(float(level)))

        self.confirm_settings()
        with self.aborting_on_error():
            self.retry(lambda: self._hold_voltage(float(voltage), limit_a))
            yield read_at
            self._require_output_on()
            self.open_circuit()
        self.confirm_settings()

    def load_burst(self, duration_s: float, *, is_brief: bool = False) -> loaded_run.Run:
        """Get ready to read the open-circuit voltage for `duration_s`, as fast as buffer and link allow."""
        most = self._most_burst_readings(is_brief)
        spare_s = duration_s / most - self.reading_overhead_s
        nplc = min(10.0, max(loaded_run.FASTEST_NPLC, math.ceil(100 * spare_s * self.mains_hz) / 100))
        count = min(most, math.ceil(duration_s / self._reading_s(nplc)))
        self.retry(lambda: self._load_burst(count, nplc))
        return loaded_run.Run(count, count * self._reading_s(nplc), is_sweep=False)

    def start(self, first: str = "") -> None:
        """Start what is loaded, in one message with the command `first`. No reply can confirm it."""
        self.get_in_step()
        message = f"{first};{self.start_command}" if first else self.start_command
        self.write(message)
        if on_its_way_s := self.link.line_s(len(message + self.write_end)):
            self.clock.sleep(on_its_way_s)

    def wait(self, seconds: float) -> None:
        """Wait for a sweep or burst, and keep watch meanwhile."""
        end_s = self.clock.now() + seconds
        while (left_s := end_s - self.clock.now()) > WATCH_PERIOD_S:
            self.clock.sleep(WATCH_PERIOD_S)
            self._keep_watch()
        self.clock.sleep(left_s)

    def finish_burst(self, run: loaded_run.Run, first: Callable[[], None] = lambda: None) -> Readings:
        """Fetch a burst, after calling `first`. It cannot be taken again, for the light is on by now."""

        def attempt() -> Readings:
            self._end_run(run)
            _elsewhere(first)
            return self._fetch_with_output_on(run)

        try:
            readings = self.retry(attempt)
        except (SettingsChanged, SwitchedOff):
            raise
        except BenchError as error:
            raise LinkError(f"The Voc transient was lost. {error}") from error
        self.open_circuit()
        return readings

    @contextlib.contextmanager
    def aborting_on_error(self) -> Iterator[None]:
        """If the block fails or is interrupted, end the run and leave the cell at open circuit, or off."""
        self.at_open_circuit, self._is_measuring = False, True
        try:
            yield
        except BaseException as error:
            self._is_measuring = False
            # If it has fallen silent, its time-outs must not keep the other instruments live.
            haste = self.once(hurried=True) if isinstance(error, Stopped | LinkError) else contextlib.nullcontext()
            with uninterrupted(self.clock), haste, contextlib.suppress(BenchError):
                try:
                    self.wake()
                    if not isinstance(error, SettingsChanged | SwitchedOff):
                        self.open_circuit()
                finally:
                    if not self.at_open_circuit:
                        self.write(self.off_command)
            if isinstance(error, _WatchFailed):
                raise error.error from None
            raise
        self._is_measuring = False

    def make_safe(self) -> None:
        self.at_open_circuit = False

        def attempt() -> None:
            with contextlib.suppress(LinkError):
                self.wake()
            self.switch_off_first(self.off_command, self.is_live, "the output")
            self._open_relay()

        self.retry(attempt)

    def wake(self) -> None:
        self.link.device_clear()
        self.write(self.abort_command)

    def _end_run(self, run: loaded_run.Run) -> None:
        try:
            self._await_end(run)
        except Unconfirmed:
            self._require_output_on()  # that would explain it
            raise
        if self.output_outlives_run:
            self._require_output_on()

    def _fetch_with_output_on(self, run: loaded_run.Run) -> Readings:
        """For when the output is switched on again afterwards, which must not undo a press of its key."""
        readings = self._fetch_undamaged(run)
        if self.output_outlives_run:
            self._require_output_on()
        return readings

    def _fetch_undamaged(self, run: loaded_run.Run) -> Readings:
        """No checksum guards the digits, so a second copy must agree. A long burst is spared that if it is smooth."""
        readings = self._fetch(run)
        needs_copy = self.fetches_repeatedly and (run.is_sweep or has_outlier(readings))
        if needs_copy and not are_same(readings, self._fetch(run)):
            raise LinkError("its readings differ from one transfer to the next")
        return readings

    def _await_end(self, run: loaded_run.Run) -> None:
        deadline_s = self.clock.now() + self._grace_s(run)
        while not self._has_ended(run):
            if self.clock.now() > deadline_s:
                raise Unconfirmed("its readings did not end in time")
            self.clock.sleep(POLL_S)

    def _between_pieces(self) -> None:
        self.clock.sleep(0)  # lets Stop act
        if not self.shares_bus_with_plate:
            self._keep_watch()

    def _keep_watch(self) -> None:
        if self.watch and self._is_measuring:
            _elsewhere(self.watch)

    def _most_burst_readings(self, is_brief: bool) -> int:
        reading_s = 2 * max(self.number_s, self.link.line_s(loaded_run.BYTES_PER_FIELD))  # a time and a voltage
        longest_s = loaded_run.LONGEST_BLIND_FETCH_S if self.shares_bus_with_plate else loaded_run.LONGEST_FETCH_S
        if is_brief:
            longest_s = min(longest_s, max(loaded_run.BRIEF_FETCH_S, reading_s * loaded_run.BRIEF_READINGS))
        if reading_s * loaded_run.BURST_READINGS <= longest_s:
            return loaded_run.BURST_READINGS
        return max(loaded_run.FEWEST_BURST_READINGS, int(longest_s / reading_s))

    def _resting_level(self, first_v: float) -> float:
        """Where the source may wait while the limit is changed: the sweep's start, if any limit is allowed there."""
        return first_v if self.limits.current_at(first_v) >= self.current_limit_a else 0.0

    def _grace_s(self, run: loaded_run.Run) -> float:
        """For how long a run may outlast its least time."""
        return self.link.timeout_s + _GRACE_SHARE * run.seconds + _GRACE_S_A_POINT * run.count * run.is_sweep

    def _reading_s(self, nplc: float) -> float:
        return nplc / self.mains_hz + self.reading_overhead_s

    def _require(self, what: str, value: float, most: float, unit: str) -> None:
        if not 0 < value <= most:
            raise BenchError(f"{self.label} cannot take a {what} of {value:g}: the most is {most:g} {unit}.")

    def _require_open_circuit(self) -> None:
        # A 2400 asked to read with its output off answers nothing.
        if not self.at_open_circuit:
            raise BenchError(f"{self.label} cannot read while its output is off.")

    def _require_count(self, run: loaded_run.Run, stored: int) -> None:
        if stored != run.count:
            raise Unconfirmed(f"it took {stored} of {run.count} readings")

    def _as_readings(self, run: loaded_run.Run, table: NDArray[np.float64], limited_bits: int) -> Readings:
        """From columns of time and voltage, then for a sweep current and status. ValueError if they are unsound."""
        time_s, voltage = table[:, 0] - table[0, 0], table[:, 1].copy()
        if np.any(np.diff(time_s) < 0):
            raise ValueError("time runs backwards")
        if run.is_sweep:
            return Readings(time_s, voltage, table[:, 2].copy(), table[:, 3].astype(int) & limited_bits > 0)
        return Readings(time_s, voltage, np.zeros(run.count), np.abs(voltage) >= _AT_LIMIT * self.voltage_limit_v)

    # What each model supplies.

    def is_live(self) -> bool:
        raise NotImplementedError

    def _open_relay(self) -> None:
        """Make "off" an open circuit. By default it is a 0 V source, which loads a lit cell."""
        raise NotImplementedError

    def _set_up(self) -> None:
        raise NotImplementedError

    def _source_no_current(self) -> None:
        """Switch on at 0 A, ready for single readings over one mains cycle."""
        raise NotImplementedError

    def _read_once(self) -> float:
        raise NotImplementedError

    def _load_sweep(self, levels: list[float], nplc: float, delay_s: float, limit_a: float) -> None:
        raise NotImplementedError

    def _load_burst(self, count: int, nplc: float) -> None:
        raise NotImplementedError

    def _hold_voltage(self, level: float, limit_a: float) -> None:
        """From open circuit, switch on at this voltage, ready for single readings."""
        raise NotImplementedError

    def _read_held(self, level: float) -> tuple[float, float]:
        raise NotImplementedError

    def _has_ended(self, run: loaded_run.Run) -> bool:
        raise NotImplementedError

    def _fetch(self, run: loaded_run.Run) -> Readings:
        raise NotImplementedError

    def prepare_lines(self) -> None:
        """Get the digital outputs ready, before the first is used."""

    def line_command(self, line: int, high: bool) -> str:
        """The command that sets one digital output and leaves the others alone."""
        raise NotImplementedError

    def line_is_high(self, line: int) -> bool:
        """The level of a digital output."""
        raise NotImplementedError

    def input_is_high(self, line: int) -> bool:
        return self.line_is_high(line)


def with_bit(pattern: int, line: int, high: bool) -> int:
    """`pattern` with the bit of one line changed; line 1 is the lowest."""
    return pattern & ~(1 << (line - 1)) | high << (line - 1)
