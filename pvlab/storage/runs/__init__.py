"""The run file: HDF5, with a journal beside it until the run has ended."""

from pvlab.storage.runs._dataset import load_run
from pvlab.storage.runs._reading import is_run_file

__all__ = ["is_run_file", "load_run"]
