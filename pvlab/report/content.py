"""The tables and sentences that the terminal and both forms of the report share, as plain text."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from pvlab.analysis.results import LABELS, CurveResult, DeviceResult, Fit, Results
from pvlab.analysis.wording import counted, display_unit, listed, relative_text, rounded, slope_text, value_text

MISSING = "–"
_ENDINGS = {
    "aborted": "STOPPED: the run was stopped before its end. These results cover what was measured.",
    "failed": "FAILED: the run ended with a fault. These results cover what was measured before it.",
    "incomplete": "INCOMPLETE: the run is in progress, or was cut off. `pvlab resume` finishes it.",
}


@dataclass(frozen=True)
class Grid:
    """A table. Columns hold numbers, and are set flush right, unless they are listed as text."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: tuple[int, ...] = (0,)
    total_rows: int = 0  # the last ones, which sum up the others

    def without_empty_columns(self) -> "Grid":
        kept = [n for n in range(len(self.headings)) if any(row[n] not in ("", MISSING) for row in self.rows)]
        return Grid(
            [self.headings[n] for n in kept],
            [[row[n] for n in kept] for row in self.rows],
            tuple(new for new, old in enumerate(kept) if old in self.text_columns),
        )


def printable(text: str) -> str:
    """Without control characters, which could steer a terminal, or stray bytes of a file's name."""
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in text)


def number(value: float | None, form: str, scale: float = 1.0) -> str:
    return MISSING if value is None else format(value * scale, form)


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min" if seconds >= 120 else f"{seconds:.0f} s"


def banners(results: Results) -> list[str]:
    """What a reader must know before believing any number."""
    if len(results.devices) > 1:
        lines = ["SIMULATED: some or all of these devices were on the simulated bench."] if results.simulated else []
        if results.status in _ENDINGS:
            lines.append(f"{results.status.upper()}: at least one run did not finish. Its warnings say so.")
        return lines
    lines = ["SIMULATED: these results come from the simulated bench, not a real cell."] if results.simulated else []
    if results.status in _ENDINGS:
        lines.append(f"{_ENDINGS[results.status]} {results.failure or ''}".strip())
    return lines


def truth(device: DeviceResult, results: Results, fit: Fit) -> Mapping[str, float]:
    """The simulator's true coefficients, which are those of the brightest level."""
    if not results.simulation or len(results.devices) > 1:
        return {}
    brightest = max((curve.irradiance_w_m2 or 0.0 for curve in device.curves), default=0.0)
    is_comparable = (
        fit.irradiance_w_m2 == brightest and fit.reference_temperature_c == device.device.reference_temperature_c
    )
    return (results.simulation.get("true_ppm_per_k") or {}) if is_comparable else {}


def headline_fit(device: DeviceResult, results: Results) -> Fit | None:
    """The fit to show in full."""
    return next((fit for fit in device.fits if truth(device, results, fit)), device.main_fit)


def fit_title(fit: Fit) -> str:
    temperatures = [t for coefficient in fit.coefficients.values() for t in coefficient.temperatures_c]
    points = max(coefficient.n_points for coefficient in fit.coefficients.values())
    return f"Coefficients at {fit.label}: {points} points, {min(temperatures):.1f} to {max(temperatures):.1f} °C"


def coefficient_grid(fit: Fit, true_ppm_per_k: Mapping[str, float]) -> Grid:
    rows = []
    for name, coefficient in fit.coefficients.items():
        relative = relative_text(coefficient)
        places = len(relative.rpartition(".")[2]) if "." in relative else 0
        true = number(true_ppm_per_k.get("p_mp" if name == "efficiency" else name), f"+.{places}f", 1e-4)
        rows.append([LABELS[name], value_text(coefficient), relative, true, slope_text(coefficient)])
    headings = ["Quantity", f"At {fit.reference_temperature_c:g} °C", "Relative, %/K", "True, %/K", "Absolute"]
    return Grid(headings, rows).without_empty_columns()


def interval_note(fit: Fit) -> str:
    """What the intervals mean, and what would shrink them."""
    name = next((name for name in ("p_mp", "v_oc") if name in fit.coefficients), next(iter(fit.coefficients)))
    coefficient = fit.coefficients[name]
    notes = []
    if not coefficient.budget:
        notes.append("Two temperatures give no interval.")
    elif any(line.standard_ppm_per_k is None for line in coefficient.budget):
        notes.append(
            "± is a 95 % interval from the data alone. "
            "The errors of sensor, self-heating, lamp and meter are unknown, and not in it."
        )
    elif largest := coefficient.largest_term:
        notes.append(
            f"± is a 95 % interval. Largest term for {LABELS[name]}: {largest.label}. To shrink it: {largest.remedy}."
        )
    uncorrected = [
        f"{LABELS[name]} {value / 1e4:+.4f}"
        for name in ("v_oc", "p_mp")
        if (found := fit.coefficients.get(name))
        and (value := found.uncorrected_ppm_per_k) is not None
        and abs(value - found.relative_ppm_per_k) > 1e-3
    ]
    if uncorrected:
        notes.append(f"Without the room correction: {listed(uncorrected)} %/K.")
    if {"ff", "efficiency"} & set(fit.coefficients):
        notes.append("pp stands for percentage points.")
    return " ".join(notes)


