"""The Set-up page: the recipe's form, the bench and the queue."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QBoxLayout, QLineEdit, QWidget

from pvlab.config import BenchFile, Recipe, load_recipe
from pvlab.config._toml_files import save_toml
from pvlab.config.recipe import Measurement
from pvlab.errors import InputError
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.forms import Form, FormEntry, lay_out, title_of
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._kit.widgets import GAP, STRETCH, Banner, Card, button, column, holder, label, row, scrolling
from pvlab.gui._lab_state import LabState
from pvlab.gui._launch import Launch
from pvlab.gui._measure.activity import Mode
from pvlab.gui._measure.bench_card import BenchCard, BenchChoice
from pvlab.gui._measure.cells_card import CellsCard
from pvlab.gui._measure.paste_dialog import PasteDialog
from pvlab.gui._measure.queue_card import QueueCard
from pvlab.gui._measure.readiness import caution, plan_text
from pvlab.gui._measure.run_queue import RunQueue
from pvlab.gui._measure.standard_card import StandardCard
from pvlab.gui._remembered import Remembered
from pvlab.running import recipe_problems
from pvlab.simulation import simulated_bench_file

_TEMPERATURES = "measurement.temperatures_c"
_SIDE_WIDTH = 390
_WIDEST = 1560


class SetupPage(QWidget):
    topic = "how-to/technician.md#measure-a-cell"
    resume_asked = Signal(Path)
    checked = Signal()
    entered = Signal()  # Enter was pressed in a form that is ready

    def __init__(self, launch: Launch, lab: LabState) -> None:
        super().__init__()
        self._mode: Mode = "idle"
        self.bench_file: BenchFile | None = None  # of the chosen bench, simulated or not, once that is known
        # The window has no fields for a recipe's own simulated cell, but must not lose it.
        self._simulated_cell: dict[str, Any] | None = None
        self._last_valid = launch.choices.recipe
        self.form = Form(self, Recipe, leave_out=["simulated_cell", "samples"])
        self.cells = CellsCard()
        self.bench, self.queue, self.banner = BenchCard(launch), RunQueue(self, launch.queue), Banner()
        self.queue_card = QueueCard(self.queue, self._enqueue, self.paste)
        self.queue_card.writes.setChecked(launch.choices.writes_outputs)
        self.standard, self.verdict = StandardCard(lab, lambda: self._last_valid.sample), label(wrap=True)
        self.advanced_switch = button("", self._show_advanced, "link")
        self.advanced_switch.setCheckable(True)
        self.advanced_switch.setChecked(launch.choices.shows_advanced)
        basic = holder(self._cards(basic=True))
        self.advanced = holder(self._cards(basic=False))
        self._scroll = scrolling(holder(column(basic, row(self.advanced_switch, STRETCH), self.advanced, STRETCH)))
        tools = row(
            button("Open recipe…", self._browse),
            button("Save recipe…", self._choose_name),
            button("Defaults…", self._ask_for_defaults, tip="Put every field back to its default"),
            button("Resume a run…", self._browse_runs, tip="Measure what a stopped or cut-off run still lacks"),
            self.verdict,
            gap=6,
            grow=self.verdict,
        )
        tools.insertSpacing(4, GAP)
        side = scrolling(holder(column(self.bench, self.standard, self.queue_card, STRETCH)))
        side.setFixedWidth(_SIDE_WIDTH)
        both = row(self._scroll, side, grow=self._scroll)
        page = holder(column(self.banner, self.standard.alarm, tools, both, grow=both))
        page.setMaximumWidth(_WIDEST)
        centred = row(page, margin=GAP + 2, grow=page)
        centred.insertStretch(0, 0)
        centred.addStretch(0)
        self.setLayout(centred)

        # A field is not called wrong while its number is still being typed.
        self._pause = QTimer(self, singleShot=True, interval=350)
        self._pause.timeout.connect(self.check)
        self.form.changed.connect(self._pause.start)
        self.cells.changed.connect(self._pause.start)
        self.bench.changed.connect(self._pause.start)
        self.queue.changed.connect(self._pause.start)
        self.queue_card.writes.toggled.connect(lambda _: self.checked.emit())
        for entry in self.form.entries.values():
            if isinstance(entry.widget, QLineEdit):
                entry.widget.returnPressed.connect(self._finish_typing)
        self._simulated_files: dict[str, BenchFile | str] = {}
        self.show_recipe(launch.choices.recipe)
        if launch.complaint:
            self.banner.tell("warn", "The last bench cannot be used, so the simulated one is chosen", launch.complaint)
        elif launch.queue and launch.queue.complaint:
            self.banner.tell("warn", "The last queue cannot be read", launch.queue.complaint)

    @property
    def sample_name(self) -> str:
        return str(self.form.entries["sample.name"].editor.get())

    @property
    def operator(self) -> str:
        return str(self.form.entries["sample.operator"].editor.get())[:200]

    def showEvent(self, event: QShowEvent) -> None:
        self.form.entries["sample.name"].widget.setFocus(Qt.FocusReason.TabFocusReason)

    def show_mode(self, mode: Mode) -> None:
        self._mode = mode
        self.standard.set_free(mode in ("idle", "manual"))
        self._pause.start()

    def paste(self) -> None:
        if checked := self.check():
            PasteDialog(self, checked[0], self.bench_file, self.queue.add)
        else:
            dialogs.tell(
                self, "The Set-up form has an error", "The samples take their recipe from it. Correct it first."
            )

    def show_recipe(self, recipe: Recipe) -> None:
        self._simulated_cell = recipe.simulated_cell
        self.form.fill(recipe)
        self.cells.show_cells(recipe.samples or ())
        self.check()

    def check(self) -> tuple[Recipe, BenchChoice] | None:
        """What would be run; or None, with each error shown at its field."""
        self._pause.stop()
        recipe = self._read()
        self._last_valid = recipe or self._last_valid
        choice = self.bench.choice(self._last_valid)
        bench_file = self._bench_file(choice) if choice else None
        if isinstance(bench_file, BenchFile):
            self.bench_file = bench_file
            self.queue.use_bench(bench_file, choice.simulation.speed if choice and choice.simulation else 1.0)
            if recipe:
                self.form.show_problems(recipe_problems(recipe, bench_file))
            else:
                self._show_bench_range(bench_file)
        wrong = self._wrong_entries()
        if any(not entry.is_basic for entry in wrong):
            self.advanced_switch.setChecked(True)
        self._show_advanced()
        problems = [*self.form.general_problems, *([bench_file] if isinstance(bench_file, str) else [])]
        if wrong:
            problems.append(f"Correct before starting: {', '.join(entry.title for entry in wrong)}.")
        tone, text = ("bad", " ".join(problems)) if problems else self._readiness(self._last_valid, bench_file)
        set_tone(self.verdict, tone)
        self.verdict.setText(text[:400])
        self.checked.emit()
        return (recipe, choice) if recipe and choice and not problems else None

    def point_at_error(self) -> None:
        for entry in self._wrong_entries()[:1]:
            entry.widget.setFocus()
            if isinstance(entry.widget, QLineEdit):
                entry.widget.selectAll()
            QTimer.singleShot(0, self, lambda hint=entry.hint: self._scroll.ensureWidgetVisible(hint, 0, 80))

    def open_recipe(self, path: Path) -> None:
        self.bench.jobs.submit(lambda: load_recipe(path), self.show_recipe, self._teller("This recipe cannot be used"))

    def save_recipe(self, path: Path) -> None:
        if recipe := self._read():
            self.bench.jobs.submit(
                lambda: save_toml(path, recipe),
                lambda _: self.verdict.setText(f"Saved as {path.name}."),
                self._teller("The recipe was not saved"),
            )

    def note_choices(self, choices: Remembered) -> None:
        if self._pause.isActive():  # for what was typed last
            self.check()
        choices.recipe, choices.writes_outputs = self._last_valid, self.queue_card.writes.isChecked()
        choices.shows_advanced = self.advanced_switch.isChecked()
        self.bench.note_choices(choices)

    def _read(self) -> Recipe | None:
        return self.form.read(simulated_cell=self._simulated_cell, samples=self.cells.cells or None)

    def _cards(self, *, basic: bool) -> QBoxLayout:
        """A card for each table, each in whichever of two columns is shorter so far."""
        columns, lengths = (column(), column()), [0, 0]
        titles = {name: title_of(name, field) for name, field in Recipe.model_fields.items()} | {"": "Other"}
        for table, title in titles.items():
            if entries := [entry for entry in self.form.of_table(table) if entry.is_basic == basic]:
                side = lengths.index(min(lengths))
                columns[side].addWidget(Card(title, lay_out(entries), STRETCH))
                lengths[side] += len(entries) + 1
        if basic:
            columns[0].addWidget(self.cells)
        both = row()
        for side_column in columns:
            side_column.setStretch(side_column.count() - 1, 1)
            both.addLayout(side_column, 1)
        return both

    def _bench_file(self, choice: BenchChoice) -> BenchFile | str | None:
        """The chosen bench's file, or what is wrong with the simulation. Making a cell reads its spectrum."""
        if (settings := choice.simulation) is None:
            return choice.file
        key = repr((settings.cell, settings.custom_cell, settings.area_cm2, settings.samples))

        def make() -> BenchFile | str:
            try:
                return simulated_bench_file(settings)
            except InputError as error:
                return str(error)

        def keep(made: BenchFile | str) -> None:
            self._simulated_files = {key: made}
            self.check()

        if key not in self._simulated_files:
            self.bench.jobs.submit(make, keep, keep)
        return self._simulated_files.get(key)

    def _readiness(self, recipe: Recipe, bench_file: BenchFile | str | None) -> tuple[str, str]:
        """A tone and a text, for a recipe without errors."""
        if not isinstance(bench_file, BenchFile):
            return "", ""
        own_cell = ", on the recipe's own simulated cell" if recipe.simulated_cell and self.bench.is_simulated else ""
        plan, doubt = plan_text(recipe, bench_file) + own_cell, caution(recipe)
        if self._mode in ("run", "calibration"):
            return "warn" if doubt else "info", f"The bench is busy. Add this to the queue: {plan}. {doubt}".strip()
        if doubt:
            return "warn", f"It can run: {plan}. {doubt}"
        return (
            "good",
            f"Ready: {plan}. {'Add it to the queue to have it run.' if self.queue.waiting else 'Press Start.'}",
        )

    def _show_bench_range(self, bench_file: BenchFile) -> None:
        """The form's own limits are wider than any bench's, and would mislead."""
        entry = self.form.entries[_TEMPERATURES]
        with suppress(ValueError):
            if entry.problem and (typed := tuple(entry.editor.get())):
                wanted = Recipe(measurement=Measurement().model_copy(update={"temperatures_c": typed}))
                entry.show_problem(recipe_problems(wanted, bench_file).get(_TEMPERATURES, entry.problem))

    def _finish_typing(self) -> None:
        if self.check():
            self.entered.emit()
        else:
            self.point_at_error()

    def _ask_for_defaults(self) -> None:
        choices = {"Clear the form": lambda: self.show_recipe(Recipe()), "Keep it": lambda: None}
        dialogs.tell(self, "Put every field back to its default?", "What you have typed here is lost.", choices)

    def _wrong_entries(self) -> list[FormEntry]:
        simulator = self.bench.simulator.entries.values() if self.bench.is_simulated else ()
        return [entry for entry in (*self.form.entries.values(), *simulator) if entry.problem]

    def _show_advanced(self) -> None:
        is_open, changed = self.advanced_switch.isChecked(), 0
        for key, entry in self.form.entries.items():
            changed += not entry.is_basic and self.form.value_in(self._last_valid, key) != entry.default
        count = f" ({changed} changed)" if changed else ""
        self.advanced_switch.setText(f"{'Hide' if is_open else 'Show'} advanced settings{count}")
        self.advanced.setVisible(is_open)

    def _enqueue(self) -> None:
        if checked := self.check():
            self.queue.add([checked[0]])
        else:
            self.point_at_error()

    def _teller(self, heading: str) -> Callable[[str], object]:
        return lambda why: dialogs.tell(self, heading, why)

    def _browse(self) -> None:
        dialogs.choose_file(self, "Open a recipe", self.bench.folder, "Recipes (*.toml)", self.open_recipe)

    def _choose_name(self) -> None:
        if self._read():
            dialogs.choose_new_file(self, "Save recipe", self.bench.folder / "recipe.toml", "Recipes", self.save_recipe)
        else:
            self.check()
            self.point_at_error()

    def _browse_runs(self) -> None:
        dialogs.choose_file(self, "Resume a run", self.bench.folder, "Runs (*.h5)", self.resume_asked.emit)
