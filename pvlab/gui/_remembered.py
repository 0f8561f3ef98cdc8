"""The last choices and layout. They are read before the window shows, and written whenever they change."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from pvlab._system.folders import home_folder
from pvlab.config import Recipe
from pvlab.config._toml_files import load_toml, save_toml
from pvlab.config.fields import Table, option
from pvlab.config.recipe import Technology
from pvlab.errors import InputError

WATCHABLE_SPEED = 10.0


class Simulator(Table):
    cell: Literal["auto", Technology] = option(
        "auto", "Simulated cell", "auto: the sample's technology, or else silicon.", basic=True
    )
    speed: float | None = option(None, "Speed", "Empty: as fast as it can go.", unit="× real time", basic=True, gt=0)


class Telling(Table):
    sound: bool = option(False, "Play a sound", "")
    desktop: bool = option(False, "Show a notice on the desktop", "")
    message: bool = option(False, "Send a message to this address", "")


class Remembered(BaseModel):
    format_version: Literal[1] = 1
    recipe: Recipe = Recipe()
    bench_path: Path | None = None
    uses_bench_file: bool = False
    simulator: Simulator = Simulator(speed=WATCHABLE_SPEED)
    folder: Path | None = None  # None until one is chosen: the folder that pvlab was started in
    history_folder: Path | None = None  # None: the one that runs are saved in
    writes_outputs: bool = False
    telling: Telling = Telling()
    theme: Literal["system", "light", "dark"] = "system"
    shows_advanced: bool = False
    geometry: str = ""  # Qt's own record, in hexadecimal
    dividers: dict[str, list[int]] = {}


def recall() -> Remembered:
    """What was remembered. A missing or damaged file only costs the last choices."""
    try:
        return load_toml(_path(), Remembered)
    except (InputError, OSError):
        return Remembered()


def remember(choices: Remembered) -> None:
    with suppress(ValueError, OSError):
        save_toml(_path(), choices)


def _path() -> Path:
    return home_folder("window") / "choices.toml"
