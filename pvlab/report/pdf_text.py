"""Measure, wrap and draw plain text on a PDF page. It goes straight to the renderer, so it is never parsed."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D

from pvlab.report.content import printable

_FONT_FOLDER = Path(get_data_path()) / "fonts" / "ttf"
REGULAR, BOLD, CODE = "DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSansMono.ttf"


@cache
def _advance(face: str, letter: str) -> float | None:
    """A letter's width at a size of one point, or None if the font lacks it."""
    font = get_font(str(_FONT_FOLDER / face))
    if not font.get_char_index(ord(letter)):
        return None
    font.set_size(100, 72)
    return font.load_char(ord(letter), flags=LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


@dataclass(frozen=True)
class Style:
    size: float  # points
    face: str = REGULAR
    colour: str = "#1c1c1c"

    @property
    def leading(self) -> float:
        return 1.38 * self.size

    def drawable(self, text: str) -> str:
        """A letter that the font lacks is written as its code, so that two names never look alike."""
        return "".join(c if _advance(self.face, c) is not None else f"[U+{ord(c):04X}]" for c in printable(text))

    def width(self, text: str) -> float:
        return self.size * sum(_advance(self.face, letter) or 0.0 for letter in self.drawable(text))

    def wrap(self, text: str, width: float) -> list[str]:
        lines, line, used = [], "", 0.0
        for letter in self.drawable(text):
            line, used = line + letter, used + self.width(letter)
            if used > width + 0.01 and letter != " " and len(line) > 1:
                done, space, rest = line.rpartition(" ")
                done, line = (done, rest) if space else (line[:-1], letter)
                lines.append(done)
                used = self.width(line)
        return [*lines, line]


class Ink(Artist):
    """A page's boxes and words, in points from its top left corner. Far quicker than an artist for each."""

    def __init__(self, page_height: float) -> None:
        super().__init__()
        self._height = page_height
        self._boxes: list[tuple[float, float, float, float, str]] = []
        self._words: list[tuple[float, float, str, Style]] = []

    def box(self, left: float, top: float, width: float, height: float, colour: str) -> None:
        self._boxes.append((left, top, width, height, colour))

    def text(self, left: float, top: float, line: str, style: Style) -> None:
        if line.strip():
            self._words.append((left, top + 1.03 * style.size, line, style))

    def draw(self, renderer: RendererBase) -> None:
        pen = renderer.new_gc()
        pen.set_linewidth(0)
        for left, top, width, height, colour in self._boxes:
            place = Affine2D().scale(width, height).translate(left, self._height - top - height)
            renderer.draw_path(pen, Outline.unit_rectangle(), place, to_rgba(colour))
        fonts = {s: FontProperties(fname=_FONT_FOLDER / s.face, size=s.size) for s in {w[3] for w in self._words}}
        for left, baseline, line, style in self._words:
            pen.set_foreground(style.colour)
            renderer.draw_text(pen, left, self._height - baseline, line, fonts[style], 0.0, ismath=False)
        pen.restore()
