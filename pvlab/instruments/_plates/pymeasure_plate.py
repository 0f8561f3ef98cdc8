"""Makes a plate of any PyMeasure temperature controller, from the names in the bench file."""

import contextlib
import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from pymeasure.adapters import Adapter
from pymeasure.instruments import Instrument

from pvlab.errors import BenchError, InputError, LinkError, PvlabError
from pvlab.instruments._base.driver import DriverSetup, Result, Unconfirmed
from pvlab.instruments._base.own_code import load_class
from pvlab.instruments._plates.properties import BuiltInPlate
from pvlab.instruments._plates.pymeasure_options import NAME_KEYS, PyMeasureOptions
from pvlab.instruments._transport.addresses import serial_settings
from pvlab.instruments._transport.link import Link
from pvlab.physics._constants import ZERO_CELSIUS_K

_SERIAL_NAMES = ("baud_rate", "data_bits", "parity", "stop_bits", "flow_control")


class _Lent(Adapter):
    """pvlab's link as a PyMeasure class expects one: replies come without their terminator."""

    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link, self.connection = link, self  # some classes call connection.clear()

    def clear(self) -> None:
        self._link.device_clear()

    def close(self) -> None:
        """The link is its driver's to close."""

    def flush_read_buffer(self) -> None:
        self._link.flush_read_buffer()

    def _write(self, command: str, **_: Any) -> None:
        self._link.write(command)

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        self._link.write_bytes(content)

    def _read(self, **_: Any) -> str:
        return self._link.read_to_line_end().strip("\r\n").removesuffix(self._link.read_end)

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **_: Any) -> bytes:
        return bytes(self._link.read_bytes(count, break_on_termchar))


