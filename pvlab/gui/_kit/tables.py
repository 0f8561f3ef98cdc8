"""Tables of text that copy into a spreadsheet."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QLocale,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtGui import QColor, QFontMetrics, QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QPushButton, QTableView, QWidget

from pvlab._presentation.tables import TextTable
from pvlab.gui._kit.theme import TEXT_PX, colours
from pvlab.gui._kit.widgets import button

_NUMBER = re.compile(r"[+\-−]?\d+(\.\d+)?(e[+-]?\d+)?")
_ROW_HEIGHT = 25
_WIDEST_COLUMN = 320
_MOST_SPARE = 90  # further apart, the eye loses the row
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_DISPLAY, _ALIGN, _COLOUR, _TIP = (
    int(Qt.ItemDataRole[name]) for name in ("DisplayRole", "TextAlignmentRole", "ForegroundRole", "ToolTipRole")
)
Index = QModelIndex | QPersistentModelIndex


def clipboard_text(lines: Iterable[Sequence[str]], decimal_point: str = ".") -> str:
    """Tab-separated text in which numbers are numbers, and nothing is a formula."""

    def safe(cell: str) -> str:
        cell = " ".join(cell.split())
        if _NUMBER.fullmatch(cell):
            return cell.replace("−", "-").replace(".", decimal_point)
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@", '"')) else cell

    return "".join("\t".join(map(safe, line)) + "\n" for line in lines)


def copy_lines(source: QWidget, lines: Iterable[Sequence[str]]) -> None:
    """Lines from within a widget whose "simulated" property is set say so."""
    owner: QWidget | None = source
    while owner is not None and not owner.property("simulated"):
        owner = owner.parentWidget()
    if owner is not None:
        lines = [*lines, ["SIMULATED: not from a real cell"]]
    QGuiApplication.clipboard().setText(clipboard_text(lines, QLocale().decimalPoint()))


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.rows = TextTable()
        self.alignments: list[Qt.AlignmentFlag] = []

    def replace(self, rows: TextTable) -> None:
        self.beginResetModel()
        self.rows = rows
        self.alignments = [_LEFT] * len(rows.headings)
        for place in range(1, len(rows.headings)):
            cells = [line[place] for line in rows.rows[:50] if len(line[place]) > 1 or line[place].isdigit()]
            numbers = [cell for cell in cells if len(cell) < 30 and _NUMBER.match(cell)]
            if rows.headings[place] and place not in rows.text_columns and 2 * len(numbers) >= len(cells):
                self.alignments[place] = _RIGHT
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.rows.headings)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _DISPLAY:
            return self.rows.rows[index.row()][index.column()]
        if role == _ALIGN:
            return self.alignments[index.column()]
        if role == _COLOUR and index.row() in self.rows.dimmed:
            return QColor(colours().muted)
        if role == _TIP and len(text := self.data(index)) > 24:
            return f"<qt>{escape(text)}</qt>"
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal or role not in (_DISPLAY, _ALIGN):
            return None
        return self.rows.headings[section] if role == _DISPLAY else self.alignments[section]


class TableView(QTableView):
    """With `whole`, it is as tall as its rows and wraps their text, and the page scrolls instead."""

    def __init__(self, rows: TextTable | None = None, *, whole: bool = False) -> None:
        super().__init__()
        self._model, self._whole = _Model(self), whole
        self._widths: list[int] = []
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(whole)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        if whole:
            self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.show_rows(rows or TextTable())

    @property
    def rows(self) -> TextTable:
        return self._model.rows

    def show_rows(self, rows: TextTable) -> None:
        if rows == self.rows:
            return
        self._model.replace(rows)
        self.horizontalHeader().setVisible(any(rows.headings))
        font = self.font()
        font.setPixelSize(TEXT_PX)  # the style sheet reaches a table only once it is in the window
        measure = QFontMetrics(font).horizontalAdvance
        sample = [rows.headings, *rows.rows[:: 1 + len(rows.rows) // 300]]
        longest = [sorted((line[place] for line in sample), key=len)[-12:] for place in range(len(rows.headings))]
        self._widths = [min(_WIDEST_COLUMN, max(map(measure, texts)) + 19) for texts in longest]
        self._fit()

    def selected_rows(self) -> list[int]:
        selection = self.selectionModel().selection()  # by its ranges, for it may hold thousands of rows
        ranges = [selection.at(place) for place in range(selection.count())]
        return sorted({row for part in ranges for row in range(part.top(), part.bottom() + 1)})

    def select(self, places: Iterable[int]) -> None:
        selection, last = QItemSelection(), len(self.rows.headings) - 1
        for _, run in groupby(enumerate(sorted(places)), lambda pair: pair[1] - pair[0]):
            rows = [place for _, place in run]
            selection.select(self._model.index(rows[0], 0), self._model.index(rows[-1], last))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def copy(self, chosen: Iterable[int] | None = None) -> None:
        cells = self.rows.rows if chosen is None else [self.rows.rows[index] for index in chosen]
        copy_lines(self, [self.rows.headings, *cells])

    def copy_button(self) -> QPushButton:
        return button("Copy", self.copy, "small", "Copy this table, to paste it into a spreadsheet")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy(self.selected_rows() or None)
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit()

    def _fit(self) -> None:
        """Columns of prose take up the spare width, or give way; failing those, all columns share it."""
        widths, spare = self._widths, self.viewport().width() - sum(self._widths)
        prose = [place for place, width in enumerate(widths) if width == _WIDEST_COLUMN]
        for place, width in enumerate(widths):
            if place in prose:
                growth = spare // len(prose)
                width = max(140, width + (growth if prose[-1] else min(growth, 2 * _MOST_SPARE)))
            elif not prose:
                share = min(_MOST_SPARE, max(0, spare) // len(widths))
                is_open_ended = place == len(widths) - 1 and self._model.alignments[place] == _LEFT
                width += max(0, spare) - share * place if is_open_ended else share
            self.setColumnWidth(place, width)
        if self._whole:
            if prose:
                self.resizeRowsToContents()
            bar = 12 * (self.horizontalHeader().length() > self.viewport().width())
            heads = self.horizontalHeader().sizeHint().height() * any(self.rows.headings)
            self.setFixedHeight(heads + self.verticalHeader().length() + bar + 2)
