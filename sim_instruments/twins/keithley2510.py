"""The Keithley 2510 TEC SourceMeter."""

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, ScpiTwin, boolean, number, word
from sim_instruments.twins.scpi_smu import OVERFLOW
from sim_instruments.twins.twin import SERIAL_NUMBER, PlateTwin

LOWEST_C, HIGHEST_C = -50.0, 225.0
_ELEMENTS = ("VOLTage", "CURRent", "TEMPerature")


class Keithley2510(PlateTwin, ScpiTwin):
    identity = f"KEITHLEY INSTRUMENTS INC.,MODEL 2510,{SERIAL_NUMBER},A09 /A02"
    ending_is_certain = False
    turnaround_s = 0.003

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.plate = plate = world.plate
        self.choice(":SOURce#:FUNCtion[:MODE]", "function", "TEMPerature")
        self.choice(":UNIT:TEMPerature", "unit", "CEL")
        self.flag(":SOURce#:TEMPerature:PROTection:STATe", "protected", True)
        self.setting(
            ":FORMat:ELEMents",
            "elements",
            {"VOLT", "CURR", "TEMP"},
            lambda texts: {word([text], *_ELEMENTS) for text in texts},
        )
        self._declare_temperature("[:SPOint]", "set_point_c")
        self._declare_temperature(":PROTection:HIGH[:LEVel]", "highest_c")
        self._declare_temperature(":PROTection:LOW[:LEVel]", "lowest_c")
        self.on(":SOURce#:TEMPerature:PROTection:HIGH:TRIPped?", lambda _: self.show(plate.tripped == "hot"))
        self.on(":SOURce#:TEMPerature:PROTection:LOW:TRIPped?", lambda _: self.show(plate.tripped == "cold"))
        self.on(":OUTPut#[:STATe]", lambda arguments: plate.switch(boolean(arguments)))
        self.on(":OUTPut#[:STATe]?", lambda _: self.show(plate.on))
        self.on(":MEASure:TEMPerature?", lambda _: self._measure())

    def _declare_temperature(self, node: str, attribute: str) -> None:
        form = f":SOURce#:TEMPerature{node}"
        self.on(form, lambda arguments: setattr(self.plate, attribute, number(arguments, LOWEST_C, HIGHEST_C)))
        self.on(f"{form}?", lambda _: self.show(getattr(self.plate, attribute)))

    def cut_power(self) -> None:
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.plate.switch(False)
        self.plate.lowest_c, self.plate.highest_c = 0.0, 50.0

    def _measure(self) -> str:
        plate = self.plate
        if self.settings.measure_needs_output and not plate.on:
            raise Refused(803)
        if self.settings.measure_switches_on:
            plate.switch(True)
        reading = plate.read_c()
        fields = {"VOLT": 10 * plate.drive, "CURR": 5 * plate.drive, "TEMP": OVERFLOW if reading is None else reading}
        return ",".join(self.show(value) for name, value in fields.items() if name in self.values["elements"])
