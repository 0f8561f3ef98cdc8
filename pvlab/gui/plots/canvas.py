"""Draws a Figure on pyqtgraph's axes.

One item paints every series. An item for each curve would cost more to update than to draw, and Qt's wide
pens are so slow that a bold line is drawn as several thin ones side by side.
"""

import os
from collections.abc import Iterable
from functools import lru_cache
from html import escape
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy, QStackedLayout, QWidget

os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"  # whichever other Qt packages are installed

import pyqtgraph as pg
from pyqtgraph.functions import arrayToQPolygonF

from pvlab.analysis.data import Floats
from pvlab.gui.kit.theme import Colours, colours
from pvlab.gui.kit.widgets import Card, label
from pvlab.gui.plots.figure import Figure, Ink, Series, extremes

_POINTS_IN_ALL = 8000  # shared between the lines of a figure
_MOST_IN_A_LINE, _FEWEST_IN_A_LINE = 1000, 40
_MOST_MARKS = 2000
_BOLD_UP_TO = 24  # lines
_BOLD_SHIFTS = ((0.5, 0.0), (-0.5, 0.0), (0.0, 0.5), (0.0, -0.5))
_MARKS = ("dots", "rings", "crosses")
_SIGNS = {"line": "━", "thin": "─", "dashed": "╍", "dots": "●", "rings": "○", "crosses": "×", "band": "■"}


@lru_cache(maxsize=1024, typed=True)
def _cached_colour(ink: Ink, theme: Colours) -> QColor:
    if isinstance(ink, str):
        return QColor(getattr(theme, ink))
    if isinstance(ink, int):
        return QColor(theme.series[ink % len(theme.series)])
    stops = np.array([QColor(name).getRgb() for name in theme.scale])
    places = np.linspace(0, 1, len(stops))
    return QColor(*(round(np.interp(ink, places, stops[:, channel])) for channel in range(3)))


def _colour(ink: Ink, theme: Colours) -> QColor:
    return _cached_colour(round(ink, 2) if isinstance(ink, float) else ink, theme)


def _pieces(x: Floats, y: Floats) -> list[QPolygonF]:
    finite = np.isfinite(x + y)
    if len(finite) and finite.all():
        return [arrayToQPolygonF(x, y)]
    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False)).reshape(-1, 2)
    return [arrayToQPolygonF(x[first:end], y[first:end]) for first, end in edges]


class _Strokes(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.strokes: list[tuple[str, QColor, list[QPolygonF]]] = []
        self.extent: tuple[float, float, float, float] | None = None

    def set_series(self, all_series: list[Series]) -> None:
        theme, lines = colours(), sum(item.style not in _MARKS for item in all_series)
        most = min(_MOST_IN_A_LINE, max(_FEWEST_IN_A_LINE, _POINTS_IN_ALL // max(1, lines)))
        self.strokes, xs, ys = [], [], []
        for item in all_series:
            x, y = item.x, item.y
            if item.style in _MARKS:
                kept = extremes(y, _MOST_MARKS)
                x, y = x[kept], y[kept]
            elif len(x) > most:
                # Many curves are a family of smooth ones; a few may hold a spike that must stay in sight.
                kept = extremes(y, most) if lines <= _BOLD_UP_TO else np.linspace(0, len(x) - 1, most).astype(int)
                x, y = x[kept], y[kept]
            is_crowded = item.style == "line" and lines > _BOLD_UP_TO and not item.name
            self.strokes.append(("thin" if is_crowded else item.style, _colour(item.ink, theme), _pieces(x, y)))
            xs.append(x)
            ys.append(y)
        x, y = np.concatenate([[], *xs]), np.concatenate([[], *ys])
        x, y = x[finite := np.isfinite(x + y)], y[finite]
        self.extent = (x.min(), x.max(), y.min(), y.max()) if len(x) else None
        self.update()

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.transform()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        radius = 4.0 if len(self.strokes) < 4 * _BOLD_UP_TO else 2.0
        for style, colour, pieces in self.strokes:
            for piece in pieces:
                points = to_pixels.map(piece)
                if style in _MARKS:
                    _paint_marks(painter, points, style, colour, radius if points.size() < 60 else 2.0)
                elif style == "band":
                    painter.setPen(Qt.PenStyle.NoPen)
                    painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), 50))
                    painter.drawPolygon(points)
                else:
                    _paint_line(painter, points, style, colour)


def _paint_line(painter: QPainter, points: QPolygonF, style: str, colour: QColor) -> None:
    pen = QPen(colour, 0)
    if style == "dashed":
        pen.setDashPattern([5, 5])
    painter.setPen(pen)
    painter.drawPolyline(points)
    if style == "line":
        for shift in _BOLD_SHIFTS:
            painter.drawPolyline(points.translated(*shift))


