"""Plate, shutter and single sweeps by hand, for mounting and contacting a cell."""

import itertools
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QLineEdit, QWidget

from pvlab._model import counted
from pvlab._model.failure import not_safe_message
from pvlab._model.names import INSTRUMENT_NAMES
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import TextTable
from pvlab.analysis import CurveResult
from pvlab.analysis.evaluate import evaluate_curve
from pvlab.config import Recipe
from pvlab.errors import BenchError, Cause
from pvlab.gui._kit import widgets
from pvlab.gui._kit.dialogs import Dialog
from pvlab.gui._kit.numbers import parse_number
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._measure.activity import Work
from pvlab.gui._measure.bench_card import BenchChoice
from pvlab.instruments import check_bench
from pvlab.instruments.check import CheckFinding
from pvlab.instruments.check._findings import SAFE_STATE
from pvlab.procedures._events import Notice
from pvlab.running import ManualBench, RunControl, manual_bench
from pvlab.simulation import simulated_bench

Command = Callable[[ManualBench], object]
_POLL_S = 0.25
_POLLS_PER_LOOK = 8  # at the lamp and the vacuum
_IDLE_HINT = "Work the bench by hand, to mount and contact a cell. Nothing is saved."


@dataclass(frozen=True)
class Connected:
    simulated: bool
    set_point_range_c: tuple[float, float]
    channels: int
    channel: int


@dataclass(frozen=True)
class Switched:
    """None for what pvlab cannot switch on this bench."""

    lamp_is_on: bool | None
    vacuum_holds: bool | None


@dataclass(frozen=True)
class Swept:
    curve: CurveResult


@dataclass(frozen=True)
class Checked:
    findings: list[CheckFinding]


def check_work(choice: BenchChoice, *, rehearse: bool) -> Work:
    def work(control: RunControl, emit: Callable[[object], None]) -> None:
        with ExitStack() as stack:
            settings = choice.simulation and replace(choice.simulation, speed=None)
            file = choice.file or stack.enter_context(simulated_bench(settings)).bench_file
            findings = check_bench(
                file,
                notice=lambda message: emit(Notice(message)),
                rehearse=rehearse,
                should_stop=lambda: control.stop_requested,
            )
        emit(Checked(findings))
        if doubts := [finding.message for finding in findings if finding.subject == SAFE_STATE]:
            raise BenchError(not_safe_message(doubts), cause=Cause.NOT_SAFE)

    return work


def show_check(parent: QWidget, checked: Checked) -> None:
    faults = [finding for finding in checked.findings if finding.verdict == "fault"]
    dialog = Dialog(
        parent,
        "Check of the bench and the cell",
        f"{counted(len(faults), 'fault')} found." if faults else "No fault found.",
    )
    set_tone(dialog.text, "bad" if faults else "good")
    lines = [
        (
            INSTRUMENT_NAMES.get(finding.subject, finding.subject),
            "FAULT" if finding in faults else finding.verdict,
            for_window(finding.message),
        )
        for finding in sorted(checked.findings, key=lambda finding: finding not in faults)
    ]
    table = TableView(TextTable(("", "", ""), lines), whole=True)
    area = widgets.scrolling(
        widgets.holder(widgets.column(widgets.Card("Findings", table, tools=[table.copy_button()]), widgets.STRETCH))
    )
    dialog.setMinimumHeight(520)
    dialog.present(
        area, buttons=[widgets.STRETCH, widgets.button("Close", dialog.accept, "primary")], grow=area, width=820
    )


def manual_work(recipe: Recipe, choice: BenchChoice, commands: deque[Command]) -> Work:
    def work(control: RunControl, emit: Callable[[object], None]) -> None:
        with manual_bench(
            recipe, bench=choice.file, simulation=choice.simulation, control=control, notice=lambda m: emit(Notice(m))
        ) as bench:
            bench.promise_to_keep_reading()
            emit(Connected(bench.simulated, bench.set_point_range_c, bench.channels, next(iter(recipe.cells)) or 1))
            for poll in itertools.takewhile(lambda _: not control.stop_requested, itertools.count()):
                if (has_command := bool(commands)) and (event := commands.popleft()(bench)):
                    emit(event)
                if has_command or poll % _POLLS_PER_LOOK == 0:
                    emit(
                        Switched(
                            bench.lamp_is_on if bench.has_lamp else None,
                            bench.vacuum_holds if bench.has_valve else None,
                        )
                    )
                emit(bench.read())
                bench.wait(_POLL_S)

    return work


