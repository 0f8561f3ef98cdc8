"""A page of text, tables and plots. It is composed as plain data, off the GUI thread, and then shown."""

from collections.abc import Mapping
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from pvlab._presentation.figures.plain import PlainFigure
from pvlab._presentation.tables import TextTable
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.widgets import Card, Item, clear, column, holder, label, row, scrolling
from pvlab.gui._plots.canvas import PlotCard

_PLOT_HEIGHT = 290
_LONGEST_WHOLE_TABLE = 40


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    rows: TextTable | None = None


# Plots that stand side by side, by their titles.
Sheet = list[Section | Mapping[str, PlainFigure]]


def paragraphs(*texts: str | None) -> str:
    return "\n".join(filter(None, texts))


class SheetView(QWidget):
    def __init__(self, tools: Item = None) -> None:
        super().__init__()
        self.sheet: Sheet = []
        self._content = column()
        area = scrolling(holder(self._content))
        self.setLayout(column(*([tools] if tools else []), area, grow=area))

    def show_sheet(self, sheet: Sheet) -> None:
        self.sheet = sheet
        clear(self._content)
        for part in sheet:
            if isinstance(part, Section):
                self._content.addWidget(_card(part))
                continue
            plots = [PlotCard(title, figure) for title, figure in part.items()]
            for plot in plots:
                plot.setFixedHeight(_PLOT_HEIGHT)
            self._content.addLayout(row(*plots))
        self._content.addStretch(1)


def _card(section: Section) -> Card:
    card = Card(section.title)
    if section.text:
        text = label(section.text, "muted" if section.rows else "", wrap=True)
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        card.body.addWidget(text)
    if section.rows and section.rows.rows:
        is_short = len(section.rows.rows) <= _LONGEST_WHOLE_TABLE
        table = TableView(section.rows, whole=is_short)
        if not is_short:
            table.setFixedHeight(400)
        card.header.addWidget(table.copy_button())
        card.body.addWidget(table)
    return card
