"""Everything about the simulated bench that `--sim-set KEY=VALUE` can change."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from sim_instruments.faults import Fault, parse_faults
from sim_instruments.typical_lab import typical_lab

CELL_KEYS = ("absorptance", "creep_mv_per_decade", "capacitance_uf_cm2", "carrier_lifetime_ms")  # of its design too
Level = Literal["low", "high"]
SmuName = Literal[
    "keithley2400",
    "keithley2401",
    "keithley2410",
    "keithley2420",
    "keithley2425",
    "keithley2430",
    "keithley2440",
    "keithley2450",
    "keithley2460",
    "keithley2461",
    "keithley2470",
    "keithley2600",
    "keithley2651a",
    "b2900",
]
PlateName = Literal[
    "arroyo", "keithley2510", "meerstetter", "julabo", "lakeshore335", "lakeshore336", "linkam", "tc720", "pymeasure"
]


CARD_CHANNELS, MOST_CHANNELS = 10, 64  # a 7700 card has ten pairs


def _parse_channels(text: object) -> tuple[int, ...]:
    parts = str(text).replace(",", " ").split()
    if not all(part.isascii() and part.isdigit() for part in parts):
        raise ValueError(f"{text!r} must be channels, such as 3 or 2,5.")
    return tuple(map(int, parts))


Channels = Annotated[tuple[int, ...], BeforeValidator(_parse_channels)]


class Settings(BaseModel):
    """The bench's true properties. The manual's simulator page describes each."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    lab: Literal["ideal", "typical"] = "ideal"
    lab_seed: int | None = Field(None, ge=0, le=2**63)

    # Which twin plays each role
    smu: SmuName = "keithley2400"
    plate: PlateName = "arroyo"
    shutter: Literal["sc10", "uniblitz", "serial", "smu-line", "none"] = "sc10"
    lamp: Literal["verasol", "manual"] = "verasol"
    vacuum: Literal["smu-line", "manual"] = "smu-line"
    monitor: Literal["none", "34401a"] = "none"
    switch: Literal["none", "keithley2700", "daq6510", "relays"] = "none"

    # With a switch
    channels: int = Field(8, ge=1, le=MOST_CHANNELS)
    dead_channels: Channels = ()
    loose_channels: Channels = ()
    welded_channels: Channels = ()
    relays_report: bool = False

    # Heat
    contact_w_m2k: float = Field(1000.0, ge=1, le=1e6)
    loose_contact_w_m2k: float = Field(100.0, ge=1, le=1e6)
    front_loss_w_m2k: float = Field(12.0, ge=0, le=200)
    front_loss_rises: bool = False
    room_temperature_c: float = Field(23.0, ge=-50, le=100)
    absorptance: float | None = Field(None, ge=0.05, le=1)
    glass_mm: float | None = Field(None, ge=0, le=20)
    cover_mm: float = Field(0.0, ge=0, le=20)
    backing_w_m2k: float | None = Field(None, ge=1, le=1e6)
    surface_shortfall: float = Field(0.0, ge=0, le=0.5)
    plate_unevenness: float = Field(0.0, ge=-0.2, le=0.2)
    plate_hunting_k: float = Field(0.0, ge=0, le=5)
    plate_hunting_s: float = Field(60.0, ge=5, le=3600)
    plate_coldest_c: float | None = Field(None, ge=-100, le=100)
    heater_only: bool = False
    plate_loss_s: float | None = Field(None, ge=10, le=1e5)
    plate_slew_k_s: float | None = Field(None, ge=0.001, le=10)
    sensor_offset_k: float = Field(0.0, ge=-20, le=20)
    sensor_gain_error: float = Field(0.0, ge=-0.5, le=0.5)
    sensor_noise_k: float = Field(0.002, ge=0, le=1)
    sensor_lag_s: float = Field(0.0, ge=0, le=60)

    # Light
    spectrum: str | None = None
    lamp_is_named: bool = True
    lamp_noise: float = Field(0.0005, ge=0, le=0.2)
    lamp_ripple: float = Field(0.0, ge=0, le=0.2)
    lamp_flicker: float = Field(0.0, ge=0, le=0.1)
    lamp_settling: float = Field(0.0, ge=-0.5, le=0.5)
    arc_hop: float = Field(0.0, ge=0, le=0.2)
    lamp_drift_per_h: float = Field(0.0, ge=-1, le=1)
    lamp_warm_up_s: float = Field(0.0, ge=0, le=86_400)
    shutter_open_s: float = Field(0.02, ge=0, le=5)
    shutter_delay_s: float = Field(0.008, ge=0, le=2)
    shutter_leak: float = Field(0.0, ge=0, le=1)
    shutter_bounce: float = Field(0.0, ge=0, le=0.9)

    # The cell
    creep_mv_per_decade: float = Field(0.0, ge=-20, le=20)
    capacitance_uf_cm2: float = Field(0.0, ge=0, le=1000)
    carrier_lifetime_ms: float = Field(0.0, ge=0, le=50)

    # Wiring and links
    lead_resistance_ohm: float = Field(0.2, ge=0, le=1000)
    reversed_leads: bool = False
    smu_link: Literal["socket", "serial", "prologix"] = "socket"
    plate_link: Literal["socket", "prologix"] = "socket"
    smu_baud_rate: int | None = Field(None, ge=300, le=1_000_000)
    meter_noise: float = Field(1.0, ge=0, le=1000)
    mains_hz: float = Field(60.0, ge=50, le=60)
    hum_mv: float = Field(0.0, ge=0, le=100)
    hum_na: float = Field(0.0, ge=0, le=1e5)
    shutter_opens_on: Level = "low"
    vacuum_holds_on: Level = "high"
    start_live: bool = False
    one_client: bool = False
    timeout_s: float = Field(3.0, ge=0.01, le=600)
    outage_s: float = Field(1.5, ge=0, le=86_400)
    fault: Annotated[tuple[Fault, ...], BeforeValidator(parse_faults)] = ()

    # How the last user left the instruments
    smu_mode: Literal["usual", "488.1", "tsp", "emulation", "old-firmware"] = "usual"
    smu_left_over: bool = False
    controller_lowest_c: float = Field(-50.0, ge=-100, le=250)
    controller_highest_c: float = Field(150.0, ge=-100, le=250)
    plate_mode: Literal[
        "usual", "keypad", "open-loop", "wired-enable", "live-enable", "second-set-point", "external", "celsius", "ramp"
    ] = "usual"
    julabo_older_commands: bool = False
    julabo_status: str = Field("", pattern=r"^[ -~]*$")

    # Behaviour that no manual at hand confirms. Drivers must work with each set either way.
    reply_ending: Literal["usual", "cr", "lf", "crlf", "lfcr"] = "usual"
    error_drops_message: bool = True
    plain_no_error: bool = False
    abort_overtakes_query: bool = False
    run_ends_output_off: bool = True
    lines_while_running: bool = False
    busy_flag_lags: bool = True
    lines_start_inverted: bool = True
    measure_switches_on: bool = True
    mecom_ack_repeats_crc: bool = True
    mecom_new_firmware: bool = False
    julabo_takes_limits: bool = True
    shutter_normally_open: bool = False
    lamp_acknowledges: bool = True
    meter_needs_remote: bool = True
    meter_silent_in_local: bool = False
    smu_slowness: float = Field(1.0, ge=1, le=10)
    answers_clear: bool = True
    limit_tied_to_range: bool = True
    opc_comes_apart: bool = False
    long_line_modes: bool = False
    measure_needs_output: bool = False
    whole_degree_limits: bool = False
    julabo_needs_lf: bool = False
    linkam_needs_start: bool = False
    lamp_says_ready: bool = False
    lamp_delay_s: float = Field(0.005, ge=0, le=2)
    daq_lists_all_relays: bool = True

    @property
    def cells(self) -> int:
        return 1 if self.switch == "none" else self.channels

    @model_validator(mode="after")
    def _channels_exist(self) -> Self:
        if self.switch in ("keithley2700", "daq6510") and self.channels > CARD_CHANNELS:
            raise ValueError(f"this switch's card has {CARD_CHANNELS} channels. For more, set switch=relays.")
        if not all(1 <= one <= self.cells for one in self.dead_channels + self.loose_channels + self.welded_channels):
            raise ValueError(
                f"dead, loose and welded channels must be from 1 to {self.cells}. Set switch and channels."
            )
        return self


