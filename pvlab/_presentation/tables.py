"""Results as tables of plain text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from pvlab._model import LABELS, unit_of
from pvlab._model.measured import BenchInput, StablePower
from pvlab._model.names import STATUS_NAMES
from pvlab._model.quantities import PERCENT_PER_MIN, STABLE
from pvlab._presentation.numbers import MISSING, display_unit, number, relative_text, rounded, slope_text, value_text
from pvlab.analysis import CurveResult, DeviceResult, Fit, Results


@dataclass(frozen=True)
class TextTable:
    """A table. Columns hold numbers, and are set flush right, unless they are listed as text."""

    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    text_columns: tuple[int, ...] = (0,)
    total_rows: int = 0  # the last ones, which sum up the others
    dimmed: frozenset[int] = frozenset()  # rows

    def without_empty_columns(self) -> "TextTable":
        kept = [n for n in range(len(self.headings)) if any(row[n] not in ("", MISSING) for row in self.rows)]
        return TextTable(
            [self.headings[n] for n in kept],
            [[row[n] for n in kept] for row in self.rows],
            tuple(new for new, old in enumerate(kept) if old in self.text_columns),
            dimmed=self.dimmed,
        )


def is_batch(results: Results) -> bool:
    """Whether the devices come from several runs or files. The cells of one run share its status and its bench."""
    return len(results.devices) > 1 and results.bench_time_s is None


def truth(device: DeviceResult, results: Results, fit: Fit, key: str = "true_ppm_per_k") -> Mapping[str, float]:
    """The simulator's true coefficients, which are those of the brightest level."""
    if not results.simulation or is_batch(results):
        return {}
    brightest = max((curve.irradiance_w_m2 or 0.0 for curve in device.curves), default=0.0)
    is_comparable = (
        fit.irradiance_w_m2 == brightest and fit.reference_temperature_c == device.device.reference_temperature_c
    )
    own = results.simulation
    if len(results.devices) > 1:
        own = next((one for one in own["devices"] if one["name"] == device.name), {})
    return (own.get(key) or {}) if is_comparable else {}


def am15g_grid(device: DeviceResult, results: Results, fit: Fit) -> TextTable:
    return coefficient_grid(replace(fit, coefficients=fit.am15g), truth(device, results, fit, "true_am15g_ppm_per_k"))


def overview_grid(
    devices: Sequence[DeviceResult],
    names: Sequence[str] = ("v_oc", "i_sc", "p_mp", STABLE),
    *,
    with_cautions: bool = False,
) -> TextTable:
    """One row for each device."""
    rows = []
    for device in devices:
        lines = fit.coefficients if (fit := device.main_fit) else {}
        texts = [relative_text(lines[name]) if name in lines else MISSING for name in names]
        light = "dropped" if device.is_dropped else fit.label if fit else "no fit"
        rows.append([device.name, light, *texts, str(len(device.warnings)), cautions_on(device) * with_cautions])
    headings = ["Device", "Light", *(f"{LABELS[name]}, %/K" for name in names), "Warnings", "Note"]
    return TextTable(headings, rows, (0, 1, len(headings) - 1)).without_empty_columns()


def cautions_on(device: DeviceResult) -> str:
    """What must stand beside its numbers wherever it is one of several."""
    run, lines = device.device.run, device.main_fit.coefficients.values() if device.main_fit else ()
    has_gaps = any(term.standard_ppm_per_k is None for line in lines for term in line.budget)
    words = (
        "simulated" * device.device.is_simulated,
        STATUS_NAMES[run.status].upper() if run and run.status != "finished" else "",
        "" if not has_gaps else "± is not whole" if device.device.uncertainty else "± is scatter alone",
    )
    return ", ".join(filter(None, words))


def tracked_powers(device: DeviceResult) -> list[StablePower]:
    """Each trace once, though both directions of a step hold it."""
    return [stable for stable in dict.fromkeys(result.curve.stable for result in device.curves) if stable]


def tracking_grid(device: DeviceResult) -> TextTable:
    tracked = tracked_powers(device)
    unit, scale = display_unit("W", max((stable.power_w for stable in tracked), default=1.0))
    rows = [
        [
            *(f"{stable.temperature_c:.2f}", f"{scale * stable.power_w:#.5g}", f"{stable.voltage[-1]:.4f}"),
            *(
                f"{stable.time_s[-1]:.0f}",
                rounded(stable.drift_percent_per_min, 2 * PERCENT_PER_MIN * stable.drift_noise_per_s),
                "yes" if stable.is_steady else "NO",
            ),
        ]
        for stable in tracked
    ]
    return TextTable(["T, °C", f"Pstable, {unit}", "V", "Tracked, s", "Drift, %/min", "Steady"], rows, (5,))


