"""How a device was measured: method, deviations, instruments, light, room, and the record of what happened."""

from collections.abc import Iterator
from datetime import date, datetime

from pvlab._model import OUTSIDE_WINDOW, counted
from pvlab._model.provenance import Happening
from pvlab._presentation import lab_tables, sentences
from pvlab._presentation.record_tables import log_grid
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult
from pvlab.config._lab import Certificate
from pvlab.config.recipe import METHOD_MEANINGS
from pvlab.report._blocks import Block, Facts, Heading, Paragraph
from pvlab.report._paperwork import NOT_GIVEN, Paperwork

_NEED_CERTIFICATES = ("smu", "plate", "reference cell")  # for current and voltage, temperature, and irradiance
_FITTING = "A straight line is fitted to each quantity against the junction's temperature."


def sections(device: DeviceResult, paperwork: Paperwork) -> Iterator[Block]:
    run, bench, state = device.device.run, paperwork.bench_of(device), paperwork.fitness.get(device)
    method = f"{METHOD_MEANINGS[run.method]} {_FITTING}" if run else f"{NOT_GIVEN} (the data is from another program)"
    check = paperwork.unread_checks.get(device) or (lab_tables.check_state(state) if state else "")
    yield Heading("Method and conditions")
    yield Facts(
        [
            ("Method", method),
            ("Deviations", " ".join(_deviations(device, paperwork)) or "None recorded."),
            ("Light source", bench.light_source or NOT_GIVEN),
            ("Its class", bench.light_class or NOT_GIVEN),
            ("Room conditions", paperwork.room_of(device) or NOT_GIVEN),
            ("Check of the bench", check or NOT_GIVEN),
        ]
    )
    yield from (Paragraph(fault, "warning") for fault in (lab_tables.faults_of(state) if state else ()))
    yield from (Heading("Instruments and their calibration"), _instruments(device, paperwork))
    yield Heading("Record of interruptions, repeats, exclusions and corrections")
    entries = [entry for entry in device.device.log if entry.kind is not Happening.MESSAGE]
    yield log_grid(entries) if entries else Paragraph("None.")


def _deviations(device: DeviceResult, paperwork: Paperwork) -> Iterator[str]:
    read = device.device
    if paperwork.details.deviations:
        yield paperwork.details.deviations
    if count := sentences.interruptions_of(device):
        yield f"The run had {counted(count, 'interruption')}: light and contact may have changed meanwhile."
    if read.run and read.run.status != "finished":
        yield "The run did not finish."
    yield from (f"Left out: {entry.text}" for entry in read.log if entry.kind is Happening.OMISSION)
    if count := sum(curve.excluded_reason is not None for curve in read.curves):
        yield f"The fit is without {counted(count, 'excluded curve')}."
    if count := sum(result.omission in OUTSIDE_WINDOW for result in device.curves):
        yield f"The fit is without {counted(count, 'curve')} outside the chosen range."


def _day(device: DeviceResult) -> date | None:
    return datetime.fromisoformat(run.started_utc).astimezone().date() if (run := device.device.run) else None


def _certificates(device: DeviceResult, paperwork: Paperwork) -> dict[str, Certificate | None]:
    """None for an instrument that needs one and has none."""
    held = paperwork.bench_of(device).certificates_on(day) if (day := _day(device)) else {}
    needed = [role for role in _NEED_CERTIFICATES if role != "reference cell" or "lamp" not in held]
    return {**dict.fromkeys(needed), **held}


def _instruments(device: DeviceResult, paperwork: Paperwork) -> TextTable:
    identities, certificates, day = device.device.instruments, _certificates(device, paperwork), _day(device)
    rows = []
    for role in dict.fromkeys((*identities, *certificates)):
        papers = [NOT_GIVEN if role in certificates else "", "", ""]
        if one := certificates.get(role):
            papers = [
                one.reference,
                str(one.calibrated_on),
                f"{one.due_on}{' OVERDUE' * bool(day and one.due_on < day)}",
            ]
        rows.append([lab_tables.instrument_name(role), identities.get(role, "").replace(",", ", "), *papers])
    headings = ["Instrument", "Identity", "Certificate", "Calibrated", "Due"]
    return TextTable(headings, rows, tuple(range(len(headings)))).without_empty_columns()


def missing_items(device: DeviceResult, paperwork: Paperwork) -> list[str]:
    lab, bench = paperwork.profile.laboratory, paperwork.bench_of(device)
    items: dict[str, object] = {
        "the laboratory's name": lab.name,
        "its address": lab.address,
        "its logo": paperwork.logo_png,
        "the customer": paperwork.customer_of(device),
        "the day of the measurement": device.device.run,
        "who measured": paperwork.operator_of(device),
        "who authorises": paperwork.authoriser,
        "the light source": bench.light_source,
        "its class": bench.light_class,
        "the room conditions": paperwork.room_of(device),
        "a check of the bench": (state := paperwork.fitness.get(device)) and state.last,
    }
    for role, certificate in _certificates(device, paperwork).items():
        items[f"the {lab_tables.instrument_name(role).lower()}'s certificate"] = certificate
    return [name for name, given in items.items() if not given]
