"""The options of `pvlab.analyze`, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from pvlab._advice import Option
from pvlab.analysis._options import AnalysisOptions
from pvlab.config.bench import load_uncertainty
from pvlab.config.recipe import TECHNOLOGIES
from pvlab.errors import InputError
from pvlab.storage._overrides import Overrides
from pvlab.storage.importing import ImportProfile
from pvlab.storage.importing._profile import make_profile

_WITH_UNITS = {"reference_temperature": "reference_temperature_c", "isc_coefficient": "isc_coefficient_ppm_per_k"}


@dataclass(frozen=True)
class Request:
    """The options of `analyze`, checked and sorted by the stage that uses them."""

    profile: ImportProfile
    overrides: Overrides
    analysis: AnalysisOptions
    device: str | None = None
    workers: int | None = None


def make_request(**options: Any) -> Request:
    """Check the keywords of `analyze`."""
    given = {name: value for name, value in options.items() if value is not None}
    _check_numbers(given)
    technology = given.pop("technology", None)
    if technology is not None and (technology := str(technology).lower()) not in TECHNOLOGIES:
        raise InputError(Option("technology"), f" {technology!r} is not known. Give one of {', '.join(TECHNOLOGIES)}.")
    overrides = Overrides(
        area_cm2=given.pop("area", None),
        temperature_c=given.pop("temperature", None),
        irradiance_w_m2=given.pop("irradiance", None),
        cells_in_series=given.pop("cells_in_series", None),
        technology=technology,
    )
    if isinstance(given.get("uncertainty"), str | Path):
        given["uncertainty"] = load_uncertainty(given["uncertainty"])
    given = {_WITH_UNITS.get(name, name): value for name, value in given.items()}
    analysis = AnalysisOptions(
        **{item.name: given.pop(item.name) for item in fields(AnalysisOptions) if item.name in given}
    )
    device, workers = given.pop("device", None), given.pop("workers", None)
    return Request(make_profile(**given), overrides, analysis, device, workers)


def _check_numbers(given: Mapping[str, Any]) -> None:
    for names, least, is_whole, words in (
        (("area", "irradiance"), 0, False, "a number above 0"),
        (("cells_in_series", "workers"), 0, True, "a whole number from 1"),
        (("temperature", "reference_temperature"), -273.15, False, "in °C, above -273.15"),
    ):
        for name in given.keys() & names:
            value = given[name]
            is_number = not isinstance(value, str) and math.isfinite(value)
            if not is_number or value <= least or (is_whole and value != int(value)):
                raise InputError(Option(name), f" is {value!r}, but must be {words}.")
