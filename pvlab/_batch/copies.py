"""Know an export of a run by its numbers, so that it is not counted as another cell beside that run."""

from collections.abc import Iterable
from dataclasses import replace

from pvlab._model import Curve
from pvlab.analysis import DeviceResult
from pvlab.storage.importing._reading import FileContent

_FIGURES = 9  # an export keeps 15, and no two measurements agree to so many


def marks_of(devices: Iterable[DeviceResult]) -> set[int]:
    """What is left of each curve in any export: its readings, and its key points."""
    marks = set()
    for result in (result for device in devices for result in device.curves):
        marks |= {_of_readings(result.curve), _mark(result.v_oc, result.v_mp, result.ff)}
    return {mark for mark in marks if mark is not None}


def without_copies(content: FileContent, marks: set[int]) -> FileContent:
    """A file may hold several devices. Those that repeat a marked curve go, with their dark and empty rows."""
    copied = {(item.stated_name, item.part) for item in content.found if _of_curve(item.curve) in marks}
    return replace(content, found=tuple(item for item in content.found if (item.stated_name, item.part) not in copied))


def _of_curve(curve: Curve) -> int | None:
    return _of_readings(curve) or _mark(*(curve.stated.get(name) for name in ("v_oc", "v_mp", "ff")))


def _of_readings(curve: Curve) -> int | None:
    return _mark(float(curve.voltage[-1]), *curve.current[[0, -1]].tolist()) if curve.voltage.size else None


def _mark(*values: float | None) -> int | None:
    return None if None in values else hash(tuple(float(f"{value:.{_FIGURES}g}") for value in values))
