"""The fields by which History finds runs."""

from collections.abc import Iterable, Sequence
from datetime import date

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from pvlab._lab.entries import RunEntry
from pvlab._lab.index import Search
from pvlab._model.names import STATUS_NAMES, warning_title
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._kit.widgets import Choice, button, row

_WIDEST_CHOICE, _DATE_WIDTH = 170, 140


class Filters(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.sample = self._field("Find", "Sample or customer")
        self.since, self.until = self._field("From", "From 2026-03-01"), self._field("To", "To 2026-03-31")
        self.choices = {name: Choice() for name in ("operator", "bench", "status", "warning")}
        for name, choice in self.choices.items():
            choice.setAccessibleName(name.capitalize())
            choice.setMaximumWidth(_WIDEST_CHOICE)
            choice.currentIndexChanged.connect(self.changed)
        for field in (self.since, self.until):
            field.setMaximumWidth(_DATE_WIDTH)
        self.sample.setMinimumWidth(_WIDEST_CHOICE)
        parts = (self.sample, self.since, self.until, *self.choices.values(), button("Clear", self.clear))
        self.setLayout(row(*parts, gap=6, grow=self.sample))
        self.offer(choices_in(()))

    def offer(self, texts: dict[str, list[str]]) -> None:
        for name, choice in self.choices.items():
            chosen = [choice.currentText()] if choice.currentIndex() > 0 else []
            choice.offer([f"Any {name}", *dict.fromkeys((*texts[name], *chosen))])

    def clear(self) -> None:
        for field in (self.sample, self.since, self.until):
            field.clear()
        for choice in self.choices.values():
            choice.setCurrentIndex(0)

    def read(self) -> Search | None:
        """None while a date cannot be read."""
        days: list[date | None] = []
        for field in (self.since, self.until):
            try:
                days.append(date.fromisoformat(text) if (text := field.text().strip()) else None)
                set_tone(field, "")
            except ValueError:
                set_tone(field, "bad")
        if len(days) < 2:
            return None
        chosen = {name: one.currentText() if one.currentIndex() > 0 else "" for name, one in self.choices.items()}
        return Search(self.sample.text(), **chosen, since=days[0], until=days[1])

    def _field(self, name: str, example: str) -> QLineEdit:
        field = QLineEdit(placeholderText=example)
        field.setAccessibleName(name)
        field.textChanged.connect(self.changed)
        return field


def choices_in(runs: Sequence[RunEntry]) -> dict[str, list[str]]:
    def in_order(texts: Iterable[str]) -> list[str]:
        return sorted(set(texts) - {""}, key=str.casefold)

    return {
        "operator": in_order(run.operator for run in runs),
        "bench": in_order(run.bench for run in runs),
        "status": [name for status, name in STATUS_NAMES.items() if status != "imported"],
        "warning": in_order(map(warning_title, {code for run in runs for code in run.warnings})),
    }
