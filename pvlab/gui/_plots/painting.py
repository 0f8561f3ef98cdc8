"""Paints a figure's series.

One item paints every series. An item for each curve would cost more to update than to draw, and Qt's wide
pens are so slow that a bold line is drawn as several thin ones side by side.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.functions import arrayToQPolygonF
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from pvlab._model import Floats
from pvlab._presentation.figures.plain import Ink, Series, extremes
from pvlab.gui._kit.theme import Colours, colours

_POINTS_IN_ALL = 8000  # shared between the lines of a figure
_MOST_IN_A_LINE, _FEWEST_IN_A_LINE = 1000, 40
_MOST_MARKS = 2000
_BOLD_UP_TO = 24  # lines
_BOLD_SHIFTS = ((0.5, 0.0), (-0.5, 0.0), (0.0, 0.5), (0.0, -0.5))
_MARKS = ("dots", "rings", "crosses")


@lru_cache(maxsize=1024, typed=True)
def _cached_colour(ink: Ink, theme: Colours) -> QColor:
    if isinstance(ink, str):
        return QColor(getattr(theme, ink))
    if isinstance(ink, int):
        return QColor(theme.series[ink % len(theme.series)])
    stops = np.array([QColor(name).getRgb() for name in theme.scale])
    places = np.linspace(0, 1, len(stops))
    return QColor(*(round(np.interp(ink, places, stops[:, channel])) for channel in range(3)))


def colour_of(ink: Ink, theme: Colours) -> QColor:
    return _cached_colour(round(ink, 2) if isinstance(ink, float) else ink, theme)


def _pieces(x: Floats, y: Floats) -> list[QPolygonF]:
    finite = np.isfinite(x + y)
    if len(finite) and finite.all():
        return [arrayToQPolygonF(x, y)]
    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False)).reshape(-1, 2)
    return [arrayToQPolygonF(x[first:end], y[first:end]) for first, end in edges]


class Strokes(pg.GraphicsObject):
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
            self.strokes.append(("thin" if is_crowded else item.style, colour_of(item.ink, theme), _pieces(x, y)))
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
