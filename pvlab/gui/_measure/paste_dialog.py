"""Paste a list of samples, and see how it is read before it joins the queue."""

from collections import Counter
from collections.abc import Callable

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from pvlab import running
from pvlab._lab.sample_lists import read_samples
from pvlab._model import counted, listed
from pvlab._model.names import TECHNOLOGY_NAMES
from pvlab._presentation.numbers import cell
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import TextTable
from pvlab.config import BenchFile, Recipe
from pvlab.errors import InputError
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.numbers import parse_number
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.theme import set_tone

_ABOUT = (
    "One sample on each line. The columns are name, area in cm², technology and notes, unless the first line has "
    "headings such as Sample, Area (mm²) or Customer. Everything else comes from the Set-up form."
)
_LONGEST_TEXT = 500_000


class PasteDialog(dialogs.Dialog):
    topic = "how-to/many-runs.md#measure-a-batch"

    def __init__(
        self, parent: QWidget, like: Recipe, bench: BenchFile | None, add: Callable[[list[Recipe]], None]
    ) -> None:
        super().__init__(parent, "Paste samples", _ABOUT + " Each gets a run of its own." * bool(like.samples))
        self._like, self._bench, self._add = like, bench, add
        self._recipes: list[Recipe] = []
        self.pasted, self.table, self.verdict = QPlainTextEdit(), TableView(), widgets.label(wrap=True)
        self.pasted.setAccessibleName("Samples")
        self.pasted.setFixedHeight(110)
        self.pasted.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.confirm = widgets.button("", self._submit, "primary")
        self.pasted.setPlainText(QGuiApplication.clipboard().text()[:_LONGEST_TEXT])
        self.pasted.textChanged.connect(self._read)
        self._read()
        preview = widgets.Card("As pvlab reads it", self.table, grow=self.table)
        self.setMinimumHeight(540)
        buttons: list[QWidget | None] = [widgets.STRETCH, widgets.button("Cancel", self.reject), self.confirm]
        self.present(self.pasted, preview, self.verdict, buttons=buttons, grow=preview, width=820)

    def _read(self) -> None:
        try:
            samples = read_samples(self.pasted.toPlainText(), self._like.sample, parse_number)
            self._recipes = [
                self._checked(self._like.model_copy(update={"sample": one, "samples": None})) for one in samples
            ]
        except InputError as error:
            samples, self._recipes, words, tone = [], [], for_window(str(error)), "bad"
        else:
            twice = [name for name, count in Counter(one.name for one in samples).items() if count > 1]
            words, tone = (
                f"More than once: {listed(twice)}. pvlab takes each name for one sample." * bool(twice),
                "warn",
            )
        rows = [
            (
                one.name,
                cell(one.area_cm2, "g"),
                TECHNOLOGY_NAMES.get(one.technology or "", ""),
                one.customer,
                one.operator,
                one.notes,
            )
            for one in samples
        ]
        headings = ("Sample", "Area, cm²", "Technology", "Customer", "Operator", "Notes")
        self.table.show_rows(TextTable(headings, rows, (0, 2, 3, 4, 5)))
        self.verdict.setText(words[:600])
        set_tone(self.verdict, tone)
        self.confirm.setText(f"Add {counted(len(samples), 'sample')}")
        self.confirm.setEnabled(bool(samples))

    def _checked(self, recipe: Recipe) -> Recipe:
        if self._bench and (problems := running.recipe_problems(recipe, self._bench)):
            raise InputError(f"“{recipe.sample.name}”: {for_window(next(iter(problems.values())))}")
        return recipe

    def _submit(self) -> None:
        self.accept()
        self._add(self._recipes)
