"""The cells of a recipe that has several, each on its channel of the switch."""

from collections.abc import Iterable

from PySide6.QtCore import Signal

from pvlab._model.names import TECHNOLOGY_NAMES
from pvlab._presentation.numbers import number
from pvlab._presentation.tables import TextTable
from pvlab.config.recipe import MOST_CHANNELS, SwitchedSample
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.widgets import STRETCH, Card, button, label, row

_ABOUT = "With a switch, one run measures them all. What you leave empty for a cell comes from Sample."


class CellsCard(Card):
    changed = Signal()

    def __init__(self) -> None:
        self.cells: list[SwitchedSample] = []
        self.table = TableView(whole=True)
        self.add, self.edit = button("Add a cell…", self._add), button("Edit…", self._edit)
        self.remove = button("Remove", self._remove)
        tools = row(self.add, STRETCH, self.edit, self.remove, gap=6)
        super().__init__("Several cells", label(_ABOUT, "hint", wrap=True), self.table, tools, STRETCH)
        self.table.selectionModel().selectionChanged.connect(self._enable)
        self.show_cells(())

    def show_cells(self, cells: Iterable[SwitchedSample]) -> None:
        self.cells = list(cells)
        lines = [
            (
                str(cell.channel),
                cell.name,
                number(cell.area_cm2, "g", missing=""),
                TECHNOLOGY_NAMES.get(cell.technology or "", ""),
            )
            for cell in self.cells
        ]
        self.table.show_rows(TextTable(("Channel", "Name", "Area, cm²", "Technology"), lines, (0, 1, 3)))
        self.table.setVisible(bool(lines))
        self._enable()
        self.changed.emit()

    def _add(self) -> None:
        """The next is most likely like the last."""
        channel = min(MOST_CHANNELS, max((cell.channel for cell in self.cells), default=0) + 1)
        like = self.cells[-1] if self.cells else SwitchedSample(channel=1)
        self._ask("Add", like.model_copy(update={"channel": channel, "name": f"cell {channel}"}), len(self.cells))

    def _edit(self) -> None:
        place = self.table.selected_rows()[0]
        self._ask("Change", self.cells[place], place)

    def _ask(self, verb: str, earlier: SwitchedSample, place: int) -> None:
        def use(cell: SwitchedSample) -> None:
            self.show_cells([*self.cells[:place], cell, *self.cells[place + 1 :]])

        dialogs.FormDialog(
            self, f"{verb} a cell", "", SwitchedSample, verb, use, earlier
        ).topic = "how-to/several-cells.md"

    def _remove(self) -> None:
        chosen = self.table.selected_rows()
        self.show_cells([cell for place, cell in enumerate(self.cells) if place not in chosen])

    def _enable(self) -> None:
        chosen = self.table.selected_rows()
        self.edit.setEnabled(len(chosen) == 1)
        self.remove.setEnabled(bool(chosen))
