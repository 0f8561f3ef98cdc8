"""Bytes to text."""

import codecs
import re

from pvlab._advice import Option
from pvlab.storage.importing._formats.limits import Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Only the signs in units matter to the numbers, so a code page is judged by how many of them it yields.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp932", "gbk", "cp949")
_UNIT_SIGNS = re.compile(r"° ?[CF]|℃|m²|[µμ][AVW]|温度|电压|电流|電圧|電流")
_DOUBLY_ENCODED = re.compile("[ÂÃÎ][\x80-\xbf\u0152-\u2122]|â[\x80-\xbf\u0152-\u2122]{2}")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """A file's text with plain line ends, and the name of its encoding."""
    if encoding is None:
        text, encoding = _guess(raw)
    else:
        try:
            text = raw.decode(encoding)
        except (UnicodeError, LookupError) as error:
            raise Unreadable(f"it is not {encoding} text. Check ", Option("encoding"), ", or leave it out.") from error
    text = text.rstrip("\0\x1a")
    start = text[:20_000]
    if len(_CONTROLS.findall(start)) > 0.01 * len(start) + 1:
        raise Unreadable("it is neither text nor a workbook. Export it as CSV from the program that made it.")
    text = re.sub(r"\r\r?\n|\r", "\n", text).replace("\ufeff", "").replace("\0", "")
    return repair(text), encoding


def repair(text: str) -> str:
    """Undo UTF-8 that was read as a code page and saved again, as in "Â°C", and make all spaces plain."""
    if text.isascii():
        return text
    for _ in range(2):
        text = _DOUBLY_ENCODED.sub(_decode_again, text)
    return re.sub("[\u00a0\u2009\u202f]", " ", text).replace("\u200b", "")


def _decode_again(found: re.Match[str]) -> str:
    for code_page in ("cp1252", "latin-1"):
        try:
            return found[0].encode(code_page).decode("utf-8")
        except UnicodeError:
            continue
    return found[0]


def _guess(raw: bytes) -> tuple[str, str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace"), encoding
    start = raw[:4000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.3 * len(start) and start[1 - offset :: 2].count(0) < 0.05 * len(start):
            return raw.decode(encoding, errors="replace"), encoding
    try:
        return raw.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        pass
    sample = raw[:100_000]
    encoding = max(
        ("utf-8", *_CODE_PAGES),
        key=lambda name: (len(_UNIT_SIGNS.findall(sample.decode(name, errors="replace"))), name == "cp1252"),
    )
    return raw.decode(encoding, errors="replace"), encoding
