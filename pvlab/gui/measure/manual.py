"""Plate, shutter and single sweeps by hand, for mounting and contacting a cell."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QLineEdit

from pvlab.analysis.evaluate import evaluate_curve
from pvlab.analysis.results import CurveResult
from pvlab.config.recipe import Recipe
from pvlab.errors import BenchError
from pvlab.gui.kit.numbers import parse_number
from pvlab.gui.kit.theme import set_tone
from pvlab.gui.kit.widgets import MARGIN, Line, button, holder, label, row, set_tip
from pvlab.gui.measure.activity import Work
from pvlab.gui.measure.bench_card import BenchChoice
from pvlab.procedures.events import Notice
from pvlab.running import ManualBench, RunControl, manual_bench

Command = Callable[[ManualBench], object]
_POLL_S = 0.25
_IDLE_HINT = "Work the plate and shutter by hand, to mount and contact a cell. Nothing is saved."


@dataclass(frozen=True)
class Connected:
    simulated: bool
    set_point_range_c: tuple[float, float]


@dataclass(frozen=True)
class Swept:
    curve: CurveResult


def manual_work(recipe: Recipe, choice: BenchChoice, commands: deque[Command]) -> Work:
    def work(control: RunControl, emit: Callable[[object], None]) -> None:
        with manual_bench(
            recipe, bench=choice.file, simulation=choice.simulation, control=control, notice=lambda m: emit(Notice(m))
        ) as bench:
            emit(Connected(bench.simulated, bench.set_point_range_c))
            while not control.stop_requested:
                if commands and (event := commands.popleft()(bench)):
                    emit(event)
                emit(bench.read())
                bench.wait(_POLL_S)

    return work


def _sweep(bench: ManualBench) -> Swept | Notice:
    # A bad contact is what this sweep is there to find. If the bench itself fails, the next reading says so.
    try:
        return Swept(evaluate_curve(bench.sweep()))
    except BenchError as error:
        return Notice(str(error))


class ManualPanel(QFrame):
    toggled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.commands: deque[Command] = deque()
        self._range_c = (0.0, 0.0)
        self._is_lit = False
        self.switch = button("", self.toggled.emit)
        self.hint = Line("", "muted")
        self.set_point = QLineEdit("25")
        self.set_point.setAccessibleName("Plate set point")
        self.set_point.setFixedWidth(64)
        self.set_point.returnPressed.connect(self._set_plate)
        self.set_plate = button("Set plate", self._set_plate)
        self.plate_off = button("Plate off", lambda: self.commands.append(ManualBench.plate_off))
        self.shutter = button("Open shutter", self._switch_light)
        self.sweep = button("Sweep once", lambda: self.commands.append(_sweep))
        inputs = (self.set_point, label("°C", "muted"), self.set_plate, self.plate_off, self.shutter, self.sweep)
        self._controls = holder(row(*inputs, gap=6))
        layout = row(self.switch, self._controls, self.hint, gap=MARGIN, grow=self.hint)
        layout.setContentsMargins(8, 6, MARGIN, 6)
        self.setLayout(layout)
        self.set_active(False)

    def set_active(self, is_active: bool) -> None:
        self.commands.clear()
        self.switch.setText("End manual control" if is_active else "Manual control")
        self._controls.setVisible(is_active)
        self._controls.setEnabled(False)
        self.say("" if is_active else _IDLE_HINT)

    def connected(self, event: Connected) -> None:
        self._range_c = event.set_point_range_c
        self._controls.setEnabled(True)

    def show_light(self, is_lit: bool) -> None:
        self._is_lit = is_lit
        self.shutter.setText("Close shutter" if is_lit else "Open shutter")

    def say(self, text: str, tone: str = "") -> None:
        self.hint.setText(text)
        set_tip(self.hint, text)
        self.hint.setObjectName("" if tone else "muted")
        set_tone(self.hint, tone)

    def _switch_light(self) -> None:
        wanted = not self._is_lit
        self.commands.append(lambda bench: bench.set_light(wanted))

    def _set_plate(self) -> None:
        lowest_c, highest_c = self._range_c
        try:
            set_point_c = parse_number(self.set_point.text())
            if not lowest_c <= set_point_c <= highest_c:
                raise ValueError(f"Choose {lowest_c:g} to {highest_c:g} °C.")
        except ValueError as error:
            set_tone(self.set_point, "bad")
            self.say(str(error), "bad")
            return
        set_tone(self.set_point, "")
        self.say("")
        self.commands.append(lambda bench: bench.set_plate(set_point_c))
