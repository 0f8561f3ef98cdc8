"""The History page, and its tab for the check standard."""

from PySide6.QtWidgets import QTabWidget, QWidget

from pvlab._presentation import lab_tables
from pvlab._presentation.figures.control_chart import control_charts
from pvlab.gui._history.runs_tab import RunsTab
from pvlab.gui._kit.widgets import GAP, column
from pvlab.gui._lab_state import LabState
from pvlab.gui._review.sheet import Section, Sheet, SheetView, paragraphs

_NO_STANDARD = "This bench has no check standard. Choose one on Set-up, or select one of its runs under Runs."
_IN_A_ROW = 3


class HistoryPage(QWidget):
    def __init__(self, runs: RunsTab, lab: LabState) -> None:
        super().__init__()
        self.runs, self.chart, self.tabs, self._lab = runs, SheetView(), QTabWidget(), lab
        self.tabs.addTab(runs, "Runs")
        self.tabs.addTab(self.chart, "Check standard")
        layout = column(self.tabs)
        layout.setContentsMargins(GAP + 2, 2, GAP + 2, GAP)
        self.setLayout(layout)
        lab.changed.connect(self._show_chart)
        self.tabs.currentChanged.connect(self._show_chart)

    @property
    def topic(self) -> str:
        return self.runs.topic if self.tabs.currentWidget() is self.runs else "how-to/check-standard.md"

    def _show_chart(self) -> None:
        if self.tabs.currentWidget() is not self.chart:
            return
        lab, charts = self._lab, list(control_charts(self._lab.checks).items())
        state = paragraphs(
            lab.problem, lab_tables.check_state(lab.fitness) or _NO_STANDARD, *lab_tables.faults_of(lab.fitness)
        )
        sheet: Sheet = [Section(f"Checks of “{lab.bench.name}”", state)]
        sheet += [dict(charts[first : first + _IN_A_ROW]) for first in range(0, len(charts), _IN_A_ROW)]
        if lab.checks:
            sheet.append(
                Section("Each check, against the centre of those before it", rows=lab_tables.check_grid(lab.checks))
            )
        self.chart.show_sheet(sheet)