def input_grid(inputs: Sequence[BenchInput]) -> TextTable:
    """Uncertainties are standard. Shares are in percent."""
    rows = []
    for one in inputs:
        scale, unit = (1.0, one.unit) if one.unit else (100.0, "%")
        value = rounded(scale * one.value, scale * one.standard_uncertainty, sign=False)
        rows.append([one.label, value, unit, f"measured on {one.measured_on}" if one.measured_on else one.source])
    return TextTable(["Input", "Value (k = 1)", "Unit", "Source"], rows, (0, 2, 3))


def headline_fit(device: DeviceResult, results: Results) -> Fit | None:
    """The fit to show in full."""
    return next((fit for fit in device.fits if truth(device, results, fit)), device.main_fit)


def coefficient_grid(fit: Fit, true_ppm_per_k: Mapping[str, float]) -> TextTable:
    rows = []
    for name, coefficient in fit.coefficients.items():
        relative = relative_text(coefficient)
        places = len(relative.rpartition(".")[2]) if "." in relative else 0
        true = number(true_ppm_per_k.get("p_mp" if name == "efficiency" else name), f"+.{places}f", 1e-4)
        rows.append([LABELS[name], value_text(coefficient), relative, true, slope_text(coefficient)])
    headings = ["Quantity", f"At {fit.reference_temperature_c:g} °C", "Relative, %/K", "True, %/K", "Absolute"]
    return TextTable(headings, rows).without_empty_columns()


def level_grid(device: DeviceResult, names: Sequence[str] = ("v_oc", "i_sc", "p_mp", "ff", STABLE)) -> TextTable:
    rows = [
        [
            f"{fit.j_sc_ma_cm2:.4g} mA/cm²" if fit.is_named_by_jsc else fit.label,
            *(relative_text(fit.coefficients[n]) if n in fit.coefficients else MISSING for n in names),
        ]
        for fit in device.fits
    ]
    by_current = all(fit.is_named_by_jsc for fit in device.fits)
    return TextTable(
        ["Jsc" if by_current else "Light", *(f"{LABELS[name]}, %/K" for name in names)], rows
    ).without_empty_columns()


def curve_name(result: CurveResult) -> str:
    return result.curve.label or PurePath(result.curve.source).name


def curve_grid(device: DeviceResult, *, brief: bool = False, with_reasons: bool = False) -> TextTable:
    """Every curve's key points. The brief form fits 80 columns."""
    curves = device.curves
    unit = next((result.current_unit for result in curves if result.values), "A")
    columns = {"#": [str(n + 1) for n in range(len(curves))], "T, °C": [number(r.temperature_c, ".2f") for r in curves]}
    if not brief or len({result.irradiance_w_m2 for result in curves if result.values}) > 1:
        columns["G, W/m²"] = [number(result.irradiance_w_m2, ".5g") for result in curves]
    for name in ("i_sc", "v_oc", "p_mp") if brief else ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"):
        own_unit = unit_of(name, unit)
        values = [r.values.get(name) if own_unit == "V" or r.current_unit == unit else None for r in curves]
        largest = max((value for value in values if value), default=1.0)
        shown, scale = ("V", 1.0) if own_unit == "V" else display_unit(own_unit, largest)
        places = len(rounded(largest * scale, None, digits=4 if largest * scale < 1 else 5).partition(".")[2])
        label = LABELS[name].replace("I", "J") if "cm" in shown else LABELS[name]
        columns[f"{label}, {shown}"] = [number(value, f".{places}f", scale) for value in values]
    columns["FF, %"] = [number(result.ff, ".2f", 100) for result in curves]
    columns["η, %"] = [number(result.efficiency, ".2f", 100) for result in curves]
    columns["Notes"] = [_curve_note(result, device, with_reasons) for result in curves]
    rows = list(zip(*columns.values(), strict=True))
    unfitted = frozenset(n for n, result in enumerate(curves) if result.omission)
    return TextTable(list(columns), rows, (len(columns) - 1,), dimmed=unfitted).without_empty_columns()


def _curve_note(result: CurveResult, device: DeviceResult, with_reason: bool) -> str:
    curve = result.curve
    words = [*result.flags]
    if not device.fits and not curve.junction and len(device.curves) > 1:
        words.insert(0, curve.label[:24])
    elif curve.direction == "reverse" and any(other.direction == "forward" for other in device.device.curves[:4]):
        words.append("reverse")
    if curve.excluded_reason is not None:
        words.append("excluded")
    elif curve.is_drift_check:
        words.append("drift check")
    elif curve.leg == "cooling":
        words.append("cooling")
    reason = curve.excluded_reason
    if device.fits and result.omission and result.values and reason is None and not curve.is_drift_check:
        words.append("not fitted")
        reason = result.not_fitted
    note = ", ".join(filter(None, words))
    return f"{note}{f': {reason}' if reason else ''}".replace("_", " ") if with_reason else note
