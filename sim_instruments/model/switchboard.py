"""The relays between the SMU and the cells, and a count of all that should never be done with them."""

from collections.abc import Iterable


class Switchboard:
    def __init__(self, *, is_fitted: bool, welded: Iterable[int]) -> None:
        self._welded = set(welded)
        self.closed = set(self._welded) if is_fitted else {1}
        self.senses_at_cell = True
        self.live_switchings = 0  # made while the SMU drove or loaded the wires
        self.most_closed = len(self.closed)
        self.most_current_a = 0.0

    def weld(self, channel: int) -> None:
        self._welded.add(channel)
        self.closed = self.closed | {channel}

    def move(self, wanted: set[int], *, is_live: bool) -> None:
        self.live_switchings += is_live and wanted | self._welded != self.closed
        self.closed = wanted | self._welded
        self.most_closed = max(self.most_closed, len(self.closed))
