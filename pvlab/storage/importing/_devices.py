"""Sort the curves of many files into devices.

Mixing two cells gives a believable wrong coefficient, and parting one gives none. So curves join only on
evidence: a name in the file, or file names that differ only in their conditions.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pvlab._advice import Advice, Option
from pvlab._model import Curve, Dataset, Device
from pvlab._model.names import WARNING_TITLES
from pvlab.analysis import Finding
from pvlab.storage.importing._meaning.assembly import Found
from pvlab.storage.importing._meaning.conditions import stem_of
from pvlab.storage.importing._reading import FileContent
from pvlab.storage.importing._words.labels import read_label

_SAME_K = 2.0  # temperatures this close are one step
_NUMBERED_THING = re.compile(r"(?i)(cell|sample|pix|pixel|px|device|dut|module|wafer|(?<![a-z])[a-z])[ _#-]?(\d+)")


@dataclass
class _Group:
    stated_name: str
    folder: tuple[str, ...]
    stem: str
    part: str
    found: list[Found] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    @property
    def steps(self) -> set[int]:
        lit = [item.curve for item in self.found if item.curve.illumination != "dark"]
        return {round(curve.temperature_c / _SAME_K) for curve in lit if curve.temperature_c is not None}

    @property
    def is_series(self) -> bool:
        return max(self.steps, default=0) - min(self.steps, default=0) > 1

    @property
    def name(self) -> str:
        base = self.stated_name or self.stem or (self.folder[-1] if self.folder else "") or "device"
        return f"{base} {self.part}".strip()


def sort_into_devices(contents: Sequence[FileContent], one_device: str | None = None) -> Dataset:
    groups: dict[tuple[object, ...], _Group] = {}
    for content in contents:
        stem = read_label(stem_of(content.path)).rest
        folder = tuple(filter(None, (read_label(part).rest for part in content.path.absolute().parent.parts)))
        for item in content.found:
            key = (one_device, (), "", "") if one_device else (item.stated_name, folder, stem, item.part)
            groups.setdefault(key, _Group(*key)).found.append(item)
    joined = _join_numbered(_join_named([*groups.values()]))
    _hint_if_parted(joined)
    warnings = {str(content.path): content.warnings for content in contents}
    names = _distinct_names(joined)
    devices = tuple(_device(group, name, warnings) for group, name in zip(joined, names, strict=True))
    return Dataset(devices, simulated=any(device.is_simulated for device in devices))


def _merge(groups: list[_Group]) -> _Group:
    return replace(groups[0], found=[item for group in groups for item in group.found], warnings=[])


def _by(groups: list[_Group], keys: Iterable[object]) -> list[list[_Group]]:
    gathered: dict[object, list[_Group]] = defaultdict(list)
    for group, key in zip(groups, keys, strict=True):
        gathered[key].append(group)
    return list(gathered.values())


def _join_named(groups: list[_Group]) -> list[_Group]:
    """Files that state one name are one device, unless each is a series: then nobody changed the name."""
    joined = []
    for alike in _by(groups, [(group.stated_name, group.part) if group.stated_name else id(group) for group in groups]):
        files = [group for group in alike if group.is_series and len({item.curve.source for item in group.found}) > 1]
        joined += alike if len(files) > 1 else [_merge(alike)]
    return joined


def _join_numbered(groups: list[_Group]) -> list[_Group]:
    """iv_001, iv_002, ... at one temperature each, and all different, are one series."""

    def without_numbers(group: _Group) -> object:
        place = "" if group.stated_name else "/".join((*group.folder, group.stem))
        return group.stated_name, re.sub(r"\d+", "", place), re.sub(r"\d+", "", group.part)

    joined = []
    for alike in _by(groups, map(without_numbers, groups)):
        steps = [min(group.steps) for group in alike if group.steps]
        is_series = len(steps) > 1 and max(steps) - min(steps) > 2 and not any(group.is_series for group in alike)
        names = [f"{group.stem} {group.part}".strip() for group in alike]
        # In cell1 and cell2 the number may name the cell; in cellA_001 and cellA_002 it cannot.
        identities = {tuple(_NUMBERED_THING.findall(name)) for name in names}
        in_names = any(item.curve.temperature_source in ("file name", "label") for item in alike[0].found)
        if not is_series or (len(identities) > 1 and (in_names or len(set(steps)) < max(len(steps), 3))):
            joined += alike
            continue
        merged = _merge(alike)
        stem, part = (_common([getattr(group, what) for group in alike]) for what in ("stem", "part"))
        merged = replace(merged, stem=stem, part=part)
        if len(identities) > 1 or len(set(steps)) < 0.6 * len(steps):
            message = (
                f"{names[0]!r}, {names[1]!r} and the others differ only in a number and are at different temperatures, "
                "so they were taken as one device. If they are different cells, analyze them one at a time."
            )
            merged.warnings.append(Finding("devices_joined", message))
        joined.append(merged)
    return joined


def _common(names: list[str]) -> str:
    """What numbered names share, such as "iv" of iv_001 and iv_002."""
    pieces = zip(*(re.split(r"(\d+)", name) for name in names), strict=False)
    return "".join(same[0] for same in pieces if len(set(same)) == 1).strip(" _-.")


def _hint_if_parted(groups: list[_Group]) -> None:
    steps = [min(group.steps) for group in groups if group.steps]
    if len(set(steps)) > 1 and max(steps) - min(steps) > 4 and not any(group.is_series for group in groups):
        message = Advice(
            f"The curves have {len(groups)} different names and one temperature each, so they were kept apart. "
            "If they are one device, give ",
            Option("device", "NAME"),
            ".",
        )
        groups[0].warnings.append(Finding("devices_parted", message))


def _distinct_names(groups: list[_Group]) -> list[str]:
    names = [group.name for group in groups]
    for longer in (
        lambda group: f"{group.name} ({group.stem})" if group.stated_name else group.name,
        lambda group: "/".join((*group.folder[-1:], group.name)),
    ):
        counts = Counter(names)
        names = [longer(group) if counts[name] > 1 else name for group, name in zip(groups, names, strict=True)]
    return names


def _device(group: _Group, name: str, warnings: dict[str, tuple[Finding, ...]]) -> Device:
    sources = list(dict.fromkeys(item.curve.source for item in group.found))
    files: dict[Finding, list[str]] = defaultdict(list)
    for source in sources:
        for finding in warnings[source]:
            files[finding].append(Path(source).name)
    findings = [
        Finding(
            finding.code,
            Advice(f"{names[0]}{f' and {len(names) - 1} more' if len(names) > 1 else ''}: ", finding.message),
        )
        for finding, names in files.items()
    ]
    findings += [
        Finding(
            code, f"The data that this was exported from warned: {WARNING_TITLES[code]}. See their report for more."
        )
        for code in dict.fromkeys(code for item in group.found for code in item.warned)
    ]
    reference = [item.reference_temperature_c for item in group.found if item.reference_temperature_c is not None]
    return Device(
        name,
        _without_repeats([item.curve for item in group.found]),
        technology=next((item.technology for item in group.found if item.technology), None),
        cells_in_series=next((item.cells_in_series for item in group.found if item.cells_in_series), None),
        reference_temperature_c=reference[0] if reference else 25.0,
        details={key: text for item in group.found for key, text in item.details.items()},
        warnings=(*findings, *group.warnings),
        log=tuple(dict.fromkeys(entry for item in group.found for entry in item.log)),
    )


def _without_repeats(curves: list[Curve]) -> tuple[Curve, ...]:
    """A table row that sums up one of the sweeps is no second measurement: it becomes that sweep's stated result."""
    sweeps: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for place, curve in enumerate(curves):
        if curve.voltage.size:
            sweeps[_step(curve)].append(place)
    kept: dict[int, Curve] = dict(enumerate(curves))
    for place, row in enumerate(curves if sweeps else ()):
        matches = [] if row.voltage.size else sweeps[_step(row)]
        fitting = [other for other in matches[:20] if _agree(row, curves[other])]
        if fitting:
            matches.remove(fitting[0])
            sweep = curves[fitting[0]]
            stated = (
                row.stated
                if row.current_unit == sweep.current_unit
                else {key: size for key, size in row.stated.items() if key[0] in "vf"}
            )
            kept[fitting[0]] = replace(sweep, stated=sweep.stated or stated, area_cm2=sweep.area_cm2 or row.area_cm2)
            del kept[place]
    return tuple(kept.values())


def _step(curve: Curve) -> tuple[object, ...]:
    return (curve.illumination == "dark", curve.label if curve.temperature_c is None else round(curve.temperature_c))


def _agree(row: Curve, sweep: Curve) -> bool:
    if row.direction and sweep.direction and row.direction != sweep.direction:
        return False
    return (
        not (row.irradiance_w_m2 and sweep.irradiance_w_m2)
        or abs(row.irradiance_w_m2 / sweep.irradiance_w_m2 - 1) < 0.02
    )
