"""The members and values of an HDF5 file, within the limits. Nothing outside the file is ever read."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pvlab.storage.importing._formats import limits
from pvlab.storage.importing._formats.grid import Typed
from pvlab.storage.importing._formats.limits import Unreadable


def member(group: Any, name: str) -> Any:
    if not isinstance(group, h5py.Group) or (link := group.get(name, getlink=True)) is None:
        return None
    if isinstance(link, h5py.ExternalLink):
        raise Unreadable(f"{name} is a link to another file, which pvlab does not follow. Give that file instead.")
    # A soft link can lead through an external one; its target is met under its own name.
    return group[name] if isinstance(link, h5py.HardLink) else None


def text_of(value: Any) -> str:
    return "" if value is None else value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def cells_of(array: NDArray[Any]) -> list[str]:
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        array = array.astype(str).astype(float)  # 0.1, not 0.10000000149
    values = array.ravel().tolist()
    if array.dtype.kind in "fiu":
        return [Typed(repr(value)) if value == value else "" for value in values]
    return [text_of(value).strip() for value in values]


class Allowance:
    """Counts what has been read from one file."""

    def __init__(self) -> None:
        self._cells = 0
        self._bytes = 0

    def read(self, dataset: Any) -> NDArray[Any]:
        if not isinstance(dataset, h5py.Dataset):
            return np.empty(0)
        if dataset.external or dataset.is_virtual:
            raise Unreadable(
                f"{dataset.name} lies in another file, which pvlab does not follow. Give that file instead."
            )
        filters = dataset.id.get_create_plist()
        if not all(h5py.h5z.filter_avail(filters.get_filter(n)[0]) for n in range(filters.get_nfilters())):
            raise Unreadable("it is compressed in a way that pvlab cannot unpack. Save it with zlib, or uncompressed.")
        self.count(
            dataset.size * sum(int(np.prod(field[0].shape)) for field in (dataset.dtype.fields or {}).values())
            or dataset.size
        )
        self._bytes += dataset.nbytes
        limits.check(self._bytes, limits.UNPACKED_BYTES, "bytes when unpacked")
        return np.asarray(dataset[...])

    def count(self, cells: int) -> None:
        self._cells += cells
        limits.check(self._cells, limits.CELLS, "values")
