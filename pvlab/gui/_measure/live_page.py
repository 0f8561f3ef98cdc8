"""The Live page: the bench's state, four plots and the results so far."""

from collections.abc import Callable
from datetime import datetime

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QSplitter, QWidget

from pvlab._model import Transient
from pvlab._presentation.figures.window_figures import transient_figure
from pvlab.analysis import CurveResult, DeviceResult, Results
from pvlab.gui._kit.widgets import GAP, Banner, column, holder, scrolling
from pvlab.gui._measure.activity import FRAME_MS
from pvlab.gui._measure.history import History, PowerHistory
from pvlab.gui._measure.manual import ManualPanel
from pvlab.gui._measure.status import StatusPanel
from pvlab.gui._plots.canvas import PlotCard
from pvlab.gui._plots.cards import FamilyCard, TrendCard
from pvlab.gui._results_panel import ResultsPanel
from pvlab.procedures._events import PowerTracked, Reading

_MANUAL_SWEEPS_KEPT = 6
_FRAMES_PER_TRACE = 4
_TRANSIENT_TITLE = "Voc as the shutter opens"


class LivePage(QWidget):
    """Events only mark what has changed. Each frame then redraws one thing, so that no frame is long."""

    topic = "how-to/technician.md#watch-a-run"

    def __init__(self) -> None:
        super().__init__()
        self.banner, self.status, self.manual = Banner(), StatusPanel(), ManualPanel()
        self.temperatures, self.transient = PlotCard("Temperatures"), PlotCard(_TRANSIENT_TITLE)
        self.family, self.trend, self.results = FamilyCard(), TrendCard(), ResultsPanel()
        grid = QGridLayout()
        grid.setSpacing(GAP)
        grid.setContentsMargins(0, 0, 0, 0)
        for place, card in enumerate((self.temperatures, self.transient, self.family, self.trend)):
            grid.addWidget(card, *divmod(place, 2))
        self.divider = QSplitter(Qt.Orientation.Horizontal, handleWidth=GAP, childrenCollapsible=False)
        self.divider.addWidget(holder(grid))
        self.divider.addWidget(self.results)
        self.divider.setStretchFactor(0, 1)
        self.divider.setSizes([950, 380])
        below = scrolling(holder(column(self.divider)))
        self.setLayout(column(self.banner, self.status, below, self.manual, margin=GAP + 2, grow=below))

        self._due: dict[Callable[[], None], None] = {}
        self._frame = 0
        self._timer = QTimer(self, interval=FRAME_MS // 2)
        self._timer.timeout.connect(self._next_frame)
        self._timer.start()
        self.results.fit_changed.connect(lambda: self._redraw(self._draw_trend))
        self.results.cell.currentIndexChanged.connect(self._show_device)
        self.clear()

    @property
    def is_drawn(self) -> bool:
        return not self._due

    def clear(self) -> None:
        self.history, self._powers = History(), PowerHistory()
        self._reading: Reading | None = None
        self._transient: tuple[Transient | None, int | None] = (None, None)  # with its channel
        self.is_check = False  # of the bench, which needs no range of temperatures
        self._is_tracking = False  # its plot then takes the transient's place
        self._results: Results | None = None
        self._curves: tuple[CurveResult, ...] = ()
        self.banner.hide()
        self.results.clear_messages()
        self.results.offer_cells(())
        self._redraw(self._draw_results, self._draw_family, self._draw_trend, self._draw_transient, self._draw_trace)

    def add_reading(self, reading: Reading) -> None:
        self.history.add(reading)
        self._reading = reading

    def show_reading(self) -> None:
        """Show the last of the readings added since this was last called."""
        if self._reading is not None:
            self.status.show_reading(self._reading)
            self.manual.show_light(self._reading.shutter_open)
            self._reading = None
            self._redraw(self._draw_trace)

    def show_transient(self, transient: Transient, channel: int | None = None) -> None:
        self._transient, self._is_tracking = (transient, channel), False
        self._redraw(self._draw_transient)

    def add_power(self, reading: PowerTracked) -> None:
        self._powers.add(reading)
        self._is_tracking = True
        self._redraw(self._draw_transient)

    def show_results(self, results: Results) -> None:
        self._results = results
        self.results.offer_cells(results.devices)
        self._show_device()

    def _show_device(self) -> None:
        self._curves = self._device.curves if self._device else ()
        self._redraw(self._draw_results, self._draw_family, self._draw_trend)

    def add_sweep(self, curve: CurveResult) -> None:
        self._curves = (*self._curves, curve)[-_MANUAL_SWEEPS_KEPT:]
        self._redraw(self._draw_family)

    def add_message(self, message: str) -> None:
        self.results.add_message(f"{datetime.now():%H:%M}  {message}")

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.status.set_roomy(self.width() >= 1580 and self.height() >= 860)

    @property
    def _device(self) -> DeviceResult | None:
        return self.results.chosen_cell

    @property
    def _has_fit(self) -> bool:
        return bool(self._device and self._device.fits)

    @property
    def _of_cell(self) -> str:
        """To end a plot's title with."""
        return f", ch. {channel}" if self._device and (channel := self._device.device.channel) else ""

    def _redraw(self, *drawings: Callable[[], None]) -> None:
        self._due |= dict.fromkeys(drawings)

    def _next_frame(self) -> None:
        self._frame += 1
        self.status.check_age()
        for draw in self._due if self.isVisible() else ():
            is_stream = draw == self._draw_trace or (self._is_tracking and draw == self._draw_transient)
            if not is_stream or self._frame % (2 * _FRAMES_PER_TRACE) == 0:
                del self._due[draw]
                draw()
                return

    def _draw_trace(self) -> None:
        self.temperatures.show_figure(self.history.figure())

    def _draw_transient(self) -> None:
        self.transient.title.setText("Tracked power" if self._is_tracking else _TRANSIENT_TITLE)
        self.transient.show_figure(self._powers.figure() if self._is_tracking else transient_figure(*self._transient))

    def _draw_family(self) -> None:
        self.family.title.setText(f"I-V curves{self._of_cell}")
        self.family.show_curves(self._curves)

    def _draw_trend(self) -> None:
        self.trend.title.setText(f"Against temperature{self._of_cell}")
        self.trend.show_fit(self._device, self.results.fit if self.results.device is self._device else None)

    def _draw_results(self) -> None:
        simulated, status = (self._results.simulated, self._results.status) if self._results else (False, None)
        self.results.show_device(
            self._device,
            simulated=simulated,
            is_growing=status == "incomplete" or (self.is_check and not self._has_fit),
        )
        self._redraw(self._draw_trend)
