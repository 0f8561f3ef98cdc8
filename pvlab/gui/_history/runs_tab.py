"""Find runs, see how several compare, and hand them on."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices, QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from pvlab._lab import index
from pvlab._lab.entries import DAMAGED, RunEntry
from pvlab._model import counted
from pvlab._presentation import lab_tables
from pvlab._presentation.tables import TextTable
from pvlab.errors import Stopped
from pvlab.gui._edits import Edit, ask_for_name
from pvlab.gui._history.filters import Filters, choices_in
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.tables import TableView
from pvlab.gui._lab_state import LabState
from pvlab.gui._outputs import write_beside
from pvlab.gui._review.comparison import spread_sections
from pvlab.gui._review.sheet import Section, Sheet, SheetView

_LOOK_AGAIN_MS, _WHILE_READING_MS, _TYPING_MS = 15_000, 2000, 200
_SPREAD_HEIGHT = 205
_Found = tuple[list[RunEntry], TextTable]


class RunsTab(QWidget):
    topic = "how-to/many-runs.md#find-a-run"
    review_asked = Signal(list)
    edited = Signal(Path)
    folder_chosen = Signal()

    def __init__(
        self, lab: LabState, folder: Path | None, saved_in: Callable[[], Path], operator: Callable[[], str]
    ) -> None:
        super().__init__()
        self._lab, self.own_folder, self._saved_in, self._operator = lab, folder, saved_in, operator
        # Reading thousands of new files, or writing reports, must not hold up a search.
        self._reading, self._searching, self._writing = Jobs(self), Jobs(self), Jobs(self)
        self.runs: list[RunEntry] = []
        self._progress = ""  # written by a job
        self._reading_for: Path | None = None
        self._offered_for: Path | None = None
        self.banner, self.filters, self.table, self.spread = widgets.Banner(), Filters(), TableView(), SheetView()
        self.spread.setFixedHeight(_SPREAD_HEIGHT)
        self.spread.hide()
        self.open = widgets.button("Review", self._review, "small")
        self.each = widgets.button(
            "Write reports", self._write_each, "small", "A report and a workbook beside each run"
        )
        self.together = widgets.button("Report together", self._write_together, "small", "One report and one workbook")
        self.rename = widgets.button("Rename…", self._rename, "small")
        self.mark = widgets.button("Make it the check standard…", self._mark, "small")
        tools = (self.open, self.each, self.together, self.rename, self.mark, self.table.copy_button())
        self.card = widgets.Card("", self.table, tools=tools, grow=self.table)
        self.place = widgets.TextLine(role="muted", cut=Qt.TextElideMode.ElideLeft)
        where = widgets.row(self.place, widgets.button("Other folder…", self._browse, "small"), grow=self.place)
        self.setLayout(widgets.column(self.banner, self.filters, self.card, self.spread, where, gap=8, grow=self.card))

        self._typing, self._watch = QTimer(self, singleShot=True, interval=_TYPING_MS), QTimer(self)
        self._typing.timeout.connect(self._search)
        self._watch.timeout.connect(lambda: self._search() if self._reading.is_busy else self.refresh())
        self._reading.busy_changed.connect(
            lambda busy: self._watch.setInterval(_WHILE_READING_MS if busy else _LOOK_AGAIN_MS)
        )
        self.filters.changed.connect(self._typing.start)
        self.table.selectionModel().selectionChanged.connect(self._show_selection)
        self.table.doubleClicked.connect(lambda _: self.open.click())
        self._show_selection()

    @property
    def folder(self) -> Path:
        return self.own_folder or self._saved_in()

    def showEvent(self, event: QShowEvent) -> None:
        self.filters.sample.setFocus()
        self._watch.start(_LOOK_AGAIN_MS)
        self._search()
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._watch.stop()

    def refresh(self) -> None:
        """Look for files that were added, moved or changed."""
        folder = self.folder

        def progress(done: int, total: int) -> None:
            if self._reading.is_closed or self._reading_for != folder:
                raise Stopped
            self._progress = f"  ·  reading file {done} of {total}"

        def work() -> dict[str, list[str]] | None:
            try:
                has_changed = index.refresh(folder, progress)
            except Stopped:
                return None
            return choices_in(index.search(folder)) if has_changed or self._offered_for != folder else None

        def done(choices: dict[str, list[str]] | None) -> None:
            self._progress = ""
            if choices is not None:
                self._offered_for = folder
                self.filters.offer(choices)
                self._search()

        self._reading_for = folder
        self.place.setText(f"In {folder}")
        if self.isVisible():
            self._reading.submit(work, done, partial(self.banner.tell, "warn", "The list may be out of date"))

    def _search(self) -> None:
        folder = self.folder
        if (wanted := self.filters.read()) is None:
            self.card.title.setText("Write a date as year-month-day")
            return

        def work() -> _Found:
            runs = index.search(folder, wanted)
            return runs, lab_tables.run_grid(runs, folder)

        self._searching.submit(work, self._show_runs, partial(self.banner.tell, "warn", "The search failed"))

    def _show_runs(self, found: _Found) -> None:
        chosen = {run.file for run in self._chosen()}
        self.runs, grid = found
        self.table.show_rows(grid)
        self.table.select(place for place, run in enumerate(self.runs if chosen else ()) if run.file in chosen)
        self.card.title.setText(counted(len(self.runs), "run") + self._progress)
        self._show_selection()

    def _chosen(self) -> list[RunEntry]:
        return [self.runs[place] for place in self.table.selected_rows() if place < len(self.runs)]

    def _show_selection(self) -> None:
        chosen = self._chosen()
        sound = [run for run in chosen if run.status != DAMAGED]
        for tool in (self.open, self.each):
            tool.setEnabled(bool(sound))
        self.together.setEnabled(len(sound) > 1)
        for tool in (self.rename, self.mark):
            tool.setEnabled(len(chosen) == 1 and len(chosen[0].cells) == 1)

        def make() -> Sheet:
            if len(chosen) == 1 and chosen[0].problem:
                return [Section("What went wrong", chosen[0].problem)]
            if len(members := lab_tables.members_of(sound)) < 2:
                return []
            return [*spread_sections(members)] or [Section("No mean", lab_tables.not_averaged(members))]

        def show(sheet: Sheet) -> None:
            self.spread.show_sheet(sheet)
            self.spread.setVisible(bool(sheet))

        if chosen or self.spread.sheet:
            self._searching.submit(make, show, lambda why: show([Section("This cannot be shown", why)]))

    def _files(self) -> list[Path]:
        return [run.file for run in reversed(self._chosen()) if run.status != DAMAGED]

    def _review(self) -> None:
        self.review_asked.emit(self._files())

    def _write_each(self) -> None:
        self._write([[file] for file in self._files()])

    def _write_together(self) -> None:
        self._write([self._files()])

    def _write(self, sets: list[list[Path]]) -> None:
        written: list[Path] = []
        problems: list[str] = []

        def show() -> None:
            text = f"{len(written)} of {counted(len(sets), 'report')} written beside the data, each with its workbook."
            target = written[0] if len(sets) == 1 and written else sets[0][0].parent
            actions = {
                "Open": lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(target)),
                "Dismiss": self.banner.hide,
            }
            tone = "warn" if problems else "good" if len(written) == len(sets) else ""
            self.banner.tell(tone, "", " ".join([text, *problems[:2]]), actions)

        def note(into: list[Any], item: object) -> None:
            into.append(item)
            show()

        show()
        for files in sets:
            self._writing.submit(
                partial(write_beside, files), lambda pair: note(written, pair[0]), partial(note, problems)
            )

    def _rename(self) -> None:
        run = self._chosen()[0]

        def make(edit: Edit) -> None:
            failed = partial(dialogs.tell, self, "The change was not saved")
            self._searching.submit(edit, lambda _: self.edited.emit(run.file), failed)

        ask_for_name(self, run.file, run.cells[0].name, run.cells[0].channel, self._operator(), make)

    def _mark(self) -> None:
        run = self._chosen()[0]
        known = run.cells[0].model_dump(include={"area_cm2", "technology", "cells_in_series"})
        self._lab.ask_for_standard(
            self, run.bench, sample=run.cells[0].name, folder=str(self.folder.absolute()), **known
        )

    def _browse(self) -> None:
        def use(folder: Path) -> None:
            self.own_folder = None if folder == self._saved_in() else folder
            self.folder_chosen.emit()
            self.banner.hide()
            self._search()
            self.refresh()

        dialogs.choose_folder(self, "Find runs in", self.folder, use)
