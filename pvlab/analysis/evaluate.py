"""From a data set to results. A run in progress, its file and other labs' data all come through here."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pvlab._advice import Advice
from pvlab._model import Curve, CurveResult, Dataset, Device, Finding, Fit, Omission, listed
from pvlab.analysis._bench_inputs import with_uncertainty
from pvlab.analysis._checks import hysteresis
from pvlab.analysis._checks.coverage import far_reference, left_out, no_fit, thin_ranges, varying_light
from pvlab.analysis._checks.curves import curve_warnings
from pvlab.analysis._checks.plausibility import diagnose
from pvlab.analysis._fitting import grouping, levels, linearity
from pvlab.analysis._fitting.coefficients import fit_series
from pvlab.analysis._fitting.drift import Drift, closing_repeat, drift_warnings, measure_drift
from pvlab.analysis._fitting.grouping import LightLevel
from pvlab.analysis._fitting.pairs import odd_sweeps
from pvlab.analysis._options import AnalysisOptions
from pvlab.analysis._results import DeviceResult, Results
from pvlab.analysis._spectrum.am15g import under_am15g
from pvlab.analysis._spectrum.uncorrected import LAMP_ALONE, spectrum_doubt, spectrum_warnings
from pvlab.analysis.extraction._curves import evaluate_curve, evaluate_curves, positive

__all__ = ["AnalysisOptions", "evaluate", "evaluate_curve"]

_DEFAULTS = AnalysisOptions()


def evaluate(dataset: Dataset, options: AnalysisOptions = _DEFAULTS) -> Results:
    """Key points, coefficients, uncertainties and warnings for every device.

    Parameters
    ----------
    dataset
        From `load_run`, or made of your own curves.
    options
        Which curves are fitted, and how.

    Returns
    -------
    Results
        In A, V and W, with generated current positive. A coefficient is a straight line's slope over its value at the
        reference temperature.

    References
    ----------
    K. Emery et al., Temperature dependence of photovoltaic cells, modules, and systems (1996), Eq. 1.
    """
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
    if options.uncertainty is not None:
        device = with_uncertainty(device, options.uncertainty)
    results = evaluate_curves([c if options.room_correction else _uncorrected(c) for c in device.curves])
    omissions = [grouping.omission_of(result, options) for result in results]
    usable = [n for n, omission in enumerate(omissions) if omission in (None, Omission.DRIFT_CHECK)]
    for n in odd_sweeps(results, usable, options):
        omissions[n] = Omission.OTHER_DIRECTIONS
    for n in _closing_repeats(results, omissions, options):
        results[n] = replace(results[n], curve=replace(results[n].curve, is_drift_check=True))
        omissions[n] = Omission.DRIFT_CHECK
    steps = grouping.steps_of(results, (n for n, omission in enumerate(omissions) if omission is None))
    checks = grouping.steps_of(results, (n for n, omission in enumerate(omissions) if omission is Omission.DRIFT_CHECK))
    everything = levels.series_of(steps, options)
    drift = measure_drift(checks, everything)

    if any(series.light_varies for series in everything):
        banded = {n for series in everything for step in series.steps for n in step.indices}
        for n in (n for step in steps for n in step.indices if n not in banded):
            omissions[n] = (
                Omission.TOO_DIM if results[n].irradiance_w_m2 or "i_sc" in results[n].values else Omission.NO_VALUES
            )

    fitted = []
    for series in map(levels.without_estimates, everything):
        if found := _fit(series, device, options, drift):
            fitted.append((series, *found))
    fits = tuple(fit for _, fit, _ in fitted)
    in_a_fit = {n for fit in fits for c in fit.coefficients.values() for point in c.point_curves for n in point}
    for n, result in enumerate(results):
        if omissions[n] is None and n not in in_a_fit:
            is_estimate = fits and "voc_not_matched" in result.flags
            omissions[n] = Omission.NOT_MATCHED if is_estimate else Omission.ALONE
    results = [_omitted(one, omission) if omission else one for one, omission in zip(results, omissions, strict=True)]

    # Scan hysteresis shows in a single pair of sweeps, even without a temperature.
    sound = (n for n, r in enumerate(results) if r.values and r.curve.direction and r.curve.excluded_reason is None)
    near_one_sun = min(fits, key=lambda fit: fit.distance_from_one_sun, default=None)
    warnings = [
        *device.warnings,
        *([] if fits else [no_fit(results, steps)]),
        *_once_each([(fit, findings) for _, fit, findings in fitted]),
        *hysteresis.scan_hysteresis(grouping.steps_of(results, sound)),
        *hysteresis.one_way(results, device),
        *hysteresis.unsteady_power(results),
        *drift_warnings(drift),
        *left_out(results, bool(fits)),
        *thin_ranges([(series, fit) for series, fit, _ in fitted]),
        *far_reference(near_one_sun),
        *([] if options.normalize_isc else varying_light(everything)),
        *curve_warnings(results, device),
        *spectrum_warnings(device, near_one_sun),
    ]
    return DeviceResult(device, tuple(results), fits, tuple(warnings))


def _closing_repeats(
    results: Sequence[CurveResult], omissions: Sequence[Omission | None], options: AnalysisOptions
) -> list[int]:
    """Other labs' files do not say that their last step is a drift check."""
    if any(result.curve.junction or result.curve.is_drift_check or result.curve.leg for result in results):
        return []
    steps = grouping.steps_of(results, (n for n, omission in enumerate(omissions) if omission is None))
    steady = [series for series in levels.series_of(steps, options) if not series.light_varies]
    return [n for series in steady for step in closing_repeat(series.steps) for n in step.indices]


