"""The plate: a block with heat loss, driven by a digital PI loop through a lagging actuator."""

import math
from dataclasses import dataclass, replace
from random import Random

from sim_instruments.settings import Settings

TICK_S = 0.25  # the control loop's period
OPEN_SENSOR_TRIP_S = 1.0
LOOSE_SENSOR_LAG_S = 20.0  # with which one that has fallen off takes the room's temperature
WEAK_REACH_K = 3.0  # from its sink, for a plate that has lost most of its drive
STALLING_S = 30.0  # with which a plate nears the coldest that it can get
HUNTING_GROWS_S = 20.0  # and hunting builds up or dies away


@dataclass(frozen=True)
class Dynamics:
    slew_k_s: float  # at full drive
    lag_s: float  # of the actuator
    bandwidth_per_s: float
    integral_s: float
    loss_s: float  # time constant towards the sink with the drive off
    heat_capacity_j_m2k: float
    least_drive: float = -1.0  # 0 for a heater
    sink_c: float | None = None  # what it loses heat to. None: the room


PELTIER = Dynamics(0.4, 0.8, 0.35, 12.0, 400.0, 1e5)
CIRCULATOR = Dynamics(0.04, 6.0, 0.04, 100.0, 5000.0, 1e6)
HEATER_ON_CHILLED_BLOCK = Dynamics(0.9, 0.8, 0.35, 12.0, 120.0, 1e5, least_drive=0.0, sink_c=5.0)
_DYNAMICS = {
    "julabo": CIRCULATOR,
    **dict.fromkeys(("lakeshore335", "lakeshore336", "pymeasure"), HEATER_ON_CHILLED_BLOCK),
}


