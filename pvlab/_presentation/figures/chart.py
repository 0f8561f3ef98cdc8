"""A chart of the report: its size, its caption, and how it is drawn."""

import io
from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

CHART_WIDTH_IN = 7.1
_PRINT_DPI = 250


class ChartCanvas:
    """Positions are in inches, from the figure's top left corner."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        across, down = self._figure.get_size_inches()
        axes = self._figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))
        axes.tick_params(labelsize=7, length=2.5, pad=2)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False, scilimits=(-5, 6))
        axes.grid(color="#e6e6e6", linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        return axes


@dataclass(frozen=True)
class Chart:
    description: str  # the caption, and the text for those who cannot see the picture
    height_in: float
    draw: Callable[[ChartCanvas], None]

    def picture(self, form: str) -> bytes:
        figure, picture = Figure(figsize=(CHART_WIDTH_IN, self.height_in)), io.BytesIO()
        self.draw(ChartCanvas(figure))
        figure.savefig(picture, format=form, dpi=_PRINT_DPI, facecolor="white", metadata={"Date": None})
        return picture.getvalue()
