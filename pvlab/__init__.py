"""Measure and analyse the temperature coefficients of solar cells."""

from typing import TYPE_CHECKING, Any

from pvlab._version import __version__
from pvlab.errors import InputError, PvlabError

if TYPE_CHECKING:
    from pvlab._batch.files import analyze

__all__ = ["InputError", "PvlabError", "__version__", "analyze"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `pvlab --help` does not wait for NumPy and SciPy.
    if name == "analyze":
        from importlib import import_module

        return import_module("pvlab._batch.files").analyze
    raise AttributeError(f"module 'pvlab' has no attribute {name!r}")
