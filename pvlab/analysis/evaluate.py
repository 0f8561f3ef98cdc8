"""From a data set to results. A run in progress, its file and other labs' data all come through here."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pvlab.analysis import grouping, hysteresis, linearity
from pvlab.analysis.coefficients import fit_series
from pvlab.analysis.curve_results import evaluate_curve, evaluate_curves, positive
from pvlab.analysis.curve_warnings import curve_names, curve_warnings
from pvlab.analysis.data import Curve, Dataset, Device, Finding
from pvlab.analysis.device_physics import diagnose
from pvlab.analysis.drift import Drift, drift_warnings, measure_drift
from pvlab.analysis.grouping import Series
from pvlab.analysis.options import AnalysisOptions
from pvlab.analysis.results import CurveResult, DeviceResult, Fit, Results
from pvlab.analysis.wording import counted, listed

__all__ = ["AnalysisOptions", "evaluate", "evaluate_curve"]

_DEFAULTS = AnalysisOptions()


def evaluate(dataset: Dataset, options: AnalysisOptions = _DEFAULTS) -> Results:
    """Key points, coefficients, uncertainties and warnings for every device."""
    return Results(
        status=dataset.status,
        devices=tuple(_device(device, options) for device in dataset.devices),
        bench_time_s=dataset.bench_time_s,
        simulated=dataset.simulated,
        simulation=dataset.simulation,
        failure=dataset.failure,
        failure_details=dataset.failure_details,
    )


def _device(device: Device, options: AnalysisOptions) -> DeviceResult:
    results = evaluate_curves([c if options.room_correction else _uncorrected(c) for c in device.curves])
    reasons = [grouping.reason_not_fitted(result, options) for result in results]
    steps = grouping.steps_of(results, (n for n, reason in enumerate(reasons) if reason is None))
    checks = grouping.steps_of(results, (n for n, reason in enumerate(reasons) if reason == grouping.DRIFT_CHECK))
    everything = grouping.series_of(steps, options)
    drift = measure_drift(checks, everything)

    fitted = []
    for series in map(grouping.without_estimates, everything):
        if found := _fit(series, device, options, drift):
            fitted.append((series, *found))
    fits = tuple(fit for _, fit, _ in fitted)
    in_a_fit = {n for fit in fits for c in fit.coefficients.values() for point in c.point_curves for n in point}
    for n, result in enumerate(results):
        if reasons[n] is None and n not in in_a_fit:
            is_estimate = fits and "voc_not_matched" in result.flags
            reasons[n] = grouping.NOT_MATCHED if is_estimate else grouping.ALONE
    results = [replace(result, not_fitted=reason) for result, reason in zip(results, reasons, strict=True)]

    # Scan hysteresis shows in a single pair of sweeps, even without a temperature.
    sound = (n for n, result in enumerate(results) if result.values and result.curve.excluded_reason is None)
    warnings = [
        *device.warnings,
        *([] if fits else [_no_fit(results, steps)]),
        *_once_each([(fit, findings) for _, fit, findings in fitted]),
        *hysteresis.scan_hysteresis(grouping.steps_of(results, sound)),
        *drift_warnings(drift),
        *_left_out(results, bool(fits)),
        *_thin_ranges([(series, fit) for series, fit, _ in fitted]),
        *curve_warnings(results, device),
    ]
    return DeviceResult(device, tuple(results), fits, tuple(warnings))


def _uncorrected(curve: Curve) -> Curve:
    """Without the room correction, whose whole size then counts as uncertainty."""
    junction = curve.junction
    if junction is None or curve.temperature_c is None:
        return curve
    shift_k = math.hypot(junction.room_loss_shift_k, curve.temperature_c - junction.uncorrected_c)
    junction = replace(junction, room_loss_shift_k=math.copysign(shift_k, junction.room_loss_shift_k))
    return replace(curve, temperature_c=junction.uncorrected_c, junction=junction)


def _fit(
    series: Series, device: Device, options: AnalysisOptions, drift: Drift | None
) -> tuple[Fit, list[Finding]] | None:
    coefficients, findings, notes = linearity.examine(fit_series(series, device, options, drift))
    if not coefficients:
        return None
    density, label = None, "unknown irradiance"
    if isc := coefficients.get("i_sc"):
        area_cm2 = {"A": positive(series.steps[0].results[0].curve.area_cm2), "A/cm2": 1.0}.get(isc.unit)
        density = 1e3 * isc.value_at_reference / area_cm2 if area_cm2 else None
        label = f"Jsc {density:.4g} mA/cm²" if density else f"Isc {isc.value_at_reference:.4g} {isc.unit}"
        label = label.removesuffix(" unknown")
    # The light of a TPV emitter is not standardised, so such a cell's level is its current density.
    if series.irradiance_w_m2 and not (device.technology == "tpv" and density):
        label = f"{series.irradiance_w_m2:g} W/m²"
    reference_c = next(iter(coefficients.values())).reference_temperature_c
    fit = Fit(series.irradiance_w_m2, reference_c, coefficients, density, label)
    diagnosis, implausible = diagnose(fit, device)
    fit = replace(fit, diagnosis=replace(diagnosis, notes=(*notes, *diagnosis.notes)))
    return fit, [*implausible, *findings, *hysteresis.thermal_loop(series, coefficients)]


def _once_each(by_fit: Sequence[tuple[Fit, list[Finding]]]) -> list[Finding]:
    """A fault seen at several light levels is told in full for the one nearest to one sun. Outliers are all named."""
    if len(by_fit) == 1:
        return by_fit[0][1]
    seen: dict[str, list[tuple[Fit, Finding]]] = {}
    for fit, findings in sorted(by_fit, key=lambda entry: entry[0].distance_from_one_sun):
        for finding in findings:
            seen.setdefault(finding.code + (fit.label if finding.code == "outlier" else ""), []).append((fit, finding))
    merged = []
    for (fit, first), *others in seen.values():
        also = f" Also seen at {listed(other.label for other, _ in others)}." if others else ""
        merged.append(Finding(first.code, f"At {fit.label}: {first.message}{also}"))
    return merged


def _no_fit(results: Sequence[CurveResult], steps: Sequence[grouping.Step]) -> Finding:
    temperatures = [step.temperature_c for step in steps]
    if grouping.count_temperatures(temperatures) == 1:
        seen = f"All usable curves are at one temperature, {temperatures[0]:.1f} °C"
        return Finding("one_temperature", f"{seen}, so no coefficient can be fitted. Measure over 30 K or more.")
    if steps:
        return Finding(
            "one_temperature",
            "No light level has the same quantity at more than one temperature, so no coefficient can be fitted. "
            "For outdoor data, choose a window with --irradiance-min and --irradiance-max.",
        )
    if not results:
        return Finding("no_usable_curves", "No curve was measured, so no coefficient can be fitted.")
    reasons = Counter(result.not_fitted for result in results)
    seen = "; ".join(f"{counted(number, 'curve')}: {reason}" for reason, number in reasons.most_common(4))
    advice = f" {_NAME_TEMPERATURE}" if grouping.NO_TEMPERATURE in reasons else ""
    return Finding(
        "no_usable_curves", f"No usable curve with a temperature, so no coefficient can be fitted ({seen}).{advice}"
    )


_NAME_TEMPERATURE = "Give the temperature in a column, in the header, or in the file's name, as in cell_45C.txt."


def _left_out(results: Sequence[CurveResult], has_fits: bool) -> list[Finding]:
    findings = []
    if unmatched := [
        n for n, r in enumerate(results) if "voc_not_matched" in r.flags and r.curve.excluded_reason is None
    ]:
        is_used = any(results[n].not_fitted is None for n in unmatched)
        outcome = "fitted with a larger uncertainty, as too few others remain" if is_used else "left out of the fit"
        remedy = " Improve the thermal contact, or keep the lowest temperature further above the plate's limit."
        is_by_voc = any("Voc" in results[n].curve.temperature_source for n in unmatched)
        findings.append(
            Finding(
                "voc_not_matched",
                f"Voc was not brought back to its target for {curve_names(results, unmatched)}. The junction "
                f"temperature there is only an estimate, and {outcome}.{remedy if is_by_voc else ''}",
            )
        )
    if has_fits and (unknown := [n for n, r in enumerate(results) if r.not_fitted == grouping.NO_TEMPERATURE]):
        seen = f"No temperature is known for {curve_names(results, unknown)}, so the fit is without them."
        findings.append(Finding("temperature_unknown", f"{seen} {_NAME_TEMPERATURE}"))
    return findings


def _thin_ranges(fitted: Sequence[tuple[Series, Fit]]) -> list[Finding]:
    def where(fit: Fit) -> str:
        return f" at {fit.label}" if len(fitted) > 1 else ""

    findings = []
    if narrow := [f"{series.span_k:.1f} K{where(fit)}" for series, fit in fitted if series.is_narrow]:
        advice = f"Small errors then weigh heavily on the slope. Measure over {grouping.ADVISED_SPAN_K:g} K or more."
        findings.append(Finding("narrow_span", f"The temperatures span only {listed(narrow)}. {advice}"))
    # A standard matrix has only three temperatures at its outer levels, so those pass beside a fuller one.
    least = grouping.ADVISED_TEMPERATURES
    least -= any(series.temperatures >= least for series, _ in fitted)
    few = [(series.temperatures, fit) for series, fit in fitted if series.temperatures < least]
    if few:
        effect = "Two give no interval, and three" if min(number for number, _ in few) == 2 else "Three"
        findings.append(
            Finding(
                "few_temperatures",
                f"There are only {listed(f'{number} temperatures{where(fit)}' for number, fit in few)}. "
                f"{effect} cannot show a bend or an outlier. Measure at five or more.",
            )
        )
    return findings
