"""Tables of text that copy into a spreadsheet."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QLocale, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QPushButton, QTableView

from pvlab.gui.kit.theme import colours
from pvlab.gui.kit.widgets import button

_NUMBER = re.compile(r"[+\-−]?\d+(\.\d+)?(e[+-]?\d+)?")
_ROW_HEIGHT = 25
_WIDEST_COLUMN = 320
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_DISPLAY, _ALIGN, _COLOUR, _TIP = (
    int(Qt.ItemDataRole[name]) for name in ("DisplayRole", "TextAlignmentRole", "ForegroundRole", "ToolTipRole")
)
Index = QModelIndex | QPersistentModelIndex


@dataclass(frozen=True)
class Rows:
    heads: Sequence[str] = ()
    cells: Sequence[Sequence[str]] = ()
    dimmed: frozenset[int] = frozenset()


def clipboard_text(lines: Iterable[Sequence[str]], decimal_point: str = ".") -> str:
    """Tab-separated text in which numbers are numbers, and nothing is a formula."""

    def safe(cell: str) -> str:
        cell = " ".join(cell.split())
        if _NUMBER.fullmatch(cell):
            return cell.replace("−", "-").replace(".", decimal_point)
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@", '"')) else cell

    return "".join("\t".join(map(safe, line)) + "\n" for line in lines)


def copy_lines(lines: Iterable[Sequence[str]]) -> None:
    QGuiApplication.clipboard().setText(clipboard_text(lines, QLocale().decimalPoint()))


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.rows = Rows()
        self._alignments: list[Qt.AlignmentFlag] = []

    def replace(self, rows: Rows) -> None:
        self.beginResetModel()
        self.rows = rows
        self._alignments = [
            _RIGHT if any(_NUMBER.fullmatch(line[place].partition(" ")[0]) for line in rows.cells[:50]) else _LEFT
            for place in range(len(rows.heads))
        ]
        if rows.heads:
            self._alignments[0] = _LEFT
        if rows.cells and not any(re.fullmatch(r"\S+( \S+)?", line[-1]) for line in rows.cells[:50]):
            self._alignments[-1] = _LEFT
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows.cells)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.rows.heads)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _DISPLAY:
            return self.rows.cells[index.row()][index.column()]
        if role == _ALIGN:
            return self._alignments[index.column()]
        if role == _COLOUR and index.row() in self.rows.dimmed:
            return QColor(colours().muted)
        if role == _TIP and len(text := self.data(index)) > 24:
            return f"<qt>{escape(text)}</qt>"
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal or role not in (_DISPLAY, _ALIGN):
            return None
        return self.rows.heads[section] if role == _DISPLAY else self._alignments[section]


class TableView(QTableView):
    """With `whole`, it is as tall as its rows and wraps their text, and the page scrolls instead."""

    def __init__(self, rows: Rows | None = None, *, whole: bool = False) -> None:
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
        self.show_rows(rows or Rows())

    @property
    def rows(self) -> Rows:
        return self._model.rows

    def show_rows(self, rows: Rows) -> None:
        if rows == self.rows:
            return
        self._model.replace(rows)
        self.ensurePolished()
        measure = self.fontMetrics().horizontalAdvance
        sample = [rows.heads, *rows.cells[:: 1 + len(rows.cells) // 300]]
        longest = [sorted((line[place] for line in sample), key=len)[-12:] for place in range(len(rows.heads))]
        self._widths = [min(_WIDEST_COLUMN, max(map(measure, texts)) + 19) for texts in longest]
        self._fit()

    def selected_rows(self) -> list[int]:
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def copy(self, chosen: Iterable[int] | None = None) -> None:
        cells = self.rows.cells if chosen is None else [self.rows.cells[index] for index in chosen]
        copy_lines([self.rows.heads, *cells])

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
                width = max(140, width + spare // len(prose))
            elif not prose:
                width += max(0, spare) // len(widths)
            self.setColumnWidth(place, width)
        if self._whole:
            if prose:
                self.resizeRowsToContents()
            bar = 12 * (self.horizontalHeader().length() > self.viewport().width())
            self.setFixedHeight(self.horizontalHeader().sizeHint().height() + self.verticalHeader().length() + bar + 2)