def parse_settings(overrides: Mapping[str, str], seed: int = 0) -> Settings:
    """Check `overrides`, which win over a drawn lab. The ValueError names every wrong key, and what is allowed."""
    try:
        given = Settings.model_validate(dict(overrides))
        if given.lab == "ideal":
            return given
        return Settings.model_validate(
            typical_lab(seed if given.lab_seed is None else given.lab_seed) | dict(overrides)
        )
    except ValidationError as error:
        raise ValueError("\n  ".join(_describe(item) for item in error.errors())) from error


def _describe(item: Mapping[str, Any]) -> str:
    if not item["loc"]:
        return str(item["ctx"]["error"])
    key = str(item["loc"][0])
    if item["type"] == "extra_forbidden":
        near = difflib.get_close_matches(key, Settings.model_fields, n=1)
        hint = f" Did you mean {near[0]}?" if near else ""
        return f"{key} is unknown.{hint} The keys are {', '.join(Settings.model_fields)}."
    if item["type"] == "value_error":
        return f"{key}: {item['ctx']['error']}"
    if item["type"] == "literal_error":
        allowed = item["ctx"]["expected"]
    elif item["type"] == "string_pattern_mismatch":
        allowed = "plain ASCII text"
    elif bounds := Settings.model_fields[key].metadata:
        allowed = f"a number from {bounds[0].ge:g} to {bounds[1].le:g}"
    else:
        allowed = "true or false"
    return f"{key} is {item['input']!r}, but must be {allowed}."
