"""Results as plain tables. Their names and units are ones that the reader knows, so they read back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from pvlab._model import LABELS, OUTSIDE_WINDOW
from pvlab._version import __version__
from pvlab.analysis import CurveResult, DeviceResult, Results
from pvlab.storage._own_sheets import ABOUT, PROGRAM

FORMAT_VERSION = 1
Cell = str | float | int | None
Heading = tuple[str, str]  # name and unit

_CURVE: tuple[Heading, ...] = (("device", ""), ("curve", ""), ("temperature", "degC"), ("irradiance", "W/m2"))
_RESULTS: tuple[tuple[str, str, str], ...] = (
    ("i_sc", "A", "i_sc"),
    ("v_oc", "V", "v_oc"),
    ("i_mp", "A", "i_mp"),
    ("v_mp", "V", "v_mp"),
    ("p_mp", "W", "p_mp"),
    ("ff", "fraction", "ff"),
    ("efficiency", "fraction", "efficiency"),
    ("j_sc", "mA/cm2", "j_sc_ma_cm2"),
    ("j_mp", "mA/cm2", "j_mp_ma_cm2"),
    ("p_mp density", "mW/cm2", "p_mp_mw_cm2"),
)
_STATE: tuple[Heading, ...] = (
    ("area", "cm2"),
    *((name, "") for name in ("illumination", "direction", "leg", "drift_check", "flags", "excluded", "simulated")),
)
_WARNED = ("pvlab_warnings", "")
_UNKNOWN = "a.u."


@dataclass(frozen=True)
class ExportTable:
    title: str
    headings: tuple[Heading, ...]
    rows: Iterable[list[Cell]]

    @property
    def names(self) -> list[str]:
        return [f"{name} [{unit}]" if unit else name for name, unit in self.headings]


def with_origins(results: Results) -> Iterator[tuple[DeviceResult, bool]]:
    """Each device, and whether it is simulated. A batch may hold real runs too, and then marks the others."""
    marked = [device.device.is_simulated for device in results.devices]
    all_are = results.simulated and not any(marked)
    return ((device, mark or all_are) for device, mark in zip(results.devices, marked, strict=True))


def settings(device: DeviceResult) -> dict[str, str]:
    return {**device.device.details, **device.device.instruments}


def _yes(true: bool) -> str:
    return "yes" if true else "no"


def _warned(device: DeviceResult) -> str:
    """What measuring or reading saw. The other warnings are found again from the numbers."""
    return " ".join(dict.fromkeys(finding.code for finding in device.device.warnings))


def _identity(device: DeviceResult, number: int, result: CurveResult) -> list[Cell]:
    return [device.name, number, result.temperature_c, result.irradiance_w_m2]


def _state(result: CurveResult, flags: Iterable[str], simulated: bool) -> list[Cell]:
    curve = result.curve
    # A curve outside the fit's window of temperature or irradiance must stay out when it is read back.
    excluded = curve.excluded_reason or (result.not_fitted if result.omission in OUTSIDE_WINDOW else None)
    return [
        *(curve.area_cm2, curve.illumination, curve.direction, curve.leg, _yes(curve.is_drift_check)),
        *(" ".join(flags), excluded, _yes(simulated)),
    ]


def key_points(results: Results) -> ExportTable:
    """One row for each sweep or table row."""
    unknown = any(curve.current_unit == "unknown" for device in results.devices for curve in device.curves)
    raw = ("i_sc", "i_mp") if unknown else ()
    is_tracked = any(device.is_tracked for device in results.devices)

    def rows() -> Iterator[list[Cell]]:
        for device, simulated in with_origins(results):
            reference_c = (
                device.fits[0].reference_temperature_c if device.fits else device.device.reference_temperature_c
            )
            about: list[Cell] = [device.device.technology, device.device.cells_in_series, reference_c]
            described = " | ".join(f"{key}: {' '.join(text.split())}" for key, text in settings(device).items())
            for number, result in enumerate(device.curves, 1):
                curve = result.curve
                yield [
                    *_identity(device, number, result),
                    *(getattr(result, attribute) for *_, attribute in _RESULTS),
                    *(result.values.get(name) if result.current_unit == "unknown" else None for name in raw),
                    *_state(result, result.flags, simulated),
                    *about,
                    *(Path(curve.source).name, curve.label, curve.temperature_source, described, FORMAT_VERSION),
                    *([result.p_stable] if is_tracked else []),
                    _warned(device),
                ]

    headings = (
        *_CURVE,
        *((name, unit) for name, unit, _ in _RESULTS),
        *((name, _UNKNOWN) for name in raw),
        *_STATE,
        *(("technology", ""), ("cells_in_series", ""), ("reference_temperature", "degC")),
        *((name, "") for name in ("origin", "caption", "thermometer", "settings", "format_version")),
        *([("p_stable", "W")] if is_tracked else []),
        _WARNED,
    )
    return ExportTable("Key points", headings, rows())


def coefficients(results: Results) -> ExportTable:
    """One row for each device, irradiance and quantity."""

    def rows() -> Iterator[list[Cell]]:
        for device, simulated in with_origins(results):
            codes = " ".join(dict.fromkeys(finding.code for finding in device.warnings))
            for fit in device.fits:
                for quantity, found in fit.coefficients.items():
                    unit, in_sunlight = found.unit or "fraction", fit.am15g.get(quantity)
                    yield [
                        *(device.name, fit.irradiance_w_m2, LABELS[quantity], found.relative_ppm_per_k),
                        *(found.expanded_uncertainty_ppm_per_k, found.relative_ppm_per_k / 1e4),
                        *(found.slope_per_k, f"{unit}/K", found.value_at_reference, unit),
                        *(fit.reference_temperature_c, found.n_points),
                        *(float(found.temperatures_c.min()), float(found.temperatures_c.max()), codes, _yes(simulated)),
                        found.value_uncertainty,
                        in_sunlight.relative_ppm_per_k if in_sunlight else None,
                        in_sunlight.expanded_uncertainty_ppm_per_k if in_sunlight else None,
                        fit.spectrum_note,
                    ]

    headings = (
        *(("device", ""), ("irradiance", "W/m2"), ("quantity", ""), ("relative_coefficient", "ppm/K")),
        *(("expanded_uncertainty_95", "ppm/K"), ("relative_coefficient_percent", "%/K")),
        *(("slope", ""), ("slope_unit", ""), ("value_at_reference", ""), ("value_unit", "")),
        *(("reference_temperature", "degC"), ("n_points", ""), ("fitted_from", "degC"), ("fitted_to", "degC")),
        *(("warnings", ""), ("simulated", ""), ("value_uncertainty_95", "")),
        *(("am15g_relative_coefficient", "ppm/K"), ("am15g_expanded_uncertainty_95", "ppm/K"), ("spectrum", "")),
    )
    return ExportTable("Coefficients", headings, rows())


def curves(results: Results) -> ExportTable:
    """One row for each point, in the order of measuring and with the sign that it was recorded with."""
    sweeps = [result.curve for device in results.devices for result in device.curves if result.curve.voltage.size]
    spelled = {"A": ("current", "A"), "A/cm2": ("current_density", "A/cm2"), "unknown": ("current", _UNKNOWN)}
    units = [unit for unit in spelled if any(curve.current_unit == unit for curve in sweeps)] or ["A"]

    def rows() -> Iterator[list[Cell]]:
        for device, simulated in with_origins(results):
            for number, result in enumerate(device.curves, 1):
                curve = result.curve
                identity, state = (
                    _identity(device, number, result),
                    [*_state(result, curve.flags, simulated), _warned(device)],
                )
                limited = curve.in_compliance
                for point, (voltage, current) in enumerate(
                    zip(curve.voltage.tolist(), curve.current.tolist(), strict=True)
                ):
                    currents = [current if unit == curve.current_unit else None for unit in units]
                    yield [*identity, voltage, *currents, None if limited is None else _yes(limited[point]), *state]

    headings = (*_CURVE, ("voltage", "V"), *(spelled[unit] for unit in units), ("in_compliance", ""), *_STATE, _WARNED)
    return ExportTable("Curves", headings, rows())


def tracking(results: Results) -> list[ExportTable]:
    """The stabilised power of each step, and the traces behind it. None if no power was tracked."""
    tracked = [
        (device, simulated, number, stable)
        for device, simulated in with_origins(results)
        for stable, number in {result.curve.stable: n for n, result in enumerate(device.curves, 1)}.items()
        if stable
    ]
    steps: list[list[Cell]] = [
        [
            *(device.name, number, one.temperature_c, device.curves[number - 1].irradiance_w_m2, one.power_w),
            *(_yes(one.is_steady), one.drift_percent_per_min, float(one.time_s[-1]), _yes(simulated)),
        ]
        for device, simulated, number, one in tracked
    ]
    traces: Iterator[list[Cell]] = (
        [device.name, number, *reading, _yes(simulated)]
        for device, simulated, number, one in tracked
        for reading in zip(one.time_s.tolist(), one.voltage.tolist(), one.trace_w.tolist(), strict=True)
    )
    of_steps = (*_CURVE, ("p_stable", "W"), ("steady", ""), ("drift", "%/min"), ("tracked", "s"), ("simulated", ""))
    of_traces = (*_CURVE[:2], ("tracked", "s"), ("held_at", "V"), ("tracked_power", "W"), ("simulated", ""))
    return (
        [ExportTable("Stabilised", of_steps, steps), ExportTable("Power traces", of_traces, traces)] if tracked else []
    )


def about(results: Results) -> ExportTable:
    """The program, and each device's settings and warnings."""
    rows: list[list[Cell]] = [
        [None, PROGRAM, f"pvlab {__version__}"],
        [None, "Format version", str(FORMAT_VERSION)],
        [None, "Status", results.status],
    ]
    for device, simulated in with_origins(results):
        rows += [[device.name, "Data", "SIMULATED: no real cell was measured"]] if simulated else []
        rows += [[device.name, key, text] for key, text in settings(device).items()]
        rows += [
            [
                device.name,
                one.label,
                f"{one.value:g} ± {one.standard_uncertainty:g} {one.unit}".strip()
                + f", {one.source} {one.measured_on or ''}".rstrip(),
            ]
            for one in device.device.bench_inputs
        ]
        rows += [[device.name, f"Warning: {finding.code}", finding.message] for finding in device.warnings]
    rows += [[None, "Not read", file.message] for file in results.unread]
    return ExportTable(ABOUT, (("about", ""), ("item", ""), ("text", "")), rows)
