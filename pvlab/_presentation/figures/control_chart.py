"""The check standard's control charts."""

from collections.abc import Sequence
from dataclasses import replace

from pvlab._lab.checks import CHARTED, Check
from pvlab._presentation.figures.plain import PlainFigure, Series, through


def control_charts(checks: Sequence[Check]) -> dict[str, PlainFigure]:
    """By title, for each quantity that was checked."""
    return {title: _chart(checks, name) for name, title in CHARTED.items() if any(name in c.values for c in checks)}


def _chart(checks: Sequence[Check], name: str) -> PlainFigure:
    points = [(number, check.values[name]) for number, check in enumerate(checks, 1) if name in check.values]
    centre = points[-1][1].centre or points[-1][1].value

    def percent(value: float) -> float:
        return 100 * (value / centre - 1)

    lines: list[Series] = []
    for side in (0, 1, -1):
        steps = [
            (number + edge, percent(one.centre + side * one.half_width))
            for number, one in points
            if one.centre and one.half_width
            for edge in (-0.5, 0.5)
        ]
        lines.append(
            replace(through(steps, "warn", "dashed"), name="Limits") if side else through(steps, "muted", "thin")
        )
    for is_inside, ink, title in ((True, "accent", "Inside"), (False, "bad", "Outside")):
        dots = [(number, percent(one.value)) for number, one in points if one.is_inside == is_inside]
        lines.append(replace(through(dots, ink, "dots"), name=title))
    return PlainFigure("Check number", "From the centre (%)", [line for line in lines if len(line.x)], least_y_span=0.2)
