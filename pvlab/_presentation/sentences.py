"""The sentences about results that the terminal, the report and the window share."""

from pvlab._advice import Advice, Command, joined
from pvlab._model import LABELS, counted, listed
from pvlab._model.names import METHOD_NAMES, STATUS_NAMES, TECHNOLOGY_NAMES
from pvlab._model.provenance import Happening
from pvlab._presentation.numbers import rounded, units_of
from pvlab._presentation.tables import is_batch
from pvlab.analysis import DeviceResult, Fit, Results

_ENDINGS = {
    "aborted": "STOPPED: the run was stopped before its end. These results cover what was measured.",
    "failed": "FAILED: the run ended with a fault. These results cover what was measured before it.",
    "incomplete": Advice("INCOMPLETE: the run is in progress, or was cut off. ", Command("resume"), " finishes it."),
}


def banners(results: Results) -> list[str]:
    """What a reader must know before believing any number."""
    if is_batch(results):
        lines = ["SIMULATED: some or all of these devices were on the simulated bench."] if results.simulated else []
        if results.status in _ENDINGS:
            lines.append(
                f"{STATUS_NAMES[results.status].upper()}: at least one run did not finish. Its warnings say so."
            )
        return lines
    lines = ["SIMULATED: these results come from the simulated bench, not a real cell."] if results.simulated else []
    if results.status in _ENDINGS:
        lines.append(joined(" ", list(filter(None, (_ENDINGS[results.status], results.failure)))))
    return lines


TRACKING_NOTE = (
    "Pstable is the mean power over the last part of each trace. T is the junction's then: delivering power cools it. "
    "Steady means that no drift beyond the recipe's limit stands out of the noise."
)


def fit_title(fit: Fit) -> str:
    temperatures = [t for coefficient in fit.coefficients.values() for t in coefficient.temperatures_c]
    points = max(coefficient.n_points for coefficient in fit.coefficients.values())
    return f"Coefficients at {fit.label}: {points} points, {min(temperatures):.1f} to {max(temperatures):.1f} °C"


def unknown_errors(fit: Fit) -> str:
    """Empty if the budget is whole."""
    unknown = {line.name for one in fit.coefficients.values() for line in one.budget if line.standard_ppm_per_k is None}
    if "sensor_gain" in unknown:
        return "It is from the data alone: errors of sensor, self-heating, lamp and meter are unknown, and not in it."
    return "Self-heating, the room's pull and the lamp's flicker are unknown, and not in it." if unknown else ""


def calibration_note(device: DeviceResult) -> str:
    """Which of the bench's larger errors were measured. Empty for imported data."""
    days = {one.name: one.measured_on for one in device.device.bench_inputs}
    if not days:
        return ""
    parts = [
        f"{words} {f'measured on {days[name]}' if days[name] else 'assumed'}"
        for name, words in (("front_loss", "Front loss and room"), ("sensor_gain", "the sensor's error"))
    ]
    return "; ".join(parts)


def interval_note(fit: Fit) -> str:
    """What the intervals mean, and what would shrink them."""
    name = next((name for name in ("p_mp", "v_oc") if name in fit.coefficients), next(iter(fit.coefficients)))
    coefficient = fit.coefficients[name]
    notes = []
    if not coefficient.budget:
        notes.append("Two temperatures give no interval.")
    elif unknown := unknown_errors(fit):
        notes.append(f"± is a 95 % interval. {unknown}")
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
        resistance = f"{fit.resistance_series:#.3g} {units_of(fit.current_unit)[2]}"
        notes.append(
            f"Single diode at {fit.temperature_c:.0f} °C: ideality {fit.ideality:.2f}, series resistance {resistance}."
        )
    if device.pvlib:
        arguments = {**device.pvlib.fit_desoto, **device.pvlib.pvwatts_dc}
        if named := [
            f"{name}={arguments[name]:.4g}" for name in ("alpha_sc", "beta_voc", "gamma_pdc") if name in arguments
        ]:
            notes.append(f"For pvlib: {', '.join(named)}.")
        models = {"pvefficiency_adr": "ADR", "calcparams_pvsyst": "PVsyst"}
        if misses := [f"{models[name]} {m.p_mp_rms:.2%}" for name, m in device.pvlib.misfits.items() if name in models]:
            notes.append(f"pvlib's models miss the grid's power by (rms): {', '.join(misses)}.")
    return notes


def interruptions_of(device: DeviceResult) -> int:
    """How often its run was taken up again."""
    return sum(entry.kind is Happening.RESUMPTION for entry in device.device.log)


def status_text(device: DeviceResult) -> str:
    if (run := device.device.run) is None:
        return ""
    count = interruptions_of(device)
    return STATUS_NAMES[run.status] + (f", after {counted(count, 'interruption')}" if count else "")


def sample_facts(device: DeviceResult) -> list[tuple[str, str]]:
    curves = device.device.curves
    temperatures = [result.temperature_c for result in device.curves if result.temperature_c is not None]
    levels = [fit.label for fit in device.fits]
    levels = levels or [f"{curve.irradiance_w_m2:g} W/m²" for curve in curves if curve.irradiance_w_m2]
    facts = [
        ("Sample", device.name),
        ("Technology", TECHNOLOGY_NAMES.get(technology := device.device.technology or "", technology)),
        ("Area", listed((f"{curve.area_cm2:g} cm²" for curve in curves if curve.area_cm2 is not None), 3)),
        ("Cells in series", str(device.device.cells_in_series or "")),
        ("Temperatures", f"{min(temperatures):.1f} to {max(temperatures):.1f} °C" if temperatures else "unknown"),
        ("Temperature from", temperature_sources(device)),
        ("Light", listed(levels, 8) or "unknown"),
        ("Irradiance", "not given" if device.fits and not any(curve.irradiance_w_m2 for curve in curves) else ""),
        ("Curves", f"{len(curves)}, of which {sum(result.not_fitted is None for result in device.curves)} fitted"),
        ("Status", status_text(device)),
        ("Calibration", calibration_note(device)),
        *(
            (name, METHOD_NAMES.get(text, text) if name == "Method" else text)
            for name, text in device.device.details.items()
        ),
    ]
    return [(name, text) for name, text in facts if text]
