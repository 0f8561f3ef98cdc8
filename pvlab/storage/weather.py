"""Read a year of weather from an EPW or a TMY3 file."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvlab._model import printable
from pvlab.analysis.matrix import Weather
from pvlab.errors import InputError
from pvlab.storage.importing._formats.decoding import decode
from pvlab.storage.importing._reading import file_bytes

__all__ = ["read_weather"]

_HOURS = (8760, 8784)  # of a year, and of a leap year
_MOST_BYTES = 10_000_000  # a year takes under two
# What the earth can have. Both formats mark a missing reading with a number outside these.
_RANGES = {"ghi": (0, 1500), "dni": (0, 1500), "dhi": (0, 1500), "temp_air": (-90, 65), "wind_speed": (0, 80)}
_NAMES = ("global irradiance", "direct irradiance", "diffuse irradiance", "air temperature", "wind speed")
_MOST_MISSING = 48  # hours; so few are bridged without harm to a year's sum
_MOST_AT_NIGHT = 0.01  # of the light, while the sun is well below the horizon
_REMEDY = "Give an hourly EPW or TMY3 file of a whole year, as it was downloaded."


def read_weather(path: str | Path) -> Weather:
    """A year of hourly weather. The file's content tells its format, whatever its name.

    Parameters
    ----------
    path
        An EPW or a TMY3 file.
    """
    try:
        raw = file_bytes(Path(path))
        if len(raw) > _MOST_BYTES:
            raise InputError(f"it is too large for a year of hours. {_REMEDY}")
        return _checked(*_parsed(decode(raw)[0]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _parsed(text: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """With each row at the middle of its hour. pvlib gets the text, as it would fetch a path like an address."""
    from pvlib import iotools

    is_epw = text[:20].upper().startswith("LOCATION,")
    if not is_epw and "Date (MM/DD/YYYY)" not in text[:1000]:
        raise InputError(f"it is neither EPW nor TMY3. {_REMEDY}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of mixed types in columns that are not used
            table, about = (iotools.read_epw if is_epw else iotools.read_tmy3)(io.StringIO(text))
        table.index += pd.Timedelta(minutes=30 if is_epw else -30)  # pvlib labels one by its start, one by its end
        return table[list(_RANGES)].apply(pd.to_numeric, errors="coerce"), about
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"it is a damaged {'EPW' if is_epw else 'TMY3'} file. {_REMEDY}") from error


def _checked(table: pd.DataFrame, about: dict[str, Any]) -> Weather:
    from pvlib.solarposition import get_solarposition

    times = pd.DatetimeIndex(table.index)
    hours = len(set(zip(times.month, times.day, times.hour, strict=True)))
    if len(table) not in _HOURS or hours < _HOURS[0] - _MOST_MISSING or times.hasnans:
        raise InputError(f"it has {len(table):,} rows for {hours:,} different hours, and a year has 8,760. {_REMEDY}")
    latitude, longitude = about["latitude"], about["longitude"]
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError(f"its place is at {latitude:g}° north and {longitude:g}° east. Check its first line.")
    columns = []
    for (key, (low, high)), name in zip(_RANGES.items(), _NAMES, strict=True):
        values = table[key].to_numpy(dtype=float)
        good = np.flatnonzero((values >= low) & (values <= high))
        if len(values) - len(good) > _MOST_MISSING:
            raise InputError(f"its {name} is missing or impossible in {len(values) - len(good):,} hours. {_REMEDY}")
        columns.append(np.interp(np.arange(len(values)), good, values[good]))
    is_night = get_solarposition(times, latitude, longitude)["elevation"].to_numpy() < -10
    if columns[0][is_night].sum() > _MOST_AT_NIGHT * columns[0].sum():
        raise InputError("it has sunshine at night. Check the place and the time zone in its first line.")
    place = printable(str(about.get("city") or about.get("Name") or "")).strip('" ')[:80]
    return Weather(place, latitude, longitude, times, *columns)
