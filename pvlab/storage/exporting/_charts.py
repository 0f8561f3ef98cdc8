"""The workbook's charts. They are the spreadsheet's own, and draw on numbers that stand under them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvlab._model import LABELS, Floats
from pvlab._model.words import shortened
from pvlab.analysis import DeviceResult
from pvlab.storage.exporting._sheets import TITLE_HEIGHT, Styled, append, clean, set_widths

_COLOURS = ("0072B2", "D55E00", "009E73", "B8579B", "B58900", "4A9FD1", "566272", "1C1A94")
_MOST_POINTS = 200
_PLACES = ("A3", "F3", "A22", "F22")
_FIRST_ROW = 42  # of the columns' titles, under the charts


@dataclass(frozen=True)
class _Points:
    name: str
    x: Floats
    y: Floats


@dataclass(frozen=True)
class _Drawing:
    title: str
    x_title: str
    y_title: str
    series: Sequence[_Points]
    is_joined: bool = False


def add_charts(sheet: Any, devices: Sequence[DeviceResult], *, simulated: bool) -> None:
    fitted = [device for device in devices if device.main_fit]
    shown = fitted[: len(_COLOURS)]
    drawings = [*(_against_temperature(shown, name) for name in ("p_mp", "v_oc", "i_sc")), *map(_curves, shown[:1])]
    drawings = [drawing for drawing in drawings if drawing.series]
    columns = [points for drawing in drawings for points in drawing.series]
    sheet.sheet_view.showGridLines = False
    sheet.row_dimensions[1].height = TITLE_HEIGHT
    set_widths(sheet, [18] * max(14, 2 * len(columns)))
    append(sheet, [Styled("Charts" + " (SIMULATED)" * simulated, look="title")])
    note = f"The first {len(shown)} of {len(fitted)} samples are drawn." if len(shown) < len(fitted) else ""
    append(sheet, [note if drawings else "There is nothing to draw: no coefficient could be fitted."])
    for _ in range(_FIRST_ROW - 4):
        append(sheet, [])
    titles = [title for one in drawings for _ in one.series for title in (one.x_title, one.y_title)]
    append(sheet, [text for points in columns for text in (points.name, None)])
    append(sheet, [Styled(title, look="column", align="right") for title in titles])
    for place in range(max((len(points.x) for points in columns), default=0)):
        cells = [values[place] if place < len(values) else None for one in columns for values in (one.x, one.y)]
        append(sheet, [None if value is None else Styled(float(value), "0.000") for value in cells])
    column = 1
    for drawing, corner in zip(drawings, _PLACES, strict=False):
        sheet.add_chart(_chart(sheet, drawing, column), corner)
        column += 2 * len(drawing.series)


def _thinned(name: str, x: Floats, y: Floats) -> _Points:
    step = math.ceil(len(x) / _MOST_POINTS) or 1
    return _Points(str(clean(shortened(name, 30))), x[::step], y[::step])


def _against_temperature(devices: Sequence[DeviceResult], quantity: str) -> _Drawing:
    lines = [(one.name, one.main_fit.coefficients.get(quantity)) for one in devices if one.main_fit]
    series = [
        _thinned(name, line.temperatures_c, 100 * (line.values / line.value_at_reference - 1))
        for name, line in lines
        if line
    ]
    return _Drawing(
        f"{LABELS[quantity]} against temperature", "Temperature, °C", f"{LABELS[quantity]} change, %", series
    )


def _curves(device: DeviceResult) -> _Drawing:
    assert device.main_fit is not None
    first = next(iter(device.main_fit.coefficients.values()))
    swept = [result for point in first.point_curves if len((result := device.curves[point[0]]).voltage)]
    swept = [
        one for one in swept[:: math.ceil(len(swept) / len(_COLOURS)) or 1] if one.current_unit == swept[0].current_unit
    ]
    series = []
    for one in swept:
        is_delivering = (one.current >= 0) & (one.voltage >= 0) & np.isfinite(one.current)
        series.append(
            _thinned(f"{one.temperature_c:.0f} °C", one.voltage[is_delivering], 1e3 * one.current[is_delivering])
        )
    unit = {"A": "mA", "A/cm2": "mA/cm²"}.get(swept[0].current_unit if swept else "", "a.u.")
    title = f"I-V curves of {clean(shortened(device.name, 30))}"
    return _Drawing(title, "Voltage, V", f"Current, {unit}", [one for one in series if len(one.x)], is_joined=True)


def _chart(sheet: Any, drawing: _Drawing, first_column: int) -> Any:
    from openpyxl.chart import Reference, ScatterChart
    from openpyxl.chart.series_factory import SeriesFactory
    from openpyxl.chart.shapes import GraphicalProperties

    chart: Any = ScatterChart(scatterStyle="lineMarker")
    chart.title, chart.x_axis.title, chart.y_axis.title = drawing.title, drawing.x_title, drawing.y_title
    chart.width, chart.height, chart.roundedCorners = 15.5, 9.0, False
    for axis in (chart.x_axis, chart.y_axis):
        axis.delete, axis.crosses, axis.number_format = False, "min", "General"
        axis.numFmt.sourceLinked = axis.title.overlay = False
        axis.majorGridlines.spPr = GraphicalProperties()
        axis.majorGridlines.spPr.line.solidFill = "E0E5EC"
    chart.title.overlay = False
    for place, (points, colour) in enumerate(zip(drawing.series, _COLOURS, strict=False)):
        column, last = first_column + 2 * place, _FIRST_ROW + len(points.x)
        x, y = (Reference(sheet, at, _FIRST_ROW + 1, at, last) for at in (column, column + 1))
        series: Any = SeriesFactory(y, x, title=points.name)
        series.smooth = False
        if drawing.is_joined:
            series.marker.symbol = "none"
            series.graphicalProperties.line.solidFill, series.graphicalProperties.line.width = colour, 15_000
        else:
            series.marker.symbol, series.marker.size = "circle", 6
            series.marker.graphicalProperties = GraphicalProperties(solidFill=colour)
            series.marker.graphicalProperties.line.solidFill = colour
            series.graphicalProperties.solidFill, series.graphicalProperties.line.noFill = colour, True
        chart.series.append(series)
    return chart
