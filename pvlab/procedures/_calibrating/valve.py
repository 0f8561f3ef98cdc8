"""The vacuum during a calibration: by pvlab's valve, or by the operator's hand."""

from collections.abc import Callable

from pvlab._model import Doubt
from pvlab.errors import BenchError, Cause
from pvlab.instruments._bench.vacuum import has_valve, restore_vacuum
from pvlab.procedures._events import Question
from pvlab.procedures._steps.readiness import VACUUM_ON, await_vacuum
from pvlab.procedures._watch.watched_bench import Disturbed, WatchedBench

_LONGEST_VENTING_S = 30.0
_RISK = "Make sure that the sample cannot slide, and that the probes do not press it down hard."


class Valve:
    def __init__(self, watched: WatchedBench, *, has_consent: bool) -> None:
        self._watched, self._has_consent = watched, has_consent
        self._vacuum, self._is_ours = watched.bench.vacuum, has_valve(watched.bench)
        self.is_released = False  # or may be

    def ask_consent(self, times: int) -> None:
        if self._is_ours and not self._has_consent:
            self._watched.ask(Question(f"pvlab will release the vacuum {times} times, with the plate hot. {_RISK}"))
            self._has_consent = True

    def hold(self, *, asks: bool = True) -> None:
        if not self._is_ours and asks:
            self._watched.ask(VACUUM_ON)
        if self._vacuum is not None:
            await_vacuum(self._watched, self._vacuum)
        self.is_released = False

    def release(self) -> None:
        """Also after an instrument's reset, which opens the valve."""
        watched, was_released = self._watched, self.is_released
        self.is_released, watched.watches_vacuum = True, False
        if self._is_ours:
            self._vacuum.release()  # type: ignore[union-attr]
        elif not was_released or self._holds():
            watched.ask(Question(f"Release the vacuum, and let air in under the sample. {_RISK}", vacuum=False))
        deadline_s = watched.now() + _LONGEST_VENTING_S
        while self._holds():
            if watched.now() > deadline_s:
                seen = f"The vacuum still holds {_LONGEST_VENTING_S:g} s after it was released."
                raise BenchError(f"{seen} Check that the valve lets air in.", cause=Cause.VACUUM)
            watched.wait(0.5)

    def require_released(self) -> None:
        if self._holds():
            raise Disturbed("the vacuum came back by itself. Check its valve", cause=Cause.VACUUM)

    def _holds(self) -> bool:
        """False also where no switch can tell."""
        return self._vacuum is not None and self._vacuum.is_holding()

    def restore(self, urge: Callable[[str], None]) -> list[Doubt]:
        """However the calibration has ended. Nobody may be there to answer, so this asks nothing."""
        if not self.is_released:
            return []
        if self._is_ours:
            return restore_vacuum(self._watched.bench, self._watched.bench.file.limits.outage_s)
        urge("The vacuum is released. Switch it on again by hand.")
        return []
