"""pvlab's own small files: where locks, rescue copies and choices are kept, and how settings are replaced."""

import os
from pathlib import Path

import platformdirs


def home_folder(name: str) -> Path:
    """A folder on this computer's own disk, made if need be. PVLAB_HOME moves it."""
    folder = Path(os.environ.get("PVLAB_HOME") or platformdirs.user_data_dir("pvlab", appauthor=False)) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def replace_text(path: Path, text: str) -> None:
    """Write a file in one step, so that no reader meets half of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)
