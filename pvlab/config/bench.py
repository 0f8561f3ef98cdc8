"""The bench file: what is plugged in where, its safety limits, and how well it measures."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from pvlab._advice import Advice, Setting
from pvlab.config._toml_files import load_toml
from pvlab.config.fields import Table, option
from pvlab.errors import InputError

_ABOVE_DEW_POINT_K = 2.0  # the plate's face is not evenly warm, and a hygrometer is not exact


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
    """What the room correction assumes. Uncertainties are standard (k = 1)."""

    temperature_c: float = option(23.0, "Room temperature", "Of the air above the sample.", unit="°C", ge=-50, le=100)
    temperature_uncertainty_k: float = option(2.0, "Its uncertainty", "Standard.", unit="K", ge=0, le=50)
    front_loss_w_m2k: float = option(
        10.0, "Front loss", "Heat that the sample's face loses to the room.", unit="W/(m²K)", ge=0, le=200
    )
    front_loss_uncertainty_w_m2k: float = option(5.0, "Its uncertainty", "Standard.", unit="W/(m²K)", ge=0, le=200)
    absorptance: float = option(0.9, "Absorptance", "Share of the light that the sample absorbs.", gt=0, le=1)
    absorptance_uncertainty: float = option(0.05, "Its uncertainty", "Standard.", ge=0, le=1)


class Uncertainty(Table):
    """Standard uncertainties (k = 1) of the bench, for the budget."""

    sensor_gain: float = option(0.003, "Sensor gain", "Relative error of the plate sensor's span.", ge=0, le=1)
    sensor_offset_k: float = option(0.2, "Sensor offset", "Of the plate sensor.", unit="K", ge=0, le=50)
    lamp_drift: float = option(
        0.001, "Lamp drift", "Relative, over a run. Used where no drift check or monitor cell measures it.", ge=0, le=1
    )
    meter_linearity: float = option(
        0.00005, "Meter linearity", "Relative change of the SMU's gain over a run's readings.", ge=0, le=1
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
    limits: Limits = Field(Limits(), title="Safety limits")
    room: Room = Field(Room(), title="Room")
    uncertainty: Uncertainty = Field(Uncertainty(), title="Uncertainty")
    clock: SimulatedClock | None = None


def load_bench(path: Path | str) -> BenchFile:
    """Read and check a bench file.

    Parameters
    ----------
    path
        A TOML file. A wrong key or value raises `InputError`, which names it.
    """
    bench = load_toml(Path(path), BenchFile)
    bench._origin = _Origin(Path(path).absolute())
    return bench


def bench_if_there(path: Path | None) -> BenchFile | None:
    """A bench file as it is today, unless it has gone."""
    return load_bench(path) if path and path.exists() else None


def path_of(bench: BenchFile) -> Path | None:
    """The file that `bench` was loaded from. None if there is none, or if a program has changed `bench` since."""
    path = bench._origin.path
    with suppress(InputError):
        return path if path and load_bench(path) == bench else None
    return None
