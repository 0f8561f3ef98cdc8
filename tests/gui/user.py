"""Works the window as a person does: by the words on its buttons, with mouse and keyboard."""

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QCheckBox, QFileDialog, QLabel, QLineEdit, QPushButton, QTabBar

from pvlab.gui._kit.dialogs import Dialog
from pvlab.gui._kit.jobs import Jobs


class User:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.setup, self.live, self.review = window.setup, window.live, window.review
        self.activity = window.controller.activity
        self.clicks = 0

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)

    def click(self, text):
        def found():
            buttons = self.window.findChildren(QPushButton)
            return [b for b in buttons if b.text() == text and b.isVisible() and b.isEnabled()]

        self.until(found)
        self._press(found()[-1])

    def _press(self, widget, place=None, keys=Qt.KeyboardModifier.NoModifier):
        self.clicks += 1
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, keys, place or widget.rect().center())

    def tick(self, text):
        box = next(box for box in self.window.findChildren(QCheckBox) if box.text() == text and box.isVisible())
        self._press(box, QPoint(8, box.height() // 2))

    def go_to(self, title):
        bar = next(b for b in self.window.findChildren(QTabBar) if title in map(b.tabText, range(b.count())))
        self._press(bar, bar.tabRect([bar.tabText(n) for n in range(bar.count())].index(title)).center())

    def click_row(self, table, row, keys=Qt.KeyboardModifier.NoModifier):
        self._press(table.viewport(), table.visualRect(table.model().index(row, 0)).center(), keys)

    def choose(self, menu, item):
        button = next(b for b in self.window.findChildren(QPushButton) if b.text() == menu)
        self.clicks += 2
        next(action for action in button.menu().actions() if action.text() == item).trigger()

    def type(self, title, text, within=None):
        fields = (within or self.window).findChildren(QLineEdit)
        field = next(f for f in fields if f.accessibleName() == title and f.isVisible())
        field.clear()
        self.qtbot.keyClicks(field, text)

    def pick_file(self, path):
        dialog = [d for d in self.window.findChildren(QFileDialog) if d.isVisible()][-1]
        dialog.findChild(QLineEdit).setText(str(path))
        dialog.accept()
        self.until_jobs_done()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(path) for path in paths])
        keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(QDropEvent(QPointF(500, 300), Qt.DropAction.CopyAction, data, *keys))
        self.until_jobs_done()

    def until_jobs_done(self):
        self.until(lambda: not any(jobs.is_busy for jobs in self.window.findChildren(Jobs)))

    def until_phase(self, words):
        self.until(lambda: words in self.phase)

    def until_idle(self):
        self.until(lambda: self.activity.mode == "idle" and (self.live.is_drawn or not self.live.isVisible()))
        return self.activity.last_outcome

    def dialog(self):
        def shown():
            return [dialog for dialog in self.window.findChildren(Dialog) if dialog.isVisible()]

        self.until(shown)
        return shown()[-1]

    def sheet(self, name):
        view = self.review.sheets[name]
        assert self.review.tabs.isTabVisible(self.review.tabs.indexOf(view))
        self.review.tabs.setCurrentWidget(view)
        self.until_jobs_done()
        view.grab()
        return view.sheet

    @property
    def phase(self):
        return self.live.status.phase.text()

    def tile(self, name):
        return self.live.status.tiles[name].value.text()

    def sees(self, text):
        return any(text in label.text() and label.isVisible() for label in self.window.findChildren(QLabel))


def cell(rows, first, head):
    """The number in the row that begins with `first`, under `head`."""
    line = next(line for line in rows.rows if line[0] == first)
    return float(line[list(rows.headings).index(head)].split()[0])