def level_grid(device: DeviceResult, names: Sequence[str] = ("v_oc", "i_sc", "p_mp", "ff")) -> Grid:
    rows = [
        [
            fit.label.removeprefix("Jsc "),
            *(relative_text(fit.coefficients[n]) if n in fit.coefficients else MISSING for n in names),
        ]
        for fit in device.fits
    ]
    by_current = all(fit.label.startswith("Jsc") for fit in device.fits)
    return Grid(
        ["Jsc" if by_current else "Light", *(f"{LABELS[name]}, %/K" for name in names)], rows
    ).without_empty_columns()


def curve_name(result: CurveResult) -> str:
    return result.curve.label or PurePath(result.curve.source).name


def curve_grid(device: DeviceResult, *, brief: bool = False) -> Grid:
    """Every curve's key points. The brief form fits 80 columns."""
    curves = device.curves
    unit = next((result.current_unit for result in curves if result.values), "A")
    columns = {"#": [str(n + 1) for n in range(len(curves))], "T, °C": [number(r.temperature_c, ".2f") for r in curves]}
    if not brief or len({result.irradiance_w_m2 for result in curves if result.values}) > 1:
        columns["G, W/m²"] = [number(result.irradiance_w_m2, ".5g") for result in curves]
    for name in ("i_sc", "v_oc", "p_mp") if brief else ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"):
        own_unit = "V" if name.startswith("v") else unit.replace("A", "W") if name == "p_mp" else unit
        values = [r.values.get(name) if own_unit == "V" or r.current_unit == unit else None for r in curves]
        largest = max((value for value in values if value), default=1.0)
        shown, scale = ("V", 1.0) if own_unit == "V" else display_unit(own_unit, largest)
        places = len(rounded(largest * scale, None, digits=4 if largest * scale < 1 else 5).partition(".")[2])
        label = LABELS[name].replace("I", "J") if "cm" in shown else LABELS[name]
        columns[f"{label}, {shown}"] = [number(value, f".{places}f", scale) for value in values]
    columns["FF, %"] = [number(result.ff, ".2f", 100) for result in curves]
    columns["η, %"] = [number(result.efficiency, ".2f", 100) for result in curves]
    columns["Notes"] = [_curve_note(result, device) for result in curves]
    rows = list(zip(*columns.values(), strict=True))
    return Grid(list(columns), rows, (len(columns) - 1,)).without_empty_columns()


def _curve_note(result: CurveResult, device: DeviceResult) -> str:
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
    if device.fits and result.not_fitted and result.values and not {"excluded", "drift check"} & set(words):
        words.append("not fitted")
    return ", ".join(filter(None, words))


def temperature_sources(device: DeviceResult) -> str:
    sources = [r.curve.temperature_source for r in device.curves if r.temperature_c is not None and r.values]
    return listed(filter(None, sources), 3)


def suns_voc_notes(device: DeviceResult) -> list[str]:
    notes = []
    if suns := device.suns_voc:
        found = [
            f"{LABELS[name]} "
            + rounded(c.relative_ppm_per_k / 1e4, c.scatter_interval_ppm_per_k and c.scatter_interval_ppm_per_k / 1e4)
            for name in ("v_mp", "i_mp", "p_mp", "ff")
            if (c := suns.coefficients.get(name))
        ]
        if found:
            notes.append(f"Suns-Voc, free of series resistance: {listed(found)} %/K (95 %, from scatter alone).")
        if suns.curves:
            curve = min(suns.curves, key=lambda one: abs(one.temperature_c - suns.reference_temperature_c))
            resistance = curve.series_resistance_ohm
            notes.append(
                f"Suns-Voc at {curve.temperature_c:.0f} °C: ideality {curve.ideality_at_voc:.2f} at Voc"
                + (f", series resistance {resistance:.3g} Ω." if resistance is not None else ".")
            )
        notes += suns.notes[:2]
    return notes


def dark_notes(device: DeviceResult) -> list[str]:
    notes = []
    if (dark := device.dark) and dark.activation_energy_ev is not None and dark.temperature_range_c:
        energy = rounded(dark.activation_energy_ev, dark.scatter_interval_ev, sign=False)
        low, high = dark.temperature_range_c
        notes.append(
            f"Dark I-V: the saturation current's activation energy is {energy} eV, from {low:.0f} to {high:.0f} °C."
        )
    elif dark and len(dark.fits) > 2:
        notes.append(f"Dark I-V, {counted(len(dark.fits), 'curve')}: {dark.reason}")
    return notes


def diode_notes(device: DeviceResult) -> list[str]:
    notes = []
    if fits := [fit for fit in device.diode if fit.ideality is not None and fit.resistance_series is not None]:
        fit = min(fits, key=lambda one: abs((one.temperature_c or 0.0) - 25))
        resistance = f"{fit.resistance_series:#.3g} {resistance_unit(fit.current_unit)}"
        notes.append(
            f"Single diode at {fit.temperature_c:.0f} °C: ideality {fit.ideality:.2f}, series resistance {resistance}."
        )
    if device.pvlib:
        arguments = {**device.pvlib.fit_desoto, **device.pvlib.pvwatts_dc}
        if named := [
            f"{name}={arguments[name]:.4g}" for name in ("alpha_sc", "beta_voc", "gamma_pdc") if name in arguments
        ]:
            notes.append(f"For pvlib: {', '.join(named)}.")
    return notes


def resistance_unit(current_unit: str) -> str:
    return {"A": "Ω", "A/cm2": "Ω·cm²"}.get(current_unit, "a.u.")
