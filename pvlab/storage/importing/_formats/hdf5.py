"""An HDF5 file that is no run to grids."""

import io

import h5py

from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._formats.hdf5_cells import Allowance
from pvlab.storage.importing._formats.limits import NoData, Unreadable
from pvlab.storage.importing._formats.nexus import read_nexus
from pvlab.storage.importing._formats.pandas_tables import read_pandas

_DAMAGE = (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError)


def read_hdf5(raw: bytes) -> tuple[str, list[Grid]]:
    """The kind of file, and its tables."""
    try:
        with h5py.File(io.BytesIO(raw), "r") as file:
            for kind, reader in (("NeXus", read_nexus), ("pandas HDF5", read_pandas)):
                if grids := reader(file, Allowance()):
                    return kind, grids
    except Unreadable:
        raise
    except _DAMAGE as error:
        raise Unreadable(f"it is a damaged HDF5 file ({error}). Copy it again from where it was made.") from error
    raise NoData(
        "it is HDF5, but neither a pvlab run nor NeXus NXiv_temp nor a pandas table. Export its curves as text or xlsx."
    )
