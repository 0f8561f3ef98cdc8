"""Which drivers there are for each role, and how a bench file's name leads to one."""

import re
from typing import Any

from pvlab.config import BenchFile
from pvlab.config._toml_files import validate
from pvlab.config.bench import Connection
from pvlab.errors import InputError
from pvlab.instruments._accessories.keithley_switches import DAQ6510, Keithley2700
from pvlab.instruments._accessories.lines import LineShutter, LineVacuum, OnLines
from pvlab.instruments._accessories.multimeter import Multimeter
from pvlab.instruments._accessories.serial_shutter import SerialShutter
from pvlab.instruments._accessories.serial_switch import SerialSwitch
from pvlab.instruments._accessories.shutters import SC10, Uniblitz
from pvlab.instruments._accessories.verasol import VeraSol
from pvlab.instruments._base.driver import Driver
from pvlab.instruments._base.own_code import load_class
from pvlab.instruments._plates.arroyo import Arroyo
from pvlab.instruments._plates.julabo import Julabo
from pvlab.instruments._plates.keithley2510 import Keithley2510
from pvlab.instruments._plates.lakeshore import LakeShore
from pvlab.instruments._plates.linkam import Linkam
from pvlab.instruments._plates.meerstetter import Meerstetter
from pvlab.instruments._plates.pymeasure_plate import PyMeasurePlate
from pvlab.instruments._plates.tc720 import TC720
from pvlab.instruments._smus.b2900 import B2900
from pvlab.instruments._smus.base import SourceMeterDriver
from pvlab.instruments._smus.keithley2400 import Keithley2400
from pvlab.instruments._smus.keithley2450 import Keithley2450
from pvlab.instruments._smus.keithley2600 import Keithley2600
from pvlab.instruments._transport.addresses import is_serial, port_of

MANUAL = "manual"
DriverClass = type[Driver] | type[OnLines]
# Each class has a `title` and an `Options` table. Those that are not a `Driver` need no address.
DRIVERS: dict[str, dict[str, DriverClass]] = {
    "smu": {"keithley2400": Keithley2400, "keithley2450": Keithley2450, "keithley2600": Keithley2600, "b2900": B2900},
    "plate": {
        "arroyo": Arroyo,
        "keithley2510": Keithley2510,
        "meerstetter": Meerstetter,
        "julabo": Julabo,
        "lakeshore": LakeShore,
        "linkam": Linkam,
        "tc720": TC720,
        "pymeasure": PyMeasurePlate,
    },
    "shutter": {"sc10": SC10, "uniblitz": Uniblitz, "serial": SerialShutter, "smu-line": LineShutter},
    "lamp": {"verasol": VeraSol},
    "vacuum": {"smu-line": LineVacuum},
    "monitor": {"34401a": Multimeter},
    "switch": {"keithley2700": Keithley2700, "daq6510": DAQ6510, "serial": SerialSwitch},
}
MAY_BE_MANUAL = ("lamp", "vacuum")
_METHODS = {
    "smu": (),
    "plate": ("is_live", "make_safe", "set_limits", "set_temperature", "switch_off", "temperature", "check_alarms"),
    "shutter": ("is_live", "make_safe", "open", "close"),
    "lamp": ("set_irradiance", "switch", "is_on"),
    "vacuum": ("engage", "is_holding"),
    "monitor": ("read",),
    "switch": ("channels", "max_current_a", "reports", "disconnect_all", "connect_channel"),
}


def find_driver(role: str, connection: Connection) -> tuple[DriverClass, Any]:
    """The driver that a bench file's table names, and its checked options."""
    name = connection.driver
    driver = DRIVERS[role].get(name.lower()) or _import_driver(role, name)
    if issubclass(driver, Driver) and not connection.resource.strip():
        raise InputError(f"[{role}] needs a resource, such as COM3 or GPIB0::24::INSTR.")
    return driver, validate(connection.options, driver.Options, source=f"[{role}.options] of {name}")


def driver_for(identity: str) -> tuple[str, str] | None:
    """The role and name of the built-in driver whose instrument calls itself this."""
    for role, drivers in DRIVERS.items():
        for name, driver in drivers.items():
            pattern = getattr(driver, "identity_pattern", Driver.identity_pattern)
            # Only the answers to one question can be compared.
            is_telling = pattern != Driver.identity_pattern and getattr(driver, "identity_query", "") == "*IDN?"
            if is_telling and re.search(pattern, identity, re.IGNORECASE):
                return role, name
    return None


def names_code(bench: BenchFile) -> bool:
    """Whether using this file would load code that it names."""
    names = [table.driver.lower() for _, table in bench if isinstance(table, Connection)]
    is_own = any(":" in name or "." in name or name == "pymeasure" for name in names)
    return is_own or bench.visa_library not in ("@py", "@ivi")


def needs_trust(bench: BenchFile) -> bool:
    """Whether this file names code to load, or commands of its own to send over a network."""
    boards = [table for table in (bench.shutter, bench.switch) if table and table.driver.lower() == "serial"]
    return names_code(bench) or not all(is_serial(port_of(board)) for board in boards)


def _import_driver(role: str, name: str) -> type[Driver]:
    if not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
        known = [*DRIVERS[role], *([MANUAL] if role in MAY_BE_MANUAL else [])]
        raise InputError(f"[{role}] driver {name!r} is unknown. Use {', '.join(known)}, or your own as module:Class.")
    driver = load_class(name, f"[{role}] driver")
    base = SourceMeterDriver if role == "smu" else Driver
    if not (isinstance(driver, type) and issubclass(driver, base)):
        raise InputError(f"[{role}] driver {name} must be a subclass of pvlab.instruments.{base.__name__}.")
    if missing := [
        method for method in _METHODS[role] if getattr(driver, method, None) is getattr(Driver, method, None)
    ]:
        raise InputError(f"[{role}] driver {name} lacks {', '.join(missing)}.")
    return driver
