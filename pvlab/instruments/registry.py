"""Which drivers there are for each role, and how a bench file's name leads to one."""

import re
import sys
from importlib import import_module
from typing import Any

from pvlab.config.bench import Connection
from pvlab.config.folders import home_folder
from pvlab.config.toml_files import validate
from pvlab.errors import InputError
from pvlab.instruments.driver import Driver
from pvlab.instruments.lines import LineShutter, LineVacuum, OnLines
from pvlab.instruments.multimeter import Multimeter
from pvlab.instruments.plates.arroyo import Arroyo
from pvlab.instruments.plates.julabo import Julabo
from pvlab.instruments.plates.keithley2510 import Keithley2510
from pvlab.instruments.plates.meerstetter import Meerstetter
from pvlab.instruments.shutters import SC10, Uniblitz
from pvlab.instruments.smus.b2900 import B2900
from pvlab.instruments.smus.base import SourceMeterDriver
from pvlab.instruments.smus.keithley2400 import Keithley2400
from pvlab.instruments.smus.keithley2450 import Keithley2450
from pvlab.instruments.smus.keithley2600 import Keithley2600
from pvlab.instruments.verasol import VeraSol

MANUAL = "manual"
DriverClass = type[Driver] | type[OnLines]
# Each class has a `title` and an `Options` table. Those that are not a `Driver` need no address.
DRIVERS: dict[str, dict[str, DriverClass]] = {
    "smu": {"keithley2400": Keithley2400, "keithley2450": Keithley2450, "keithley2600": Keithley2600, "b2900": B2900},
    "plate": {"arroyo": Arroyo, "keithley2510": Keithley2510, "meerstetter": Meerstetter, "julabo": Julabo},
    "shutter": {"sc10": SC10, "uniblitz": Uniblitz, "smu-line": LineShutter},
    "lamp": {"verasol": VeraSol},
    "vacuum": {"smu-line": LineVacuum},
    "monitor": {"34401a": Multimeter},
}
MAY_BE_MANUAL = ("lamp", "vacuum")
_METHODS = {
    "smu": (),
    "plate": ("is_live", "make_safe", "set_limits", "set_temperature", "switch_off", "temperature", "check_alarms"),
    "shutter": ("is_live", "make_safe", "open", "close"),
    "lamp": ("set_irradiance", "switch", "is_on"),
    "vacuum": ("engage", "is_holding"),
    "monitor": ("read",),
}


def find_driver(role: str, connection: Connection) -> tuple[DriverClass, Any]:
    """The driver that a bench file's table names, and its checked options."""
    name = connection.driver
    driver = DRIVERS[role].get(name.lower()) or _import_driver(role, name)
    if issubclass(driver, Driver) and not connection.resource.strip():
        raise InputError(f"[{role}] needs a resource, such as ASRL3::INSTR or GPIB0::24::INSTR.")
    return driver, validate(connection.options, driver.Options, source=f"[{role}.options] of {name}")


def _import_driver(role: str, name: str) -> type[Driver]:
    if not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
        known = [*DRIVERS[role], *([MANUAL] if role in MAY_BE_MANUAL else [])]
        raise InputError(f"[{role}] driver {name!r} is unknown. Use {', '.join(known)}, or your own as module:Class.")
    module, class_name = name.split(":")
    folder = str(home_folder("drivers"))
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        driver = getattr(import_module(module), class_name)
    except Exception as error:  # a lab's own module may fail in any way
        raise InputError(
            f"[{role}] driver {name} cannot be loaded: {error}. Install its module, or put it in {folder}."
        ) from error
    base = SourceMeterDriver if role == "smu" else Driver
    if not (isinstance(driver, type) and issubclass(driver, base)):
        raise InputError(f"[{role}] driver {name} must be a subclass of pvlab.instruments.{base.__name__}.")
    if missing := [
        method for method in _METHODS[role] if getattr(driver, method, None) is getattr(Driver, method, None)
    ]:
        raise InputError(f"[{role}] driver {name} lacks {', '.join(missing)}.")
    return driver
