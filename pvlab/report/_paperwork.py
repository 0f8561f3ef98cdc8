"""What a report says that is not in the data: who, for whom, and with which instruments."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from pathlib import Path

from pvlab._lab.checks import Check, Fitness, checks_of, fitness
from pvlab.analysis import DeviceResult, Results
from pvlab.config._lab import LabBench, LabProfile
from pvlab.config.fields import Table, option
from pvlab.errors import InputError, PvlabError

NOT_GIVEN = "– missing –"
_LOGO_PIXELS = (900, 300)  # sharp at its printed size


class ReportDetails(Table):
    """What holds for one report alone. Whatever is left empty comes from the run or the lab profile."""

    customer: str = option("", "Customer", "", max_length=500)
    order: str = option("", "Customer's order", "Its number, if there is one.", max_length=200)
    measured_by: str = option("", "Measured by", "Only for data that names no operator.", max_length=200)
    authorised_by: str = option("", "Authorised by", "", max_length=200)
    room_conditions: str = option("", "Room conditions", "", max_length=500)
    deviations: str = option("", "Deviations", "From the method, beyond those that pvlab lists.", max_length=5000)
    weather_file: str = option("", "Weather file", "The path of an EPW or TMY3 file, to add the yearly energy.")


@dataclass(frozen=True)
class Paperwork:
    profile: LabProfile = field(default_factory=LabProfile)
    details: ReportDetails = field(default_factory=ReportDetails)
    logo_png: bytes | None = None
    # Of each run's bench as the run began; or why the checks could not be read.
    fitness: Mapping[DeviceResult, Fitness] = field(default_factory=dict)
    unread_checks: Mapping[DeviceResult, str] = field(default_factory=dict)

    def bench_of(self, device: DeviceResult) -> LabBench:
        run = device.device.run
        return self.profile.bench(run.bench) if run else LabBench(name="")

    def customer_of(self, device: DeviceResult) -> str:
        run = device.device.run
        return self.details.customer or (run.customer if run else "") or self.profile.laboratory.customer

    def operator_of(self, device: DeviceResult) -> str:
        return (run.operator if (run := device.device.run) else "") or self.details.measured_by

    def room_of(self, device: DeviceResult) -> str:
        return self.details.room_conditions or self.bench_of(device).room_conditions

    @property
    def authoriser(self) -> str:
        return self.details.authorised_by or self.profile.laboratory.authorised_by


def gather(results: Results, profile: LabProfile, details: ReportDetails) -> Paperwork:
    checks_in: Callable[[str, Path], list[Check]] = cache(lambda name, folder: checks_of(profile.bench(name), folder))
    states, unread = {}, {}
    for device in results.devices:
        if run := device.device.run:
            try:
                checks = checks_in(run.bench, Path(run.path).absolute().parent)
            except PvlabError as error:
                checks, unread[device] = [], str(error)
            states[device] = fitness(profile.bench(run.bench), checks, datetime.fromisoformat(run.started_utc))
    logo = profile.laboratory.logo_file
    return Paperwork(profile, details, read_logo(Path(logo)) if logo else None, states, unread)


def read_logo(path: Path) -> bytes:
    """As a small PNG picture. It is drawn afresh, so nothing else that the file holds reaches a report."""
    from PIL import Image

    try:
        with Image.open(path, formats=("PNG", "JPEG")) as picture:
            picture.thumbnail(_LOGO_PIXELS)
            plain = Image.new("RGBA", picture.size, "white")
            plain.alpha_composite(picture.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        why = getattr(error, "strerror", None) or "it is not a PNG or JPEG picture of a usual size"
        raise InputError(f"The logo {path} cannot be used: {why}. Name another in the lab profile, or none.") from error
    stream = io.BytesIO()
    plain.convert("RGB").save(stream, "PNG")
    return stream.getvalue()
