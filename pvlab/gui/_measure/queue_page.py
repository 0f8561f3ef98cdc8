"""The Queue page: every run of the batch, waiting or with its outcome."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from pvlab._model import counted
from pvlab._model.names import METHOD_NAMES
from pvlab._presentation.tables import TextTable
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.widgets import GAP, Banner, Card, TextLine, button, column, label, row
from pvlab.gui._measure.run_queue import STATE_NAMES, RunQueue
from pvlab.gui._queue_file import Queued

_HEADINGS = ("No.", "Sample", "Recipe", "State", "Voc, %/K", "Pmp, %/K", "Outcome", "Report")


class QueuePage(QWidget):
    topic = "how-to/many-runs.md#measure-a-batch"
    review_asked = Signal(list)
    resume_asked = Signal(object)

    def __init__(self, queue: RunQueue, paste: Callable[[], None]) -> None:
        super().__init__()
        self._queue = queue
        self.banner, self.position, self.table = Banner(), TextLine(role="heading"), TableView()
        self._empty = label("The queue is empty. Add to it on Set-up, or paste a list of samples.", "empty", wrap=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.earlier = button("Move up", self._move_up)
        self.remove = button("Remove", lambda: queue.remove(self.table.selected_rows()))
        self.again = button("Queue again", lambda: queue.add([one.recipe for one in self._chosen()], keeps_ended=True))
        self.resume = button("Resume", lambda: self.resume_asked.emit(self._chosen()[0].path))
        self.review = button("Review", self._review, tip="The selected runs, or else all that are measured")
        tools = (self.earlier, self.remove, self.again, self.resume, self.review)
        content = column(self.table, self._empty)
        card = Card("Runs", content, tools=[self.table.copy_button()], grow=content)
        top = row(self.position, button("Paste samples…", paste), *tools, gap=6, grow=self.position)
        self.setLayout(column(self.banner, top, card, margin=GAP + 2, grow=card))
        self.table.selectionModel().selectionChanged.connect(self._enable)
        self.table.doubleClicked.connect(lambda _: self.review.click())
        queue.changed.connect(self._show)
        queue.paced.connect(lambda: self.position.setText(queue.position()))
        self._show()

    def _chosen(self) -> list[Queued]:
        return [self._queue.entries[place] for place in self.table.selected_rows() if place < len(self._queue.entries)]

    def _measured(self) -> list[Queued]:
        return [one for one in self._chosen() or self._queue.entries if one.path and one.state != "running"]

    def _review(self) -> None:
        self.review_asked.emit([one.path for one in self._measured()])

    def _move_up(self) -> None:
        self._queue.move_up(place := self.table.selected_rows()[0])
        self.table.selectRow(place - 1)

    def _show(self) -> None:
        entries = self._queue.entries
        self.table.show_rows(
            TextTable(_HEADINGS, [_row(n, one) for n, one in enumerate(entries, 1)], (0, 1, 2, 3, 6, 7))
        )
        self.table.setVisible(bool(entries))
        self._empty.setVisible(not entries)
        self.position.setText(self._queue.position())
        self._enable()

    def _enable(self) -> None:
        chosen = self._chosen()
        states = {one.state for one in chosen}
        self.remove.setEnabled(bool(states - {"running"}))
        self.earlier.setEnabled(len(chosen) == 1 and self._queue.may_move_up(self.table.selected_rows()[0]))
        self.again.setEnabled(bool(chosen))
        self.resume.setEnabled(len(chosen) == 1 and states <= {"aborted", "failed", "incomplete"})
        self.review.setEnabled(bool(self._measured()))


def _row(number: int, entry: Queued) -> tuple[str, ...]:
    recipe, temperatures_c = entry.recipe, entry.recipe.measurement.temperatures_c
    span = " to ".join(dict.fromkeys(f"{pick(temperatures_c):g}" for pick in (min, max)))
    cells = f" ({counted(len(recipe.samples), 'cell')})" if recipe.samples else ""
    state = STATE_NAMES.get(entry.state, entry.state)
    return (
        *(str(number), recipe.sample.name + cells, f"{METHOD_NAMES[recipe.measurement.method]}, {span} °C"),
        state if entry.state in ("waiting", "running", "finished") else state.upper(),
        *(*entry.coefficients, entry.outcome, entry.written),
    )
