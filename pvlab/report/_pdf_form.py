"""The report as a PDF of A4 pages, laid out by ReportLab. Lengths are in points."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth

from pvlab._presentation.figures.chart import CHART_WIDTH_IN, Chart
from pvlab._presentation.tables import TextTable
from pvlab.report._blocks import Block, Facts, Heading, Letterhead, PageBreak, Paragraph, Signatures
from pvlab.report._pdf_fonts import BOLD, CODE, REGULAR, letters_of, markup

_WIDTH = 72 * CHART_WIDTH_IN
_SIDE, _TOP, _FOOT, _PADDING = (A4[0] - _WIDTH) / 2, 44.0, 24.0, 5.0
_LOGO_SIZE = (150.0, 44.0)
_BLUE, _GREY = "#0b5394", "#555555"
_BOXES = {"banner": ("#b3261e", "#fdecea"), "warning": ("#c77700", "#fff5e0")}
_WIDEST_UNWRAPPED = 150.0  # a longer text in a cell wraps; a number never does
_LONGEST_UNSPLIT, _WIDE_TABLE = 14, 9  # rows that stay on one page, and columns that need smaller type


def render(blocks: Sequence[Block], title: str, footer: str) -> bytes:
    for face in (REGULAR, BOLD, CODE):
        letters_of(face)
    story = [part for n, block in enumerate(blocks) for part in _flowables(block, is_first=n <= 1)]

    def draw_footer(canvas: Any, document: Any) -> None:
        line = _text(_fitted(footer), 7.6, textColor=_GREY)
        line.drawOn(canvas, _SIDE, _FOOT + line.style.leading - line.wrap(_WIDTH - 60, 0)[1])
        canvas.setFont(REGULAR, 7.6)
        canvas.drawRightString(_SIDE + _WIDTH, _FOOT + 3, f"Page {document.page} of ")
        canvas.doForm("pages")

    def count_pages(canvas: Any) -> None:
        """Known only at the end, so every page refers to this one form."""
        canvas.beginForm("pages")
        canvas.setFont(REGULAR, 7.6)
        canvas.drawString(_SIDE + _WIDTH, _FOOT + 3, str(canvas.getPageNumber()))
        canvas.endForm()

    stream = io.BytesIO()
    frame = platypus.Frame(_SIDE, 2 * _FOOT, _WIDTH, A4[1] - _TOP - 2 * _FOOT, 0, 0, 0, 0)
    document = platypus.BaseDocTemplate(stream, pagesize=A4, title=title, creator="pvlab", author="", subject="")
    document.addPageTemplates(platypus.PageTemplate(frames=[frame], onPageEnd=draw_footer))
    document.build([*story, platypus.flowables.CallerMacro(lambda last: count_pages(last.canv))])
    return stream.getvalue()


def _fitted(footer: str) -> str:
    """Cut to one line."""
    shown = footer[:200]
    while stringWidth(shown, REGULAR, 7.6) > _WIDTH - 80:
        shown = f"{shown[:-2]}…"
    return shown


def _text(text: str, size: float = 8.8, face: str = REGULAR, **style: Any) -> Any:
    chosen = ParagraphStyle("", fontName=face, fontSize=size, leading=1.38 * size, **style)
    return platypus.Paragraph(markup(text, face), chosen)


def _flowables(block: Block, *, is_first: bool) -> Iterator[Any]:
    match block:
        case PageBreak():
            yield platypus.PageBreak()
        case Letterhead():
            yield _letterhead(block)
        case Signatures():
            yield _signatures(block)
        case Paragraph(style="lead"):
            yield _text(block.text, 11.5, spaceBefore=2, spaceAfter=9)
        case Heading(starts_device=True):
            yield from () if is_first else (platypus.PageBreak(),)
            yield _text(block.text, 15, BOLD)
            yield platypus.HRFlowable(width="100%", thickness=1.2, color=_BLUE, spaceBefore=2, spaceAfter=9)
        case Heading():
            yield _text(block.text, 10.5, BOLD, textColor=_BLUE, spaceBefore=9, spaceAfter=3, keepWithNext=True)
        case Paragraph(style="banner" | "warning"):
            bar, shade = _BOXES[block.style]
            lines = [
                _text(block.title, face=BOLD),
                _text(block.text, face=BOLD if block.style == "banner" else REGULAR),
            ]
            box = [("BACKGROUND", (0, 0), (0, 0), shade), ("LINEBEFORE", (0, 0), (0, 0), 3, bar)]
            yield platypus.Table([[lines]], [_WIDTH], style=box, splitInRow=True, spaceAfter=4)
        case Paragraph():
            is_small = block.style == "small"
            yield _text(block.text, 7.6 if is_small else 8.8, textColor=_GREY if is_small else "black", spaceAfter=5)
        case Facts():
            size, face = (7.6, CODE) if block.is_code else (8.8, REGULAR)
            rows = [[_text(name, textColor=_GREY), _text(text, size, face)] for name, text in block.rows]
            first = min(200.0, max([105.0, *(stringWidth(name, REGULAR, 8.8) + 14 for name, _ in block.rows)]))
            yield _table(rows, [first, _WIDTH - first], [("LEFTPADDING", (0, 0), (0, -1), 0)])
        case TextTable():
            yield _grid(block)
        case Chart():
            picture = platypus.Image(io.BytesIO(block.picture("png")), _WIDTH, 72 * block.height_in, mask=None)
            picture.keepWithNext = True
            yield from (picture, _text(block.description, 7.6, textColor=_GREY, spaceAfter=5))


def _letterhead(head: Letterhead) -> Any:
    left = [_text(head.laboratory, 11.5, BOLD), _text(head.address, textColor=_GREY)]
    if head.logo_png:
        left[:0] = [
            platypus.Image(io.BytesIO(head.logo_png), *_LOGO_SIZE, kind="proportional", hAlign="LEFT"),
            platypus.Spacer(0, 4),
        ]
    facts = [[_text(name, textColor=_GREY), _text(text)] for name, text in head.facts]
    right = _table(facts, [56, _WIDTH / 2 - 56], [])
    bare = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
    return platypus.Table(
        [[left, right]], [_WIDTH / 2] * 2, style=[("VALIGN", (0, 0), (-1, -1), "TOP"), *bare], spaceAfter=14
    )


def _signatures(block: Signatures) -> Any:
    width = _WIDTH / len(block.signers)
    cells = [
        [
            *(_text(role, face=BOLD), _text(name), platypus.Spacer(0, 30)),
            platypus.HRFlowable(width="90%", thickness=0.6, color=_GREY, hAlign="LEFT"),
            _text("Date and signature", 7.6, textColor=_GREY),
        ]
        for role, name in block.signers
    ]
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
    return platypus.Table([cells], [width] * len(cells), style=style, spaceBefore=16, spaceAfter=8)


def _table(rows: list[list[Any]], widths: list[float], style: list[Any], **options: Any) -> Any:
    paddings = {"LEFT": _PADDING, "RIGHT": _PADDING, "TOP": 0.6, "BOTTOM": 0.6}
    usual = [("VALIGN", (0, 0), (-1, -1), "TOP"), *((f"{k}PADDING", (0, 0), (-1, -1), v) for k, v in paddings.items())]
    return platypus.Table(rows, widths, style=usual + style, hAlign="LEFT", splitInRow=60, spaceAfter=8, **options)


def _grid(grid: TextTable) -> Any:
    size, lines = 8.2 if len(grid.headings) < _WIDE_TABLE else 7.2, [grid.headings, *grid.rows]
    faces = [BOLD if n == 0 or n >= len(lines) - grid.total_rows else REGULAR for n in range(len(lines))]
    rows = [
        [_text(cell, size, face, alignment=0 if n in grid.text_columns else 2) for n, cell in enumerate(line)]
        for line, face in zip(lines, faces, strict=True)
    ]
    # Natural widths, spread a little if there is room. If there is not, headings and words wrap.
    natural, least = [], []
    for n, (heading, *cells) in enumerate(zip(*rows, strict=True)):
        for cell in (heading, *cells):
            cell.wrap(10 * _WIDTH, 0)
        widest = max((width for cell in cells for width in cell.getActualLineWidths0()), default=0.0)
        natural.append(min(max([widest, *heading.getActualLineWidths0()]), _WIDTH) + 2 * _PADDING + 1)
        unwrapped = min(widest, _WIDEST_UNWRAPPED) if n in grid.text_columns else widest
        least.append(max(unwrapped, heading.minWidth()) + 2 * _PADDING + 1)
    if (excess := sum(least) - _WIDTH) > 0:  # several columns of prose give way alike
        prose = [n for n in grid.text_columns if n < len(least) and least[n] > _WIDEST_UNWRAPPED / 2 + excess / 2]
        least = [width - excess / len(prose) if n in prose else width for n, width in enumerate(least)]
    share = min(1.0, max(_WIDTH - sum(least), 0.0) / max(sum(natural) - sum(least), 1.0))
    spare = min(max(_WIDTH - sum(natural), 0.0) / len(natural), 24.0)
    widths = [low + share * (high - low) + spare for low, high in zip(least, natural, strict=True)]
    style: list[Any] = [
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, _GREY),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), [None, "#f3f5f8"]),
    ]
    style += [("NOSPLIT", (0, 0), (-1, -1))] * (len(rows) <= _LONGEST_UNSPLIT and share == 1)
    return _table(rows, widths, style, repeatRows=1)
