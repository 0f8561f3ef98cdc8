"""The report as a PDF of A4 pages, through matplotlib. Lengths are in points."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from pvlab.report.blocks import CHART_WIDTH_IN, Block, Canvas, Chart, Facts, Heading, PageBreak, Paragraph
from pvlab.report.content import Grid
from pvlab.report.pdf_text import BOLD, CODE, Ink, Style

_PAGE_WIDTH, _PAGE_HEIGHT = 595.3, 841.9
_WIDTH = 72 * CHART_WIDTH_IN
_LEFT, _TOP, _BOTTOM = (_PAGE_WIDTH - _WIDTH) / 2, 44.0, _PAGE_HEIGHT - 48.0
_BLUE = "#0b5394"
_TITLE, _HEADING = Style(15, BOLD), Style(10.5, BOLD, _BLUE)
_BODY, _SMALL, _CELL = Style(8.8), Style(7.6, colour="#555555"), Style(8.2)
_BOXES = {"banner": ("#b3261e", "#fdecea"), "warning": ("#c77700", "#fff5e0")}
_PADDING = 6.0
_MOST_CELL_LINES = 40


@dataclass
class _Page:
    ink: Ink = field(default_factory=lambda: Ink(_PAGE_HEIGHT))
    charts: list[tuple[Chart, float]] = field(default_factory=list)


class _Layout:
    """Sets blocks down the page, and turns it when it is full."""

    def __init__(self) -> None:
        self.pages = [_Page()]
        self.y = _TOP

    @property
    def ink(self) -> Ink:
        return self.pages[-1].ink

    def turn(self) -> None:
        if self.y > _TOP:
            self.pages.append(_Page())
            self.y = _TOP

    def make_room(self, height: float) -> None:
        if self.y + height > _BOTTOM:
            self.turn()

    def add(self, block: Block, following: Block | None) -> None:
        match block:
            case PageBreak():
                self.turn()
            case Heading(starts_device=True):
                self.turn()
                self._lines(block.text, _TITLE)
                self.ink.box(_LEFT, self.y + 2, _WIDTH, 1.2, _BLUE)
                self.y += 12
            case Heading():
                self.make_room(30 + _kept_with_heading(following))
                self.y += 9 if self.y > _TOP else 0
                self._lines(block.text, _HEADING)
                self.y += 3
            case Paragraph():
                self._paragraph(block)
            case Facts():
                self._facts(block)
            case Grid():
                self._grid(block)
            case Chart():
                self.make_room(_kept_with_heading(block))
                self.pages[-1].charts.append((block, self.y))
                self.y += 72 * block.height_in
                self._paragraph(Paragraph(block.description, "small"))

    def _lines(self, text: str, style: Style) -> None:
        for line in style.wrap(text, _WIDTH):
            self.make_room(style.leading)
            self.ink.text(_LEFT, self.y, line, style)
            self.y += style.leading

    def _paragraph(self, block: Paragraph) -> None:
        if block.style not in _BOXES:
            self._lines(block.text, _SMALL if block.style == "small" else _BODY)
            self.y += 5
            return
        bar, shade = _BOXES[block.style]
        strong = replace(_BODY, face=BOLD)
        parts = [(block.title, strong), (block.text, strong if block.style == "banner" else _BODY)]
        lines = [(line, style) for text, style in parts if text for line in style.wrap(text, _WIDTH - 18)]
        self.make_room(min(len(lines), 12) * _BODY.leading + 8)
        for line, style in [("", Style(3)), *lines, ("", Style(3))]:
            self.make_room(style.leading)
            self.ink.box(_LEFT, self.y, _WIDTH, style.leading + 0.4, shade)
            self.ink.box(_LEFT, self.y, 3, style.leading + 0.4, bar)
            self.ink.text(_LEFT + 10, self.y, line, style)
            self.y += style.leading
        self.y += 6

    def _facts(self, block: Facts) -> None:
        styles = [replace(_BODY, colour=_SMALL.colour), Style(7.6, CODE) if block.is_code else _BODY]
        first = min(max([105.0, *(styles[0].width(name) + 14 for name, _ in block.rows)]), 200.0)
        self.make_room(_kept_with_heading(block))
        for row in block.rows:
            cells = [styles[n].wrap(row[n], width) for n, width in enumerate((first - 12, _WIDTH - first))]
            for line in range(max(map(len, cells))):
                self.make_room(_BODY.leading)
                for left, lines, style in zip((_LEFT, _LEFT + first), cells, styles, strict=True):
                    if line < len(lines):
                        self.ink.text(left, self.y + _BODY.size - style.size, lines[line], style)
                self.y += _BODY.leading + 0.6
        self.y += 5

    def _grid(self, grid: Grid) -> None:
        style = _CELL if len(grid.headings) < 9 else Style(7.2)
        strong = replace(style, face=BOLD)
        widths = _column_widths(grid, style, strong)

        def height(row: Sequence[str], font: Style) -> float:
            lines = max(len(font.wrap(cell, width - 2 * _PADDING)) for cell, width in zip(row, widths, strict=True))
            return min(lines, _MOST_CELL_LINES) * font.leading + 2

        def put(row: Sequence[str], font: Style) -> None:
            left = _LEFT
            for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
                for n, line in enumerate(font.wrap(cell, width - 2 * _PADDING)[:_MOST_CELL_LINES]):
                    indent = _PADDING if column in grid.text_columns else width - _PADDING - font.width(line)
                    self.ink.text(left + indent, self.y + 1 + n * font.leading, line, font)
                left += width
            self.y += height(row, font)

        self.make_room(_kept_with_heading(grid))
        for n, row in enumerate(grid.rows):
            font = strong if n >= len(grid.rows) - grid.total_rows else style
            if n == 0 or self.y + height(row, font) > _BOTTOM:
                self.make_room(height(grid.headings, strong) + height(row, font))
                put(grid.headings, strong)
                self.ink.box(_LEFT, self.y - 0.6, sum(widths), 0.6, "#555555")
            if n % 2:
                self.ink.box(_LEFT, self.y, sum(widths), height(row, font), "#f3f5f8")
            put(row, font)
        self.y += 9


def _kept_with_heading(block: Block | None) -> float:
    """How much of a block must fit on the page for it to start there. Short tables are not split."""
    if isinstance(block, Chart):
        return 72 * block.height_in + 2 * _SMALL.leading
    if isinstance(block, Grid):
        return (_CELL.leading + 2) * (2 + (len(block.rows) if len(block.rows) <= 14 else 4))
    return _BODY.leading * (min(2 * len(block.rows), 10) if isinstance(block, Facts) else 3)


def _column_widths(grid: Grid, style: Style, strong: Style) -> list[float]:
    """Natural widths, spread a little if there is room. If there is not, headings and words wrap; numbers never do."""
    natural, least = [], []
    for n, heading in enumerate(grid.headings):
        cells = max((strong if grid.total_rows else style).width(row[n]) for row in grid.rows) if grid.rows else 0.0
        natural.append(max(cells, strong.width(heading)) + 2 * _PADDING + 0.5)
        word = max(strong.width(word) for word in heading.split(" "))
        least.append(max(min(cells, 150.0) if n in grid.text_columns else cells, word) + 2 * _PADDING + 0.5)
    if sum(natural) <= _WIDTH:
        return [width + min((_WIDTH - sum(natural)) / len(natural), 24.0) for width in natural]
    natural = [min(width, _WIDTH) for width in natural]
    share = max(_WIDTH - sum(least), 0.0) / max(sum(natural) - sum(least), 1.0)
    return [low + share * (high - low) for low, high in zip(least, natural, strict=True)]


def _figures(pages: Sequence[_Page], footer: str) -> Iterator[Figure]:
    for number, page in enumerate(pages, 1):
        count = f"Page {number} of {len(pages)}"
        page.ink.text(_LEFT, _BOTTOM + 16, _SMALL.wrap(footer, _WIDTH - 80)[0], _SMALL)
        page.ink.text(_LEFT + _WIDTH - _SMALL.width(count), _BOTTOM + 16, count, _SMALL)
        figure = Figure(figsize=(_PAGE_WIDTH / 72, _PAGE_HEIGHT / 72))
        figure.add_artist(page.ink)
        for chart, top in page.charts:
            chart.draw(Canvas(figure, _LEFT / 72, top / 72))
        yield figure


def render(blocks: Sequence[Block], title: str, footer: str) -> bytes:
    layout = _Layout()
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        layout.add(block, following)
    stream = io.BytesIO()
    with PdfPages(stream, metadata={"Title": title, "Creator": "pvlab"}) as pdf:
        for figure in _figures(layout.pages, footer):
            pdf.savefig(figure, dpi=200, facecolor="white")
    return stream.getvalue()