def _omitted(result: CurveResult, omission: Omission) -> CurveResult:
    details = {Omission.EXCLUDED: f": {result.curve.excluded_reason}", Omission.FLAGGED: f" {', '.join(result.flags)}"}
    return replace(result, omission=omission, not_fitted=omission.value + details.get(omission, ""))


def _uncorrected(curve: Curve) -> Curve:
    """Without the room correction, whose whole size then counts as uncertainty."""
    junction = curve.junction
    if junction is None or curve.temperature_c is None:
        return curve
    shift_k = math.hypot(junction.room_loss_shift_k, curve.temperature_c - junction.uncorrected_c)
    junction = replace(junction, room_loss_shift_k=math.copysign(shift_k, junction.room_loss_shift_k))
    moved_k = junction.uncorrected_c - curve.temperature_c
    stable = curve.stable and replace(curve.stable, temperature_c=curve.stable.temperature_c + moved_k)
    return replace(curve, temperature_c=junction.uncorrected_c, junction=junction, stable=stable)


def _fit(
    series: LightLevel, device: Device, options: AnalysisOptions, drift: Drift | None
) -> tuple[Fit, list[Finding]] | None:
    doubt = None if device.quantum_efficiency else spectrum_doubt(device)
    lines = fit_series(series, device, options, drift, doubt)
    coefficients, findings, notes = linearity.examine(lines, by_set_point=series.steps[0].junction is None)
    if not coefficients:
        return None
    density, label = None, "unknown irradiance"
    if (isc := coefficients.get("i_sc")) or series.is_lit_by_isc:
        current = isc.value_at_reference if isc else series.usual_current
        area_cm2 = {"A": positive(series.steps[0].results[0].curve.area_cm2), "A/cm2": 1.0}.get(series.current_unit)
        density = 1e3 * current / area_cm2 if area_cm2 else None
        unit = "" if series.current_unit == "unknown" else f" {series.current_unit}"
        label = f"Jsc {density:.4g} mA/cm²" if density else f"Isc {current:.4g}{unit}"
    # The light of a TPV emitter is not standardised, so such a cell's level is its current density.
    is_named_by_jsc = bool(density) and (device.technology == "tpv" or not series.irradiance_w_m2)
    if series.irradiance_w_m2 and not is_named_by_jsc:
        label = f"{series.irradiance_w_m2:g} W/m²"
    reference_c = next(iter(coefficients.values())).reference_temperature_c
    fit = Fit(series.irradiance_w_m2, reference_c, coefficients, density, label, is_named_by_jsc=is_named_by_jsc)
    if corrected := under_am15g(series, fit, device):
        am15g = fit_series(corrected.series, device, options, drift, corrected.doubt)
        fit = replace(fit, am15g=am15g, spectrum_note=corrected.note)
    else:
        fit = replace(fit, spectrum_note=LAMP_ALONE)
    diagnosis, implausible = diagnose(fit, device)
    if series.light_varies:
        fit = replace(fit, light_varies=True)
        notes.append(f"The light varied, and was fitted along with the temperature. Each point is moved to {label}.")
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
        merged.append(Finding(first.code, Advice(f"At {fit.label}: ", first.message, also)))
    return merged
