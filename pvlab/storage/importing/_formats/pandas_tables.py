"""Tables that pandas saved in HDF5, in its "fixed" or its "table" format, to grids.

pandas pickles some names and all columns of text. Loading a pickle runs whatever it says, so none is loaded:
`_listed_in` only reads the plain values out of its instructions.
"""

import pickletools
from typing import Any

import h5py
import numpy as np

from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Grid, Typed, make_grid
from pvlab.storage.importing._formats.hdf5_cells import Allowance, cells_of, member, text_of
from pvlab.storage.importing._formats.limits import Unreadable

_Column = tuple[str, list[str]]

_DEEPEST = 8
_NUMBERS = ("INT", "LONG", "LONG1", "BININT", "BININT1", "BININT2", "FLOAT", "BINFLOAT")
_TEXTS = ("UNICODE", "SHORT_BINUNICODE", "BINUNICODE", "STRING", "SHORT_BINSTRING", "BINSTRING")
_CONSTANTS = {"NONE": "", "NEWTRUE": "True", "NEWFALSE": "False"}
_NOT_PLAIN = "it holds Python objects that are neither text nor numbers, which pvlab does not load. Save it as CSV."


def read_pandas(group: h5py.Group, allowance: Allowance, depth: int = 0) -> list[Grid]:
    kind = text_of(group.attrs.get("pandas_type"))
    if kind in ("frame", "frame_table"):
        columns = (_fixed if kind == "frame" else _appendable)(group, allowance)
        limits.check(len(columns), limits.COLUMNS, "columns")
        rows = [list(row) for row in zip(*([name, *cells] for name, cells in columns), strict=True)]
        for row in rows:
            while row and not row[-1]:
                row.pop()
        return [make_grid(rows, sheet=group.name.strip("/").replace("/", " "))]
    grids = []
    for name in group if depth < _DEEPEST else ():
        allowance.count(limits.CELLS // limits.BLOCKS)  # groups may hold each other, without end
        if isinstance(inner := member(group, name), h5py.Group):
            grids += read_pandas(inner, allowance, depth + 1)
    return grids


def _fixed(group: h5py.Group, allowance: Allowance) -> list[_Column]:
    def names(key: str) -> list[str]:
        return [
            " ".join(filter(None, parts))
            for parts in zip(*(cells for _, cells in _axis(group, key, allowance)), strict=True)
        ]

    columns: list[_Column] = []
    for block in range(int(group.attrs["nblocks"])):
        dataset, titles = member(group, f"block{block}_values"), names(f"block{block}_items")
        if not isinstance(dataset, h5py.Dataset):
            raise KeyError(f"block {block} is missing")
        cells = _cells(dataset, allowance)
        columns += [(title, cells[place :: len(titles)]) for place, title in enumerate(titles)]
    order = {name: place for place, name in enumerate(names("axis0"))}
    columns.sort(key=lambda column: order[column[0]])
    return [*(level for level in _axis(group, "axis1", allowance) if level[0] or not _counts(level[1])), *columns]


def _counts(cells: list[str]) -> bool:
    """True for an index of row numbers or times, which says nothing."""
    return all(cell.isdigit() for cell in cells)


def _axis(group: h5py.Group, key: str, allowance: Allowance) -> list[_Column]:
    """Each level of an index, with its name."""

    def level(dataset: Any) -> _Column:
        name = text_of(dataset.attrs.get("name"))
        return "" if name == "N." else name, _cells(dataset, allowance)  # a pickled None

    if text_of(group.attrs.get(f"{key}_variety")) != "multi":
        return [level(member(group, key))]
    levels = []
    for n in range(int(group.attrs[f"{key}_nlevels"])):
        name, values = level(member(group, f"{key}_level{n}"))
        codes = allowance.read(member(group, f"{key}_label{n}")).tolist()
        levels.append((name, [values[code] if code >= 0 else "" for code in codes]))
    return levels


def _cells(dataset: h5py.Dataset, allowance: Allowance) -> list[str]:
    array = allowance.read(dataset)
    if text_of(dataset.attrs.get("PSEUDOATOM")) != "object":
        return cells_of(array)
    cells = _listed_in(array[0].tobytes())
    allowance.count(len(cells))
    return cells


def _appendable(group: h5py.Group, allowance: Allowance) -> list[_Column]:
    table = member(group, "table")
    records = allowance.read(table)
    columns: list[_Column] = []
    for field in records.dtype.names or ():
        cells = ["" if cell == "nan" else cell for cell in cells_of(records[field])]
        if field == "index":
            info = _plain_values(bytes(group.attrs["info"]))
            name = info[info.index("index_name") + 1] if "index_name" in info else ""
            columns += [(name, cells)] if name or not _counts(cells) else []
            continue
        titles = _listed_in(bytes(table.attrs[f"{field}_kind"]))
        if text_of(table.attrs.get(f"{field}_meta")) == "category":
            kinds = member(member(member(group, "meta"), field), "meta")
            known = cells_of(allowance.read(member(kinds, "table"))["values"])
            cells = [known[code] if code >= 0 else "" for code in np.ravel(records[field]).tolist()]
        columns += [(title, cells[place :: len(titles)]) for place, title in enumerate(titles)]
    return columns


def _plain_values(pickled: bytes) -> list[str]:
    """Every text and number in a pickle, in order."""
    return [cell for _, cell in _instructions(pickled) if cell is not None]


def _listed_in(pickled: bytes) -> list[str]:
    """The items of the one list in a pickle. An array of objects is pickled with its items in such a list."""
    items: list[str] = []
    steps = iter(_instructions(pickled))
    next((name for name, _ in steps if name in ("EMPTY_LIST", "LIST")), None)
    for name, cell in steps:
        if cell is not None:
            items.append(cell)
        elif name in ("TUPLE", "STOP"):
            return items
        elif name not in ("MARK", "APPEND", "APPENDS", "FRAME"):
            break
    raise Unreadable(_NOT_PLAIN)


def _instructions(pickled: bytes) -> list[tuple[str, str | None]]:
    """Each instruction's name, with the plain value that it stands for. Values that repeat are looked up."""
    found: list[tuple[str, str | None]] = []
    kept: dict[Any, str | None] = {}
    for operation, argument, _ in pickletools.genops(pickled):
        limits.check(len(found), 2 * limits.CELLS, "values")
        name = operation.name
        if name in ("MEMOIZE", "PUT", "BINPUT", "LONG_BINPUT"):
            kept[len(kept) if argument is None else argument] = found[-1][1]
        elif name in ("GET", "BINGET", "LONG_BINGET"):
            found.append((name, kept[argument]))
        elif name in _NUMBERS:
            found.append((name, Typed(repr(argument)) if argument == argument else ""))
        else:
            found.append(
                (name, str(argument).strip()[: limits.CELL_CHARACTERS] if name in _TEXTS else _CONSTANTS.get(name))
            )
    return found
