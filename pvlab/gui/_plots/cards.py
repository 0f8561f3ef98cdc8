"""The two plots that the Live and Review pages share, each with its switch."""

from collections.abc import Sequence

from PySide6.QtCore import Signal

from pvlab._model import LABELS, QUANTITIES
from pvlab._model.quantities import ALL_QUANTITIES
from pvlab._presentation.figures.window_figures import family_figure, trend_figure
from pvlab.analysis import CurveResult, DeviceResult, Fit
from pvlab.gui._kit.widgets import Choice
from pvlab.gui._plots.canvas import PlotCard


class FamilyCard(PlotCard):
    def __init__(self) -> None:
        self.switch = Choice("small")
        self.switch.offer(["J-V", "P-V"])
        self.switch.setAccessibleName("Current or power")
        super().__init__("I-V curves", tools=[self.switch])
        self.switch.currentIndexChanged.connect(lambda: self.show_curves(*self._shown))
        self.show_curves(())

    def show_curves(self, curves: Sequence[CurveResult], chosen: CurveResult | None = None) -> None:
        self._shown = curves, chosen
        self.show_figure(family_figure(curves, power=self.switch.currentIndex() == 1, chosen=chosen))


class TrendCard(PlotCard):
    curve_picked = Signal(int)

    def __init__(self) -> None:
        self.switch = Choice("small")
        self.switch.setAccessibleName("Parameter")
        super().__init__("Against temperature", tools=[self.switch])
        self.switch.currentIndexChanged.connect(lambda: self.show_fit(*self._shown))
        self.picked.connect(self._pick)
        self.show_fit(None, None)

    def show_fit(self, device: DeviceResult | None, fit: Fit | None, chosen: int | None = None) -> None:
        self._shown = device, fit, chosen
        names = ALL_QUANTITIES if device and device.is_tracked else QUANTITIES
        self.switch.offer(["Overview", *(LABELS[name] for name in names)])
        self.show_figure(trend_figure(device, fit, (None, *names)[self.switch.currentIndex()], chosen))

    def _pick(self, x: float, y: float) -> None:
        fit = self._shown[1]
        for coefficient in fit.coefficients.values() if fit else ():
            for dots in self.figure.series:
                if dots.x is coefficient.temperatures_c and (place := self.nearest(dots.x, dots.y, (x, y))) is not None:
                    self.curve_picked.emit(coefficient.point_curves[place][0])
                    return
