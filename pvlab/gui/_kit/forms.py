"""Forms made from a settings table's own definition, so that a new option needs no window code."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QLineEdit, QWidget

from pvlab._advice import Setting, remedies_in
from pvlab._presentation.remedies import for_window
from pvlab.config._toml_files import allowed_range, explain, meanings_of, table_of
from pvlab.gui._kit.editors import make_editor
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._kit.widgets import STRETCH, column, label, row

Model = TypeVar("Model", bound=BaseModel)
_LABEL_WIDTH = 112


def title_of(name: str, field: FieldInfo) -> str:
    return field.title or name.replace("_", " ").capitalize()


class FormEntry:
    """One setting: its title, editor and unit, and a line of help that gives way to what is wrong."""

    def __init__(self, name: str, field: FieldInfo) -> None:
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        self.title, self.unit = title_of(name, field), str(extra.get("unit", ""))
        self.is_basic = bool(extra.get("basic"))
        self.default = None if field.is_required() else field.get_default(call_default_factory=True)
        self.editor = make_editor(field)
        self.editor.set(self.default)
        self.widget = self.editor.widget
        self.widget.setAccessibleName(self.title)
        self._description = " ".join(filter(None, (field.description, _range_text(field))))
        self._meanings = meanings_of(field)
        self.hint = label(self._help, "hint", wrap=True)
        self.problem = ""
        self._labels: list[QLabel] = []
        if self._meanings:
            self.editor.changed.connect(lambda _: self.hint.setText(self.problem or self._help))

    @property
    def _help(self) -> str:
        return self._meanings[self.editor.get()] if self._meanings else self._description

    def show_problem(self, problem: str) -> None:
        if problem != self.problem:
            self.problem = problem
            self.hint.setText(problem or self._help)
            self.hint.setVisible(bool(self.hint.text()))
            for part in (self.hint, self.widget):
                set_tone(part, "bad" if problem else "")

    def set_visible(self, visible: bool) -> None:
        for part in (self.widget, *self._labels):
            part.setVisible(visible)
        self.hint.setVisible(visible and bool(self.hint.text()))

    def place(self, grid: QGridLayout, line: int) -> None:
        inputs = row(self.widget, gap=6, grow=self.widget)
        if self.unit:
            self._labels.append(unit := label(self.unit, "muted"))
            if isinstance(self.widget, QLineEdit):  # inside it, so that all fields end in one line
                self.widget.setLayout(inside := row(STRETCH, unit))
                inside.setContentsMargins(0, 0, 9, 0)
                self.widget.setTextMargins(0, 0, unit.sizeHint().width() + 10, 0)
            else:
                inputs.addWidget(unit)
        grid.addLayout(column(inputs, self.hint, gap=2), line, 1)
        if not self._help:
            self.hint.hide()
        if isinstance(self.widget, QCheckBox):
            self.widget.setText(self.title)
            return
        title = label(self.title, wrap=True)
        title.setFixedWidth(_LABEL_WIDTH)
        title.setContentsMargins(0, 6, 0, 0)
        self._labels.append(title)
        grid.addWidget(title, line, 0, Qt.AlignmentFlag.AlignTop)


def lay_out(entries: Iterable[FormEntry]) -> QGridLayout:
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setHorizontalSpacing(8)
    grid.setVerticalSpacing(10)
    grid.setColumnMinimumWidth(0, _LABEL_WIDTH)
    grid.setColumnStretch(1, 1)
    for line, entry in enumerate(entries):
        entry.place(grid, line)
    return grid


class Form(QObject, Generic[Model]):
    """The entries of a table and of the tables in it, by keys such as "sweep.points"."""

    changed = Signal()

    def __init__(self, parent: QWidget, model: type[Model], *, leave_out: Iterable[str] = ()) -> None:
        super().__init__(parent)
        self.model = model
        self.entries: dict[str, FormEntry] = {}
        self.general_problems: list[str] = []  # those that belong to no one field
        self._add(model, "", {"format_version", *leave_out})
        for entry in self.entries.values():
            entry.editor.changed.connect(self.changed)

    def of_table(self, table: str) -> list[FormEntry]:
        return [entry for key, entry in self.entries.items() if key.rpartition(".")[0] == table]

    @staticmethod
    def value_in(settings: BaseModel, key: str) -> Any:
        value: Any = settings
        for name in key.split("."):
            value = getattr(value, name, None)
        return value

    def fill(self, settings: BaseModel) -> None:
        self.blockSignals(True)
        for key, entry in self.entries.items():
            entry.editor.set(self.value_in(settings, key))
        self.blockSignals(False)
        self.changed.emit()

    def read(self, **given: Any) -> Model | None:
        """The settings, or None with each error shown at its field. `given` are the keys left out."""
        data, problems = dict(given), {}
        for key, entry in self.entries.items():
            *tables, name = key.split(".")
            place = data
            for table in tables:
                place = place.setdefault(table, {})
            try:
                place[name] = entry.editor.get()
            except ValueError as error:
                problems[key] = str(error)
        settings = None
        try:
            settings = self.model.model_validate(data)
        except ValidationError as error:
            problems = explain(error, self.model, in_form=True) | problems
        self.show_problems(problems)
        return None if problems else settings

    def show_problems(self, problems: Mapping[str, str]) -> None:
        placed, self.general_problems = {}, []
        for key, text in problems.items():
            # A rule between two settings has no key of its own, but names them.
            named = [remedy.key for remedy in remedies_in(text) if isinstance(remedy, Setting)]
            shown = for_window(text)
            shown = shown[:1].upper() + shown[1:]
            if place := next((one for one in (key, *named) if one in self.entries), None):
                placed[place] = shown
            else:
                self.general_problems.append(shown)
        for key, entry in self.entries.items():
            entry.show_problem(placed.get(key, ""))

    def _add(self, model: type[BaseModel], prefix: str, leave_out: set[str]) -> None:
        for name, field in model.model_fields.items():
            if prefix + name in leave_out:
                continue
            if table := table_of(field):
                self._add(table, f"{prefix}{name}.", leave_out)
            else:
                self.entries[prefix + name] = FormEntry(name, field)


def _range_text(field: FieldInfo) -> str:
    words = allowed_range(field).replace("1e+06", "1000000")
    words = re.sub(r"at least (\S+) and at most", r"from \1 to", words).replace(" and at most", ", up to")
    return f"{words.capitalize()}." if words else ""
