"""Measure and analyse the temperature coefficients of solar cells."""

from typing import TYPE_CHECKING, Any

from pvlab.errors import InputError, PvlabError

if TYPE_CHECKING:
    from pvlab._analyze import analyze

__version__ = "0.1.0"
__all__ = ["InputError", "PvlabError", "__version__", "analyze"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `pvlab --help` does not wait for NumPy and SciPy.
    if name == "analyze":
        from importlib import import_module

        return import_module("pvlab._analyze").analyze
    raise AttributeError(f"module 'pvlab' has no attribute {name!r}")
