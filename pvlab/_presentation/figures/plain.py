"""What a plot shows, as plain data. It can be made on any thread."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pvlab._model import Floats

# A place in the theme's series, a fraction of its cold-to-hot scale, or the name of one of its colours.
Ink = int | float | str
Style = Literal["line", "thin", "dashed", "dots", "rings", "crosses", "band"]


@dataclass(frozen=True, eq=False)
class Series:
    """A band is given as its outline. A line has a gap wherever a value is NaN."""

    x: Floats
    y: Floats
    ink: Ink = 0
    style: Style = "line"
    name: str = ""  # for the legend


@dataclass(frozen=True, eq=False)
class PlainFigure:
    x_label: str = ""
    y_label: str = ""
    series: list[Series] = field(default_factory=list)
    empty: str = ""  # shown when there is no series
    scale_c: tuple[float, float] | None = None  # the temperatures at the ends of the colour scale
    y_range: tuple[float, float] | None = None  # None: whatever shows everything
    least_y_span: float = 0.0  # keeps noise on a steady value from filling the plot
    log_y: bool = False  # y holds decimal logarithms
    note: str = ""


def series(x: object, y: object, ink: Ink = 0, style: Style = "line", name: str = "") -> Series:
    """A series from anything array-like. None becomes NaN."""
    return Series(np.array(x, dtype=float, ndmin=1), np.array(y, dtype=float, ndmin=1), ink, style, name)


def through(points: Sequence[tuple[float, float | None]], ink: Ink, style: Style = "line") -> Series:
    return series([x for x, _ in points], [y for _, y in points], ink, style)


def band(x: Floats, lower: Floats, upper: Floats, ink: Ink) -> Series:
    return Series(np.concatenate([x, x[::-1]]), np.concatenate([lower, upper[::-1]]), ink, "band")


def extremes(y: Floats, most: int) -> np.ndarray:
    """Indices of at most `most` points that keep the ends, and each stretch's lowest and highest value."""
    if len(y) <= most:
        return np.arange(len(y))
    size = -(-len(y) // (most // 2 - 1))
    padded = np.pad(np.nan_to_num(y), (0, -len(y) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(padded)) * size
    picks = np.concatenate([[0, len(y) - 1], starts + padded.argmin(axis=1), starts + padded.argmax(axis=1)])
    return np.unique(np.minimum(picks, len(y) - 1))


def scale_of(temperatures_c: list[float | None]) -> tuple[float, float] | None:
    known = [value for value in temperatures_c if value is not None]
    return (min(known), max(known)) if known else None


def ink_at(temperature_c: float | None, scale_c: tuple[float, float] | None) -> Ink:
    if temperature_c is None or scale_c is None:
        return 0
    coldest_c, hottest_c = scale_c
    return float((temperature_c - coldest_c) / max(hottest_c - coldest_c, 1.0))
