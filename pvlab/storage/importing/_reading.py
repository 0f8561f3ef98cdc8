"""Read one file of any kind into curves."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from pvlab._advice import Advice, Option
from pvlab.analysis import Finding
from pvlab.storage.importing._formats import limits, other_workbooks
from pvlab.storage.importing._formats.decoding import decode
from pvlab.storage.importing._formats.delimited import read_delimited
from pvlab.storage.importing._formats.grid import Grid
from pvlab.storage.importing._formats.hdf5 import read_hdf5
from pvlab.storage.importing._formats.json_files import looks_like_json, read_json
from pvlab.storage.importing._formats.limits import NoData, Unreadable
from pvlab.storage.importing._formats.workbook import read_workbook
from pvlab.storage.importing._layout.entries import Notes
from pvlab.storage.importing._layout.metadata import Fact
from pvlab.storage.importing._layout.sheets import Sheet, give_facts, read_listed_results, read_sheet
from pvlab.storage.importing._meaning.assembly import Found, Place, assemble
from pvlab.storage.importing._meaning.electrical import settle_current_units
from pvlab.storage.importing._profile import ImportProfile
from pvlab.storage.importing._refusals import columns_seen, why_not
from pvlab.storage.importing._words.labels import read_label

_PLAIN_SHEET = re.compile(
    r"(?i)((sheet|tabelle|feuil|hoja|foglio|blad|data|entry|curves?|key points|results?|summary) ?\d*)?"
)
_OTHER_FORMATS = {
    b"%PDF": "a PDF document. Give the data file that it was made from",
    b"\x1f\x8b": "a gzip archive. Unpack it first",
}


@dataclass
class Trace:
    """How far the reading got, for `explain_file`. It is filled in even if the file is then refused."""

    kind: str = ""
    encoding: str = ""
    grids: list[Grid] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)


@dataclass(frozen=True)
class FileContent:
    path: Path
    found: tuple[Found, ...]
    warnings: tuple[Finding, ...]


def read_file(path: Path, profile: ImportProfile) -> FileContent:
    """The curves and table rows in a text file, a workbook, JSON or HDF5."""
    try:
        return read_content(path, profile, Trace())
    except Unreadable as error:
        raise type(error)(f"{path}: ", Advice(str(error))) from error


def read_grids(path: Path, profile: ImportProfile, trace: Trace) -> list[Grid]:
    raw = file_bytes(path)
    for start, what in _OTHER_FORMATS.items():
        if raw.startswith(start):
            raise Unreadable(f"it is {what}.")
    if kind := other_workbooks.kind_of(raw):
        trace.kind, grids = f"{kind} workbook", other_workbooks.read(raw, kind, decimal=profile.decimal)
    elif raw.startswith(b"PK\x03\x04"):
        trace.kind, grids = "xlsx workbook", read_workbook(raw, decimal=profile.decimal)
    elif raw.startswith(b"\x89HDF"):
        trace.kind, grids = read_hdf5(raw)
    else:
        text, trace.encoding = decode(raw, profile.encoding)
        del raw
        if looks_like_json(text):
            trace.kind, grids = "JSON", [read_json(text)]
        else:
            trace.kind, grids = "text", [read_delimited(text, separator=profile.separator, decimal=profile.decimal)]
    trace.grids = grids
    return grids


def file_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():  # a pipe or a device would never end
            raise Unreadable("there is no such file. Check the path.")
        limits.check(path.stat().st_size, limits.FILE_BYTES, "bytes")
        raw = path.read_bytes()
    except OSError as error:
        raise Unreadable(
            f"it cannot be read ({error.strerror}). Close any program that holds it, and check your rights."
        ) from error
    if not raw.strip():
        raise NoData("it is empty. Check that the measurement was saved.")
    return raw


def read_content(path: Path, profile: ImportProfile, trace: Trace) -> FileContent:
    notes = Notes()
    sheets = trace.sheets = [read_sheet(grid, profile, notes) for grid in read_grids(path, profile, trace)]
    if len(sheets) == 1 and not sheets[0].blocks and not sheets[0].entries:
        read_listed_results(sheets[0])
    with_data = [sheet for sheet in sheets if sheet.entries]
    if missing := profile.columns.keys() - {"ignore"} - {role for sheet in sheets for role in sheet.chosen_roles}:
        role = min(missing)
        raise Unreadable(
            f"it has no column {profile.columns[role]!r} for {role}. {columns_seen(sheets)} Check ",
            Option("column"),
            ".",
        )
    if not with_data:
        raise NoData(why_not(sheets))
    limits.check(sum(len(sheet.entries) for sheet in sheets), limits.CURVES, "curves")
    general = [fact for sheet in sheets for fact in sheet.facts]
    found: list[Found] = []
    for sheet in with_data:
        place = Place(path, sheet.grid.sheet, profile, notes)
        found += _assemble_sheet(sheet, place, general, len(found), is_alone=len(with_data) == 1)
    curves_of = Counter((item.stated_name, item.part) for item in found)
    limits.check(sum(curves > 1 for curves in curves_of.values()), limits.DEVICES, "devices")
    return FileContent(path, tuple(found), notes.findings)


def _assemble_sheet(sheet: Sheet, place: Place, general: list[Fact], first_index: int, is_alone: bool) -> list[Found]:
    # A sheet of settings speaks for the others, but one temperature cannot be that of several sheets.
    wanted = {"area", "irradiance", "device", *(["temperature"] if is_alone else [])}
    wanted -= {value.name.role for entry in sheet.entries for value in entry.values}
    give_facts(sheet.entries, [fact for fact in general if fact.role in wanted])
    settle_current_units(sheet.entries, place.profile, place.notes)
    is_measured = [
        not entry.points and any("measured" in value.name.extra for value in entry.said("temperature"))
        for entry in sheet.entries
    ]
    found = []
    for index, entry in enumerate(sheet.entries, first_index):
        found.append(assemble(entry, index, place))
        entry.values = []  # the next curve takes their memory
    found = _preferring_measured(_without_own_temperature(found), is_measured)
    return _with_parts(found, "" if is_alone else place.sheet)


def _without_own_temperature(found: list[Found]) -> list[Found]:
    """A_25C and A_45C are one sample, if each was measured at the temperature in its name."""
    is_own: dict[str, bool] = {}
    for item in found:
        celsius, named = item.curve.temperature_c, read_label(item.stated_name).temperatures_c
        fits = celsius is not None and any(abs(celsius - other) < 6 for other in named)
        is_own[item.stated_name] = is_own.get(item.stated_name, True) and fits
    return [
        replace(item, stated_name=read_label(item.stated_name).rest) if is_own[item.stated_name] else item
        for item in found
    ]


def _with_parts(found: list[Found], sheet: str) -> list[Found]:
    """Add what tells each curve's device from the others in the file."""
    sheet = read_label(sheet).rest
    sheet = "" if _PLAIN_SHEET.fullmatch(sheet) else sheet
    rests = [
        read_label(re.sub(r"\.[A-Za-z]{2,4}$", "", re.split(r"[\\]", item.curve.label)[-1])).rest for item in found
    ]
    # Numbers alone count sweeps; they name no device.
    rests = [rest if re.search(r"[^\W\d_]", rest) else "" for rest in rests]
    names_tell = len({item.stated_name for item in found}) > 1
    if len(set(rests)) == 1 or names_tell:
        rests = [""] * len(found)
    return [
        replace(item, part=" ".join(filter(None, ("" if item.stated_name else sheet, rest))))
        for item, rest in zip(found, rests, strict=True)
    ]


def _preferring_measured(found: list[Found], is_measured: list[bool]) -> list[Found]:
    """Where one table has measured temperatures and another nominal ones, fit only the first at that irradiance.

    Labs make the second from the first, so fitting both would count the same readings twice.
    """
    covered = {
        (item.stated_name, item.curve.irradiance_w_m2)
        for item, measured in zip(found, is_measured, strict=True)
        if measured
    }
    reason = "another table in the sheet has measured temperatures at this irradiance"
    return [
        replace(item, curve=replace(item.curve, excluded_reason=reason))
        if not measured
        and not item.curve.voltage.size
        and (item.stated_name, item.curve.irradiance_w_m2) in covered
        and (item.curve.temperature_c or 0.0).is_integer()
        else item
        for item, measured in zip(found, is_measured, strict=True)
    ]
