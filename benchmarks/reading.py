"""Read other labs' files as `pvlab.analyze` does, and fit nothing."""

from typing import Any

from pvlab._batch.options import make_request
from pvlab._model import Dataset
from pvlab.storage._discovery import Paths, find_files
from pvlab.storage.importing._devices import sort_into_devices
from pvlab.storage.importing._edits import with_edits
from pvlab.storage.importing._reading import read_file


def load_dataset(paths: Paths, **options: Any) -> Dataset:
    request = make_request(**options)
    contents = [with_edits(read_file(path, request.profile), request.overrides) for path in find_files(paths)]
    return sort_into_devices(contents, request.device)
