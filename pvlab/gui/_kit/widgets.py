"""Small widgets. None of them reads markup, so a user's text always shows as text."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from PySide6 import QtWidgets
from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent

from pvlab.gui._kit.theme import set_tone

GAP = 10
MARGIN = 14
_WIDEST_LIST = 900
STRETCH = None  # in a row or column: the space that is left over
Item = QtWidgets.QWidget | QtWidgets.QLayout | None
Box = TypeVar("Box", bound=QtWidgets.QBoxLayout)


def label(text: str = "", role: str = "", *, wrap: bool = False, tone: str = "") -> QtWidgets.QLabel:
    """`role` is a name in the style sheet."""
    made = QtWidgets.QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setObjectName(role)
    made.setWordWrap(wrap)
    if wrap:
        made.setMinimumWidth(60)  # else one long word, such as a path, would widen the window
    if tone:
        made.setProperty("tone", tone)
    return made


def set_tip(widget: QtWidgets.QWidget, text: str) -> None:
    widget.setToolTip(f"<qt>{html.escape(text)}</qt>".replace("\n", "<br>") if text else "")


def button(text: str, action: Callable[[], object], role: str = "", tip: str = "") -> QtWidgets.QPushButton:
    made = QtWidgets.QPushButton(text)
    made.setObjectName(role)
    made.setAutoDefault(False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    set_tip(made, tip)
    return made


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QtWidgets.QPushButton:
    made = button(text, lambda: None, "menu")
    menu = QtWidgets.QMenu(made)
    for name, action in actions.items():
        menu.addAction(name, action)
    made.setMenu(menu)
    return made


def row(*items: Item, gap: int = GAP, margin: int = 0, grow: Item = None) -> QtWidgets.QHBoxLayout:
    return _filled(QtWidgets.QHBoxLayout(), items, gap, margin, grow)


def column(*items: Item, gap: int = GAP, margin: int = 0, grow: Item = None) -> QtWidgets.QVBoxLayout:
    return _filled(QtWidgets.QVBoxLayout(), items, gap, margin, grow)


def _filled(box: Box, items: Iterable[Item], gap: int, margin: int, grow: Item) -> Box:
    box.setSpacing(gap)
    box.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QtWidgets.QLayout):
            box.addLayout(item, int(item is grow))
        else:
            box.addWidget(item, int(item is grow))
    return box


def holder(layout: QtWidgets.QLayout) -> QtWidgets.QWidget:
    made = QtWidgets.QWidget()
    made.setLayout(layout)
    return made


def scrolling(content: QtWidgets.QWidget) -> QtWidgets.QScrollArea:
    area = QtWidgets.QScrollArea()
    content.setObjectName("content")
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


def clear(layout: QtWidgets.QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


class TextLine(QtWidgets.QLabel):
    """One line that is cut short with dots when it is too long. Changing it never moves its neighbours."""

    def __init__(self, text: str = "", role: str = "", *, cut: Qt.TextElideMode = Qt.TextElideMode.ElideRight) -> None:
        super().__init__(text)
        self._cut = cut
        self.setObjectName(role)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Fixed)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip:
            is_cut = self.fontMetrics().horizontalAdvance(self.text()) > self.contentsRect().width()
            set_tip(self, self.text() if is_cut else "")
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        shown = self.fontMetrics().elidedText(" ".join(self.text().splitlines()), self._cut, area.width())
        with QPainter(self) as painter:
            painter.drawText(area, self.alignment(), shown)


class Choice(QtWidgets.QComboBox):
    """A drop-down list that does not change when the page is scrolled over it."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setObjectName(role)
        self.setItemDelegate(QtWidgets.QStyledItemDelegate(self))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMaxVisibleItems(16)
        self.view().setTextElideMode(Qt.TextElideMode.ElideRight)

    def offer(self, texts: Iterable[str], default: int = 0) -> None:
        """Replace the list without a signal, and keep the choice if it is still there."""
        texts, chosen = list(texts), self.currentText()
        if texts != [self.itemText(index) for index in range(self.count())]:
            self.blockSignals(True)
            self.clear()
            self.addItems(texts)
            self.setCurrentIndex(texts.index(chosen) if chosen in texts else default)
            self.blockSignals(False)

    def showPopup(self) -> None:
        """As wide as its longest line, however narrow the closed list is."""
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 44, _WIDEST_LIST))
        super().showPopup()

    def minimumSizeHint(self) -> QSize:
        return QSize(70, self.sizeHint().height())

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Card(QtWidgets.QFrame):
    """A titled panel. `tools` stand to the right of the title."""

    def __init__(self, title: str, *items: Item, tools: Iterable[QtWidgets.QWidget] = (), grow: Item = None) -> None:
        super().__init__()
        self.setObjectName("card")
        self.title = TextLine(title, "title")
        self.header = row(self.title, *tools, gap=6, grow=self.title)
        self.body = column(self.header, *items, gap=8, grow=grow)
        self.body.setContentsMargins(MARGIN, GAP, MARGIN, GAP + 2)
        self.setLayout(self.body)


class Banner(QtWidgets.QFrame):
    """A message across the page, with buttons. Unlike a dialog it blocks nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.headline, self.detail = label(role="heading", wrap=True), label(wrap=True)
        self.detail.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._buttons = row()
        words = column(self.headline, self.detail, gap=2)
        layout = row(words, self._buttons, grow=words)
        layout.setContentsMargins(MARGIN, 8, MARGIN, 8)
        self.setLayout(layout)
        self.hide()

    def tell(
        self, tone: str, headline: str, detail: str = "", actions: Mapping[str, Callable[[], object]] | None = None
    ) -> None:
        """The first action is the one to expect."""
        set_tone(self, tone)
        set_tone(self.headline, tone)
        for part, text in ((self.headline, headline), (self.detail, detail)):
            part.setText(text[:1500])
            part.setVisible(bool(text))
        clear(self._buttons)
        for index, (text, action) in enumerate((actions or {"Dismiss": self.hide}).items()):
            self._buttons.addWidget(button(text, action, "primary" if actions and not index else ""))
        self.show()

    def reword(self, tone: str, headline: str) -> None:
        """Another headline. The earlier one moves down into the text, and the buttons stay."""
        self.detail.setText(f"{self.headline.text()} {self.detail.text()}".strip())
        self.headline.setText(headline)
        self.headline.show()
        for part in (self, self.headline):
            set_tone(part, tone)
