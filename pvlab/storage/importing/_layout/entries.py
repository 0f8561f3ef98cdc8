"""A curve or table row on its way from a block to a `Curve`: its numbers, and all that is said about it."""

import sys
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pvlab._advice import Advice, Option
from pvlab._model import Floats
from pvlab.analysis import Finding
from pvlab.storage.importing._layout.blocks import Block
from pvlab.storage.importing._layout.columns import Column
from pvlab.storage.importing._layout.curve_patterns import usable
from pvlab.storage.importing._layout.metadata import Fact
from pvlab.storage.importing._words.names import Name
from pvlab.storage.importing._words.units import Unit

Span = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Value:
    """One thing that a file says about one curve, as it is written."""

    name: Name
    text: str
    number: float | None
    unit: Unit | None
    origin: Literal["column", "header"]
    span: Span  # the range of the whole column, so that one unit is assumed for all its rows

    @property
    def source(self) -> str:
        return sys.intern(f"{self.origin} {self.name.text!r}")  # every row keeps it


@dataclass(eq=False)
class Points:
    """The readings of one sweep."""

    voltage_column: Column
    voltage: Floats
    currents: list[tuple[Column, Floats]]  # the same readings in each unit that the file gives, best first
    in_order: bool = True  # False where the order of the rows need not be the order of measuring
    in_compliance: NDArray[np.bool_] | None = None
    chosen: int = 0
    voltage_unit: Unit | None = None
    current_unit: Unit | None = None

    @property
    def current(self) -> Floats:
        return self.currents[self.chosen][1]


@dataclass(eq=False, slots=True)
class Entry:
    block: Block
    label: str = ""
    points: Points | None = None  # None for a table row
    values: list[Value] = field(default_factory=list)

    def said(self, role: str) -> list[Value]:
        """The values with this role, the most trusted first."""
        found = [value for value in self.values if value.name.role == role]
        return sorted(found, key=lambda value: (value.name.rank > 3, value.origin != "column", value.name.rank))

    def text(self, role: str) -> str:
        return next((value.text for value in self.said(role) if value.text), "")

    def number(self, role: str) -> float | None:
        return next((value.number for value in self.said(role) if value.number is not None), None)


class Notes:
    """The warnings raised while reading one file, each kept once."""

    def __init__(self) -> None:
        self._findings: dict[tuple[str, str], Finding] = {}

    def add(self, code: str, message: str, *, about: str | None = None) -> None:
        self._findings.setdefault((code, about or message), Finding(code, message))

    def assumed(self, what: str, unit: Unit, option: Option) -> None:
        seen = f"No unit is given for {what}, so {unit.name} was assumed."
        self.add("unit_assumed", Advice(seen, " If not, give ", option, "."))

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(self._findings.values())


def span_of(values: Floats) -> Span:
    good = values[usable(values)]
    return (float(good.min()), float(good.max())) if good.size else (0.0, 0.0)


def values_of(fact: Fact) -> list[Value]:
    span = span_of(np.array(fact.values, dtype=float))
    return [
        Value(fact.name, text, number, fact.unit, "header", span)
        for text, number in zip(fact.texts, fact.values, strict=True)
    ]
