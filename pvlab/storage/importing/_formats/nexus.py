"""A NeXus NXiv_temp file to grids."""

from typing import Any

import h5py

from pvlab.storage.importing._formats.grid import Grid, make_grid
from pvlab.storage.importing._formats.hdf5_cells import Allowance, cells_of, member, text_of

_SENSORS = {
    "temperature_controller": "temperature set point",
    "voltage_controller": "voltage",
    "current_sensor": "current",
}
TABLES = "tables"  # the collection in which `pvlab export` keeps what NXiv_temp has no place for


def read_nexus(file: h5py.File, allowance: Allowance) -> list[Grid]:
    return [grid for name in file for grid in _entry(name, member(file, name), allowance)]


def _groups(group: Any, nx_class: str) -> list[h5py.Group]:
    members = [member(group, name) for name in group] if isinstance(group, h5py.Group) else []
    return [one for one in members if one is not None and text_of(one.attrs.get("NX_class")) == nx_class]


def _entry(name: str, entry: Any, allowance: Allowance) -> list[Grid]:
    if isinstance(tables := member(entry, TABLES), h5py.Group):
        found = [member(tables, title) for title in ("key_points", "curves")]
        return [_grid({key: member(table, key) for key in table}, [], "", allowance) for table in found if table]
    names = [cells_of(allowance.read(member(sample, "name"))) for sample in _groups(entry, "NXsample")]
    above = [["Sample:", cells[0]] for cells in names if cells]
    grids = []
    for instrument in _groups(entry, "NXinstrument"):
        for environment in _groups(instrument, "NXenvironment"):
            sensors = {title: member(member(environment, key), "value") for key, title in _SENSORS.items()}
            if sensors["voltage"] is not None and sensors["current"] is not None:
                grids.append(_grid(sensors, above, name, allowance))
    return grids


def _grid(datasets: dict[str, Any], above: list[list[str]], sheet: str, allowance: Allowance) -> Grid:
    columns = []
    for title, dataset in datasets.items():
        if isinstance(dataset, h5py.Dataset):
            unit = text_of(dataset.attrs.get("units"))
            columns.append([f"{title} [{unit}]" if unit else title, *cells_of(allowance.read(dataset))])
    return make_grid([*above, *map(list, zip(*columns, strict=True))], sheet=sheet)
