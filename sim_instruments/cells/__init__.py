"""Simulated cells: nine built in, and any that a recipe derives from them."""

import difflib
from collections.abc import Mapping
from random import Random
from typing import Any

from pydantic import ValidationError

from pvlab import physics
from pvlab.physics import SPECTRUM_NAMES
from sim_instruments.cells.catalogue import DESIGNS
from sim_instruments.cells.cell import Cell
from sim_instruments.cells.design import CellDesign, JunctionDesign

__all__ = ["CELL_NAMES", "SPECTRUM_NAMES", "Cell", "make_cell", "sibling"]

CELL_NAMES = tuple(DESIGNS)
_SPREADS = {"j_sc_ma_cm2": 0.03, "v_oc": 0.02, "series_ohm_cm2": 0.2}  # enough for a mix-up of cells to show


def make_cell(
    name: str, *, area_cm2: float | None = None, spectrum: str | None = None, custom: Mapping[str, Any] | None = None
) -> Cell:
    """A new, rested cell. Raises ValueError, naming the key and the remedy, on bad input.

    `custom` is a recipe's `[simulated_cell]` table: its `base` replaces `name`, and its other keys
    replace that cell's values. Its area wins over `area_cm2`, which is only what the user believes;
    its spectrum yields to `spectrum`.
    """
    changes = dict(custom or {})
    base = changes.pop("base", name)
    if base not in CELL_NAMES:
        raise ValueError(f"Unknown simulated cell {str(base)[:60]!r}. Choose from {', '.join(CELL_NAMES)}.")
    values = DESIGNS[base] | ({} if area_cm2 is None else {"area_cm2": area_cm2}) | changes
    if isinstance(changes.get("bottom"), Mapping):
        values["bottom"] = DESIGNS["tandem"]["bottom"] | dict(changes["bottom"])
    try:
        design = CellDesign.model_validate(values)
    except ValidationError as error:
        raise ValueError("\n  ".join(_explain(item) for item in error.errors())) from None
    if "area_cm2" not in changes and area_cm2 is None:  # each cell of a module keeps the usual area
        design = design.model_copy(update={"area_cm2": design.area_cm2 * design.cells_in_series})

    kind = physics.technology(base)
    lamp = physics.spectrum(spectrum or design.spectrum or kind.spectrum)
    try:
        return Cell(base, design, physics.spectrum(kind.spectrum).scaled_to(kind.irradiance_w_m2), lamp)
    except ValueError as error:
        raise ValueError(f"simulated_cell: {error}") from None


def sibling(cell: Cell, random: Random) -> Cell:
    """Another cell of the same batch."""
    design = cell.design
    changes = {key: getattr(design, key) * random.uniform(1 - spread, 1 + spread) for key, spread in _SPREADS.items()}
    return cell.redesigned(design.model_copy(update=changes))


def _explain(item: Mapping[str, Any]) -> str:
    key = "simulated_cell." + ".".join(str(part) for part in item["loc"])
    fields = (CellDesign if len(item["loc"]) == 1 else JunctionDesign).model_fields
    if item["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(item["loc"][-1]).lower(), ["base", *fields], n=1)
        return f"{key}: unknown key. " + (f"Did you mean {near[0]}?" if near else f"Keys: {', '.join(fields)}.")
    if item["type"].startswith(("greater", "less")):
        least, most = fields[item["loc"][-1]].metadata[:2]
        rule = f"must be from {least.ge:g} to {most.le:g}"
    elif item["type"] == "model_type":
        rule = "must be a table"
    else:
        rule = item["msg"].replace("Input should", "must")
    return f"{key}: is {repr(item['input'])[:60]}, but {rule}."
