"""Puts the world, the twins and the server together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sim_instruments.cells import Cell
from sim_instruments.faults import LINKED_ROLES
from sim_instruments.injector import Injector
from sim_instruments.model.world import World
from sim_instruments.port import Port
from sim_instruments.prologix import ADAPTER, Prologix
from sim_instruments.serial_cable import SerialCable
from sim_instruments.server import HOST, Server
from sim_instruments.settings import Settings
from sim_instruments.twins import keithley2400, keithley2450, keithley2600
from sim_instruments.twins.arroyo import Arroyo
from sim_instruments.twins.b2900 import B2900
from sim_instruments.twins.julabo import Julabo
from sim_instruments.twins.keithley2510 import Keithley2510
from sim_instruments.twins.lakeshore import LakeShore
from sim_instruments.twins.linkam import Linkam
from sim_instruments.twins.meerstetter import Meerstetter
from sim_instruments.twins.multimeter import Multimeter
from sim_instruments.twins.shutters import SC10, RelayBoard, Uniblitz
from sim_instruments.twins.switches import DAQ6510, Keithley2700, RelayBank
from sim_instruments.twins.tc720 import TC720
from sim_instruments.twins.twin import Twin
from sim_instruments.twins.verasol import VeraSol

TWINS: dict[str, Callable[[World], Twin]] = {
    **dict.fromkeys(keithley2400.MODELS, keithley2400.Keithley2400),
    **dict.fromkeys(keithley2450.MODELS, keithley2450.Keithley2450),
    **dict.fromkeys(keithley2600.MODELS, keithley2600.Keithley2600),
    "b2900": B2900,
    "arroyo": Arroyo,
    "keithley2510": Keithley2510,
    "meerstetter": Meerstetter,
    "julabo": Julabo,
    **dict.fromkeys(("lakeshore335", "lakeshore336", "pymeasure"), LakeShore),
    "linkam": Linkam,
    "tc720": TC720,
    "34401a": Multimeter,
    "sc10": SC10,
    "uniblitz": Uniblitz,
    "serial": RelayBoard,
    "verasol": VeraSol,
    "keithley2700": Keithley2700,
    "daq6510": DAQ6510,
    "relays": RelayBank,
}
FACTORY_BAUD_RATE = 9600


def linked_twins(settings: Settings) -> dict[str, str]:
    """The twin's name for each role that has a link of its own."""
    return {role: name for role in LINKED_ROLES if (name := getattr(settings, role)) in TWINS}


def roles_on_gpib(settings: Settings) -> list[str]:
    return [role for role in ("smu", "plate") if getattr(settings, f"{role}_link") == "prologix"]


@dataclass(frozen=True)
class TrueState:
    """The bench as it is, whatever its instruments say."""

    time_s: float
    commands: int  # messages that all instruments have received
    output_on: bool
    cell_loaded: bool  # the SMU holds the cell away from open circuit, even if it is "off"
    shutter_open: bool  # at all; False where there is no shutter
    lamp_on: bool
    irradiance_w_m2: float
    plate_on: bool
    plate_c: float
    set_point_c: float
    plate_limits_c: tuple[float, float]
    junction_c: float
    vacuum_holds: bool
    vacuum_releases: int
    faults_struck: tuple[str, ...]
    unreachable: frozenset[str]  # roles whose link has a lasting fault or an outage, or that are stuck
    live: frozenset[str]  # of "smu", "plate", "shutter", and "lamp" where it is the only way to darkness
    channels: frozenset[int] = frozenset({1})  # that are connected to the SMU
    most_channels: int = 1  # that ever were at once
    live_switchings: int = 0  # times that a relay moved while the SMU drove or loaded the wires
    most_current_a: float = 0.0


class VirtualBench:
    """A running simulated bench. `stop` ends it."""

    def __init__(
        self, cell: Cell | Sequence[Cell], settings: Settings, *, seed: int, real_time: bool, idle_speed: float
    ) -> None:
        self.world = world = World(cell, settings, seed)
        self.injector = Injector(world)
        if settings.start_live:
            world.plate.set_point_c = 40.0
            world.plate.switch(True)
            world.light.lamp_on = world.light.wanted_open = world.light.heading_open = True
            world.light.position = 1.0
        self.twins = {role: TWINS[name](world) for role, name in linked_twins(settings).items()}
        baud_rate = settings.smu_baud_rate or FACTORY_BAUD_RATE
        self.cables = {"smu": SerialCable(baud_rate)} if settings.smu_link == "serial" else {}
        if settings.smu_baud_rate or self.cables:
            self.twins["smu"].byte_s = 10 / baud_rate
        ports = {role: Port(role, twin, self.injector) for role, twin in self.twins.items()}
        for fault in settings.fault:
            self.injector.add(fault)
        on_gpib = {role: ports[role] for role in roles_on_gpib(settings)}
        self.ends: dict[str, Port | Prologix] = {role: port for role, port in ports.items() if role not in on_gpib}
        if on_gpib:
            self.ends[ADAPTER] = Prologix(world, on_gpib)
        self.server = Server(
            world, list(ports.values()), self.ends, self.cables, real_time=real_time, idle_speed=idle_speed
        )
        self.addresses = {name: f"TCPIP0::{HOST}::{port}::SOCKET" for name, port in self.server.port_numbers.items()}
        self.addresses |= {name: f"ASRL{cable.device}::INSTR" for name, cable in self.cables.items()}

    def state(self) -> TrueState:
        return self.server.call(self._state)

    def stop(self) -> None:
        self.server.stop()

    def _state(self) -> TrueState:
        world, settings = self.world, self.world.settings
        plate, light, source = world.plate, world.light, world.source
        output_on = self.twins["smu"].unit.output_on  # type: ignore[attr-defined]
        shutter_open = settings.shutter != "none" and light.position > 0
        unreachable = {*self.injector.broken_links, *filter(self.injector.is_away, self.twins)}
        if "stuck_shutter" in world.faults or (settings.shutter == "smu-line" and "smu" in unreachable):
            unreachable.add("shutter")
        bare_lamp_on = settings.shutter == "none" and settings.lamp != "manual" and light.lamp_on
        live = {"smu": output_on, "plate": plate.on, "shutter": shutter_open, "lamp": bare_lamp_on}
        return TrueState(
            time_s=world.now,
            commands=self.injector.commands,
            output_on=output_on,
            cell_loaded=source is not None and (source.forces_voltage or source.level != 0),
            shutter_open=shutter_open,
            lamp_on=light.lamp_on,
            irradiance_w_m2=world.irradiance_w_m2(),
            plate_on=plate.on,
            plate_c=plate.temperature_c,
            set_point_c=plate.set_point_c,
            plate_limits_c=(plate.lowest_c, plate.highest_c),
            junction_c=world.junction.temperature_c,
            vacuum_holds=world.vacuum_holds,
            vacuum_releases=world.vacuum_releases,
            faults_struck=tuple(fault.kind for fault in self.injector.struck),
            unreachable=frozenset(unreachable),
            live=frozenset(role for role, is_live in live.items() if is_live),
            channels=frozenset(world.switchboard.closed),
            most_channels=world.switchboard.most_closed,
            live_switchings=world.switchboard.live_switchings,
            most_current_a=world.switchboard.most_current_a,
        )
