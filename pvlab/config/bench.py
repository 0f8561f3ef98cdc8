"""The bench file: what is plugged in where, its safety limits, and how well it measures."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from pvlab._advice import Advice, Setting
from pvlab.config._toml_files import load_toml, with_path_from
from pvlab.config.fields import Table, option
from pvlab.errors import InputError

_ABOVE_DEW_POINT_K = 2.0  # the plate's face is not evenly warm, and a hygrometer is not exact
FRONT_LOSS_AT_C, SENSOR_PIVOT_C = 70.0, 25.0
LampKind = Literal["xenon", "led", "halogen", "am15g", "longpass950", "emitter", "blackbody"]
LineName = Annotated[str, Field(min_length=1, max_length=60)]
LineKey = Literal["share", "v_oc", "i_sc", "i_mp", "v_mp", "p_mp", "ff", "efficiency"]
LineSize = Annotated[float, Field(ge=0, le=1e6, strict=True)]


class Connection(Table):
    driver: str = option(..., "Driver", "A built-in driver's name, or package.module:Class.", basic=True)
    resource: str = option(
        "", "Address", "A serial port such as COM3, or a VISA resource such as GPIB0::24::INSTR.", basic=True
    )
    timeout_s: float = option(3.0, "Time-out", "For a short reply; long ones get more.", unit="s", gt=0, le=600)
    baud_rate: int | None = option(None, "Baud rate", "Empty: the instrument's factory setting.", gt=0)
    data_bits: int | None = option(None, "Data bits", "Empty: the factory setting.", ge=7, le=8)
    parity: Literal["none", "even", "odd"] | None = option(None, "Parity", "Not set: the factory setting.")
    stop_bits: int | None = option(None, "Stop bits", "Empty: the factory setting.", ge=1, le=2)
    handshake: Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"] | None = option(
        None, "Handshake", "Not set: the factory setting."
    )
    prologix: str | None = option(
        None, "Prologix adapter", "For a GPIB address behind one: the adapter's serial port or network address."
    )
    options: dict[str, Any] = Field({}, description="Settings that only this driver has.")


class Lamp(Connection):
    driver: str = option("manual", "Driver", "manual: the operator changes filters when asked.", basic=True)
    irradiance_w_m2: float = option(1000.0, "Usual irradiance", "At the sample.", unit="W/m²", gt=0, le=1e6)
    kind: LampKind | None = option(None, "Kind", "Stands for a typical spectrum of such lamps.")
    spectrum_file: str | None = option(
        None, "Spectrum file", "The lamp's measured spectrum, which is used in place of its kind's.", max_length=1000
    )


class Vacuum(Connection):
    driver: str = option("manual", "Driver", "manual: the operator confirms the vacuum.", basic=True)


class Limits(Table):
    min_temperature_c: float = option(5.0, "Lowest temperature", "Of the plate.", unit="°C", ge=-100, le=250)
    max_temperature_c: float = option(90.0, "Highest temperature", "Of the plate.", unit="°C", ge=-100, le=250)
    dew_point_c: float | None = option(
        None, "Dew point", "Of the air round the sample. The plate stays 2 K above it.", unit="°C", ge=-100, le=60
    )
    max_current_a: float = option(0.5, "Largest current", "Through the sample.", unit="A", gt=0, le=100)
    max_voltage_v: float = option(5.0, "Largest voltage", "Across the sample.", unit="V", gt=0, le=1000)
    outage_s: float = option(
        60.0, "Longest outage", "For how long an instrument that falls silent is tried again.", unit="s", ge=0, le=3600
    )

    @property
    def lowest_c(self) -> float:
        """The coldest that the plate may be: its own limit, or clear of the dew point."""
        if self.dew_point_c is None:
            return self.min_temperature_c
        return max(self.min_temperature_c, self.dew_point_c + _ABOVE_DEW_POINT_K)

    @model_validator(mode="after")
    def _range_is_not_empty(self) -> Self:
        if self.lowest_c >= self.max_temperature_c:
            top, bottom, dew = (
                Setting(f"limits.{key}_c") for key in ("max_temperature", "min_temperature", "dew_point")
            )
            raise ValueError(Advice(top, " must be above ", bottom, " and 2 K above ", dew))
        return self


class Room(Table):
    """What the room correction rests on. Uncertainties are standard (k = 1)."""

    temperature_c: float = option(23.0, "Room temperature", "Of the air above the sample.", unit="°C", ge=-50, le=100)
    temperature_uncertainty_k: float = option(2.0, "Its uncertainty", "Standard.", unit="K", ge=0, le=50)
    front_loss_w_m2k: float = option(
        15.0,
        "Front loss",
        "Heat that the sample's face loses to the room at 70 °C: 13 in still air, 18 in a mild draught.",
        unit="W/(m²K)",
        ge=0,
        le=200,
    )
    front_loss_uncertainty_w_m2k: float = option(2.5, "Its uncertainty", "Standard.", unit="W/(m²K)", ge=0, le=200)
    front_loss_rise_per_k: float = option(
        0.004, "Its rise", "As a share of it, for each kelvin.", unit="1/K", ge=-0.01, le=0.01
    )
    absorptance: float = option(0.9, "Absorptance", "Share of the light that the sample absorbs.", gt=0, le=1)
    absorptance_uncertainty: float = option(0.05, "Its uncertainty", "Standard.", ge=0, le=1)
    measured_on: date | None = option(
        None, "Measured on", "When front loss and room temperature were measured. Empty: they are assumed."
    )

    @model_validator(mode="before")
    @classmethod
    def _loss_without_rise_is_constant(cls, given: Any) -> Any:
        is_stated = isinstance(given, dict) and "front_loss_w_m2k" in given
        return {"front_loss_rise_per_k": 0.0} | given if is_stated else given

    def loss_at(self, temperature_c: float) -> float:
        """The front loss of a sample at this temperature [W/(m²K)]."""
        return self.front_loss_w_m2k * math.exp(self.front_loss_rise_per_k * (temperature_c - FRONT_LOSS_AT_C))


class Sensor(Table):
    """From the plate sensor's reading to the plate's surface, where the sample lies."""

    offset_k: float = option(0.0, "Offset", "Added to a reading of 25 °C.", unit="K", ge=-20, le=20)
    gain: float = option(0.0, "Gain", "Also added, as a share of the way from 25 °C.", ge=-0.2, le=0.2)
    measured_on: date | None = option(None, "Measured on", "Empty: the sensor is not calibrated.")
    measured_with: Literal["thermometer", "reference cell"] | None = option(
        None, "Measured with", "A reference cell gives only the gain."
    )

    def surface_c(self, reading_c: float) -> float:
        return reading_c + self.offset_k + self.gain * (reading_c - SENSOR_PIVOT_C)


class Uncertainty(Table):
    """Standard uncertainties (k = 1) of the bench, for the budget."""

    sensor_gain: float = option(0.003, "Sensor gain", "Relative error of the plate sensor's span.", ge=0, le=1)
    sensor_offset_k: float = option(0.2, "Sensor offset", "Of the plate sensor.", unit="K", ge=0, le=50)
    surface_shortfall: float = option(
        0.0075,
        "Surface against sensor",
        "The share of the way to the room by which the plate's surface may fall short of its sensor.",
        ge=0,
        le=1,
    )
    plate_uniformity: float = option(
        0.004, "Plate uniformity", "Likewise, from one place on the plate to another.", ge=0, le=1
    )
    lamp_drift: float = option(
        0.001, "Lamp drift", "Relative, over a run. Used where no drift check or monitor cell measures it.", ge=0, le=1
    )
    meter_linearity: float = option(
        0.00005, "Meter linearity", "Relative change of the SMU's gain over a run's readings.", ge=0, le=1
    )
    irradiance: float = option(0.025, "Irradiance", "Relative. It moves values, not relative coefficients.", ge=0, le=1)
    area: float = option(0.01, "Area", "Relative. It moves only the efficiency and densities.", ge=0, le=1)
    meter_gain: float = option(0.0005, "Meter gain", "Relative. It too moves only values.", ge=0, le=1)
    own_lines: dict[LineName, dict[LineKey, LineSize]] = option(
        {},
        "Own lines",
        'In ppm/K for a quantity, or as a share of every coefficient: "Probes" = { p_mp = 20, share = 0.001 }.',
        max_length=30,
    )


class SimulatedClock(Table):
    """Where a simulated bench serves its virtual time. A real bench has no such table."""

    resource: str
    speed: float | None = Field(None, gt=0, description="Bench seconds to a wall second. None: no pacing.")


@dataclass(frozen=True)
class _Origin:
    path: Path | None = field(default=None, compare=False)  # two benches with the same tables are equal


class BenchFile(Table):
    """What is plugged in where, its safety limits, and how well it measures."""

    _origin: _Origin = PrivateAttr(_Origin())

    format_version: Literal[1] = 1
    name: str = option("bench", "Bench", "A name for reports.", basic=True, max_length=200)
    visa_library: str = option("@py", "VISA library", '"@py" needs no vendor software; "@ivi" uses the vendor\'s.')
    smu: Connection = Field(title="Source meter")
    plate: Connection = Field(title="Plate")
    shutter: Connection | None = Field(None, title="Shutter")
    lamp: Lamp = Field(Lamp(), title="Lamp")
    vacuum: Vacuum = Field(Vacuum(), title="Vacuum")
    monitor: Connection | None = Field(None, title="Monitor cell")
    switch: Connection | None = Field(None, title="Switch")
    limits: Limits = Field(Limits(), title="Safety limits")
    room: Room = Field(Room(), title="Room")
    sensor: Sensor = Field(Sensor(), title="Plate sensor")
    uncertainty: Uncertainty = Field(Uncertainty(), title="Uncertainty")
    clock: SimulatedClock | None = None


def load_bench(path: Path | str) -> BenchFile:
    """Read and check a bench file.

    Parameters
    ----------
    path
        A TOML file. A wrong key or value raises `InputError`, which names it.
    """
    bench = with_path_from(Path(path), load_toml(Path(path), BenchFile), "lamp.spectrum_file")
    bench._origin = _Origin(Path(path).absolute())
    return bench


class _OnlyUncertainty(Table):
    uncertainty: Uncertainty

    @model_validator(mode="before")
    @classmethod
    def _without_the_rest_of_a_bench_file(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in given.items() if key == "uncertainty" or key not in BenchFile.model_fields}


def load_uncertainty(path: Path | str) -> Uncertainty:
    """The [uncertainty] table of a bench file, or of a file that holds nothing else."""
    return load_toml(Path(path), _OnlyUncertainty).uncertainty


def bench_if_there(path: Path | None) -> BenchFile | None:
    """A bench file as it is today, unless it has gone."""
    return load_bench(path) if path and path.exists() else None


def path_of(bench: BenchFile) -> Path | None:
    """The file that `bench` was loaded from. None if there is none, or if a program has changed `bench` since."""
    path = bench._origin.path
    with suppress(InputError):
        return path if path and load_bench(path) == bench else None
    return None
