"""The Arroyo TECSource."""

from sim_instruments.model.world import World
from sim_instruments.twins.scpi import Refused, boolean, number
from sim_instruments.twins.twin import SERIAL_NUMBER, PlateTwin

_TRIP_BITS = {None: 0, "hot": 8, "cold": 16, "sensor": 64}
_ERRORS = {123: "Path not found", 201: "Data out of range"}
FULL_CURRENT_A, FULL_VOLTAGE_V = 5.0, 12.0


class Arroyo(PlateTwin):
    usual_ending = "\r\n"
    ending_is_certain = False
    turnaround_s = 0.002
    byte_s = 10 / 38400

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.plate = world.plate
        self.errors: list[int] = []
        self.tolerance_k = 0.1

    def answer(self, message: str) -> str | None:
        replies = []
        for command in filter(None, (part.strip() for part in message.upper().split(";"))):
            header, _, argument = command.partition(" ")
            try:
                if header.endswith("?"):
                    replies.append(self._query(header))
                else:
                    self._set(header, argument.split(","))
            except Refused as refusal:
                self.errors = [*self.errors[-9:], 123 if refusal.code == -113 else 201]
        return ";".join(replies) if replies else None

    def _query(self, header: str) -> str:
        plate = self.plate
        if header == "TEC:T?":
            reading = plate.read_c()
            return f"{-273.15 if reading is None else reading:.3f}"
        if header == "ERRSTR?":
            errors, self.errors = self.errors, []
            return ",".join(f'{code},"{_ERRORS[code]}"' for code in errors) or "0"
        replies = {
            "*IDN?": f"Arroyo 5240 TECSource {SERIAL_NUMBER} 3.0 1",
            "TEC:SET:T?": f"{plate.set_point_c:.3f}",
            "TEC:OUT?": f"{plate.on:d}",
            "TEC:MODE?": "T",
            "TEC:CHAN?": "1",
            "TEC:LIM:THI?": f"{plate.highest_c:.2f}",
            "TEC:LIM:TLO?": f"{plate.lowest_c:.2f}",
            "TEC:LIM:ITE?": f"{FULL_CURRENT_A:.2f}",
            "TEC:ITE?": f"{-plate.drive * FULL_CURRENT_A:.3f}",
            "TEC:V?": f"{-plate.drive * FULL_VOLTAGE_V:.3f}",
            "TEC:COND?": str(self._condition()),
        }
        if header not in replies:
            raise Refused(-113)
        return replies[header]

    def _set(self, header: str, arguments: list[str]) -> None:
        plate = self.plate
        if header == "TEC:T":
            plate.set_point_c = round(number(arguments, plate.lowest_c, plate.highest_c), 2)
        elif header == "TEC:OUT":
            plate.switch(boolean(arguments))
        elif header == "TEC:LIM:THI":
            plate.highest_c = self._limit(arguments)
        elif header == "TEC:LIM:TLO":
            plate.lowest_c = self._limit(arguments)
        elif header == "TEC:TOL":
            self.tolerance_k = number(arguments, 0.01, 10)
        elif header == "TEC:CHAN":
            number(arguments, 1, 1)
        elif header == "*CLS":
            self.errors.clear()
        elif header not in ("TEC:MODE:T", "LOCAL"):
            raise Refused(-113)

    def _limit(self, arguments: list[str]) -> float:
        return round(number(arguments, -99, 250), 0 if self.settings.whole_degree_limits else 2)

    def _condition(self) -> int:
        plate = self.plate
        condition = _TRIP_BITS[plate.tripped] | 64 * plate.sensor_open
        if plate.on:
            off_target = abs(plate.sensed_c() - plate.set_point_c) > self.tolerance_k
            condition |= 1024 | 512 * off_target | (abs(plate.drive) > 0.99)
        return condition
