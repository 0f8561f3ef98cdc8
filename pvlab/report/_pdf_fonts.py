"""A font for every letter of a user's text, as ReportLab's markup."""

from contextlib import suppress
from functools import cache
from html import escape
from itertools import groupby
from pathlib import Path

from matplotlib import font_manager, get_data_path
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

from pvlab._model import printable

REGULAR, BOLD, CODE = (
    str(Path(get_data_path(), "fonts", "ttf", f"DejaVuSans{face}.ttf")) for face in ("", "-Bold", "Mono")
)
# The Asian fonts that PDF viewers supply, by the encoding whose letters each has.
_VIEWERS_FONTS = {"gbk": "STSong-Light", "shift_jis": "HeiseiKakuGo-W5", "euc_kr": "HYGothic-Medium"}


@cache
def letters_of(path: str) -> frozenset[int]:
    """Also registers the font, under its path. Empty for one that ReportLab cannot embed."""
    with suppress(Exception):
        pdfmetrics.registerFont(font := TTFont(path, path))
        return frozenset(code for code, glyph in font.face.charToGlyph.items() if glyph)
    return frozenset()


@cache
def _font_for(letter: str) -> str | None:
    """One of this computer's, which is embedded, or else a viewer's."""
    for path in (REGULAR, *_installed()):
        with suppress(RuntimeError, OSError):
            if font_manager.get_font(path).get_char_index(ord(letter)) and ord(letter) in letters_of(path):
                return path
    for encoding, name in _VIEWERS_FONTS.items():
        if letter.encode(encoding, errors="ignore"):
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name
    return None


@cache
def _installed() -> list[str]:
    return sorted(font_manager.findSystemFonts())


def markup(text: str, face: str) -> str:
    """A letter that no font has is written as its code, so that two names never look alike."""
    runs = []
    for font, letters in groupby(printable(text), lambda c: face if ord(c) in letters_of(face) else _font_for(c)):
        words = escape("".join(letter if font else f"[U+{ord(letter):04X}]" for letter in letters))
        runs.append(words if font in (face, None) else f'<font name="{escape(str(font))}">{words}</font>')
    return "".join(runs)
