"""The lab profile: what a report says about the laboratory and its benches. It is filled in once."""

import os
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from pvlab._advice import Advice, Setting
from pvlab._system.folders import home_folder
from pvlab.config._toml_files import load_toml, with_path_from
from pvlab.config.fields import Table, option
from pvlab.config.recipe import Recipe, Sample, Technology

Certified = Literal["smu", "plate", "lamp", "monitor", "reference cell", "thermometer"]


class Laboratory(Table):
    name: str = option("", "Laboratory", "", max_length=200)
    address: str = option("", "Address", "", max_length=500)
    logo_file: str | None = option(None, "Logo", "A PNG or JPEG file.", max_length=1000)
    report_prefix: str = option("TC", "Report numbers begin", "", max_length=20)
    authorised_by: str = option("", "Authorised by", "Name and position of who signs the reports.", max_length=200)
    customer: str = option("", "Usual customer", "For samples that name none.", max_length=500)


class Certificate(Table):
    """Keep the old one when it is renewed: a report names the one that held on the day of the measurement."""

    instrument: Certified = option("smu", "Instrument", "")
    reference: str = option(..., "Certificate", "Its number, and who issued it.", min_length=1, max_length=200)
    calibrated_on: date = option(..., "Calibrated on", "")
    due_on: date = option(..., "Due on", "The last day on which it holds.")

    @model_validator(mode="after")
    def _is_due_later(self) -> Self:
        if self.due_on < self.calibrated_on:
            raise ValueError(Advice(Setting("due_on"), " must not be before ", Setting("calibrated_on")))
        return self


class CheckStandard(Table):
    """A stable cell that is measured again and again, to show that the bench has not changed."""

    sample: str = option(
        ..., "Sample", "Every run of this name on this bench is a check.", min_length=1, max_length=200
    )
    area_cm2: float | None = option(None, "Area", "", unit="cm²", gt=0, le=1e5)
    technology: Technology | None = option(None, "Technology", "")
    cells_in_series: int = option(1, "Cells in series", "", ge=1, le=1000)
    method: Literal["peak-voc", "plate", "pulse"] = option("peak-voc", "Method", "Of the daily check.")
    temperature_c: float = option(
        25.0, "Check at", "Far from the room, it tests the sensor too.", unit="°C", ge=-100, le=250
    )
    irradiance_w_m2: float = option(1000.0, "Irradiance", "", unit="W/m²", gt=0, le=1e6)
    every_days: int = option(1, "Check every", "An older check is called overdue.", unit="days", ge=1, le=1000)
    since: date | None = option(None, "Chart begins on", "Set it after a repair or a new lamp, to get new limits.")
    # Each is several times what a sound bench repeats to, and less than a fault that would spoil a result.
    voc_percent: float = option(0.5, "Voc tolerance", "The limits are never wider.", unit="%", gt=0, le=50)
    isc_percent: float = option(2.0, "Isc tolerance", "", unit="%", gt=0, le=50)
    ff_percent: float = option(1.0, "FF tolerance", "", unit="%", gt=0, le=50)
    coefficient_percent: float = option(4.0, "Coefficient tolerance", "Of its own size.", unit="%", gt=0, le=50)
    folder: str | None = option(
        None, "Folder of its runs", "The folder that runs are saved in is searched too.", max_length=1000
    )

    def daily_check(self, operator: str = "") -> Recipe:
        own = self.model_dump(include=set(Sample.model_fields))
        at = {"temperatures_c": [self.temperature_c], "irradiances_w_m2": [self.irradiance_w_m2], "method": self.method}
        return Recipe.model_validate({"sample": {"name": self.sample, "operator": operator, **own}, "measurement": at})


class LabBench(Table):
    name: str = option(..., "Bench", "As in its bench file.", max_length=200)
    light_source: str = option("", "Light source", "Maker, model and kind of lamp.", max_length=500)
    light_class: str = option("", "Its class", "As its own certificate states it, such as AAA.", max_length=200)
    room_conditions: str = option("", "Room conditions", "Such as 23 ± 2 °C, 30 to 60 % humidity.", max_length=500)
    certificates: tuple[Certificate, ...] = Field((), max_length=1000)
    check_standard: CheckStandard | None = None

    def certificates_on(self, day: date) -> dict[str, Certificate]:
        """Each instrument's latest one up to that day. It may be overdue."""
        in_order = sorted(self.certificates, key=lambda one: one.calibrated_on)
        return {one.instrument: one for one in in_order if one.calibrated_on <= day}


class LabProfile(Table):
    """What a report says about the laboratory and its benches."""

    format_version: Literal[1] = 1
    laboratory: Laboratory = Field(Laboratory(), title="Laboratory")
    benches: tuple[LabBench, ...] = ()

    def bench(self, name: str) -> LabBench:
        """An empty one if the profile has none of this name."""
        return next((one for one in self.benches if one.name == name), None) or LabBench(name=name)

    def with_bench(self, bench: LabBench) -> "LabProfile":
        others = [one for one in self.benches if one.name != bench.name]
        return self.model_copy(update={"benches": (*others, bench)})

    @model_validator(mode="after")
    def _benches_can_be_told_apart(self) -> Self:
        if twice := [name for name, count in Counter(one.name for one in self.benches).items() if count > 1]:
            raise ValueError(f"two [[benches]] have the name {twice[0]!r}. Give each its own")
        return self


def lab_path() -> Path:
    """This computer's profile. PVLAB_LAB names another, such as one that a whole lab shares."""
    return Path(os.environ.get("PVLAB_LAB") or home_folder("lab") / "profile.toml")


def load_lab(path: Path | str | None = None) -> LabProfile:
    """Read and check a lab profile.

    Parameters
    ----------
    path
        A TOML file. By default this computer's, or an empty profile if none has been filled in.
    """
    if path is None and not lab_path().exists() and lab_path().parent.is_dir():
        return LabProfile()
    path = Path(path or lab_path())
    return with_path_from(path, load_toml(path, LabProfile), "laboratory.logo_file")
