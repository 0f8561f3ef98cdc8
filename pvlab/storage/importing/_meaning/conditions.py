"""A curve's temperature, irradiance and area, from whichever of several places states them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pvlab._advice import Advice, Option
from pvlab.storage.importing._layout.entries import Entry, Notes, Value
from pvlab.storage.importing._profile import ImportProfile
from pvlab.storage.importing._words import vocabulary as words
from pvlab.storage.importing._words.labels import Label, read_label
from pvlab.storage.importing._words.units import CELSIUS, CM2, KELVIN, M2, MM2, MW_CM2, SUNS, W_M2, Unit

_DISAGREE_K = 3.0
_SAME_JSC = 0.1
_HOTTEST_C = 700.0


@dataclass(frozen=True)
class Texts:
    """The free text that may hold a curve's conditions, nearest first, each with what it is."""

    labels: tuple[tuple[str, Label], ...]

    @classmethod
    def around(cls, entry: Entry, sheet: str, path: Path) -> "Texts":
        folder = read_label(path.parent.name)
        return cls(
            (
                ("label", read_label(entry.label)),
                ("label", read_label(Path(entry.text("curve")).name if entry.said("curve") else "")),
                ("sheet name", read_label(sheet)),
                ("file name", read_label(stem_of(path))),
                *(("title", read_label(title)) for title in reversed(entry.block.titles[-3:])),
                # A folder called "dark" says more than one called "dark_room_tests".
                ("folder name", Label(temperatures_c=folder.temperatures_c) if folder.rest else folder),
            )
        )

    def first(self, what: str) -> Any:
        """The nearest text's word on direction, illumination or leg. A title counts only if it says nothing else."""
        labels = [label for kind, label in self.labels if kind != "title" or not label.rest]
        return next(filter(None, (getattr(label, what) for label in labels)), None)


def stem_of(path: Path) -> str:
    """A file's name without its ending. In cell_25.5C the last point starts no ending."""
    return path.name if path.suffix[1:2].isdigit() else path.stem


class _Candidate(NamedTuple):
    celsius: float
    source: str
    origin: str  # column, header or name


def temperature(entry: Entry, texts: Texts, profile: ImportProfile, notes: Notes) -> tuple[float | None, str]:
    """In °C, and where it came from."""
    named = [(kind, label.temperatures_c) for kind, label in texts.labels if label.temperatures_c]
    hints = [celsius for _, temperatures in named for celsius in temperatures]
    ranked: list[_Candidate] = []
    for value in [value for value in entry.said("temperature") if not _is_standard(value)] or entry.said("temperature"):
        heard = Notes() if ranked else notes  # a value that is not used needs no warning
        if value.number is not None and (unit := _temperature_unit(value, hints, profile, heard)):
            ranked.append(_Candidate(round(unit.convert(value.number), 10), value.source, value.origin))
            hints.append(ranked[-1].celsius)
    ranked += [_Candidate(round(temperatures[-1], 10), kind, "name") for kind, temperatures in named]
    # A curve's own label says more than a header that all the curves share.
    ranked.sort(key=lambda found: 0 if found.origin == "column" else 1 if found.source == "label" else 2)
    ranked = [found for found in ranked if profile.temperature_from in (None, found.origin)]
    if not ranked:
        return None, ""
    best = ranked[0]
    if not -273.15 < best.celsius < _HOTTEST_C:
        notes.add(
            "implausible_temperature",
            Advice(
                f"The {best.source} gives {best.celsius:.6g} °C, which was not used. Check ",
                Option("temperature_unit"),
                ".",
            ),
            about=best.source,
        )
        return None, ""
    if any(kind == best.source and len(temperatures) > 1 for kind, temperatures in named):
        notes.add("unit_assumed", f"The {best.source} holds several temperatures. The last was used; check it.")
    if not profile.temperature_from and "temperature" not in profile.columns and entry.points:
        _compare(ranked, notes)
    return best.celsius, best.source


