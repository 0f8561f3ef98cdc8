"""Step through a device's curves, and exclude or correct them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter

from pvlab._model import Curve
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult, Fit
from pvlab.errors import InputError
from pvlab.gui._edits import KEPT_BESIDE
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.widgets import GAP, Card, button, holder, row
from pvlab.gui._plots.cards import FamilyCard, TrendCard
from pvlab.gui._review.options import CorrectionForm, Exclusion
from pvlab.storage import review


class CurvesTab(QSplitter):
    edit_asked = Signal(object)  # an Edit, to be made off the GUI thread

    def __init__(self, operator: Callable[[], str]) -> None:
        super().__init__(Qt.Orientation.Vertical, handleWidth=GAP, childrenCollapsible=False)
        self._device: DeviceResult | None = None
        self._fit: Fit | None = None
        self._operator = operator
        self._order: list[int] = []  # each row's curve
        self.family, self.trend, self.table = FamilyCard(), TrendCard(), TableView()
        self.previous = button("Previous", lambda: self._step(-1), "small")
        self.next = button("Next", lambda: self._step(1), "small")
        self.exclude = button("Exclude…", self._exclude, "small", "Keep the selected curves out of the fit")
        self.correct = button("Correct area or irradiance…", self._correct, "small")
        self.undo = button("Undo corrections", self._undo, "small")
        tools = (self.previous, self.next, self.exclude, self.correct, self.undo, self.table.copy_button())
        self.addWidget(holder(row(self.family, self.trend)))
        self.addWidget(Card("Curves", self.table, tools=tools, grow=self.table))
        self.setSizes([5400, 4600])
        self.table.selectionModel().selectionChanged.connect(self._show_selection)
        self.trend.curve_picked.connect(lambda place: self.table.selectRow(self._order.index(place)))

    def show_device(self, device: DeviceResult, fit: Fit | None, rows: TextTable) -> None:
        is_same = self._device is not None and (self._device.name, len(self._device.curves)) == (
            device.name,
            len(device.curves),
        )
        chosen = self.table.selected_rows()[:1] if is_same else []
        self._device, self._fit = device, fit
        # Dark curves have no values to show, so they come last.
        self._order = sorted(range(len(rows.rows)), key=lambda place: "dark" in device.curves[place].flags)
        dimmed = frozenset(row for row, place in enumerate(self._order) if place in rows.dimmed)
        self.table.show_rows(replace(rows, rows=[rows.rows[place] for place in self._order], dimmed=dimmed))
        self.table.clearSelection()
        for place in chosen:
            self.table.selectRow(place)
        for plot in (self.family, self.trend):
            plot.zoom_out()
        self.undo.setVisible("Corrected on review" in device.device.details)
        self._show_selection()

    def _places(self) -> list[int]:
        return [self._order[row] for row in self.table.selected_rows()]

    def _selected(self) -> list[Curve]:
        return [self._device.curves[place].curve for place in self._places()] if self._device else []

    def _show_selection(self) -> None:
        if self._device is None:
            return
        place = next(iter(self._places()), None)
        self.family.show_curves(self._device.curves, None if place is None else self._device.curves[place])
        self.trend.show_fit(self._device, self._fit, place)
        selected = self._selected()
        self.exclude.setEnabled(bool(selected))
        self.exclude.setText("Include again" if selected and all(c.excluded_reason for c in selected) else "Exclude…")

    def _step(self, by: int) -> None:
        if count := len(self.table.rows.rows):
            chosen = self.table.selected_rows()
            self.table.selectRow((chosen[0] + by if chosen else min(by, 0)) % count)

    def _exclude(self) -> None:
        curves, by = self._selected(), self._operator()

        def include() -> None:
            for curve in curves:
                if curve.index not in review.load_review(curve.source).excluded:
                    raise InputError(
                        f"No reviewer excluded this curve. It is left out because {curve.excluded_reason}."
                    )
                review.include(curve.source, curve.index, by=by)

        def ask(exclusion: Exclusion) -> None:
            def exclude() -> None:
                for curve in curves:
                    review.exclude(curve.source, curve.index, exclusion.reason, by=exclusion.by)

            self.edit_asked.emit(exclude)

        if all(curve.excluded_reason for curve in curves):
            self.edit_asked.emit(include)
        else:
            what = f"curve {self._places()[0] + 1}" if len(curves) == 1 else f"{len(curves)} curves"
            signed = Exclusion.model_construct(reason="", by=by)
            dialogs.FormDialog(self, f"Exclude {what} from the fit", KEPT_BESIDE, Exclusion, "Exclude", ask, signed)

    def _correct(self) -> None:
        assert self._device is not None
        curves = self._device.device.curves
        lit = [curve for curve in curves if curve.illumination != "dark"]
        selected = [curve for curve in self._selected() if curve.illumination != "dark"]
        level = (selected or lit or curves)[0].irradiance_w_m2
        alike = [curve for curve in lit if curve.irradiance_w_m2 == level]

        def ask(correction: CorrectionForm) -> None:
            def correct() -> None:
                if correction.area_cm2 is not None:
                    for source, indices in _by_source(curves).items():
                        review.correct(source, area_cm2=correction.area_cm2, curves=indices, by=correction.by)
                if correction.irradiance_w_m2 is not None:
                    for source, indices in _by_source(alike).items():
                        review.correct(
                            source, irradiance_w_m2=correction.irradiance_w_m2, curves=indices, by=correction.by
                        )

            self.edit_asked.emit(correct)

        area = curves[0].area_cm2
        now = (
            f"The area is now {f'{area:g} cm²' if area else 'not stated'}. A new irradiance goes to the {len(alike)} "
            f"curves that {f'are now at {level:g} W/m²' if level else 'state none'}."
        )
        about, signed = f"{now}\n{KEPT_BESIDE}", CorrectionForm.model_construct(by=self._operator())
        dialogs.FormDialog(self, "Correct area or irradiance", about, CorrectionForm, "Correct", ask, signed)

    def _undo(self) -> None:
        assert self._device is not None
        sources, by = _by_source(self._device.device.curves), self._operator()

        def undo() -> None:
            for source, indices in sources.items():
                review.undo_corrections(source, curves=indices, by=by)

        self.edit_asked.emit(undo)


def _by_source(curves: Iterable[Curve]) -> dict[str, list[int]]:
    indices = defaultdict(list)
    for curve in curves:
        indices[curve.source].append(curve.index)
    return indices
