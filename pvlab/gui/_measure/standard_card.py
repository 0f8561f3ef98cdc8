"""On Set-up: whether the bench passed its last check, and whether its calibrations hold."""

from collections.abc import Callable

from PySide6.QtCore import Signal

from pvlab._presentation import lab_tables
from pvlab.config.recipe import Sample
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._kit.widgets import STRETCH, Card, button, label, row
from pvlab.gui._lab_state import LabState

_NONE = "Name a reference cell, and a short run each day shows whether the bench has changed."


class StandardCard(Card):
    check_asked = Signal()
    chart_asked = Signal()

    def __init__(self, lab: LabState, sample: Callable[[], Sample]) -> None:
        super().__init__("Check standard")
        self._lab, self._sample = lab, sample
        self.state = label(wrap=True)
        self.alarm = label(role="note", wrap=True, tone="bad")  # it stands across the top of the page
        self.check = button("Daily check", self.check_asked.emit, tip="Measure the reference cell at one temperature")
        self.chart, self.choose = button("Chart", self.chart_asked.emit), button("", self._choose)
        self.body.addWidget(self.state)
        self.body.addLayout(row(self.check, self.chart, self.choose, STRETCH, gap=6))
        lab.changed.connect(self._show)
        self._show()

    def set_free(self, is_free: bool) -> None:
        self.check.setEnabled(is_free)

    def _choose(self) -> None:
        lab, sample = self._lab, self._sample()
        known = (
            {}
            if lab.standard
            else {"sample": sample.name, **sample.model_dump(include={"area_cm2", "technology", "cells_in_series"})}
        )
        if lab.bench_name is not None:
            lab.ask_for_standard(self, lab.bench_name, **known)

    def _show(self) -> None:
        lab, fitness = self._lab, self._lab.fitness
        has_failed = fitness.last is not None and not fitness.last.has_passed
        self.state.setText((lab_tables.check_state(fitness) or _NONE) if not lab.problem else "It is not known.")
        set_tone(
            self.state,
            "" if not lab.standard else "bad" if has_failed else "warn" if fitness.is_check_overdue else "good",
        )
        faults = [f"The lab profile or its checks cannot be read. {lab.problem}"] * bool(lab.problem)
        self.alarm.setText(" ".join([*faults, *lab_tables.faults_of(fitness)])[:900])
        self.alarm.setHidden(not self.alarm.text())
        for part in (self.check, self.chart):
            part.setHidden(lab.standard is None)
        self.choose.setText("Change…" if lab.standard else "Choose a reference cell…")