class PyMeasurePlate(BuiltInPlate):
    title = "PyMeasure controller"
    Options = PyMeasureOptions
    write_end = "\r\n"  # as PyVISA ends commands, unless the class says otherwise
    has_identity = False
    range_c = (-100.0, 250.0)

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        options, self._connection = self.options, setup.connection
        self._class = load_class(options.instrument, "[plate.options] instrument")
        if not (isinstance(self._class, type) and issubclass(self._class, Instrument)):
            raise InputError(f"[plate.options] instrument {options.instrument} is not a PyMeasure instrument.")
        self._zero_c = ZERO_CELSIUS_K if options.unit == "kelvin" else 0.0
        self.resolution_k, self.takes_limits = options.resolution_k, options.highest_limit is not None
        self._controller: Any = None
        self._was_started = True  # where only methods switch it, nobody can tell how it was left

    def identify(self) -> str:
        self._controller = self._guarded(self._make_controller)
        self._check_names()
        for command in self.options.first_commands:
            self.write(command)
        try:
            self._skip_to_identity()
        except LinkError:
            self.link.close()  # one more try, on a fresh link
            self._skip_to_identity()
        return f"{self._class.__name__} through PyMeasure (gives no identity)"

    def prepare(self) -> None:
        self.temperature()  # a wrong property or unit shows now, and not once it heats

    def _make_controller(self) -> Any:
        """A class hands its terminators and serial settings to `Instrument`, which drops them for a given adapter."""
        link, connection = self.link, self._connection

        class TakesSettings(Instrument):
            def __init__(self, adapter: Adapter, name: str, includeSCPI: bool = False, **given: Any) -> None:
                given |= given.get("asrl", {}) if link.is_stream else {}
                link.write_end = given.get("write_termination", link.write_end) or ""
                link.read_end = (given.get("read_termination") or link.read_end)[-1]
                own = {name: given[name] for name in _SERIAL_NAMES if name in given}
                link.serial.update(serial_settings(own, connection))
                link.close()
                super().__init__(adapter, name, includeSCPI=includeSCPI)

        try:
            return type(self._class.__name__, (self._class, TakesSettings), {})(_Lent(link), **self.options.arguments)
        except TypeError as error:
            raise InputError(f"[plate.options] {self.options.instrument} cannot be made: {error}.") from error

    def _check_names(self) -> None:
        for key in NAME_KEYS:
            if path := getattr(self.options, key):
                try:
                    owner, name = self._owner_of(path)
                except AttributeError:
                    owner, name = None, path
                if not hasattr(type(owner), name):
                    raise InputError(
                        f"[plate.options] {key} is {path!r}, but {self._class.__name__} has nothing of that name. "
                        "Look it up in PyMeasure's manual."
                    )

    def _skip_to_identity(self) -> None:
        """Ask for the set point, since reading the temperature switches some controllers on."""
        try:
            self._number(self.options.set_point)  # a stale reply may be taken for this one
        finally:
            self.link.flush_read_buffer()

    def _owner_of(self, path: str) -> tuple[Any, str]:
        *parts, name = path.split(".")
        return reduce(getattr, parts, self._controller), name

    def _guarded(self, action: Callable[[], Result]) -> Result:
        """A PyMeasure class may meet a bad reply with any exception."""
        try:
            return action()
        except PvlabError:
            raise
        except (ArithmeticError, AssertionError, LookupError, OSError, RuntimeError, TypeError, ValueError) as error:
            raise LinkError(f"its class raised {error!r}") from error

    def _do(self, action: Callable[[], Result]) -> Result:
        def attempt() -> Result:
            self.get_in_step()
            self.in_step = False
            result = self._guarded(action)
            self.in_step = True
            return result

        return self.retry(attempt)

    def _number(self, path: str) -> float:
        value = self._guarded(lambda: getattr(*self._owner_of(path)))
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise LinkError(f"{path} gives {str(value)[:48]!a}, which is not one number")
        return float(value)

    def _get_c(self, path: str) -> float:
        return self._do(lambda: self._number(path)) - self._zero_c

    def _set_c(self, path: str, temperature_c: float) -> None:
        self._do(lambda: setattr(*self._owner_of(path), round(temperature_c + self._zero_c, 3)))

    def is_live(self) -> bool:
        options = self.options
        if options.output:
            return bool(self._do(lambda: getattr(*self._owner_of(options.output))) != _value(options.off_value))
        if options.idle_c is not None:
            return self.switched_on or abs(self._get_c(options.set_point) - options.idle_c) > self.resolution_k
        return self._was_started

    def read_temperature(self) -> float:
        was_off = self.options.output and not self.is_live()
        try:
            return self._get_c(self.options.temperature)
        finally:
            if was_off and self.is_live():  # reading switches some controllers on
                self._switch(False)

    def write_set_point(self, set_point_c: float) -> float:
        self._set_c(self.options.set_point, set_point_c)
        return self.read_set_point()

    def read_set_point(self) -> float:
        return self._get_c(self.options.set_point)

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        if self.options.lowest_limit:
            self._set_c(self.options.lowest_limit, lowest_c)
        self._set_c(self.options.highest_limit, highest_c)

    def read_limits(self) -> tuple[float, float] | None:
        lowest, highest = self.options.lowest_limit, self.options.highest_limit
        return (self._get_c(lowest) if lowest else -math.inf, self._get_c(highest)) if highest else None

    def set_temperature(self, set_point_c: float) -> None:
        if self.options.idle_c is not None:
            self.switched_on = True  # it has no switch: any set point is "on"
        super().set_temperature(set_point_c)

    def switch_on(self) -> None:
        self._was_started = True
        self._do(lambda: self._switch(True))

    def switch_off(self) -> None:
        self.switched_on = False

        def attempt() -> None:
            with contextlib.suppress(BenchError):  # before any question, as it may get through where replies do not
                self._switch(False)
            self._do(lambda: self._switch(False))
            self._get_c(self.options.set_point)  # an answer shows that the link carried it
            self._was_started = False
            if self.is_live():
                raise Unconfirmed("its output is still on")

        self.retry(attempt)

    def _switch(self, on: bool) -> None:
        options = self.options
        if options.output:
            value = _value(options.on_value if on else options.off_value)
            self._guarded(lambda: setattr(*self._owner_of(options.output), value))
        elif options.idle_c is None:
            self._guarded(getattr(*self._owner_of(options.on_method if on else options.off_method)))
        elif not on:
            self._guarded(lambda: setattr(*self._owner_of(options.set_point), options.idle_c + self._zero_c))


def _value(text: str) -> bool | float | str:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text
