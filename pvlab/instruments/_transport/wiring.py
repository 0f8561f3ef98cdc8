"""Gives each instrument of a bench its wire."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pvlab.config.bench import Connection
from pvlab.instruments._transport import prologix
from pvlab.instruments._transport.addresses import canonical, gpib_address, port_of
from pvlab.instruments._transport.wire import Log, LoggedWire, Wire

# From the name in the log, the VISA resource and the serial settings.
WireMaker = Callable[[str, str, Mapping[str, Any]], Wire]


class Wiring:
    def __init__(self, make_wire: WireMaker, logs: Sequence[Log] = ()) -> None:
        self._make_wire, self._logs = make_wire, logs
        self._adapters: dict[str, prologix.PrologixAdapter] = {}

    def wire_for(self, role: str, connection: Connection, serial: Mapping[str, Any]) -> Wire:
        port = port_of(connection)
        if not connection.prologix:
            return self._logged(role, port, serial)
        if canonical(port) not in self._adapters:
            wire = self._logged(f"prologix{len(self._adapters) + 1}", port, prologix.SERIAL_SETTINGS)
            self._adapters[canonical(port)] = prologix.PrologixAdapter(wire, connection.prologix)
        address = gpib_address(role, connection.resource)
        return prologix.PrologixWire(self._adapters[canonical(port)], address, connection.timeout_s)

    def _logged(self, name: str, port: str, serial: Mapping[str, Any]) -> Wire:
        wire = self._make_wire(name, port, serial)
        return LoggedWire(wire, name, port, self._logs) if self._logs else wire
