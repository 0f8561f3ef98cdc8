"""Warnings about what a fit rests on: too few curves, too narrow a range, curves left out."""

from collections import Counter
from collections.abc import Sequence

from pvlab._advice import Advice, Option
from pvlab._model import CurveResult, Finding, Fit, Omission, counted, listed
from pvlab.analysis._checks.curves import curve_names
from pvlab.analysis._fitting import free_light, grouping
from pvlab.analysis._fitting.grouping import LightLevel

_FAR_K, _FAR_SHARE = 15.0, 0.33  # outside the data by both, the second as a share of their span
_NAME_TEMPERATURE = "Give the temperature in a column, in the header, or in the file's name, as in cell_45C.txt."


def no_fit(results: Sequence[CurveResult], steps: Sequence[grouping.FitPoint]) -> Finding:
    temperatures = [step.temperature_c for step in steps]
    if grouping.count_temperatures(temperatures) == 1:
        seen = f"All usable curves are at one temperature, {temperatures[0]:.1f} °C"
        return Finding("one_temperature", f"{seen}, so no coefficient can be fitted. Measure over 30 K or more.")
    if steps:
        seen = "No light level has the same quantity at more than one temperature, so no coefficient can be fitted."
        window = Advice(Option("irradiance_min"), " and ", Option("irradiance_max"))
        return Finding("one_temperature", Advice(seen, " For outdoor data, choose a window with ", window, "."))
    if not results:
        return Finding("no_usable_curves", "No curve was measured, so no coefficient can be fitted.")
    reasons = Counter(result.not_fitted for result in results)
    seen = "; ".join(f"{counted(number, 'curve')}: {reason}" for reason, number in reasons.most_common(4))
    advice = f" {_NAME_TEMPERATURE}" if any(r.omission is Omission.NO_TEMPERATURE for r in results) else ""
    message = f"No usable curve with a temperature, so no coefficient can be fitted ({seen}).{advice}"
    return Finding("no_usable_curves", message)


def left_out(results: Sequence[CurveResult], has_fits: bool) -> list[Finding]:
    findings = []
    kept = {n: result for n, result in enumerate(results) if result.omission is not Omission.EXCLUDED}
    if unmatched := [n for n, result in kept.items() if "voc_not_matched" in result.flags]:
        is_used = any(results[n].not_fitted is None for n in unmatched)
        outcome = "fitted with a larger uncertainty, as too few others remain" if is_used else "left out of the fit"
        remedy = " Improve the thermal contact, or keep the lowest temperature further above the plate's limit."
        is_by_voc = any(junction.is_from_voc for n in unmatched if (junction := results[n].curve.junction))
        seen = f"Voc was not brought back to its target for {curve_names(results, unmatched)}."
        effect = f"The junction temperature there is only an estimate, and {outcome}."
        findings.append(Finding("voc_not_matched", f"{seen} {effect}{remedy if is_by_voc else ''}"))
    if has_fits and (unknown := [n for n, r in enumerate(results) if r.omission is Omission.NO_TEMPERATURE]):
        seen = f"No temperature is known for {curve_names(results, unknown)}, so the fit is without them."
        findings.append(Finding("temperature_unknown", f"{seen} {_NAME_TEMPERATURE}"))
    return findings


def thin_ranges(fitted: Sequence[tuple[LightLevel, Fit]]) -> list[Finding]:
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
        seen = f"There are only {listed(f'{number} temperatures{where(fit)}' for number, fit in few)}."
        message = f"{seen} {effect} cannot show a bend or an outlier. Measure at five or more."
        findings.append(Finding("few_temperatures", message))
    return findings


def far_reference(fit: Fit | None) -> list[Finding]:
    if fit is None:
        return []
    temperatures_c, reference_c = next(iter(fit.coefficients.values())).temperatures_c, fit.reference_temperature_c
    low, high = float(temperatures_c.min()), float(temperatures_c.max())
    if (beyond_k := max(low - reference_c, reference_c - high)) <= max(_FAR_K, _FAR_SHARE * (high - low)):
        return []
    seen = (
        f"The values are stated at {reference_c:g} °C, {beyond_k:.0f} K outside the measured {low:.0f} to "
        f"{high:.0f} °C. They and the relative coefficients hold only if the lines stay straight that far, "
        "which the intervals do not allow for. Measure nearer to it, or choose another with "
    )
    return [Finding("extrapolated", Advice(seen, Option("reference_temperature"), "."))]


def varying_light(all_series: Sequence[LightLevel]) -> list[Finding]:
    remedy = Advice(
        "If the file has the irradiance, name its column with ", Option("column", "NAME", role="irradiance")
    )
    remedy = Advice(remedy, ". If not, log it with each reading.")
    if currents := [
        step.value("i_sc") or 0.0 for series in all_series if series.is_lit_by_isc for step in series.steps
    ]:
        seen = (
            f"No irradiance is given, and Isc varies by a factor of {max(currents) / min(currents):.2f}, which "
            "temperature cannot do. So the light varied. Isc was taken as its measure: there is no Isc coefficient, "
            "and that of Pmp rests on an assumed one, or on "
        )
        return [Finding("light_varies", Advice(seen, Option("isc_coefficient"), ". ", remedy))]
    for series in all_series:
        if not (series.irradiance_w_m2 or series.usual_current) and free_light.shows_in(series.steps, "p_mp"):
            seen = "No irradiance or Isc is given, and Pmp varies as temperature cannot make it. So the light varied, "
            return [Finding("light_varies", Advice(seen, "and the coefficients are wrong. ", remedy))]
    return []
