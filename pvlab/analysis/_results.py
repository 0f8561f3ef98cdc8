"""The results of whole devices, and of a run or a batch."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pvlab._model import CurveResult, Device, Failure, Finding, Fit, Status
from pvlab.analysis import _json
from pvlab.analysis._diode import of_device
from pvlab.analysis._diode.dark import DarkAnalysis
from pvlab.analysis._diode.light import DiodeFit
from pvlab.analysis._diode.suns_voc import SunsVocAnalysis
from pvlab.analysis._grid.model import GridModel, fit_grid
from pvlab.analysis._grid.points import grid_points
from pvlab.analysis._pvlib.parameters import PvlibParameters


@dataclass(frozen=True, eq=False)
class DeviceResult:
    """One cell or module."""

    device: Device  # as it was read
    curves: tuple[CurveResult, ...]  # parallel to device.curves
    fits: tuple[Fit, ...]  # the brightest first
    warnings: tuple[Finding, ...]

    @property
    def name(self) -> str:
        return self.device.name

    @cached_property
    def is_tracked(self) -> bool:
        """Whether it has a stabilised power."""
        return any(curve.stable for curve in self.device.curves)

    @property
    def is_dropped(self) -> bool:
        """Whether its run went on without it."""
        return any(warning.code == "cell_dropped" for warning in self.warnings)

    @property
    def main_fit(self) -> Fit | None:
        """The fit nearest to one sun, or the brightest for a TPV cell and where irradiance is unknown."""
        if self.fits and self.device.technology == "tpv":
            return self.fits[0]
        return min(self.fits, key=lambda fit: fit.distance_from_one_sun, default=None)

    # The next four take milliseconds a curve, which a live run cannot spare, so they wait until they are asked for.

    @cached_property
    def suns_voc(self) -> SunsVocAnalysis | None:
        """Pseudo I-V curves, free of series resistance, and their coefficients."""
        return of_device.suns_voc(self.device, self.curves, self.main_fit)

    @cached_property
    def dark(self) -> DarkAnalysis | None:
        """Diode fits of the dark curves, and the activation energy."""
        return of_device.dark(self.device, self.curves, self.main_fit)

    @cached_property
    def diode(self) -> tuple[DiodeFit, ...]:
        """Single-diode parameters of the main fit's curves, by rising temperature."""
        return of_device.diode(self.device, self.curves, self.main_fit)

    @cached_property
    def pvlib(self) -> PvlibParameters | None:
        """The main fit, in the names and units that pvlib's models take."""
        return of_device.pvlib(self.device, self.diode, self.main_fit, self._grid) if self.main_fit else None

    @cached_property
    def _grid(self) -> GridModel | None:
        points = grid_points(self.curves)
        return fit_grid(points) if points else None

    def fit_models(self) -> None:
        """Work out those four now: in a worker process, say, before the result is sent back."""
        for name in ("suns_voc", "dark", "diode", "pvlib"):
            getattr(self, name)


@dataclass(frozen=True)
class UnreadFile:
    """A file of a batch that could not be read."""

    path: str
    message: str


@dataclass(frozen=True, eq=False)
class Results:
    """Everything that `pvlab run` and `pvlab analyze` report."""

    status: Status
    devices: tuple[DeviceResult, ...]
    bench_time_s: float | None = None
    simulated: bool = False
    simulation: Mapping[str, Any] | None = None  # the simulator's truth
    failure: str | None = None  # why a run failed or was cut off, in full words
    unread: tuple[UnreadFile, ...] = ()
    failure_details: Failure | None = None

    def to_json(self) -> dict[str, Any]:
        """What the command line prints as JSON, as plain Python values. It never holds NaN."""
        devices = [_device_json(device) for device in self.devices]  # already plain: a copy would double the memory
        curves = [curve for device in devices for curve in device["curves"]]
        # One run's JSON says the same wherever its file lies.
        if self.status != "imported" and len({curve["source"] for curve in curves}) == 1:
            for curve in curves:
                curve["source"] = None
        document: dict[str, Any] = {
            "format_version": _json.FORMAT_VERSION,
            **{name: getattr(self, name) for name in ("status", "simulated", "failure", "failure_details")},
            "devices": None,
            "errors": [{"file": unread.path, "message": unread.message} for unread in self.unread],
        }
        if self.bench_time_s is not None:
            document["bench_time_s"] = self.bench_time_s
        if self.simulation is not None:
            document["simulation"] = self.simulation
        return _json.plain(document) | {"devices": devices}

    def curves_frame(self) -> pd.DataFrame:
        """One row for each sweep or table row. The columns are the JSON's keys."""
        is_tracked = any(device.is_tracked for device in self.devices)
        rows = [
            {"device": device.name, **_json.curve_row(curve, is_tracked=is_tracked), "flags": ", ".join(curve.flags)}
            for device in self.devices
            for curve in device.curves
        ]
        frame = pd.DataFrame(rows, columns=list(rows[0]) if rows else ["device", *_json.MEASURED, "flags"])
        return frame.astype(dict.fromkeys(_json.MEASURED, float))

    def coefficients_frame(self) -> pd.DataFrame:
        """One row for each device, irradiance and quantity. The columns are the JSON's keys."""
        rows = [
            [
                *(device.name, fit.irradiance_w_m2, fit.j_sc_ma_cm2, name),
                *(getattr(line, key) for key in _json.FITTED),
                fit.spectrum_note,
            ]
            for device in self.devices
            for fit in device.fits
            for name, line in fit.coefficients.items()
        ]
        columns = ["device", "irradiance_w_m2", "j_sc_ma_cm2", "quantity", *_json.FITTED, "spectrum_note"]
        others = ("device", "quantity", "unit", "n_points", "spectrum_note")
        return pd.DataFrame(rows, columns=columns).astype({name: float for name in columns if name not in others})


def _device_json(device: DeviceResult) -> dict[str, Any]:
    entry = {
        "name": device.name,
        "technology": device.device.technology,
        "cells_in_series": device.device.cells_in_series,
        **({"channel": device.device.channel} if device.device.channel else {}),
        "bench_inputs": device.device.bench_inputs,
        "curves": None,
        "fits": [_json.fit_entry(fit, is_tracked=device.is_tracked) for fit in device.fits],
        **{name: getattr(device, name) for name in ("warnings", "suns_voc", "dark", "diode")},
        # Under "pvlib", every table is one function's arguments.
        "pvlib": device.pvlib and {name: part for name, part in vars(device.pvlib).items() if name != "misfits"},
        "pvlib_misfits": device.pvlib and device.pvlib.misfits,
    }
    curves = [_json.plain(_json.curve_row(curve, is_tracked=device.is_tracked)) for curve in device.curves]
    return _json.plain(entry) | {"curves": curves}
