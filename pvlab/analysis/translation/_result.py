"""A translation's result, and how it is written as JSON and CSV."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from math import isclose
from typing import Any, Literal

from pvlab._advice import worded
from pvlab._model import KEY_POINTS, CurveResult, Floats
from pvlab.analysis._results import DeviceResult
from pvlab.analysis.matrix import GridPower
from pvlab.analysis.translation._equations import TranslationParameters

Procedure = Literal[1, 2, 3, 4, "emery", "matrix"]

_SAME_K, _SAME_LIGHT = 0.25, 0.002  # nearer than this, a curve was measured at the target


@dataclass(frozen=True, eq=False)
class TranslatedCurve:
    """One curve, or one row of key points, at the target."""

    sources: Mapping[int, float]  # positions in DeviceResult.curves, and their weights. Empty for the whole grid
    temperature_c: float
    irradiance_w_m2: float | None
    voltage: Floats  # empty for Emery's Eq. 2
    current: Floats  # in `current_unit`, generated current positive
    current_unit: str
    values: Mapping[str, float]  # those of KEY_POINTS that the translated curve reaches


@dataclass(frozen=True, eq=False)
class Translation:
    """A device's curves at the target [°C, W/m²], and the parameters that took them there."""

    device: DeviceResult
    procedure: Procedure
    temperature_c: float
    irradiance_w_m2: float | None  # None: the data state none, and the light is left as it was
    curves: tuple[TranslatedCurve, ...]
    parameters: TranslationParameters = field(default_factory=TranslationParameters)
    origins: Mapping[str, str] = field(default_factory=dict)  # of each parameter, in words
    measured: CurveResult | None = None  # a curve that was measured at the target, to compare with
    notes: tuple[str, ...] = ()
    by_grid: GridPower | None = None  # the power with its interval, where the target lies inside the device's grid

    def deviation(self, curve: TranslatedCurve) -> float | None:
        """By what fraction a translated Pmp exceeds the one measured at that temperature and irradiance."""
        measured = self.measured_under(curve.irradiance_w_m2)
        if measured is None or "p_mp" not in curve.values or measured.current_unit != curve.current_unit:
            return None
        return curve.values["p_mp"] / measured.values["p_mp"] - 1

    def measured_under(self, irradiance_w_m2: float | None) -> CurveResult | None:
        """A curve that was measured at the target's temperature, under this light."""
        wanted = irradiance_w_m2 or 0.0
        alike = (
            one for one in self._at_temperature if isclose(one.irradiance_w_m2 or 0.0, wanted, rel_tol=_SAME_LIGHT)
        )
        return next(alike, None)

    @cached_property
    def _at_temperature(self) -> list[CurveResult]:
        distances = {
            curve: abs(curve.temperature_c - self.temperature_c)
            for curve in self.device.curves
            if curve.temperature_c is not None and "p_mp" in curve.values and curve.curve.excluded_reason is None
        }
        return sorted((curve for curve in distances if distances[curve] <= _SAME_K), key=distances.__getitem__)

    def to_json(self) -> dict[str, Any]:
        """Plain Python values. Curves are numbered from 1."""

        def source(index: int, weight: float) -> dict[str, Any]:
            curve = self.device.curves[index]
            conditions = {"temperature_c": curve.temperature_c, "irradiance_w_m2": curve.irradiance_w_m2}
            return {"curve": index + 1, "weight": weight, **conditions}

        return {
            "name": self.device.name,
            "procedure": self.procedure,
            "temperature_c": self.temperature_c,
            "irradiance_w_m2": self.irradiance_w_m2,
            "parameters": asdict(self.parameters),
            "origins": dict(self.origins),
            "curves": [
                {
                    "from": [source(*pair) for pair in curve.sources.items()],
                    "temperature_c": curve.temperature_c,
                    "irradiance_w_m2": curve.irradiance_w_m2,
                    "current_unit": curve.current_unit,
                    **{key: curve.values.get(key) for key in KEY_POINTS},
                    "p_mp_deviation": self.deviation(curve),
                    "voltage": curve.voltage.tolist(),
                    "current": curve.current.tolist(),
                }
                for curve in self.curves
            ],
            "measured": self.measured and {key: self.measured.values.get(key) for key in KEY_POINTS},
            "by_grid": self.by_grid
            and {key: getattr(self.by_grid, key) for key in ("p_mp", "expanded_uncertainty", "unit")},
            "notes": [worded(note) for note in self.notes],
        }

    def to_csv(self) -> str:
        """One long table, which pvlab reads back: a row for each point, or for each set of key points."""
        unit = self.curves[0].current_unit
        amps, watts = {"A": (" (A)", " (W)"), "A/cm2": (" (A/cm2)", " (W/cm2)")}.get(unit, ("", ""))
        if self.procedure in ("emery", "matrix"):
            titles = f"Isc{amps},Voc (V),Imp{amps},Vmp (V),Pmp{watts},FF"
        else:
            titles = f"voltage (V),current{amps}"
        lines = [f"curve,temperature (degC),irradiance (W/m2),{titles}"]
        for curve in self.curves:
            rows: list[list[float | None]] = [[curve.values.get(key) for key in KEY_POINTS]]
            if len(curve.voltage):
                rows = [list(point) for point in zip(curve.voltage, curve.current, strict=True)]
            for row in rows:
                cells = (next(iter(curve.sources), 0) + 1, curve.temperature_c, curve.irradiance_w_m2, *row)
                lines.append(",".join("" if cell is None else f"{cell:.8g}" for cell in cells))
        return "\n".join(lines) + "\n"
