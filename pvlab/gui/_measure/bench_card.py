"""Which bench measures, and where the data goes."""

from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox

from pvlab.config import BenchFile, Recipe, load_bench
from pvlab.config.bench import Connection
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.forms import Form, lay_out
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.widgets import STRETCH, Card, Choice, TextLine, button, column, holder, label, row, set_tip
from pvlab.gui._launch import Launch
from pvlab.gui._measure.bench_dialog import BenchDialog
from pvlab.gui._remembered import Remembered, Simulator
from pvlab.instruments import DRIVERS
from pvlab.procedures._keeping.request import simulated_samples
from pvlab.simulation import SimulationSettings


@dataclass(frozen=True)
class BenchChoice:
    """One of the two is set."""

    file: BenchFile | None = None
    simulation: SimulationSettings | None = None


class BenchCard(Card):
    changed = Signal()
    calibration_asked = Signal()

    def __init__(self, launch: Launch) -> None:
        super().__init__("Bench")
        choices = launch.choices
        self.jobs = Jobs(self)
        self.file, self.path = launch.bench, choices.bench_path if launch.bench else None
        self.folder, self.out = launch.folder, launch.out
        self._chosen_folder = choices.folder
        self._seed, self._overrides = launch.seed, launch.overrides

        self.which = Choice()
        self.which.setAccessibleName("Bench")
        self.simulator = Form(self, Simulator)
        self.simulator.fill(choices.simulator)
        self._note = label(role="note", wrap=True, tone="warn")
        self._simulated = holder(column(self._note, lay_out(self.simulator.entries.values())))
        self._summary = label(role="note", wrap=True)
        self.unattended = QCheckBox("Unattended: do not ask about the vacuum")
        self.calibrate = button("Calibrate…", self.calibration_asked.emit, tip="Measure this bench's own errors")
        self._real = holder(column(self._summary, self.unattended, row(self.calibrate, STRETCH), gap=4))
        self.edit = button("", self._edit)
        self._place = TextLine(role="muted", cut=Qt.TextElideMode.ElideLeft)
        for part in (self.which, self._simulated, self._real):
            self.body.addWidget(part)
        self.body.addLayout(row(self.edit, button("Open bench file…", self._browse), STRETCH, gap=6))
        change = button("Change…", self._choose_folder, "small")
        self.body.addLayout(row(label("Save in"), self._place, change, grow=self._place))

        self._offer(choices.uses_bench_file)
        self.save_in(self.folder, self.out)
        self.which.currentIndexChanged.connect(self._show_choice)
        self.simulator.changed.connect(self.changed)

    @property
    def is_simulated(self) -> bool:
        return self.which.currentIndex() == 0

    def choice(self, recipe: Recipe) -> BenchChoice | None:
        """None while the simulator's own fields are wrong."""
        if not self.is_simulated:
            return BenchChoice(file=self.file)
        if (chosen := self.simulator.read()) is None:
            return None
        cell = recipe.sample.technology or "perc" if chosen.cell == "auto" else chosen.cell
        settings = SimulationSettings(
            cell,
            self._seed,
            chosen.speed,
            self._overrides,
            recipe.simulated_cell,
            recipe.sample.area_cm2,
            simulated_samples(recipe),
        )
        return BenchChoice(simulation=settings)

    def next_seed(self) -> None:
        """So that a practice batch has a spread."""
        self._seed += 1

    def use_bench(self, path: Path, file: BenchFile) -> None:
        self.path, self.file = path, file
        self._offer(True)

    def save_in(self, folder: Path, out: Path | None = None) -> None:
        self.folder, self.out = folder, out
        self._place.setText(str(out or folder))
        set_tip(self._place, str(out or folder))

    def note_choices(self, choices: Remembered) -> None:
        choices.bench_path = self.path or choices.bench_path
        choices.uses_bench_file, choices.folder = not self.is_simulated, self._chosen_folder
        choices.simulator = self.simulator.read() or choices.simulator

    def _offer(self, uses_file: bool) -> None:
        named = [f"{self.file.name} ({self.path.name})"] if self.file and self.path else []
        self.which.offer(["Simulated bench", *named])
        self.which.setCurrentIndex(int(uses_file))
        self._show_choice()

    def _show_choice(self) -> None:
        self._simulated.setVisible(self.is_simulated)
        self._real.setVisible(not self.is_simulated)
        self.edit.setText("Edit bench…" if self.file else "Set up a real bench…")
        changes = "".join(f"\n{key} = {value}" for key, value in self._overrides.items())
        self._note.setText(f"No instrument is used. Results are marked as simulated.{changes}")
        if file := self.file:
            limits, switch = file.limits, f"Switch: {_title('switch', file.switch)}\n" if file.switch else ""
            self._summary.setText(
                f"Source meter: {_title('smu', file.smu)}\nPlate: {_title('plate', file.plate)}\n"
                f"Shutter: {_title('shutter', file.shutter)}\n{switch}Limits: {limits.lowest_c:g} to "
                f"{limits.max_temperature_c:g} °C, {limits.max_current_a:g} A, {limits.max_voltage_v:g} V\n"
                f"Front loss measured: {file.room.measured_on or 'never'}\n"
                f"Sensor calibrated: {file.sensor.measured_on or 'never'}"
            )
        self.changed.emit()

    def _edit(self) -> None:
        BenchDialog(self, self.jobs, self.file, self.path or self.folder / "bench.toml", self.use_bench)

    def _browse(self) -> None:
        dialogs.choose_file(self, "Open a bench file", self.folder, "Bench files (*.toml)", self.open_bench)

    def open_bench(self, path: Path) -> None:
        self.jobs.submit(
            lambda: load_bench(path),
            lambda file: self.use_bench(path, file),
            lambda why: dialogs.tell(self, "This bench file cannot be used", why),
        )

    def _choose_folder(self) -> None:
        def use(folder: Path) -> None:
            self._chosen_folder = folder
            self.save_in(folder)
            self.changed.emit()

        dialogs.choose_folder(self, "Save runs in", self.folder, use)


def _title(role: str, connection: Connection | None) -> str:
    if connection is None:
        return "none"
    return driver.title if (driver := DRIVERS[role].get(connection.driver)) else connection.driver
