"""The one physical model that every twin reads and acts on."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import NamedTuple

from sim_instruments.cells import Cell
from sim_instruments.model import circuit
from sim_instruments.model.junction import Junction
from sim_instruments.model.lamp_noise import LampNoise
from sim_instruments.model.light import Light
from sim_instruments.model.mains import seen_wave
from sim_instruments.model.open_circuit import OpenCircuit
from sim_instruments.model.plate import TICK_S, Plate
from sim_instruments.settings import Settings

# How the SMU's digital port is wired, where a role is played by "smu-line".
SHUTTER_LINE, VALVE_LINE, SWITCH_LINE = 1, 2, 3
VALVE_DELAY_S = 0.02
NEARLY_DARK = 1e-3  # of the usual light. Above it the cell's resistance is too low for a coupled hum to show


class SweepStart(NamedTuple):
    time_s: float
    dark_junction_c: float
    sweep_junction_c: float


class World:
    def __init__(self, cell: Cell, settings: Settings, seed: int) -> None:
        self.cell, self.settings, self._seed = cell, settings, seed
        self.now = 0.0
        self.faults: set[str] = set()
        hunting_turn, self._mains_turn = (self.random(name).uniform(0, 2 * math.pi) for name in ("hunting", "mains"))
        self.plate = Plate(settings, self.random("sensor"), hunting_turn, self.faults)
        lamp_noise = LampNoise(settings, self.random("flicker"))
        self.light = Light(settings, cell.usual_irradiance_w_m2, self.random("lamp"), lamp_noise, self.faults)
        self.junction = Junction(
            heat_capacity_j_m2k=cell.heat_capacity_j_m2k,
            glass_mm=cell.glass_mm if settings.glass_mm is None else settings.glass_mm,
            contact_w_m2k=settings.contact_w_m2k,
            front_loss_w_m2k=settings.front_loss_w_m2k,
            room_c=settings.room_temperature_c,
            cover_mm=settings.cover_mm,
            backing_w_m2k=settings.backing_w_m2k,
            front_loss_rises=settings.front_loss_rises,
        )
        self.source: circuit.Source | None = None  # None: nothing is connected to the cell
        self.sweeps: list[SweepStart] = []
        self.valve_open = self._valve_wanted = True
        self.vacuum_releases = 0
        self._dark_junction_c = settings.room_temperature_c
        self._heat_w_m2 = 0.0
        self._open_circuit = OpenCircuit(cell)
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._tick()

    def random(self, purpose: str) -> Random:
        """A stream of its own for each source of noise, so that none disturbs another."""
        return Random(f"{self._seed}:{purpose}")

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time_s, next(self._order), action))

    def advance_to(self, time_s: float) -> None:
        while self._events[0][0] <= time_s:  # never empty: the plate's next tick is there
            due_s, _, action = heapq.heappop(self._events)
            self._flow_to(due_s)
            action()
        self._flow_to(time_s)

    def irradiance_w_m2(self) -> float:
        return self.light.irradiance_w_m2(self.now)

    def seen_irradiance_w_m2(self, nplc: float) -> float:
        """As a reading that ends now sees it, with the lamp's noise."""
        return self.irradiance_w_m2() * self.light.flicker(self.now, nplc / self.settings.mains_hz)

    def measure(self, source: circuit.Source, nplc: float = 1.0) -> circuit.OperatingPoint:
        """What `source` sees now, the lamp's noise and the mains' hum included."""
        if "lifted_probe" in self.faults:
            return circuit.unconnected(source)
        settings, irradiance_w_m2 = self.settings, self.seen_irradiance_w_m2(nplc)
        point = self._solve(source, irradiance_w_m2)
        if point.limited or not (settings.hum_mv or settings.hum_na):
            return point
        wave = seen_wave(settings.mains_hz, self.now, nplc / settings.mains_hz, self._mains_turn)
        series_v, coupled_a = 1e-3 * settings.hum_mv * wave, 1e-9 * settings.hum_na * wave
        if source.forces_voltage:  # the source holds the voltage that it senses, hum and all
            point = self._solve(replace(source, level=source.level - series_v), irradiance_w_m2)
            return point._replace(voltage=point.voltage + series_v, current=point.current + coupled_a)
        if irradiance_w_m2 < NEARLY_DARK * self.cell.usual_irradiance_w_m2:
            coupled_a *= self.cell.share_past_capacitance(settings.mains_hz)
            point = self._solve(replace(source, level=source.level + coupled_a), irradiance_w_m2)
        return point._replace(voltage=point.voltage + series_v, current=source.level)

    def note_sweep(self) -> None:
        self.sweeps.append(SweepStart(self.now, self._dark_junction_c, self.junction.temperature_c))

    def move_shutter(self, to_open: bool) -> None:
        light = self.light
        if to_open != light.wanted_open:
            light.wanted_open = to_open
            late_s, light.next_move_late_s = light.next_move_late_s, 0.0
            self.at(self.now + self.settings.shutter_delay_s + late_s, self._release_blade)

    def drive_lines(self, levels: int) -> None:
        """The SMU's digital port now shows `levels`, with line 1 as the lowest bit."""

        def is_at(line: int, level: str) -> bool:
            return bool(levels >> (line - 1) & 1) == (level == "high")

        if self.settings.shutter == "smu-line":
            self.move_shutter(is_at(SHUTTER_LINE, self.settings.shutter_opens_on))
        if self.settings.vacuum == "smu-line" and self.settings.smu != "keithley2401":  # which has no outputs
            self._valve_wanted = is_at(VALVE_LINE, self.settings.vacuum_holds_on)
            self.at(self.now + VALVE_DELAY_S, self._move_valve)

    def turn_valve(self, to_hold: bool) -> None:
        """As an operator does."""
        self._valve_wanted = to_hold
        self._move_valve()

    def read_lines(self, driven: int) -> int:
        """The port's levels, given what the SMU drives. The vacuum switch pulls its line low while it holds."""
        return driven & ~(self.vacuum_holds << (SWITCH_LINE - 1))

    @property
    def vacuum_holds(self) -> bool:
        return self.valve_open and "lost_vacuum" not in self.faults

    def set_fault(self, kind: str, active: bool) -> None:
        (self.faults.add if active else self.faults.discard)(kind)
        if kind == "lost_vacuum":
            self._update_contact()

    def _release_blade(self) -> None:
        self.light.heading_open = self.light.wanted_open

    def _move_valve(self) -> None:
        if self.valve_open != self._valve_wanted:
            self.vacuum_releases += self.valve_open
            self.valve_open = self._valve_wanted
            self._update_contact()

    def _update_contact(self) -> None:
        held, loose = self.settings.contact_w_m2k, self.settings.loose_contact_w_m2k
        self.junction.set_contact(held if self.vacuum_holds else min(held, loose))

    def _tick(self) -> None:
        self.plate.tick(self._heat_w_m2)
        self.at(self.now + TICK_S, self._tick)

    def _solve(self, source: circuit.Source, irradiance_w_m2: float) -> circuit.OperatingPoint:
        junction_c, reverse = self.junction.temperature_c, self.settings.reversed_leads
        if source.level == 0 and not source.forces_voltage and irradiance_w_m2 > 0 and not self.cell.stores_charge:
            v_oc = self._open_circuit.voltage(self.now, junction_c, irradiance_w_m2)
            if abs(v_oc) <= source.limit:
                return circuit.OperatingPoint(-v_oc if reverse else v_oc, 0.0, False)
        return circuit.solve(self.cell, source, junction_c, irradiance_w_m2, reversed_leads=reverse)

    def _flow_to(self, time_s: float) -> None:
        light = self.light
        while self.now < time_s:
            began_s = self.now
            if light.moving:
                self.now, before = min(time_s, began_s + light.blade_step_s), light.irradiance_w_m2(began_s)
                light.move(self.now - began_s, self.now)
                irradiance = (before + light.irradiance_w_m2(self.now)) / 2
            else:
                self.now, irradiance = time_s, light.irradiance_w_m2((began_s + time_s) / 2)
            seconds = self.now - began_s
            self._step(seconds, irradiance)
            if irradiance == 0 or (light.position == 0 and not light.moving):
                self._dark_junction_c = self.junction.temperature_c

    def _step(self, seconds: float, irradiance_w_m2: float) -> None:
        cell, plate, source = self.cell, self.plate, self.source
        junction_c, power_w, current = self.junction.temperature_c, 0.0, 0.0
        cell.begin_step(seconds)
        if source is None or "lifted_probe" in self.faults:
            voltage = cell.voltage(0.0, junction_c, irradiance_w_m2) if irradiance_w_m2 else 0.0
        elif irradiance_w_m2 == 0 and source.level == 0 and not cell.stores_charge:
            voltage = 0.0
        else:
            sensed, current, _ = self._solve(source, irradiance_w_m2)
            voltage = sensed - current * source.lead_ohm
            power_w = voltage * current
            voltage, current = (-voltage, current) if self.settings.reversed_leads else (voltage, -current)
        self._heat_w_m2 = cell.absorptance * irradiance_w_m2 + power_w / (cell.area_cm2 * 1e-4)
        cell.advance(seconds, junction_c, irradiance_w_m2, voltage, current)
        self.junction.step(seconds, self._heat_w_m2, *plate.surface())
        plate.temperature_c += plate.rate_k_s * seconds