def _paint_marks(painter: QPainter, points: QPolygonF, style: str, colour: QColor, radius: float) -> None:
    if style == "dots":
        painter.setPen(QPen(colour, 2 * radius, c=Qt.PenCapStyle.RoundCap))
        painter.drawPoints(points)
        return
    painter.setPen(QPen(colour, 1.6))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for point in points.toList():
        if style == "rings":
            painter.drawEllipse(point, radius + 3, radius + 3)
        else:
            for arm in (QPointF(radius, radius), QPointF(radius, -radius)):
                painter.drawLine(point - arm, point + arm)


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


class PlotCard(Card):
    """A titled plot with its legend. Drag to zoom; double-click to see everything again."""

    picked = Signal(float, float)

    def __init__(self, title: str, figure: Figure | None = None, *, tools: Iterable[QWidget] = ()) -> None:
        self._axes = {side: _Axis(side) for side in ("left", "bottom")}
        self._plot = pg.PlotWidget(axisItems=self._axes, enableMenu=False)
        self._empty, self.legend = label(role="empty", wrap=True), QLabel()
        self._pages = QStackedLayout()
        self._pages.addWidget(self._empty)
        self._pages.addWidget(self._plot)
        self._theme: Colours | None = None
        self.figure = Figure()
        super().__init__(title, self.legend, self._pages, tools=tools, grow=self._pages)
        self.body.setSpacing(3)
        self.body.setContentsMargins(12, 8, 12, 4)
        self.title.setMinimumHeight(24)
        self.setMinimumSize(240, 150)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty.setContentsMargins(30, 0, 30, 30)
        self.legend.setObjectName("hint")
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setWordWrap(True)
        self._plot.setFrameShape(QFrame.Shape.NoFrame)
        self._plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._plot.setAcceptDrops(False)
        self._plot.hideButtons()
        self._plot.scene().sigMouseClicked.connect(self._clicked)
        self._strokes, self._view = _Strokes(), self._plot.getViewBox()
        self._view.disableAutoRange()
        self._view.setMouseMode(pg.ViewBox.RectMode)
        self._view.addItem(self._strokes, ignoreBounds=True)
        self._view.sigRangeChangedManually.connect(self._zoomed)
        self._plot.wheelEvent = QEvent.ignore  # the wheel scrolls the page
        self._is_zoomed, self._framed = False, (0.0, 0.0, 0.0, 0.0)
        self.show_figure(figure or Figure())

    @property
    def points_drawn(self) -> int:
        return sum(piece.size() for _, _, pieces in self._strokes.strokes for piece in pieces)

    def show_figure(self, figure: Figure) -> None:
        earlier, self.figure, theme = self.figure, figure, colours()
        if theme is not self._theme or (earlier.x_label, earlier.y_label) != (figure.x_label, figure.y_label):
            self._theme, self._is_zoomed = theme, False
            self._style_axes(theme)
        self._strokes.set_series(figure.series)
        self._empty.setText(figure.empty)
        self._pages.setCurrentIndex(int(self._strokes.extent is not None))
        self.legend.setText(_legend(figure, theme) if self._strokes.extent else "")
        if not self._is_zoomed:
            self._frame()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self._theme not in (None, colours()):
            self.show_figure(self.figure)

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
        self._axes["left"].setWidth(58)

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
        self.legend.setText(_legend(self.figure, colours()) + " &nbsp; <i>Double-click to zoom out</i>")

    def _clicked(self, event: Any) -> None:
        if event.double():
            self._is_zoomed = False
            self.show_figure(self.figure)
        else:
            place = self._view.mapSceneToView(event.scenePos())
            self.picked.emit(place.x(), place.y())


def _legend(figure: Figure, theme: Colours) -> str:
    def sign(ink: Ink, text: str) -> str:
        return f'<span style="color:{_colour(ink, theme).name()}">{text}</span>'

    entries = []
    if figure.scale_c:
        coldest, hottest = (f"{round(value)}&nbsp;°C" for value in figure.scale_c)
        blocks = "".join(
            f'<span style="background:{_colour(step / 11, theme).name()}; font-size:9px">&nbsp;&nbsp;</span>'
            for step in range(12)
        )
        entries.append(f"{sign(0.0, '━')}&nbsp;{coldest}" if coldest == hottest else f"{coldest} {blocks} {hottest}")
    named = {item.name: item for item in figure.series if item.name}
    for name, item in list(named.items())[:12]:
        entries.append(f"{sign(item.ink, _SIGNS[item.style])}&nbsp;{escape(name[:40]).replace(' ', '&nbsp;')}")
    return " &nbsp; ".join([*entries, escape(figure.note)])
