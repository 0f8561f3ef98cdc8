"""Write a run's records as HDF5, laid out so that NeXus viewers plot them by themselves."""

import io
import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pvlab._model import records

FORMAT_NAME = "pvlab run"
# Stored as plain bytes near the start of the file, so that it can be found even in a torn one.
RUN_ID_PREFIX = b"pvlab-run-id:"
_METADATA_CACHE_BYTES = 128 * 1024
_UNITS = {
    "time": "s",
    "fit_time": "s",
    "repeat_time": "s",
    "repeat_current": "A",
    "wavelength_nm": "nm",
    "voltage": "V",
    "fit_voltage": "V",
    "v_oc": "V",
    "current": "A",
    "i_sc": "A",
    "irradiance": "W/m^2",
    "plate_temperature": "degC",
    "set_point": "degC",
}
_SIGNAL_AND_AXIS: dict[type, tuple[str, str]] = {
    records.SweepRecord: ("current", "voltage"),
    records.TransientRecord: ("voltage", "time"),
    records.HeatingTest: ("voltage", "time"),
    records.TrackPart: ("current", "time"),
    records.SunsVoc: ("v_oc", "irradiance"),
    records.LogPart: ("plate_temperature", "time"),
}


class _QuietFile(io.FileIO):
    """Keeps write errors from the HDF5 library, which can crash on them, for the caller to raise."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        done = 0
        try:
            while done < len(view) and self.error is None:
                done += super().write(view[done:])
        except OSError as error:
            self.error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


class Hdf5Writer:
    """One group for each record and no resizable dataset: such a file best survives a kill."""

    def __init__(self, path: Path) -> None:
        self._raw = _QuietFile(path, "x+")
        self._file = h5py.File(self._raw, "w")
        # Each flush walks the whole metadata cache. Held small, it keeps the last sweep as quick as the first.
        cache = self._file.id.get_mdc_config()
        cache.set_initial_size = True
        cache.min_size = cache.initial_size = cache.max_size = _METADATA_CACHE_BYTES
        self._file.id.set_mdc_config(cache)
        self._counts: Counter[str] = Counter()
        self._log: list[records.LogPart] = []

    def add(self, stored: list[records.Record]) -> None:
        for record in stored:
            if self._raw.error is None:
                self._add(record)
        self._file.flush()
        if self._raw.error is not None:
            raise self._raw.error

    def close(self) -> None:
        """Join the time log into one, and return once the disk holds the file."""
        try:
            if self._log and self._raw.error is None:
                entry = self._file["entry"]
                _write_group(entry.create_group("log"), records.joined_log(self._log))
                del entry["log_parts"]
            self._file.close()
            os.fsync(self._raw.fileno())
        finally:
            self._raw.close()
        if self._raw.error is not None:
            raise self._raw.error

    def _add(self, record: records.Record) -> None:
        if isinstance(record, records.Header):
            self._add_header(record)
            return
        entry, kind = self._file["entry"], records.KIND_NAMES[type(record)]
        if not self._counts[kind]:
            _new_group(entry, kind, "NXcollection")
        self._counts[kind] += 1
        group = entry[kind].create_group(f"{self._counts[kind]:04d}")
        _write_group(group, record)
        if isinstance(record, records.LogPart):
            self._log.append(record)
        elif isinstance(record, records.SweepRecord) and "data" not in entry:
            entry["data"] = h5py.SoftLink(group.name)
            entry.attrs["default"] = "data"
        elif isinstance(record, records.Start):
            entry.attrs.update(status="incomplete", simulated=record.simulated)
            instrument = entry["instrument"]
            instrument.attrs.update({role: _storable(text) for role, text in json.loads(record.identities).items()})
        elif isinstance(record, records.End):
            entry.attrs.update(status=record.status, end_time=record.utc)

    def _add_header(self, header: records.Header) -> None:
        root = self._file
        root.attrs["run_id"] = np.bytes_(RUN_ID_PREFIX + header.run_id.encode())
        root.attrs.update(NX_class="NXroot", default="entry", format=FORMAT_NAME, format_version=header.format_version)
        entry = _new_group(root, "entry", "NXentry")
        entry.attrs["status"] = "incomplete"
        entry["title"] = _storable(header.sample)
        entry["start_time"] = header.utc
        entry["program_name"] = "pvlab"
        entry["program_name"].attrs["version"] = header.program_version
        _new_group(entry, "sample", "NXsample")["name"] = _storable(header.sample)
        _new_group(entry, "instrument", "NXinstrument")
        _write_group(entry.create_group("header"), header)


def write_whole(path: Path, stored: list[records.Record]) -> None:
    """Write a new file in one go."""
    writer = Hdf5Writer(path)
    try:
        writer.add(stored)
    finally:
        writer.close()


def _new_group(parent: h5py.Group, name: str, nexus_class: str) -> h5py.Group:
    group = parent.create_group(name)
    group.attrs["NX_class"] = nexus_class
    return group


def _storable(value: Any) -> Any:
    """HDF5 text cannot hold a NUL or a lone surrogate, which a garbled reply may."""
    return value.replace("\0", "?").encode(errors="replace").decode() if isinstance(value, str) else value


def _write_group(group: h5py.Group, record: records.Record) -> None:
    values, arrays = records.split(record)
    group.attrs.update({name: _storable(value) for name, value in values.items()})
    for name, array in arrays.items():
        dataset = group.create_dataset(name, data=array)
        if name in _UNITS:
            dataset.attrs["units"] = _UNITS[name]
    if type(record) in _SIGNAL_AND_AXIS:
        signal, axis = _SIGNAL_AND_AXIS[type(record)]
        group.attrs.update(NX_class="NXdata", signal=signal, axes=axis)
    else:
        group.attrs["NX_class"] = "NXcollection"
    if isinstance(record, records.SweepRecord | records.TransientRecord):
        group["title"] = f"{values['set_point_c']:g} °C, {values['irradiance_w_m2']:g} W/m²"
