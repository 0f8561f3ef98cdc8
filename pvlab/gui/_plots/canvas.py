"""A Figure on pyqtgraph's axes, in a titled card."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QLabel, QSizePolicy, QStackedLayout, QWidget

from pvlab._model import Floats
from pvlab._presentation.figures.plain import Ink, PlainFigure
from pvlab.gui._kit.theme import Colours, colours
from pvlab.gui._kit.widgets import Card, label
from pvlab.gui._plots.painting import Strokes, colour_of

_SIGNS = {"line": "━", "thin": "─", "dashed": "╍", "dots": "●", "rings": "○", "crosses": "×", "band": "■"}


class _Axis(pg.AxisItem):
    """Ticks at round numbers, spaced to be read. A label's unit is never rescaled behind its back."""

    is_log = False

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        rough = (high - low) / max(3.0, size / (64 if self.orientation == "bottom" else 34))
        if not 0 < rough < np.inf:
            return []
        decade = 10 ** np.floor(np.log10(rough))
        step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= 0.8 * rough)
        step = max(step, 1.0) if self.is_log else step
        return [(step, (np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0).tolist())]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.is_log:
            return [f"1e{value:.0f}" for value in values]
        places = max(0, -int(np.floor(np.log10(spacing) + 1e-9)))
        return [f"{value:.{places}f}" if places < 6 and abs(value) < 1e7 else f"{value:.4g}" for value in values]


class _Plot(pg.GraphicsLayoutWidget):
    """Two axes round a view, without the menus and buttons of pyqtgraph's own plot."""

    def __init__(self) -> None:
        super().__init__()
        self.view, self.strokes = pg.ViewBox(enableMenu=False), Strokes()
        self.view.disableAutoRange()
        self.view.setMouseMode(pg.ViewBox.RectMode)
        self.view.addItem(self.strokes, ignoreBounds=True)
        self.axes = {side: _Axis(side, linkView=self.view) for side in ("left", "bottom")}
        self.ci.setContentsMargins(1, 3, 4, 1)
        self.ci.setSpacing(0)
        self.ci.addItem(self.axes["left"], 0, 0)
        self.ci.addItem(self.view, 0, 1)
        self.ci.addItem(self.axes["bottom"], 1, 1)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()  # the wheel scrolls the page


