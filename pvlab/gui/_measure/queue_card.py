"""Recipes that wait their turn."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal

from pvlab._presentation.tables import TextTable
from pvlab.config import Recipe
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.widgets import STRETCH, Card, button, column, label, row


class QueueCard(Card):
    changed = Signal()

    def __init__(self, add_present: Callable[[], None]) -> None:
        self.recipes: list[Recipe] = []
        self.table = TableView()
        self.table.setMinimumHeight(100)
        self._empty = label("To run several recipes in a row, fill in each one and add it here.", "empty", wrap=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.add_button = button("Add to queue", add_present)
        self.earlier, self.remove = button("Move up", self._move_up), button("Remove", self._remove)
        content = column(self.table, self._empty)
        super().__init__(
            "Queue", content, row(self.add_button, STRETCH, self.earlier, self.remove, gap=6), grow=content
        )
        self.table.selectionModel().selectionChanged.connect(self._enable)
        self._show()

    def add(self, recipe: Recipe) -> None:
        self.recipes.append(recipe)
        self._show()

    def take(self) -> Recipe:
        recipe = self.recipes.pop(0)
        self._show()
        return recipe

    def put_back(self, recipe: Recipe) -> None:
        self.recipes.insert(0, recipe)
        self._show()

    def _move_up(self) -> None:
        place = self.table.selected_rows()[0]
        self.recipes.insert(place - 1, self.recipes.pop(place))
        self._show()
        self.table.selectRow(place - 1)

    def _remove(self) -> None:
        for place in reversed(self.table.selected_rows()):
            del self.recipes[place]
        self._show()

    def _show(self) -> None:
        lines = [
            (str(number), recipe.sample.name[:24], recipe.measurement.method, _span(recipe.measurement.temperatures_c))
            for number, recipe in enumerate(self.recipes, 1)
        ]
        self.table.show_rows(TextTable(("No.", "Sample", "Method", "°C"), lines))
        self.table.setVisible(bool(lines))
        self._empty.setVisible(not lines)
        self._enable()
        self.changed.emit()

    def _enable(self) -> None:
        chosen = self.table.selected_rows()
        self.remove.setEnabled(bool(chosen))
        self.earlier.setEnabled(len(chosen) == 1 and chosen[0] > 0)


def _span(values: tuple[float, ...]) -> str:
    return f"{min(values):g} to {max(values):g}" if len(set(values)) > 1 else f"{values[0]:g}"
