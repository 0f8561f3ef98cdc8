"""On Set-up: add the form, or a pasted list, to the queue."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox

from pvlab.gui._kit.widgets import STRETCH, Card, button, label, row
from pvlab.gui._measure.run_queue import RunQueue

_EMPTY = "To run several in a row, add each recipe, or paste a list of samples from a spreadsheet."


class QueueCard(Card):
    def __init__(self, queue: RunQueue, add_present: Callable[[], None], paste: Callable[[], None]) -> None:
        self._queue, self._state = queue, label(role="muted", wrap=True)
        self.writes = QCheckBox("Write report and workbook after each run")
        tools = row(button("Add to queue", add_present), button("Paste samples…", paste), STRETCH, gap=6)
        super().__init__("Queue", self._state, tools, self.writes)
        queue.changed.connect(self._show)
        queue.paced.connect(self._show)
        self._show()

    def _show(self) -> None:
        self._state.setText(f"{position}." if (position := self._queue.position()) else _EMPTY)
