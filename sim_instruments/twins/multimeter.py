"""A 34401A multimeter across the shunt of a monitor cell, which sits behind the shutter."""

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, ScpiTwin, number
from sim_instruments.twins.scpi_smu import OVERFLOW
from sim_instruments.twins.twin import SERIAL_NUMBER

USUAL_SIGNAL_V = 0.08  # at the cell's usual irradiance
NOISE_V = 5e-7


class Multimeter(ScpiTwin):
    identity = f"HEWLETT-PACKARD,34401A,{SERIAL_NUMBER},11-5-2"
    no_error = '+0,"No error"'
    number_format = "+.8E"
    ending_is_certain = False
    turnaround_s = 0.035  # a reading over one mains cycle, with autozero

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._random = world.random("monitor")
        self.is_remote = not self.settings.meter_needs_remote
        self.quantity("[:SENSe]:VOLTage[:DC]:RANGe", "range", 1000.0, 0, 1000)
        self.quantity("[:SENSe]:VOLTage[:DC]:NPLCycles", "nplc", 10.0, 0.02, 100)
        self.on(":SYSTem:REMote", lambda _: self._go_remote())
        self.on(":SYSTem:LOCal", lambda _: setattr(self, "is_remote", not self.settings.meter_needs_remote))
        self.on(
            "*IDN?", lambda _: None if self.settings.meter_silent_in_local and not self.is_remote else self.identity
        )
        self.on(":CONFigure:VOLTage[:DC]", self._configure)
        self.on("[:SENSe]:FUNCtion?", lambda _: '"VOLT"')
        self.on(":READ?", lambda _: self._read())
        self.on(":MEASure:VOLTage[:DC]?", lambda _: self._read())

    def cut_power(self) -> None:
        super().cut_power()
        self.is_remote = not self.settings.meter_needs_remote

    def _go_remote(self) -> None:
        if not self.settings.meter_needs_remote:
            raise Refused(514)
        self.is_remote = True

    def _configure(self, arguments: list[str]) -> None:
        self.values.update(range=number(arguments, 0, 1000) if arguments else 1000.0, nplc=10.0)

    def _read(self) -> str:
        if not self.is_remote:
            raise Refused(550)
        world = self.world
        share = world.seen_irradiance_w_m2(self.values["nplc"]) / world.cell.usual_irradiance_w_m2
        signal_v = USUAL_SIGNAL_V * share + self._random.gauss(0.0, NOISE_V * self.settings.meter_noise)
        return self.show(signal_v if signal_v <= 1.2 * self.values["range"] else OVERFLOW)
