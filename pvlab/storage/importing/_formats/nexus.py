"""A NeXus NXiv_temp file to grids. Nothing outside the file is ever read."""

import io
from typing import Any

import h5py

from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Grid, Typed, make_grid
from pvlab.storage.importing._formats.limits import NoData, Unreadable

_SENSORS = {
    "temperature_controller": "temperature set point",
    "voltage_controller": "voltage",
    "current_sensor": "current",
}
TABLES = "tables"  # the collection in which `pvlab export` keeps what NXiv_temp has no place for


def read_nexus(raw: bytes) -> list[Grid]:
    try:
        with h5py.File(io.BytesIO(raw), "r") as file:
            reader = _NexusReader()
            grids = [grid for name in file for grid in reader.entry(name, _member(file, name))]
    except Unreadable:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError) as error:
        raise Unreadable(f"it is a damaged HDF5 file ({error}). Copy it again from where it was made.") from error
    if not grids:
        raise NoData("it is HDF5, but neither a pvlab run nor NeXus NXiv_temp. Export its curves as text or xlsx.")
    return grids


def _member(group: Any, name: str) -> Any:
    if not isinstance(group, h5py.Group) or (link := group.get(name, getlink=True)) is None:
        return None
    if isinstance(link, h5py.ExternalLink):
        raise Unreadable(f"{name} is a link to another file, which pvlab does not follow. Give that file instead.")
    # A soft link can lead through an external one; its target is met under its own name.
    return group[name] if isinstance(link, h5py.HardLink) else None


def _groups(group: Any, nx_class: str) -> list[h5py.Group]:
    members = [_member(group, name) for name in group] if isinstance(group, h5py.Group) else []
    return [member for member in members if member is not None and _text(member.attrs.get("NX_class")) == nx_class]


def _text(value: Any) -> str:
    return "" if value is None else value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


class _NexusReader:
    def __init__(self) -> None:
        self._cells = 0
        self._bytes = 0

    def entry(self, name: str, entry: Any) -> list[Grid]:
        if isinstance(tables := _member(entry, TABLES), h5py.Group):
            found = [_member(tables, title) for title in ("key_points", "curves")]
            return [self._grid({key: _member(table, key) for key in table}, []) for table in found if table]
        names = [self._cells_of(_member(sample, "name")) for sample in _groups(entry, "NXsample")]
        above = [["Sample:", cells[0]] for cells in names if cells]
        grids = []
        for instrument in _groups(entry, "NXinstrument"):
            for environment in _groups(instrument, "NXenvironment"):
                sensors = {title: _member(_member(environment, key), "value") for key, title in _SENSORS.items()}
                if sensors["voltage"] is not None and sensors["current"] is not None:
                    grids.append(self._grid(sensors, above, name))
        return grids

    def _grid(self, datasets: dict[str, Any], above: list[list[str]], sheet: str = "") -> Grid:
        columns = []
        for title, dataset in datasets.items():
            if isinstance(dataset, h5py.Dataset):
                unit = _text(dataset.attrs.get("units"))
                columns.append([f"{title} [{unit}]" if unit else title, *self._cells_of(dataset)])
        return make_grid([*above, *map(list, zip(*columns, strict=True))], sheet=sheet)

    def _cells_of(self, dataset: Any) -> list[str]:
        if not isinstance(dataset, h5py.Dataset):
            return []
        if dataset.external or dataset.is_virtual:
            raise Unreadable(
                f"{dataset.name} lies in another file, which pvlab does not follow. Give that file instead."
            )
        self._cells += dataset.size
        self._bytes += dataset.nbytes
        limits.check(self._cells, limits.CELLS, "values")
        limits.check(self._bytes, limits.UNPACKED_BYTES, "bytes when unpacked")
        values = dataset[...].ravel().tolist()
        if dataset.dtype.kind in "fiu":
            return [Typed(repr(value)) if value == value else "" for value in values]
        return [_text(value).strip() for value in values]
