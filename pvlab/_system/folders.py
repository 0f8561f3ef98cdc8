"""Where pvlab keeps its own small files: locks, rescue copies and choices."""

import os
from pathlib import Path

import platformdirs


def home_folder(name: str) -> Path:
    """A folder on this computer's own disk, made if need be. PVLAB_HOME moves it."""
    folder = Path(os.environ.get("PVLAB_HOME") or platformdirs.user_data_dir("pvlab", appauthor=False)) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder
