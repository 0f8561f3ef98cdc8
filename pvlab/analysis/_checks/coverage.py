"""Warnings about what a fit rests on: too few curves, too narrow a range, curves left out."""

from collections import Counter
from collections.abc import Sequence

from pvlab._advice import Advice, Option
from pvlab._model import CurveResult, Finding, Fit, Omission, counted, listed
from pvlab.analysis._checks.curves import curve_names
from pvlab.analysis._fitting import grouping
from pvlab.analysis._fitting.grouping import LightLevel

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
