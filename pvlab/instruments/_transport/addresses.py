"""Addresses as people write them, and as VISA wants them."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pyvisa import rname
from pyvisa.constants import ControlFlow, Parity, StopBits
from serial.tools import list_ports

from pvlab.config.bench import Connection
from pvlab.errors import InputError

PROLOGIX_TCP_PORT = 1234
_HANDSHAKES = {
    "none": ControlFlow.none,
    "xon-xoff": ControlFlow.xon_xoff,
    "rts-cts": ControlFlow.rts_cts,
    "dtr-dsr": ControlFlow.dtr_dsr,
}
_STOP_BITS = {1: StopBits.one, 2: StopBits.two}


def visa_name(resource: str) -> str:
    """COM3 and /dev/ttyUSB0 as VISA resources. Anything else stays as it is."""
    resource = resource.strip()
    if found := re.fullmatch(r"(?:ASRL|\\\\\.\\)?COM ?(\d+):?(?:::INSTR)?", resource, re.IGNORECASE):
        return f"ASRL{int(found[1])}::INSTR"
    return f"ASRL{resource.removesuffix('::INSTR')}::INSTR" if resource.startswith("/") else resource


def adapter_name(address: str) -> str:
    """The VISA resource of a Prologix adapter: from a port, a host's name, or pyvisa-py's PRLGX form."""
    address = address.strip()
    if found := re.fullmatch(r"PRLGX-ASRL\d*::(.+?)(?:::INTFC)?", address, re.IGNORECASE):
        address = f"COM{found[1]}" if found[1].isdecimal() else found[1]
    name = visa_name(address)
    if found := re.fullmatch(r"(?:PRLGX-TCPIP\d*::)?([\w.-]+)(?:::?(\d+))?(?:::INTFC)?", name, re.IGNORECASE):
        return f"TCPIP0::{found[1]}::{found[2] or PROLOGIX_TCP_PORT}::SOCKET"
    return name


def gpib_address(role: str, resource: str) -> int:
    """The number in GPIB0::24::INSTR."""
    found = re.fullmatch(r"(?:GPIB\d*::)?([12]?\d|30)(?:::INSTR)?", resource.strip(), re.IGNORECASE)
    if not found:
        raise InputError(
            f"[{role}] is behind a Prologix adapter, so its resource must be a GPIB address from 0 to 30, "
            f"such as GPIB0::24::INSTR, not {resource!r}."
        )
    return int(found[1])


def canonical(resource: str) -> str:
    """One spelling for the many that an address has."""
    resource = visa_name(resource)
    if device := re.fullmatch(r"ASRL(/.+?)(?:::INSTR)?", resource, re.IGNORECASE):
        return f"ASRL{os.path.realpath(device[1])}::INSTR".upper()  # a link, and the device that it leads to
    resource = resource.upper()
    with suppress(ValueError):  # an alias, which only the vendor's library can resolve
        resource = rname.to_canonical_name(resource)
    return resource.upper().replace("::LOCALHOST::", "::127.0.0.1::")


def port_of(connection: Connection) -> str:
    """What this computer opens to reach the instrument."""
    return adapter_name(connection.prologix) if connection.prologix else visa_name(connection.resource)


def is_serial(name: str) -> bool:
    return name.upper().startswith("ASRL")


def is_stream(name: str) -> bool:
    """Streams have no end-of-message signal and no device clear. GPIB, USB and VXI-11 have both."""
    return is_serial(name) or name.upper().endswith("SOCKET")


def is_loopback(name: str) -> bool:
    return "::127.0.0.1::" in canonical(name)


def serial_settings(factory: Mapping[str, Any], connection: Connection) -> dict[str, Any]:
    """The factory's settings with the bench file's changes, under PyVISA's names."""
    stated = {
        "baud_rate": connection.baud_rate,
        "data_bits": connection.data_bits,
        "parity": Parity[connection.parity] if connection.parity else None,
        "stop_bits": _STOP_BITS.get(connection.stop_bits or 0),
        "flow_control": _HANDSHAKES.get(connection.handshake or ""),
    }
    return {**factory, **{name: value for name, value in stated.items() if value is not None}}


def describe_serial(settings: Mapping[str, Any]) -> str:
    """Serial settings in the bench file's words."""
    handshakes = {control: name for name, control in _HANDSHAKES.items()}
    return (
        f"baud_rate {settings.get('baud_rate', 9600)}, data_bits {settings.get('data_bits', 8)}, "
        f"parity {Parity(settings.get('parity', Parity.none)).name}, "
        f"stop_bits {settings.get('stop_bits', StopBits.one) / StopBits.one:g}, "
        f"handshake {handshakes.get(settings.get('flow_control', ControlFlow.none), 'mixed')}"
    )


def serial_ports() -> dict[str, str]:
    """This computer's serial ports, each with what the system calls it. Nothing is opened or sent."""
    return {
        port.device: "" if port.description == "n/a" else port.description for port in sorted(list_ports.comports())
    }
