"""The Review page: open any file that `pvlab analyze` reads, look into it, and hand the results on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QSplitter, QStackedWidget, QTabWidget, QWidget

from pvlab._model.words import shortened
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import TextTable, is_batch
from pvlab._presentation.window_tables import curve_rows
from pvlab.analysis import DeviceResult, Results
from pvlab.errors import Stopped
from pvlab.gui._edits import Edit, ask_for_name
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._results_panel import ResultsPanel
from pvlab.gui._review import coefficient_sheets, diode_sheets
from pvlab.gui._review.comparison import comparison_sheet
from pvlab.gui._review.corrections_tab import CorrectionsTab
from pvlab.gui._review.curves_tab import CurvesTab
from pvlab.gui._review.options import Fitting, ReadingForm
from pvlab.gui._review.reading_dialog import ReadingDialog
from pvlab.gui._review.sheet import Section, Sheet, SheetView
from pvlab.gui._review.study import Study, is_simulated, write_output
from pvlab.report import ReportDetails
from pvlab.storage._discovery import find_files
from pvlab.storage.importing import ImportProfile

_SHEETS = ("Uncertainty", "Diagnosis", "Irradiance", "Tracking", "Suns-Voc", "Dark I-V", "Diode", "Compare", "Details")
_REPORTS = {"PDF…": ("_report.pdf", "PDF"), "Web page…": ("_report.html", "Web page")}
_EXPORTS = {"Excel…": ("_results.xlsx", "Excel"), "CSV…": ("_results.csv", "CSV"), "NeXus…": (".nxs", "NeXus")}
_TOPICS = {
    "Uncertainty": "explanation/uncertainty.md",
    "Diagnosis": "explanation/analysis.md#against-the-physics",
    "Tracking": "how-to/track.md",
    "Corrections": "how-to/translate.md",
    "Compare": "how-to/many-runs.md#mean-spread-and-outliers",
    **dict.fromkeys(("Suns-Voc", "Dark I-V", "Diode"), "explanation/analysis.md"),
}
_UNFINISHED = {"aborted": "was stopped", "failed": "failed", "incomplete": "is still going, or was cut off"}


class ReviewPage(QWidget):
    resume_asked = Signal(Path)
    edited = Signal()

    def __init__(self, folder: Path, operator: Callable[[], str]) -> None:
        super().__init__()
        self.jobs, self._folder, self._operator = Jobs(self), folder, operator
        self._details = ReportDetails()
        self.study: Study | None = None
        self.results: Results | None = None
        self._compared: Study | None = None
        self._others: tuple[DeviceResult, ...] = ()
        self._rows: list[TextTable] = []
        self._fresh: set[str] = set()  # the sheets that show the present device and fit
        self._doing = ""  # written by jobs too

        self.banner, self.panel, self.curves = widgets.Banner(), ResultsPanel(live=False), CurvesTab(operator)
        self.corrections, self.sheets = CorrectionsTab(self.jobs), {name: SheetView() for name in _SHEETS}
        self.tabs = QTabWidget()
        self.tabs.addTab(self.curves, "Curves")
        for name, view in self.sheets.items():
            self.tabs.addTab(view, name)
        self.tabs.insertTab(self.tabs.count() - 1, self.corrections, "Corrections")
        divider = QSplitter(Qt.Orientation.Horizontal, handleWidth=widgets.GAP, childrenCollapsible=False)
        divider.addWidget(self.tabs)
        divider.addWidget(self.panel)
        divider.setStretchFactor(0, 1)
        divider.setSizes([950, 380])
        self.dividers = {"review": divider, "curves": self.curves}
        self._pages = QStackedWidget()
        self._pages.addWidget(self._make_welcome())
        self._pages.addWidget(divider)
        self.setLayout(
            widgets.column(self._make_tools(), self.banner, self._pages, margin=widgets.GAP + 2, grow=self._pages)
        )

        self.device_choice.currentIndexChanged.connect(self._show_device)
        self.panel.fit_changed.connect(self._show_fit)
        self.tabs.currentChanged.connect(self._fill_sheet)
        self.curves.edit_asked.connect(self._edit)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_title)
        self.jobs.busy_changed.connect(self._ticker.start)
        self._show_title()

    @property
    def device(self) -> DeviceResult | None:
        return self.panel.device

    def open(self, paths: list[Path]) -> None:
        """Options never carry over to other files, where they would be wrong without being seen."""
        self._load(Study(tuple(paths)), None, then=self._show_runs_together)

    @property
    def topic(self) -> str:
        """The manual's page for the tab that is shown."""
        return _TOPICS.get(self.tabs.tabText(self.tabs.currentIndex()), "how-to/technician.md#review")

    def _show_runs_together(self) -> None:
        view, devices = self.sheets["Compare"], self.results.devices if self.results and is_batch(self.results) else ()
        if devices and all(one.device.run for one in devices) and self.tabs.isTabVisible(self.tabs.indexOf(view)):
            self.tabs.setCurrentWidget(view)

    def compare_with(self, paths: list[Path]) -> None:
        if self.study is not None:
            self._load(self.study, Study(tuple(paths)), then=lambda: self.tabs.setCurrentWidget(self.sheets["Compare"]))

    def write(self, path: Path) -> None:
        def written(files: list[Path]) -> None:
            actions = {"Open": lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path)), "Dismiss": self._show_status}
            self.banner.tell("good", "", f"Saved in {path.parent}: {', '.join(file.name for file in files)}", actions)

        if results := self.results:
            self._doing = f"Writing {path.name}…"
            failed = partial(dialogs.tell, self, f"{path.name} was not written")
            self.jobs.submit(partial(write_output, results, path, self._details), written, failed)

    def _load(self, study: Study, compared: Study | None, then: Callable[[], object] = lambda: None) -> None:
        def progress(done: int, total: int) -> None:
            if self.jobs.is_closed:
                raise Stopped
            self._doing = f"Reading file {done} of {total}…"

        def work() -> tuple[Results, list[TextTable], tuple[DeviceResult, ...]]:
            results = study.analyze(progress)
            others = compared.devices_to_compare(study.fitting, progress) if compared else ()
            return results, [curve_rows(device) for device in results.devices], others

        def done(loaded: tuple[Results, list[TextTable], tuple[DeviceResult, ...]]) -> None:
            if self.study is None or study.paths != self.study.paths:
                self.tabs.setCurrentIndex(0)
                self.device_choice.offer(())
                self._details = ReportDetails()
            self.study, self._compared, self._folder = study, compared, study.paths[0].parent
            self.results, self._rows, self._others = loaded
            devices, chosen = self.results.devices, self.device_choice.currentIndex()
            if not 0 <= chosen < len(devices):  # a folder may begin with a device that has only dark curves
                chosen = next((place for place, device in enumerate(devices) if device.fits), 0)
            self.device_choice.offer((shortened(device.name, 80) for device in devices), chosen)
            self._show_title()
            self._show_status()
            self._show_device()
            then()

        def failed(why: str) -> None:
            if compared is not self._compared and compared is not None:
                dialogs.tell(self, f"{compared.title} cannot be read", why)
            else:
                choices = {"See how it was read…": lambda: self._ask_reading(study), "Close": lambda: None}
                dialogs.tell(self, f"{study.title} cannot be read", why, choices)

        self._doing = f"Reading {study.title}…"
        self.jobs.submit(work, done, failed)

    def follow(self, changed: Path | None) -> None:
        """Read the data again if this file is part of it."""
        if self.study is not None and changed in self.study.paths:
            self._reload()

    def _reload(self) -> None:
        if self.study is not None:
            self._load(self.study, self._compared)

    def _edit(self, edit: Edit) -> None:
        def failed(why: str) -> None:
            dialogs.tell(self, "The change was not saved", why)
            self._reload()  # part of it may have been

        def done(_: None) -> None:
            self._reload()
            self.edited.emit()

        self.jobs.submit(edit, done, failed)

    def _rename(self) -> None:
        if (device := self.device) and (run := device.device.run):
            ask_for_name(self, Path(run.path), run.sample, device.device.channel, self._operator(), self._edit)

    def _ask_details(self) -> None:
        about = "For these files only. Whatever is left empty comes from the run, or from the lab profile."
        keep = partial(setattr, self, "_details")
        dialog = dialogs.FormDialog(self, "Details for the report", about, ReportDetails, "Keep", keep, self._details)
        dialog.topic = "how-to/report.md"

    def _show_title(self) -> None:
        study = self.study
        if not self.jobs.is_busy:
            self._doing = ""
            self._ticker.stop()
        has_options = study is not None and study != Study(study.paths)
        self.title.setText(self._doing or (study.title + " (with options)" * has_options if study else ""))
        self._tools.setVisible(study is not None or bool(self._doing))
        for tool in self._need_data:
            tool.setEnabled(study is not None)
        self.device_choice.setVisible(self.device_choice.count() > 1)
        self.reading.setVisible(self.results is not None and self.results.status == "imported")

    def _show_status(self) -> None:
        results, study = self.results, self.study
        self.banner.hide()
        if results is None or study is None:
            return
        if results.unread:
            details = "\n".join(for_window(file.message) for file in results.unread[:12])
            why = partial(dialogs.tell, self, "Files that were left out", details)
            text = f"{len(results.unread)} of the files could not be read."
            self.banner.tell("warn", "", text, {"Show why": why, "Dismiss": self.banner.hide})
        elif results.status in _UNFINISHED and not is_batch(results):
            text = f"This run {_UNFINISHED[results.status]}, so it is not complete. {results.failure or ''}"
            resume = partial(self.resume_asked.emit, study.paths[0])
            self.banner.tell("warn", "", text, {"Resume": resume, "Dismiss": self.banner.hide})

    def _show_device(self) -> None:
        assert self.results is not None
        self._pages.setCurrentIndex(int(bool(self.results.devices)))
        if self.results.devices:
            device = self.results.devices[self.device_choice.currentIndex()]
            self.setProperty("simulated", simulated := is_simulated(self.results, device))
            self.corrections.is_simulated = simulated
            self.panel.show_device(device, simulated=simulated)
            self.rename.setVisible(device.device.run is not None)
            self._show_fit()

    def _show_fit(self) -> None:
        assert self.device is not None
        self.curves.show_device(self.device, self.panel.fit, self._rows[self.device_choice.currentIndex()])
        self.corrections.show_device(self.device, self.panel.fit, self._folder)
        self._fresh.clear()
        makers = self._sheet_makers()
        for name, view in self.sheets.items():
            view.show_sheet([])
            self.tabs.setTabVisible(self.tabs.indexOf(view), name in makers)
        self._fill_sheet()

    def _sheet_makers(self) -> dict[str, Callable[[], Sheet]]:
        """The sheets that this device has the data for."""
        device, fit = self.device, self.panel.fit
        if device is None or self.results is None:
            return {}
        makers: dict[str, Callable[[], Sheet]] = {
            "Diode": partial(diode_sheets.diode_sheet, device),
            "Details": partial(diode_sheets.about_sheet, device),
        }
        if fit is not None and fit.coefficients:
            makers["Uncertainty"] = partial(coefficient_sheets.uncertainty_sheet, device, fit)
            makers["Diagnosis"] = partial(coefficient_sheets.diagnosis_sheet, fit)
            if others := self._others or [other for other in self.results.devices if other is not device]:
                makers["Compare"] = partial(comparison_sheet, device, fit, others)
        elif self._others:
            makers["Compare"] = lambda: [Section("Nothing to compare", f"{device.name} has no coefficients.")]
        if len(device.fits) > 1:
            makers["Irradiance"] = partial(coefficient_sheets.irradiance_sheet, device)
        if device.is_tracked:
            makers["Tracking"] = partial(coefficient_sheets.tracking_sheet, device)
        if device.device.suns_voc:
            makers["Suns-Voc"] = partial(diode_sheets.suns_voc_sheet, device)
        if any("dark" in curve.flags for curve in device.curves):
            makers["Dark I-V"] = partial(diode_sheets.dark_sheet, device)
        return makers

    def _fill_sheet(self) -> None:
        name, shown = self.tabs.tabText(self.tabs.currentIndex()), (self.device, self.panel.fit)

        def show(sheet: Sheet) -> None:
            if shown == (self.device, self.panel.fit):
                self.sheets[name].show_sheet(sheet)

        if name not in self._fresh and (make := self._sheet_makers().get(name)):
            self._fresh.add(name)
            self.jobs.submit(make, show, lambda why: show([Section("This cannot be shown", why)]))

    def _make_tools(self) -> QWidget:
        self.title, self.device_choice = widgets.TextLine(role="title"), widgets.Choice()
        self.device_choice.setAccessibleName("Device")
        self.reading = widgets.button("How it was read…", lambda: self._ask_reading(self.study))
        self.options = widgets.button("Options…", self._ask_fitting, tip="Which curves are fitted, and how")
        compare = widgets.button("Compare with…", lambda: self._browse("Compare with", self.compare_with))
        outputs = [
            widgets.menu_button(title, {text: partial(self._choose_name, *kind) for text, kind in kinds.items()})
            for title, kinds in (("Export", _EXPORTS), ("Report", _REPORTS))
        ]
        outputs[1].menu().addSeparator()
        outputs[1].menu().addAction("Customer and deviations…", self._ask_details)
        self.rename = widgets.button("Rename…", self._rename, tip="Give the sample another name, on record")
        self._need_data = [self.rename, self.options, compare, *outputs]
        opening = widgets.menu_button("Open", {"Files…": self._browse_files, "A folder…": self._browse_folder})
        tools = widgets.row(
            opening, self.device_choice, self.title, self.reading, *self._need_data, gap=6, grow=self.title
        )
        tools.insertSpacing(2, 6)
        self._tools = widgets.holder(tools)
        return self._tools

    def _make_welcome(self) -> QWidget:
        words = (
            widgets.label("Drop a file or a folder here", "phase"),
            widgets.label(
                "A pvlab run, or I-V curves and tables from other instruments, as text or Excel files.", "muted"
            ),
        )
        for line in words:
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)
        opening = (
            widgets.button("Open files…", self._browse_files, "primary"),
            widgets.button("Open a folder…", self._browse_folder),
        )
        welcome = widgets.holder(
            widgets.column(
                widgets.STRETCH,
                *words,
                widgets.row(widgets.STRETCH, *opening, widgets.STRETCH),
                widgets.STRETCH,
                gap=16,
            )
        )
        welcome.setObjectName("card")
        return welcome

    def _browse(self, title: str, use: Callable[[list[Path]], None]) -> None:
        dialogs.choose_files(self, title, self._folder, "All files (*);;Runs (*.h5)", use)

    def _browse_files(self) -> None:
        self._browse("Open data", self.open)

    def _browse_folder(self) -> None:
        dialogs.choose_folder(self, "Open a folder of data", self._folder, lambda folder: self.open([folder]))

    def _choose_name(self, ending: str, kind: str) -> None:
        assert self.study is not None
        dialogs.choose_new_file(self, f"Save as {kind}", self.study.suggestion(ending), kind, self.write)

    def _ask_fitting(self) -> None:
        assert self.study is not None
        study = self.study

        def use(fitting: Fitting) -> None:
            self._load(replace(study, fitting=fitting), self._compared)

        about = "Whatever is left empty comes from the file."
        dialogs.FormDialog(self, "Options of the fit", about, Fitting, "Fit again", use, study.fitting)

    def _ask_reading(self, study: Study | None) -> None:
        assert study is not None

        def use(reading: ReadingForm, profile: ImportProfile | None) -> None:
            self._load(replace(study, reading=reading, profile=profile), None)

        self.jobs.submit(
            lambda: find_files(study.paths)[:500],
            lambda files: ReadingDialog(self, self.jobs, files, (study.reading, study.profile), use),
            partial(dialogs.tell, self, "There is no file to show"),
        )
