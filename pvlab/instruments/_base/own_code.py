"""Loads a class that a bench file names."""

import sys
from importlib import import_module
from typing import Any

from pvlab._system.folders import home_folder
from pvlab.errors import InputError


def load_class(name: str, key: str) -> Any:
    """`name` reads module:Class. `key` says where in the bench file it stands."""
    module, class_name = name.split(":")
    folder = str(home_folder("drivers"))
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        return getattr(import_module(module), class_name)
    except Exception as error:  # a lab's own module may fail in any way
        raise InputError(
            f"{key} {name} cannot be loaded: {error}. Check its spelling, install its module, or put it in {folder}."
        ) from error