class Plate:
    def __init__(self, settings: Settings, random: Random, hunting_turn: float, faults: set[str]) -> None:
        usual = _DYNAMICS.get(settings.plate, PELTIER)
        if settings.heater_only:
            usual = replace(usual, least_drive=0.0, sink_c=None)
        self.dynamics = replace(
            usual, slew_k_s=settings.plate_slew_k_s or usual.slew_k_s, loss_s=settings.plate_loss_s or usual.loss_s
        )
        self.temperature_c = settings.room_temperature_c
        self.rate_k_s = 0.0
        self.set_point_c = 25.0
        self.lowest_c, self.highest_c = settings.controller_lowest_c, settings.controller_highest_c
        self.ramp_k_s = math.inf  # at which the loop's aim moves to the set point
        self.aim_c = self.temperature_c
        self._astray_c: float | None = None  # where a loose or stuck sensor stands
        self.on = False
        self.tripped: str | None = None  # "hot", "cold", "sensor" or "watchdog": why it switched itself off
        self.drive = 0.0  # -1 to 1
        self._integral = 0.0
        self._sensor_behind_k = 0.0
        # A limit cycle is no answer to an error, so the loop does not see it. The sensor's reading does.
        self._hunting_amplitude_k = self._hunting_k = self._hunting_rate_k_s = 0.0
        self._hunting_turn = hunting_turn
        self._sensor_open_s = 0.0
        self._lag_share = -math.expm1(-TICK_S / self.dynamics.lag_s)
        self._settings, self._random, self._faults = settings, random, faults

    def switch(self, on: bool) -> None:
        if on and not self.on:
            self._integral, self.tripped, self.aim_c = 0.0, None, self.sensed_c()
        self.on = on

    @property
    def sensor_open(self) -> bool:
        return "open_sensor" in self._faults

    def sensed_c(self) -> float:
        """What the sensor makes of the plate, without noise. Its gain error pivots at 25 °C."""
        sensor_c = self.temperature_c - self._sensor_behind_k if self._astray_c is None else self._astray_c
        return sensor_c + self._settings.sensor_offset_k + self._settings.sensor_gain_error * (sensor_c - 25.0)

    def surface(self) -> tuple[float, float]:
        """The temperature where the sample lies [°C], and its rate of change [K/s]."""
        settings = self._settings
        pull = settings.surface_shortfall + settings.plate_unevenness
        return self.temperature_c + pull * (settings.room_temperature_c - self.temperature_c), (
            1 - pull
        ) * self.rate_k_s

    def read_c(self) -> float | None:
        """One reading; None from an open sensor."""
        if self.sensor_open:
            return None
        return self.sensed_c() + self._random.gauss(0.0, self._settings.sensor_noise_k)

    def tick(self, heat_w_m2: float) -> None:
        """Run the loop once, and fix the rate of change until the next tick."""
        dynamics = self.dynamics
        self._sensor_open_s = self._sensor_open_s + TICK_S if self.sensor_open else 0.0
        self._move_sensor()
        if self.on:
            self._protect()
        self.drive += ((self._demand() if self.on else 0.0) - self.drive) * self._lag_share
        sink_c = self._settings.room_temperature_c if dynamics.sink_c is None else dynamics.sink_c
        slew_k_s = WEAK_REACH_K / dynamics.loss_s if "weak_plate" in self._faults else dynamics.slew_k_s
        self.rate_k_s = (
            slew_k_s * self.drive
            - (self.temperature_c - sink_c) / dynamics.loss_s
            + heat_w_m2 / dynamics.heat_capacity_j_m2k
        )
        if (coldest_c := self._settings.plate_coldest_c) is not None:
            self.rate_k_s = max(self.rate_k_s, (coldest_c - self.temperature_c) / STALLING_S)
        if self._settings.plate_hunting_k:
            self._hunt()

    def _hunt(self) -> None:
        self._hunting_k += self._hunting_rate_k_s * TICK_S
        self._hunting_turn += 2 * math.pi * TICK_S / self._settings.plate_hunting_s
        wanted_k = self._settings.plate_hunting_k * self.on
        self._hunting_amplitude_k += (wanted_k - self._hunting_amplitude_k) * TICK_S / HUNTING_GROWS_S
        self._hunting_rate_k_s = (self._hunting_amplitude_k * math.sin(self._hunting_turn) - self._hunting_k) / TICK_S
        self.rate_k_s += self._hunting_rate_k_s

    def _move_sensor(self) -> None:
        if lag_s := self._settings.sensor_lag_s:
            self._sensor_behind_k -= (self.rate_k_s * lag_s - self._sensor_behind_k) * math.expm1(-TICK_S / lag_s)
        if self._faults.isdisjoint(("loose_sensor", "stuck_sensor")):
            self._astray_c = None
        elif self._astray_c is None:
            self._astray_c = self.temperature_c
        elif "loose_sensor" in self._faults:
            self._astray_c += (self._settings.room_temperature_c - self._astray_c) * TICK_S / LOOSE_SENSOR_LAG_S

    def _protect(self) -> None:
        sensed = self.sensed_c()
        if self._sensor_open_s >= OPEN_SENSOR_TRIP_S:
            self.on, self.tripped = False, "sensor"
        elif not self.lowest_c <= sensed <= self.highest_c:
            self.on, self.tripped = False, "hot" if sensed > self.highest_c else "cold"

    def _demand(self) -> float:
        if "runaway" in self._faults:
            return 1.0
        dynamics = self.dynamics
        stride_k = self.ramp_k_s * TICK_S
        self.aim_c = min(self.aim_c + stride_k, max(self.aim_c - stride_k, self.set_point_c))
        proportional = (self.aim_c - self.sensed_c() + self._hunting_k) * dynamics.bandwidth_per_s / dynamics.slew_k_s
        demand = proportional + self._integral
        if not dynamics.least_drive < demand < 1.0:  # saturated: the integral must not wind up
            return min(1.0, max(dynamics.least_drive, demand))
        self._integral += proportional * TICK_S / dynamics.integral_s
        return demand
