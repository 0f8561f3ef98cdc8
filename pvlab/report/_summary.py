"""Page one: what a customer needs to know, and the lines to sign on."""

from collections.abc import Iterable, Iterator

from pvlab._lab.register import Edition
from pvlab._model import LABELS, Coefficient, counted, listed, printable
from pvlab._model.names import METHOD_NAMES, TECHNOLOGY_NAMES, warning_title
from pvlab._model.provenance import Happening
from pvlab._model.quantities import STABLE
from pvlab._presentation import lab_tables, sentences, tables
from pvlab._presentation.numbers import relative_text, value_text
from pvlab._presentation.record_tables import time_text
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult, Fit, Results
from pvlab.analysis._spread import member_of, summarise
from pvlab.report._blocks import Block, Facts, Heading, Letterhead, Paragraph, Signatures
from pvlab.report._method import missing_items
from pvlab.report._paperwork import NOT_GIVEN, Paperwork

_IN_WORDS = {
    "p_mp": "Maximum power",
    STABLE: "Stabilised power",
    "v_oc": "Open-circuit voltage",
    "i_sc": "Short-circuit current",
    "ff": "Fill factor",
}
_MOST_NOTES = 8  # on page one. The later pages have them all
_SCOPE = (
    "These results hold only for the samples named here, as they were when measured. This report claims no "
    "accreditation, and no conformity to any standard. It is valid only when signed, and is to be copied only whole."
)


def title(results: Results) -> str:
    subject = results.devices[0].name if len(results.devices) == 1 else counted(len(results.devices), "device")
    return printable(f"Temperature coefficients: {subject}")


def letterhead(paperwork: Paperwork, edition: Edition) -> Letterhead:
    lab = paperwork.profile.laboratory
    facts = [
        ("Report", edition.number),
        ("Revision", str(edition.revision or NOT_GIVEN)),
        ("Issued", time_text(edition.utc)),
    ]
    if earlier := edition.replaces:
        facts.append(("Replaces", f"revision {earlier.revision} of {time_text(earlier.utc)}"))
    return Letterhead(lab.name or f"Laboratory: {NOT_GIVEN}", lab.address, paperwork.logo_png, facts)


def summary(results: Results, paperwork: Paperwork) -> Iterator[Block]:
    devices = results.devices
    yield Heading(title(results), starts_device=True)
    yield from (Paragraph(for_window(line), "banner") for line in sentences.banners(results))
    if results.unread:
        yield Paragraph(f"{counted(len(results.unread), 'file')} could not be read. The last page says why.", "banner")
    yield Facts(_facts(results, paperwork))
    yield Heading("Results")
    yield from _one(devices[0], tables.headline_fit(devices[0], results)) if len(devices) == 1 else _several(results)
    yield Heading("Warnings and remarks")
    yield from _remarks(results, paperwork)
    operators = _each(map(paperwork.operator_of, devices))
    yield Signatures([("Measured by", operators), ("Authorised by", paperwork.authoriser or NOT_GIVEN)])
    yield Paragraph(_SCOPE, "small")


def _each(texts: Iterable[str]) -> str:
    return listed((text or NOT_GIVEN for text in texts), 4) or NOT_GIVEN


def _facts(results: Results, paperwork: Paperwork) -> list[tuple[str, str]]:
    devices = results.devices
    runs = [device.device.run for device in devices]
    days = sorted({run.started_utc[:10] for run in runs if run})
    facts = [("Customer", _each(map(paperwork.customer_of, devices))), ("Customer's order", paperwork.details.order)]
    if len(devices) == 1:
        read = devices[0].device
        area = next((f"{curve.area_cm2:g} cm²" for curve in read.curves if curve.area_cm2), "")
        about = "; ".join(filter(None, (TECHNOLOGY_NAMES.get(read.technology or ""), area)))
        facts.append(("Sample", read.name + (f" ({about})" if about else "")))
    facts += [
        ("Measured on", " to ".join(dict.fromkeys(days[:1] + days[-1:])) or NOT_GIVEN),
        ("Method", _each(METHOD_NAMES.get(run.method, "") if run else "" for run in runs)),
        ("Status", sentences.status_text(devices[0]) if len(devices) == 1 else ""),
    ]
    return [(name, text) for name, text in facts if text]


