import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QTextDocumentFragment
from PySide6.QtWidgets import QAbstractButton, QLabel

from pvlab._model import Curve
from pvlab._presentation.figures.plain import PlainFigure, series
from pvlab.analysis.evaluate import evaluate_curve
from pvlab.gui._kit.tables import clipboard_text
from pvlab.gui._kit.theme import DARK, LIGHT
from pvlab.gui._measure.history import CAPACITY, History
from pvlab.gui._plots.canvas import PlotCard
from pvlab.gui._plots.cards import FamilyCard
from pvlab.procedures._events import Reading


def lit_curve(points, temperature_c=25.0):
    voltage = np.linspace(-0.02, 0.705, points)
    return Curve(voltage, 0.16 * (1 - np.exp((voltage - 0.7) / 0.03)), temperature_c=temperature_c)


def test_twelve_hours_of_readings_take_bounded_memory_and_keep_a_spike():
    history, most = History(), 0
    for second in range(12 * 3600):
        plate_c = 80.0 if second == 5000 else 25 + second / 3600
        history.add(Reading(second, plate_c, 25.0, None, None, None, False, True))
        most = max(most, len(history))
    plate = history.figure().series[1]
    assert most <= 2 * CAPACITY and plate.y.max() == 80
    assert (plate.x[0], plate.x[-1]) == pytest.approx((0, 12), abs=1e-3)
    assert np.diff(plate.x).min() > 0 and np.diff(plate.x).max() < 0.1  # the old hours are as fine as the new


def test_forty_curves_of_100000_points_are_thinned_before_they_are_drawn(qtbot):
    card = FamilyCard()
    qtbot.addWidget(card)
    card.show_curves([evaluate_curve(lit_curve(2500, 15.0 + n)) for n in range(40)])
    assert 40 * 40 < card.points_drawn < 10_000


def test_an_overflow_reading_does_not_spoil_the_scale(qtbot):
    curve = lit_curve(101)
    curve.current[[10, 20]] = 9.91e37, -9.91e37
    card = FamilyCard()
    qtbot.addWidget(card)
    card.show_curves([evaluate_curve(curve)])
    assert card.figure.y_range == pytest.approx((0, 160), rel=0.01)


def test_a_series_is_really_painted_in_its_colour(open_window, qtbot):
    user = open_window()
    user.window.show_page(user.live)
    user.until_idle()
    card = user.live.temperatures
    card.show_figure(PlainFigure("x", "y", [series([0, 1, 2], [0, 1, 0], 2, "dots")]))
    for theme, colours in (("dark", DARK), ("light", LIGHT)):
        user.window.set_theme(theme)
        picture = card.grab().toImage().convertToFormat(card.grab().toImage().Format.Format_RGB32)
        pixels = np.frombuffer(picture.constBits(), np.uint32)
        assert (pixels == QColor(colours.series[2]).rgb()).sum() > 60
        assert (pixels == QColor(colours.card).rgb()).mean() > 0.8


def test_markup_stays_text_in_legends_and_labels(open_window, qtbot):
    name = "<b>A</b>&amp;<img src=x>"
    card = PlotCard(name, PlainFigure(name, name, [series([0, 1], [0, 1], name=name)], note=name))
    qtbot.addWidget(card)
    assert QTextDocumentFragment.fromHtml(card.legend.text()).toPlainText().replace("\xa0", " ").count(name) == 2
    window = open_window().window
    legends = {plot.legend for plot in window.findChildren(PlotCard)}
    assert {label.textFormat() for label in set(window.findChildren(QLabel)) - legends} == {Qt.TextFormat.PlainText}


def test_a_copied_table_holds_numbers_and_no_formula():
    lines = [["=1+1", "@x", "+cmd", "-a", '"=2"', "a\t=3\n=4"], ["-0.2843", "+0.04", "1.2e-09", "", "v1.5", "Voc"]]
    assert clipboard_text(lines, ",").splitlines() == [
        "'=1+1\t'@x\t'+cmd\t'-a\t'\"=2\"\ta =3 =4",
        "-0,2843\t+0,04\t1,2e-09\t\tv1.5\tVoc",
    ]


def test_on_a_small_screen_stop_is_in_sight_and_no_button_is_clipped(open_window, measured_run):
    user = open_window()
    user.drop(measured_run)
    for page in (user.setup, user.live, user.review, user.window.queue, user.window.history):
        user.window.show_page(page)
        user.window.grab()
        assert user.window.size().toTuple() == (1366, 740)
        assert user.window.bar.stop.visibleRegion().boundingRect() == user.window.bar.stop.rect()
        buttons = [button for button in user.window.findChildren(QAbstractButton) if button.isVisible()]
        assert [button.text() for button in buttons if button.width() < button.sizeHint().width()] == []
