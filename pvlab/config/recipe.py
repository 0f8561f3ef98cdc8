"""The recipe: what to measure on which sample."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from pvlab._advice import Advice, Setting
from pvlab.config._toml_files import load_toml, with_path_from
from pvlab.config.fields import Table, option

Technology = Literal["perc", "hjt", "gaas", "cdte", "cigs", "asi", "perovskite", "tandem", "tpv"]
TECHNOLOGIES: tuple[str, ...] = get_args(Technology)
Method = Literal["peak-voc", "plate", "free-cooling", "pulse", "voc-offset"]
METHOD_MEANINGS = {
    "peak-voc": "The plate is cooled until the lit junction is back at its dark temperature.",
    "voc-offset": "The plate is not cooled. The junction's rise under light is read off Voc.",
    "plate": "The plate's sensor is trusted for the junction's temperature.",
    "free-cooling": "The sample is heated, and swept while it cools.",
    "pulse": "The sample is lit only during each sweep.",
}
WITH_SLOW_IONS = ("perovskite", "tandem")  # whose curve depends on the direction of the sweep
MOST_CHANNELS = 64
Temperature = Annotated[float, Field(ge=-100, le=250)]
Irradiance = Annotated[float, Field(gt=0, le=1e6)]


class Sample(Table):
    name: str = option("sample", "Sample", "A name for the cell or module.", basic=True, min_length=1, max_length=200)
    area_cm2: float | None = option(
        None,
        "Area",
        "Lit area. Without it there is no current density or efficiency.",
        unit="cm²",
        basic=True,
        gt=0,
        le=1e5,
    )
    operator: str = option("", "Operator", "Who measures.", basic=True, max_length=200)
    technology: Technology | None = option(
        None, "Technology", "Lets the result be compared with what physics allows.", basic=True
    )
    cells_in_series: int = option(1, "Cells in series", "1 for a single cell or a tandem.", ge=1, le=1000)
    quantum_efficiency_file: str | None = option(
        None,
        "Quantum efficiency file",
        "With the lamp's kind or spectrum in the bench file, it gives the coefficients under AM1.5G too.",
        max_length=1000,
    )
    customer: str = option("", "Customer", "For the report. Empty: the lab profile's.", max_length=500)
    notes: str = option("", "Notes", "Free text, kept with the data.", max_length=10_000)


class SwitchedSample(Sample):
    channel: int = option(..., "Channel", "Of the bench's switch.", basic=True, ge=1, le=MOST_CHANNELS)


class Measurement(Table):
    temperatures_c: tuple[Temperature, ...] = option(
        (15.0, 25.0, 35.0, 45.0, 55.0, 65.0, 75.0),
        "Temperatures",
        "Measured in this order.",
        unit="°C",
        basic=True,
        min_length=1,
        max_length=1000,
    )
    irradiances_w_m2: tuple[Irradiance, ...] = option(
        (),
        "Irradiances",
        "Each is measured at every temperature. Empty: the lamp's usual level.",
        unit="W/m²",
        basic=True,
        max_length=100,
    )
    method: Method = option(
        "peak-voc",
        "Method",
        "How the junction's temperature is found.",
        basic=True,
        meanings=METHOD_MEANINGS,
    )
    both_ways: bool = option(
        False, "Heat, then cool", "Go through the temperatures and back, to show hysteresis.", basic=True
    )
    drift_check: bool = option(True, "Drift check", "Repeat one step at the end, to show lamp or sample drift.")
    omit: tuple[tuple[Temperature, Irradiance], ...] = option(
        (), "Grid points to omit", "Pairs of temperature and irradiance that are not measured.", unit="°C, W/m²"
    )
    dark_iv: bool = option(False, "Dark I-V", "Also sweep in the dark at each temperature.")
    suns_voc: bool = option(False, "Suns-Voc", "Also read Voc and Isc against irradiance at each temperature.")
    suns_voc_fractions: tuple[Annotated[float, Field(gt=0, le=1)], ...] = option(
        (1.0, 0.6, 0.35, 0.2, 0.13, 0.09, 0.065, 0.045, 0.03, 0.02, 0.01),
        "Suns-Voc levels",
        "As fractions of the highest irradiance. The maximum-power point lies near 0.05.",
        min_length=5,
        max_length=100,
    )
    reference_temperature_c: float = option(
        25.0,
        "Reference temperature",
        "Relative coefficients are divided by the value here.",
        unit="°C",
        ge=-100,
        le=250,
    )
    room_correction: bool = option(
        True, "Room correction", "Correct for the room pulling the dark cell from the plate's temperature."
    )


class Sweep(Table):
    points: int = option(101, "Points", "Points in each I-V sweep.", basic=True, ge=25, le=2500)
    direction: Literal["auto", "forward", "reverse", "both"] = option(
        "auto",
        "Direction",
        "Of each sweep.",
        basic=True,
        meanings={
            "auto": "Forward, but both ways for a perovskite or tandem, whose curve depends on the direction.",
            "forward": "From short circuit to open circuit.",
            "reverse": "From open circuit to short circuit.",
            "both": "Forward, then reverse. The fit uses their mean.",
        },
    )
    nplc: float = option(0.1, "Integration time", "Of each point.", unit="mains cycles", ge=0.01, le=10)
    delay_s: float = option(0.001, "Delay", "Wait before each point is read.", unit="s", ge=0, le=10)
    average_s: float | None = option(
        None,
        "Average for",
        "Repeat each sweep for this long, and keep the mean. Empty: 8 to 60 s if the lamp flickers. 0: never.",
        unit="s",
        ge=0,
        le=600,
    )
    current_limit_a: float | None = option(
        None, "Current limit", "Must exceed Isc. Empty: the most that bench and SMU allow.", unit="A", gt=0, le=100
    )
    voltage_limit_v: float | None = option(
        None,
        "Voltage limit",
        "Must exceed Voc. Empty: 2 V for each cell in series (3 V for a tandem), or the most that the bench allows.",
        unit="V",
        gt=0,
        le=1000,
    )
    four_wire: bool = option(True, "Four-wire sensing", "Off, the leads' resistance lowers the fill factor.")


class Settling(Table):
    band_k: float = option(
        0.1, "Settling band", "The plate must stay this near its set point.", unit="K", ge=0.005, le=5
    )
    dwell_s: float = option(5.0, "Dwell", "For how long it must stay there.", unit="s", ge=0, le=36_000)
    deadline_s: float = option(
        3600.0,
        "Settling deadline",
        "After it, a plate that is still on its way loses that step.",
        unit="s",
        gt=0,
        le=86_400,
    )


class PeakVoc(Table):
    record_s: float = option(
        1.0, "Transient length", "For how long Voc is recorded as the shutter opens.", unit="s", ge=0.2, le=10
    )
    match_band_k: float = option(
        0.02, "Match band", "Voc must return this near its target, as a temperature.", unit="K", ge=0.005, le=2
    )
    deadline_s: float = option(
        1800.0, "Match deadline", "After this the step is measured as it is, and flagged.", unit="s", gt=0, le=86_400
    )


class LightSoak(Table):
    duration_s: float = option(
        0.0, "Light soak", "Light on the open cell before each step. 0: none.", unit="s", ge=0, le=86_400
    )
    until_steady: bool = option(False, "End soak when steady", "End the soak early once Voc stops drifting.")
    steady_mv_per_min: float = option(
        0.05, "Steady drift", "A drift of Voc below this, for each cell, is steady.", unit="mV/min", gt=0, le=100
    )


class Tracking(Table):
    duration_s: float = option(
        0.0,
        "Track for",
        "At each step, hold the maximum-power point until the power is steady, or for this long. 0: not at all.",
        unit="s",
        basic=True,
        ge=0,
        le=36_000,
    )
    steady_percent_per_min: float = option(
        0.1, "Steady power", "A drift of the power below this is steady.", unit="%/min", gt=0, le=100
    )


class Recipe(Table):
    """What to measure on which sample."""

    format_version: Literal[1] = 1
    sample: Sample = Field(Sample(), title="Sample")
    measurement: Measurement = Field(Measurement(), title="Measurement")
    sweep: Sweep = Field(Sweep(), title="Sweep")
    settling: Settling = Field(Settling(), title="Settling")
    peak_voc: PeakVoc = Field(PeakVoc(), title="Peak Voc")
    light_soak: LightSoak = Field(LightSoak(), title="Light soak")
    tracking: Tracking = Field(Tracking(), title="Tracking")
    # Several cells on a switch. `sample` then names the batch, and gives whatever these leave at its default.
    samples: Annotated[tuple[SwitchedSample, ...], Field(min_length=1, max_length=MOST_CHANNELS)] | None = None
    # Handed to the simulator unread, which checks it. Procedures and analysis never look inside.
    simulated_cell: dict[str, Any] | None = None

    @property
    def directions(self) -> tuple[str, ...]:
        """The sweeps of one step."""
        direction = self.sweep.direction
        if direction == "both" or (direction == "auto" and self.sample.technology in WITH_SLOW_IONS):
            return ("forward", "reverse")
        return ("reverse",) if direction == "reverse" else ("forward",)

    @property
    def cells(self) -> dict[int | None, "Recipe"]:
        """Each cell's own recipe, by its channel. Without `samples` there is one, under None."""
        if self.samples is None:
            return {None: self}
        return {
            one.channel: self.model_copy(update={"sample": self._filled_in(one), "samples": None})
            for one in self.samples
        }

    def _filled_in(self, one: SwitchedSample) -> Sample:
        own = one.model_dump(exclude_defaults=True, exclude={"channel"})
        return self.sample.model_copy(update={"name": f"{self.sample.name} {one.channel}"} | own)

    @model_validator(mode="after")
    def _cells_can_be_told_apart(self) -> Self:
        channels = Counter(one.channel for one in self.samples or ())
        names = Counter(cell.sample.name for cell in self.cells.values())
        for what, counts in (("channel", channels), ("name", names)):
            if twice := [value for value, count in counts.items() if count > 1]:
                raise ValueError(f"two [[samples]] have the {what} {twice[0]!r}. Give each its own")
        if self.samples and self.sample.cells_in_series > 1:  # a cell could not undo that, for 1 is the default
            raise ValueError("with [[samples]], give cells_in_series in each of them, and not under [sample]")
        return self

    @model_validator(mode="after")
    def _soak_has_a_limit(self) -> Self:
        if self.light_soak.until_steady and self.light_soak.duration_s == 0:
            duration = Setting("light_soak.duration_s")
            raise ValueError(
                Advice(Setting("light_soak.until_steady"), " needs ", duration, ", the longest soak allowed")
            )
        return self


def load_recipe(path: Path | str) -> Recipe:
    """Read and check a recipe file.

    Parameters
    ----------
    path
        A TOML file. A wrong key or value raises `InputError`, which names it.
    """
    recipe = with_path_from(Path(path), load_toml(Path(path), Recipe), "sample.quantum_efficiency_file")
    if recipe.samples is None:
        return recipe
    return recipe.model_copy(update={"samples": tuple(_beside(Path(path), one) for one in recipe.samples)})


def _beside(file: Path, sample: SwitchedSample) -> SwitchedSample:
    given = sample.quantum_efficiency_file
    return sample.model_copy(update={"quantum_efficiency_file": given and str(file.absolute().parent / given)})
