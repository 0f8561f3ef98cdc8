"""Guides the operator through a calibration: what to measure, what to do at the bench, and what was found."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from PySide6.QtWidgets import QApplication, QLineEdit, QProgressBar, QWidget

from pvlab import running
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import input_grid
from pvlab.config import BenchFile, CalibrationPlan, Recipe
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.forms import Form, lay_out
from pvlab.gui._kit.numbers import parse_number
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._measure.activity import Activity, Outcome, Work
from pvlab.running import events

_ABOUT = (
    "Mount a silicon cell as for a run, with the lamp warm and the cover as it usually is. This takes about a quarter "
    "of an hour. It writes a new bench file beside the present one."
)
_NOTES_SHOWN = 3
_FORM_HEIGHT, _TABLE_HEIGHT, _BUSY_HEIGHT = 640, 440, 280


@dataclass(frozen=True)
class _Asked:
    """A question for this dialog, which the Live page must not ask too."""

    question: events.Question


class CalibrationDialog(dialogs.Dialog):
    topic = "how-to/calibrate.md"

    def __init__(
        self,
        parent: QWidget,
        activity: Activity,
        bench: tuple[Path, BenchFile],
        recipe: Recipe,
        begin: Callable[[Work], bool],
        use: Callable[[Path, BenchFile], None],
    ) -> None:
        """`begin` returns whether the bench was free."""
        super().__init__(parent, "Calibrate the bench", _ABOUT)
        self._activity, (path, self._bench), self._recipe, self._begin, self._use = activity, bench, recipe, begin, use
        names = (f"{path.stem}-{date.today()}{f'-{n}' if n > 1 else ''}.toml" for n in itertools.count(1))
        self._folder, self._notes = path.parent, list[str]()
        self._is_measuring = False
        self._found: running.Calibration | None = None
        self.form = Form(self, CalibrationPlan)
        self.form.entries["surface"].widget.setProperty("placeholderText", "such as 25, 24.9; 70, 69.5")
        self.name = QLineEdit(next(name for name in names if not (self._folder / name).exists()))
        self.name.setAccessibleName("New bench file")
        saving = widgets.row(widgets.label("New bench file"), self.name, grow=self.name)
        self._choices = widgets.scrolling(
            widgets.holder(widgets.column(lay_out(self.form.entries.values()), saving, widgets.STRETCH))
        )
        self.progress, self.question, self.reading = (
            QProgressBar(textVisible=False),
            widgets.label(role="title", wrap=True),
            QLineEdit(),
        )
        self.reading.setAccessibleName("Thermometer's reading")
        self.reading.setPlaceholderText("°C")
        self.table, self.verdict = TableView(whole=True), widgets.label(wrap=True)
        self.cancel, self.go = widgets.button("Cancel", self.reject), widgets.button("Start", self._go, "primary")
        self.go.setDefault(True)
        self._parts = (self._choices, self.progress, self.question, self.reading, self.table)
        self.present(
            *self._parts, self.verdict, widgets.STRETCH, buttons=[widgets.STRETCH, self.cancel, self.go], width=640
        )
        self.layout().setStretchFactor(self._choices, 1000)  # type: ignore[union-attr]
        self._show(self._choices)
        activity.happened.connect(self._follow)
        activity.ended.connect(self._conclude)

    def reject(self) -> None:
        """While it measures, this only stops it: the dialog stays, to say how the bench was left."""
        if self._is_measuring:
            self._activity.control.stop()
            self.text.setText("Stopping: making the bench safe…")
        else:
            super().reject()

    def _show(self, *parts: QWidget) -> None:
        for part in self._parts:
            part.setVisible(part in parts)
        # While it measures it is small, so that the Live page behind it can be seen.
        height = _FORM_HEIGHT if self._choices in parts else _TABLE_HEIGHT if self.table in parts else _BUSY_HEIGHT
        self.layout().activate()  # type: ignore[union-attr]
        self.resize(self.width(), height)

    def _say(self, text: str, tone: str = "") -> None:
        self.verdict.setText(text[:1500])
        set_tone(self.verdict, tone)

    def _go(self) -> None:
        if self._found is not None:
            self._use(self._found.path, self._found.bench)
            self.accept()
        elif self._is_measuring:
            self._answer()
        elif (plan := self.form.read()) is None:
            self._say(" ".join(self.form.general_problems) or "Correct what is marked in red.", "bad")
        else:
            self._start(plan)

    def _start(self, plan: CalibrationPlan) -> None:
        bench, recipe, out = self._bench, self._recipe, self._folder / self.name.text().strip()

        def work(control: running.RunControl, emit: Callable[[object], None]) -> None:
            def listen(event: events.Event) -> None:
                emit(_Asked(event) if isinstance(event, events.Question) else event)

            emit(running.calibrate(bench, out, plan, control, listen, recipe=recipe))

        if not self._begin(work):
            self._say("The bench is in use. Start when it is free.", "warn")
            return
        self._is_measuring, self._notes = True, []
        self.cancel.setText("Stop")
        self.text.setText("Connecting to the bench…")
        self._say("")
        self._wait()

    def _wait(self) -> None:
        self._show(self.progress)
        self.go.setText("Done, go on")
        self.go.setEnabled(False)

    def _answer(self) -> None:
        control = self._activity.control
        try:
            control.confirm() if self.reading.isHidden() else control.answer(parse_number(self.reading.text().strip()))
        except ValueError as error:
            self._say(str(error), "bad")
        else:
            self._say("")
            self._wait()

    def _follow(self, happened: list[object]) -> None:
        for event in happened if self._is_measuring else ():
            match event:
                case events.Progress():
                    self.text.setText(f"Step {event.steps_done + 1} of {event.steps}: {event.phase}")
                    self.progress.setRange(0, event.steps)
                    self.progress.setValue(event.steps_done)
                case events.Notice():
                    self._notes.append(for_window(event.message))
                    self._say(self._notes[-1], "warn")
                case _Asked(question):
                    self._ask(question)
                case running.Calibration():
                    self._found = event

    def _ask(self, question: events.Question) -> None:
        self.question.setText(question.message)
        self.reading.clear()
        self._show(self.progress, self.question, *([self.reading] if question.wants_reading else []))
        self.go.setEnabled(True)
        (self.reading if question.wants_reading else self.go).setFocus()
        self.raise_()
        QApplication.alert(self)

    def _conclude(self, outcome: Outcome) -> None:
        if not self._is_measuring:
            return
        self._is_measuring, notes = False, self._notes[-_NOTES_SHOWN:]
        self.cancel.setText("Close")
        self.go.setEnabled(True)
        if found := self._found:
            self.text.setText(f"{'SIMULATED. ' if found.simulated else ''}The calibration is saved in {found.path}.")
            self.table.show_rows(input_grid(found.inputs))
            self._show(self.table)
            self.go.setText("Use this bench file")
            self._say("\n".join(notes[-1:]), "warn")
            return
        why = for_window(outcome.refusal or outcome.failure)
        self.text.setText("The calibration failed, and no file is written." if why else "Stopped. No file is written.")
        self._say("\n".join(filter(None, [why, *notes])), "bad" if why else "warn")
        self._show(self._choices)
        self.go.setText("Start")
