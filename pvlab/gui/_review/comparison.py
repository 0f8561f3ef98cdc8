"""Several devices side by side, with their mean and spread."""

import math
from collections.abc import Iterable, Sequence

from pvlab._batch.copies import marks_of
from pvlab._model import LABELS
from pvlab._presentation import lab_tables
from pvlab._presentation.figures.plain import PlainFigure
from pvlab._presentation.figures.window_figures import relative_series
from pvlab._presentation.numbers import cell
from pvlab._presentation.tables import TextTable, cautions_on
from pvlab._presentation.window_tables import in_order
from pvlab.analysis import Coefficient, DeviceResult, Fit
from pvlab.analysis._spread import Member, member_of, summarise
from pvlab.gui._review.coefficient_sheets import by_quantity
from pvlab.gui._review.sheet import Section, Sheet, paragraphs

_MOST_COMPARED = 7  # the theme has no more colours that can be told apart


def spread_sections(members: Iterable[Member]) -> list[Section]:
    groups, others = summarise(members)
    sections = [
        Section(lab_tables.spread_title(one), lab_tables.SPREAD_NOTE, lab_tables.spread_grid(one)) for one in groups
    ]
    return [*sections, Section("Left out", lab_tables.not_averaged(others))] if others and groups else sections


def _identity(device: DeviceResult) -> object:
    return member_of(device).identity


def _marked(device: DeviceResult) -> str:
    return f"{device.name} [{cautions}]" if (cautions := cautions_on(device)) else device.name


def comparison_sheet(device: DeviceResult, fit: Fit, others: Sequence[DeviceResult]) -> Sheet:
    """`fit` beside each other device's fit at the nearest irradiance."""
    named, cautions, compared, seen = [(_marked(device), fit)], [], [device], marks_of([device])
    for other in others:
        # Two simulated runs may agree to the last digit, so runs are told apart by their identity.
        is_among_runs = all(one.device.run for one in (other, *compared))
        if _identity(other) in map(_identity, compared) if is_among_runs else seen & marks_of([other]):
            cautions.append(f"{other.name} is left out: it is a copy or an export of data that is here already.")
            continue
        seen |= marks_of([other])
        compared.append(other)
        usable = [theirs for theirs in other.fits if theirs.coefficients]
        if not usable:
            cautions.append(f"{other.name} has no coefficients.")
            continue
        ours = fit.irradiance_w_m2 or 0.0
        nearest = min(usable, key=lambda theirs: abs((theirs.irradiance_w_m2 or 0.0) - ours))
        named.append((_marked(other), nearest))
        if abs((nearest.irradiance_w_m2 or 0.0) - ours) > 0.05 * ours:
            cautions.append(f"The light differs: {fit.label} here, {nearest.label} for {other.name}.")
        if nearest.reference_temperature_c != fit.reference_temperature_c:
            cautions.append(f"{other.name} has another reference temperature. Set one for both under Options.")
    figures = {
        f"{LABELS[name]} against temperature": PlainFigure(
            "Temperature (°C)",
            f"Change from {fit.reference_temperature_c:g} °C (%)",
            [
                line
                for ink, (title, each) in enumerate(named[:_MOST_COMPARED])
                if name in each.coefficients
                for line in relative_series(each.coefficients[name], ink, title)
            ],
            f"There is no {LABELS[name]} coefficient.",
            note=f"the first {_MOST_COMPARED} of {len(named)}" if len(named) > _MOST_COMPARED else "",
        )
        for name in ("v_oc", "p_mp")
    }
    sheet: Sheet = [figures, Section("Coefficients in %/K", paragraphs(*cautions), by_quantity("Sample", named))]
    sheet += spread_sections(map(member_of, compared))
    if len(named) == 2:
        theirs = named[1][1].coefficients
        lines = [_difference(c, theirs[c.quantity]) for c in in_order(fit) if c.quantity in theirs]
        about = "Runs on one bench share errors, so between them a smaller difference may be real too."
        rows = TextTable(("", "Difference (%/K)", "± 95 %", "Verdict"), lines)
        sheet.append(Section(f"{named[1][0]} less {named[0][0]}", about, rows))
    return sheet


def _difference(ours: Coefficient, theirs: Coefficient) -> tuple[str, ...]:
    difference = theirs.relative_ppm_per_k - ours.relative_ppm_per_k
    interval, verdict = None, "too few temperatures to tell"
    if ours.expanded_uncertainty_ppm_per_k is not None and theirs.expanded_uncertainty_ppm_per_k is not None:
        interval = math.hypot(ours.expanded_uncertainty_ppm_per_k, theirs.expanded_uncertainty_ppm_per_k)
        verdict = "they differ clearly" if abs(difference) > interval else "within the intervals"
    return LABELS[ours.quantity], cell(difference, "+.4f", 1e-4), cell(interval, ".4f", 1e-4), verdict
