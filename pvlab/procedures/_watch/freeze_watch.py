"""Notice that pvlab stood still, as when the computer sleeps or the program is suspended."""

import time
from collections.abc import Callable

from pvlab.errors import BenchError, Cause


class Frozen(BenchError):
    """Nobody watched the bench for a while, so nothing that is remembered of it holds."""

    cause = Cause.FROZEN


class FreezeWatch:
    def __init__(self, bench_time_s: Callable[[], float], longest_gap_s: float) -> None:
        self._bench_time_s, self._longest_gap_s = bench_time_s, longest_gap_s
        self._awake_at: tuple[float, float] | None = None  # bench time and calendar time

    def start(self) -> None:
        """Until this is called, any gap is allowed."""
        self._awake_at = (self._bench_time_s(), time.time())

    def note_awake(self) -> None:
        if self._awake_at:
            self.start()

    def excuse(self, seconds: float) -> None:
        """So much of the present gap was meant."""
        if self._awake_at:
            self._awake_at = (self._awake_at[0] + seconds, self._awake_at[1] + seconds)

    def require_awake(self) -> None:
        if self._awake_at is None:
            return
        before = self._awake_at
        self.start()
        # A computer's own clock stands still while it sleeps; its calendar does not.
        gap_s = max(now - then for now, then in zip(self._awake_at, before, strict=True))
        if gap_s > self._longest_gap_s:
            raise Frozen(
                f"pvlab stood still for {gap_s:.0f} s, and did not watch the bench. "
                "The computer may have slept, or the program was suspended."
            )
