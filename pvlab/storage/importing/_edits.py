"""A reviewer's edits and a user's overrides, made to one imported file."""

from dataclasses import replace

from pvlab._advice import Option, remedies_in
from pvlab._model import Dataset, Device
from pvlab.storage._overrides import Overrides, apply_overrides
from pvlab.storage.importing._reading import FileContent
from pvlab.storage.review import apply_review


def with_edits(content: FileContent, overrides: Overrides) -> FileContent:
    """Make the review's edits and the user's overrides, device by device, before the files are mixed."""
    places: dict[tuple[str, str], list[int]] = {}
    for place, item in enumerate(content.found):
        places.setdefault((item.stated_name, item.part), []).append(place)
    before = Dataset(tuple(Device("", tuple(content.found[place].curve for place in own)) for own in places.values()))
    after = apply_overrides(apply_review(before, content.path), overrides)
    if after is before:
        return content
    found = list(content.found)
    for own, device in zip(places.values(), after.devices, strict=True):
        for place, curve in zip(own, device.curves, strict=True):
            found[place] = replace(
                found[place],
                curve=curve,
                technology=device.technology or found[place].technology,
                cells_in_series=device.cells_in_series or found[place].cells_in_series,
                details={**found[place].details, **device.details},
                log=device.log,
            )
    # An assumption about a value that has been replaced no longer matters.
    options = {
        ("area",): overrides.area_cm2,
        ("temperature", "temperature_unit", "temperature_from"): overrides.temperature_c,
        ("irradiance", "irradiance_unit"): overrides.irradiance_w_m2,
    }
    settled = {name for names, value in options.items() if value is not None for name in names}
    warnings = [finding for finding in content.warnings if not settled & _options_in(finding.message)]
    warnings += [finding for device in after.devices for finding in device.warnings]
    return FileContent(content.path, tuple(found), tuple(dict.fromkeys(warnings)))


def _options_in(message: str) -> set[str]:
    return {remedy.name for remedy in remedies_in(message) if isinstance(remedy, Option)}