def _one(device: DeviceResult, fit: Fit | None) -> Iterator[Block]:
    if fit is None:
        yield Paragraph("No temperature coefficient could be found. The warnings say why.", "lead")
        return
    lines = [fit.coefficients[name] for name in _IN_WORDS if name in fit.coefficients] or [*fit.coefficients.values()]
    yield Paragraph(_in_a_sentence(lines[0]), "lead")
    rows = [
        [
            f"{_IN_WORDS[name]} ({LABELS[name]})" if (name := line.quantity) in _IN_WORDS else LABELS[name],
            *(value_text(line), relative_text(line)),
            relative_text(fit.am15g[name]) if name in fit.am15g else "",
        ]
        for line in lines
    ]
    headings = ["", f"At {fit.reference_temperature_c:g} °C", "Change for each degree, %", "In standard sunlight, %"]
    yield TextTable(headings, rows).without_empty_columns()
    span = f"{lines[0].temperatures_c.min():.0f} to {lines[0].temperatures_c.max():.0f} °C"
    meaning = "The true value lies within each ± with a chance of 95 %." if lines[0].budget else ""
    gaps = (
        sentences.unknown_errors(fit) if lines[0].budget else "The uncertainty is missing: two temperatures give none."
    )
    yield Paragraph(f"Measured from {span}, at {fit.label}. {meaning} {gaps} {fit.spectrum_note}", "small")


def _in_a_sentence(line: Coefficient) -> str:
    what = _IN_WORDS.get(line.quantity, LABELS[line.quantity]).lower()
    way = "falls" if line.relative_ppm_per_k < 0 else "rises"
    size = f"{relative_text(line).lstrip('+-')} %".replace(" ", "\N{NO-BREAK SPACE}")
    at = f"{line.reference_temperature_c:g} °C"
    return f"For each degree that this sample warms, its {what} {way} by {size} of its value at {at}."


def _several(results: Results) -> Iterator[Block]:
    yield tables.overview_grid(results.devices, with_cautions=True)
    yield Paragraph(
        "Each number is the change for one degree of warming, in percent: of the open-circuit voltage (Voc), the "
        "short-circuit current (Isc) and the maximum power (Pmp). ± is a 95 % interval; where it is scatter alone, the "
        "errors of sensor, lamp and meter are unknown and not in it. Isc and Pmp hold for each device's own lamp.",
        "small",
    )
    groups, others = summarise(map(member_of, results.devices))
    for alike in groups:
        yield from (Heading(lab_tables.spread_title(alike)), lab_tables.spread_grid(alike))
    if groups:
        yield Paragraph(f"{lab_tables.SPREAD_NOTE} {lab_tables.not_averaged(others)}", "small")


def _remarks(results: Results, paperwork: Paperwork) -> Iterator[Block]:
    """Each once, with the devices that it is about."""
    about: dict[str, list[str]] = {}
    for device in results.devices:
        faults = lab_tables.faults_of(paperwork.fitness[device]) if device in paperwork.fitness else []
        for text in (*faults, *_changes(device), *(f"{warning_title(one.code)}." for one in device.warnings)):
            about.setdefault(text, []).append(device.name)
    lines = [
        text if len(set(names)) == len(results.devices) else f"{listed(names, 4)}: {text}"
        for text, names in about.items()
    ]
    yield from (Paragraph(line, "warning") for line in lines[:_MOST_NOTES])
    more = f"And {len(lines) - _MOST_NOTES} more. " * (len(lines) > _MOST_NOTES)
    yield Paragraph(f"{more}The next pages say what each means.", "small") if lines else Paragraph("None.")
    if missing := [item for device in results.devices for item in missing_items(device, paperwork)]:
        yield Paragraph(f"Missing from this report: {listed(missing, len(missing))}.", "small")


def _changes(device: DeviceResult) -> Iterator[str]:
    read = device.device
    if count := sentences.interruptions_of(device):
        yield f"The run had {counted(count, 'interruption')}, and was resumed."
    if count := sum(curve.excluded_reason is not None for curve in read.curves):
        yield f"The results leave out {counted(count, 'excluded curve')}."
    if any(entry.kind in (Happening.CORRECTION, Happening.RENAMING) for entry in read.log):
        yield "The sample's name, area or irradiance was edited after the measurement."
