"""The bench file that the owner of a simulated bench would write: data-sheet figures, and no hidden truth."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pvlab.physics._spectra import spectrum_name
from sim_instruments.bench import linked_twins, roles_on_gpib
from sim_instruments.cells import Cell
from sim_instruments.model.world import SHUTTER_LINE, SWITCH_LINE, VALVE_LINE
from sim_instruments.prologix import ADAPTER, GPIB_ADDRESSES
from sim_instruments.server import CLOCK, HOST
from sim_instruments.settings import Settings
from sim_instruments.twins import keithley2400, keithley2450, keithley2600
from sim_instruments.twins.switches import BOARD_RATED_A
from sim_instruments.twins.verasol import HIGHEST_SHARE, LOWEST_SHARE, SUN_W_M2

BENCH_NAME = "simulated bench"
_LOWEST_C, _HIGHEST_C = -20.0, 100.0
_DRIVER_OF_MODEL = {
    **dict.fromkeys(keithley2400.MODELS, "keithley2400"),
    **dict.fromkeys(keithley2450.MODELS, "keithley2450"),
    **dict.fromkeys(keithley2600.MODELS, "keithley2600"),
    **dict.fromkeys(("lakeshore335", "lakeshore336"), "lakeshore"),
    "relays": "serial",
}
_LAKE_SHORE_THROUGH_PYMEASURE = {
    "instrument": "pymeasure.instruments.lakeshore:LakeShore3xx",
    "temperature": "input_A.kelvin",
    "set_point": "output_1.setpoint",
    "unit": "kelvin",
    "output": "output_1.range",
    "on_value": "high",
    "off_value": "off",
}
_RELAY_BOARD = {"open_command": "relay on", "close_command": "relay off", "start_up_s": 0.0}


def bench_tables(
    settings: Settings, cells: Sequence[Cell], addresses: Mapping[str, str], speed: float | None
) -> dict[str, Any]:
    """`addresses` has one for each socket or cable. Those that are missing lead nowhere."""
    usual_w_m2 = cells[0].usual_irradiance_w_m2
    points = [cell.key_points(25.0, usual_w_m2 * HIGHEST_SHARE) for cell in cells]
    brightest = {name: max(point[name] for point in points) for name in ("i_sc", "v_oc")}

    def address(name: str) -> str:
        return addresses.get(name, f"TCPIP0::{HOST}::0::SOCKET")

    tables: dict[str, Any] = {"name": BENCH_NAME, "lamp": {}}
    for role, name in linked_twins(settings).items():
        driver = _DRIVER_OF_MODEL.get(name, name)
        tables[role] = {"driver": driver, "resource": address(role), "timeout_s": settings.timeout_s}
    for role in roles_on_gpib(settings):
        tables[role] |= {"resource": f"GPIB0::{GPIB_ADDRESSES[role]}::INSTR", "prologix": address(ADAPTER)}
    tables["smu"]["baud_rate"] = settings.smu_baud_rate
    if settings.plate == "pymeasure":
        tables["plate"]["options"] = _LAKE_SHORE_THROUGH_PYMEASURE
    tables["lamp"]["irradiance_w_m2"] = usual_w_m2
    if settings.spectrum and settings.lamp_is_named:
        tables["lamp"]["kind"] = spectrum_name(settings.spectrum)
    if settings.lamp != "manual":
        suns = usual_w_m2 / SUN_W_M2
        tables["lamp"]["options"] = {"min_suns": suns * LOWEST_SHARE, "max_suns": suns * HIGHEST_SHARE}
    if settings.shutter != "none":
        tables.setdefault("shutter", {"driver": settings.shutter})["options"] = _shutter_options(settings)
    if settings.vacuum != "manual":
        valve = {"valve_line": VALVE_LINE, "holds_on": settings.vacuum_holds_on}
        wiring = {"switch_line": SWITCH_LINE} | ({} if settings.smu == "keithley2401" else valve)
        tables["vacuum"] = {"driver": settings.vacuum, "options": wiring}
    if settings.switch != "none":
        tables["switch"]["options"] = _switch_options(settings)
    tables["limits"] = {
        "min_temperature_c": _LOWEST_C,
        "max_temperature_c": _HIGHEST_C,
        "max_current_a": min(100.0, max(0.5, math.ceil(15 * brightest["i_sc"]) / 10)),
        "max_voltage_v": min(1000.0, max(5.0, math.ceil(2 * brightest["v_oc"]))),
    }
    if speed != 1:
        tables["clock"] = {"resource": address(CLOCK), "speed": speed}
    return tables


def _shutter_options(settings: Settings) -> dict[str, Any]:
    travel = {"travel_s": round(settings.shutter_delay_s + settings.shutter_open_s + 0.005, 3)}
    own: dict[str, dict[str, Any]] = {
        "smu-line": {"line": SHUTTER_LINE, "opens_on": settings.shutter_opens_on},
        "uniblitz": {"normally_open": settings.shutter_normally_open},
        "serial": _RELAY_BOARD,
    }
    return travel | own.get(settings.shutter, {})


def _switch_options(settings: Settings) -> dict[str, Any]:
    if settings.switch != "relays":
        return {"channels": settings.channels}
    numbers = range(1, settings.channels + 1)
    report = {"state_command": "cell?", "none_reply": "cell none", "channel_replies": [f"cell {n}" for n in numbers]}
    return {
        "connect_commands": [f"cell {n} on" for n in numbers],
        "disconnect_commands": ["all off"],
        "max_current_a": BOARD_RATED_A,
        "start_up_s": 0.0,
        **(report if settings.relays_report else {}),
    }
