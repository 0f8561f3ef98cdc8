"""The report as one HTML file: no scripts, nothing fetched, and all text escaped."""

import base64
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from pvlab._model import printable
from pvlab._presentation.figures.chart import Chart
from pvlab.report._blocks import Block


def render(blocks: Sequence[Block], title: str, footer: str) -> bytes:
    environment = Environment(
        loader=PackageLoader("pvlab.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    kinds = [(type(block).__name__, block) for block in blocks]
    page = environment.get_template("report.html").render(
        blocks=kinds, title=title, footer=footer, picture=_picture, logo=_logo
    )
    return page.encode("utf-8")


def _picture(chart: Chart) -> str:
    """As an image, in which a browser runs and fetches nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(chart.picture("svg")).decode("ascii")


def _logo(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode("ascii")
