"""What a report is made of. HTML and PDF each lay out the same list of blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvlab.report.content import Grid

CHART_WIDTH_IN = 7.1


@dataclass(frozen=True)
class Heading:
    text: str
    starts_device: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "small", "banner", "warning"] = "plain"
    title: str = ""


@dataclass(frozen=True)
class Facts:
    """Names and values, in two columns."""

    rows: Sequence[tuple[str, str]]
    is_code: bool = False


@dataclass(frozen=True)
class PageBreak:
    pass


class Canvas:
    """The part of a figure that one chart may use. Positions are in inches, from its top left corner."""

    def __init__(self, figure: Figure, left_in: float, top_in: float) -> None:
        self._figure, self._left, self._top = figure, left_in, top_in

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        across, down = self._figure.get_size_inches()
        axes = self._figure.add_axes(
            ((self._left + left) / across, 1 - (self._top + top + height) / down, width / across, height / down)
        )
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
    draw: Callable[[Canvas], None]


Block = Heading | Paragraph | Facts | Grid | Chart | PageBreak