def _is_standard(value: Value) -> bool:
    """True for the 25 °C that a tester corrects to."""
    return bool(value.name.extra & words.CORRECTED) and value.span in ((25, 25), (298.15, 298.15))


def _compare(ranked: list[_Candidate], notes: Notes) -> None:
    best = ranked[0]
    for other in ranked[1:] if best.source != "label" else ():
        if abs(other.celsius - best.celsius) > _DISAGREE_K and other.source not in ("title", "folder name"):
            by_column = Option("column", "NAME", role="temperature")
            option = by_column if other.origin == best.origin else Option("temperature_from", other.origin)
            remedy = "" if other.origin == best.origin != "column" else Advice(" To use that, give ", option, ".")
            notes.add(
                "temperature_disagrees",
                Advice(
                    f"The {best.source} gives {best.celsius:.1f} °C and was used, but the {other.source} gives "
                    f"{other.celsius:.1f} °C.",
                    remedy,
                ),
                about="temperature",
            )
            return


def _temperature_unit(value: Value, hints: list[float], profile: ImportProfile, notes: Notes) -> Unit | None:
    assert value.number is not None
    if unit := profile.unit_of("temperature") or value.unit:
        return unit
    for unit in (CELSIUS, KELVIN):
        if any(abs(unit.convert(value.number) - hint) < 15 for hint in hints):
            return unit
    low, high = value.span
    if high > 200 or high <= 110 or low < 70:
        unit = KELVIN if high > 200 else CELSIUS
        notes.assumed(value.source, unit, Option("temperature_unit"))
        return unit
    notes.add(
        "unit_assumed",
        Advice(
            f"The {value.source} could be in °C or in K, so it was not used. Give ",
            Option("temperature_unit"),
            " C or K.",
        ),
    )
    return None


def irradiance(entry: Entry, texts: Texts, profile: ImportProfile, notes: Notes) -> float | None:
    """In W/m²."""
    values = [value for value in entry.said("irradiance") if value.number is not None]
    values.sort(key=lambda value: (value.origin != "column", value.unit is None))
    named = [(kind, label.irradiance_w_m2) for kind, label in texts.labels if label.irradiance_w_m2 is not None]
    if named and (not values or (named[0][0] == "label" and values[0].origin == "header")):
        return named[0][1]
    if not values:
        return None
    value = values[0]
    assert value.number is not None
    unit = profile.unit_of("irradiance") or value.unit
    if unit is None:
        unit = SUNS if value.span[1] <= 2 else MW_CM2 if value.span[1] <= 150 else W_M2
        if value.number:
            notes.assumed(value.source, unit, Option("irradiance_unit"))
    return round(unit.convert(value.number), 10)


def area(
    entry: Entry, amperes: float | None, volts: float | None, notes: Notes, j_sc: float | None = None
) -> float | None:
    """In cm². With no unit, it is the one that gives the file's Jsc [A/cm²], or else a possible efficiency."""
    for value in entry.said("area"):
        if value.number is None:
            continue
        if value.number <= 0:
            notes.add(
                "implausible_area",
                Advice(f"The {value.source} is {value.text}, so it was not used. Give ", Option("area"), " in cm²."),
                about="area",
            )
            continue
        unit = value.unit
        if unit is None and amperes and j_sc:
            shown = [one for one in (CM2, M2, MM2) if abs(amperes / one.convert(value.number) / j_sc - 1) < _SAME_JSC]
            unit = shown[0] if shown else None
        if unit is None:
            # Isc times Voc is 2 to 60 mW/cm² for any working cell near one sun.
            fitting = [
                unit
                for unit in (CM2, M2, MM2)
                if amperes and volts and 0.001 < amperes * volts / unit.convert(value.number) < 0.07
            ]
            unit = fitting[0] if fitting else CM2
            notes.assumed(value.source, unit, Option("area", "in cm²"))
        return round(unit.convert(value.number), 12)
    return None
