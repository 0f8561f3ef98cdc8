"""Results as NeXus NXiv_temp: one entry for each device."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import Floats
from pvlab._version import __version__
from pvlab.analysis import CurveResult, DeviceResult, Results
from pvlab.errors import InputError
from pvlab.storage.exporting import _tables as tables
from pvlab.storage.exporting._sheets import clean
from pvlab.storage.importing._formats.nexus import TABLES

DEFINITIONS_VERSION = "v2026.01"
_GRID_POINTS = 201
_ATOMS = {"perc": "Si", "hjt": "Si", "asi": "Si, H", "gaas": "Ga, As", "cdte": "Cd, Te", "cigs": "Cu, In, Ga, Se"}


def write_nexus(results: Results, path: Path) -> None:
    measured = [
        device for device in results.devices if device.curves
    ] or results.devices  # a dropped cell may have none
    results = replace(results, devices=tuple(measured))
    plottable = {device: _plottable(device) for device in results.devices}
    for device, sweeps in plottable.items():
        if not sweeps:
            raise InputError(
                f"NXiv_temp needs I-V sweeps in amperes with their temperature, and {device.name!r} has none. ",
                Advice("Give what is missing with ", Option("temperature"), ", ", Option("area"), " or "),
                Advice(Option("current_unit"), ", or export to .csv or .xlsx."),
            )
    with h5py.File(path, "w") as file:
        for number, (device, simulated) in enumerate(tables.with_origins(results), 1):
            own, sweeps = replace(results, devices=(device,), simulated=simulated), plottable[device]
            name = "entry" if len(plottable) == 1 else f"entry{number:0{len(str(len(plottable)))}d}"
            _write_entry(_group(file, name, "NXentry", default="data"), own, sweeps)
            if number == 1:
                file.attrs.update({"NX_class": "NXroot", "default": name, "creator": f"pvlab {__version__}"})


def _plottable(device: DeviceResult) -> list[CurveResult]:
    return [
        result
        for result in device.curves
        if result.voltage.size > 1 and result.current_unit == "A" and result.temperature_c is not None
    ]


def _group(parent: h5py.Group, name: str, nx_class: str, **attributes: Any) -> h5py.Group:
    group = parent.create_group(name, track_order=True)
    group.attrs.update({"NX_class": nx_class, **attributes})
    return group


def _field(parent: h5py.Group, name: str, value: Any, **attributes: Any) -> None:
    parent.create_dataset(name, data=clean(value) if isinstance(value, str) else value).attrs.update(attributes)


def _write_entry(entry: h5py.Group, results: Results, sweeps: list[CurveResult]) -> None:
    (device,) = results.devices
    kind = "SIMULATED I-V sweeps" if results.simulated else "I-V sweeps"
    _field(entry, "definition", "NXiv_temp", version=DEFINITIONS_VERSION)
    _field(entry, "title", f"{kind} of {device.name}")
    described = "".join(f" {key}: {text}." for key, text in tables.settings(device).items())
    _field(entry, "experiment_description", f"{kind} against temperature; generated current is positive.{described}")
    # The definition asks for the program's address; pvlab is installed from a lab's own copy and has none.
    _field(_group(entry, "process", "NXprocess"), "program", "pvlab", version=__version__, program_url="none")
    _field(_group(entry, "user", "NXuser"), "name", device.device.details.get("Operator") or "not recorded")
    if atoms := _ATOMS.get(device.device.technology or ""):  # the group is only valid with its atoms
        sample = _group(entry, "sample", "NXsample")
        _field(sample, "name", device.name)
        _field(sample, "atom_types", atoms)
    environment = _group(_group(entry, "instrument", "NXinstrument"), "environment", "NXenvironment")
    for name, unit, parts in (
        ("voltage_controller", "V", [sweep.voltage for sweep in sweeps]),
        ("temperature_controller", "degC", [np.full(sweep.voltage.size, sweep.temperature_c) for sweep in sweeps]),
        ("current_sensor", "A", [sweep.current for sweep in sweeps]),
    ):
        _field(_group(environment, name, "NXsensor"), "value", np.concatenate(parts).astype(float), units=unit)
    _write_view(_group(entry, "data", "NXdata", signal="current", axes=["temperature", "voltage"]), device, sweeps)
    collection = _group(entry, TABLES, "NXcollection")
    collection.attrs["format_version"] = tables.FORMAT_VERSION
    for table in (
        tables.key_points(results),
        tables.coefficients(results),
        tables.curves(results),
        tables.about(results),
        *tables.tracking(results),
    ):
        _write_table(_group(collection, table.title.lower().replace(" ", "_"), "NXcollection"), table)


def _write_view(data: h5py.Group, device: DeviceResult, sweeps: list[CurveResult]) -> None:
    """The definition's table of current against temperature and voltage: one light level, on one grid."""
    fit = device.main_fit
    fitted = (
        [device.curves[places[0]] for found in list(fit.coefficients.values())[:1] for places in found.point_curves]
        if fit
        else []
    )
    shown = sorted([sweep for sweep in fitted if sweep in sweeps] or sweeps, key=lambda sweep: sweep.temperature_c or 0)
    grid = np.linspace(
        min(sweep.voltage[0] for sweep in shown), max(sweep.voltage[-1] for sweep in shown), _GRID_POINTS
    )
    current: Floats = np.array(
        [np.interp(grid, sweep.voltage, sweep.current, left=np.nan, right=np.nan) for sweep in shown]
    )
    _field(data, "temperature", np.array([sweep.temperature_c for sweep in shown], dtype=float), units="degC")
    _field(data, "voltage", grid, units="V")
    _field(data, "current", current, units="A")
    data.attrs.update({"temperature_indices": np.uint32(0), "voltage_indices": np.uint32(1)})


def _write_table(group: h5py.Group, table: tables.ExportTable) -> None:
    for (name, unit), cells in zip(table.headings, zip(*table.rows, strict=True), strict=False):
        values = [clean(cell) for cell in cells]
        if any(isinstance(value, str) for value in values):
            array = np.array(["" if value is None else str(value) for value in values], dtype=h5py.string_dtype())
        else:
            array = np.array(values, dtype=int if all(isinstance(value, int) for value in values) else float)
        name = name.replace(" ", "_") + ("_unscaled" if name in group else "")
        _field(group, name, array, **({"units": unit} if unit else {}))