def _sweep(bench: ManualBench) -> Swept | Notice:
    # A bad contact is what this sweep is there to find. If the bench itself fails, the next reading says so.
    try:
        return Swept(evaluate_curve(bench.sweep()))
    except BenchError as error:
        return Notice(str(error))


def _set_vacuum(bench: ManualBench, on: bool) -> Notice | None:
    bench.set_vacuum(on)
    is_leaking = on and not bench.vacuum_holds
    return (
        Notice("The vacuum does not hold. Check the pump, and that the sample covers the holes.")
        if is_leaking
        else None
    )


class ManualPanel(QFrame):
    toggled = Signal()
    check_asked = Signal(bool)  # whether to rehearse too

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.commands: deque[Command] = deque()
        self._range_c = (0.0, 0.0)
        self._is_lit, self._switched = False, Switched(None, None)
        self.switch = widgets.button("", self.toggled.emit)
        tip = "Try every instrument, the polarity and the contact. It lights the cell for a few seconds"
        self.check = widgets.button("Check bench and cell", lambda: self.check_asked.emit(False), tip=tip)
        tip = "The check, then every kind of command that a run will send. It takes up to two minutes"
        self.rehearse = widgets.button("Rehearse a run", lambda: self.check_asked.emit(True), tip=tip)
        self.hint = widgets.TextLine("", "muted")
        self.set_point = QLineEdit("25")
        self.set_point.setAccessibleName("Plate set point")
        self.set_point.setFixedWidth(64)
        self.set_point.returnPressed.connect(self._set_plate)
        self.set_plate = widgets.button("Set plate", self._set_plate)
        self.plate_off = widgets.button("Plate off", lambda: self.commands.append(ManualBench.plate_off))
        self.shutter = widgets.button("Open shutter", self._switch_light)
        self.sweep = widgets.button("Sweep once", lambda: self.commands.append(_sweep))
        self.lamp, self.vacuum = widgets.button("", self._switch_lamp), widgets.button("", self._switch_vacuum)
        self.channel = widgets.Choice()
        self.channel.setAccessibleName("Channel")
        self.channel.currentIndexChanged.connect(
            lambda place: self.commands.append(lambda bench: bench.select(place + 1))
        )
        inputs = (
            self.set_point,
            widgets.label("°C", "muted"),
            self.set_plate,
            self.plate_off,
            self.vacuum,
            self.lamp,
            self.shutter,
            self.channel,
            self.sweep,
        )
        self._controls = widgets.holder(widgets.row(*inputs, gap=6))
        self.result = widgets.TextLine()
        buttons = widgets.row(
            self.switch, self._controls, self.hint, self.check, self.rehearse, gap=widgets.MARGIN, grow=self.hint
        )
        layout = widgets.column(buttons, self.result, gap=4)
        layout.setContentsMargins(8, 6, 8, 6)
        self.setLayout(layout)
        self.set_active(False)

    def set_active(self, is_active: bool) -> None:
        self.commands.clear()
        self.switch.setText("End manual control" if is_active else "Manual control")
        self._controls.setVisible(is_active)
        self.check.setVisible(not is_active)
        self.rehearse.setVisible(not is_active)
        self._controls.setEnabled(False)
        self.hint.setText("" if is_active else _IDLE_HINT)
        self.show_switched(Switched(None, None))
        self.channel.hide()
        self.say("")

    def connected(self, event: Connected) -> None:
        self._range_c = event.set_point_range_c
        self._controls.setEnabled(True)
        self.channel.offer(())
        self.channel.offer((f"Channel {number}" for number in range(1, event.channels + 1)), event.channel - 1)
        self.channel.setVisible(event.channels > 1)

    def show_switched(self, state: Switched) -> None:
        self._switched = state
        for control, name, is_on in (
            (self.lamp, "Lamp", state.lamp_is_on),
            (self.vacuum, "Vacuum", state.vacuum_holds),
        ):
            control.setVisible(is_on is not None)
            control.setText(f"{name} {'off' if is_on else 'on'}")

    def show_light(self, is_lit: bool) -> None:
        self._is_lit = is_lit
        self.shutter.setText("Close shutter" if is_lit else "Open shutter")

    def say(self, text: str, tone: str = "") -> None:
        self.result.setText(text)
        self.result.setVisible(bool(text))
        widgets.set_tip(self.result, text)
        set_tone(self.result, tone)

    def _switch_lamp(self) -> None:
        wanted = not self._switched.lamp_is_on
        self.commands.append(lambda bench: bench.set_lamp(wanted))

    def _switch_vacuum(self) -> None:
        wanted = not self._switched.vacuum_holds
        self.commands.append(lambda bench: _set_vacuum(bench, wanted))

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
