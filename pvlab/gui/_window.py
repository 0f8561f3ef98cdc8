"""The main window: its pages under one bar, and what passes between them."""

from functools import partial
from pathlib import Path

from PySide6 import QtGui
from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QStackedWidget, QWidget

from pvlab._model.words import shortened
from pvlab.gui._bar import Bar
from pvlab.gui._help import HelpDialog
from pvlab.gui._history.page import HistoryPage
from pvlab.gui._history.runs_tab import RunsTab
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.gui_thread_collector import GarbageCollector
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.theme import ICONS, apply_theme, set_tone
from pvlab.gui._kit.widgets import column, holder
from pvlab.gui._lab_state import LabState
from pvlab.gui._launch import Launch
from pvlab.gui._measure.activity import Outcome
from pvlab.gui._measure.controller import Controller
from pvlab.gui._measure.live_page import LivePage
from pvlab.gui._measure.queue_page import QueuePage
from pvlab.gui._measure.sequencer import Sequencer
from pvlab.gui._measure.setup_page import SetupPage
from pvlab.gui._notifier import Notifier, NotifierDialog
from pvlab.gui._profile_dialog import ProfileDialog
from pvlab.gui._remembered import Remembered, remember
from pvlab.gui._review.page import ReviewPage


class Window(QMainWindow):
    def __init__(self, launch: Launch) -> None:
        super().__init__()
        self._choices, self._keeps_choices = launch.choices.model_copy(), launch.queue is not None
        self._kept: Remembered | None = None
        self._garbage, self._jobs = GarbageCollector(self), Jobs(self)
        self._is_closing = self._must_close = False
        apply_theme(self, self._choices.theme)
        self.lab, self.notifier = LabState(self), Notifier(self, self._choices.telling)
        self.setup, self.live = SetupPage(launch, self.lab), LivePage()
        setup = self.setup
        self.review, self.queue = ReviewPage(launch.folder, lambda: setup.operator), QueuePage(setup.queue, setup.paste)
        runs = RunsTab(self.lab, self._choices.history_folder, lambda: setup.bench.folder, lambda: setup.operator)
        self.history = HistoryPage(runs, self.lab)
        self.controller = Controller(self, setup, self.live)
        self.controller.ended.connect(self._activity_ended)  # before the queue goes on
        self.sequencer = Sequencer(self.controller, setup, self.live, self.queue, self.lab)
        self._lay_out()
        self._connect()
        self._follow_setup()
        if launch.start:
            QTimer.singleShot(0, self, self.sequencer.start_form)

    def _lay_out(self) -> None:
        lab = {
            "Lab profile…": lambda: self.lab.reload(then=lambda: ProfileDialog(self, self.lab)),
            "Notifications…": lambda: NotifierDialog(self, self.notifier, self._keep_choices),
        }
        self.bar, self.pages = Bar(self.sequencer.start, self.sequencer.stop, self.show_help, lab), QStackedWidget()
        self.bar.offer_themes(self._choices.theme, self.set_theme)
        pages = {
            "Set-up": self.setup,
            "Live": self.live,
            "Review": self.review,
            "Queue": self.queue,
            "History": self.history,
        }
        for number, (title, page) in enumerate(pages.items(), 1):
            self.bar.tabs.addTab(title)
            self.pages.addWidget(page)
            QtGui.QShortcut(f"Ctrl+{number}", self, partial(self.show_page, page))
        QtGui.QShortcut("F1", self, self.show_help).setContext(Qt.ShortcutContext.ApplicationShortcut)
        self.bar.tabs.currentChanged.connect(self.pages.setCurrentIndex)
        self.setCentralWidget(holder(column(self.bar, self.pages, gap=0, grow=self.pages)))
        self.setWindowIcon(QtGui.QIcon(str(ICONS / "pvlab.svg")))
        self.setAcceptDrops(True)
        self._dividers = {"live": self.live.divider, **self.review.dividers}
        self._restore_layout()

    def _connect(self) -> None:
        controller, setup, runs = self.controller, self.setup, self.history.runs
        for change in (controller.changed, self.pages.currentChanged, setup.queue.paced):
            change.connect(self._show_state)
        controller.page_wanted.connect(self.show_page)
        controller.review_wanted.connect(lambda path: self.open_files([path]))
        controller.trouble.connect(partial(dialogs.tell, self))
        self.sequencer.called.connect(self.notifier.tell)
        self.notifier.failed.connect(partial(dialogs.tell, self, "A message was not sent"))
        setup.queue.not_saved.connect(partial(dialogs.tell, self, "The queue would not survive closing"))
        setup.checked.connect(self._follow_setup)
        setup.entered.connect(self.bar.start.setFocus)
        setup.standard.chart_asked.connect(self._show_chart)
        for page in (self.review, self.queue):
            page.resume_asked.connect(controller.resume)
        for asking in (self.queue, runs):
            asking.review_asked.connect(self.open_files)
        self.review.edited.connect(self.lab.reload)
        runs.edited.connect(self._follow_edit)
        runs.folder_chosen.connect(self._keep_choices)
        QtGui.QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system_theme)

    def show_help(self) -> None:
        """For the dialog that is in front, or else for the page."""
        topic = getattr(QApplication.activeWindow(), "topic", None) or getattr(self.pages.currentWidget(), "topic", "")
        HelpDialog(self, self._jobs, topic)

    def show_page(self, page: QWidget) -> None:
        self.bar.tabs.setCurrentIndex(self.pages.indexOf(page))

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
        self._keep_choices()

    def choices(self) -> Remembered:
        self.setup.note_choices(self._choices)
        self._choices.telling, self._choices.history_folder = self.notifier.ways, self.history.runs.own_folder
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
            self.sequencer.stop()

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

    def dragEnterEvent(self, event: QtGui.QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)  # a move would let the sender delete the file
            event.accept()

    def dropEvent(self, event: QtGui.QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.open_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def _show_state(self) -> None:
        controller, card, bar, status = self.controller, self.setup.bench, self.bar, self.live.status
        mode, control, queue = controller.activity.mode, controller.activity.control, self.setup.queue
        is_simulated = controller.is_simulated or card.is_simulated or bool(card.file and card.file.clock)
        bar.badge.setText("SIMULATED BENCH" if is_simulated or card.file is None else shortened(card.file.name, 24))
        set_tone(bar.badge, "warn" if is_simulated else "")
        # Beside another file's results, the bench's name would be taken for that file's.
        bar.badge.setVisible(mode != "idle" or self.pages.currentWidget() not in (self.review, self.history))
        is_free = mode in ("idle", "manual")
        bar.sample.setText(
            f"Next: {self.sequencer.next_name}" if is_free else controller.sample and f"Now: {controller.sample}"
        )
        self.setWindowTitle("pvlab (simulated bench)" if is_simulated else "pvlab")
        bar.start.setText(f"Start queue ({len(queue.waiting)})" if self.sequencer.starts_queue and is_free else "Start")
        bar.start.setEnabled(is_free)
        bar.stop.setEnabled(mode != "idle")
        status.queue.setText(queue.position() if queue.running or queue.waiting else "")
        status.pause.setText("Continue" if mode == "run" and control.paused else "Pause")
        status.pause.setEnabled(mode == "run" and not control.stop_requested)
        status.skip.setEnabled(controller.may_skip)
        for part in (status.pause, status.skip):
            part.setVisible(mode == "run")

    def _follow_setup(self) -> None:
        if bench := self.setup.bench_file:
            self.lab.use_bench(bench.name, bench.lamp.irradiance_w_m2, self.setup.bench.folder)
        self._show_state()
        self._keep_choices()

    def _keep_choices(self) -> None:
        """At once, for after a crash the window must come back on the same bench."""
        if self._keeps_choices and (choices := self.choices().model_copy()) != self._kept:
            self._kept = choices
            self._jobs.submit(lambda: remember(choices), lambda _: None, lambda _: None)

    def _show_chart(self) -> None:
        self.history.tabs.setCurrentWidget(self.history.chart)
        self.show_page(self.history)

    def _follow_edit(self, path: Path) -> None:
        self.history.runs.refresh()
        self.review.follow(path)
        self.lab.reload()

    def _activity_ended(self, outcome: Outcome) -> None:
        if self._must_close or (self._is_closing and not outcome.failure):
            self.close()
        self._is_closing = False
        self.review.follow(outcome.path)
        self.history.runs.refresh()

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
