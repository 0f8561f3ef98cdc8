"""What a report is made of. HTML and PDF each lay out the same list of blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pvlab._presentation.figures.chart import Chart
from pvlab._presentation.tables import TextTable


@dataclass(frozen=True)
class Heading:
    text: str
    starts_device: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "lead", "small", "banner", "warning"] = "plain"
    title: str = ""


@dataclass(frozen=True)
class Facts:
    """Names and values, in two columns."""

    rows: Sequence[tuple[str, str]]
    is_code: bool = False


@dataclass(frozen=True)
class Letterhead:
    laboratory: str
    address: str
    logo_png: bytes | None
    facts: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Signatures:
    """A line to sign on for each role, with the name under it."""

    signers: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class PageBreak:
    pass


Block = Heading | Paragraph | Facts | TextTable | Chart | Letterhead | Signatures | PageBreak
