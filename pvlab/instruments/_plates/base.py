"""What every plate controller does, in terms of a few steps that each spells in its own language."""

import math
from collections.abc import Callable
from functools import cached_property

from pvlab._advice import Advice, Command
from pvlab.errors import BenchError, Cause, SwitchedOff
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.driver import Driver, DriverSetup, Unconfirmed
from pvlab.instruments._plates.borrowed import Borrowed, Values, are_same
from pvlab.instruments._transport.addresses import canonical

_SAME_K = 0.02  # a reading this near the last one needs no second opinion
_AGREE_K = 0.3
_LIMIT_ROUNDING_K = 1.0  # some controllers keep their limits in whole degrees
_PLAUSIBLE_C = (-150.0, 400.0)


class PlateDriver(Driver):
    """The base of every plate's driver. It reads settings back, and only ever narrows the controller's limits."""

    range_c: tuple[float, float] = (-50.0, 150.0)
    resolution_k: float = 0.01
    off_command = ""
    takes_limits = True  # from the computer

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__(setup)
        self.limits_c = self.range_c
        self.switched_on = False
        self._last_c = math.inf
        self._set_point_c = math.nan  # as read back
        self._wanted_limits_c: Values | None = None
        self._written_limits_c: Values | None = None  # as read back
        self._notes_folder = setup.notes_folder
        self._warnings_told: set[str] = set()

    @cached_property
    def borrowed(self) -> Borrowed:
        return Borrowed(self._notes_folder, f"{canonical(self.link.port)} {self.link.resource} {self.identity}")

    def borrow(self, name: str, read: Callable[[], float], write: Callable[[float], None], value: float) -> float:
        """Change one of the controller's own settings, until pvlab disconnects. Returns the lab's value."""

        def put(values: Values) -> None:
            def attempt() -> None:
                write(values[0])
                if not are_same((read(),), values):
                    raise Unconfirmed(f"its {name} does not change")

            self.retry(attempt)

        (original,) = self.borrowed.take(name, (float(read()),), put)
        put((value,))
        self.borrowed.note(name, (value,))
        return original

    def disconnect(self) -> None:
        try:
            with uninterrupted(self.clock):
                self._give_back()
        finally:
            super().disconnect()

    def _give_back(self) -> None:
        if not (self.identity and self.borrowed):
            return
        try:
            # A plate that is left on keeps the narrower limits. One that is silent would only cost time-outs.
            if self.in_step and not self.is_live():
                self.borrowed.give_back()
        except BenchError as error:
            self.notice(str(error))
        if self.borrowed:
            seen = f"{self.label} keeps pvlab's settings for now."
            self.notice(Advice(seen, " The next ", Command("check"), " puts its own back."))

    def set_limits(self, lowest_c: float, highest_c: float) -> None:
        """Limits are only ever narrowed: where the controller's own are tighter, those hold."""
        wanted_c = (max(lowest_c, self.range_c[0]), min(highest_c, self.range_c[1]))
        self._wanted_limits_c = (lowest_c, highest_c)
        found_c = self.retry(self._limits_read_twice)
        own_c = found_c or (-math.inf, math.inf)
        if found_c and self.takes_limits:
            own_c = self.borrowed.take("limits", found_c, self._put_limits_back)
        if not self.enforce_limits():
            own_c = (-math.inf, math.inf)
        limits_c = (max(wanted_c[0], own_c[0]), min(wanted_c[1], own_c[1]))
        if not limits_c[0] < limits_c[1]:
            raise BenchError(
                f"{self.label} cannot work between {lowest_c:g} and {highest_c:g} °C. "
                "Check its own limits, and [limits] in the bench file."
            )
        if not are_same(limits_c, wanted_c):
            self.notice(f"{self.label} has tighter limits of its own, so {limits_c[0]:g} to {limits_c[1]:g} °C holds.")
        if not self.takes_limits:
            self.notice(
                f"{self.label} takes no limits from the PC. Set {lowest_c:g} and {highest_c:g} °C on its panel, "
                "or fit a thermal cut-out."
            )
        elif written_c := self.retry(lambda: self._write_and_read_limits(limits_c)):
            self.borrowed.note("limits", written_c)
            self._written_limits_c = written_c
            limits_c = (max(limits_c[0], written_c[0]), min(limits_c[1], written_c[1]))
        self.limits_c = limits_c

    def _limits_read_twice(self) -> Values | None:
        """What is read here is written back later, so a lost digit must show."""
        limits_c = self.read_limits()
        if limits_c != self.read_limits():
            raise Unconfirmed("its limits read differently each time")
        return limits_c

    def _write_and_read_limits(self, limits_c: Values) -> Values | None:
        self.write_limits(*limits_c)
        if found_c := self._limits_read_twice():
            for wanted_c, limit_c in zip(limits_c, found_c, strict=True):
                # Minus infinity is a heater's, which has no lower limit.
                if limit_c not in (wanted_c, -math.inf) and not abs(limit_c - wanted_c) < _LIMIT_ROUNDING_K:
                    raise Unconfirmed(f"its limit reads {limit_c:g} °C, not {wanted_c:g} °C")
        return found_c

    def _put_limits_back(self, limits_c: Values) -> None:
        self.retry(lambda: self._write_and_read_limits(limits_c))

    def changed_settings(self) -> list[str]:
        changes = []
        if self.switched_on:
            self.check_alarms()  # an alarm or a power cut comes first, for after those it must stay off
            found_c = self.read_set_point()
            if found_c is not None and abs(found_c - self._set_point_c) > self.resolution_k:
                changes.append(f"its set point reads {found_c:g} °C, not {self._set_point_c:g} °C")
        if limits_c := self._changed_limits():
            changes.append("its limits read {:g} to {:g} °C".format(*limits_c))
        return changes

    def _changed_limits(self) -> Values | None:
        found_c = self._written_limits_c and self.read_limits()
        return found_c if found_c and not are_same(found_c, self._written_limits_c or ()) else None

    def set_up_again(self) -> None:
        self.switch_off()
        if self._changed_limits():
            self.borrowed.forget("limits")  # those that it has now are the lab's, and are only narrowed
        self.prepare()
        self.secure_memory()
        if self._wanted_limits_c:
            self.set_limits(*self._wanted_limits_c)

    def set_temperature(self, set_point_c: float) -> None:
        lowest_c, highest_c = self.limits_c
        if not lowest_c <= set_point_c <= highest_c:
            raise BenchError(
                f"{self.label} may not go to {set_point_c:g} °C: its limits are {lowest_c:g} to {highest_c:g} °C."
            )
        if self.switched_on:
            self.check_alarms()  # a controller that tripped must not be switched on again unnoticed
        rounded_c = round(round(set_point_c / self.resolution_k) * self.resolution_k, 4)

        def attempt() -> None:
            self._set_point_c = math.nan  # in doubt, if the link fails now
            found_c = self.write_set_point(rounded_c)
            self.confirm("set point", min(max(rounded_c, lowest_c), highest_c), found_c)
            self._set_point_c = found_c
            if not self.switched_on:
                self.switch_on()
                if not self.is_live():
                    raise Unconfirmed(self.alarm() or "its output does not switch on")

        self.retry(attempt)
        self.switched_on = True

    def switch_off(self) -> None:
        self.switched_on = False
        self.switch_off_first(self.off_command, self.is_live, "its output")

    def make_safe(self) -> None:
        self.switch_off()

    def temperature(self) -> float:
        def attempt() -> float:
            # A bare number with a lost or changed digit still looks like one, so a change is read again.
            readings_c = [self._last_c, self._sound_reading()]
            while len(readings_c) <= 3 and abs(readings_c[-1] - readings_c[-2]) > _SAME_K:
                readings_c.append(self._sound_reading())
            if len(readings_c) <= 3:
                return readings_c[-1]
            low_c, middle_c, high_c = sorted(readings_c[1:])
            if min(middle_c - low_c, high_c - middle_c) > _AGREE_K:
                raise Unconfirmed(f"it read {low_c:g}, {middle_c:g} and {high_c:g} °C; check its sensor and its cable")
            return middle_c

        self._last_c = self.retry(attempt)
        return self._last_c

    def check_alarms(self) -> None:
        def attempt() -> None:
            if alarm := self.alarm():
                raise Unconfirmed(alarm)
            if self.switched_on and not (self.is_live() or self.is_live()):  # twice, lest a damaged reply decide it
                raise SwitchedOff(
                    f"{self.label} has switched itself off, lost its power, or was switched off by hand. "
                    "pvlab leaves it off. Look at its display."
                )

        self.retry(attempt)

    def confirm(self, what: str, wanted_c: float, found_c: float) -> None:
        if not abs(found_c - wanted_c) <= 0.51 * self.resolution_k:
            raise Unconfirmed(f"its {what} reads {found_c:g} °C, not {wanted_c:g} °C")

    def warn_once(self, warning: str) -> None:
        """Tell of a warning under which the controller runs on."""
        if warning not in self._warnings_told:
            self._warnings_told.add(warning)
            self.notice(f"{self.label} warns: {warning}. It goes on running. Check it soon.")

    def _sound_reading(self) -> float:
        reading_c = self.read_temperature()
        if not _PLAUSIBLE_C[0] < reading_c < _PLAUSIBLE_C[1]:
            raise Unconfirmed("its sensor is open or shorted; check the sensor's leads", cause=Cause.PLATE_SENSOR)
        return reading_c

    # What each controller supplies.

    def is_live(self) -> bool:
        raise NotImplementedError

    def read_temperature(self) -> float:
        raise NotImplementedError

    def write_set_point(self, set_point_c: float) -> float:
        """Send the set point, and return it as read back."""
        raise NotImplementedError

    def read_set_point(self) -> float | None:
        """None: it cannot tell."""
        return None

    def write_limits(self, lowest_c: float, highest_c: float) -> None:
        raise NotImplementedError

    def read_limits(self) -> tuple[float, float] | None:
        """The lowest and highest temperature that it allows, infinite where it has none. None: it cannot tell."""
        return None

    def enforce_limits(self) -> bool:
        """Switch the limits on, where they have a switch. Returns whether the lab had them on."""
        return True

    def secure_memory(self) -> None:
        """With the output off: see that nothing which outlasts a power cut can switch it on again."""

    def arm_watchdog(self, seconds: float) -> None:
        """Where it can: make it switch off by itself if it hears nothing for so long."""

    def switch_on(self) -> None:
        raise NotImplementedError

    def alarm(self) -> str:
        """The controller's fault in words; empty if it has none."""
        return ""
