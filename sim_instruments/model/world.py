"""The one physical model that every twin reads and acts on."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

from sim_instruments.cells import Cell
from sim_instruments.model import circuit
from sim_instruments.model.junction import Junction
from sim_instruments.model.lamp_noise import LampNoise
from sim_instruments.model.light import Light
from sim_instruments.model.mains import seen_wave
from sim_instruments.model.plate import TICK_S, Plate
from sim_instruments.model.site import InParallel, Site
from sim_instruments.model.switchboard import Switchboard
from sim_instruments.settings import Settings

# How the SMU's digital port is wired, where a role is played by "smu-line".
SHUTTER_LINE, VALVE_LINE, SWITCH_LINE = 1, 2, 3
VALVE_DELAY_S = 0.02
NEARLY_DARK = 1e-3  # of the usual light. Above it the cell's resistance is too low for a coupled hum to show
CONTACT_SPREAD = 0.2  # by which one cell's contact may differ from the usual one, where there are several
SAME_LIGHT = 0.01  # of the usual light. Within it, the steps of cells that nothing reads are joined into one


class SweepStart(NamedTuple):
    time_s: float
    dark_junction_c: float
    sweep_junction_c: float


class World:
    def __init__(self, cell: Cell | Sequence[Cell], settings: Settings, seed: int) -> None:
        """Several cells are on the channels of a switch, from 1."""
        cells = [cell] if isinstance(cell, Cell) else cell
        self.cell, self.settings, self._seed = cells[0], settings, seed
        self.now = 0.0
        self.faults: set[str] = set()
        hunting_turn, self._mains_turn = (self.random(name).uniform(0, 2 * math.pi) for name in ("hunting", "mains"))
        self.plate = Plate(settings, self.random("sensor"), hunting_turn, self.faults)
        lamp_noise = LampNoise(settings, self.random("flicker"))
        self.light = Light(settings, self.cell.usual_irradiance_w_m2, self.random("lamp"), lamp_noise, self.faults)
        self.sites = {n: Site(one, settings, self._contact_w_m2k(n, len(cells))) for n, one in enumerate(cells, 1)}
        for channel in settings.dead_channels:
            self.sites[channel].is_contacted = False
        self.switchboard = Switchboard(is_fitted=settings.switch != "none", welded=settings.welded_channels)
        self._wire()
        self.source: circuit.Source | None = None  # None: nothing is connected to the cell
        self.sweeps: list[SweepStart] = []
        self.valve_open = self._valve_wanted = True
        self.vacuum_releases = 0
        self._awaits_light = False  # a burst of readings runs, and it is still dark
        self._owed_s = self._owed_j_m2 = 0.0  # time and light that the unconnected cells have not had yet
        self._owed_from = self.plate.surface()
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._tick()

    @property
    def junction(self) -> Junction:
        """Of the connected cell, or else of the first."""
        return (self._wired or [self.sites[1]])[0].junction

    def switch_to(self, channels: set[int], *, senses_at_cell: bool = True) -> None:
        self._catch_up()
        self.switchboard.move(channels & self.sites.keys(), is_live=self.source is not None)
        self.switchboard.senses_at_cell = senses_at_cell
        self._wire()

    def weld(self, channel: int) -> None:
        self._catch_up()
        self.switchboard.weld(channel)
        self._wire()

    def lift_probes(self, channel: int) -> None:
        self._catch_up()
        self.sites[channel].is_contacted = False
        self._wire()

    def loosen(self, channel: int) -> None:
        """This cell no longer lies flat on the plate."""
        self._catch_up()
        self.sites[channel].contact_w_m2k = self.settings.loose_contact_w_m2k
        self._update_contact()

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
        if "lifted_probe" in self.faults or not self._wired:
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
            coupled_a *= self._wired[0].cell.share_past_capacitance(settings.mains_hz)
            point = self._solve(replace(source, level=source.level + coupled_a), irradiance_w_m2)
        return point._replace(voltage=point.voltage + series_v, current=source.level)

    def note_sweep(self) -> None:
        if self._wired:
            site = self._wired[0]
            dark_c = site.last_dark_c if site.caught_at_c is None or self._is_dark() else site.caught_at_c
            self.sweeps.append(SweepStart(self.now, dark_c, site.junction.temperature_c))

    def note_burst(self) -> None:
        """With several cells, light comes and goes between one's transient and its sweep."""
        self._awaits_light = len(self.sites) > 1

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
        self._catch_up()
        for site in self.sites.values():
            held, loose = site.contact_w_m2k, self.settings.loose_contact_w_m2k
            site.junction.set_contact(held if self.vacuum_holds else min(held, loose))

    def _contact_w_m2k(self, channel: int, among: int) -> float:
        settings = self.settings
        if channel in settings.loose_channels:
            return settings.loose_contact_w_m2k
        lab = Random(f"{self._seed if settings.lab_seed is None else settings.lab_seed}:contact:{channel}")
        return settings.contact_w_m2k * (1 + (among > 1) * lab.uniform(-CONTACT_SPREAD, CONTACT_SPREAD))

    def _wire(self) -> None:
        closed = [self.sites[channel] for channel in sorted(self.switchboard.closed)]
        self._wired = [site for site in closed if site.is_contacted]
        self._idle = [site for site in self.sites.values() if site not in self._wired[:1]]

    def _tick(self) -> None:
        self._catch_up()
        self.plate.tick(sum(site.heat_w_m2 for site in self.sites.values()) / len(self.sites))
        self.at(self.now + TICK_S, self._tick)

    def _solve(self, source: circuit.Source, irradiance_w_m2: float) -> circuit.OperatingPoint:
        site, reverse = self._wired[0], self.settings.reversed_leads
        junction_c, is_alone = site.junction.temperature_c, len(self._wired) == 1
        is_open = source.level == 0 and not source.forces_voltage
        if is_open and is_alone and irradiance_w_m2 > 0 and not site.cell.stores_charge:
            v_oc = site.open_circuit.voltage(self.now, junction_c, irradiance_w_m2)
            if abs(v_oc) <= source.limit:
                return circuit.OperatingPoint(-v_oc if reverse else v_oc, 0.0, False)
        cell = site.cell if is_alone else InParallel(self._wired)
        point = circuit.solve(cell, self._as_wired(source), junction_c, irradiance_w_m2, reversed_leads=reverse)
        self.switchboard.most_current_a = max(self.switchboard.most_current_a, abs(point.current))
        return point

    def _as_wired(self, source: circuit.Source) -> circuit.Source:
        is_as_set = self.switchboard.senses_at_cell
        return source if is_as_set else replace(source, lead_ohm=self.settings.lead_resistance_ohm)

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
            if self._wired and (irradiance == 0 or self._is_dark()):
                self._wired[0].last_dark_c = self._wired[0].junction.temperature_c
            elif self._wired and self._awaits_light:
                self._wired[0].caught_at_c, self._awaits_light = self._wired[0].last_dark_c, False

    def _is_dark(self) -> bool:
        return self.light.position == 0 and not self.light.moving

    def _step(self, seconds: float, irradiance_w_m2: float) -> None:
        if self._idle:
            is_same = abs(irradiance_w_m2 * self._owed_s - self._owed_j_m2) <= (
                SAME_LIGHT * self.cell.usual_irradiance_w_m2 * self._owed_s
            )
            if not is_same:
                self._catch_up()
            if not self._owed_s:
                self._owed_from = self.plate.surface()
            self._owed_s, self._owed_j_m2 = self._owed_s + seconds, self._owed_j_m2 + irradiance_w_m2 * seconds
        if self._wired:
            site = self._wired[0]
            site.cell.begin_step(seconds)
            site.step(seconds, irradiance_w_m2, *self._working_point(site, irradiance_w_m2), self.plate.surface())
        self.plate.temperature_c += self.plate.rate_k_s * seconds

    def _working_point(self, site: Site, irradiance_w_m2: float) -> tuple[float, float]:
        """The connected cell's own voltage, and its generated current."""
        source = self.source
        if source is None or "lifted_probe" in self.faults or len(self._wired) > 1:
            return site.open_voltage(irradiance_w_m2), 0.0
        if irradiance_w_m2 == 0 and source.level == 0 and not site.cell.stores_charge:
            return 0.0, 0.0
        sensed, current, _ = self._solve(source, irradiance_w_m2)
        voltage = sensed - current * self._as_wired(source).lead_ohm
        return (-voltage, current) if self.settings.reversed_leads else (voltage, -current)

    def _catch_up(self) -> None:
        """Nothing reads the other cells, so they need not follow every reading of a burst."""
        if seconds := self._owed_s:
            irradiance_w_m2 = self._owed_j_m2 / seconds
            for site in self._idle:
                site.cell.begin_step(seconds)
                voltage = site.open_voltage(irradiance_w_m2) if site.cell.remembers_voltage else 0.0
                site.step(seconds, irradiance_w_m2, voltage, 0.0, self._owed_from)
            self._owed_s = self._owed_j_m2 = 0.0
