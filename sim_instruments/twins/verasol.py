"""The Oriel VeraSol LSS-7120. The twin's range is wider than the real lamp's, to suit every cell."""

from sim_instruments.model.light import LAMP_DELAY_S
from sim_instruments.twins.scpi import Refused, boolean, number
from sim_instruments.twins.twin import SERIAL_NUMBER, Twin

SUN_W_M2 = 1000.0
LOWEST_SHARE, HIGHEST_SHARE = 0.01, 1.2  # of the cell's usual irradiance


class VeraSol(Twin):
    turnaround_s = LAMP_DELAY_S

    def answer(self, message: str) -> str | None:
        light = self.world.light
        header, *arguments = message.upper().split()
        usual_suns = self.world.cell.usual_irradiance_w_m2 / SUN_W_M2
        if header == "*IDN?":
            return f"Newport Corporation,LSS-7120,{SERIAL_NUMBER},1.01"
        if header in ("OUTP?", "OUTPUT?"):
            return "ON" if light.lamp_on else "OFF"
        if header in ("AMPL?", "AMPLITUDE?"):
            return f"{light.level_w_m2 / SUN_W_M2:.3f}"
        try:
            if header in ("OUTP", "OUTPUT"):
                light.lamp_on = boolean(arguments)
            elif header in ("AMPL", "AMPLITUDE"):
                lowest, highest = usual_suns * LOWEST_SHARE - 1e-4, usual_suns * HIGHEST_SHARE + 1e-4
                light.level_w_m2 = SUN_W_M2 * number(arguments, lowest, highest)
            else:
                return None
        except Refused:
            return None
        return "" if self.settings.lamp_acknowledges else None