class PlotCard(Card):
    """A titled plot with its legend. Drag to zoom; double-click to see everything again."""

    picked = Signal(float, float)

    def __init__(self, title: str, figure: PlainFigure | None = None, *, tools: Iterable[QWidget] = ()) -> None:
        self._plot = _Plot()
        self._axes, self._view, self._strokes = self._plot.axes, self._plot.view, self._plot.strokes
        self._empty, self.legend = label(role="empty", wrap=True), QLabel()
        self._pages = QStackedLayout()
        self._pages.addWidget(self._empty)
        self._pages.addWidget(self._plot)
        self._theme: Colours | None = None
        self.figure = PlainFigure()
        super().__init__(title, self.legend, self._pages, tools=tools, grow=self._pages)
        self.body.setSpacing(3)
        self.body.setContentsMargins(12, 8, 12, 4)
        self.title.setMinimumHeight(24)
        self.setMinimumSize(240, 175)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty.setContentsMargins(30, 0, 30, 30)
        self.legend.setObjectName("hint")
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setWordWrap(True)
        self._plot.scene().sigMouseClicked.connect(self._clicked)
        self._view.sigRangeChangedManually.connect(self._zoomed)
        self._is_zoomed, self._framed = False, (0.0, 0.0, 0.0, 0.0)
        self.show_figure(figure or PlainFigure())

    @property
    def points_drawn(self) -> int:
        return sum(piece.size() for _, _, pieces in self._strokes.strokes for piece in pieces)

    def show_figure(self, figure: PlainFigure) -> None:
        earlier, self.figure, theme = self.figure, figure, colours()
        if theme is not self._theme or (earlier.x_label, earlier.y_label) != (figure.x_label, figure.y_label):
            self._theme, self._is_zoomed = theme, False
            self._style_axes(theme)
        self._strokes.set_series(figure.series)
        self._empty.setText(figure.empty)
        self._pages.setCurrentIndex(int(self._strokes.extent is not None))
        self._show_legend()
        if not self._is_zoomed:
            self._frame()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self._theme not in (None, colours()):
            self.show_figure(self.figure)

    def zoom_out(self) -> None:
        self._is_zoomed = False
        self._frame()
        self._show_legend()

    def nearest(self, x: Floats, y: Floats, at: tuple[float, float]) -> int | None:
        """Which of these points lies under a click at `at`, if any."""
        width, height = self._view.viewPixelSize()
        pixels = np.nan_to_num(np.hypot((x - at[0]) / width, (y - at[1]) / height), nan=np.inf)
        return int(pixels.argmin()) if len(pixels) and pixels.min() < 14 else None

    def _style_axes(self, theme: Colours) -> None:
        self._plot.setBackground(theme.card)
        font = QFont(self.font())
        font.setPixelSize(12)
        self._axes["left"].is_log = self.figure.log_y
        for axis, text in zip(self._axes.values(), (self.figure.y_label, self.figure.x_label), strict=True):
            axis.enableAutoSIPrefix(False)
            axis.setPen(theme.edge)
            axis.setTickPen(theme.line)
            axis.setTextPen(theme.muted)
            axis.setStyle(tickFont=font, tickAlpha=255, maxTickLevel=0)
            axis.setGrid(255)
            axis.setZValue(-1000)
            axis.setLabel(escape(text), **{"color": theme.muted, "font-size": "12px"})
            axis.resizeEvent()  # centres the new label
        self._axes["left"].setWidth(64)

    def _frame(self) -> None:
        if self._strokes.extent is None:
            return
        left, right, bottom, top = self._strokes.extent
        bottom, top = self.figure.y_range or (bottom, top)
        wider = 0.03 * (right - left) if right - left > 1e-9 else 1.0
        taller = max(0.07 * (top - bottom), (self.figure.least_y_span - top + bottom) / 2) or abs(top) * 0.01 or 1.0
        frame = (left - wider, right + wider, bottom - taller, top + taller)
        if frame != self._framed:
            self._framed = frame
            self._view.setRange(xRange=frame[:2], yRange=frame[2:], padding=0)

    def _zoomed(self) -> None:
        self._is_zoomed, self._framed = True, (0.0, 0.0, 0.0, 0.0)
        self._show_legend()

    def _show_legend(self) -> None:
        zoom = " &nbsp; <i>Zoomed:&nbsp;double-click&nbsp;to&nbsp;undo</i>" if self._is_zoomed else ""
        self.legend.setText(_legend(self.figure, colours()) + zoom if self._strokes.extent else "")

    def _clicked(self, event: Any) -> None:
        if event.double():
            self.zoom_out()
        else:
            place = self._view.mapSceneToView(event.scenePos())
            self.picked.emit(place.x(), place.y())


def _legend(figure: PlainFigure, theme: Colours) -> str:
    def sign(ink: Ink, text: str) -> str:
        return f'<span style="color:{colour_of(ink, theme).name()}">{text}</span>'

    entries = []
    if figure.scale_c:
        coldest, hottest = (f"{round(value)}&nbsp;°C" for value in figure.scale_c)
        blocks = "".join(
            f'<span style="background:{colour_of(step / 11, theme).name()}; font-size:9px">&nbsp;&nbsp;</span>'
            for step in range(12)
        )
        entries.append(f"{sign(0.0, '━')}&nbsp;{coldest}" if coldest == hottest else f"{coldest} {blocks} {hottest}")
    named = {item.name: item for item in figure.series if item.name}
    for name, item in list(named.items())[:12]:
        words = escape(name if len(name) <= 40 else f"{name[:39]}…").replace(" ", "&nbsp;")
        entries.append(f"{sign(item.ink, _SIGNS[item.style])}&nbsp;{words}")
    return " &nbsp; ".join([*entries, escape(figure.note)])
