"""Step through a device's curves, and exclude or correct them."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter

from pvlab._model import Curve
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult, Fit
from pvlab.errors import InputError
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.tables import TableView
from pvlab.gui._kit.widgets import GAP, Card, button, holder, row
from pvlab.gui._plots.cards import FamilyCard, TrendCard
from pvlab.gui._review.options import CorrectionForm, Exclusion
from pvlab.storage import review

Edit = Callable[[], None]
_KEPT_BESIDE = "The data file is not changed: this is kept in a small file beside it, and can be undone."


class CurvesTab(QSplitter):
    edit_asked = Signal(object)  # an Edit, to be made off the GUI thread

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical, handleWidth=GAP, childrenCollapsible=False)
        self._device: DeviceResult | None = None
        self._fit: Fit | None = None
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
        self.trend.curve_picked.connect(self.table.selectRow)

    def show_device(self, device: DeviceResult, fit: Fit | None, rows: TextTable) -> None:
        is_same = self._device is not None and (self._device.name, len(self._device.curves)) == (
            device.name,
            len(device.curves),
        )
        chosen = self.table.selected_rows()[:1] if is_same else []
        self._device, self._fit = device, fit
        self.table.show_rows(rows)
        self.table.clearSelection()
        for place in chosen:
            self.table.selectRow(place)
        for plot in (self.family, self.trend):
            plot.zoom_out()
        self.undo.setVisible("Corrected on review" in device.device.details)
        self._show_selection()

    def _selected(self) -> list[Curve]:
        return [self._device.curves[place].curve for place in self.table.selected_rows()] if self._device else []

    def _show_selection(self) -> None:
        if self._device is None:
            return
        place = next(iter(self.table.selected_rows()), None)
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
        curves = self._selected()

        def include() -> None:
            for curve in curves:
                if curve.index not in review.load_review(curve.source).excluded:
                    raise InputError(
                        f"No reviewer excluded this curve. It is left out because {curve.excluded_reason}."
                    )
                review.include(curve.source, curve.index)

        def ask(exclusion: Exclusion) -> None:
            def exclude() -> None:
                for curve in curves:
                    review.exclude(curve.source, curve.index, exclusion.reason)

            self.edit_asked.emit(exclude)

        if all(curve.excluded_reason for curve in curves):
            self.edit_asked.emit(include)
        else:
            what = f"curve {self.table.selected_rows()[0] + 1}" if len(curves) == 1 else f"{len(curves)} curves"
            dialogs.FormDialog(self, f"Exclude {what} from the fit", _KEPT_BESIDE, Exclusion, "Exclude", ask)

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
                        review.correct(source, area_cm2=correction.area_cm2, curves=indices)
                if correction.irradiance_w_m2 is not None:
                    for source, indices in _by_source(alike).items():
                        review.correct(source, irradiance_w_m2=correction.irradiance_w_m2, curves=indices)

            self.edit_asked.emit(correct)

        area = curves[0].area_cm2
        now = (
            f"The area is now {f'{area:g} cm²' if area else 'not stated'}. A new irradiance goes to the {len(alike)} "
            f"curves that {f'are now at {level:g} W/m²' if level else 'state none'}."
        )
        dialogs.FormDialog(self, "Correct area or irradiance", f"{now}\n{_KEPT_BESIDE}", CorrectionForm, "Correct", ask)

    def _undo(self) -> None:
        assert self._device is not None
        sources = _by_source(self._device.device.curves)

        def undo() -> None:
            for source, indices in sources.items():
                review.undo_corrections(source, curves=indices)

        self.edit_asked.emit(undo)


def _by_source(curves: Iterable[Curve]) -> dict[str, list[int]]:
    indices = defaultdict(list)
    for curve in curves:
        indices[curve.source].append(curve.index)
    return indices
