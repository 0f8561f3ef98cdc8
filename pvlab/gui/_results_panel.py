"""The coefficients, with the warnings in plain words beneath them."""

from collections import deque
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel, QTabWidget, QVBoxLayout

from pvlab._model.names import warning_title
from pvlab._model.words import shortened
from pvlab._presentation.remedies import for_window
from pvlab._presentation.window_tables import cell_rows, coefficient_rows, curve_rows, interval_text
from pvlab.analysis import DeviceResult, Fit
from pvlab.gui._kit.dialogs import Dialog
from pvlab.gui._kit.tables import TableView, copy_lines
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._kit.widgets import STRETCH, Card, Choice, button, column, holder, label, scrolling

_MESSAGES_KEPT = 30
_WARNINGS_SHOWN = 30
# True of every run until it has gone on.
_OUTGROWN = ("narrow_span", "few_temperatures", "one_temperature", "rise_uncertain", "no_usable_curves")


class ResultsPanel(Card):
    """With `live`, it also lists the curves and the bench's messages."""

    fit_changed = Signal()

    def __init__(self, *, live: bool = True) -> None:
        self.device: DeviceResult | None = None
        self.level, self.table, self.curves = Choice(), TableView(whole=True), TableView()
        self.level.setAccessibleName("Irradiance")
        self.cell = Choice("small")
        self.cell.setAccessibleName("Cell")
        self.cell.setMaximumWidth(170)
        self.cell.hide()
        self._devices: Sequence[DeviceResult] = ()
        self.mark = label("SIMULATED", "title", tone="warn")
        self.copy = button("Copy", self._copy, "small", "Copy the coefficients, to paste them into a spreadsheet")
        self._empty = label(role="muted", wrap=True)
        self._intervals = label(role="hint", wrap=True)
        self.warnings, self._messages = _Notes("warn"), _Notes("")
        self._message_texts: deque[str] = deque(maxlen=_MESSAGES_KEPT)
        self._message_count = 0
        self.tabs = QTabWidget()
        # Where the room is short, the titles at least are all in sight.
        self.titles = label(wrap=True, tone="warn")
        self.read_all = button("Read all", self._read_all, "small")
        self.tabs.setCornerWidget(self.read_all)
        self.tabs.addTab(scrolling(holder(column(self.titles, self.warnings, STRETCH, gap=6))), "Warnings")
        if live:
            self.tabs.addTab(self.curves, "Curves")
            self.tabs.addTab(scrolling(holder(column(self._messages, STRETCH))), "Messages")
        self.tabs.setMinimumHeight(64)
        self._is_live, self._had_warnings = live, False
        parts = (self.level, self._empty, self.table, self._intervals, self.tabs)
        super().__init__("Coefficients", *parts, tools=[self.cell, self.mark, self.copy], grow=self.tabs)
        self.setMinimumWidth(446)
        self.level.currentIndexChanged.connect(self._level_chosen)
        self.tabs.currentChanged.connect(self._show_curves)
        self.show_device(None)

    @property
    def fit(self) -> Fit | None:
        return self.device.fits[self.level.currentIndex()] if self.device and self.device.fits else None

    def show_device(self, device: DeviceResult | None, *, simulated: bool = False, is_growing: bool = False) -> None:
        self.device = device
        self.setProperty("simulated", simulated)
        fits = device.fits if device else ()
        self.level.offer((fit.label for fit in fits), fits.index(device.main_fit) if device and device.main_fit else 0)
        self.level.setVisible(len(fits) > 1 and not self._shows_all)
        self.mark.setVisible(simulated)
        warned = [
            (one.name, found)
            for one in (self._devices if self._shows_all else filter(None, [device]))
            for found in one.warnings
            if not (is_growing and found.code in _OUTGROWN)
        ]
        messages = self._warning_texts = [
            f"{name}: " * self._shows_all + f"{warning_title(found.code)}. {for_window(found.message)}"
            for name, found in warned
        ]
        self.titles.setText("  ·  ".join(dict.fromkeys(warning_title(found.code) for _, found in warned)))
        self.titles.setVisible(len(warned) > 1)
        self.read_all.setVisible(bool(warned))
        self.warnings.show_texts(messages[:_WARNINGS_SHOWN], "No warnings.")
        self.tabs.setTabText(0, f"Warnings ({len(messages)})" if messages else "Warnings")
        if messages and not self._had_warnings and self.tabs.currentWidget() is not self.curves:
            self.tabs.setCurrentIndex(0)
        self._had_warnings = bool(messages)
        self._show_fit()
        self._show_curves()

    def offer_cells(self, devices: Sequence[DeviceResult]) -> None:
        """Those of a run in progress."""
        self._devices = devices
        self.cell.offer(["All cells", *(f"{one.device.channel}: {shortened(one.name, 40)}" for one in devices)])
        self.cell.setVisible(len(devices) > 1)

    @property
    def chosen_cell(self) -> DeviceResult | None:
        """Under "All cells", the one that was swept last."""
        if place := max(0, self.cell.currentIndex()):
            return self._devices[place - 1]
        return max(self._devices, key=lambda one: one.curves[-1].curve.index if one.curves else -1, default=None)

    @property
    def _shows_all(self) -> bool:
        return len(self._devices) > 1 and self.cell.currentIndex() == 0

    def add_message(self, text: str) -> None:
        self._message_texts.appendleft(text)
        self._message_count += 1
        self._show_messages()
        if not self._had_warnings and self.tabs.currentIndex() == 0:
            self.tabs.setCurrentIndex(2)

    def clear_messages(self) -> None:
        self._message_texts.clear()
        self._message_count = 0
        self._show_messages()
        self.tabs.setCurrentIndex(0)

    def _show_messages(self) -> None:
        self._messages.show_texts(list(self._message_texts), "No messages from the bench.")
        self.tabs.setTabText(2, f"Messages ({self._message_count})" if self._message_count else "Messages")

    def _level_chosen(self) -> None:
        self._show_fit()
        self.fit_changed.emit()

    def _show_fit(self) -> None:
        rows = cell_rows(self._devices) if self._shows_all else coefficient_rows(self.fit)
        self.table.show_rows(rows)
        self.table.setVisible(bool(rows.rows))
        self._intervals.setText(
            self.fit.spectrum_note if self._is_live and self.fit and not self.fit.am15g else interval_text(self.fit)
        )
        self._intervals.setVisible(bool(self._intervals.text()))
        self.copy.setEnabled(bool(rows.rows) and not self._shows_all)
        self._empty.setVisible(not rows.rows)
        self._empty.setText(
            "They appear once two temperatures are measured, and their intervals with the third."
            if self._is_live
            else "None: they need usable curves at two or more temperatures."
        )

    def _show_curves(self) -> None:
        if self.tabs.currentWidget() is self.curves:
            self.curves.show_rows(curve_rows(self.device, brief=True))

    def _read_all(self) -> None:
        dialog, notes = Dialog(self, "Warnings"), _Notes("warn")
        notes.show_texts(self._warning_texts[: 10 * _WARNINGS_SHOWN], "No warnings.")
        dialog.topic, area = "reference/warnings.md", scrolling(holder(column(notes, STRETCH)))
        dialog.setMinimumHeight(460)
        dialog.present(area, buttons=[STRETCH, button("Close", dialog.accept, "primary")], grow=area, width=720)

    def _copy(self) -> None:
        if self.device and self.fit:
            about = [self.device.name, self.fit.label]
            warnings = [[f"Warning: {for_window(finding.message)}"] for finding in self.device.warnings]
            copy_lines(
                self, [about, self.table.rows.headings, *self.table.rows.rows, [interval_text(self.fit)], *warnings]
            )


class _Notes(QVBoxLayout):
    """A list of short paragraphs. Its labels are used again, since a run rewrites it after every sweep."""

    def __init__(self, tone: str) -> None:
        super().__init__()
        self.setSpacing(6)
        self._tone = tone
        self._labels: list[QLabel] = []

    @property
    def texts(self) -> list[str]:
        return [note.text() for note in self._labels if not note.isHidden()]

    def show_texts(self, texts: list[str], otherwise: str) -> None:
        shown = texts or [otherwise]
        while len(self._labels) < len(shown):
            self._labels.append(label(role="note", wrap=True))
            self._labels[-1].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self.addWidget(self._labels[-1])
        for place, note in enumerate(self._labels):
            note.setText(shown[place] if place < len(shown) else "")
            note.setHidden(place >= len(shown))
            set_tone(note, self._tone if texts else "")
