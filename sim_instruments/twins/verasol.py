"""The Oriel VeraSol LSS-7120. The twin's range is wider than the real lamp's, to suit every cell."""

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, boolean, number
from sim_instruments.twins.twin import SERIAL_NUMBER, Twin

SUN_W_M2 = 1000.0
LOWEST_SHARE, HIGHEST_SHARE = 0.01, 1.2  # of the cell's usual irradiance
LEVEL_AT_POWER_UP = 0.9  # likewise
COMMAND_S = 0.005


class VeraSol(Twin):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.turnaround_s = COMMAND_S
        self.shown_w_m2 = world.light.level_w_m2  # it does not measure what reaches the sample

    def answer(self, message: str) -> str | None:
        light = self.world.light
        header, *arguments = message.upper().split()
        usual_suns = self.world.cell.usual_irradiance_w_m2 / SUN_W_M2
        if header == "*IDN?":
            return f"Newport Corporation,LSS-7120,{SERIAL_NUMBER},1.01"
        if header in ("OUTP?", "OUTPUT?"):
            return "ON" if light.lamp_on else "OFF"
        if header in ("AMPL?", "AMPLITUDE?"):
            return f"{self.shown_w_m2 / SUN_W_M2:.3f}"
        if header == "STATUS?":
            return str(self._status())
        try:
            if header in ("OUTP", "OUTPUT"):
                self._switch(boolean(arguments))
            elif header in ("AMPL", "AMPLITUDE"):
                lowest, highest = usual_suns * LOWEST_SHARE - 1e-4, usual_suns * HIGHEST_SHARE + 1e-4
                light.level_w_m2 = self.shown_w_m2 = SUN_W_M2 * number(arguments, lowest, highest)
            else:
                return None
        except Refused:
            return None
        if not self.settings.lamp_acknowledges:
            return None
        return "Ready" if self.settings.lamp_says_ready else ""

    def cut_power(self) -> None:
        """Whether it keeps its level is not known. This one comes back at another."""
        self._switch(False)
        self.world.light.level_w_m2 = self.shown_w_m2 = LEVEL_AT_POWER_UP * self.world.cell.usual_irradiance_w_m2

    def press_output_key(self) -> None:
        self._switch(False)

    def _switch(self, on: bool) -> None:
        light, late_s = self.world.light, self.settings.lamp_delay_s - COMMAND_S
        if on and not light.lamp_on:
            light.lit_from_s = self.world.now + late_s
            self.world.at(max(self.world.now, light.lit_from_s), lambda: None)  # so that heating starts just then
        light.lamp_on = on

    def _status(self) -> int:
        world = self.world
        return (
            world.light.lamp_on
            | ("unplugged_lamp" in world.faults) << 2
            | (not world.light.is_warm(world.now)) << 3
            | ("hot_lamp" in world.faults) << 4
        )
