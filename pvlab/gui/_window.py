"""The main window: three pages under one bar, in which Stop is always at hand."""

from functools import partial
from pathlib import Path

from PySide6 import QtGui
from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtWidgets import QDialog, QFrame, QMainWindow, QMenu, QStackedWidget, QTabBar, QWidget

from pvlab.gui._kit import dialogs
from pvlab.gui._kit.gui_thread_collector import GarbageCollector
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.theme import ICONS, THEMES, apply_theme, set_tone
from pvlab.gui._kit.widgets import TextLine, button, column, holder, label, row
from pvlab.gui._launch import Launch
from pvlab.gui._measure.activity import Outcome
from pvlab.gui._measure.controller import Controller
from pvlab.gui._measure.live_page import LivePage
from pvlab.gui._measure.setup_page import SetupPage
from pvlab.gui._remembered import Remembered
from pvlab.gui._review.page import ReviewPage


class Window(QMainWindow):
    def __init__(self, launch: Launch) -> None:
        super().__init__()
        self._choices = launch.choices.model_copy()
        self._garbage = GarbageCollector(self)
        self._is_closing = self._must_close = False
        apply_theme(self, self._choices.theme)
        self.setup, self.live, self.review = SetupPage(launch), LivePage(), ReviewPage(launch.folder)
        self.controller = Controller(self, self.setup, self.live)
        self.pages, self.tabs = QStackedWidget(), QTabBar(expanding=False, usesScrollButtons=False)
        self.tabs.setObjectName("pages")
        for number, (title, page) in enumerate((("Set-up", self.setup), ("Live", self.live), ("Review", self.review))):
            self.tabs.addTab(title)
            self.pages.addWidget(page)
            QtGui.QShortcut(f"Ctrl+{number + 1}", self, partial(self.show_page, page))
        self.tabs.currentChanged.connect(self.pages.setCurrentIndex)
        self.setCentralWidget(holder(column(self._make_bar(), self.pages, gap=0, grow=self.pages)))
        self.setWindowIcon(QtGui.QIcon(str(ICONS / "pvlab.svg")))
        self.setAcceptDrops(True)
        self._dividers = {"live": self.live.divider, **self.review.dividers}
        self._restore_layout()

        self.controller.changed.connect(self._show_state)
        self.pages.currentChanged.connect(self._show_state)
        self.controller.page_wanted.connect(self.show_page)
        self.controller.review_wanted.connect(lambda path: self.open_files([path]))
        self.controller.ended.connect(self._activity_ended)
        self.review.resume_asked.connect(self.controller.resume)
        QtGui.QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system_theme)
        self._show_state()
        if launch.start:
            QTimer.singleShot(0, self, self.controller.start)

    def show_page(self, page: QWidget) -> None:
        self.tabs.setCurrentIndex(self.pages.indexOf(page))

    def open_files(self, paths: list[Path]) -> None:
        if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
            self.show_page(self.setup)
            self.setup.open_recipe(paths[0])
        elif paths:
            self.show_page(self.review)
            self.review.open(paths)

    def set_theme(self, name: str) -> None:
        self._choices = self._choices.model_copy(update={"theme": name})
        apply_theme(self, name)

    def choices(self) -> Remembered:
        self.setup.note_choices(self._choices)
        self._choices.geometry = bytes(self.saveGeometry().data()).hex()
        self._choices.dividers = self._choices.dividers | {
            name: divider.sizes() for name, divider in self._dividers.items() if min(divider.sizes()) > 100
        }
        return self._choices

    def close_safely(self, *, whatever_happens: bool = False) -> None:
        """Stop, and close once the bench is safe. If it is not, stay open to say so, unless told otherwise."""
        self._is_closing, self._must_close = True, self._must_close or whatever_happens
        if self.controller.activity.mode == "idle":
            self.close()
        else:
            self.controller.stop()

    def shut_down(self) -> None:
        """Wait for every thread. The bench is safe when this returns, as far as it can be made so."""
        self.controller.activity.stop_and_wait()
        for jobs in self.findChildren(Jobs):
            jobs.close()
        self._garbage.close()

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        mode = self.controller.activity.mode
        if mode == "idle":
            for dialog in self.findChildren(QDialog):
                dialog.close()
            event.accept()
            return
        event.ignore()
        if mode != "run" or self.controller.activity.control.stop_requested:
            self.close_safely()
        else:
            dialogs.tell(
                self,
                "A run is under way",
                "Closing stops it and makes the bench safe. What is measured so far stays saved, "
                "and the run can be resumed later.",
                {"Stop the run and close": self.close_safely, "Keep running": lambda: None},
            )

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        for part in self._dispensable:
            part.setVisible(self.width() >= 1240)

    def dragEnterEvent(self, event: QtGui.QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)  # a move would let the sender delete the file
            event.accept()

    def dropEvent(self, event: QtGui.QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.open_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def _make_bar(self) -> QFrame:
        controller = self.controller
        self.badge, self.sample = label(role="badge"), TextLine(role="title")
        self.start = button("Start", controller.start, "start")
        self.pause = button("Pause", controller.toggle_pause, tip="Wait, in the dark, before the next step")
        self.skip = button("Skip temperature", controller.skip, tip="Leave out the rest of this temperature")
        self.stop = button("Stop", controller.stop, "stop", "End at once, and make the bench safe")
        self.pause.setMinimumWidth(88)
        look = button("Theme", lambda: None, "menu")
        menu, group = QMenu(look), QtGui.QActionGroup(look)
        for name in THEMES:
            action = menu.addAction(name.capitalize(), partial(self.set_theme, name))
            action.setCheckable(True)
            action.setChecked(name == self._choices.theme)
            group.addAction(action)
        look.setMenu(menu)
        brand = label("pvlab", "brand")
        self._dispensable = (brand, look)
        parts = (self.badge, self.sample, look, self.start, self.pause, self.skip, self.stop)
        layout = row(brand, self.tabs, *parts, gap=8, grow=self.sample)
        layout.setAlignment(self.badge, Qt.AlignmentFlag.AlignVCenter)
        for place in (8, 5, 2, 1):
            layout.insertSpacing(place, 14)
        layout.setContentsMargins(18, 0, 12, 0)
        bar = QFrame()
        bar.setObjectName("bar")
        bar.setLayout(layout)
        return bar

    def _show_state(self) -> None:
        controller, card = self.controller, self.setup.bench
        mode, control, waiting = controller.activity.mode, controller.activity.control, len(self.setup.queue.recipes)
        is_simulated = controller.is_simulated or card.is_simulated or bool(card.file and card.file.clock)
        self.badge.setText("SIMULATED BENCH" if is_simulated or card.file is None else card.file.name[:24])
        set_tone(self.badge, "warn" if is_simulated else "")
        # Beside another file's results, the bench's name and sample would be taken for that file's.
        self.badge.setVisible(mode != "idle" or self.pages.currentWidget() is not self.review)
        self.sample.setText(controller.sample if self.pages.currentWidget() is self.live else "")
        self.setWindowTitle("pvlab (simulated bench)" if is_simulated else "pvlab")
        self.start.setText(f"Start queue ({waiting})" if waiting and mode != "run" else "Start")
        self.start.setEnabled(mode in ("idle", "manual"))
        self.pause.setText("Continue" if mode == "run" and control.paused else "Pause")
        self.pause.setEnabled(mode == "run" and not control.stop_requested)
        self.skip.setEnabled(controller.may_skip)
        self.stop.setEnabled(mode != "idle")

    def _activity_ended(self, outcome: Outcome) -> None:
        if self._must_close or (self._is_closing and not outcome.failure):
            self.close()
        self._is_closing = False
        self.review.follow(outcome.path)

    def _follow_system_theme(self) -> None:
        apply_theme(self, self._choices.theme)

    def _restore_layout(self) -> None:
        self.setMinimumSize(1010, 600)
        if not self.restoreGeometry(QByteArray.fromHex(self._choices.geometry.encode())):
            screen = self.screen().availableSize()
            self.resize(min(screen.width(), 1600), min(screen.height(), 960))
            if screen.width() < 1600:
                self.setWindowState(Qt.WindowState.WindowMaximized)
        for name, sizes in self._choices.dividers.items():
            if name in self._dividers and all(0 < size < 100_000 for size in sizes):
                self._dividers[name].setSizes(sizes)
